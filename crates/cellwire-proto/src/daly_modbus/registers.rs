//! The registers that have been read, and the reading that they make.

use super::Dialect;
use super::dialect::d2;
use crate::cursor::words_be;
use crate::daly::Faults;
use crate::daly::values::{self, NO_CURRENT, temperature};
use crate::modbus::Reply;
use crate::{
    CellSet, Cells, Error, Extreme, List, MilliampHours, Milliamps, Millivolts, Reading, Text,
};
use core::ops::Range;

const PROBE_SLOTS: u16 = 8;
/// What a board gives for a register that it does not fill.
const UNFILLED: u16 = 0xFFFF;
/// How far the cells may be from the pack's voltage, which is sampled apart, in steps of 0.1 V.
const SUM_TOLERANCE_MILLIVOLTS: u32 = 500;

/// It ends where the passcode begins, and so cannot hold that.
#[derive(Clone, Debug)]
pub struct Registers {
    pub dialect: Dialect,
    words: [Option<u16>; d2::VERSIONS.end as usize],
}

impl Registers {
    pub fn new(dialect: Dialect) -> Self {
        Self { dialect, words: [None; _] }
    }

    pub fn write(&mut self, start: u16, data: &[u8]) {
        let slots = self.words.iter_mut().skip(start.into());
        slots.zip(words_be(data)).for_each(|(slot, word)| *slot = Some(word));
    }

    pub fn forget_all_but_identity(&mut self) {
        self.words[..d2::VERSIONS.start.into()].fill(None);
    }

    pub fn is_empty(&self) -> bool {
        self.words.iter().all(Option::is_none)
    }

    /// Whether a reply starts at register 0, by its content alone: only then do the cells add up to
    /// the pack's voltage.
    pub fn is_first_block(frame: &[u8]) -> bool {
        let (Some(dialect), Ok((_, Reply::Registers(data)))) =
            (Dialect::of(frame), Reply::parse(frame))
        else {
            return false;
        };
        let map = dialect.map();
        let word = |register: u16| words_be(data).nth(register.into());
        let (Some(count), Some(voltage @ 1..)) = (word(map.cell_count), word(map.voltage)) else {
            return false;
        };
        let sum: u32 = words_be(data).take(count.into()).map(u32::from).sum();
        (1..=map.cell_slots).contains(&count)
            && sum > SUM_TOLERANCE_MILLIVOLTS
            && sum.abs_diff(u32::from(voltage) * 100) <= SUM_TOLERANCE_MILLIVOLTS
    }

    fn raw(&self, register: u16) -> Option<u16> {
        *self.words.get(usize::from(register))?
    }

    fn get(&self, register: u16) -> Option<u16> {
        self.raw(register).filter(|word| *word != UNFILLED)
    }

    /// The bytes of these registers, if all have been read.
    fn bytes(&self, registers: Range<u16>) -> Option<List<u8, 96>> {
        let mut bytes = List::new();
        for register in registers {
            bytes.extend(&self.raw(register)?.to_be_bytes()).ok()?;
        }
        Some(bytes)
    }

    fn switch(&self, register: u16) -> Option<bool> {
        self.get(register).filter(|word| *word <= 1).map(|word| word == 1)
    }

    fn cell(&self, register: Option<u16>) -> Option<Millivolts> {
        Millivolts::of_cell(self.get(register?)?).ok()
    }

    pub fn fold(&self, reading: &mut Reading) -> Result<(), Error> {
        reading.vendor.name("dialect", self.dialect.name());
        self.fold_totals(reading)?;
        self.fold_cells(reading)?;
        self.fold_temperatures(reading);
        self.fold_balancing(reading);
        match self.dialect {
            Dialect::D2 => self.fold_d2(reading),
            Dialect::X81 => {
                let faults = self.dialect.map().faults;
                // Their layout is not known, so there is no telling whether there is an alarm.
                reading
                    .vendor
                    .bytes("faults_raw", &self.bytes(faults..faults + 2).unwrap_or_default());
            }
        }
        Ok(())
    }

    fn fold_totals(&self, reading: &mut Reading) -> Result<(), Error> {
        let map = self.dialect.map();
        reading.voltage = self.get(map.voltage).map(|raw| Millivolts(i32::from(raw) * 100));
        reading.current = self.get(map.current).map(values::current_above_offset).transpose()?;
        reading.soc = self.get(map.soc).map(values::soc).transpose()?;
        reading.remaining = self.get(map.remaining).map(capacity);
        reading.cycles = self.get(map.cycles).map(u32::from);
        reading.charge_fet = self.switch(map.charge_fet);
        reading.discharge_fet = self.switch(map.discharge_fet);
        if let Some(state) = self.get(map.state) {
            values::report_state(state, reading);
        }
        if let Some(power) = self.get(map.power) {
            reading.vendor.number("unsigned_power_w", power);
        }
        Ok(())
    }

    fn fold_cells(&self, reading: &mut Reading) -> Result<(), Error> {
        let map = self.dialect.map();
        let unnumbered = |voltage| Extreme { voltage, number: None };
        reading.cell_max = self.cell(Some(map.cell_max)).map(unnumbered);
        reading.cell_min = self.cell(map.cell_min).map(unnumbered);
        for (key, register) in
            [("cell_mean_v", Some(map.cell_mean)), ("cell_spread_v", map.cell_spread)]
        {
            if let Some(voltage) = self.cell(register) {
                reading.vendor.number(key, voltage);
            }
        }
        let Some(count) = self.get(map.cell_count) else { return Ok(()) };
        if !(1..=map.cell_slots).contains(&count) {
            return Err(Error::Implausible("number of cells"));
        }
        reading.vendor.number("cell_count", count);
        if let Some(bytes) = self.bytes(0..count) {
            reading.set_cells(&Cells::from_raw(words_be(&bytes))?);
        }
        Ok(())
    }

    fn fold_temperatures(&self, reading: &mut Reading) {
        let map = self.dialect.map();
        let probe = |register| self.get(register).and_then(temperature);
        reading.temperature_max = probe(map.temperature_max);
        reading.temperature_min = probe(map.temperature_min);
        reading.mosfet_temperatures = probe(map.mosfet_temperature).map(|it| List::first_of([it]));
        if let Some(board) = probe(map.board_temperature) {
            reading.vendor.number("board_temperature_c", board);
        }
        let Some(count) = self.get(map.probe_count) else { return };
        if count > PROBE_SLOTS {
            return reading.vendor.number("probe_count_raw", count);
        }
        reading.vendor.number("probe_count", count);
        if let Some(bytes) =
            self.bytes(map.temperatures..map.temperatures + count).filter(|_| count > 0)
        {
            values::report_probes(words_be(&bytes), reading);
        }
    }

    fn fold_balancing(&self, reading: &mut Reading) {
        let map = self.dialect.map();
        match (self.get(map.balancer), self.dialect) {
            (Some(state), Dialect::D2) => reading.vendor.bool("is_balancing", state != 0),
            // A board has been seen with 7 here while it balanced no cell.
            (Some(state), Dialect::X81) => reading.vendor.number("balancer_raw", state),
            (None, _) => {}
        }
        // A board without an active balancer leaves 0 here, which would be -30 A.
        if let Some(raw) = self.get(map.balance_current).filter(|raw| *raw != 0) {
            reading.vendor.number("balance_current_a", Milliamps(i32::from(raw) - NO_CURRENT));
        }
        let words = map.balancing..map.balancing + map.cell_slots / 16;
        let Some(bytes) = self.bytes(words) else { return };
        let bits =
            words_be(&bytes).enumerate().map(|(at, word)| u64::from(word) << (16 * at)).sum();
        let cells = self.get(map.cell_count).unwrap_or(0).min(map.cell_slots);
        let is_unfilled = bytes.iter().all(|byte| *byte == 0xFF);
        if bits >> cells == 0 && !is_unfilled {
            reading.balancing = Some(CellSet(bits));
        } else {
            reading.vendor.bytes("balancing_raw", &bytes);
        }
    }

    fn fold_d2(&self, reading: &mut Reading) {
        let first = self.dialect.map().faults;
        if let Some(bytes) = self.bytes(first..first + 4) {
            // Each register has the earlier of its two bytes in its low half.
            Faults(core::array::from_fn(|at| bytes[at ^ 1])).report(reading);
        }
        reading.design = self.get(d2::RATED_CAPACITY).map(capacity);
        for (key, register) in
            [("charge_switch", d2::CHARGE_SWITCH), ("discharge_switch", d2::DISCHARGE_SWITCH)]
        {
            self.switch(register).into_iter().for_each(|is_on| reading.vendor.bool(key, is_on));
        }
        if let Some(bytes) = self.bytes(d2::VERSIONS) {
            let (firmware, hardware) = bytes.split_at(bytes.len() / 2);
            reading.info.firmware = Text::from_padded(firmware);
            reading.info.hardware = Text::from_padded(hardware);
        }
    }
}

fn capacity(raw: u16) -> MilliampHours {
    MilliampHours(i32::from(raw) * 100)
}
