//! What would be written.

use super::wanted::Commands;
use crate::bus::Target;
use crate::output::printable;
use crate::settings::Settings;
use cellwire_proto::host::{Control, Session, Write};
use cellwire_proto::{Frame, Reading};
use std::fmt;
use tokio::time::Instant;

/// One thing that changes. Its texts are safe to print.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Change {
    /// Its key.
    pub name: String,
    /// What it is now, if the board shows that.
    pub from: Option<String>,
    /// What it is to be.
    pub to: String,
}

impl Change {
    pub(crate) fn new(name: &str, from: Option<String>, to: impl ToString) -> Self {
        Self {
            name: name.into(),
            from: from.as_deref().map(printable),
            to: printable(&to.to_string()),
        }
    }
}

impl fmt::Display for Change {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fn shown(text: &str) -> &str {
            if text.is_empty() { "\"\"" } else { text }
        }
        let from = self.from.as_deref().map_or("unknown", shown);
        write!(f, "{}: {from} → {}", self.name, shown(&self.to))
    }
}

/// Changes that have passed their checks. Show them to whoever is responsible, then
/// [`apply`](crate::Pack::apply) the plan or drop it.
#[derive(Debug)]
#[must_use]
pub struct Plan {
    pub(super) target: Target,
    /// The reading that showed which battery it is for.
    pub(super) board: Option<Box<Reading>>,
    /// No command is sent after this.
    pub(super) deadline: Option<Instant>,
    pub(super) changes: Vec<Change>,
    pub(super) warnings: Vec<String>,
    pub(super) frames: Vec<Vec<u8>>,
    pub(super) stored: Vec<Stored>,
    /// The session of the stored writes.
    pub(super) session: Session,
    /// The settings to back up first, if the session saves or a write resets them.
    pub(super) old_settings: Option<Box<Settings>>,
    /// The change that stands for saving what an earlier, broken run wrote.
    pub(super) late_save: Option<usize>,
    pub(super) commands: Commands,
    /// The controls that share a frame, each with its place among the changes.
    pub(super) batches: Vec<Vec<(Control, usize)>>,
}

/// A write to the board's memory.
#[derive(Debug)]
pub(super) struct Stored {
    pub write: Write,
    /// What reading it back gave when the plan was made.
    pub old: Option<Frame>,
    /// The places of the changes that it makes.
    pub changes: Vec<usize>,
}

impl Plan {
    pub(super) fn new(target: Target) -> Self {
        Self {
            target,
            board: None,
            deadline: None,
            changes: Vec::new(),
            warnings: Vec::new(),
            frames: Vec::new(),
            stored: Vec::new(),
            session: Session::None,
            old_settings: None,
            late_save: None,
            commands: Commands::default(),
            batches: Vec::new(),
        }
    }

    /// Adds a change, and returns its place.
    pub(super) fn add(&mut self, change: Change) -> usize {
        self.changes.push(change);
        self.changes.len() - 1
    }

    /// The old settings, if the session is to change and save them.
    pub(super) fn edited_settings(&self) -> Option<&Settings> {
        self.old_settings.as_deref().filter(|_| self.session == Session::Saving)
    }

    /// The reading that showed which battery the plan is for.
    #[doc(hidden)]
    pub fn board(&self) -> Option<&Reading> {
        self.board.as_deref()
    }

    /// Makes applying the plan send no command after `deadline`.
    #[doc(hidden)]
    pub fn set_deadline(&mut self, deadline: Instant) {
        self.deadline = Some(deadline);
    }

    /// What will change. If there is nothing, applying the plan sends nothing.
    pub fn changes(&self) -> &[Change] {
        &self.changes
    }

    /// What to know before agreeing.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The writes, as the board's state now gives them. The reads between them are left out, and
    /// so is the password.
    pub fn frames(&self) -> &[Vec<u8>] {
        &self.frames
    }
}
