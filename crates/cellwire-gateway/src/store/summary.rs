//! The minimum, mean and maximum of many readings. Its bytes are part of the database's format.

use super::packing::{Packer, Unpacker};
use super::{Sample, Tier};
use crate::energy::Energy;
use crate::pack::rounded;
use crate::time::Millis;
use cellwire_io::proto::Decimal;

/// What is summarised before the cells: each key, and the decimal places of its whole numbers.
pub(crate) const MEASURES: [(&str, i32); 10] = [
    ("voltage_v", 3),
    ("current_a", 3),
    ("power_w", 1),
    ("soc_pct", 2),
    ("remaining_ah", 3),
    ("cell_min_v", 3),
    ("cell_max_v", 3),
    ("cell_spread_v", 3),
    ("temperature_min_c", 1),
    ("temperature_max_c", 1),
];

/// What format 2 has added, in the same way. Each has one value, which is not a mean.
pub(crate) const EXTRAS: [(&str, u8); 5] =
    [("soh_pct", 2), ("full_ah", 3), ("cycles", 0), ("cell_min_number", 0), ("cell_max_number", 0)];
/// The places of `cell_min_v` and `cell_max_v` in [`MEASURES`].
const CELL_MIN: usize = 5;
const CELL_MAX: usize = 6;
/// The flags of a packed summary. Format 1 has only the first.
const FOLLOWS_GAP: i64 = 1;
const HAS_EXTRAS: i64 = 2;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Stat {
    count: i64,
    sum: i64,
    min: i64,
    max: i64,
}

impl Stat {
    fn of(value: Option<i64>) -> Self {
        value.map_or(Self::default(), |value| Self { count: 1, sum: value, min: value, max: value })
    }

    fn merge(&mut self, other: Self) {
        *self = match (self.count, other.count) {
            (0, _) => other,
            (_, 0) => *self,
            _ => Self {
                count: self.count.saturating_add(other.count),
                sum: self.sum.saturating_add(other.sum),
                min: self.min.min(other.min),
                max: self.max.max(other.max),
            },
        };
    }

    /// The minimum, the mean and the maximum, in the unit of the key.
    pub fn values(self, places: i32) -> Option<[f64; 3]> {
        let wholes = [self.min as f64, self.sum as f64 / self.count as f64, self.max as f64];
        (self.count > 0).then(|| wholes.map(|whole| rounded(whole / 10_f64.powi(places), places)))
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Summary {
    /// The times of its first and its last reading.
    pub first: Millis,
    pub last: Millis,
    /// True if a gap precedes the first reading.
    pub follows_gap: bool,
    pub readings: i64,
    /// One for each of [`MEASURES`], and then one for each cell.
    stats: Vec<Stat>,
    /// The last state of health, full capacity and cycles that were reported.
    wear: [Option<i64>; 3],
    /// The number of the cell that fell lowest, and of the one that rose highest.
    lowest_cell: Option<i64>,
    highest_cell: Option<i64>,
    /// An hour has a copy of the pack's totals in mWh, for when their own page is damaged.
    energy: [Option<i64>; 2],
}

impl Summary {
    pub fn of(sample: &Sample) -> Self {
        let wide = |value: Option<i32>| value.map(i64::from);
        let [cell_min, cell_max, coldest, warmest] = sample.extremes().map(wide);
        let (voltage, current) = (wide(sample.voltage), wide(sample.current));
        let power =
            voltage.zip(current).map(|(volts, amps)| ((volts * amps) as f64 / 1e5).round() as i64);
        let spread = cell_max.zip(cell_min).map(|(max, min)| (max - min).max(0));
        let measures = [
            voltage,
            current,
            power,
            wide(sample.soc),
            wide(sample.remaining),
            cell_min,
            cell_max,
            spread,
            coldest,
            warmest,
        ];
        let values = measures.into_iter().chain(sample.cells.iter().map(|&cell| Some(cell.into())));
        let [lowest_cell, highest_cell] = sample.cell_numbers().map(wide);
        Self {
            first: sample.time,
            last: sample.time,
            follows_gap: sample.follows_gap,
            readings: 1,
            stats: values.map(Stat::of).collect(),
            wear: [sample.soh, sample.full, sample.cycles].map(wide),
            lowest_cell,
            highest_cell,
            energy: [None; 2],
        }
    }

    /// Unpacks a row of any tier.
    pub fn of_row(tier: Tier, time: Millis, bytes: &[u8]) -> Option<Self> {
        match tier {
            Tier::Readings => Sample::unpack(time, bytes).map(|sample| Self::of(&sample)),
            Tier::Minutes | Tier::Hours => Self::unpack(time, bytes),
        }
    }

    fn stat(&self, place: usize) -> Option<&Stat> {
        self.stats.get(place).filter(|stat| stat.count > 0)
    }

    pub fn merge(&mut self, other: &Self) {
        if let Some(theirs) = other.stat(CELL_MIN)
            && self.stat(CELL_MIN).is_none_or(|ours| theirs.min < ours.min)
        {
            self.lowest_cell = other.lowest_cell;
        }
        if let Some(theirs) = other.stat(CELL_MAX)
            && self.stat(CELL_MAX).is_none_or(|ours| theirs.max > ours.max)
        {
            self.highest_cell = other.highest_cell;
        }
        for (ours, theirs) in self.wear.iter_mut().zip(other.wear) {
            *ours = if other.last >= self.last { theirs.or(*ours) } else { ours.or(theirs) };
        }
        if self.readings == 0 || other.first < self.first {
            self.first = other.first;
            self.follows_gap = other.follows_gap;
        }
        self.last = self.last.max(other.last);
        self.readings = self.readings.saturating_add(other.readings);
        self.stats.resize(self.stats.len().max(other.stats.len()), Stat::default());
        for (stat, other) in self.stats.iter_mut().zip(&other.stats) {
            stat.merge(*other);
        }
    }

    /// Each of [`MEASURES`] with its minimum, mean and maximum, if it is known.
    pub fn measures(&self) -> impl Iterator<Item = (&'static str, Option<[f64; 3]>)> {
        MEASURES
            .into_iter()
            .zip(&self.stats)
            .map(|((key, places), stat)| (key, stat.values(places)))
    }

    /// The same for each cell, in volts.
    pub fn cells(&self) -> impl Iterator<Item = Option<[f64; 3]>> {
        self.stats.iter().skip(MEASURES.len()).map(|stat| stat.values(3))
    }

    /// Each of [`EXTRAS`] with its value, if it is known.
    pub fn extras(&self) -> impl Iterator<Item = (&'static str, Option<Decimal>)> {
        let values = self.wear.into_iter().chain([self.lowest_cell, self.highest_cell]);
        EXTRAS
            .into_iter()
            .zip(values)
            .map(|((key, places), value)| (key, value.map(|value| Decimal::new(value, places))))
    }

    /// Rounds up, so that totals that come from this copy are never below those that were shown.
    pub(super) fn set_energy(&mut self, energy: Energy) {
        self.energy = [energy.in_wh, energy.out_wh].map(|wh| Some((wh * 1000.0).ceil() as i64));
    }

    pub(super) fn energy(&self) -> Option<Energy> {
        let [in_wh, out_wh] = self.energy.map(|mwh| Some(mwh? as f64 / 1000.0));
        Some(Energy { in_wh: in_wh?, out_wh: out_wh? })
    }

    /// The number of the first cell whose `extreme` is that of all cells, which is at `place`.
    fn cell_with(&self, place: usize, extreme: fn(&Stat) -> i64) -> Option<i64> {
        let wanted = extreme(self.stat(place)?);
        let mut cells = (1..).zip(self.stats.iter().skip(MEASURES.len()));
        cells.find(|(_, cell)| cell.count > 0 && extreme(cell) == wanted).map(|(number, _)| number)
    }

    /// Its times count from `start`, and each stat from its minimum, to keep the numbers small.
    pub(super) fn pack(&self, start: Millis) -> Vec<u8> {
        let mut packer = Packer::default();
        let head = [
            self.first - start,
            self.last - start,
            i64::from(self.follows_gap) | HAS_EXTRAS,
            self.readings,
            self.stats.len() as i64,
        ];
        for number in head {
            packer.put(number);
        }
        for &Stat { count, sum, min, max } in &self.stats {
            let above = sum.wrapping_sub(min.wrapping_mul(count));
            for number in [self.readings - count, min, max.wrapping_sub(min), above] {
                packer.put(number);
            }
        }
        let [soh, full, cycles] = self.wear;
        let [energy_in, energy_out] = self.energy;
        let cells = [self.lowest_cell, self.highest_cell];
        packer.put_optional(&[cells[0], cells[1], soh, full, cycles, energy_in, energy_out]);
        packer.0
    }

    pub fn unpack(start: Millis, bytes: &[u8]) -> Option<Self> {
        let mut bytes = Unpacker(bytes);
        let mut four =
            || Some::<[i64; 4]>([bytes.get()?, bytes.get()?, bytes.get()?, bytes.get()?]);
        let [first, last, flags, readings] = four()?;
        let length: u8 = bytes.get()?;
        let stat = |_| {
            let [missing, min, range, above]: [i64; 4] =
                [bytes.get()?, bytes.get()?, bytes.get()?, bytes.get()?];
            let count = readings.checked_sub(missing)?;
            Some(Stat {
                count,
                sum: above.wrapping_add(min.wrapping_mul(count)),
                min,
                max: min.wrapping_add(range),
            })
        };
        let stats = (0..length).map(stat).collect::<Option<_>>()?;
        let has_extras = flags & HAS_EXTRAS != 0;
        let [lowest_cell, highest_cell, soh, full, cycles, energy_in, energy_out] =
            if has_extras { bytes.get_optional()? } else { [None; 7] };
        let mut summary = Self {
            first: start.checked_add(first)?,
            last: start.checked_add(last)?,
            follows_gap: flags & FOLLOWS_GAP != 0,
            readings,
            stats,
            wear: [soh, full, cycles],
            lowest_cell,
            highest_cell,
            energy: [energy_in, energy_out],
        };
        if !has_extras {
            summary.lowest_cell = summary.cell_with(CELL_MIN, |stat| stat.min);
            summary.highest_cell = summary.cell_with(CELL_MAX, |stat| stat.max);
        }
        // Bytes that are left over, or times outside any hour, show a row that is spoilt.
        let is_sound =
            bytes.0.is_empty() && 0 <= first && first <= last && last < Tier::Hours.millis();
        is_sound.then_some(summary)
    }
}
