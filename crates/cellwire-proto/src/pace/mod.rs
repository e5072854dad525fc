//! Pace boards, protocol version 2.5, in the [`tilde`](crate::tilde) framing.
//!
//! ```
//! use cellwire_proto::pace::{Reply, VERSION, command};
//! use cellwire_proto::{Frame, tilde::Packet};
//!
//! let request: Frame = Packet::new(VERSION, 2, command::PACK_COUNT, &[])?.emit()?;
//! assert_eq!(*request, *b"~250246900000FDA4\r");
//!
//! let reply = Packet::parse(b"~25024600E00203FD33\r")?;
//! assert_eq!(Reply::parse(command::PACK_COUNT, &reply.data)?, Reply::PackCount(3));
//! # Ok::<(), cellwire_proto::Error>(())
//! ```

mod flags;
mod host;
mod message;

pub use host::Host;
pub use message::{Measurements, Reply, Status};

/// The version in every frame.
pub const VERSION: u8 = crate::tilde::Family::Pace.version();

/// The commands beside those of [`tilde`](crate::tilde).
pub mod command {
    /// Asks how many packs the stack has.
    pub const PACK_COUNT: u8 = 0x90;
    /// Switches the charge FET: 0 is on, 1 is off.
    pub const SWITCH_CHARGE: u8 = 0x9A;
    /// Switches the discharge FET in the same way.
    pub const SWITCH_DISCHARGE: u8 = 0x9B;
    /// Asks for the firmware's version.
    pub const FIRMWARE: u8 = 0xC1;
    /// Asks for the serial numbers.
    pub const SERIALS: u8 = 0xC2;
}
