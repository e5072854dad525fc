//! A pack that answers requests, and the sessions that some requests need.

use crate::bus::{Bus, SerialPort, Target};
use crate::catalogue::{AnySerialHost, SerialProtocol};
use crate::doubt::is_doubtful;
use crate::{Error, Interrupter, Options, Password};
use cellwire_proto::host::{Failure, Heard, Past, Retry, Session};
use cellwire_proto::settings::Image;
use cellwire_proto::{Frame, Reading};
use std::path::PathBuf;

const MOST_FURTHER_POLLS: usize = 3;

pub(crate) struct Polled {
    pub target: Target,
    pub host: Box<dyn AnySerialHost>,
    pub interrupter: Interrupter,
    pub backup_dir: PathBuf,
    protocol: &'static SerialProtocol,
    port: SerialPort,
    is_bluetooth: bool,
    password: Option<Password>,
    /// Kept only where the checksum is weak.
    last_reading: Option<Box<Reading>>,
}

impl Polled {
    pub async fn open(
        bus: &Bus,
        target: Target,
        protocol: &'static SerialProtocol,
        options: &Options,
        interrupter: Interrupter,
    ) -> Result<Self, Error> {
        Ok(Self {
            host: (protocol.host)(target.address, bus.is_bluetooth()),
            is_bluetooth: bus.is_bluetooth(),
            port: SerialPort::open(bus, target.clone(), protocol.framing).await?,
            password: options.password.clone(),
            backup_dir: options.backup_dir(),
            last_reading: None,
            interrupter,
            target,
            protocol,
        })
    }

    pub async fn read(&mut self) -> Result<Reading, Error> {
        self.leave().await?;
        let mut outcome = self.host.poll(&mut self.port).await;
        if self.target.protocol.profile().has_weak_checksum {
            outcome = self.corroborate(outcome).await;
        }
        self.conclude_poll(outcome)
    }

    /// What is doubtful is either real, and still there a moment later, or damage that has passed
    /// the checksum. The last try counts in any case, since a load can change without pause.
    async fn corroborate(&mut self, first: Result<Reading, Failure>) -> Result<Reading, Failure> {
        let (mut reading, mut doubted) = (first?, None::<Box<Reading>>);
        for _ in 0..MOST_FURTHER_POLLS {
            let is_repeated = doubted.as_deref().is_some_and(|it| !is_doubtful(Some(it), &reading));
            if is_repeated || !is_doubtful(self.last_reading.as_deref(), &reading) {
                break;
            }
            doubted = Some(reading.into());
            reading = self.host.poll(&mut self.port).await?;
        }
        self.last_reading = Some(reading.clone().into());
        Ok(reading)
    }

    pub async fn inspect(&mut self) -> Result<Reading, Error> {
        self.leave().await?;
        let outcome = self.host.inspect(&mut self.port).await;
        self.conclude_poll(outcome)
    }

    fn conclude_poll(&mut self, outcome: Result<Reading, Failure>) -> Result<Reading, Error> {
        if let Err(Failure::Line | Failure::NoReply(Heard::Silence | Heard::OnlyEcho)) = outcome {
            // The next pack to answer on this cable may be another one.
            self.host = (self.protocol.host)(self.target.address, self.is_bluetooth);
        }
        self.explain(outcome)
    }

    pub async fn history(
        &mut self,
        report: &mut (dyn FnMut(Past<'_>) + Send),
    ) -> Result<(), Error> {
        self.port.interrupter = Some(self.interrupter.clone());
        let outcome = self.host.history(&mut self.port, report).await;
        self.explain(outcome)
    }

    pub async fn send(&mut self, request: &[u8], retry: Retry) -> Result<Frame, Error> {
        let outcome = self.host.send(&mut self.port, request, retry).await;
        self.explain(outcome)
    }

    /// Sends a read in the session that it needs.
    pub async fn fetch(&mut self, request: &[u8], session: Session) -> Result<Frame, Error> {
        let outcome = match self.enter(session).await {
            Ok(()) => self.send(request, Retry::Persistent).await,
            Err(error) => Err(error),
        };
        self.leave_after(outcome).await
    }

    /// Reads the settings. `is_in_doubt` says that an earlier write may have been cut off.
    pub async fn read_image(&mut self, is_in_doubt: bool) -> Result<Image, Error> {
        let outcome = self.host.locate_settings(&mut self.port).await;
        let session = self.explain(outcome)?;
        // In a session that was left open, the board shows values that it will not keep.
        if is_in_doubt || self.is_in_session().await? == Some(true) {
            self.port.farewell = self.host.session_frames(Session::Plain).map(|[_, end]| end);
            self.leave().await?;
        }
        let outcome = match self.enter(session).await {
            Ok(()) => self.read_image_in_session().await,
            Err(error) => Err(error),
        };
        self.leave_after(outcome).await
    }

    pub async fn read_image_in_session(&mut self) -> Result<Image, Error> {
        self.port.interrupter = Some(self.interrupter.clone());
        let outcome = self.host.read_settings(&mut self.port).await;
        self.explain(outcome)
    }

    pub async fn is_in_session(&mut self) -> Result<Option<bool>, Error> {
        let outcome = self.host.is_in_session(&mut self.port).await;
        self.explain(outcome)
    }

    /// Begins a session. Whatever comes of it, call [`leave_after`](Self::leave_after).
    pub async fn enter(&mut self, session: Session) -> Result<(), Error> {
        let frames = self.host.session_frames(session.min(Session::Plain));
        let Some([begin, end]) = frames else { return Ok(()) };
        self.port.farewell = Some(end);
        let mut outcome = self.send(&begin, Retry::Persistent).await;
        if let (Err(Error::Refused { .. } | Error::NoReply { .. }), Some(password)) =
            (&outcome, self.password.clone())
        {
            outcome = match self.present(&password).await {
                Ok(()) => self.send(&begin, Retry::Persistent).await,
                Err(error) => Err(error),
            };
        }
        match outcome {
            Err(cause @ Error::Refused { .. }) => {
                self.port.farewell = None;
                Err(Error::Locked { link: self.target.link.clone(), cause: cause.into() })
            }
            outcome => outcome.map(drop),
        }
    }

    async fn present(&mut self, password: &Password) -> Result<(), Error> {
        let frames = self.host.password_frames(&password.0);
        let mut outcome = Ok(());
        for frame in &frames.map_err(|objection| Error::Usage(objection.to_string()))? {
            outcome = self.send(frame, Retry::Persistent).await.map(drop);
            if !matches!(outcome, Err(Error::Refused { .. })) {
                break;
            }
        }
        outcome
    }

    /// Ends the session by saving. Without an acknowledgement, its having ended is the proof.
    pub async fn save(&mut self) -> Result<(), Error> {
        let Some([_, save]) = self.host.session_frames(Session::Saving) else { return Ok(()) };
        if let Err(error) = self.send(&save, Retry::Never).await
            && (matches!(error, Error::Refused { .. })
                || !matches!(self.is_in_session().await, Ok(Some(false))))
        {
            return Err(error);
        }
        self.port.farewell = None;
        Ok(())
    }

    /// Ends any open session without saving, and passes on the outcome of the work in it.
    pub async fn leave_after<T>(&mut self, outcome: Result<T, Error>) -> Result<T, Error> {
        match self.leave().await {
            Ok(()) => outcome,
            Err(error) => Err(Error::LeftInSession(outcome.err().unwrap_or(error).into())),
        }
    }

    async fn leave(&mut self) -> Result<(), Error> {
        self.port.interrupter = None;
        let Some(end) = self.port.farewell.clone() else { return Ok(()) };
        let mut outcome = self.send(&end, Retry::Persistent).await;
        if matches!(outcome, Err(Error::Disconnected { .. })) {
            outcome = self.send(&end, Retry::Persistent).await;
        }
        match outcome {
            // A board that is in no session may refuse to end one.
            Ok(_) | Err(Error::Refused { .. }) => self.port.farewell = None,
            Err(error) => return Err(error),
        }
        Ok(())
    }

    fn explain<T>(&mut self, outcome: Result<T, Failure>) -> Result<T, Error> {
        self.port.interrupter = None;
        outcome.map_err(|failure| self.port.explain(failure))
    }
}
