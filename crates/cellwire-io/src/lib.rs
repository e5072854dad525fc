//! Reads lithium batteries through their BMS, over serial ports, TCP bridges and CAN, and decodes
//! captures of their traffic.
//!
//! ```
//! use cellwire_io::{Options, Pack};
//!
//! # #[tokio::main(flavor = "current_thread")]
//! # async fn main() -> Result<(), cellwire_io::Error> {
//! // On a real pack the link is "/dev/ttyUSB0", "tcp:bridge:4001" or "can:can0".
//! let mut pack = Pack::open(&"sim:jbd".parse()?, &Options::for_protocol("jbd")?).await?;
//! let reading = pack.read().await?;
//! assert_eq!(reading.cells.map(|cells| cells.len()), Some(4));
//! # Ok(())
//! # }
//! ```
//!
//! The codecs are in [`cellwire_proto`], and need neither this crate nor an operating system.

mod bus;
mod catalogue;
mod detect;
mod doubt;
mod error;
mod interrupter;
mod link;
mod options;
mod pack;
mod plausibility;
mod polled;
mod recording;
mod simulator;
mod slcan;

pub mod capture;
pub mod control;
#[doc(hidden)]
pub mod files;
#[doc(hidden)]
pub mod identity;
pub mod output;
pub mod scan;
pub mod settings;
#[doc(hidden)]
pub mod typed;

pub use cellwire_proto as proto;
pub use cellwire_proto::Reading;
pub use cellwire_sim as sim;

pub use bus::Bus;
pub use catalogue::Protocol;
pub use detect::{Found, Progress};
pub use error::Error;
pub use interrupter::Interrupter;
#[doc(hidden)]
pub use link::Connector;
pub use link::Link;
pub use link::ble::{BluetoothFault, finish_disconnecting};
#[doc(hidden)]
pub use options::state_dir;
pub use options::{Options, Password};
pub use pack::Pack;
#[doc(hidden)]
pub use simulator::rehearse;
pub use simulator::{Listen, Simulator};
