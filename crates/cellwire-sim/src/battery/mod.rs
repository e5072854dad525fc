//! A LiFePO4 pack and the BMS that guards it, the same under every protocol.

mod cell;
mod protection;
mod scenario;

pub(crate) use protection::{Limits, Threshold};
pub use scenario::Scenario;

use cell::Cell;
use cellwire_proto::{
    AlarmKind, CellSet, Cells, DateTime, Decicelsius, MilliampHours, Milliamps, Millivolts,
    Severity,
};
use protection::{Measured, Protections};
use std::time::Duration;

const DESIGN_AH: f64 = 100.0;
const BLEED_AMPS: f64 = 0.15;
/// The rise above ambient at 100 A, and the time that the pack takes to get there.
const HEATING_AT_100_AMPS: f64 = 18.0;
const THERMAL_SECONDS: f64 = 300.0;
const MAX_STEPS: f64 = 5000.0;

/// The charge and the discharge side of something.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Sides {
    pub charge: bool,
    pub discharge: bool,
}

#[derive(Clone)]
pub(crate) struct Battery {
    /// The FETs that a command holds off.
    pub held: Sides,
    pub limits: Limits,
    pub cycles: u16,
    pub design: MilliampHours,
    pub full: MilliampHours,
    pub protections: Protections,
    cells: Vec<Cell>,
    scenario: Scenario,
    speed: f64,
    /// The board's own count of the charge, which a host can set.
    counted_ah: f64,
    discharged_ah: f64,
    discharge_seconds: f64,
    is_recharging: bool,
    amps: f64,
    celsius: f64,
    balancing: CellSet,
    seconds: f64,
    /// The seconds that it had lived at the start.
    age: f64,
    /// What the board's clock showed, or would have shown, at the start.
    clock_origin: jiff::civil::DateTime,
    /// True for a board that has not measured anything yet.
    pub is_blank: bool,
}

impl Battery {
    pub fn new(cells: u8, scenario: Scenario, seed: u64, speed: u32) -> Self {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut cells: Vec<_> =
            (0..cells).map(|_| Cell::new(scenario.first_soc(), &mut random)).collect();
        scenario.single_out(&mut cells, &mut random);
        let mut battery = Self {
            held: Sides::default(),
            limits: Limits::for_cells(cells.len() as i32),
            cycles: 37,
            design: MilliampHours(milli(DESIGN_AH)),
            full: MilliampHours(milli(DESIGN_AH)),
            protections: Protections::default(),
            cells,
            scenario,
            speed: speed.into(),
            counted_ah: scenario.first_soc() * DESIGN_AH,
            discharged_ah: 0.0,
            discharge_seconds: 360_000.0,
            is_recharging: false,
            amps: 0.0,
            celsius: scenario.ambient(0.0) + 1.5,
            balancing: CellSet::default(),
            seconds: 0.0,
            age: 0.0,
            clock_origin: jiff::ZonedDateTime::now().datetime(),
            is_blank: false,
        };
        battery.step(0.0);
        battery
    }

    pub fn aged(mut self, age: Duration) -> Self {
        self.age = age.as_secs_f64();
        self.live(self.age);
        self.rewind_clock(age);
        self
    }

    /// The battery as a board sees it that has just started: zeros, and no alarm.
    pub fn blank(&self) -> Self {
        Self {
            protections: Protections::default(),
            counted_ah: 0.0,
            amps: 0.0,
            balancing: CellSet::default(),
            is_blank: true,
            ..self.clone()
        }
    }

    /// Lives on until `now`, in real time since the start.
    pub fn advance_to(&mut self, now: Duration) {
        self.live((self.age + now.as_secs_f64() * self.speed - self.seconds).max(0.0));
    }

    pub fn live(&mut self, seconds: f64) {
        let steps = seconds.ceil().clamp(1.0, MAX_STEPS);
        (0..steps as u32).for_each(|_| self.step(seconds / steps));
    }

    fn step(&mut self, seconds: f64) {
        self.seconds += seconds;
        self.flow(seconds);
        self.celsius +=
            (self.settled_celsius() - self.celsius) * (seconds / THERMAL_SECONDS).min(1.0);

        let soc = self.cells.iter().map(|cell| cell.soc).sum::<f64>() / self.cells.len() as f64;
        let blocked = self.protections.blocked();
        self.is_recharging = match self.is_recharging {
            true => soc < 0.97 && !blocked.charge,
            false => soc < 0.15 || blocked.discharge,
        };
        let demand = self.scenario.demand(self.seconds, soc, self.is_recharging);
        // The protections see what would flow before they act, as a real board's do.
        self.amps = self.allowed(demand);
        let measured = self.measure();
        self.protections.update(&measured, &self.limits, self.seconds);
        self.amps = self.allowed(demand);
        self.balancing = self.cells_to_bleed();
    }

    fn flow(&mut self, seconds: f64) {
        for (number, cell) in (1..).zip(&mut self.cells) {
            let bleed = if self.balancing.contains(number) { BLEED_AMPS } else { 0.0 };
            cell.flow(self.amps - bleed, seconds);
        }
        let amp_hours = self.amps * seconds / 3600.0;
        self.counted_ah =
            (self.counted_ah + amp_hours).min(f64::from(self.full.0) / 1000.0).max(0.0);
        if self.amps < 0.0 {
            self.discharge_seconds += seconds;
            self.discharged_ah -= amp_hours;
        }
        if self.discharged_ah >= DESIGN_AH {
            (self.discharged_ah, self.cycles) = (0.0, self.cycles.saturating_add(1));
        }
    }

    fn allowed(&self, demand: f64) -> f64 {
        let fets = self.fets();
        let conducts = if demand > 0.0 { fets.charge } else { fets.discharge };
        if conducts { demand } else { 0.0 }
    }

    fn settled_celsius(&self) -> f64 {
        self.scenario.ambient(self.seconds) + HEATING_AT_100_AMPS * (self.amps / 100.0).powi(2)
    }

    fn measure(&self) -> Measured {
        let (cells, probes) = (self.cell_voltages(), self.temperatures());
        let extremes = |values: &mut dyn Iterator<Item = i32>| {
            values.fold((i32::MAX, i32::MIN), |(min, max), value| (min.min(value), max.max(value)))
        };
        Measured {
            cells: extremes(&mut cells.iter().map(|cell| cell.0)),
            temperatures: extremes(&mut probes.iter().map(|probe| probe.0)),
            pack: self.voltage().0,
            current: self.current().0,
            soc: self.soc().into(),
        }
    }

    fn cells_to_bleed(&self) -> CellSet {
        let (cells, limits) = (self.cell_voltages(), &self.limits);
        let lowest = cells.iter().min().map_or(0, |cell| cell.0);
        let is_high = |cell: &Millivolts| {
            self.amps >= 0.0
                && cell.0 >= limits.balance_start
                && cell.0 > lowest + limits.balance_window
        };
        CellSet(cells.iter().rfold(0, |bits, cell| bits << 1 | u64::from(is_high(cell))))
    }

    pub fn cell_voltages(&self) -> Cells {
        let volts = |cell: &Cell| if self.is_blank { 0.0 } else { cell.volts(self.amps) };
        let voltages = self.cells.iter().map(|cell| Millivolts(milli(volts(cell))));
        Cells::collect(voltages).unwrap_or_default()
    }

    pub fn voltage(&self) -> Millivolts {
        Millivolts(self.cell_voltages().iter().map(|cell| cell.0).sum())
    }

    pub fn current(&self) -> Milliamps {
        Milliamps(milli(self.amps))
    }

    pub fn remaining(&self) -> MilliampHours {
        MilliampHours(milli(self.counted_ah))
    }

    pub fn set_remaining(&mut self, remaining: MilliampHours) {
        self.counted_ah = f64::from(remaining.0) / 1000.0;
    }

    /// The state of charge in percent.
    pub fn soc(&self) -> u8 {
        (self.counted_ah * 100_000.0 / f64::from(self.full.0.max(1))).round().min(100.0) as u8
    }

    /// Probes in different places among the cells.
    pub fn temperatures(&self) -> [Decicelsius; 6] {
        [0.0, 0.8, -0.5, 0.4, 0.6, -0.2].map(|offset| deci(self.celsius + offset))
    }

    pub fn mosfet_temperature(&self) -> Decicelsius {
        deci(self.celsius + 1.0 + self.amps.abs() * 0.12)
    }

    pub fn balancing(&self) -> CellSet {
        self.balancing
    }

    pub fn discharge_hours(&self) -> u16 {
        (self.discharge_seconds / 3600.0) as u16
    }

    /// The FETs that conduct.
    pub fn fets(&self) -> Sides {
        let blocked = self.protections.blocked();
        Sides {
            charge: !self.held.charge && !blocked.charge,
            discharge: !self.held.discharge && !blocked.discharge,
        }
    }

    /// A status word, from the protocol's `mask` for each active alarm.
    pub fn alarm_bits(&self, mask: impl Fn(AlarmKind, Severity) -> u16) -> u16 {
        self.protections.active().fold(0, |bits, (kind, severity)| bits | mask(kind, severity))
    }

    pub fn clock(&self) -> Option<DateTime> {
        let now = self.clock_origin.checked_add(Duration::from_secs_f64(self.seconds)).ok()?;
        let [month, day, hour, minute, second] =
            [now.month(), now.day(), now.hour(), now.minute(), now.second()].map(i8::cast_unsigned);
        DateTime::new((now.year().cast_unsigned(), month, day), (hour, minute, second))
    }

    pub fn set_clock(&mut self, clock: DateTime) {
        let ((year, month, day), (hour, minute, second)) = (clock.date(), clock.time());
        let [month, day, hour, minute, second] =
            [month, day, hour, minute, second].map(u8::cast_signed);
        let shown =
            jiff::civil::DateTime::new(year.cast_signed(), month, day, hour, minute, second, 0);
        if let Ok(origin) =
            shown.and_then(|it| it.checked_sub(Duration::from_secs_f64(self.seconds)))
        {
            self.clock_origin = origin;
        }
    }

    /// Turns the clock back, for making up a past.
    pub fn rewind_clock(&mut self, by: Duration) {
        self.clock_origin = self.clock_origin.saturating_sub(by);
    }
}

fn milli(quantity: f64) -> i32 {
    (quantity * 1000.0).round() as i32
}

fn deci(celsius: f64) -> Decicelsius {
    Decicelsius((celsius * 10.0).round() as i32)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn is_tripped(battery: &Battery, kind: AlarmKind) -> bool {
        battery.protections.active().any(|alarm| alarm == (kind, Severity::Critical))
    }

    #[test]
    fn each_protection_trips_opens_its_fet_and_releases() {
        for (scenario, kind, stops_charge) in [
            (Scenario::Overvoltage, AlarmKind::CellOvervoltage, true),
            (Scenario::Undervoltage, AlarmKind::CellUndervoltage, false),
            (Scenario::Overcurrent, AlarmKind::DischargeOvercurrent, false),
            (Scenario::Hot, AlarmKind::DischargeOvertemperature, false),
            (Scenario::Cold, AlarmKind::ChargeUndertemperature, true),
        ] {
            let mut battery = Battery::new(4, scenario, 7, 1);
            assert!(is_tripped(&battery, kind), "{scenario:?} starts tripped");
            let fets = battery.fets();
            assert!(!if stops_charge { fets.charge } else { fets.discharge }, "{scenario:?}");
            assert_eq!(battery.current(), Milliamps(0));
            let released = (0..1800).any(|_| {
                battery.live(1.0);
                !is_tripped(&battery, kind)
            });
            assert!(released, "{scenario:?} releases within half an hour");
        }
    }

    #[test]
    fn a_cycle_discharges_warms_recharges_and_trips_nothing() {
        let mut battery = Battery::new(16, Scenario::Cycle, 1, 1);
        let mut seen = Vec::new();
        for _ in 0..600 {
            battery.live(60.0);
            assert_eq!(battery.fets(), Sides { charge: true, discharge: true });
            seen.push((battery.soc(), battery.current().0 > 0, battery.temperatures()[0].0));
        }
        assert!(seen.iter().any(|&(soc, is_charging, _)| soc < 20 && is_charging));
        assert!(seen.iter().any(|&(soc, ..)| soc > 90));
        assert!(seen.iter().any(|&(.., decicelsius)| decicelsius > 235));
        assert!(battery.cycles > 37);
    }

    #[test]
    fn balancing_bleeds_only_high_cells() {
        let battery = Battery::new(8, Scenario::Balancing, 3, 1);
        let cells = battery.cell_voltages();
        let highest = (1..).zip(&cells).max_by_key(|(_, cell)| **cell).unwrap().0;
        assert!(battery.balancing().contains(highest));
        assert!(battery.balancing().numbers().count() < cells.len());
    }
}
