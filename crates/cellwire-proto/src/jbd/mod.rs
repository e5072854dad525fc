//! JBD (Jiabaida, Xiaoxiang, Overkill Solar) boards, and the active-balancer board that speaks
//! the same protocol. Frames run from `DD` to `77`.
//!
//! As a device:
//!
//! ```
//! use cellwire_proto::jbd::{Reply, Request};
//!
//! let reply = match Request::parse(&[0xDD, 0xA5, 0x05, 0x00, 0xFF, 0xFB, 0x77])? {
//!     Request::Model => Reply::Model(b"0123456789"),
//!     other => Reply::Refused { register: other.register(), status: 0x80 },
//! };
//! assert_eq!(reply.emit()?[..4], [0xDD, 0x05, 0x00, 0x0A]);
//! # Ok::<(), cellwire_proto::Error>(())
//! ```

mod addressed;
mod basic_info;
mod flags;
mod frame;
mod holds;
mod host;
pub(crate) mod login;
mod message;
mod operator;
mod secrets;
mod settings;
mod store;

pub use addressed::{Addressed, Extras};
pub use basic_info::{BasicInfo, Extension};
pub use host::Host;
pub use message::{FetHold, Reply, Request};
