//! What stands in for Bluetooth in a build without it.

use super::BluetoothFault::NotBuilt;
use crate::link::Stream;
use crate::scan::Candidate;
use crate::{Error, Link, Options, Protocol};

pub(crate) async fn open(
    link: &Link,
    _device: &str,
    _options: &Options,
) -> Result<(Stream, Vec<&'static Protocol>), Error> {
    Err(Error::Bluetooth { link: Some(link.clone()), fault: NotBuilt })
}

pub(crate) async fn nearby() -> Result<Vec<Candidate>, Error> {
    Err(Error::Bluetooth { link: None, fault: NotBuilt })
}

pub(super) async fn all_closed() {}
