//! From whichever registers are known to a reading.

use super::register::*;
use super::{Register, Registers, flags};
use crate::{Cells, Extreme, Flags, List, Millivolts, Reading, Temperatures, Text};

/// How far the cells may be from register 0x04, which is not sampled at the same moment.
const SUM_TOLERANCE: u32 = 500;

const CELL_KEYS: [&str; 16] = [
    "cell_1_v",
    "cell_2_v",
    "cell_3_v",
    "cell_4_v",
    "cell_5_v",
    "cell_6_v",
    "cell_7_v",
    "cell_8_v",
    "cell_9_v",
    "cell_10_v",
    "cell_11_v",
    "cell_12_v",
    "cell_13_v",
    "cell_14_v",
    "cell_15_v",
    "cell_16_v",
];
const PROBE_KEYS: [&str; 6] = [
    "temperature_1_c",
    "temperature_2_c",
    "temperature_3_c",
    "temperature_4_c",
    "temperature_5_c",
    "temperature_6_c",
];

impl Registers {
    pub(super) fn fold(&self, reading: &mut Reading) {
        reading.voltage = self.get(CELL_SUM);
        reading.current = self.get(CURRENT);
        reading.remaining = self.get(REMAINING);
        reading.full = self.get(FULL);
        reading.soc = self.get_or_keep_raw(SOC, "soc_raw", reading);
        reading.soh = self.get_or_keep_raw(SOH, "soh_raw", reading);
        reading.cycles = self.get(CYCLES).map(u32::from);
        if let Some(voltage) = self.get(PACK_VOLTAGE) {
            reading.vendor.number("pack_voltage_v", voltage);
        }
        self.fold_cells(reading);
        self.fold_temperatures(reading);
        self.fold_state(reading);
        self.fold_identity(reading);
    }

    /// Whether a register holds what the document does not allow there.
    pub(super) fn has_foreign_values(&self) -> bool {
        let is_undecodable =
            |register: Register<_>| self.raw(register).is_some() && self.get(register).is_none();
        let mut cells = CELLS.into_iter().chain([CELL_MAX, CELL_MIN]);
        let has_bad_cell = cells.any(is_undecodable);
        let has_bad_share =
            [SOC, SOH].into_iter().any(|it| self.raw(it).is_some() && self.get(it).is_none());
        // Other probes may be unfitted, but a pack has a first one.
        let has_bad_probe = [TEMPERATURE_MAX, TEMPERATURE_MIN, TEMPERATURES[0]]
            .into_iter()
            .any(|probe| self.get(probe).is_some_and(|temperature| !temperature.is_possible()));
        let is_clock_set = self.raw(CLOCK).is_some_and(|raw| raw.iter().any(|&byte| byte != 0));
        has_bad_cell
            || has_bad_share
            || has_bad_probe
            || is_clock_set && self.get(CLOCK).is_none()
            || self.get(FETS).is_some_and(|fets| fets >> flags::FETS.len() != 0)
    }

    fn get_or_keep_raw<T: Copy, const BYTES: usize>(
        &self,
        register: Register<T, BYTES>,
        key: &'static str,
        reading: &mut Reading,
    ) -> Option<T> {
        let value = self.get(register);
        if let (None, Some(raw)) = (value, self.raw(register)) {
            reading.vendor.bytes(key, raw);
        }
        value
    }

    fn fold_cells(&self, reading: &mut Reading) {
        let mut cells: Cells = List::first_of(CELLS.iter().map_while(|&slot| self.get(slot)));
        let sum: i32 = cells.iter().map(|cell| cell.0).sum();
        let adds_up =
            self.get(CELL_SUM).is_some_and(|total| total.0.abs_diff(sum) <= SUM_TOLERANCE);
        // The cells before an impossible one must not pass for the whole pack.
        let impossible = CELLS.get(cells.len()).and_then(|&slot| self.raw(slot));
        if let Some(raw) = impossible.filter(|_| !adds_up) {
            reading.vendor.bytes("impossible_cell_raw", raw);
            cells.truncate(0);
        }
        // A list cannot hold a gap, so the cells after one go by their numbers.
        for (&slot, key) in CELLS.iter().zip(CELL_KEYS).skip(cells.len()) {
            self.get(slot).into_iter().for_each(|voltage| reading.vendor.number(key, voltage));
        }
        if adds_up {
            cells.truncate(
                cells.iter().rposition(|&cell| cell != Millivolts(0)).map_or(0, |last| last + 1),
            );
        }
        if !cells.is_empty() {
            reading.set_cells(&cells);
            if !adds_up && cells.len() < CELLS.len() {
                (reading.cell_max, reading.cell_min) = (None, None);
            }
        }
        let extreme = |register| self.get(register).map(|voltage| Extreme::among(voltage, &cells));
        reading.cell_max = extreme(CELL_MAX).or(reading.cell_max);
        reading.cell_min = extreme(CELL_MIN).or(reading.cell_min);
    }

    fn fold_temperatures(&self, reading: &mut Reading) {
        let probes: Temperatures =
            List::first_of(TEMPERATURES.iter().map_while(|&probe| self.get(probe)));
        let believed =
            |register| self.get(register).filter(|it: &crate::Decicelsius| it.is_possible());
        for (&probe, key) in TEMPERATURES.iter().zip(PROBE_KEYS).skip(probes.len()) {
            believed(probe)
                .into_iter()
                .for_each(|temperature| reading.vendor.number(key, temperature));
        }
        if !probes.is_empty() {
            reading.set_temperatures(&probes);
        }
        reading.temperature_max = believed(TEMPERATURE_MAX).or(reading.temperature_max);
        reading.temperature_min = believed(TEMPERATURE_MIN).or(reading.temperature_min);
    }

    fn fold_state(&self, reading: &mut Reading) {
        if let Some(fets) = self.get(FETS) {
            reading.discharge_fet = Some(fets & 1 != 0);
            reading.charge_fet = Some(fets & 2 != 0);
            reading.vendor.flags("mosfet_status", Flags::new(fets, flags::FETS));
        }
        let words = [CHARGE_PROTECTIONS, DISCHARGE_PROTECTIONS, [CHARGE_ALARMS, DISCHARGE_ALARMS]];
        for word in words.as_flattened() {
            if let Some(bits) = self.get(word.register()) {
                Flags::new(bits, word.table).report(word.key, reading);
            }
        }
        if let Some(clock) = self.get_or_keep_raw(CLOCK, "clock_raw", reading) {
            reading.vendor.time("clock", clock);
        }
        if let Some([mode, number]) = self.get(PARALLEL) {
            match parallel_mode(mode) {
                Some(name) => reading.vendor.name("parallel_mode", name),
                None => reading.vendor.number("parallel_mode_raw", mode),
            }
            reading.vendor.number("parallel_number", number);
        }
        for (control, key) in CONTROLS.into_iter().zip(["control_1", "control_2", "control_3"]) {
            self.get(control).into_iter().for_each(|word| reading.vendor.number(key, word));
        }
    }

    fn fold_identity(&self, reading: &mut Reading) {
        let info = &mut reading.info;
        info.manufacturer = self.raw(MANUFACTURER).and_then(Text::from_padded);
        info.serial = self.raw(SERIAL).and_then(Text::from_padded);
        info.firmware = self.raw(FIRMWARE).and_then(version_text);
        info.hardware = self.raw(HARDWARE).and_then(version_text);
        let date = self.raw(MANUFACTURE_DATE).and_then(Text::from_padded);
        let week = self.raw(MANUFACTURE_WEEK).and_then(Text::from_padded);
        let number = |text: &Option<Text>| text.as_ref()?.parse::<u8>().ok();
        if let (Some(year), Some(week @ 1..=53)) = (number(&date), number(&week)) {
            info.manufactured = Text::format(format_args!("20{year:02}-W{week:02}"));
        }

        let barcode = self.raw(BARCODE).or(self.read(BARCODE.address(), SHORT_BARCODE));
        let vendor = &mut reading.vendor;
        vendor.text("barcode", barcode.and_then(Text::from_padded).as_ref());
        vendor.text("manufacture_date", date.as_ref());
        vendor.text("manufacture_week", week.as_ref());
        vendor.text("sub_firmware", self.raw(SUB_FIRMWARE).and_then(version_text).as_ref());
    }
}

/// The barcode's registers on a board that follows the document's "10 bytes".
pub const SHORT_BARCODE: u16 = 5;

fn parallel_mode(mode: u8) -> Option<&'static str> {
    let names = [
        "idle",
        "waiting",
        "charge_initialising",
        "charge_waiting",
        "parallel_complete",
        "precharge",
        "error",
        "error",
    ];
    names.get(usize::from(mode)).copied()
}

/// Pairs of a character and a number: `56 01 2E 0A` is `V01.0A`.
fn version_text(bytes: &[u8]) -> Option<Text> {
    let mut ascii = List::<u8, 6>::new();
    for &[character, number] in bytes.as_chunks().0 {
        if character.is_ascii_graphic() {
            ascii.push(character).ok()?;
        }
        ascii.extend(Text::format(format_args!("{number:02X}"))?.as_bytes()).ok()?;
    }
    Text::from_padded(&ascii).filter(|_| bytes.iter().any(|&byte| byte != 0))
}
