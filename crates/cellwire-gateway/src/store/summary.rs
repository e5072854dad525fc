//! The minimum, mean and maximum of many readings. Its bytes are part of the database's format.

use super::Sample;
use super::packing::{Packer, Unpacker};
use crate::pack::rounded;
use crate::time::Millis;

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
    /// Whether its first reading does.
    pub follows_gap: bool,
    pub readings: i64,
    /// One for each of [`MEASURES`], and then one for each cell.
    stats: Vec<Stat>,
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
        Self {
            first: sample.time,
            last: sample.time,
            follows_gap: sample.follows_gap,
            readings: 1,
            stats: values.map(Stat::of).collect(),
        }
    }

    pub fn merge(&mut self, other: &Self) {
        if self.readings == 0 || other.first < self.first {
            (self.first, self.follows_gap) = (other.first, other.follows_gap);
        }
        (self.last, self.readings) =
            (self.last.max(other.last), self.readings.saturating_add(other.readings));
        self.stats.resize(self.stats.len().max(other.stats.len()), Stat::default());
        self.stats.iter_mut().zip(&other.stats).for_each(|(stat, other)| stat.merge(*other));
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

    /// Its times count from `start`, and each stat from its minimum, to keep the numbers small.
    pub(super) fn pack(&self, start: Millis) -> Vec<u8> {
        let mut packer = Packer::default();
        let head = [
            self.first - start,
            self.last - start,
            self.follows_gap.into(),
            self.readings,
            self.stats.len() as i64,
        ];
        head.into_iter().for_each(|number| packer.put(number));
        for &Stat { count, sum, min, max } in &self.stats {
            let above = sum.wrapping_sub(min.wrapping_mul(count));
            [self.readings - count, min, max.wrapping_sub(min), above]
                .into_iter()
                .for_each(|it| packer.put(it));
        }
        packer.0
    }

    pub(super) fn unpack(start: Millis, bytes: &[u8]) -> Option<Self> {
        let mut bytes = Unpacker(bytes);
        let mut four =
            || Some::<[i64; 4]>([bytes.get()?, bytes.get()?, bytes.get()?, bytes.get()?]);
        let [first, last, follows_gap, readings] = four()?;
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
        Some(Self {
            first: start.checked_add(first)?,
            last: start.checked_add(last)?,
            follows_gap: follows_gap != 0,
            readings,
            stats,
        })
    }
}
