//! What the first module tells an inverter about the whole system.

use super::flags;
use crate::cursor::Cursor;
use crate::tilde::{Word, possible, put_words};
use crate::{
    AlarmKind, Centipercent, Decicelsius, Decimal, Error, Extreme, Flags, Frame, Milliamps,
    Millivolts, Reading, Severity,
};

/// What stands in a word that a system does not fill.
const UNUSED: u16 = 0xFFFF;

/// The totals, means and extremes of a system.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Summary {
    /// The mean of the modules' voltages.
    pub voltage: Millivolts,
    /// The total current, positive while charging. Sources say 10 mA a step, and 1 mA.
    pub current: i16,
    /// The state of charge in percent.
    pub soc: u8,
    /// The mean and the highest count of cycles.
    pub cycles: [u16; 2],
    /// The mean and the lowest state of health in percent.
    pub soh: [u8; 2],
    /// The highest and the lowest cell, each with its module.
    pub cells: [(Millivolts, u16); 2],
    /// The temperatures of the cells, the FETs and the boards.
    pub temperatures: [Spread; 3],
}

/// One kind of probe, over all modules.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Spread {
    /// The mean.
    pub mean: Decicelsius,
    /// The warmest and the coldest, each with its module.
    pub extremes: [(Decicelsius, u16); 2],
}

/// The keys of a [`Spread`]: the mean, then each extreme and its module.
const SPREAD_KEYS: [(&str, [(&str, &str); 2]); 3] = [
    ("cell_mean_c", [("cell_max_c", "cell_max_c_module"), ("cell_min_c", "cell_min_c_module")]),
    (
        "mosfet_mean_c",
        [("mosfet_max_c", "mosfet_max_c_module"), ("mosfet_min_c", "mosfet_min_c_module")],
    ),
    (
        "board_mean_c",
        [("board_max_c", "board_max_c_module"), ("board_min_c", "board_min_c_module")],
    ),
];

impl Summary {
    pub(super) const LENGTH: usize = 49;

    pub(super) fn parse(cursor: &mut Cursor<'_>) -> Result<Self, Error> {
        let cell = |cursor: &mut Cursor<'_>| {
            Ok::<_, Error>((Millivolts(cursor.u16_be()?.into()), cursor.u16_be()?))
        };
        let summary = Self {
            voltage: Millivolts(cursor.u16_be()?.into()),
            current: cursor.i16_be()?,
            soc: cursor.u8()?,
            cycles: [cursor.u16_be()?, cursor.u16_be()?],
            soh: cursor.array()?,
            cells: [cell(cursor)?, cell(cursor)?],
            temperatures: [Spread::parse(cursor)?, Spread::parse(cursor)?, Spread::parse(cursor)?],
        };
        // An imitator that counts the voltage in 10 mV shows less than two cells have.
        match (summary.voltage.0, summary.cells[1].0.0) {
            _ if summary.soc > 100 => Err(Error::Implausible("state of charge")),
            (voltage, lowest @ ..=7000) if voltage < 2 * lowest => Err(Error::Layout),
            _ => Ok(summary),
        }
    }

    pub(super) fn emit(&self) -> Result<Frame, Error> {
        let mut data = Frame::new();
        put_words(&mut data, [(self.voltage.0, 1)], "voltage")?;
        data.extend(&self.current.to_be_bytes())?;
        data.push(self.soc)?;
        data.extend(self.cycles.map(u16::to_be_bytes).as_flattened())?;
        data.extend(&self.soh)?;
        for (cell, module) in self.cells {
            put_words(&mut data, [(cell.0, 1), (module.into(), 1)], "cell voltage")?;
        }
        for Spread { mean, extremes } in self.temperatures {
            data.extend(&mean.to_decikelvin()?.to_be_bytes())?;
            for (probe, module) in extremes {
                data.extend([probe.to_decikelvin()?, module].map(u16::to_be_bytes).as_flattened())?;
            }
        }
        Ok(data)
    }

    pub(super) fn fold(&self, reading: &mut Reading) {
        let filled = |word: u16| (word != UNUSED).then_some(word);
        let [highest, lowest] = self.cells.map(|(voltage, _)| {
            voltage.is_possible_cell().then_some(Extreme { voltage, number: None })
        });
        let [warmest, coldest] = self.temperatures[0].extremes.map(|(probe, _)| possible(probe));
        reading.voltage = Some(self.voltage);
        reading.soc = Centipercent::from_whole(self.soc);
        reading.soh = Centipercent::from_whole(self.soh[0]);
        reading.cycles = filled(self.cycles[0]).map(u32::from);
        (reading.cell_max, reading.cell_min) = (highest, lowest);
        (reading.temperature_max, reading.temperature_min) = (warmest, coldest);

        let mut keep = |key, value: Option<Decimal>| {
            value.into_iter().for_each(|value| reading.vendor.number(key, value));
        };
        keep("current_raw", Some(self.current.into()));
        keep("cycles_max", filled(self.cycles[1]).map(Into::into));
        keep("soh_min_pct", Centipercent::from_whole(self.soh[1]).map(Centipercent::decimal));
        keep("cell_max_v_module", highest.map(|_| self.cells[0].1.into()));
        keep("cell_min_v_module", lowest.map(|_| self.cells[1].1.into()));
        for (spread, (mean_key, keys)) in self.temperatures.iter().zip(SPREAD_KEYS) {
            keep(mean_key, possible(spread.mean).map(Into::into));
            for (&(probe, module), (key, module_key)) in spread.extremes.iter().zip(keys) {
                keep(key, possible(probe).map(Into::into));
                keep(module_key, possible(probe).map(|_| module.into()));
            }
        }
    }
}

impl Spread {
    fn parse(cursor: &mut Cursor<'_>) -> Result<Self, Error> {
        let mean = Decicelsius::from_decikelvin(cursor.u16_be()?);
        let mut extreme =
            || Ok::<_, Error>((Decicelsius::from_decikelvin(cursor.u16_be()?), cursor.u16_be()?));
        Ok(Self { mean, extremes: [extreme()?, extreme()?] })
    }
}

/// The alarms of a system.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct SystemAlarms {
    /// Warnings (2) and protections (2).
    pub bits: [u8; 4],
}

impl SystemAlarms {
    /// Sets the bit of this alarm, if it has one.
    pub fn raise(&mut self, kind: AlarmKind, severity: Severity) {
        Word::raise(flags::OF_SYSTEM, &mut self.bits, kind, severity);
    }
}

/// What a module or a system allows an inverter.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Limits {
    /// The highest voltage to charge to.
    pub charge_voltage: Millivolts,
    /// The lowest to discharge to.
    pub discharge_voltage: Millivolts,
    /// The highest charge current. A module counts 100 mA; of a system, sources also say 10 mA.
    pub charge_current: i16,
    /// The highest discharge current, with either sign.
    pub discharge_current: i16,
    /// Bit 7 allows charging and 6 discharging; 5 and 4 demand a charge, and 3 a full one.
    pub requests: u8,
}

impl Limits {
    pub(super) const LENGTH: usize = 9;

    pub(super) fn parse(cursor: &mut Cursor<'_>) -> Result<Self, Error> {
        Ok(Self {
            charge_voltage: Millivolts(cursor.u16_be()?.into()),
            discharge_voltage: Millivolts(cursor.u16_be()?.into()),
            charge_current: cursor.i16_be()?,
            discharge_current: cursor.i16_be()?,
            requests: cursor.u8()?,
        })
    }

    pub(super) fn emit_after(&self, lead: &[u8]) -> Result<Frame, Error> {
        let mut data = Frame::from_slice(lead)?;
        put_words(
            &mut data,
            [(self.charge_voltage.0, 1), (self.discharge_voltage.0, 1)],
            "voltage",
        )?;
        let currents = [self.charge_current, self.discharge_current];
        data.extend(currents.map(i16::to_be_bytes).as_flattened())?;
        data.push(self.requests).map(|()| data)
    }

    pub(super) fn fold(&self, is_system: bool, reading: &mut Reading) {
        let vendor = &mut reading.vendor;
        vendor.number("charge_voltage_limit_v", self.charge_voltage);
        vendor.number("discharge_voltage_limit_v", self.discharge_voltage);
        if is_system {
            vendor.number("charge_current_limit_raw", self.charge_current);
            vendor.number("discharge_current_limit_raw", self.discharge_current);
        } else {
            let magnitude = |raw: i16| Milliamps(i32::from(raw).abs() * 100);
            vendor.number("charge_current_limit_a", magnitude(self.charge_current));
            vendor.number("discharge_current_limit_a", magnitude(self.discharge_current));
        }
        vendor.flags("requests", Flags::new(self.requests, flags::REQUESTS));
    }
}
