//! What the history keeps of one reading. Its bytes are part of the database's format.

use super::packing::{Packer, Unpacker};
use crate::time::Millis;
use cellwire_io::Reading;
use cellwire_io::proto::Temperatures;

/// Format 1 has the first twelve. Its rows are valid rows of format 2 that lack the others.
const SCALARS: usize = 17;
const FOLLOWS_GAP: i64 = 1;

/// Quantities are in mV, mA, mAh, 0.01 % and 0.1 °C.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Sample {
    pub time: Millis,
    /// Whether the pack was offline, or the gateway down, just before.
    pub follows_gap: bool,
    pub voltage: Option<i32>,
    pub current: Option<i32>,
    pub soc: Option<i32>,
    pub remaining: Option<i32>,
    /// 1 if it conducts.
    pub charge_fet: Option<i32>,
    pub discharge_fet: Option<i32>,
    pub mosfet_temperature: Option<i32>,
    pub ambient_temperature: Option<i32>,
    /// The extremes are only kept where the lists do not give them.
    extremes: [Option<i32>; 4],
    pub soh: Option<i32>,
    pub full: Option<i32>,
    pub cycles: Option<i32>,
    /// The numbers of the lowest and the highest cell, where the list does not give them.
    cell_numbers: [Option<i32>; 2],
    pub cells: Vec<i32>,
    pub temperatures: Vec<i32>,
    pub balancing: u64,
}

impl Sample {
    pub fn of(reading: &Reading, time: Millis, follows_gap: bool) -> Self {
        let listed = |probes: &Option<Temperatures>| {
            probes.iter().flatten().map(|it| it.0).collect::<Vec<_>>()
        };
        let mut sample = Self {
            time,
            follows_gap,
            voltage: reading.voltage.map(|it| it.0),
            current: reading.current.map(|it| it.0),
            soc: reading.soc.map(|it| it.0),
            remaining: reading.remaining.map(|it| it.0),
            charge_fet: reading.charge_fet.map(Into::into),
            discharge_fet: reading.discharge_fet.map(Into::into),
            mosfet_temperature: listed(&reading.mosfet_temperatures).into_iter().max(),
            ambient_temperature: reading.ambient_temperature.map(|it| it.0),
            extremes: [None; 4],
            soh: reading.soh.map(|soh| soh.0),
            full: reading.full.map(|full| full.0),
            cycles: reading.cycles.and_then(|cycles| cycles.try_into().ok()),
            cell_numbers: [None; 2],
            cells: reading.cells.iter().flatten().map(|cell| cell.0).collect(),
            temperatures: listed(&reading.temperatures),
            balancing: reading.balancing.unwrap_or_default().0,
        };
        let [cell_min, cell_max] =
            [reading.cell_min, reading.cell_max].map(|it| Some(it?.voltage.0));
        let [coldest, warmest] =
            [reading.temperature_min, reading.temperature_max].map(|it| Some(it?.0));
        let (reported, derived) = ([cell_min, cell_max, coldest, warmest], sample.extremes());
        sample.extremes =
            std::array::from_fn(|at| reported[at].filter(|_| reported[at] != derived[at]));
        let reported = [reading.cell_min, reading.cell_max].map(|cell| Some(cell?.number?.into()));
        let derived = sample.cell_numbers();
        sample.cell_numbers =
            std::array::from_fn(|at| reported[at].filter(|_| reported[at] != derived[at]));
        sample
    }

    /// The numbers of the lowest and the highest cell, from 1. Of equal cells the first counts.
    pub fn cell_numbers(&self) -> [Option<i32>; 2] {
        let extremes = self.extremes();
        std::array::from_fn(|at| {
            let index = self.cells.iter().position(|cell| Some(*cell) == extremes[at]);
            self.cell_numbers[at].or(index.map(|index| index as i32 + 1))
        })
    }

    /// The lowest and the highest cell, and the coldest and the warmest probe.
    pub fn extremes(&self) -> [Option<i32>; 4] {
        let (cells, probes) = (self.cells.iter(), self.temperatures.iter());
        let derived = [cells.clone().min(), cells.max(), probes.clone().min(), probes.max()];
        std::array::from_fn(|at| self.extremes[at].or(derived[at].copied()))
    }

    fn scalars(&mut self) -> [&mut Option<i32>; SCALARS] {
        let Self {
            voltage,
            current,
            soc,
            remaining,
            charge_fet,
            discharge_fet,
            mosfet_temperature,
            ambient_temperature,
            extremes: [a, b, c, d],
            soh,
            full,
            cycles,
            cell_numbers: [lowest, highest],
            ..
        } = self;
        [
            voltage,
            current,
            soc,
            remaining,
            charge_fet,
            discharge_fet,
            mosfet_temperature,
            ambient_temperature,
            a,
            b,
            c,
            d,
            soh,
            full,
            cycles,
            lowest,
            highest,
        ]
    }

    /// A word whose bits say what is there, the scalars that are, the two lists, and the balancing.
    pub(super) fn pack(mut self) -> Vec<u8> {
        let (mut packer, scalars) = (Packer::default(), self.scalars().map(|scalar| *scalar));
        let present =
            scalars.iter().rfold(0, |bits, scalar| bits << 1 | i64::from(scalar.is_some()));
        packer.put(present << 1 | i64::from(self.follows_gap));
        for scalar in scalars.into_iter().flatten() {
            packer.put(scalar);
        }
        packer.put_run(&self.cells);
        packer.put_run(&self.temperatures);
        packer.put(self.balancing.cast_signed());
        packer.0
    }

    pub fn unpack(time: Millis, bytes: &[u8]) -> Option<Self> {
        let mut bytes = Unpacker(bytes);
        let bits: i64 = bytes.get()?;
        let mut sample = Self { time, follows_gap: bits & FOLLOWS_GAP != 0, ..Self::default() };
        for (bit, scalar) in (1..).zip(sample.scalars()) {
            if bits >> bit & 1 == 1 {
                *scalar = Some(bytes.get()?);
            }
        }
        sample.cells = bytes.get_run()?;
        sample.temperatures = bytes.get_run()?;
        sample.balancing = bytes.get::<i64>()?.cast_unsigned();
        // Bytes that are left over show a row that is spoilt.
        bytes.0.is_empty().then_some(sample)
    }
}
