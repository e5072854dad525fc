//! Reads that only some boards answer.

/// So many polls in a row must go without an answer before a board is taken to lack a read.
const PATIENCE: u8 = 2;

/// Whether a board has a read. Asking one that lacks it costs a time-out in every poll.
#[derive(Clone, Copy, Debug, Default)]
pub struct Extra {
    has_been_answered: bool,
    misses: u8,
}

impl Extra {
    pub fn is_worth_asking(self) -> bool {
        self.has_been_answered || self.misses < PATIENCE
    }

    pub fn note(&mut self, is_answered: bool) {
        self.has_been_answered |= is_answered;
        self.misses = self.misses.saturating_add((!is_answered).into());
    }
}
