//! The comments in a recording that say what Cellwire decided, since that depended on timing which
//! a replay does not have.

use std::collections::VecDeque;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Note {
    /// The poll may have been old, damaged, or of two boards.
    PollDropped,
    IdentityForgotten,
}

impl Note {
    pub fn text(self) -> &'static str {
        match self {
            Self::PollDropped => "the poll above was not used",
            Self::IdentityForgotten => "the board is asked again who it is",
        }
    }
}

/// Each note with the time of the last reply before it.
pub(super) struct Notes(Mutex<VecDeque<(Duration, Note)>>);

impl Notes {
    pub fn parse<'a>(lines: impl Iterator<Item = &'a str>) -> Self {
        let mut notes = VecDeque::new();
        let mut last_reply = None;
        for line in lines {
            if let Some((stamp, _)) = line.split_once(") RX: ") {
                last_reply = parse_stamp(stamp);
            }
            for note in [Note::PollDropped, Note::IdentityForgotten] {
                if let Some(time) = last_reply
                    && line.strip_prefix("# ") == Some(note.text())
                {
                    notes.push_back((time, note));
                }
            }
        }
        Self(notes.into())
    }

    /// Takes the next note if the reply before it has been `played`.
    pub fn take(&self, played: Duration) -> Option<Note> {
        let mut notes = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let &(time, note) = notes.front()?;
        if time > played {
            return None;
        }
        notes.pop_front();
        Some(note)
    }
}

/// Reads `(1772359200.151007`.
fn parse_stamp(stamp: &str) -> Option<Duration> {
    let (seconds, micros) = stamp.strip_prefix('(')?.split_once('.')?;
    let micros = Duration::from_micros(micros.parse().ok()?);
    Duration::from_secs(seconds.parse().ok()?).checked_add(micros)
}
