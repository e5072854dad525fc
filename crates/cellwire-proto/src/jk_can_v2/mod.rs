//! JK (Jikong) boards on CAN, versions 2.0 and 2.1: the four messages of [`jk_can`](crate::jk_can)
//! with the other sign of the current, and more with 29-bit identifiers.
//!
//! ```
//! use cellwire_proto::jk_can_v2::Message;
//! use cellwire_proto::{CanFrame, MilliampHours};
//!
//! let data = [0xEE, 0x02, 0xE8, 0x03, 0x10, 0x27, 0x0A, 0x00];
//! let frame = CanFrame::extended(0x18F1_28F5, &data).expect("a valid frame");
//! let (address, message) = Message::parse(&frame)?;
//! let Message::Capacity { remaining, cycles, .. } = message else { unreachable!() };
//! assert_eq!((address, remaining, cycles), (1, MilliampHours(75_000), 10));
//! assert_eq!(message.emit(address)?, frame);
//! # Ok::<(), cellwire_proto::Error>(())
//! ```

mod dbc;
mod fold;
mod host;
mod message;

pub use host::Host;
pub use message::Message;
