//! Finding frames in a stream of bytes.

use super::Direction;
use crate::{Error, List};
use core::time::Duration;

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

/// How surely a sound frame is of one protocol, rather than of a relative with the same framing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Claim {
    /// It is not.
    No,
    /// It could be, as it could be a relative's.
    Maybe,
    /// It is.
    Sure,
}

/// The addresses of the packs that one frame tells of.
pub type Senders = List<Option<u8>, 16>;

/// How a serial protocol's frames are found and paired.
#[derive(Debug)]
pub struct Framing {
    pub(crate) scan: fn(bytes: &[u8], pending: Option<&[u8]>) -> Scan,
    pub(crate) judge: fn(request: &[u8], reply: &[u8]) -> Verdict,
    pub(crate) claim: fn(frame: &[u8], pending: Option<&[u8]>) -> Claim,
    pub(crate) senders: fn(frame: &[u8], pending: Option<&[u8]>) -> Senders,
    pub(crate) may_hide_request: fn(skipped: &[u8], pending: &[u8]) -> bool,
    pub(crate) mask: fn(bytes: &mut [u8], is_final: bool) -> usize,
    pub(crate) whole_at_end: fn(bytes: &[u8]) -> Option<usize>,
    /// The silence that must come before a request, in bit times.
    pub(crate) gap_bits: u32,
    /// The same at any speed.
    pub(crate) gap: Duration,
    /// The bytes of the longest reply, with all its parts.
    pub(crate) longest: u16,
    /// Whether the parts of a reply are numbered, so that two equal ones are one sent twice.
    pub(crate) numbers_parts: bool,
}

impl Framing {
    /// What most protocols have, beside their own `scan` and `judge`.
    pub(crate) const USUAL: Self = Self {
        scan: |_, _| Scan::Nothing,
        judge: |_, _| Verdict::Unrelated,
        claim: |_, _| Claim::Sure,
        senders: |_, _| List::first_of([None]),
        may_hide_request: |_, _| false,
        mask: |bytes, _| bytes.len(),
        whole_at_end: |_| None,
        gap_bits: 0,
        gap: Duration::ZERO,
        longest: 320,
        numbers_parts: false,
    };

    /// The bytes that an [`Exchange`](super::Exchange) needs.
    pub const fn buffer_size(&self) -> usize {
        2 * self.longest as usize
    }

    /// How surely a whole frame is of this protocol.
    #[doc(hidden)]
    pub fn claim(&self, frame: &[u8], pending: Option<&[u8]>) -> Claim {
        (self.claim)(frame, pending)
    }

    /// Looks for a frame at the start of `bytes`. `pending` is the request that has not been
    /// answered yet, which settles frames that could be read in two ways.
    #[inline]
    pub fn scan(&self, bytes: &[u8], pending: Option<&[u8]>) -> Scan {
        (self.scan)(bytes, pending)
    }

    /// The length of the frame that starts `bytes`, if it is [`Scan::Incomplete`] only for want of
    /// an optional ending. Ask once it is clear that no more is coming.
    pub fn whole_at_end(&self, bytes: &[u8]) -> Option<usize> {
        (self.whole_at_end)(bytes)
    }

    /// Whether `reply` is meant as the answer to `request`.
    pub fn answers(&self, request: &[u8], reply: &[u8]) -> bool {
        (self.judge)(request, reply) != Verdict::Unrelated
    }

    /// The packs that a whole frame is to or from: mostly one. Each one's host is to observe it.
    #[doc(hidden)]
    pub fn senders(&self, frame: &[u8], pending: Option<&[u8]>) -> Senders {
        (self.senders)(frame, pending)
    }

    /// Overwrites the passwords in a stretch of traffic, and returns how many of its bytes are done.
    /// The rest may begin a secret: pass them again with what follows, or with `is_final` if nothing
    /// will. A password whose frame has lost its head, or its request, is not found.
    #[doc(hidden)]
    pub fn mask_secrets(&self, bytes: &mut [u8], is_final: bool) -> usize {
        (self.mask)(bytes, is_final)
    }

    /// Whether `skipped` bytes may have been a newer request than `pending`, so that pairing the
    /// next reply with `pending` would be a guess.
    #[doc(hidden)]
    pub fn may_hide_request(&self, skipped: &[u8], pending: &[u8]) -> bool {
        (self.may_hide_request)(skipped, pending)
    }
}
