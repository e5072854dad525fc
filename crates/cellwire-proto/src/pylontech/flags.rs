//! The status bytes of a module, the alarm bytes of a system, and the requests of both.

use crate::AlarmKind::*;
use crate::flags::Flag;
use crate::tilde::Word;

pub const SWITCH_BYTE: usize = 1;
pub const CHARGE_FET: u8 = 1;
pub const DISCHARGE_FET: u8 = 2;

pub const OF_MODULE: &[Word] = &[
    Word("protections", &[0], MODULE_PROTECTIONS),
    Word("switches", &[SWITCH_BYTE], SWITCHES),
    Word("state", &[2], STATE),
];

pub const OF_SYSTEM: &[Word] =
    &[Word("warnings", &[0, 1], SYSTEM_WARNINGS), Word("protections", &[2, 3], SYSTEM_PROTECTIONS)];

const MODULE_PROTECTIONS: &[Flag] = &[
    Flag::critical(0, "pack_high", PackOvervoltage),
    Flag::critical(1, "cell_low", CellUndervoltage),
    Flag::critical(2, "charge_overcurrent", ChargeOvercurrent),
    Flag::critical(4, "discharge_overcurrent", DischargeOvercurrent),
    Flag::critical(5, "discharge_hot", DischargeOvertemperature),
    Flag::critical(6, "charge_hot", ChargeOvertemperature),
    Flag::critical(7, "pack_low", PackUndervoltage),
];

const SWITCHES: &[Flag] = &[
    Flag::state(0, "precharge"),
    Flag::state(CHARGE_FET, "charge"),
    Flag::state(DISCHARGE_FET, "discharge"),
    Flag::state(3, "on_pack_power"),
];

const STATE: &[Flag] = &[
    Flag::state(0, "buzzer"),
    Flag::state(3, "full"),
    Flag::state(5, "heater"),
    Flag::state(6, "discharging"),
    Flag::state(7, "charging"),
];

const SYSTEM_WARNINGS: &[Flag] = &[
    Flag::warning(0, "cell_spread", CellImbalance),
    Flag::warning(1, "mosfet_hot", MosfetOvertemperature),
    Flag::warning(2, "cell_cold", Undertemperature),
    Flag::warning(3, "cell_hot", Overtemperature),
    Flag::warning(4, "cell_low", CellUndervoltage),
    Flag::warning(5, "cell_high", CellOvervoltage),
    Flag::warning(6, "pack_low", PackUndervoltage),
    Flag::warning(7, "pack_high", PackOvervoltage),
    Flag::warning(12, "internal_link", InternalCommunicationFault),
    Flag::warning(13, "discharge_overcurrent", DischargeOvercurrent),
    Flag::warning(14, "charge_overcurrent", ChargeOvercurrent),
    Flag::warning(15, "temperature_spread", TemperatureImbalance),
];

const SYSTEM_PROTECTIONS: &[Flag] = &[
    Flag::critical(1, "mosfet_hot", MosfetOvertemperature),
    Flag::critical(2, "cell_cold", Undertemperature),
    Flag::critical(3, "cell_hot", Overtemperature),
    Flag::critical(4, "cell_low", CellUndervoltage),
    Flag::critical(5, "cell_high", CellOvervoltage),
    Flag::critical(6, "pack_low", PackUndervoltage),
    Flag::critical(7, "pack_high", PackOvervoltage),
    Flag::critical(11, "system_fault", BoardFault),
    Flag::critical(13, "discharge_overcurrent", DischargeOvercurrent),
    Flag::critical(14, "charge_overcurrent", ChargeOvercurrent),
];

pub const REQUESTS: &[Flag] = &[
    Flag::state(3, "full_charge_wanted"),
    Flag::state(4, "force_charge_2"),
    Flag::state(5, "force_charge_1"),
    Flag::state(6, "discharge_allowed"),
    Flag::state(7, "charge_allowed"),
];
