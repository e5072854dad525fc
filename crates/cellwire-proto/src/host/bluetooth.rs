//! How a protocol travels over Bluetooth LE.

use crate::{Frame, jbd};
use core::time::Duration;

/// How a protocol travels over Bluetooth LE, through a module that stands in for the cable.
#[derive(Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Bluetooth {
    /// The services that carry it, the usual one first.
    pub services: &'static [Service],
    /// How the names of its modules begin, in any case. Owners can rename them.
    pub name_prefixes: &'static [&'static str],
    /// The least time from one request to the next.
    pub pause: Duration,
    /// The login that some of its modules ask for.
    pub login: Option<Login>,
}

/// A GATT service and two of its characteristics, by their 16-bit UUIDs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Service {
    /// The service.
    pub uuid: u16,
    /// Brings the replies.
    pub notify: u16,
    /// Takes the requests.
    pub write: u16,
}

/// A module's login. Send the [`greeting`](Self::greeting), and then do as
/// [`step`](Self::step) says. What is sent reveals the password, so keep it out of logs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Login {
    /// The `FF AA` commands of JBD's newer modules.
    JbdModule,
}

impl Login {
    /// The first request. It holds no secret, and a module without a login ignores it.
    pub fn greeting(self) -> &'static [u8] {
        match self {
            Self::JbdModule => jbd::login::GREETING,
        }
    }

    /// What follows from the bytes `heard` since `request` was sent; `None` until its answer is
    /// among them. `address` is the module's, in printed order.
    pub fn step(
        self,
        request: &[u8],
        heard: &[u8],
        address: Option<[u8; 6]>,
        password: Option<&str>,
    ) -> Option<Result<LoginStep, Denial>> {
        match self {
            Self::JbdModule => jbd::login::step(request, heard, address, password),
        }
    }
}

/// What a [`Login`] wants next.
#[derive(Clone, PartialEq, Eq)]
#[expect(clippy::large_enum_variant, reason = "there is no allocator to box the frame")]
#[expect(missing_debug_implementations, reason = "the request carries the password")]
pub enum LoginStep {
    /// Send this request.
    Send(Frame),
    /// The module lets requests through.
    Done,
}

/// Why a module stays locked.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Denial {
    /// It has a password, and none was given.
    #[error("the module is locked with a password")]
    NoPassword,
    /// It has another password.
    #[error("the module refuses the password")]
    WrongPassword,
    /// No module can have the password that was given.
    #[error("the module is locked, and its password is six ASCII characters")]
    ImpossiblePassword,
    /// The login is computed from the module's address, which macOS hides.
    #[error("the module's login needs its address, which this system hides")]
    HiddenAddress,
    /// It wants a passkey through the system's pairing, and has no login.
    #[error("the module wants to be paired")]
    NotPaired,
    /// It answers, but not as any known module does.
    #[error("the module is locked with a login that Cellwire does not know")]
    UnknownLogin,
}
