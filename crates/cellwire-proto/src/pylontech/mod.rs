//! Pylontech modules on RS485, and packs that imitate them, in the [`tilde`](crate::tilde) framing.
//!
//! ```
//! use cellwire_proto::pylontech::{Reply, VERSION, command};
//! use cellwire_proto::{Frame, tilde::Packet};
//!
//! let request: Frame = Packet::new(VERSION, 2, command::SYSTEM_ALARMS, &[])?.emit()?;
//! assert_eq!(*request, *b"~200246620000FDAA\r");
//!
//! let reply = Packet::parse(b"~20024600800820000000FC20\r")?;
//! let Reply::SystemAlarms(alarms) = Reply::parse(command::SYSTEM_ALARMS, &reply.data)? else {
//!     unreachable!()
//! };
//! assert_eq!(alarms.bits, [0x20, 0, 0, 0]);
//! # Ok::<(), cellwire_proto::Error>(())
//! ```

mod flags;
mod host;
mod module;
mod reply;
mod settings;
mod system;

pub use host::Host;
pub use module::{Measurements, Status};
pub use reply::Reply;
pub use system::{Limits, Spread, Summary, SystemAlarms};

/// The version in every frame.
pub const VERSION: u8 = crate::tilde::Family::Pylontech.version();

/// The reads beside those of [`tilde`](crate::tilde).
pub mod command {
    /// Asks for the thresholds of the protections.
    pub const PARAMETERS: u8 = 0x47;
    /// Asks for the protocol's version, which comes in the header of an empty reply.
    pub const VERSION_QUERY: u8 = 0x4F;
    /// Asks what the module is.
    pub const PRODUCT: u8 = 0x51;
    /// Asks the first module what the system is.
    pub const SYSTEM_PRODUCT: u8 = 0x60;
    /// Asks it for the system's totals, means and extremes.
    pub const SYSTEM_SUMMARY: u8 = 0x61;
    /// Asks it for the system's alarms.
    pub const SYSTEM_ALARMS: u8 = 0x62;
    /// Asks it what the system allows an inverter.
    pub const SYSTEM_LIMITS: u8 = 0x63;
    /// Asks what the module at the address in the data allows.
    pub const LIMITS: u8 = 0x92;
    /// Asks for that module's serial number.
    pub const SERIAL: u8 = 0x93;
}
