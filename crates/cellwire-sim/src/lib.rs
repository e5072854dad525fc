//! A simulated lithium battery that speaks real BMS protocols, with seeded line faults.
//!
//! The simulators own no I/O and no clock: they are given bytes and the time, and say what the
//! pack sends and when.
//!
//! ```
//! use cellwire_proto::jbd::{Reply, Request};
//! use cellwire_sim::{Config, devices};
//! use std::time::Duration;
//!
//! let mut config = Config::default();
//! config.cells = Some(8);
//! let mut pack = devices::jbd(&config)?;
//! pack.receive(&Request::Cells.emit()?, Duration::ZERO);
//! let frame = pack.take_due(Duration::ZERO);
//! assert!(matches!(Reply::parse(&frame)?, Reply::Cells(cells) if cells.len() == 8));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod battery;
mod can;
mod config;
mod faults;
mod serial;

pub mod devices;

pub use battery::Scenario;
pub use can::CanSimulator;
pub use config::{Config, ConfigError};
pub use faults::Fault;
pub use serial::SerialSimulator;
