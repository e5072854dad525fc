//! A pack that answers requests, and the sessions that some requests need.

mod poll;

use crate::bus::{Bus, SerialPort, Target};
use crate::catalogue::{AnySerialHost, Depth, SerialProtocol};
use crate::control::HoldMemory;
use crate::identity::Identity;
use crate::plausibility::Extent;
use crate::{Error, Interrupter, Link, Options, Password};
use cellwire_proto::host::{Failure, Past, Retry, Session};
use cellwire_proto::settings::Image;
use cellwire_proto::{Frame, Reading};
use std::path::PathBuf;
use tokio::time::Instant;

/// Two reads of the settings, and two more for one that a restart has spoilt.
const MAX_SETTINGS_READS: usize = 4;

pub(crate) struct Polled {
    pub target: Target,
    pub host: Box<dyn AnySerialHost>,
    pub interrupter: Interrupter,
    pub backup_dir: PathBuf,
    pub holds: HoldMemory,
    /// The battery that the work at hand is meant for.
    pub expected: Option<Identity>,
    /// When the last reading was asked for. None of its values is older.
    pub asked_at: Option<Instant>,
    port: SerialPort,
    is_bluetooth: bool,
    password: Option<Password>,
    last_reading: Option<Box<Reading>>,
    /// False if the host will ask the board who it is in the next poll.
    is_identity_known: bool,
    /// True after a gap, until the board has shown that it is the expected one.
    needs_confirming: bool,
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
            holds: HoldMemory::default(),
            expected: None,
            asked_at: None,
            last_reading: None,
            is_identity_known: false,
            needs_confirming: false,
            interrupter,
            target,
        })
    }

    pub fn last_reading(&self) -> Option<Box<Reading>> {
        self.last_reading.clone()
    }

    /// Fails for a reading that no battery gives.
    pub fn check_plausible(&mut self, reading: &Reading) -> Result<(), Error> {
        let checked = self.target.check_plausible(reading, Extent::Whole);
        if checked.is_err() {
            // A board that is starting may have given a blank identity too.
            self.doubt_identity();
        }
        checked
    }

    pub async fn history(
        &mut self,
        report: &mut (dyn FnMut(Past<'_>) + Send),
    ) -> Result<(), Error> {
        self.port.interrupter = Some(self.interrupter.clone());
        let outcome = self.host.history(&mut self.port, report).await;
        self.explain(outcome)
    }

    /// After a gap or a new connection, asks the board whether it is still the one that the work
    /// is meant for.
    pub async fn confirm_after_gap(&mut self) -> Result<(), Error> {
        if let Some(expected) = self.expected.clone()
            && (self.needs_confirming || !self.port.is_on_polled_connection().await)
        {
            Box::pin(self.confirm(&expected, Depth::State)).await?;
        }
        Ok(())
    }

    /// Sends a request that may change the board.
    pub async fn send(&mut self, request: &[u8], retry: Retry) -> Result<Frame, Error> {
        self.confirm_after_gap().await?;
        let outcome = self.host.send(&mut self.port, request, retry).await;
        if let Err(Failure::NoReply(_)) = outcome {
            self.needs_confirming = true;
            self.port.withdraw().await;
        }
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
        let outcome = self.read_image_twice(session).await;
        self.leave_after(outcome).await
    }

    /// A board may restart in the middle and refuse the rest, and on some a late reply passes for
    /// the next register's. So the settings count only when two whole reads in a row agree.
    async fn read_image_twice(&mut self, session: Session) -> Result<Image, Error> {
        self.enter(session).await?;
        if matches!(self.target.link, Link::Replay(_)) {
            return self.read_image_in_session().await;
        }
        let shows_session = session != Session::None && self.is_in_session().await? == Some(true);
        let mut previous: Option<Image> = None;
        for _ in 0..MAX_SETTINGS_READS {
            let image = self.read_image_in_session().await?;
            let has_left = shows_session && self.is_in_session().await? != Some(true);
            if !has_left && previous.is_some_and(|previous| has_same_settings(&previous, &image)) {
                return Ok(image);
            }
            previous = Some(image).filter(|_| !has_left);
            // A board that does not show its session may have left it too.
            if session != Session::None && (has_left || !shows_session) {
                self.needs_confirming |= has_left;
                self.enter(session).await?;
            }
        }
        Err(Error::Unstable { link: self.target.link.clone() })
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
        if let Err(Error::Refused { code, .. }) = outcome
            && self.host.is_unknown_command(code)
        {
            self.port.farewell = None;
            return Err(Error::Refused { code, reason: "it lacks the commands for settings" });
        }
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
            Err(error @ Error::OtherPack { .. }) => {
                self.port.farewell = None;
                Err(error)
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

    pub async fn leave(&mut self) -> Result<(), Error> {
        self.port.interrupter = None;
        let Some(end) = self.port.farewell.clone() else { return Ok(()) };
        let mut outcome = self.send(&end, Retry::Persistent).await;
        if matches!(outcome, Err(Error::Disconnected { .. })) {
            outcome = self.send(&end, Retry::Persistent).await;
        }
        match outcome {
            // A board that is in no session may refuse to end one.
            Ok(_) | Err(Error::Refused { .. }) => self.port.farewell = None,
            // The session is not this battery's to end.
            Err(error @ Error::OtherPack { .. }) => {
                self.port.farewell = None;
                return Err(error);
            }
            Err(error) => return Err(error),
        }
        Ok(())
    }

    fn explain<T>(&mut self, outcome: Result<T, Failure>) -> Result<T, Error> {
        self.port.interrupter = None;
        outcome.map_err(|failure| self.port.explain(failure))
    }
}

fn has_same_settings(first: &Image, second: &Image) -> bool {
    first.layout().settings().all(|setting| setting.get(first) == setting.get(second))
}
