//! The quantities that all of Daly's protocols encode in one way.

use crate::units::to_steps;
use crate::{Centipercent, Decicelsius, Error, Milliamps, Reading, Temperatures};

/// The raw current at which none flows.
pub const NO_CURRENT: i32 = 30_000;
/// The raw temperature of 0 °C.
pub const ZERO_CELSIUS: i32 = 40;

/// How far a raw current is above [`NO_CURRENT`]. Which way that is depends on the protocol.
pub fn current_above_offset(raw: u16) -> Result<Milliamps, Error> {
    match i32::from(raw) - NO_CURRENT {
        steps @ -20_000..=20_000 => Ok(Milliamps(steps * 100)),
        _ => Err(Error::Implausible("current")),
    }
}

pub fn soc(permille: u16) -> Result<Centipercent, Error> {
    match permille {
        0..=1000 => Ok(Centipercent(i32::from(permille) * 10)),
        _ => Err(Error::Implausible("state of charge")),
    }
}

/// `None` for what an absent probe reads.
pub fn temperature(raw: impl Into<u16>) -> Option<Decicelsius> {
    let raw = raw.into();
    (1..0xFF).contains(&raw).then(|| Decicelsius((i32::from(raw) - ZERO_CELSIUS) * 10))
}

pub fn raw_temperature(temperature: Option<Decicelsius>) -> Result<u8, Error> {
    temperature
        .map_or(Ok(0), |it| to_steps(it.0.saturating_add(ZERO_CELSIUS * 10), 10, "temperature"))
}

pub fn report_probes(raw: impl Iterator<Item = u16>, reading: &mut Reading) {
    const IMPOSSIBLE: Decicelsius = Decicelsius(i32::MIN);
    let probes = Temperatures::first_of(raw.map(|raw| temperature(raw).unwrap_or(IMPOSSIBLE)));
    reading.set_temperatures(&probes);
}

/// Names the board's state, and holds the current of `reading` against it. Boards differ in their
/// sign, and some have the state wrong too, so neither one overrules the other.
pub fn report_state(state: u16, reading: &mut Reading) {
    let (name, sign) = match state {
        0 => ("idle", 0),
        1 => ("charging", 1),
        2 => ("discharging", -1),
        _ => return reading.vendor.number("state_raw", state),
    };
    reading.vendor.name("state", name);
    let agreement = reading.current.map_or(0, |current| current.0.signum() * sign);
    if agreement != 0 {
        reading.vendor.bool("current_contradicts_status", agreement < 0);
    }
}
