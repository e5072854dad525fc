//! Bluetooth LE. A module that stands in for a cable becomes a stream of bytes.

mod fault;

#[cfg(not(feature = "bluetooth"))]
mod absent;
#[cfg(feature = "bluetooth")]
mod central;

#[cfg(not(feature = "bluetooth"))]
use absent as central;

pub(crate) use central::{nearby, open};
pub use fault::BluetoothFault;

/// Waits a few seconds at most until every Bluetooth link is disconnected, so that a phone can
/// connect. Before a program exits, drop its packs and buses and then call this.
pub async fn finish_disconnecting() {
    central::all_closed().await;
}
