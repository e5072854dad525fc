//! Which battery each pack is, and what happens when another one answers in its place.

mod file;
#[cfg(test)]
mod tests;

pub use file::accept_replacement;
pub(crate) use file::{Files, load, save, take_acceptance};

use crate::event::{Event, Kind, Severity};
use crate::site::{Site, Update};
use cellwire_io::Reading;
use cellwire_io::identity::{Identity, Recognition};

/// A board's first answers about itself may be lost, so it gets this many readings to give them.
const LEARNING_READINGS: u32 = 10;
/// A board that has withheld part of its identity in so many polls in a row does not have it.
const MAX_INCOMPLETE_READINGS: u32 = 3;
/// Overheard cells are all of the pack's if they add up to its voltage within this many mV.
const CELL_SUM_TOLERANCE: u32 = 1000;

/// The battery that a pack is, and the one that waits to be accepted in its place.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Batteries {
    /// `None` before the first reading.
    pub known: Option<Identity>,
    pub replacement: Option<Replacement>,
    /// Why it is not known which battery this is, although that was saved once.
    pub loss: Option<String>,
    /// Readings that may still give a nameless battery its name.
    learning_readings: u32,
    incomplete_readings: u32,
    /// True while the file lacks a change.
    pub is_unsaved: bool,
}

/// A battery that differs from the known one.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Replacement {
    pub identity: Identity,
    pub difference: String,
}

/// What is to be done with a reading.
#[derive(Debug, PartialEq)]
pub(crate) enum Verdict {
    /// It is the pack's.
    Own,
    /// It is the pack's, but its board counts fewer cells than it did.
    OwnWithoutCells,
    /// The board has not given this part of its identity, and has to be asked again.
    Unsure(&'static str),
    /// It is another battery's. `is_new` unless that battery gave the last reading too.
    Foreign { difference: String, is_new: bool },
}

impl Batteries {
    /// Judges a reading, and learns from it. A pack that `is_asked` tells all that it can of itself;
    /// one that is listened to tells what somebody else asks.
    pub fn judge(&mut self, reading: &Reading, is_asked: bool) -> Verdict {
        if !is_asked && has_only_some_cells(reading) {
            let mut without_cells = reading.clone();
            without_cells.cells = None;
            return self.judge(&without_cells, is_asked);
        }
        if let Some(loss) = self.loss.clone() {
            return self.reject(reading, loss);
        }
        let Some(known) = &mut self.known else {
            self.adopt(Identity::of(reading));
            return Verdict::Own;
        };
        let recognition = known.recognise(reading);
        let has_new_name = is_asked
            && self.learning_readings == 0
            && known.is_nameless()
            && !Identity::of(reading).is_nameless();
        match recognition {
            Recognition::Other(difference) => return self.reject(reading, difference),
            Recognition::Incomplete(what) if is_asked => {
                self.incomplete_readings = self.incomplete_readings.saturating_add(1);
                if self.incomplete_readings < MAX_INCOMPLETE_READINGS {
                    return Verdict::Unsure(what);
                }
                return self.reject(reading, format!("it does not give its {what}"));
            }
            _ if has_new_name => {
                return self.reject(reading, "it names itself, which this pack never did".into());
            }
            _ => {}
        }
        self.is_unsaved |= known.learn(reading);
        self.learning_readings = self.learning_readings.saturating_sub(1);
        self.incomplete_readings = 0;
        if recognition == Recognition::LacksCells {
            // The owner may have taken cells out, and can then accept the smaller battery.
            let counts = (Identity::of(reading).cells.unwrap_or(0), known.cells.unwrap_or(0));
            self.offer(reading, format!("its number of cells is {}, not {}", counts.0, counts.1));
            return Verdict::OwnWithoutCells;
        }
        self.withdraw_offer();
        Verdict::Own
    }

    /// Forgets the battery that waited to be accepted, as it no longer answers.
    pub fn withdraw_offer(&mut self) {
        self.is_unsaved |= self.replacement.take().is_some();
    }

    fn adopt(&mut self, identity: Identity) {
        *self = Self {
            known: Some(identity),
            learning_readings: LEARNING_READINGS,
            is_unsaved: true,
            ..Self::default()
        };
    }

    fn reject(&mut self, reading: &Reading, difference: String) -> Verdict {
        let is_new = self.offer(reading, difference.clone());
        Verdict::Foreign { difference, is_new }
    }

    /// True if the battery was not on offer already.
    fn offer(&mut self, reading: &Reading, difference: String) -> bool {
        if let Some(offered) = &mut self.replacement
            && matches!(
                offered.identity.recognise(reading),
                Recognition::Same | Recognition::Incomplete(_)
            )
        {
            self.is_unsaved |= offered.identity.learn(reading);
            return false;
        }
        self.replacement = Some(Replacement { identity: Identity::of(reading), difference });
        self.is_unsaved = true;
        true
    }
}

fn has_only_some_cells(reading: &Reading) -> bool {
    let Some(cells) = &reading.cells else { return false };
    let sum: i32 = cells.iter().map(|cell| cell.0).sum();
    reading.voltage.is_none_or(|pack| pack.0.abs_diff(sum) > CELL_SUM_TOLERANCE)
}

impl Site {
    /// Makes the battery that waits at `place` the pack's own. False if none waits.
    pub fn accept_replacement(&self, place: usize, source: &str) -> bool {
        let pack = &self.packs[place];
        let mut batteries = pack.batteries();
        let Some(Replacement { identity, .. }) = batteries.replacement.take() else { return false };
        let message = match &batteries.known {
            Some(known) => format!("{identity} was accepted from {source} in place of {known}"),
            None => format!("{identity} was accepted from {source}"),
        };
        batteries.adopt(identity);
        drop(batteries);
        self.report(Event::now(Some(&pack.config.id), Kind::Command, Severity::Info, message));
        self.announce(Update::Pack(place));
        true
    }
}
