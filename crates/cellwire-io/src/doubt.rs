//! Readings that passed their checksum and may be wrong all the same.

use crate::plausibility::sum_of;
use cellwire_proto::{Reading, Temperatures};

/// One step of a board that counts whole percent, in hundredths.
const MAX_SOC_STEP: u32 = 100;
/// A board corrects its learnt capacity by less than this many mAh at a time, as a rule.
const MAX_CHARGE_STEP: u32 = 1000;
/// More than this many mV is more than a load makes a healthy pack sag.
const MAX_VOLTAGE_STEP: u32 = 2000;

/// Whether it is further from the one before than a battery usually moves. A first one can only
/// contradict itself.
pub(crate) fn is_doubtful(old: Option<&Reading>, new: &Reading) -> bool {
    let sum = new.cells.as_ref().map(|cells| sum_of(cells).0);
    let contradicts_itself =
        || sum.zip(new.voltage).is_some_and(|(sum, pack)| sum.abs_diff(pack.0) > 1000);
    old.map_or_else(contradicts_itself, |old| is_jump(old, new))
}

/// Whether it has another shape than the one before, or a value that one battery does not reach in
/// one step.
pub(crate) fn may_be_another_board(old: &Reading, new: &Reading) -> bool {
    let shape = |reading: &Reading| {
        let cells = reading.cells.as_ref().map(|cells| cells.len());
        let probes = reading.temperatures.as_ref().map(|probes| probes.len());
        (cells, probes, reading.design, reading.cycles)
    };
    let has_jumped = |old: Option<i32>, new: Option<i32>, step: u32| match (old, new) {
        (Some(old), Some(new)) => old.abs_diff(new) > step,
        _ => false,
    };
    // Something that a board tells with every poll, such as JBD's date, has changed.
    let is_renamed = old.info.iter().any(|(key, text)| {
        new.info.iter().any(|(new_key, new_text)| key == new_key && text != new_text)
    });
    shape(old) != shape(new)
        || is_renamed
        || has_jumped(old.soc.map(|soc| soc.0), new.soc.map(|soc| soc.0), MAX_SOC_STEP)
        || has_jumped(old.full.map(|full| full.0), new.full.map(|full| full.0), MAX_CHARGE_STEP)
        || has_jumped(
            old.voltage.map(|pack| pack.0),
            new.voltage.map(|pack| pack.0),
            MAX_VOLTAGE_STEP,
        )
}

fn is_jump(old: &Reading, new: &Reading) -> bool {
    let apart = |value: fn(&Reading) -> Option<i32>, most| match (value(old), value(new)) {
        (Some(old), Some(new)) => old.abs_diff(new) > most,
        (old, new) => old != new,
    };
    let lists_apart = |values: fn(&Reading) -> Vec<i32>, most| {
        let (old, new) = (values(old), values(new));
        old.len() != new.len() || old.iter().zip(new).any(|(old, new)| old.abs_diff(new) > most)
    };
    let states =
        |it: &Reading| (it.charge_fet, it.discharge_fet, it.cycles, it.full, it.design, it.soh);
    states(old) != states(new)
        || old.alarms != new.alarms
        || apart(|it| Some(it.voltage?.0), 500)
        || apart(|it| Some(it.current?.0), 10_000)
        || apart(|it| Some(it.soc?.0), 100)
        || apart(|it| Some(it.remaining?.0), 1000)
        || lists_apart(|it| it.cells.iter().flatten().map(|cell| cell.0).collect(), 30)
        || lists_apart(
            |it| probes(&it.temperatures).chain(probes(&it.mosfet_temperatures)).collect(),
            20,
        )
}

fn probes(probes: &Option<Temperatures>) -> impl Iterator<Item = i32> {
    probes.iter().flatten().map(|probe| probe.0)
}

pub(crate) const DOUBTFUL_SIGN: &str = "the sign of the current contradicts the state that the \
    board reports; if it is wrong while charging, invert it (--invert-current)";

/// Follows whether a board's own state contradicts the sign of its current.
#[derive(Default)]
pub(crate) struct SignWatch {
    readings: u8,
    contradictions_in_a_row: u8,
}

impl SignWatch {
    pub(crate) fn note(&mut self, reading: &Reading) {
        self.readings = self.readings.saturating_add(1);
        self.contradictions_in_a_row = match reading.has_doubtful_sign() {
            true => self.contradictions_in_a_row.saturating_add(1),
            false => 0,
        };
    }

    pub(crate) fn caution(&self) -> Option<&'static str> {
        // One among many comes about when the current turns between two requests.
        (self.contradictions_in_a_row >= self.readings.clamp(1, 3)).then_some(DOUBTFUL_SIGN)
    }
}
