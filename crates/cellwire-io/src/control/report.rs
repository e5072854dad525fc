//! What came of a plan.

use super::{Change, Plan};
use crate::Error;
use std::path::PathBuf;

/// What came of one change.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// It was written, and the board shows it.
    Confirmed,
    /// The board accepted a raw write that no read can show.
    Acknowledged,
    /// The hold is released, but the FET stays off.
    StillOff,
    /// The board showed it, but did not confirm saving it, and may lose it.
    Unsaved,
    /// It was sent, and the board refused it or does not show it.
    NotTaken,
    /// It was sent, and the board could not be read afterwards.
    Unknown,
    /// It was not sent.
    NotSent,
}

impl Status {
    /// The stable name, as in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Confirmed => "confirmed",
            Self::Acknowledged => "acknowledged",
            Self::StillOff => "still_off",
            Self::Unsaved => "unsaved",
            Self::NotTaken => "not_taken",
            Self::Unknown => "unknown",
            Self::NotSent => "not_sent",
        }
    }
}

/// One change, and what came of it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// What was to change.
    pub change: Change,
    /// What came of it.
    pub status: Status,
    /// More about that, in plain words.
    pub detail: Option<String>,
}

/// What came of a plan. It succeeded only if there is no [`error`](Self::error).
#[derive(Debug)]
#[must_use]
#[non_exhaustive]
pub struct Report {
    /// One for each of the plan's changes.
    pub outcomes: Vec<Outcome>,
    /// Where the old settings were saved.
    pub backup: Option<PathBuf>,
    /// Why the plan was not carried out in full.
    pub error: Option<Error>,
    /// Why the holds will not be remembered after this run.
    #[doc(hidden)]
    pub unsaved_holds: Option<Error>,
}

impl Report {
    pub(super) fn of(plan: &Plan) -> Self {
        let unsent = |change: &Change| Outcome {
            change: change.clone(),
            status: Status::NotSent,
            detail: None,
        };
        Self {
            outcomes: plan.changes.iter().map(unsent).collect(),
            backup: None,
            error: None,
            unsaved_holds: None,
        }
    }

    pub(super) fn mark(&mut self, changes: &[usize], status: Status, detail: Option<String>) {
        for &change in changes {
            (self.outcomes[change].status, self.outcomes[change].detail) = (status, detail.clone());
        }
    }

    pub(super) fn status(&self, changes: &[usize]) -> Option<Status> {
        changes.first().map(|&change| self.outcomes[change].status)
    }
}
