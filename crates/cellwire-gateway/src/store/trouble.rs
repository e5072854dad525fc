//! Why the database cannot be used, and what its owner can do about that.

use rusqlite::{Error, ErrorCode, ffi};
use std::io;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Trouble {
    #[error("the disk is full")]
    Full,
    #[error("another program has locked it")]
    Locked,
    #[error("another gateway is using it")]
    InUse,
    #[error("it or its folder was deleted or replaced while the gateway ran")]
    Removed,
    #[error("it is damaged ({0})")]
    Damaged(String),
    #[error("it is damaged, and the disk lacks the {0} MB that salvaging it takes")]
    NoRoomToSalvage(u64),
    #[error("it is damaged, and no row of a history can be found in it")]
    Unsalvageable,
    #[error("it is from a newer Cellwire (schema {0})")]
    Newer(i64),
    #[error("it is not Cellwire's")]
    Foreign,
    #[error("{0}")]
    Other(String),
}

impl Trouble {
    pub fn next_step(&self) -> &'static str {
        match self {
            Self::Full | Self::NoRoomToSalvage(_) => "make room on the disk",
            Self::Locked => "close that program",
            Self::InUse => "give each gateway a data folder of its own",
            Self::Removed => "if that was a mistake, stop the gateway and restore the folder",
            Self::Damaged(_) => "stop the gateway and run `cellwire salvage`",
            Self::Unsalvageable | Self::Foreign => "move the file away, or choose another folder",
            Self::Newer(_) => "run the newer Cellwire, or choose another folder",
            Self::Other(_) => "check that its disk has room and can be written",
        }
    }
}

impl From<Error> for Trouble {
    fn from(error: Error) -> Self {
        match &error {
            Error::SqliteFailure(failure, _) => match failure.code {
                ErrorCode::DiskFull => Self::Full,
                // This is how a full disk shows when a database is opened.
                _ if failure.extended_code.get() == ffi::SQLITE_IOERR_SHMSIZE => Self::Full,
                ErrorCode::DatabaseBusy | ErrorCode::DatabaseLocked => Self::Locked,
                ErrorCode::DatabaseCorrupt | ErrorCode::NotADatabase => {
                    Self::Damaged(error.to_string())
                }
                _ => Self::Other(error.to_string()),
            },
            Error::InvalidColumnType(..) | Error::IntegralValueOutOfRange(..) => {
                Self::Damaged(error.to_string())
            }
            _ => Self::Other(error.to_string()),
        }
    }
}

impl From<io::Error> for Trouble {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => Self::Full,
            _ => Self::Other(error.to_string()),
        }
    }
}
