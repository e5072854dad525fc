//! The explanation of one frame.

use crate::{Fields, Reading};

/// Who sent a frame.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Direction {
    /// The host.
    #[default]
    Request,
    /// The pack, when asked.
    Reply,
    /// The pack, unasked.
    Broadcast,
}

impl Direction {
    /// The stable name, as in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Request => "request",
            Self::Reply => "reply",
            Self::Broadcast => "broadcast",
        }
    }
}

/// What one frame says. It is large, so hosts fill one in rather than return one.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Record {
    /// Who sent it.
    pub direction: Direction,
    /// The name of the message.
    pub message: &'static str,
    /// The values of this frame alone. A request's arguments are under `vendor`.
    pub values: Reading,
}

impl Record {
    /// Starts the record afresh.
    #[inline]
    pub(crate) fn begin(&mut self, protocol: &'static str, address: Option<u8>) {
        self.values.clear();
        (self.values.protocol, self.values.address) = (protocol, address);
    }

    /// Names the message, and returns the place for its arguments.
    #[inline]
    pub(crate) fn name(&mut self, direction: Direction, message: &'static str) -> &mut Fields {
        (self.direction, self.message) = (direction, message);
        &mut self.values.vendor
    }
}
