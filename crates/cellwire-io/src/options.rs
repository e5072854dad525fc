//! How to talk to a pack.

use crate::{Error, Protocol};
use std::time::Duration;

/// How to talk to a pack. What is `None` is as the protocol usually has it.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The protocol.
    pub protocol: Option<&'static Protocol>,
    /// The pack's address on its bus.
    pub address: Option<u8>,
    /// The baud rate, or the CAN bit rate of an slcan adapter.
    pub baud: Option<u32>,
    /// How long one reply may take.
    pub timeout: Option<Duration>,
    /// Turns the sign of the current, for a board that counts the other way round.
    pub invert_current: bool,
}

impl Options {
    /// The defaults of the protocol with this name.
    pub fn for_protocol(name: &str) -> Result<Self, Error> {
        Ok(Self { protocol: Some(Protocol::named(name)?), ..Self::default() })
    }
}
