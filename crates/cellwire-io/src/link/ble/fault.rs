//! Why Bluetooth cannot be used, or a device cannot be reached.

use cellwire_proto::host::Denial;

/// Why Bluetooth cannot be used, or a device cannot be reached. Every text is safe to print.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum BluetoothFault {
    /// The cargo feature `bluetooth` was off.
    #[error("this build of Cellwire has no Bluetooth")]
    NotBuilt,
    /// Linux offers Bluetooth through D-Bus.
    #[error("the system's D-Bus cannot be reached")]
    NoDbus,
    /// Linux's Bluetooth service is missing or stopped.
    #[error("BlueZ, the Bluetooth service, is not running")]
    NoBluez,
    /// The system does not let this user or program use Bluetooth.
    #[error("no permission to use Bluetooth")]
    NotPermitted,
    /// The computer has no radio.
    #[error("there is no Bluetooth adapter")]
    NoAdapter,
    /// Every adapter is switched off or blocked.
    #[error("the Bluetooth adapter is switched off")]
    AdapterOff,
    /// Nothing advertises with that address or name.
    #[error("no such device is advertising nearby")]
    NotFound,
    /// The name fits each of these devices.
    #[error("several devices fit that name: {}", .0.join(", "))]
    Ambiguous(Vec<String>),
    /// The device does not offer what the protocol, or any protocol, travels on.
    #[error("the device has no service of {0}")]
    NoService(String),
    /// The module does not let requests through.
    #[error(transparent)]
    Locked(#[from] Denial),
    /// A call to the system failed or took too long.
    #[error("{0}")]
    Failed(String),
}

impl BluetoothFault {
    /// Whether trying again can succeed, with the same link and options.
    pub fn may_pass(&self) -> bool {
        use BluetoothFault::*;
        matches!(self, NoDbus | NoBluez | NoAdapter | AdapterOff | NotFound | Failed(_))
    }
}
