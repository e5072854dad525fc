//! How to talk to a pack.

use crate::{Error, Link, Protocol};
use std::fmt;
use std::path::PathBuf;
use std::time::Duration;

/// How to talk to a pack. What is `None` is as the protocol usually has it.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The protocol. Without one it is searched for, with the baud rate and the address.
    pub protocol: Option<&'static Protocol>,
    /// The pack's address on its bus.
    pub address: Option<u8>,
    /// The baud rate, or the CAN bit rate of an slcan adapter.
    pub baud: Option<u32>,
    /// How long one reply may take.
    pub timeout: Option<Duration>,
    /// Turns the sign of the current, for a board that counts the other way round.
    pub invert_current: bool,
    /// Never sends a byte, and reads the answers that the pack gives to another master.
    pub listen_only: bool,
    /// A file that keeps the link's traffic, with passwords masked.
    pub record: Option<PathBuf>,
    /// The owner's password, for a board or a Bluetooth module that asks for one.
    pub password: Option<Password>,
    /// Where a board's old settings are saved before any is changed. The default is
    /// `cellwire/backups` in the user's state folder.
    pub backup_dir: Option<PathBuf>,
    #[doc(hidden)]
    pub connector: Option<crate::Connector>,
}

impl Options {
    /// The defaults of the protocol with this name.
    pub fn for_protocol(name: &str) -> Result<Self, Error> {
        Ok(Self { protocol: Some(Protocol::named(name)?), ..Self::default() })
    }

    /// Fails if the protocol, the address and `link` do not fit together.
    pub fn check(&self, link: &Link) -> Result<(), Error> {
        let Some(protocol) = self.protocol else { return Ok(()) };
        link.check_carries(protocol)?;
        protocol.address(self.address).map(drop)
    }

    pub(crate) fn backup_dir(&self) -> PathBuf {
        self.backup_dir.clone().unwrap_or_else(|| state_dir().join("backups"))
    }
}

/// Where Cellwire keeps things for this user: `cellwire` under `$XDG_STATE_HOME`,
/// `%LOCALAPPDATA%` or `~/.local/state`.
pub fn state_dir() -> PathBuf {
    let named = |name| std::env::var_os(name).map(PathBuf::from).filter(|it| it.is_absolute());
    let state = named("XDG_STATE_HOME").or_else(|| named("LOCALAPPDATA"));
    state
        .or_else(|| Some(std::env::home_dir()?.join(".local/state")))
        .unwrap_or_default()
        .join("cellwire")
}

/// A password. It is never printed.
#[derive(Clone)]
pub struct Password(pub(crate) String);

impl<T: Into<String>> From<T> for Password {
    fn from(text: T) -> Self {
        Self(text.into())
    }
}

impl fmt::Debug for Password {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Password(…)")
    }
}
