//! The last answer to each command, from which a reading is made afresh.

use super::Answer;
use crate::{List, Reading};

/// Keeping answers rather than values lets an alarm go when its bit does.
#[derive(Clone, Debug, Default)]
pub(crate) struct Memory(List<Answer, 10>);

impl Memory {
    pub fn keep(&mut self, answers: impl IntoIterator<Item = Answer>) {
        for answer in answers {
            self.0.retain(|known| known.command != answer.command);
            // No dialect keeps more commands than the list holds.
            let _ = self.0.push(answer);
        }
    }

    /// Forgets all but the answers to these commands.
    pub fn keep_only(&mut self, commands: &[u8]) {
        self.0.retain(|answer| commands.contains(&answer.command));
    }

    pub fn get(&self, command: u8) -> Option<&Answer> {
        self.0.iter().find(|answer| answer.command == command)
    }

    /// Folds the answers to `commands` in that order; `None` if there are none.
    pub fn reading(
        &self,
        protocol: &'static str,
        commands: &[u8],
        fold: impl Fn(&Answer, &mut Reading),
    ) -> Option<Reading> {
        let mut reading = None;
        for answer in commands.iter().filter_map(|&command| self.get(command)) {
            let reading = reading.get_or_insert_with(|| Reading::of(protocol, None));
            fold(answer, reading);
            answer.sign(reading);
        }
        reading
    }
}
