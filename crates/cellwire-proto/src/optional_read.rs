//! Reads that only some boards answer, and when to ask for them again.

use crate::host::{Failure, optional};

/// A read is tried in each of the first polls, since a reply is often lost just after a start.
const EAGER_POLLS: u32 = 3;
/// Asking a board that ignores the read costs a time-out, so in the end only one poll in this many
/// does.
const SLOWEST_PERIOD: u32 = 32;

/// What is known about a read that a board may lack. Silence, damage and most refusals can pass,
/// so the read is tried again, less and less often.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct OptionalRead {
    pub has_answered: bool,
    /// True once the board has said that it does not have the read.
    is_lacking: bool,
    polls_without: u32,
}

impl OptionalRead {
    /// Whether this poll is to ask for a value that changes. Call it once a poll.
    pub fn is_due(&mut self) -> bool {
        self.has_answered || self.is_wanted()
    }

    /// Whether this poll is to ask for a value that is read only once. Call it once a poll.
    pub fn is_wanted(&mut self) -> bool {
        if self.has_answered || self.is_lacking {
            return false;
        }
        self.polls_without = self.polls_without.wrapping_add(1);
        let polls = self.polls_without;
        polls <= EAGER_POLLS || matches!(polls, 8 | 16) || polls.is_multiple_of(SLOWEST_PERIOD)
    }

    /// Notes the outcome of asking, and fails only if the line did. `lacking` has the codes with
    /// which a board says that it does not have the read.
    pub fn note<T>(
        &mut self,
        outcome: Result<T, Failure>,
        lacking: &[u8],
    ) -> Result<Option<T>, Failure> {
        match outcome {
            Ok(_) => self.has_answered = true,
            Err(Failure::Refused { code, .. }) => self.is_lacking = lacking.contains(&code),
            Err(_) => {}
        }
        optional(outcome)
    }
}
