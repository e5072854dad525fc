//! One task reads a link that is only listened to, and every pack on it hears all of it. The task
//! has no way to send.

use super::{Bus, Target};
use crate::link::{CanLink, Stream};
use crate::recording::Recorder;
use crate::{Error, Link};
use cellwire_proto::CanFrame;
use std::convert::Infallible;
use std::io;
use std::sync::Arc;
use std::time::Duration;
use tokio::sync::broadcast::{self, error::RecvError};
use tokio::task::JoinHandle;
use tokio::time::{Instant, timeout, timeout_at};

const QUEUED_SIGNALS: usize = 1024;
const QUIET: Duration = Duration::from_millis(100);
/// After a longer pause, what waits in the queue is too old to be shown as live.
const LONGEST_PAUSE: Duration = Duration::from_millis(100);
/// A bridge that has lost power leaves its connection looking alive.
const LONGEST_MUTE: Duration = Duration::from_secs(30);

#[derive(Clone)]
pub(super) enum Signal {
    Bytes(Arc<[u8]>),
    /// The line has gone quiet after some bytes.
    Quiet,
    Can(CanFrame),
    /// This many bytes from an adapter were not slcan.
    Garbage(usize),
    Lost(Arc<io::Error>),
}

pub(super) struct Tap {
    signals: broadcast::Receiver<Signal>,
    task: JoinHandle<()>,
}

impl Drop for Tap {
    fn drop(&mut self) {
        self.task.abort();
    }
}

impl Tap {
    async fn open(bus: &Bus, target: &Target) -> Result<Self, Error> {
        let (sender, signals) = broadcast::channel(QUEUED_SIGNALS);
        let longest_mute =
            if matches!(target.link, Link::Tcp(_)) { LONGEST_MUTE } else { Duration::MAX };
        let lose = |sender: &broadcast::Sender<_>, Err(cause): io::Result<Infallible>| {
            let _ = sender.send(Signal::Lost(cause.into()));
        };
        let task = if target.protocol.is_can() {
            let (link, recorder) =
                (bus.open_can(target.baud, bus.is_listen_only()).await?, bus.0.recorder.clone());
            tokio::spawn(async move {
                lose(&sender, pass_frames(link, recorder, &sender, longest_mute).await)
            })
        } else {
            let stream = bus.take_stream(target.baud).await?;
            tokio::spawn(
                async move { lose(&sender, pass_bytes(stream, &sender, longest_mute).await) },
            )
        };
        Ok(Self { signals, task })
    }
}

fn check_not_mute(last_heard: Instant, longest: Duration) -> io::Result<()> {
    match last_heard.elapsed() > longest {
        true => Err(io::Error::new(io::ErrorKind::TimedOut, "nothing has come for a long time")),
        false => Ok(()),
    }
}

async fn pass_bytes(
    mut stream: Stream,
    sender: &broadcast::Sender<Signal>,
    longest_mute: Duration,
) -> io::Result<Infallible> {
    let (mut buffer, mut last_heard, mut is_quiet) = ([0; 512], Instant::now(), true);
    loop {
        let patience = if is_quiet { LONGEST_MUTE } else { QUIET };
        let heard = timeout(patience, stream.read_some(&mut buffer)).await;
        is_quiet = heard.is_err();
        let _ = sender.send(match heard {
            Ok(bytes) => {
                last_heard = Instant::now();
                Signal::Bytes(bytes?.into())
            }
            Err(_) => {
                stream.rest();
                check_not_mute(last_heard, longest_mute).map(|()| Signal::Quiet)?
            }
        });
    }
}

async fn pass_frames(
    mut link: CanLink,
    recorder: Option<Recorder>,
    sender: &broadcast::Sender<Signal>,
    longest_mute: Duration,
) -> io::Result<Infallible> {
    let mut last_heard = Instant::now();
    loop {
        let _ = sender.send(match timeout(2 * QUIET, link.receive()).await {
            Ok(frame) => {
                let frame = frame?;
                last_heard = Instant::now();
                recorder.iter().for_each(|recorder| recorder.can(&frame));
                Signal::Can(frame)
            }
            Err(_) => check_not_mute(last_heard, longest_mute)
                .map(|()| Signal::Garbage(link.take_garbage()))?,
        });
    }
}

/// One pack's share of a tap.
pub(super) struct Ear {
    pub bus: Bus,
    pub target: Target,
    signals: Option<broadcast::Receiver<Signal>>,
    last_listened: Instant,
}

impl Ear {
    pub async fn open(bus: &Bus, target: Target) -> Result<Self, Error> {
        let mut ear =
            Self { bus: bus.clone(), target, signals: None, last_listened: Instant::now() };
        ear.resume().await?;
        Ok(ear)
    }

    /// Prepares to listen, and says whether anything may have been missed since the last time.
    pub async fn resume(&mut self) -> Result<bool, Error> {
        if self.signals.is_some() && self.last_listened.elapsed() <= LONGEST_PAUSE {
            return Ok(false);
        }
        let mut slot = self.bus.0.tap.lock().await;
        let tap = match slot.take().filter(|tap| !tap.signals.is_closed()) {
            Some(tap) => tap,
            None => Tap::open(&self.bus, &self.target).await?,
        };
        self.signals = Some(slot.insert(tap).signals.resubscribe());
        self.last_listened = Instant::now();
        Ok(true)
    }

    /// The next signal; `None` at the deadline.
    pub async fn next(&mut self, deadline: Instant) -> Result<Option<Signal>, Error> {
        let cause = loop {
            let Some(signals) = &mut self.signals else { break io::ErrorKind::NotConnected.into() };
            let received = timeout_at(deadline, signals.recv()).await;
            self.last_listened = Instant::now();
            match received {
                Err(_) => return Ok(None),
                Ok(Ok(Signal::Lost(cause))) => break io::Error::new(cause.kind(), cause),
                Ok(Ok(signal)) => return Ok(Some(signal)),
                Ok(Err(RecvError::Lagged(_))) => {}
                Ok(Err(RecvError::Closed)) => break io::ErrorKind::NotConnected.into(),
            }
        };
        self.signals = None;
        Err(self.bus.lost(cause))
    }
}
