//! Protections that warn, trip and release.

use super::Sides;
use cellwire_proto::AlarmKind::{self, *};
use cellwire_proto::Severity;

const OVERCURRENT_RELEASE_SECONDS: f64 = 30.0;
const LOW_SOC_PERCENT: i32 = 20;
const WIDE_SPREAD_MILLIVOLTS: i32 = 100;

/// Where a protection trips, and where it lets go again.
#[derive(Clone, Copy)]
pub(crate) struct Threshold {
    pub trip: i32,
    pub release: i32,
}

/// The board's settings, in mV, mA and 0.1 °C.
#[derive(Clone)]
pub(crate) struct Limits {
    pub cell_high: Threshold,
    pub cell_low: Threshold,
    pub pack_high: Threshold,
    pub pack_low: Threshold,
    pub charge_hot: Threshold,
    pub charge_cold: Threshold,
    pub discharge_hot: Threshold,
    pub discharge_cold: Threshold,
    pub charge_current: i32,
    pub discharge_current: i32,
    pub balance_start: i32,
    pub balance_window: i32,
}

impl Limits {
    pub(super) fn for_cells(cells: i32) -> Self {
        let threshold = |trip, release| Threshold { trip, release };
        Self {
            cell_high: threshold(3650, 3550),
            cell_low: threshold(2500, 2700),
            pack_high: threshold(3700 * cells, 3550 * cells),
            pack_low: threshold(2450 * cells, 2700 * cells),
            charge_hot: threshold(550, 500),
            charge_cold: threshold(0, 50),
            discharge_hot: threshold(650, 550),
            discharge_cold: threshold(-200, -100),
            charge_current: 100_000,
            discharge_current: 150_000,
            balance_start: 3400,
            balance_window: 30,
        }
    }
}

/// What the protections look at. Pairs are the lowest and the highest.
pub(super) struct Measured {
    pub cells: (i32, i32),
    pub temperatures: (i32, i32),
    pub pack: i32,
    pub current: i32,
    pub soc: i32,
}

#[derive(Clone, Default)]
pub(crate) struct Protections {
    /// Each with the time at which it tripped.
    tripped: Vec<(AlarmKind, f64)>,
    warnings: Vec<(AlarmKind, Severity)>,
    /// Each protection's count of trips.
    counts: Vec<(AlarmKind, u16)>,
}

impl Protections {
    pub(super) fn update(&mut self, measured: &Measured, limits: &Limits, now: f64) {
        let &Measured { cells, temperatures, pack, current, soc } = measured;
        // A floor is a ceiling on the negated value.
        let floor = |it: Threshold| Threshold { trip: -it.trip, release: -it.release };
        let timed = |trip| Threshold { trip, release: trip - trip / 10 };
        self.warnings.clear();
        for (kind, value, threshold) in [
            (CellOvervoltage, cells.1, limits.cell_high),
            (CellUndervoltage, -cells.0, floor(limits.cell_low)),
            (PackOvervoltage, pack, limits.pack_high),
            (PackUndervoltage, -pack, floor(limits.pack_low)),
            (ChargeOvertemperature, temperatures.1, limits.charge_hot),
            (ChargeUndertemperature, -temperatures.0, floor(limits.charge_cold)),
            (DischargeOvertemperature, temperatures.1, limits.discharge_hot),
            (DischargeUndertemperature, -temperatures.0, floor(limits.discharge_cold)),
            (ChargeOvercurrent, current, timed(limits.charge_current)),
            (DischargeOvercurrent, -current, timed(limits.discharge_current)),
        ] {
            self.guard(kind, value, threshold, now);
        }
        if soc < LOW_SOC_PERCENT {
            self.warnings.push((LowSoc, Severity::Warning));
        }
        if cells.1 - cells.0 > WIDE_SPREAD_MILLIVOLTS {
            self.warnings.push((CellImbalance, Severity::Warning));
        }
    }

    fn guard(&mut self, kind: AlarmKind, value: i32, threshold: Threshold, now: f64) {
        let is_timed = matches!(kind, ChargeOvercurrent | DischargeOvercurrent);
        let hold_seconds = if is_timed { OVERCURRENT_RELEASE_SECONDS } else { 0.0 };
        match self.tripped.iter().position(|&(tripped, _)| tripped == kind) {
            Some(at) if value <= threshold.release && now >= self.tripped[at].1 + hold_seconds => {
                self.tripped.remove(at);
            }
            Some(_) => {}
            None if value > threshold.trip => {
                self.tripped.push((kind, now));
                let count = self.count(kind).saturating_add(1);
                self.counts.retain(|&(counted, _)| counted != kind);
                self.counts.push((kind, count));
            }
            None if value > threshold.release => self.warnings.push((kind, Severity::Warning)),
            None => {}
        }
    }

    pub fn active(&self) -> impl Iterator<Item = (AlarmKind, Severity)> {
        let tripped = self.tripped.iter().map(|&(kind, _)| (kind, Severity::Critical));
        tripped.chain(self.warnings.iter().copied())
    }

    pub(super) fn blocked(&self) -> Sides {
        let stops_charge = |kind| {
            matches!(
                kind,
                CellOvervoltage
                    | PackOvervoltage
                    | ChargeOvertemperature
                    | ChargeUndertemperature
                    | ChargeOvercurrent
            )
        };
        Sides {
            charge: self.tripped.iter().any(|&(kind, _)| stops_charge(kind)),
            discharge: self.tripped.iter().any(|&(kind, _)| !stops_charge(kind)),
        }
    }

    /// How often this protection has tripped.
    pub fn count(&self, kind: AlarmKind) -> u16 {
        self.counts.iter().find(|&&(counted, _)| counted == kind).map_or(0, |&(_, count)| count)
    }

    pub fn clear_counts(&mut self) {
        self.counts.clear();
    }
}
