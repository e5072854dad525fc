//! Finding frames in a stream of bytes.

use super::Direction;
use crate::Error;

/// What stands at the start of some bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scan {
    /// No frame starts here.
    Nothing,
    /// A frame may start here; more bytes will tell.
    Incomplete,
    /// A frame starts here, but fails its checks. Search on from the next byte, as the length
    /// may be the part that is damaged.
    Damaged {
        /// The length that it claims.
        length: usize,
        /// The check that failed.
        error: Error,
    },
    /// A whole frame with a good checksum.
    Frame {
        /// Its length.
        length: usize,
        /// Who sent it.
        direction: Direction,
    },
}

impl Scan {
    /// The outcome for a frame that claims `length` bytes; `check` sees them once all are there.
    pub(crate) fn of(
        bytes: &[u8],
        length: usize,
        check: impl FnOnce(&[u8]) -> Result<Direction, Error>,
    ) -> Self {
        match bytes.get(..length).map(check) {
            None => Self::Incomplete,
            Some(Ok(direction)) => Self::Frame { length, direction },
            Some(Err(error)) => Self::Damaged { length, error },
        }
    }
}

/// What a sound reply is to a request.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Verdict {
    /// Its answer, and it says so.
    Answer,
    /// It fits, but would fit other requests too.
    Anonymous,
    /// Meant as its answer, but unusable.
    Damaged(Error),
    /// The answer to something else.
    Unrelated,
}

/// How a serial protocol's frames are found and paired.
#[derive(Debug)]
pub struct Framing {
    pub(crate) scan: fn(bytes: &[u8], pending: Option<&[u8]>) -> Scan,
    pub(crate) judge: fn(request: &[u8], reply: &[u8]) -> Verdict,
    pub(crate) address: fn(frame: &[u8]) -> Option<u8>,
    pub(crate) may_hide_request: fn(skipped: &[u8], pending: &[u8]) -> bool,
    pub(crate) mask: fn(bytes: &mut [u8], is_final: bool) -> usize,
    /// The silence that must come before a request, in bit times.
    pub(crate) gap_bits: u32,
}

impl Framing {
    /// Looks for a frame at the start of `bytes`. `pending` is the request that has not been
    /// answered yet, which settles frames that could be read in two ways.
    #[inline]
    pub fn scan(&self, bytes: &[u8], pending: Option<&[u8]>) -> Scan {
        (self.scan)(bytes, pending)
    }

    /// Whether `reply` is meant as the answer to `request`.
    pub fn answers(&self, request: &[u8], reply: &[u8]) -> bool {
        (self.judge)(request, reply) != Verdict::Unrelated
    }

    /// The address that a whole frame carries.
    pub fn address(&self, frame: &[u8]) -> Option<u8> {
        (self.address)(frame)
    }

    /// Overwrites every password in a stretch of traffic, and returns how many of its bytes are
    /// now safe to keep. The rest may begin a secret: pass them again with what follows, or with
    /// `is_final` if nothing will.
    pub fn mask_secrets(&self, bytes: &mut [u8], is_final: bool) -> usize {
        (self.mask)(bytes, is_final)
    }

    /// Whether `skipped` bytes may have been a newer request than `pending`, so that pairing the
    /// next reply with `pending` would be a guess.
    pub fn may_hide_request(&self, skipped: &[u8], pending: &[u8]) -> bool {
        (self.may_hide_request)(skipped, pending)
    }
}
