//! One pack's turns on a bus.

use super::connection::Question;
use super::{Bus, Target};
use crate::{Error, Interrupter, Link};
use cellwire_proto::Frame;
use cellwire_proto::host::{Failure, Framing, Heard, Port, Retry};
use std::io;
use std::sync::atomic::Ordering;
use std::time::Duration;

/// A network or radio link can stay up with nothing behind it. After this long it is opened anew.
const LONGEST_MUTE: Duration = Duration::from_secs(6);
/// On a shared bus a reply may take this much longer than replies have been taking.
const SLACK: Duration = Duration::from_millis(100);
/// What a reply is taken to need before any pack on the bus has given one.
const FIRST_LATENCY: Duration = Duration::from_millis(300);

/// The length of the reply.
type Outcome = Result<usize, Failure>;

/// The port that a serial host asks through.
pub(crate) struct SerialPort {
    bus: Bus,
    target: Target,
    framing: &'static Framing,
    reply: Vec<u8>,
    /// How long this pack's slowest recent reply took; `None` while it is silent.
    latency: Option<Duration>,
    /// The cause of the last [`Failure::Line`].
    failure: Option<Error>,
    /// While this is set, an interruption fails the next request.
    pub interrupter: Option<Interrupter>,
    /// A request that must go out even if the port is dropped.
    pub farewell: Option<Frame>,
}

impl SerialPort {
    pub async fn open(bus: &Bus, target: Target, framing: &'static Framing) -> Result<Self, Error> {
        drop(bus.connection(target.baud).await?);
        bus.0.ports.fetch_add(1, Ordering::Relaxed);
        Ok(Self {
            bus: bus.clone(),
            target,
            framing,
            reply: vec![0; framing.buffer_size()],
            latency: None,
            failure: None,
            interrupter: None,
            farewell: None,
        })
    }

    /// Adds what this port knows to a host's failure.
    pub fn explain(&mut self, failure: Failure) -> Error {
        match failure {
            Failure::NoReply(heard) => self.target.no_reply("reply", heard),
            Failure::Refused { code, reason } => Error::Refused { code, reason },
            Failure::Unsupported(what) => self.target.protocol.lacks(what),
            Failure::Codec(error) => Error::Codec(error),
            other => self.failure.take().unwrap_or_else(|| self.bus.lost(io::Error::other(other))),
        }
    }

    async fn request(&mut self, question: Question<'_>) -> Result<Outcome, Error> {
        let retry = question.retry;
        self.interrupter.as_ref().map(Interrupter::check).transpose()?;
        if !self.bus.is_shared() || retry == Retry::Never {
            return self.turn(question, |_| Duration::MAX).await;
        }
        // Each try is a turn of its own, and a short one, so that the other packs go on.
        let is_awaited = retry == Retry::Persistent && self.latency.is_some();
        let (own, chosen) = (self.latency, self.target.chosen_timeout);
        let patience = |of_bus: Option<Duration>| {
            chosen.unwrap_or(SLACK + own.max(of_bus).unwrap_or(FIRST_LATENCY) * 3 / 2)
        };
        let mut outcome = Err(Failure::NoReply(Heard::Silence));
        for _ in 0..if is_awaited { 3 } else { 2 } {
            outcome = self.turn(Question { retry: Retry::Never, ..question }, patience).await?;
            if outcome.is_ok() {
                return Ok(outcome);
            }
        }
        self.latency.take_if(|_| is_awaited);
        Ok(outcome)
    }

    async fn turn(
        &mut self,
        question: Question<'_>,
        patience: impl Fn(Option<Duration>) -> Duration,
    ) -> Result<Outcome, Error> {
        let mut connection = self.bus.connection(self.target.baud).await?;
        let patience = patience(connection.latency).min(self.target.timeout());
        if let (Link::Ble(_), Some(radio)) =
            (&self.target.link, self.target.protocol.profile().bluetooth)
        {
            connection.set_pause(radio.pause);
        }
        let outcome = connection.exchange(self.framing, question, patience, &mut self.reply).await;
        let can_hang = matches!(self.target.link, Link::Tcp(_) | Link::ModbusTcp(_) | Link::Ble(_));
        connection.is_spent = outcome.is_err() || can_hang && connection.mute_for() > LONGEST_MUTE;
        if let Ok(Ok(_)) = outcome {
            self.latency = connection.latency.max(self.latency.map(|latency| latency * 7 / 8));
        }
        let is_spent = connection.is_spent;
        drop(connection);
        if is_spent {
            // An adapter that is plugged in again gets its old name only if that has been let go.
            self.bus.0.connection.lock().await.take_if(|connection| connection.is_spent);
        }
        outcome.map_err(|cause| self.bus.lost(cause))
    }
}

impl Drop for SerialPort {
    fn drop(&mut self) {
        self.bus.0.ports.fetch_sub(1, Ordering::Relaxed);
        if let (Some(request), Ok(mut slot)) = (&self.farewell, self.bus.0.connection.try_lock()) {
            slot.iter_mut().for_each(|connection| connection.stream.write_now(request));
        }
    }
}

impl Port for SerialPort {
    async fn ask_for(&mut self, request: &[u8], retry: Retry, parts: u8) -> Result<&[u8], Failure> {
        match self.request(Question { request, retry, parts }).await {
            Ok(length) => Ok(&self.reply[..length?]),
            Err(error) => {
                self.failure = Some(error);
                Err(Failure::Line)
            }
        }
    }
}
