//! Narada's and Shoto's telecom packs: input registers over [Modbus RTU](crate::modbus).
//!
//! [`Registers`] is an image of the map, and the constants of [`register`] are its addresses.
//! As a device:
//!
//! ```
//! use cellwire_proto::narada::{Registers, register};
//! use cellwire_proto::{Frame, modbus::Reply};
//!
//! let mut registers = Registers::default();
//! registers.write(register::VOLTAGE, [5000, 10_000]); // 50 V, and no current
//! let data: Frame = registers.read(register::VOLTAGE, 2).expect("they are in the map");
//! assert_eq!(Reply::Inputs(&data).emit(39)?[..7], [0x27, 0x04, 0x04, 0x13, 0x88, 0x27, 0x10]);
//! # Ok::<(), cellwire_proto::Error>(())
//! ```

mod flags;
mod fold;
mod framing;
mod host;
mod identity;
mod image;
pub mod register;

pub use host::Host;
pub use identity::Identity;
pub use image::Registers;
