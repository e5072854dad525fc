//! JK (Jikong) boards over Bluetooth LE, and the JK-PB over RS485. Replies start with `55 AA EB 90`.
//!
//! ```
//! use cellwire_proto::jk02::{Command, Live, Reply, Topic};
//! use cellwire_proto::{Cells, Millivolts};
//!
//! assert_eq!(Command::Ask(Topic::Device).emit()?[..6], [0xAA, 0x55, 0x90, 0xEB, 0x97, 0x00]);
//! assert_eq!(Topic::Live.trigger(1)?, [1, 0x10, 0x16, 0x20, 0, 1, 2, 0, 0, 0xD6, 0xF1]);
//!
//! let mut live = Live::default();
//! live.cells = Cells::from_slice(&[Millivolts(3300); 4])?;
//! (live.cells_present, live.voltage) = (0b1111, Millivolts(13_200));
//! let reply = Reply::Live(live);
//! assert_eq!(Reply::parse(&reply.emit(0)?)?, reply);
//! # Ok::<(), cellwire_proto::Error>(())
//! ```

mod block;
mod command;
mod explain;
mod flags;
mod framing;
mod host;
mod live;
mod operator;
mod reply;
mod rs485;
mod secrets;
mod settings;

pub use command::{Command, Topic};
pub use host::Host;
pub use live::{Layout, Live};
pub use reply::{Device, Reply};
pub use settings::{Parameter, Settings};
