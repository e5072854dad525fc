//! Counts energy, and checks that the current's sign fits the state of charge.

use cellwire_io::Reading;
use std::ops::Add;
use std::time::Duration;

/// The state of charge must move by this many hundredths of a percent to say anything.
const SOC_STEP: i32 = 150;
/// A larger step between two readings is the board correcting itself.
const SOC_JUMP: i32 = 1000;
const SMALLEST_MILLIAMPS: i32 = 300;

/// Watt-hours in and out.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Energy {
    pub in_wh: f64,
    pub out_wh: f64,
}

impl Add for Energy {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { in_wh: self.in_wh + other.in_wh, out_wh: self.out_wh + other.out_wh }
    }
}

impl Energy {
    /// What flowed between two readings, if the power changed evenly.
    pub fn between(before: &Reading, after: &Reading, time: Duration) -> Self {
        let watts = |it: &Reading| Some(f64::from(it.voltage?.0) * f64::from(it.current?.0) / 1e6);
        let half = |watts: f64| Self { in_wh: watts.max(0.0), out_wh: (-watts).max(0.0) };
        let Some((first, second)) = watts(before).zip(watts(after)) else { return Self::default() };
        let hours = time.as_secs_f64() / 3600.0;
        half(first * hours / 2.0) + half(second * hours / 2.0)
    }
}

#[derive(Default)]
pub(crate) struct SignCheck {
    /// The state of charge since which the current has had one sign, and that sign.
    start: Option<(i32, i32)>,
    contradictions: u8,
}

impl SignCheck {
    /// Takes a reading, and the one just before it if there is no gap between them.
    pub fn update(&mut self, before: Option<&Reading>, after: &Reading) {
        let sign =
            after.current.filter(|it| it.0.abs() >= SMALLEST_MILLIAMPS).map(|it| it.0.signum());
        let now = after.soc.map(|soc| soc.0).zip(sign);
        let is_smooth = before
            .and_then(|it| it.soc)
            .zip(after.soc)
            .is_some_and(|(a, b)| (a.0 - b.0).abs() < SOC_JUMP);
        match (self.start, now) {
            (Some((start, sign)), Some((soc, same))) if sign == same && is_smooth => {
                if (soc - start).abs() >= SOC_STEP {
                    let agrees = (soc - start).signum() == sign;
                    self.contradictions =
                        if agrees { 0 } else { self.contradictions.saturating_add(1) };
                    self.start = now;
                }
            }
            _ => self.start = now,
        }
    }

    pub fn caution(&self) -> Option<&'static str> {
        (self.contradictions >= 2).then_some(
            "the state of charge moves against the current, so its sign is probably turned: change invert_current",
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use cellwire_io::proto::{Centipercent, Milliamps, Millivolts};

    fn reading(amps: i32, percent: i32) -> Reading {
        let mut reading = Reading::default();
        (reading.voltage, reading.current) =
            (Some(Millivolts(50_000)), Some(Milliamps(amps * 1000)));
        reading.soc = Some(Centipercent(percent * 100));
        reading
    }

    #[test]
    fn energy_goes_in_and_out_apart() {
        let between = |first, second| {
            Energy::between(&reading(first, 0), &reading(second, 0), Duration::from_secs(3600))
        };
        assert_eq!(between(10, 20), Energy { in_wh: 750.0, out_wh: 0.0 });
        assert_eq!(between(10, -20), Energy { in_wh: 250.0, out_wh: 500.0 });
    }

    #[test]
    fn only_a_lasting_contradiction_is_a_caution() {
        let is_cautioned = |amps, percents: &[i32]| {
            let mut check = SignCheck::default();
            percents
                .windows(2)
                .for_each(|it| check.update(Some(&reading(amps, it[0])), &reading(amps, it[1])));
            check.caution().is_some()
        };
        assert!(is_cautioned(10, &[61, 60, 59, 58, 57, 56]));
        assert!(!is_cautioned(-10, &[61, 60, 59, 58, 57, 56]));
        assert!(!is_cautioned(0, &[61, 60, 59, 58, 57, 56]));
        assert!(!is_cautioned(-10, &[61, 60, 80, 100, 100]));
    }
}
