//! Daly boards that speak in frames of 13 bytes, which start with `A5`.
//!
//! ```
//! use cellwire_proto::daly::{Query, Reply, Request, Sender};
//! use cellwire_proto::{Milliamps, Millivolts};
//!
//! let request = Request::Read(Query::Totals).emit(Sender::Wired)?;
//! assert_eq!(request, [0xA5, 0x40, 0x90, 0x08, 0, 0, 0, 0, 0, 0, 0, 0, 0x7D]);
//!
//! let frame = [0xA5, 0x01, 0x90, 0x08, 0x01, 0x09, 0, 0, 0x75, 0x62, 0x02, 0x58, 0x79];
//! let Reply::Totals { voltage, current, .. } = Reply::parse(&frame)? else { unreachable!() };
//! assert_eq!((voltage, current), (Millivolts(26_500), Milliamps(-5000)));
//! # Ok::<(), cellwire_proto::Error>(())
//! ```
//!
//! [`Request`] and [`Reply`] are to and from board 1. For the other boards of a bus, see
//! [`with_board`].

mod faults;
mod frame;
mod host;
mod operator;
mod reply;
mod request;
mod series;
mod state;
pub(crate) mod values;

pub use faults::Faults;
pub use frame::{board_of, with_board};
pub use host::Host;
pub use reply::Reply;
pub use request::{Query, Request, Sender};

use crate::host::{Bluetooth, Service};
use core::time::Duration;

/// Neither the name nor the service tells which of Daly's protocols a module carries.
pub(crate) const BLUETOOTH: &Bluetooth = &Bluetooth {
    services: &[Service { uuid: 0xFFF0, notify: 0xFFF1, write: 0xFFF2 }],
    name_prefixes: &["DL-"],
    pause: Duration::ZERO,
    login: None,
};
