//! What a host needs from a line, and the ways in which asking fails.

use crate::{Error, Frame};

/// A line that carries a request and brings back its reply, usually by running an
/// [`Exchange`](super::Exchange).
pub trait Port: Send {
    /// Sends `request` and returns the `parts` frames that answer it, one after the other.
    fn ask_for(
        &mut self,
        request: &[u8],
        retry: Retry,
        parts: u8,
    ) -> impl Future<Output = Result<&[u8], Failure>> + Send;

    /// Sends `request` and returns the one frame that answers it.
    fn ask(
        &mut self,
        request: &[u8],
        retry: Retry,
    ) -> impl Future<Output = Result<Frame, Failure>> + Send {
        async move { Ok(Frame::from_slice(self.ask_for(request, retry, 1).await?)?) }
    }
}

/// How hard to try for a reply.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Retry {
    /// A read that is needed: three tries.
    Persistent,
    /// A read that a board may ignore: two short tries.
    Brief,
    /// A request that must not take effect twice: one try.
    Never,
}

/// What came back in place of a reply.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Heard {
    /// Not a byte.
    Silence,
    /// The request itself, and nothing else.
    OnlyEcho,
    /// This many bytes, with no frame among them.
    Garbage(usize),
    /// A frame that failed its checks.
    Damaged(Error),
    /// Sound frames that do not answer the request.
    OtherFrames,
    /// Some of a CAN pack's frames, but too few for a reading.
    SomeFrames,
    /// Error frames from the CAN controller, as at a wrong bit rate.
    BusErrors,
    /// Replies that may as well answer earlier requests.
    Late,
    /// A Modbus TCP gateway's own exception, with this code.
    GatewayException(u8),
}

/// Why a pack could not be asked.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Failure {
    /// The line itself failed. The port knows why.
    #[error("the line failed")]
    Line,
    /// No usable reply came in time.
    #[error("no usable reply")]
    NoReply(Heard),
    /// The board answered that it will not do this.
    #[error("the board refused the request: {reason} (code {code:#04X})")]
    Refused {
        /// The protocol's code for the refusal.
        code: u8,
        /// What the code means.
        reason: &'static str,
    },
    /// The protocol cannot do the named thing, at least with this board.
    #[error("the protocol cannot {0}")]
    Unsupported(&'static str),
    /// A request or a reply could not be converted.
    #[error(transparent)]
    Codec(#[from] Error),
}

impl Failure {
    /// Whether the board answered, and its answer was damaged on the way.
    pub(crate) fn is_damage(&self) -> bool {
        matches!(self, Self::NoReply(Heard::Damaged(_)))
    }
}

/// Turns a board's refusal or silence into `None`, for things that not every board has.
pub(crate) fn optional<T>(outcome: Result<T, Failure>) -> Result<Option<T>, Failure> {
    match outcome {
        Ok(value) => Ok(Some(value)),
        Err(Failure::Line) => Err(Failure::Line),
        Err(_) => Ok(None),
    }
}
