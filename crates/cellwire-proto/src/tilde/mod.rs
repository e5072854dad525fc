//! The ASCII framing that [`pace`](crate::pace), [`seplos`](crate::seplos) and
//! [`pylontech`](crate::pylontech) share. Frames start with `~`.
//!
//! ```
//! use cellwire_proto::Frame;
//! use cellwire_proto::tilde::{MEASUREMENTS, Packet};
//!
//! let request = Packet::new(0x20, 2, MEASUREMENTS, &[2])?;
//! let frame: Frame = request.emit()?;
//! assert_eq!(*frame, *b"~20024642E00202FD33\r");
//! assert_eq!(Packet::parse(&frame)?, request);
//! # Ok::<(), cellwire_proto::Error>(())
//! ```

mod analog;
mod codes;
mod dialect;
mod follower;
mod memory;
mod packet;
mod product;
mod shape;
mod stack;
mod station;

pub use analog::Analog;
pub(crate) use analog::{Scale, fold_charge, possible, put_words, share};
pub use codes::Codes;
pub(crate) use codes::{Gauge, Word};
pub(crate) use dialect::{Answer, Command, Dialect, framing};
pub(crate) use follower::{Follower, Recipe};
pub(crate) use memory::Memory;
pub use packet::{LONGEST_FRAME, Packet};
pub use product::Product;
pub(crate) use product::is_text;
pub(crate) use shape::Family;
pub(crate) use station::Station;

/// The command that asks for cells, temperatures, current, voltage and capacity.
pub const MEASUREMENTS: u8 = 0x42;
/// The command that asks for alarms and switches.
pub const STATUS: u8 = 0x44;
/// The argument that asks the first pack of a stack about all of them.
pub const ALL_PACKS: u8 = 0xFF;
