//! An open stream of bytes, and the exchanges on it.

use crate::Protocol;
use crate::link::Stream;
use cellwire_proto::host::{Exchange, Failure, Framing, Line, Retry, Step};
use std::io;
use std::time::Duration;
use tokio::time::{Instant, timeout, timeout_at};

const WRITE_PATIENCE: Duration = Duration::from_secs(2);

pub(crate) struct Connection {
    pub stream: Stream,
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

    pub(super) async fn exchange(
        &mut self,
        framing: &Framing,
        Question { request, retry, parts }: Question<'_>,
        patience: Duration,
        reply: &mut [u8],
    ) -> io::Result<Result<usize, Failure>> {
        let Self { stream, line, opened, mute_since, latency, .. } = self;
        stream.discard_input().await?;
        line.set_timeout(patience);
        let mut exchange = Exchange::new(line, framing, request, retry, reply).in_parts(parts);
        let (mut buffer, mut sent) = ([0; 512], Instant::now());
        loop {
            match exchange.step(opened.elapsed()) {
                Step::Send => {
                    sent = Instant::now();
                    mute_since.get_or_insert(sent);
                    timeout(WRITE_PATIENCE, stream.write_all(request)).await??;
                }
                Step::WaitUntil(time) => {
                    if let Ok(bytes) =
                        timeout_at(*opened + time, stream.read_some(&mut buffer)).await
                    {
                        exchange.receive(bytes?, opened.elapsed());
                    }
                }
                Step::Done(outcome) => {
                    *latency = outcome.is_ok().then(|| sent.elapsed()).or(*latency);
                    mute_since.take_if(|_| outcome.is_ok());
                    stream.rest();
                    return Ok(outcome);
                }
            }
        }
    }
}
