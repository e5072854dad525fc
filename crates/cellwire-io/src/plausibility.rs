//! Whether values can be a lithium battery's. A good checksum shows only that a frame arrived as
//! it was sent: a board that is starting sends zeros or filler, and an energy meter answers a
//! Modbus read too.
//!
//! Every limit here is our judgement, and is wide enough for any lithium chemistry.

use cellwire_proto::host::Profile;
use cellwire_proto::{AlarmKind, Millivolts, Reading};

/// No board that we know has more in series.
const MAX_CELLS: i32 = 32;
/// The most that 32 cells have. A higher pack has to show its cells or a state of charge.
const MAX_UNSUPPORTED_MV: i32 = 160_000;
const MAX_PACK_MV: i32 = 1_500_000;
const MAX_CURRENT_MA: u32 = 3_000_000;
/// 0x7FFF and 0x8000 in steps of 10 mA, which is how a register is marked as not measured.
const FILLER_CURRENTS_MA: [i32; 2] = [327_670, -327_680];
/// Some boards count a little past full.
const MAX_SOC: i32 = 11_000;
/// The pack and its cells are not sampled at the same moment.
const SUM_TOLERANCE_MV: i32 = 500;

/// Why a reading cannot be true. Outside this crate it can only be printed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Implausible {
    #[error("it has no values")]
    Empty,
    #[error("it shows 0 V and raises no alarm")]
    Zeros,
    #[error("no such pack has {0}")]
    Voltage(Millivolts),
    #[error("no cell has {0}")]
    Cell(Millivolts),
    #[error("its cells add up to {sum}, but the pack has {pack}")]
    CellSum { sum: Millivolts, pack: Millivolts },
    #[error("its current of {0} is not a measurement")]
    Current(cellwire_proto::Milliamps),
    #[error("its state of charge is {0}")]
    StateOfCharge(cellwire_proto::Centipercent),
}

/// How much of the pack's state a reading holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Extent {
    /// All that the protocol has, as after a poll.
    Whole,
    /// What somebody else has asked for, which may be some of the cells.
    Overheard,
}

/// Fails for what no battery shows, not even a broken one. What the board's own alarm explains,
/// such as a dead cell or 0 V, passes.
pub(crate) fn check(reading: &Reading, extent: Extent) -> Result<(), Implausible> {
    let has_values = reading.voltage.is_some()
        || reading.current.is_some()
        || reading.soc.is_some()
        || reading.cell_max.is_some();
    if extent == Extent::Whole && !has_values && !has_alarm(reading) {
        return Err(Implausible::Empty);
    }
    if let Some(voltage) = reading.voltage {
        check_voltage(reading, voltage, extent)?;
    }
    if let Some(highest) = reading.cell_max.map(|cell| cell.voltage)
        && !has_alarm(reading)
    {
        if highest > Millivolts::MAX_CELL {
            return Err(Implausible::Cell(highest));
        }
        if highest.0 == 0 && reading.cells.is_some() && !has_cut_off_load(reading) {
            return Err(Implausible::Zeros);
        }
    }
    if let Some(current) = reading.current {
        let is_filler = FILLER_CURRENTS_MA.contains(&current.0) && !has_alarm(reading);
        if is_filler || current.0.unsigned_abs() > MAX_CURRENT_MA {
            return Err(Implausible::Current(current));
        }
    }
    match reading.soc {
        Some(soc) if !(0..=MAX_SOC).contains(&soc.0) => Err(Implausible::StateOfCharge(soc)),
        _ => Ok(()),
    }
}

fn check_voltage(reading: &Reading, pack: Millivolts, extent: Extent) -> Result<(), Implausible> {
    if pack.0 == 0 && !has_alarm(reading) && !has_cut_off_load(reading) {
        return Err(Implausible::Zeros);
    }
    if !(0..=MAX_PACK_MV).contains(&pack.0) {
        return Err(Implausible::Voltage(pack));
    }
    // Filler raises every alarm too, so an alarm explains nothing up here.
    let is_high = pack.0 > MAX_UNSUPPORTED_MV;
    let Some(cells @ [_, ..]) = reading.cells.as_deref() else {
        let has_sound_cells = reading.cell_max.is_none_or(|cell| is_living(cell.voltage));
        if is_high && !(reading.soc.is_some() && has_sound_cells) {
            return Err(Implausible::Voltage(pack));
        }
        return Ok(());
    };
    // A cell with an open sense wire reads anything, so it counts as anything that a cell can have.
    let (mut least, mut most) = (0, 0);
    for &cell in cells {
        if is_living(cell) {
            least += cell.0;
            most += cell.0;
        } else {
            most += Millivolts::WORKING_CELL.end().0;
        }
    }
    let is_too_high = pack.0 > most + most / 3 + SUM_TOLERANCE_MV
        && (is_high || extent == Extent::Whole && !has_alarm(reading));
    // Some boards measure the pack behind their FETs.
    let is_cut_off = reading.charge_fet == Some(false) || reading.discharge_fet == Some(false);
    let is_too_low =
        pack.0 < least - least / 3 - SUM_TOLERANCE_MV && !has_alarm(reading) && !is_cut_off;
    if is_too_high || is_too_low {
        return Err(Implausible::CellSum { sum: sum_of(cells), pack });
    }
    Ok(())
}

/// Whether a reading shows that its protocol was guessed rightly, which takes more than to be
/// possible: under the wrong register map the alarms are noise too, and explain nothing.
pub(crate) fn is_battery(reading: &Reading, profile: &Profile) -> bool {
    if check(reading, Extent::Overheard).is_err() {
        return false;
    }
    let is_guess = profile.guess_caution.is_some();
    let Some(voltage) = reading.voltage else { return false };
    if voltage.0 < 1500 {
        // A board that measures nothing and says why is one, if only this protocol has its frames.
        return !is_guess && has_alarm(reading);
    }
    match reading.cells.as_deref() {
        Some(cells @ [_, ..]) => {
            // A pack with a dead cell or a loose sense wire is still a pack.
            let difference = sum_of(cells).0.abs_diff(voltage.0);
            let living = cells.iter().filter(|&&cell| is_living(cell)).count();
            let is_near = difference <= voltage.0.unsigned_abs() / 3;
            2 * living > cells.len() && is_near
                || living >= 3 && difference <= SUM_TOLERANCE_MV.unsigned_abs()
                || !is_guess && has_alarm(reading)
        }
        _ if is_guess => false,
        _ => {
            let has_sound_cells = reading.cell_max.is_none_or(|cell| is_living(cell.voltage));
            reading.soc.is_some() && (has_sound_cells || has_alarm(reading))
        }
    }
}

/// Whether the registers that were overheard agree too well for another device's.
pub(crate) fn proves_map(reading: &Reading, profile: &Profile) -> bool {
    let has_probes = match (reading.temperature_min, reading.temperature_max) {
        (Some(coldest), Some(warmest)) => coldest <= warmest,
        _ => false,
    };
    let has_extremes = reading.cell_min.is_some() && reading.cell_max.is_some();
    let has_overview = reading.voltage.is_some() && reading.soc.is_some();
    is_battery(reading, profile)
        || has_overview && has_extremes && has_probes && !refutes_map(reading)
}

/// Whether the registers that were overheard, which may be few, contradict each other. No alarm
/// excuses that, since the alarms may be noise.
pub(crate) fn refutes_map(reading: &Reading) -> bool {
    if check(reading, Extent::Overheard).is_err() {
        return true;
    }
    if let Some(cells) = reading.cells.as_deref() {
        // Slots that are not fitted read 0.
        let fitted = cells.iter().filter(|cell| cell.0 != 0).count();
        let living = cells.iter().filter(|&&cell| is_living(cell)).count();
        let exceed_pack =
            reading.voltage.is_some_and(|pack| sum_of(cells).0 > pack.0 + SUM_TOLERANCE_MV);
        if 2 * living < fitted || exceed_pack {
            return true;
        }
    }
    let Some(highest) = reading.cell_max.map(|cell| cell.voltage) else { return false };
    let lowest = reading.cell_min.map_or(Millivolts(0), |cell| cell.voltage);
    if !is_living(highest) || lowest > highest {
        return true;
    }
    let Some(pack) = reading.voltage else { return false };
    let fits = |count: i32| {
        let sums = count * lowest.0 - SUM_TOLERANCE_MV..=count * highest.0 + SUM_TOLERANCE_MV;
        sums.contains(&pack.0)
    };
    !(1..=MAX_CELLS).any(fits)
}

pub(crate) fn is_living(cell: Millivolts) -> bool {
    Millivolts::WORKING_CELL.contains(&cell)
}

pub(crate) fn sum_of(cells: &[Millivolts]) -> Millivolts {
    Millivolts(cells.iter().map(|cell| cell.0).sum())
}

/// Whether the board treats the pack as empty, which one that has no measurements yet does not.
/// A real JBD board has shown 0 V like this, with no alarm.
fn has_cut_off_load(reading: &Reading) -> bool {
    let alarms = reading.alarms.as_deref().unwrap_or_default();
    let is_held = alarms.iter().any(|alarm| alarm.kind == AlarmKind::FetHeldOff);
    reading.charge_fet == Some(true) && reading.discharge_fet == Some(false) && !is_held
}

/// Whether the board says that something is wrong with the battery.
fn has_alarm(reading: &Reading) -> bool {
    let alarms = reading.alarms.as_deref().unwrap_or_default();
    alarms.iter().any(|alarm| !matches!(alarm.kind, AlarmKind::FetHeldOff | AlarmKind::StartingUp))
}
