//! Tian-Power and Shinwa boards, in packs from Narada, EG4, Revov and Shoto: binary frames on RS485.
//!
//! ```
//! use cellwire_proto::tianpower::{Packet, Status, command};
//! use cellwire_proto::Milliamps;
//!
//! let request = Packet { start: 0x7E, address: 1, command: command::STATUS, payload: &[] };
//! assert_eq!(request.emit()?, [0x7E, 0x01, 0x01, 0x00, 0xFE, 0x0D]);
//!
//! let reply = Packet { payload: &[0x02, 0x01, 0x74, 0xCC], ..request }.emit()?;
//! let status = Status::parse(Packet::parse(&reply)?.payload)?;
//! assert_eq!(status.current, Some(Milliamps(1000)));
//! # Ok::<(), cellwire_proto::Error>(())
//! ```

mod ask;
mod flags;
mod frame;
mod host;
mod settings;
mod status;

pub use frame::{Packet, command};
pub use host::Host;
pub use status::{Cell, Probe, Status};
