//! 48NPFC telecom packs: a register map over [Modbus RTU](crate::modbus).
//!
//! [`Registers`] is an image of the map, and the constants of [`register`] read and write it in
//! real units. As a device:
//!
//! ```
//! use cellwire_proto::npfc::{Registers, register};
//! use cellwire_proto::{Millivolts, modbus::Reply};
//!
//! let mut registers = Registers::default();
//! registers.set(register::CELL_SUM, Millivolts(50_000))?;
//! let data = registers.read(0x04, 1).expect("that register is set");
//! assert_eq!(Reply::Registers(data).emit(1)?, [0x01, 0x03, 0x02, 0x13, 0x88, 0xB5, 0x12]);
//! # Ok::<(), cellwire_proto::Error>(())
//! ```

mod flags;
mod fold;
mod host;
mod image;
mod operator;
pub mod register;

pub use host::Host;
pub use image::{Register, Registers};
