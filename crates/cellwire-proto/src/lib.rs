//! Battery management system (BMS) protocols, for hosts and for devices.
//!
//! The crate is `no_std`, never allocates and does no I/O. Each protocol has a module with its
//! messages, which parse and emit in both directions, and a `Host` that folds them into the one
//! [`Reading`] that all makes share.
//!
//! ```
//! use cellwire_proto::{Millivolts, jbd};
//!
//! assert_eq!(jbd::Request::Cells.emit()?, [0xDD, 0xA5, 0x04, 0x00, 0xFF, 0xFC, 0x77]);
//!
//! let frame = [0xDD, 0x04, 0x00, 0x04, 0x0C, 0xE4, 0x0C, 0xE9, 0xFE, 0x17, 0x77];
//! let jbd::Reply::Cells(cells) = jbd::Reply::parse(&frame)? else { unreachable!() };
//! assert_eq!(cells, [Millivolts(3300), Millivolts(3305)]);
//! # Ok::<(), cellwire_proto::Error>(())
//! ```
//!
//! The modules are alike. What a host sends is a `Request`, its answer a `Reply`, and a CAN frame a
//! `Message`; each has `parse` and `emit`. Protocols that only give meaning to the registers of
//! [`modbus`] have those instead. A device sets an alarm's bit with `raise`, or gets it from
//! `alarm_mask` where the word is a bare register.
//!
//! To drive a line yourself, see [`host`].
#![no_std]

mod alarm;
mod arrivals;
mod can;
mod cursor;
mod decimal;
mod error;
mod fields;
mod flags;
mod list;
mod optional_read;
mod reading;
mod sensors;
mod text;
mod time;
mod units;

pub mod daly;
pub mod daly_modbus;
pub mod host;
pub mod jbd;
pub mod jk02;
pub mod jk_can;
pub mod jk_can_v2;
pub mod jk_uart;
pub mod modbus;
pub mod narada;
pub mod npfc;
pub mod pace;
pub mod pylontech;
pub mod pylontech_can;
pub mod seplos;
pub mod settings;
pub mod tianpower;
pub mod tilde;
pub mod tongzhu;

pub use alarm::{Alarm, AlarmKind, Alarms, Severity};
pub use can::CanFrame;
pub use decimal::Decimal;
pub use error::Error;
pub use fields::{Fields, Value};
pub use flags::Flags;
pub use list::{Frame, List};
pub use reading::{CellSet, Cells, Extreme, Info, Reading, Temperatures};
pub use text::Text;
pub use time::{DateTime, UnixMillis};
pub use units::{Centipercent, Decicelsius, MilliampHours, Milliamps, Millivolts};
