//! Tongzhu boards, sold as Bestway BWBM. Frames start with `7F`.
//!
//! ```
//! use cellwire_proto::tongzhu::{Header, Reply, Request};
//!
//! assert_eq!(Request::Clock.emit(Header::default())?, [0x7F, 0x10, 0x02, 0x06, 0x22, 0x47]);
//!
//! let frame = [0x7F, 0x10, 0x02, 0x0C, 0x22, 0x17, 0x05, 0x12, 0x10, 0x30, 0x50, 0x83];
//! let (_, Reply::Clock(Some(clock))) = Reply::parse(&frame)? else { unreachable!() };
//! assert_eq!(clock.to_string(), "2017-05-12T10:30:50");
//! # Ok::<(), cellwire_proto::Error>(())
//! ```

mod explain;
mod flags;
mod frame;
mod host;
mod log;
mod monitor;
mod operator;
mod paragraph;
mod reply;
mod request;
mod settings;

pub use frame::Header;
pub use host::Host;
pub use monitor::{HistoryRecord, Monitor2, Monitor3};
pub use paragraph::{Capacity, CellBlock, Status, Switches};
pub use reply::{History, Reply};
pub use request::{HistoryStep, Request};
