//! Reads that only some boards answer, and when to ask for them again.

use crate::host::{Failure, Heard, Retry, optional};

/// A read is tried in each of the first polls, since a reply is often lost just after a start.
const EAGER_POLLS: u32 = 3;
/// Asking a board that ignores the read costs a time-out, so in the end only one poll in this many
/// does.
const SLOWEST_PERIOD: u32 = 32;
/// One refusal may be of a damaged request, or the late answer to another one.
const REFUSALS_TO_BELIEVE: u8 = 2;

/// What is known about a read that a board may lack. Silence, damage and most refusals can pass,
/// so the read is tried again, less and less often.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct OptionalRead {
    pub has_answered: bool,
    /// True if this poll has asked and got no reply, which may yet come.
    pub has_timed_out: bool,
    /// How often in a row the board has said that it does not have the read.
    refusals: u8,
    polls_without: u32,
}

impl OptionalRead {
    /// Whether this poll is to ask for a value that changes. Call it once a poll.
    pub fn is_due(&mut self) -> bool {
        self.has_answered || self.is_wanted()
    }

    /// Whether this poll is to ask for a value that is read only once. Call it once a poll.
    pub fn is_wanted(&mut self) -> bool {
        self.has_timed_out = false;
        if self.has_answered || self.refusals >= REFUSALS_TO_BELIEVE {
            return false;
        }
        self.polls_without = self.polls_without.wrapping_add(1);
        let polls = self.polls_without;
        polls <= EAGER_POLLS || matches!(polls, 8 | 16) || polls.is_multiple_of(SLOWEST_PERIOD)
    }

    /// Starts the tries afresh, for a board that may be another one.
    pub fn ask_again(&mut self) {
        *self = Self { has_answered: self.has_answered, ..Self::default() };
    }

    /// Notes the outcome of asking, and fails only if the line did. `lacking` has the codes with
    /// which a board says that it does not have the read.
    pub fn note<T>(
        &mut self,
        outcome: Result<T, Failure>,
        lacking: &[u8],
    ) -> Result<Option<T>, Failure> {
        self.refusals =
            if is_lacking(&outcome, lacking) { self.refusals.saturating_add(1) } else { 0 };
        self.has_answered |= outcome.is_ok();
        self.has_timed_out = matches!(outcome, Err(Failure::NoReply(_)));
        optional(outcome)
    }

    /// How hard to ask for a value that changes.
    pub fn retry(&self) -> Retry {
        if self.has_answered { Retry::Persistent } else { Retry::Brief }
    }

    /// Whether the short tries got a damaged reply, which suggests that the board has the read.
    pub fn deserves_more<T>(&self, outcome: &Result<T, Failure>) -> bool {
        !self.has_answered && outcome.as_ref().is_err_and(Failure::is_damage)
    }

    /// As [`note`](Self::note), for a value that changes. Once a board has given it, a poll fails
    /// without it, so that no reading has a hole.
    pub fn note_changing(
        &mut self,
        outcome: Result<(), Failure>,
        lacking: &[u8],
    ) -> Result<(), Failure> {
        if self.has_answered && !is_lacking(&outcome, lacking) {
            self.polls_without = 0;
            // The board may have been changed for one that ignores the read.
            self.has_answered = outcome != Err(Failure::NoReply(Heard::Silence));
            return outcome;
        }
        self.has_answered = false;
        self.note(outcome, lacking)?;
        Ok(())
    }
}

fn is_lacking<T>(outcome: &Result<T, Failure>, lacking: &[u8]) -> bool {
    matches!(outcome, Err(Failure::Refused { code, .. }) if lacking.contains(code))
}
