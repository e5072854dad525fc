//! An open link, driven for the host of a pack.

mod can;
mod serial;

pub(crate) use can::CanListener;
pub(crate) use serial::SerialPort;

use crate::{Error, Link, Protocol};
use cellwire_proto::host::Heard;
use std::time::Duration;

/// Where a pack is and how it is spoken to, with every default filled in.
#[derive(Clone, Debug)]
pub(crate) struct Target {
    pub link: Link,
    pub protocol: &'static Protocol,
    pub address: Option<u8>,
    pub baud: u32,
    pub timeout: Duration,
}

impl Target {
    pub fn is_same_pack(&self, other: &Self) -> bool {
        (&self.link, self.protocol, self.address) == (&other.link, other.protocol, other.address)
    }

    fn no_reply(&self, heard: Heard) -> Error {
        let what = if self.protocol.is_can() { "frames" } else { "reply" };
        let from = self.address.map(|address| format!(" from address {address}"));
        let speed = match self.link {
            Link::Serial(_) => format!(" at {} baud", self.baud),
            Link::Slcan(_) => format!(" at {} bit/s", self.baud),
            _ => String::new(),
        };
        let asked = format!("{} {what}{}{speed}", self.protocol, from.unwrap_or_default());
        Error::NoReply { link: self.link.clone(), asked, heard }
    }
}
