//! What Pylontech's batteries, and the many that imitate them, broadcast to an inverter on CAN.
//!
//! A [`Message`] is a frame as it is on the wire. Makes differ in what some of them mean, which
//! the [`Host`] works out from the other frames.
//!
//! ```
//! use cellwire_proto::pylontech_can::Message;
//! use cellwire_proto::{CanFrame, Milliamps, Millivolts};
//!
//! let frame = CanFrame::standard(0x351, &[0x30, 0x02, 0xF4, 0x01, 0xE8, 0x03]).expect("valid");
//! let message = Message::parse(&frame)?;
//! let Message::Limits { charge_voltage, charge_current, .. } = message else { unreachable!() };
//! assert_eq!((charge_voltage, charge_current), (Millivolts(56_000), Milliamps(50_000)));
//! assert_eq!(message.emit()?, frame);
//! # Ok::<(), cellwire_proto::Error>(())
//! ```

mod alarms;
mod dbc;
mod fold;
mod host;
mod message;

pub use alarms::{Conditions, Protections};
pub use host::Host;
pub use message::{Label, Message};
