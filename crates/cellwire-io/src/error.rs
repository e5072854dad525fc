//! What can go wrong between a program and a pack.

use cellwire_proto::host::Heard;
use std::io;

/// Why a link could not be opened, or a pack could not be asked.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// What was asked for makes no sense, whatever is connected.
    #[error("{0}")]
    Usage(String),
    /// There is no such port or interface.
    #[error("{link} does not exist")]
    #[non_exhaustive]
    NotFound {
        /// The link.
        link: crate::Link,
    },
    /// This user may not open the port.
    #[error("no permission to open {link}{}", belongs_to(group.as_deref()))]
    #[non_exhaustive]
    PermissionDenied {
        /// The link.
        link: crate::Link,
        /// The group whose members may use the port, if there is one besides root's.
        group: Option<String>,
    },
    /// Another program has the port.
    #[error("{link} is busy: {} has it open", holder.as_deref().unwrap_or("another program"))]
    #[non_exhaustive]
    Busy {
        /// The link.
        link: crate::Link,
        /// The program's name and process id, if they can be seen.
        holder: Option<String>,
    },
    /// The path is an ordinary file, a folder or some other device.
    #[error("{link} is not a serial port")]
    #[non_exhaustive]
    NotAPort {
        /// The link.
        link: crate::Link,
    },
    /// The slcan adapter cannot listen without acknowledging, so its channel was left closed.
    #[error("the adapter on {link} has no silent mode")]
    #[non_exhaustive]
    NoSilentMode {
        /// The link.
        link: crate::Link,
    },
    /// The link could not be opened for another reason.
    #[error("cannot open {link}: {cause}")]
    #[non_exhaustive]
    Unreachable {
        /// The link.
        link: crate::Link,
        /// What the system said.
        cause: io::Error,
    },
    /// Bluetooth cannot be used, or the device cannot be reached with it.
    #[error("{}: {fault}", attempt(link.as_ref()))]
    #[non_exhaustive]
    Bluetooth {
        /// The link; `None` in a search for all that are nearby.
        link: Option<crate::Link>,
        /// What is in the way.
        fault: crate::BluetoothFault,
    },
    /// The link was open, and then failed.
    #[error("lost {link}: {cause}")]
    #[non_exhaustive]
    Disconnected {
        /// The link.
        link: crate::Link,
        /// What the system said.
        cause: io::Error,
    },
    /// The link works, but no pack answered on it.
    #[error("no {asked} on {link}: {}", describe(heard))]
    #[non_exhaustive]
    NoReply {
        /// The link.
        link: crate::Link,
        /// What was expected, with its address and speed.
        asked: String,
        /// What came instead.
        heard: Heard,
    },
    /// A search found no pack.
    #[error("found no battery on {link}: {}\n{tried}", describe(heard))]
    #[non_exhaustive]
    NotDetected {
        /// The link.
        link: crate::Link,
        /// What was tried, in plain words.
        tried: String,
        /// What came instead.
        heard: Heard,
    },
    /// The pack answers with values that no battery has, as boards do while they start.
    #[error("the reading on {link} is impossible: {reason}")]
    #[non_exhaustive]
    Implausible {
        /// The link.
        link: crate::Link,
        /// What is wrong with it.
        reason: String,
    },
    /// The board's settings differ from one read to the next, so none of the reads can be trusted.
    #[error(
        "the settings on {link} did not read the same twice: the board restarts, or replies are lost or late"
    )]
    #[non_exhaustive]
    Unstable {
        /// The link.
        link: crate::Link,
    },
    /// The battery that answers is not the one that a write was meant for, so it got none.
    #[error("another battery answers on {link}: {difference}")]
    #[non_exhaustive]
    OtherPack {
        /// The link.
        link: crate::Link,
        /// How it differs.
        difference: String,
    },
    /// A recording has been played to its end.
    #[error("the recording has ended")]
    Ended,
    /// The board answered that it will not do this.
    #[error("the board refused the request: {reason} (code {code:#04X})")]
    #[non_exhaustive]
    Refused {
        /// The protocol's code for the refusal.
        code: u8,
        /// What the code means.
        reason: &'static str,
    },
    /// The protocol has no such command.
    #[error("{protocol} cannot {what}")]
    #[non_exhaustive]
    Unsupported {
        /// The protocol's name.
        protocol: &'static str,
        /// What was asked of it.
        what: String,
    },
    /// A change fails its checks, for each of these reasons. Nothing was written.
    #[error("nothing was written:\n{}", .0.join("\n"))]
    Rejected(Vec<String>),
    /// The board does not open its settings, which a password may guard.
    #[error("the board does not enter factory mode: {cause}")]
    #[non_exhaustive]
    Locked {
        /// The link.
        link: crate::Link,
        /// How it answered.
        cause: Box<Error>,
    },
    /// The link failed while the board was in factory mode.
    #[error("{0}; the board may still be in factory mode")]
    LeftInSession(Box<Error>),
    /// The board answers, but does not show what was written.
    #[error("the board does not show what was written")]
    NotConfirmed,
    /// An [`Interrupter`](crate::Interrupter) stopped the work.
    #[error("interrupted")]
    Interrupted,
    /// A file cannot be read or written, or its content is wrong.
    #[error("{}: {cause}", path.display())]
    #[non_exhaustive]
    File {
        /// The file.
        path: std::path::PathBuf,
        /// What is wrong, with the line if there is one.
        cause: String,
    },
    /// A request or a reply could not be converted.
    #[error(transparent)]
    Codec(#[from] cellwire_proto::Error),
}

impl Error {
    pub(crate) fn file(path: &std::path::Path, cause: impl ToString) -> Self {
        Self::File { path: path.into(), cause: cause.to_string() }
    }
}

impl From<cellwire_sim::ConfigError> for Error {
    fn from(error: cellwire_sim::ConfigError) -> Self {
        Self::Usage(error.to_string())
    }
}

fn attempt(link: Option<&crate::Link>) -> String {
    link.map_or("cannot look for Bluetooth batteries".into(), |it| format!("cannot open {it}"))
}

fn belongs_to(group: Option<&str>) -> String {
    group.map(|group| format!(", which belongs to the group {group}")).unwrap_or_default()
}

fn describe(heard: &Heard) -> String {
    match heard {
        Heard::Silence => "the line is silent".into(),
        Heard::OnlyEcho => "only the echo of the request came back".into(),
        Heard::Garbage(count) => format!("{count} bytes of garbage came, with no frame among them"),
        Heard::Damaged(error) => format!("what came was damaged ({error})"),
        Heard::SomeFrames => "only some of the pack's frames come".into(),
        Heard::BusErrors => "the controller reports bus errors, as at a wrong bit rate".into(),
        Heard::Late => "replies come so late that they may answer earlier requests".into(),
        Heard::GatewayException(0x0A) => {
            "the gateway says that it has no path to that address (exception 10)".into()
        }
        Heard::GatewayException(code) => {
            format!("the gateway says that the device does not respond (exception {code})")
        }
        _ => "there is traffic, but none of it from the pack".into(),
    }
}
