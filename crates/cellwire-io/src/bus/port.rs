//! One pack's turns on a bus.

use super::backlog::{Backlog, Match, Tries};
use super::connection::Question;
use super::{Bus, Target};
use crate::{Error, Interrupter, Link};
use cellwire_proto::Frame;
use cellwire_proto::host::{Failure, Framing, Heard, Port, Retry, Scan};
use std::io;
use std::sync::atomic::Ordering;
use std::time::Duration;
use tokio::time::{Instant, sleep_until};

/// A network or radio link can stay up with nothing behind it. After this long it is opened anew.
const LONGEST_MUTE: Duration = Duration::from_secs(6);
/// On a shared bus a reply may take this much longer than replies have been taking.
const SLACK: Duration = Duration::from_millis(100);
/// What a reply is taken to need before any pack on the bus has given one.
const FIRST_LATENCY: Duration = Duration::from_millis(300);
/// A board that took this long to answer a repeated request was away, and not only misheard: a
/// damaged reply is asked for again sooner.
const MIN_ABSENCE: Duration = Duration::from_millis(400);

/// The length of the reply.
type Outcome = Result<usize, Failure>;

/// What the line has done since a poll began.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct PollTrace {
    /// When the first request that was answered went out. No value is older.
    pub asked_at: Option<Instant>,
    /// A reply may have been the late answer to an earlier poll, or one that a bridge had kept.
    pub may_be_old: bool,
    /// The board was away, or the link was opened again, before the first reply.
    pub follows_gap: bool,
    /// The same between two replies, which may thus be of two boards.
    pub holds_gap: bool,
}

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
    backlog: Backlog,
    /// The tries of the present request.
    tries: Option<Tries>,
    /// `Some` during a poll.
    trace: Option<PollTrace>,
    /// The numbers of the connections that the last request and the last whole poll went over.
    last_connection: Option<u64>,
    polled_connection: Option<u64>,
    /// What a Modbus TCP gateway last said in place of the pack.
    gateway_exception: Option<u8>,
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
            backlog: Backlog::default(),
            tries: None,
            trace: None,
            last_connection: None,
            polled_connection: None,
            gateway_exception: None,
            interrupter: None,
            farewell: None,
        })
    }

    /// Adds what this port knows to a host's failure.
    pub fn explain(&mut self, failure: Failure) -> Error {
        match failure {
            Failure::NoReply(heard) => {
                let heard = match (heard, self.gateway_exception) {
                    (Heard::Silence, Some(code)) => Heard::GatewayException(code),
                    _ => heard,
                };
                self.target.no_reply("reply", heard)
            }
            Failure::Refused { code, reason } => Error::Refused { code, reason },
            Failure::Unsupported(what) => self.target.protocol.lacks(what),
            Failure::Codec(error) => Error::Codec(error),
            other => self.failure.take().unwrap_or_else(|| self.bus.lost(io::Error::other(other))),
        }
    }

    /// Until [`end_poll`](Self::end_poll), a reply that may be old is passed on and noted. The
    /// poll's later requests then usually bring the line to a known state without any waiting.
    pub fn begin_poll(&mut self) {
        self.trace = Some(PollTrace::default());
    }

    pub fn end_poll(&mut self) -> PollTrace {
        let trace = self.trace.take().unwrap_or_default();
        if trace.asked_at.is_some() {
            self.polled_connection = self.last_connection;
        }
        trace
    }

    pub fn bus(&self) -> &Bus {
        &self.bus
    }

    /// Whether the other end closes a connection that has been idle.
    pub fn can_idle_out(&self) -> bool {
        self.bus.is_bridge() || matches!(self.target.link, Link::ModbusTcp(_))
    }

    /// Whether the next request goes over the connection that the last poll did.
    pub async fn is_on_polled_connection(&self) -> bool {
        let slot = self.bus.0.connection.lock().await;
        slot.as_ref()
            .is_some_and(|open| !open.is_spent && self.polled_connection == Some(open.number))
    }

    /// Waits until no reply to an earlier request can come any more.
    pub async fn settle(&mut self) -> Result<(), Error> {
        let Some(settled_at) = self.backlog.settled_at() else { return Ok(()) };
        if self.bus.is_shared() {
            // The other packs go on meanwhile, and discard what comes for this one.
            sleep_until(settled_at).await;
        } else {
            let mut connection = self.bus.connection(self.target.baud).await?;
            if let Err(cause) = connection.drain(self.backlog.quiet_needed(), settled_at).await {
                drop(connection);
                self.bus.close().await;
                return Err(self.bus.lost(cause));
            }
        }
        self.backlog.clear();
        Ok(())
    }

    /// Makes sure that a request which got no reply is not delivered later.
    pub async fn withdraw(&mut self) {
        match self.target.link {
            Link::Tcp(_) | Link::ModbusTcp(_) | Link::Ble(_) => self.bus.close().await,
            _ => {
                if let Some(connection) = self.bus.0.connection.lock().await.as_mut() {
                    connection.stream.discard_output();
                }
            }
        }
    }

    /// Asks until a reply comes that cannot be the answer to an earlier request.
    async fn request(&mut self, question: Question<'_>) -> Result<Outcome, Error> {
        // The first round may show that the line owes replies, and the second follows the wait.
        for _ in 0..2 {
            self.tries = None;
            let outcome = self.try_in_turns(question).await;
            let Some(tries) = self.tries else { return outcome };
            let Ok(Ok(length)) = outcome else {
                if self.can_be_late() {
                    self.backlog.add_unanswered(question.request, tries);
                }
                return outcome;
            };
            let matched = self.match_reply(question.request, tries, length);
            if let Some(trace) = self.trace.as_mut().filter(|_| matched != Match::Ambiguous) {
                if tries.last > tries.first && tries.first.elapsed() >= MIN_ABSENCE {
                    trace.note_gap();
                }
                trace.asked_at.get_or_insert(tries.first);
                trace.may_be_old |= matched == Match::MaybeOld;
                return outcome;
            }
            if matched == Match::Newest {
                return outcome;
            }
            self.settle().await?;
            if question.retry == Retry::Never {
                break;
            }
        }
        Ok(Err(Failure::NoReply(Heard::Late)))
    }

    /// Modbus TCP numbers its requests, and a recording gives each request its own answer.
    fn can_be_late(&self) -> bool {
        !matches!(self.target.link, Link::ModbusTcp(_) | Link::Replay(_))
    }

    fn match_reply(&mut self, request: &[u8], tries: Tries, length: usize) -> Match {
        if !self.can_be_late() {
            return Match::Newest;
        }
        let reply = &self.reply[..length];
        let first_part = match self.framing.scan(reply, Some(request)) {
            Scan::Frame { length, .. } => &reply[..length],
            _ => reply,
        };
        self.backlog.add_answered(self.framing, request, tries, first_part)
    }

    async fn try_in_turns(&mut self, question: Question<'_>) -> Result<Outcome, Error> {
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
        let is_bridge = self.bus.is_bridge();
        let earlier = self.last_connection.replace(connection.number);
        if earlier.is_some_and(|earlier| earlier != connection.number) {
            if let Some(trace) = &mut self.trace {
                trace.note_gap();
            }
            // Only a bridge keeps replies from one connection to the next.
            if !is_bridge {
                self.backlog.clear();
            }
        }
        let patience = patience(connection.latency).min(self.target.timeout());
        if let (Link::Ble(_), Some(radio)) =
            (&self.target.link, self.target.protocol.profile().bluetooth)
        {
            connection.set_pause(radio.pause);
        }
        let outcome = connection
            .exchange(self.framing, question, patience, &mut self.reply, &mut self.tries)
            .await;
        let can_hang = matches!(self.target.link, Link::Tcp(_) | Link::ModbusTcp(_) | Link::Ble(_));
        connection.is_spent = outcome.is_err() || can_hang && connection.mute_for() > LONGEST_MUTE;
        self.gateway_exception = connection.stream.gateway_exception(question.request.first());
        if let Ok(Ok(_)) = outcome {
            self.latency = connection.latency.max(self.latency.map(|latency| latency * 7 / 8));
        }
        // More than was asked for, in the first poll, may be a reply that a bridge had kept.
        let is_first_poll = self.polled_connection != Some(connection.number);
        if let Some(trace) = &mut self.trace {
            trace.may_be_old |= is_bridge && is_first_poll && connection.has_heard_surplus;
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

impl PollTrace {
    fn note_gap(&mut self) {
        if self.asked_at.is_some() {
            self.holds_gap = true;
        } else {
            self.follows_gap = true;
        }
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
