//! Daly boards that speak Modbus RTU, in two dialects. The frames are those of
//! [`modbus`](crate::modbus); a [`Dialect`] gives their addresses and its [`Map`] their meaning.
//!
//! ```
//! use cellwire_proto::daly_modbus::{Dialect, Host};
//! use cellwire_proto::host::{Record, SerialHost};
//! use cellwire_proto::modbus::{Reply, Request};
//! use cellwire_proto::Millivolts;
//!
//! let dialect = Dialect::X81;
//! let request = Request::Read { start: dialect.map().voltage, count: 1 }.emit(dialect.address())?;
//! let reply = Reply::Registers(&[0x01, 0x09]).emit(dialect.reply_address())?;
//! let mut record = Record::default();
//! Host::new(None).observe(&reply, Some(&request), &mut record)?;
//! assert_eq!(record.values.voltage, Some(Millivolts(26_500)));
//! # Ok::<(), cellwire_proto::Error>(())
//! ```

mod dialect;
mod framing;
mod host;
mod operator;
mod registers;
mod secrets;
mod settings;

pub use dialect::{Dialect, Map};
pub use host::Host;
