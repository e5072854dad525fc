//! The past of a pack, for its chart.

use cellwire_io::Reading;
use cellwire_io::proto::Decimal;
use std::collections::VecDeque;
use std::time::Duration;

/// The stretches of time that a chart can show.
pub const WINDOWS: [Duration; 5] = [minutes(2), minutes(10), minutes(60), minutes(360), LONGEST];
const LONGEST: Duration = minutes(24 * 60);
const MOST_SAMPLES: usize = 8192;

const fn minutes(count: u64) -> Duration {
    Duration::from_secs(60 * count)
}

/// Something that can be charted.
pub struct Quantity {
    pub name: &'static str,
    pub unit: &'static str,
    pub places: u8,
    /// The axis spans at least this many of the last place, so that noise looks like noise.
    pub least_span: i64,
    read: fn(&Reading) -> Option<Decimal>,
}

pub const QUANTITIES: [Quantity; 6] = [
    quantity("Power", "W", 0, 10, Reading::power),
    quantity("Voltage", "V", 2, 20, |it| Some(it.voltage?.decimal())),
    quantity("Current", "A", 1, 10, |it| Some(it.current?.decimal())),
    quantity("Charge", "%", 0, 4, |it| Some(it.soc?.decimal())),
    quantity("Cell spread", "mV", 0, 10, |it| Some(it.cell_spread()?.0.into())),
    quantity("Warmest probe", "°C", 1, 20, |it| Some(it.temperature_max?.decimal())),
];

const fn quantity(
    name: &'static str,
    unit: &'static str,
    places: u8,
    least_span: i64,
    read: fn(&Reading) -> Option<Decimal>,
) -> Quantity {
    Quantity { name, unit, places, least_span, read }
}

/// One reading, or several neighbours that have been merged.
#[derive(Clone, Copy)]
pub struct Sample {
    pub time: Duration,
    /// The least and the most of each quantity, in thousandths.
    pub ranges: [Option<(i64, i64)>; QUANTITIES.len()],
    pub is_after_gap: bool,
}

#[derive(Default)]
pub struct History {
    /// Oldest first.
    pub samples: VecDeque<Sample>,
}

impl History {
    pub fn push(&mut self, reading: &Reading, time: Duration, is_after_gap: bool) {
        let ranges =
            QUANTITIES.map(|it| (it.read)(reading).map(|it| it.scaled(3)).map(|it| (it, it)));
        self.samples.push_back(Sample { time, ranges, is_after_gap });
        while self.samples.front().is_some_and(|it| it.time + LONGEST < time) {
            self.samples.pop_front();
        }
        if self.samples.len() > MOST_SAMPLES {
            self.thin(time);
        }
    }

    /// Merges samples that are too close, for their age, to be told apart on a chart. Peaks and
    /// gaps survive.
    fn thin(&mut self, now: Duration) {
        let mut kept = VecDeque::<Sample>::with_capacity(self.samples.len());
        for sample in self.samples.drain(..) {
            let near = (now.saturating_sub(sample.time) / 400).max(Duration::from_millis(100));
            match kept.back_mut().filter(|last| sample.time < last.time + near) {
                None => kept.push_back(sample),
                Some(last) => {
                    last.is_after_gap |= sample.is_after_gap;
                    for (range, other) in last.ranges.iter_mut().zip(sample.ranges) {
                        let both = range.zip(other).map(|(a, b)| (a.0.min(b.0), a.1.max(b.1)));
                        *range = both.or(*range).or(other);
                    }
                }
            }
        }
        self.samples = kept;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use cellwire_io::proto::Millivolts;

    #[test]
    fn a_long_watch_takes_bounded_room_and_keeps_peaks_and_gaps() {
        let (mut history, mut reading) = (History::default(), Reading::default());
        for second in 0..100_000 {
            reading.voltage = Some(Millivolts(if second == 20_001 { 15_000 } else { 13_000 }));
            history.push(&reading, Duration::from_secs(second), second == 30_001);
            assert!(history.samples.len() <= MOST_SAMPLES);
        }
        let count = |is: fn(&&Sample) -> bool| history.samples.iter().filter(is).count();
        assert_eq!(count(|it| it.ranges[1] == Some((13_000, 15_000))), 1);
        assert_eq!(count(|it| it.is_after_gap), 1);
        assert!((13_599..14_000).contains(&history.samples[0].time.as_secs()));
    }
}
