//! Following a pack whose replies can each be read on their own.

use super::{Dialect, MEASUREMENTS, Memory, Station};
use crate::host::{Failure, Port, Record};
use crate::optional_read::OptionalRead;
use crate::{Error, Reading};

/// How a dialect's answers make a reading.
#[derive(Debug)]
pub(crate) struct Recipe {
    pub dialect: &'static Dialect,
    /// The commands whose answers are folded, in this order.
    pub kept: &'static [u8],
    /// Those of them that are asked only until they are answered: two at most.
    pub identity: &'static [u8],
    pub fold: fn(command: u8, data: &[u8], &mut Reading) -> Result<(), Error>,
}

#[derive(Clone, Debug)]
pub(crate) struct Follower {
    recipe: &'static Recipe,
    pub station: Station,
    memory: Memory,
    identity_reads: [OptionalRead; 2],
}

impl Follower {
    pub fn new(recipe: &'static Recipe, address: u8) -> Self {
        let station = Station::new(recipe.dialect, address);
        Self { recipe, station, memory: Memory::default(), identity_reads: Default::default() }
    }

    pub fn forget_identity(&mut self) {
        self.station.forget_own_address();
        self.memory = Memory::default();
        self.identity_reads = Default::default();
    }

    pub fn observe(
        &mut self,
        frame: &[u8],
        pending: Option<&[u8]>,
        record: &mut Record,
    ) -> Result<(), Error> {
        let Recipe { kept, fold, .. } = self.recipe;
        if let Some(answer) = self.station.observe(frame, pending, record)? {
            fold(answer.command, &answer.data, &mut record.values)?;
            self.memory.keep(kept.contains(&answer.command).then_some(answer));
        }
        Ok(())
    }

    pub fn reading(&self) -> Option<Reading> {
        let Recipe { dialect, kept, fold, .. } = self.recipe;
        let mut reading = self.memory.reading(dialect.family.name(), kept, |answer, reading| {
            // Only the measurements must fit, and those that do not are never kept.
            let _ = fold(answer.command, &answer.data, reading);
        })?;
        reading.leave_out_open_probes();
        Some(reading)
    }

    pub async fn poll(&mut self, port: &mut impl Port) -> Result<Reading, Failure> {
        self.memory.keep_only(self.recipe.identity);
        let (measurements, status) = self.station.poll(port).await?;
        (self.recipe.fold)(MEASUREMENTS, &measurements.data, &mut Reading::default())?;
        self.memory.keep([measurements].into_iter().chain(status));
        let mut may_get_late_text = false;
        for (&command, read) in self.recipe.identity.iter().zip(&mut self.identity_reads) {
            if may_get_late_text && !read.has_answered {
                self.station.let_late_replies_pass(port).await?;
            }
            let answer = self.station.ask_once(port, command, &[], read).await?;
            may_get_late_text = read.has_timed_out;
            let Some(answer) = answer else { continue };
            // Pace's texts look alike, so the same one twice is a second answer to the first question.
            let mut known = self.recipe.identity.iter().filter(|&&other| other != command);
            if known.any(|&other| self.memory.get(other).is_some_and(|it| it.data == answer.data)) {
                read.has_answered = false;
            } else {
                self.memory.keep([answer]);
            }
        }
        Ok(self.reading().ok_or(Error::Unexpected)?)
    }

    /// Keeps the answer to a command that not every board has.
    pub async fn ask_extra(&mut self, port: &mut impl Port, command: u8) -> Result<(), Failure> {
        self.memory
            .keep(self.station.ask_once(port, command, &[], &mut OptionalRead::default()).await?);
        Ok(())
    }
}
