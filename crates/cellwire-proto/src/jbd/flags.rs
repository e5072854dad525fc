//! The status bits of register 0x03.

use crate::AlarmKind::{self, *};
use crate::flags::Flag;
use crate::{Flags, Severity};

pub const PROTECTIONS: &[Flag] = &[
    Flag::critical(0, "cell_overvoltage", CellOvervoltage),
    Flag::critical(1, "cell_undervoltage", CellUndervoltage),
    Flag::critical(2, "pack_overvoltage", PackOvervoltage),
    Flag::critical(3, "pack_undervoltage", PackUndervoltage),
    Flag::critical(4, "charge_overtemperature", ChargeOvertemperature),
    Flag::critical(5, "charge_low_temperature", ChargeUndertemperature),
    Flag::critical(6, "discharge_overtemperature", DischargeOvertemperature),
    Flag::critical(7, "discharge_low_temperature", DischargeUndertemperature),
    Flag::critical(8, "charge_overcurrent", ChargeOvercurrent),
    Flag::critical(9, "discharge_overcurrent", DischargeOvercurrent),
    Flag::critical(10, "short_circuit", ShortCircuit),
    Flag::critical(11, "front_end_ic_error", FrontEndFault),
    Flag::notice(12, "software_lock", FetHeldOff),
    Flag::critical(13, "charge_mos_failed", ChargeFetFault),
    Flag::critical(14, "discharge_mos_failed", DischargeFetFault),
    Flag::critical(15, "board_overtemperature", MosfetOvertemperature),
];

/// Bits 12 to 14 are known only at second hand, and healthy boards set bit 15, so none alarms.
pub const WARNINGS: &[Flag] = &[
    Flag::warning(0, "cell_high", CellOvervoltage),
    Flag::warning(1, "cell_low", CellUndervoltage),
    Flag::warning(2, "pack_high", PackOvervoltage),
    Flag::warning(3, "pack_low", PackUndervoltage),
    Flag::warning(4, "charge_hot", ChargeOvertemperature),
    Flag::warning(5, "charge_cold", ChargeUndertemperature),
    Flag::warning(6, "discharge_hot", DischargeOvertemperature),
    Flag::warning(7, "discharge_cold", DischargeUndertemperature),
    Flag::warning(8, "charge_current", ChargeOvercurrent),
    Flag::warning(9, "discharge_current", DischargeOvercurrent),
    Flag::warning(10, "cell_spread", CellImbalance),
    Flag::warning(11, "low_capacity", LowSoc),
    Flag::state(12, "disconnection"),
    Flag::state(13, "network"),
    Flag::state(14, "heater_mos"),
];

pub const FETS: &[Flag] = &[
    Flag::state(0, "charge"),
    Flag::state(1, "discharge"),
    Flag::state(2, "current_limiter"),
    Flag::state(3, "heater"),
    Flag::state(4, "heater_2"),
    Flag::state(6, "factory_mode"),
    Flag::state(7, "large_units"),
];

pub const STATUS: &[Flag] =
    &[Flag::state(10, "discharge_switched_off"), Flag::state(11, "charge_switched_off")];

impl super::BasicInfo {
    /// Sets the bit of this alarm, if it has one.
    pub fn raise(&mut self, kind: AlarmKind, severity: Severity) {
        self.protections |= Flags::mask(PROTECTIONS, kind, severity) as u16;
        if let Some(extension) = &mut self.extension {
            extension.warnings |= Flags::mask(WARNINGS, kind, severity) as u16;
        }
    }
}
