//! What the measurements of every dialect begin with.

use crate::cursor::{Cursor, words_be};
use crate::decimal::divide_rounding;
use crate::units::to_steps;
use crate::{
    Cells, Centipercent, Decicelsius, Error, Frame, List, MilliampHours, Milliamps, Millivolts,
    Reading, Temperatures,
};

const COARSE_MILLIVOLTS: i32 = 10;

/// The cells, probes, current and voltage of one pack.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Analog {
    /// The byte that flags unread changes.
    pub flag: u8,
    /// The pack's address or group, or the count of packs. Boards differ.
    pub pack: u8,
    /// The cells.
    pub cells: Cells,
    /// All probes, in the dialect's order.
    pub temperatures: Temperatures,
    /// Positive while charging.
    pub current: Milliamps,
    /// The pack's voltage.
    pub voltage: Millivolts,
    /// True if the voltage travels in 10 mV although it would fit in mV.
    is_voltage_coarse: bool,
}

/// The units of a dialect.
pub(crate) struct Scale {
    pub milliamps: i32,
    pub millivolts: i32,
    /// Whether a pack whose voltage can pass 65.535 V counts it in 10 mV instead.
    pub has_coarse_voltage: bool,
    /// 0 °C in tenths of a kelvin.
    pub freezing: i32,
}

impl Analog {
    pub(crate) fn parse(cursor: &mut Cursor<'_>, scale: &Scale) -> Result<Self, Error> {
        let [flag, pack, cell_count] = cursor.array()?;
        let cells = Cells::from_raw(words_be(cursor.take(2 * usize::from(cell_count))?))?;
        let probe_count = usize::from(cursor.u8()?);
        let probes = words_be(cursor.take(2 * probe_count)?);
        let probes = List::collect(probes.map(|raw| Decicelsius(i32::from(raw) - scale.freezing)))?;
        let current = Milliamps(i32::from(cursor.i16_be()?) * scale.milliamps);
        let raw_voltage = i32::from(cursor.u16_be()?);
        let sum = estimated_sum(&cells);
        let is_coarse = scale.has_coarse_voltage
            && sum > 0
            && (sum - raw_voltage * COARSE_MILLIVOLTS).abs() <= sum / 5;
        let voltage =
            Millivolts(raw_voltage * if is_coarse { COARSE_MILLIVOLTS } else { scale.millivolts });
        // A relative with the same layout and other units gives itself away here.
        if (sum - voltage.0).abs() > sum.max(voltage.0) / 2 + 1000 {
            return Err(Error::Layout);
        }
        let is_voltage_coarse = is_coarse && voltage.0 <= u16::MAX.into();
        Ok(Self { flag, pack, cells, temperatures: probes, current, voltage, is_voltage_coarse })
    }

    pub(crate) fn emit(&self, scale: &Scale) -> Result<Frame, Error> {
        let mut data = Frame::from_slice(&[self.flag, self.pack, self.cells.len() as u8])?;
        put_words(&mut data, self.cells.iter().map(|cell| (cell.0, 1)), "cell voltage")?;
        data.push(self.temperatures.len() as u8)?;
        let probes =
            self.temperatures.iter().map(|probe| (probe.0.saturating_add(scale.freezing), 1));
        put_words(&mut data, probes, "temperature")?;
        data.extend(&to_steps::<i16>(self.current.0, scale.milliamps, "current")?.to_be_bytes())?;
        let is_coarse = scale.has_coarse_voltage
            && (self.is_voltage_coarse || self.voltage.0 > u16::MAX.into());
        let step = if is_coarse { COARSE_MILLIVOLTS } else { scale.millivolts };
        put_words(&mut data, [(self.voltage.0, step)], "voltage")?;
        Ok(data)
    }

    /// Folds all but the probes, whose places only the dialect knows.
    pub(crate) fn fold(&self, reading: &mut Reading) {
        reading.set_cells(&self.cells);
        (reading.current, reading.voltage) = (Some(self.current), Some(self.voltage));
        reading.vendor.number("info_flag", self.flag);
    }

    /// Of six probes four are on the cells. Other counts have no known places.
    pub(crate) fn fold_probes(&self, mosfet: usize, ambient: usize, reading: &mut Reading) {
        if self.temperatures.len() != 6 {
            return reading.set_temperatures(&self.temperatures);
        }
        reading.set_temperatures(&self.temperatures[..4]);
        reading.mosfet_temperatures =
            possible(self.temperatures[mosfet]).map(|it| List::first_of([it]));
        reading.ambient_temperature = possible(self.temperatures[ambient]);
    }
}

/// The sum of the cells in mV, with the mean of the others for any that is impossible.
fn estimated_sum(cells: &[Millivolts]) -> i32 {
    let possible = cells.iter().filter(|cell| cell.is_possible_cell());
    let sum: i32 = possible.clone().map(|cell| cell.0).sum();
    sum * cells.len() as i32 / possible.count().max(1) as i32
}

/// Appends quantities, each with its step, as unsigned words.
pub(crate) fn put_words(
    data: &mut Frame,
    quantities: impl IntoIterator<Item = (i32, i32)>,
    field: &'static str,
) -> Result<(), Error> {
    let mut put = |(it, step)| data.extend(&to_steps::<u16>(it, step, field)?.to_be_bytes());
    quantities.into_iter().try_for_each(&mut put)
}

pub(crate) fn possible(probe: Decicelsius) -> Option<Decicelsius> {
    probe.is_possible().then_some(probe)
}

/// To a tenth of a percent; `None` of nothing.
pub(crate) fn share(part: i32, whole: i32) -> Option<Centipercent> {
    let permille = || divide_rounding(i64::from(part) * 1000, whole.into()).min(1_000_000);
    (whole > 0).then(|| Centipercent(permille() as i32 * 10))
}

/// A capacity of 0 is one that the board has not been told.
pub(crate) fn fold_charge(remaining: MilliampHours, full: MilliampHours, reading: &mut Reading) {
    reading.remaining = Some(remaining);
    reading.full = (full.0 > 0).then_some(full);
    reading.soc = share(remaining.0.min(full.0), full.0);
}
