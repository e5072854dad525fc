//! The bits of registers 8B and 8C.

use crate::AlarmKind::{self, *};
use crate::flags::Flag;
use crate::{Flags, Severity};

pub const ALARMS: &[Flag] = &[
    Flag::warning(0, "low_soc", LowSoc),
    Flag::critical(1, "mosfet_overtemperature", MosfetOvertemperature),
    Flag::critical(2, "charge_overvoltage", PackOvervoltage),
    Flag::critical(3, "discharge_undervoltage", PackUndervoltage),
    Flag::critical(4, "battery_overtemperature", Overtemperature),
    Flag::critical(5, "charge_overcurrent", ChargeOvercurrent),
    Flag::critical(6, "discharge_overcurrent", DischargeOvercurrent),
    Flag::warning(7, "cell_spread", CellImbalance),
    Flag::critical(8, "box_overtemperature", AmbientOvertemperature),
    Flag::critical(9, "battery_undertemperature", Undertemperature),
    Flag::critical(10, "cell_overvoltage", CellOvervoltage),
    Flag::critical(11, "cell_undervoltage", CellUndervoltage),
    Flag::critical(12, "front_end_a", FrontEndFault),
    Flag::critical(13, "front_end_b", FrontEndFault),
];

pub const STATUS: &[Flag] =
    &[Flag::state(0, "charge"), Flag::state(1, "discharge"), Flag::state(2, "balancer")];

/// The bit of register 8B that raises this alarm, as a mask, or 0 if none does.
pub fn alarm_mask(kind: AlarmKind, severity: Severity) -> u16 {
    let kind = match kind {
        ChargeOvertemperature | DischargeOvertemperature => Overtemperature,
        ChargeUndertemperature | DischargeUndertemperature => Undertemperature,
        kind => kind,
    };
    Flags::mask(ALARMS, kind, severity) as u16
}
