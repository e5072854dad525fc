//! One task reads a link that is only listened to, and every pack on it hears all of it. The task
//! has no way to send.

use super::{Bus, Target};
use crate::link::{CanLink, Stream};
use crate::recording::Recorder;
use crate::{Error, Link};
use cellwire_proto::CanFrame;
use cellwire_proto::host::Heard;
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
/// The task wakes at least every [`QUIET`]. If it, or a listener, is later than this, the process
/// was stopped or blocked, and what has gathered meanwhile is not live.
const MAX_DELAY: Duration = Duration::from_millis(500);
/// How long input is dropped to get rid of a backlog. The 32 frames that a Lawicel adapter keeps
/// take 75 ms at 115200 baud, and the system's buffers much less.
const DRAIN_TIME: Duration = Duration::from_millis(200);
/// Longer than any pack is silent between two frames. What comes after such a silence may have
/// been held up in an adapter or a network.
const MAX_SILENCE: Duration = Duration::from_secs(3);

/// Each signal has the time at which it was read from the link.
type Sender = broadcast::Sender<(Instant, Signal)>;
type Receiver = broadcast::Receiver<(Instant, Signal)>;

#[derive(Clone)]
pub(super) enum Signal {
    Bytes(Arc<[u8]>),
    /// The line has gone quiet after some bytes.
    Quiet,
    Can(CanFrame),
    /// What came on a CAN link in place of frames.
    Trouble(Heard),
    /// Input has been missed or dropped, so what came before does not belong with what follows.
    Break,
    Lost(Arc<io::Error>),
}

pub(super) struct Tap {
    signals: Receiver,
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
        // A recording has nothing newer to offer, however long it has waited.
        let is_live = bus.replay().is_none();
        let lose = |sender: &Sender, Err(cause): io::Result<Infallible>| {
            send(sender, Signal::Lost(cause.into()));
        };
        let task = if target.protocol.is_can() {
            let (link, recorder) =
                (bus.open_can(target.baud, bus.is_listen_only()).await?, bus.0.recorder.clone());
            tokio::spawn(async move {
                lose(&sender, pass_frames(link, recorder, &sender, longest_mute, is_live).await)
            })
        } else {
            let stream = bus.take_stream(target.baud).await?;
            tokio::spawn(async move {
                lose(&sender, pass_bytes(stream, &sender, longest_mute, is_live).await)
            })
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

fn send(sender: &Sender, signal: Signal) {
    // Nobody may be listening just now.
    let _ = sender.send((Instant::now(), signal));
}

async fn pass_bytes(
    mut stream: Stream,
    sender: &Sender,
    longest_mute: Duration,
    is_live: bool,
) -> io::Result<Infallible> {
    let mut buffer = [0; 512];
    let mut last_heard = Instant::now();
    let mut is_quiet = true;
    loop {
        let start = Instant::now();
        let heard = timeout(QUIET, stream.read_some(&mut buffer)).await.ok().transpose()?;
        if is_live && start.elapsed() > MAX_DELAY {
            let end = Instant::now() + DRAIN_TIME;
            while Instant::now() < end {
                timeout_at(end, stream.read_some(&mut buffer)).await.ok().transpose()?;
            }
            last_heard = Instant::now();
            send(sender, Signal::Break);
        } else if let Some(bytes) = heard {
            last_heard = Instant::now();
            is_quiet = false;
            send(sender, Signal::Bytes(bytes.into()));
        } else {
            check_not_mute(last_heard, longest_mute)?;
            if !is_quiet {
                is_quiet = true;
                stream.rest();
                send(sender, Signal::Quiet);
            }
        }
    }
}

async fn pass_frames(
    mut link: CanLink,
    recorder: Option<Recorder>,
    sender: &Sender,
    longest_mute: Duration,
    is_live: bool,
) -> io::Result<Infallible> {
    let mut last_heard = Instant::now();
    let mut last_report = Instant::now();
    // False at first and after a drain, or a pack that sends rarely would never get through.
    let mut has_passed_frame = false;
    loop {
        let start = Instant::now();
        let frame = timeout(QUIET, link.receive()).await.unwrap_or(Ok(None))?;
        let ends_silence = frame.is_some()
            && has_passed_frame
            && last_heard.elapsed() > MAX_SILENCE
            && matches!(link, CanLink::Slcan(_));
        if is_live && (ends_silence || start.elapsed() > MAX_DELAY) {
            let end = Instant::now() + DRAIN_TIME;
            while Instant::now() < end {
                timeout_at(end, link.receive()).await.unwrap_or(Ok(None))?;
            }
            last_heard = Instant::now();
            has_passed_frame = false;
            send(sender, Signal::Break);
        } else if let Some(frame) = frame {
            last_heard = Instant::now();
            has_passed_frame = true;
            if let Some(recorder) = &recorder {
                recorder.can(&frame);
            }
            send(sender, Signal::Can(frame));
        } else if last_report.elapsed() >= QUIET {
            // Error frames can come in thousands a second, so they are not passed on singly.
            last_report = Instant::now();
            check_not_mute(last_heard, longest_mute)?;
            if let Some(trouble) = link.take_trouble() {
                send(sender, Signal::Trouble(trouble));
            }
        }
    }
}

/// One pack's share of a tap.
pub(super) struct Ear {
    pub bus: Bus,
    pub target: Target,
    signals: Option<Receiver>,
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
        let Some(signals) = &mut self.signals else {
            return Err(self.bus.lost(io::ErrorKind::NotConnected.into()));
        };
        let received = timeout_at(deadline, signals.recv()).await;
        self.last_listened = Instant::now();
        let is_old = |time: Instant| self.bus.replay().is_none() && time.elapsed() > MAX_DELAY;
        let cause = match received {
            Ok(Ok((_, Signal::Lost(cause)))) => io::Error::new(cause.kind(), cause),
            Ok(Err(RecvError::Closed)) => io::ErrorKind::NotConnected.into(),
            Ok(Ok((time, signal))) if !is_old(time) => return Ok(Some(signal)),
            Err(_) if !is_old(deadline) => return Ok(None),
            Ok(Ok(_) | Err(RecvError::Lagged(_))) | Err(_) => {
                *signals = signals.resubscribe();
                return Ok(Some(Signal::Break));
            }
        };
        self.signals = None;
        Err(self.bus.lost(cause))
    }
}
