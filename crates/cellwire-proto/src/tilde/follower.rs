//! Following a pack whose replies can each be read on their own.

use super::{Dialect, MEASUREMENTS, Memory, Station};
use crate::host::{Failure, Port, Record};
use crate::{Error, Reading};

/// How a dialect's answers make a reading.
#[derive(Debug)]
pub(crate) struct Recipe {
    pub dialect: &'static Dialect,
    /// The commands whose answers are folded, in this order.
    pub kept: &'static [u8],
    /// The one of them that is asked only once.
    pub identity: u8,
    pub fold: fn(command: u8, data: &[u8], &mut Reading) -> Result<(), Error>,
}

#[derive(Clone, Debug)]
pub(crate) struct Follower {
    recipe: &'static Recipe,
    pub station: Station,
    memory: Memory,
    has_asked_identity: bool,
}

impl Follower {
    pub fn new(recipe: &'static Recipe, address: u8) -> Self {
        let station = Station::new(recipe.dialect, address);
        Self { recipe, station, memory: Memory::default(), has_asked_identity: false }
    }

    pub fn observe(
        &mut self,
        frame: &[u8],
        pending: Option<&[u8]>,
        record: &mut Record,
    ) -> Result<(), Error> {
        let Recipe { dialect, kept, fold, .. } = self.recipe;
        if let Some(answer) = dialect.observe(frame, pending, self.station.address, record)? {
            fold(answer.command, &answer.data, &mut record.values)?;
            self.memory.keep(kept.contains(&answer.command).then_some(answer));
        }
        Ok(())
    }

    pub fn reading(&self) -> Option<Reading> {
        let Recipe { dialect, kept, fold, .. } = self.recipe;
        self.memory.reading(dialect.family.name(), kept, |answer, reading| {
            // Only the measurements must fit, and those that do not are never kept.
            let _ = fold(answer.command, &answer.data, reading);
        })
    }

    pub async fn poll(&mut self, port: &mut impl Port) -> Result<Reading, Failure> {
        self.memory.keep_only(&[self.recipe.identity]);
        let (measurements, status) = self.station.poll(port).await?;
        (self.recipe.fold)(MEASUREMENTS, &measurements.data, &mut Reading::default())?;
        self.memory.keep([measurements].into_iter().chain(status));
        if !self.has_asked_identity {
            self.ask_extra(port, self.recipe.identity).await?;
            self.has_asked_identity = true;
        }
        Ok(self.reading().ok_or(Error::Unexpected)?)
    }

    /// Keeps the answer to a command that not every board has.
    pub async fn ask_extra(&mut self, port: &mut impl Port, command: u8) -> Result<(), Failure> {
        self.memory.keep(self.station.ask_extra(port, command, &[]).await?);
        Ok(())
    }
}
