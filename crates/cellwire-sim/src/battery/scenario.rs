//! What a battery is put through.

use super::cell::Cell;
use crate::ConfigError;
use std::str::FromStr;

/// What a battery is put through. Those named after a protection start with it tripped, and it
/// releases within half an hour.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Scenario {
    /// Discharges and recharges for ever.
    #[default]
    Cycle,
    /// Charges until full.
    Charge,
    /// Discharges until a cell is empty.
    Discharge,
    /// No current flows.
    Idle,
    /// Nearly full, with one cell ahead of the others.
    Balancing,
    /// One cell has less capacity and more resistance.
    WeakCell,
    /// A charger that does not stop.
    Overvoltage,
    /// A load on an empty pack.
    Undervoltage,
    /// A load that is too heavy.
    Overcurrent,
    /// Too hot, then cooling down.
    Hot,
    /// Too cold to charge, then warming up.
    Cold,
}

const NAMES: [(&str, Scenario); 11] = [
    ("cycle", Scenario::Cycle),
    ("charge", Scenario::Charge),
    ("discharge", Scenario::Discharge),
    ("idle", Scenario::Idle),
    ("balancing", Scenario::Balancing),
    ("weak-cell", Scenario::WeakCell),
    ("overvoltage", Scenario::Overvoltage),
    ("undervoltage", Scenario::Undervoltage),
    ("overcurrent", Scenario::Overcurrent),
    ("hot", Scenario::Hot),
    ("cold", Scenario::Cold),
];

impl Scenario {
    /// The names that parse as a scenario.
    pub fn names() -> impl Iterator<Item = &'static str> {
        NAMES.into_iter().map(|(name, _)| name)
    }

    pub(super) fn first_soc(self) -> f64 {
        match self {
            Self::Charge | Self::Cold => 0.4,
            Self::Balancing | Self::Overvoltage => 0.985,
            Self::WeakCell => 0.3,
            Self::Undervoltage => 0.025,
            _ => 0.72,
        }
    }

    /// Makes one cell the cause of the scenario's trouble.
    pub(super) fn single_out(self, cells: &mut [Cell], random: &mut fastrand::Rng) {
        let Some(cell) = random.choice(cells.iter_mut()) else { return };
        match self {
            Self::Balancing => cell.soc = 0.995,
            Self::Overvoltage => cell.soc = 1.0035,
            Self::Undervoltage => cell.soc = -0.0005,
            Self::WeakCell => *cell = Cell { soc: 0.09, amp_hours: 78.0, ohms: 0.003 },
            _ => {}
        }
    }

    /// The current that charger and loads would make flow, in amperes.
    pub(super) fn demand(self, seconds: f64, soc: f64, is_recharging: bool) -> f64 {
        let load = -(18.0 + 6.0 * (seconds / 40.0).sin() + 1.5 * (seconds / 3.0).sin());
        let charger = (1000.0 * (0.985 - soc)).clamp(0.0, 35.0);
        // Every other minute things turn round, so that a tripped protection can release.
        let has_turned = seconds % 120.0 >= 60.0;
        match self {
            Self::Cycle | Self::WeakCell if is_recharging => charger,
            Self::Charge | Self::Cold => charger,
            Self::Idle => 0.0,
            Self::Balancing => 0.1,
            Self::Overvoltage if !has_turned => 25.0,
            Self::Undervoltage if has_turned => 40.0,
            Self::Overcurrent if !has_turned => -240.0,
            _ => load,
        }
    }

    /// The temperature of the air in °C.
    pub(super) fn ambient(self, seconds: f64) -> f64 {
        let is_extreme = seconds % 1800.0 < 120.0;
        match self {
            Self::Hot if is_extreme => 68.0,
            Self::Cold if is_extreme => -8.0,
            _ => 22.0,
        }
    }
}

impl FromStr for Scenario {
    type Err = ConfigError;

    fn from_str(text: &str) -> Result<Self, ConfigError> {
        let scenario =
            NAMES.into_iter().find(|(name, _)| *name == text).map(|(_, scenario)| scenario);
        scenario.ok_or_else(|| {
            ConfigError(format!(
                "the scenarios are: {}",
                Self::names().collect::<Vec<_>>().join(", ")
            ))
        })
    }
}
