//! Cells and probes whose sensing has failed. They are left out, and the rest of a reading stands.

use crate::{AlarmKind, CellSet, Cells, Decicelsius, Error, List, Millivolts, Reading, Value};

/// A thermistor's table ends at -40 or -50 °C, and an open probe reads as that end.
const OPEN_PROBE_LIMIT: Decicelsius = Decicelsius(-400);

impl Millivolts {
    /// No lithium cell, and no working front end that measures one, goes above this.
    #[doc(hidden)]
    pub const MAX_CELL: Self = Self(7000);
    /// From an empty LTO cell to an overcharged NMC one, with a margin.
    #[doc(hidden)]
    pub const WORKING_CELL: core::ops::RangeInclusive<Self> = Self(1000)..=Self(5000);

    /// False for what only a failed sense wire or front end gives for a cell.
    pub(crate) fn is_possible_cell(self) -> bool {
        self <= Self::MAX_CELL
    }
}

impl Cells {
    /// The cells of a reply, in mV. Some may be impossible, but only among a majority that work:
    /// otherwise the words are not cells at all.
    #[inline]
    pub(crate) fn from_raw(words: impl IntoIterator<Item = u16>) -> Result<Self, Error> {
        let cells = Self::collect(words.into_iter().map(|word| Millivolts(word.into())))?;
        if cells.iter().all(|cell| cell.is_possible_cell()) {
            return Ok(cells);
        }
        let working = cells.iter().filter(|cell| Millivolts::WORKING_CELL.contains(*cell)).count();
        if 2 * working < cells.len() {
            return Err(Error::Implausible("cell voltage"));
        }
        Ok(cells)
    }
}

impl Reading {
    /// A list cannot hold a gap, so with an impossible cell all of them go under `vendor`.
    pub(crate) fn set_impossible_cells(&mut self, cells: &Cells) {
        self.cells = None;
        self.cell_max = None;
        self.cell_min = None;
        let is_impossible = cells.iter().map(|cell| !cell.is_possible_cell());
        self.vendor.positions("impossible_cells", is_impossible);
        let words = cells.iter().map(|cell| u16::try_from(cell.0).unwrap_or(u16::MAX));
        let raw = List::<u8, 128>::first_of(words.flat_map(u16::to_be_bytes));
        self.vendor.bytes("cells_raw", &raw);
    }

    /// Undoes [`Self::set_impossible_cells`], for a host that folds into one reading.
    pub(crate) fn forget_impossible_cells(&mut self) {
        self.vendor.remove("impossible_cells");
        self.vendor.remove("cells_raw");
    }

    /// While the board reports a failed probe, the end of its range is no temperature. Call this
    /// when both the probes and the alarms are in the reading.
    pub(crate) fn leave_out_open_probes(&mut self) {
        let mut alarms = self.alarms.iter().flat_map(|alarms| alarms.iter());
        if !alarms.any(|alarm| alarm.kind == AlarmKind::TemperatureProbeFault) {
            return;
        }
        let is_connected = |probe: &Decicelsius| *probe > OPEN_PROBE_LIMIT;
        self.ambient_temperature = self.ambient_temperature.filter(is_connected);
        self.temperature_max = self.temperature_max.filter(is_connected);
        self.temperature_min = self.temperature_min.filter(is_connected);
        if let Some(probes) = &mut self.mosfet_temperatures {
            probes.retain(is_connected);
        }
        self.mosfet_temperatures.take_if(|probes| probes.is_empty());

        let Some(probes) = self.temperatures.clone() else { return };
        if probes.iter().all(is_connected) {
            return;
        }
        // The probes that were left out before get their places back, so that the numbers hold.
        let absent = match self.vendor.get("absent_probes") {
            Some(Value::Positions(absent)) => absent,
            _ => CellSet(0),
        };
        let mut remaining = probes.iter().copied();
        let mut numbered = List::<Decicelsius, 64>::new();
        for number in 1..=probes.len() + absent.numbers().count() {
            let probe = if absent.contains(number as u8) { None } else { remaining.next() };
            // There are at most 32 probes, so they fit.
            let _ = numbered.push(probe.filter(is_connected).unwrap_or(Decicelsius::ABSENT));
        }
        self.set_temperatures(&numbered);
    }
}
