//! From registers to a reading.

use super::Registers;
use super::flags::{CHARGING, DISCHARGING};
use super::image::WORDS;
use super::register::*;
use crate::{
    Cells, Centipercent, Decicelsius, Error, Flags, List, MilliampHours, Milliamps, Millivolts,
    Reading,
};

const SLOTS: u16 = 16;
const NO_CURRENT: i32 = 10_000;
const ZERO_CELSIUS: i32 = 400;
/// As whole degrees no probe reads more, and in the document's scale less is below -25 °C.
const LEAST_PLAIN_PROBE: i16 = 150;
const NO_PROBE: Decicelsius = Decicelsius(i32::MIN);

type Slots = List<Option<u16>, { SLOTS as usize }>;

/// How the probes are scaled, which is all that tells a Shoto from a Narada.
#[derive(Clone, Copy, PartialEq)]
enum Scale {
    Document,
    WholeDegrees,
    Unknown,
}

fn celsius(raw: u16) -> Decicelsius {
    Decicelsius(i32::from(raw) - ZERO_CELSIUS)
}

fn whole_degrees(raw: u16) -> Decicelsius {
    Decicelsius(i32::from(raw.cast_signed()) * 10)
}

impl Registers {
    pub(super) fn fold(&self, reading: &mut Reading) -> Result<(), Error> {
        let scaled = |register, step| self.get(register).map(|raw| i32::from(raw) * step);
        let share = |register, field| match scaled(register, 1) {
            Some(10_001..) => Err(Error::Implausible(field)),
            share => Ok(share.map(Centipercent)),
        };
        let temperature = |register| self.get(register).map(celsius).filter(|it| it.is_possible());
        reading.voltage = scaled(VOLTAGE, 10).map(Millivolts);
        reading.remaining = scaled(REMAINING, 100).map(MilliampHours);
        reading.full = scaled(FULL, 100).map(MilliampHours);
        reading.soc = share(SOC, "state of charge")?;
        reading.soh = share(SOH, "state of health")?;
        reading.cycles = self.get(CYCLES).map(Into::into);
        reading.ambient_temperature = temperature(AMBIENT_TEMPERATURE);

        let cells = self.counted(CELLS, "cell count")?;
        if !cells.is_empty() && !cells.contains(&None) {
            reading.set_cells(&Cells::from_raw(cells.iter().flatten().copied())?);
        }
        let scale = self.fold_probes(temperature(TEMPERATURE_MEAN), reading);
        self.fold_current(scale, reading);
        for (register, key, table) in WORDS {
            match self.get(register).map(|bits| Flags::new(bits, table)) {
                // Alone, it would pass for a pack without warnings and protections.
                Some(flags) if register == STATUS && flags.alarms().next().is_none() => {
                    reading.vendor.flags(key, flags)
                }
                Some(flags) => flags.report(key, reading),
                None => {}
            }
        }
        reading.leave_out_open_probes();
        for (key, value) in [
            ("temperature_mean_c", temperature(TEMPERATURE_MEAN).map(Decicelsius::decimal)),
            ("board_temperature_c", temperature(BOARD_TEMPERATURE).map(Decicelsius::decimal)),
            ("discharged_ah", scaled(DISCHARGED, 10).map(Into::into)),
            ("time_to_full_min", self.get(TIME_TO_FULL).map(Into::into)),
            ("time_to_empty_min", self.get(TIME_TO_EMPTY).map(Into::into)),
            ("cell_undervoltage_raw", self.get(CELL_UNDERVOLTAGE).map(Into::into)),
        ] {
            value.into_iter().for_each(|value| reading.vendor.number(key, value));
        }
        Ok(())
    }

    /// As many of the registers after `count` as it says.
    fn counted(&self, count: u16, field: &'static str) -> Result<Slots, Error> {
        match self.get(count).unwrap_or(0) {
            used @ ..=SLOTS => List::collect((1..=used).map(|slot| self.get(count + slot))),
            _ => Err(Error::Implausible(field)),
        }
    }

    /// The mean has the document's scale on every make, and so shows that of the probes.
    fn fold_probes(&self, mean: Option<Decicelsius>, reading: &mut Reading) -> Scale {
        let Ok(probes) = self.counted(TEMPERATURES, "probe count") else {
            reading.vendor.number("probe_count_raw", self.get(TEMPERATURES).unwrap_or(0));
            return Scale::Unknown;
        };
        let Some(&warmest) = probes.iter().flatten().max_by_key(|raw| raw.cast_signed()) else {
            return Scale::Document;
        };
        let is_nearer = |Decicelsius(mean)| {
            whole_degrees(warmest).0.abs_diff(mean) < celsius(warmest).0.abs_diff(mean)
        };
        let scale = match mean.map(is_nearer) {
            _ if warmest.cast_signed() >= LEAST_PLAIN_PROBE => Scale::Document,
            Some(true) => Scale::WholeDegrees,
            Some(false) => Scale::Document,
            None => Scale::Unknown,
        };
        if scale == Scale::Unknown {
            let raw = self.read(TEMPERATURES + 1, probes.len() as u16);
            reading.vendor.bytes("probes_raw", &raw.unwrap_or_default());
        } else {
            let convert = if scale == Scale::Document { celsius } else { whole_degrees };
            let probes = probes.iter().map(|raw| raw.map_or(NO_PROBE, convert));
            reading.set_temperatures(&List::<_, { SLOTS as usize }>::first_of(probes));
        }
        scale
    }

    /// Shoto is said to count the other way round, so there the status gives the direction.
    fn fold_current(&self, scale: Scale, reading: &mut Reading) {
        let Some(raw) = self.get(CURRENT) else { return };
        let current = (i32::from(raw) - NO_CURRENT) * 100;
        let is_set = |bit: u8| self.get(STATUS).is_some_and(|status| status >> bit & 1 == 1);
        reading.current = match (is_set(CHARGING), is_set(DISCHARGING)) {
            _ if scale == Scale::Document || current == 0 => Some(Milliamps(current)),
            (true, false) => Some(Milliamps(current.abs())),
            (false, true) => Some(Milliamps(-current.abs())),
            _ => None,
        };
        if scale != Scale::Document {
            reading.vendor.number("current_raw", raw);
        }
    }
}
