//! An image of the register map.

use super::flags;
use super::register::{CELL_UNDERVOLTAGE, PROTECTIONS, STATUS, VOLTAGE, WARNINGS};
use crate::{AlarmKind, Flags, Frame, Severity};

/// How many registers the map has.
pub const COUNT: u16 = CELL_UNDERVOLTAGE + 1 - VOLTAGE;
const NO_VALUE: u16 = 0xFFFF;

/// An image of the map. A register that has not been written holds 0xFFFF, which means no value.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Registers([u16; COUNT as usize]);

impl Default for Registers {
    fn default() -> Self {
        Self([NO_VALUE; COUNT as usize])
    }
}

impl Registers {
    /// The word in a register, if it has a value.
    pub fn get(&self, register: u16) -> Option<u16> {
        let word = self.0.get(usize::from(register.checked_sub(VOLTAGE)?));
        word.copied().filter(|&word| word != NO_VALUE)
    }

    /// The data of the reply to a read; `None` if it leaves the map.
    pub fn read(&self, start: u16, count: u16) -> Option<Frame> {
        let words = self.0.get(start.checked_sub(VOLTAGE)?.into()..)?.get(..count.into())?;
        Frame::collect(words.iter().flat_map(|word| word.to_be_bytes())).ok()
    }

    /// Stores words from `start` on, and drops those outside the map.
    pub fn write(&mut self, start: u16, words: impl IntoIterator<Item = u16>) {
        let slots = self.0.iter_mut().skip(start.saturating_sub(VOLTAGE).into());
        let words = words.into_iter().skip(VOLTAGE.saturating_sub(start).into());
        slots.zip(words).for_each(|(slot, word)| *slot = word);
    }

    /// Sets the bit of an alarm, unless the map has none of this kind and severity.
    pub fn raise(&mut self, kind: AlarmKind, severity: Severity) {
        for (register, _, table) in WORDS {
            let mask = Flags::mask(table, kind, severity) as u16;
            self.write(register, [self.get(register).unwrap_or(0) | mask]);
        }
    }
}

/// The registers of flags, with their keys.
pub const WORDS: [(u16, &str, &[crate::flags::Flag]); 3] = [
    (WARNINGS, "warnings", flags::WARNINGS),
    (PROTECTIONS, "protections", flags::PROTECTIONS),
    (STATUS, "status", flags::STATUS),
];
