//! Status words, and the tables that name their bits.

use crate::{AlarmKind, Reading, Severity};

/// One bit of a status word.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Flag {
    bit: u8,
    name: &'static str,
    alarm: Option<(AlarmKind, Severity)>,
}

impl Flag {
    /// A bit that reports a state and is no alarm.
    pub const fn state(bit: u8, name: &'static str) -> Self {
        Self { bit, name, alarm: None }
    }

    pub const fn notice(bit: u8, name: &'static str, kind: AlarmKind) -> Self {
        Self { bit, name, alarm: Some((kind, Severity::Notice)) }
    }

    pub const fn warning(bit: u8, name: &'static str, kind: AlarmKind) -> Self {
        Self { bit, name, alarm: Some((kind, Severity::Warning)) }
    }

    pub const fn critical(bit: u8, name: &'static str, kind: AlarmKind) -> Self {
        Self { bit, name, alarm: Some((kind, Severity::Critical)) }
    }
}

/// A status word together with the vendor's names for its bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Flags {
    bits: u32,
    table: &'static [Flag],
}

impl Flags {
    pub(crate) fn new(bits: impl Into<u32>, table: &'static [Flag]) -> Self {
        Self { bits: bits.into(), table }
    }

    /// The whole word.
    pub fn bits(self) -> u32 {
        self.bits
    }

    /// The bits that are set, lowest first, each with its name if it has one.
    pub fn iter(self) -> impl Iterator<Item = (u8, Option<&'static str>)> {
        let name = move |bit| self.table.iter().find(|flag| flag.bit == bit).map(|flag| flag.name);
        (0..32).filter(move |bit| self.bits >> bit & 1 == 1).map(move |bit| (bit, name(bit)))
    }

    /// The alarms of the bits that are set, each with the bit's name.
    pub(crate) fn alarms(self) -> impl Iterator<Item = (AlarmKind, Severity, &'static str)> {
        let set = self.table.iter().filter(move |flag| self.bits >> flag.bit & 1 == 1);
        set.filter_map(|flag| flag.alarm.map(|(kind, severity)| (kind, severity, flag.name)))
    }

    /// Raises the word's alarms, and keeps the word under `key` in the vendor's fields.
    pub(crate) fn report(self, key: &'static str, reading: &mut Reading) {
        let alarms = reading.alarms.get_or_insert_default();
        self.alarms().for_each(|(kind, severity, name)| alarms.raise(kind, severity, name));
        reading.vendor.flags(key, self);
    }

    /// The lowest bit of `table` that raises this alarm, as a mask, or 0 if none does.
    pub(crate) fn mask(table: &[Flag], kind: AlarmKind, severity: Severity) -> u32 {
        let flag = table.iter().find(|flag| flag.alarm == Some((kind, severity)));
        flag.map_or(0, |flag| 1 << flag.bit)
    }
}
