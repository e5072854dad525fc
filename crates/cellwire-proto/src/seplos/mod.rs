//! Seplos V2 boards, in the [`tilde`](crate::tilde) framing.
//!
//! ```
//! use cellwire_proto::host::{Record, SerialHost};
//! use cellwire_proto::seplos::{Host, Reply, Status, VERSION};
//! use cellwire_proto::{AlarmKind, Frame, List, Severity, tilde::Packet};
//!
//! let mut status = Status::default();
//! status.codes.cells = List::from_slice(&[0; 16])?;
//! status.raise(AlarmKind::ShortCircuit, Severity::Critical);
//! let frame: Frame = Packet::new(VERSION, 0, 0, &Reply::Status(status).emit()?)?.emit()?;
//!
//! let mut record = Record::default();
//! Host::new(None).observe(&frame, None, &mut record)?;
//! assert_eq!(record.values.alarms.unwrap()[0].kind, AlarmKind::ShortCircuit);
//! # Ok::<(), cellwire_proto::Error>(())
//! ```

mod flags;
mod host;
mod message;

pub use host::Host;
pub use message::{Measurements, Reply, Status};

/// The version in every frame.
pub const VERSION: u8 = crate::tilde::Family::Seplos.version();

/// The commands beside those of [`tilde`](crate::tilde).
pub mod command {
    /// Asks for the parameters, whose layout is not known here.
    pub const PARAMETERS: u8 = 0x47;
    /// Asks what the board is.
    pub const PRODUCT: u8 = 0x51;
}
