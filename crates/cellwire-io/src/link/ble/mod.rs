//! Bluetooth LE.

use super::Stream;
use crate::scan::Port;
use crate::{Error, Link, Options, Protocol};

/// Connects to `device`, and says which protocols its services allow.
pub(crate) async fn open(
    link: &Link,
    _device: &str,
    _options: &Options,
) -> Result<(Stream, Vec<&'static Protocol>), Error> {
    Err(link.unreachable(std::io::ErrorKind::Unsupported.into()))
}

/// The batteries that advertise nearby.
pub(crate) async fn nearby() -> Result<Vec<Port>, Error> {
    Ok(Vec::new())
}

/// Waits until the Bluetooth links that have been dropped are disconnected, so that a phone can
/// connect. Call it before a program exits.
pub async fn disconnected() {}
