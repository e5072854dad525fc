//! JK (Jikong) boards on CAN, version 1.02: four broadcast messages with 11-bit identifiers.
//!
//! ```
//! use cellwire_proto::jk_can::Message;
//! use cellwire_proto::{CanFrame, Milliamps, Millivolts};
//!
//! let data = [0x13, 0x01, 0xD7, 0x11, 0x33, 0x00, 0x64, 0x00];
//! let frame = CanFrame::standard(0x2F4, &data).expect("a valid frame");
//! let (address, message) = Message::parse(&frame)?;
//! let Message::Status(status) = message else { unreachable!() };
//! assert_eq!((status.voltage, status.current), (Millivolts(27_500), Milliamps(-56_700)));
//! assert_eq!(message.emit(address)?, frame);
//! # Ok::<(), cellwire_proto::Error>(())
//! ```

mod alarms;
pub(crate) mod dbc;
mod host;
mod instrument;
mod message;

pub use alarms::AlarmLevels;
pub use host::Host;
pub(crate) use host::{FAST_LIFETIME, LastAlarm, VALUE_LIFETIME};
pub use instrument::{Face, Instrument};
pub(crate) use message::LAST_ADDRESS;
pub use message::{CellTemperatures, CellVoltages, Message, Status};
