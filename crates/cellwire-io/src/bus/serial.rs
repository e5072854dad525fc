//! Runs exchanges over a stream of bytes.

use super::Target;
use crate::link::{Stream, discard_input, read_some, write_now};
use crate::{Error, Interrupter};
use cellwire_proto::Frame;
use cellwire_proto::host::{Exchange, Failure, Framing, Line, Port, Retry, Step};
use std::io;
use tokio::io::AsyncWriteExt;
use tokio::time::{Instant, timeout, timeout_at};

/// The port that a serial host asks through. It opens its link again after a failure.
pub(crate) struct SerialPort {
    target: Target,
    framing: &'static Framing,
    connection: Option<Connection>,
    /// The cause of the last [`Failure::Line`].
    failure: Option<Error>,
    /// While this is set, an interruption fails the next request.
    pub interrupter: Option<Interrupter>,
    /// A request that must go out even if the port is dropped.
    pub farewell: Option<Frame>,
}

struct Connection {
    stream: Stream,
    line: Line,
    opened: Instant,
}

impl SerialPort {
    pub async fn open(target: Target, framing: &'static Framing) -> Result<Self, Error> {
        let connection = Some(Connection::open(&target).await?);
        Ok(Self { target, framing, connection, failure: None, interrupter: None, farewell: None })
    }

    /// Adds what this port knows to a host's failure.
    pub fn explain(&mut self, failure: Failure) -> Error {
        match failure {
            Failure::NoReply(heard) => self.target.no_reply(heard),
            Failure::Refused { code, reason } => Error::Refused { code, reason },
            Failure::Codec(error) => Error::Codec(error),
            other => self
                .failure
                .take()
                .unwrap_or_else(|| self.target.link.disconnected(io::Error::other(other))),
        }
    }

    async fn exchange(&mut self, request: &[u8], retry: Retry) -> Result<Outcome, Error> {
        self.interrupter.as_ref().map(Interrupter::check).transpose()?;
        let connection = match &mut self.connection {
            Some(connection) => connection,
            closed => closed.insert(Connection::open(&self.target).await?),
        };
        let outcome = connection.exchange(&self.target, self.framing, request, retry).await;
        outcome.map_err(|cause| {
            self.connection = None;
            self.target.link.disconnected(cause)
        })
    }
}

impl Drop for SerialPort {
    fn drop(&mut self) {
        if let (Some(connection), Some(request)) = (&mut self.connection, &self.farewell) {
            write_now(&mut connection.stream, request);
        }
    }
}

type Outcome = Result<Frame, Failure>;

impl Port for SerialPort {
    async fn ask(&mut self, request: &[u8], retry: Retry) -> Outcome {
        self.exchange(request, retry).await.unwrap_or_else(|error| {
            self.failure = Some(error);
            Err(Failure::Line)
        })
    }
}

impl Connection {
    async fn open(target: &Target) -> Result<Self, Error> {
        let stream = target.link.open_stream(target.baud, target.address.as_slice()).await?;
        Ok(Self { stream, line: Line::new(target.baud, target.timeout), opened: Instant::now() })
    }

    async fn exchange(
        &mut self,
        target: &Target,
        framing: &Framing,
        request: &[u8],
        retry: Retry,
    ) -> io::Result<Outcome> {
        let Self { stream, line, opened } = self;
        discard_input(stream).await?;
        let mut exchange = Exchange::new(line, framing, request, retry);
        let mut buffer = [0; 512];
        loop {
            match exchange.step(opened.elapsed()) {
                Step::Send => timeout(target.timeout, stream.write_all(request)).await??,
                Step::WaitUntil(time) => {
                    let read = timeout_at(*opened + time, read_some(stream, &mut buffer));
                    if let Ok(bytes) = read.await {
                        exchange.receive(bytes?, opened.elapsed());
                    }
                }
                Step::Done(outcome) => return Ok(outcome),
            }
        }
    }
}
