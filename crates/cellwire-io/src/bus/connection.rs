//! An open stream of bytes, and the exchanges on it.

use super::backlog::Tries;
use crate::Protocol;
use crate::link::Stream;
use cellwire_proto::host::{Exchange, Failure, Framing, Line, Retry, Step};
use std::io;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;
use tokio::time::{Instant, timeout, timeout_at};

const WRITE_PATIENCE: Duration = Duration::from_secs(2);
/// A bridge hands a new client the replies that it kept for an earlier one. That is seen to take
/// 50 ms; a later one is noticed as a surplus reply.
const KEPT_REPLY_WAIT: Duration = Duration::from_millis(150);
/// A bridge that talks for longer than this is carrying another master's traffic.
const MAX_KEPT_REPLY_WAIT: Duration = Duration::from_secs(1);

/// Numbers the connections of this process.
static CONNECTIONS: AtomicU64 = AtomicU64::new(0);

pub(crate) struct Connection {
    pub stream: Stream,
    /// Tells it from earlier connections on the same link.
    pub(super) number: u64,
    /// True on a bridge until what it had kept has been waited for.
    pub(super) may_hold_kept_replies: bool,
    /// True if more came in the last exchange, or before it, than its reply and its echo.
    pub(super) has_heard_surplus: bool,
    /// The protocols that the link can carry, if it says so.
    pub protocols: Option<Vec<&'static Protocol>>,
    /// Whether it must be opened anew before its next use.
    pub is_spent: bool,
    /// How long the last reply took, whichever pack gave it.
    pub latency: Option<Duration>,
    /// When the first request went out that no reply has come since.
    mute_since: Option<Instant>,
    baud: u32,
    line: Line,
    opened: Instant,
}

/// One request, and how it is to be answered.
#[derive(Clone, Copy)]
pub(super) struct Question<'a> {
    pub request: &'a [u8],
    pub retry: Retry,
    pub parts: u8,
}

impl Connection {
    pub(super) fn new(
        stream: Stream,
        baud: u32,
        protocols: Option<Vec<&'static Protocol>>,
    ) -> Self {
        let (line, opened) = (Line::new(baud, Duration::ZERO), Instant::now());
        Self {
            stream,
            number: CONNECTIONS.fetch_add(1, Ordering::Relaxed),
            may_hold_kept_replies: false,
            has_heard_surplus: false,
            protocols,
            is_spent: false,
            latency: None,
            mute_since: None,
            baud,
            line,
            opened,
        }
    }

    pub(super) fn set_baud(&mut self, baud: u32) -> io::Result<()> {
        if baud != self.baud {
            self.stream.set_baud(baud)?;
            (self.baud, self.line) = (baud, Line::new(baud, Duration::ZERO));
        }
        Ok(())
    }

    pub(super) fn set_pause(&mut self, pause: Duration) {
        self.line.set_pause(pause);
    }

    pub(super) fn mute_for(&self) -> Duration {
        self.mute_since.map_or(Duration::ZERO, |since| since.elapsed())
    }

    pub async fn send(&mut self, request: &[u8]) -> io::Result<()> {
        timeout(WRITE_PATIENCE, self.stream.write_all(request)).await?
    }

    /// Throws away what comes until the line has been `quiet`, or until `end`.
    pub(super) async fn drain(&mut self, quiet: Duration, end: Instant) -> io::Result<()> {
        let mut buffer = [0; 512];
        while Instant::now() < end {
            let deadline = end.min(Instant::now() + quiet);
            match timeout_at(deadline, self.stream.read_some(&mut buffer)).await {
                Ok(bytes) => {
                    bytes?;
                }
                Err(_) => break,
            }
        }
        Ok(())
    }

    /// Sends a request and waits for its reply. `tries` is told whenever the request goes out.
    pub(super) async fn exchange(
        &mut self,
        framing: &Framing,
        Question { request, retry, parts }: Question<'_>,
        patience: Duration,
        reply: &mut [u8],
        tries: &mut Option<Tries>,
    ) -> io::Result<Result<usize, Failure>> {
        let is_first = std::mem::take(&mut self.may_hold_kept_replies);
        if is_first && self.opened.elapsed() < KEPT_REPLY_WAIT {
            self.drain(KEPT_REPLY_WAIT, self.opened + MAX_KEPT_REPLY_WAIT).await?;
        }
        let Self { stream, line, opened, mute_since, latency, has_heard_surplus, .. } = self;
        *has_heard_surplus = stream.discard_input().await? && !is_first;
        let mut received = 0;
        line.set_timeout(patience);
        let mut exchange = Exchange::new(line, framing, request, retry, reply).in_parts(parts);
        let (mut buffer, mut sent) = ([0; 512], Instant::now());
        loop {
            match exchange.step(opened.elapsed()) {
                Step::Send => {
                    sent = Instant::now();
                    mute_since.get_or_insert(sent);
                    tries.get_or_insert(Tries::starting(sent)).add(sent);
                    timeout(WRITE_PATIENCE, stream.write_all(request)).await??;
                }
                Step::WaitUntil(time) => {
                    if let Ok(bytes) =
                        timeout_at(*opened + time, stream.read_some(&mut buffer)).await
                    {
                        let bytes = bytes?;
                        received += bytes.len();
                        exchange.receive(bytes, opened.elapsed());
                    }
                }
                Step::Done(outcome) => {
                    *latency = outcome.is_ok().then(|| sent.elapsed()).or(*latency);
                    if let Ok(length) = outcome {
                        *mute_since = None;
                        *has_heard_surplus |=
                            received != length && received != length + request.len();
                        stream.mark_answered();
                    }
                    stream.rest();
                    return Ok(outcome);
                }
            }
        }
    }
}
