//! Why a command ends badly, and with which exit status.

use crate::hints::hint;
use crate::view::{self, style};
use cellwire_io::Error;
use std::io;
use std::process::ExitCode;

const FAILED: u8 = 1;
const WRONG_USAGE: u8 = 2;

pub enum Failure {
    /// The reader of the results has gone, which is its right.
    PipeClosed,
    Stated {
        status: u8,
        cause: String,
        next_step: Option<String>,
    },
}

impl Failure {
    /// The device, the link or the data failed.
    pub fn new(cause: impl Into<String>, next_step: impl Into<String>) -> Self {
        Self::Stated { status: FAILED, cause: cause.into(), next_step: Some(next_step.into()) }
    }

    /// The command line makes no sense.
    pub fn usage(cause: impl Into<String>, next_step: impl Into<String>) -> Self {
        Self::Stated { status: WRONG_USAGE, cause: cause.into(), next_step: Some(next_step.into()) }
    }

    /// Tells the user, and gives the exit status.
    pub fn report(self) -> ExitCode {
        let Self::Stated { status, cause, next_step } = self else { return ExitCode::SUCCESS };
        view::remark(style::BAD, "error", &cause);
        next_step.iter().for_each(|step| view::remark(style::STRONG, "hint", step));
        status.into()
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let status = if matches!(error, Error::Usage(_) | Error::Unsupported { .. }) {
            WRONG_USAGE
        } else {
            FAILED
        };
        Self::Stated { status, cause: error.to_string(), next_step: hint(&error) }
    }
}

/// Only the writing of results passes on a bare I/O error.
impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Self::PipeClosed,
            _ => Self::new(
                format!("cannot write the results: {error}"),
                "check the file or the disk that standard output goes to",
            ),
        }
    }
}
