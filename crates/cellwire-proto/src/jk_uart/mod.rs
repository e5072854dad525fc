//! JK (Jikong) boards on their four-pin socket. Frames start with `4E 57`.
//!
//! ```
//! use cellwire_proto::Milliamps;
//! use cellwire_proto::jk_uart::{CurrentEncoding, Register, Reply, Request};
//!
//! assert_eq!(Request::ReadAll.emit()?[8..], [6, 3, 0, 0, 0, 0, 0, 0, 0x68, 0, 0, 0x01, 0x29]);
//!
//! let frame = Reply::One(Register::new(0x84, &[0x80, 0xD0])?).emit()?;
//! let Reply::One(current) = Reply::parse(&frame)? else { unreachable!() };
//! assert_eq!(CurrentEncoding::SignBit.decode(current.number() as u16), Milliamps(2080));
//! # Ok::<(), cellwire_proto::Error>(())
//! ```

mod flags;
mod fold;
mod frame;
mod host;
mod message;
mod operator;
mod register;
mod secrets;
mod settings;

pub use flags::alarm_mask;
pub use host::Host;
pub use message::{Reply, Request};
pub use register::{CurrentEncoding, Register, Registers};
