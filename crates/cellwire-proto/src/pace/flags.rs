//! The nine status bytes. Bits whose meaning or polarity is disputed have no name.

use crate::AlarmKind::*;
use crate::flags::Flag;
use crate::tilde::Word;

pub const STATE_BYTE: usize = 2;
pub const CHARGE_FET: u8 = 1;
pub const DISCHARGE_FET: u8 = 2;

pub const WORDS: &[Word] = &[
    Word("protections", &[0, 1], PROTECTIONS),
    Word("state", &[STATE_BYTE], STATE),
    Word("options", &[3], &[Flag::state(0, "buzzer"), Flag::state(3, "limiter_gear")]),
    Word("faults", &[4], FAULTS),
    Word("warnings", &[7, 8], WARNINGS),
];

const PROTECTIONS: &[Flag] = &[
    Flag::critical(0, "cell_high", CellOvervoltage),
    Flag::critical(1, "cell_low", CellUndervoltage),
    Flag::critical(2, "pack_high", PackOvervoltage),
    Flag::critical(3, "pack_low", PackUndervoltage),
    Flag::critical(4, "charge_overcurrent", ChargeOvercurrent),
    Flag::critical(5, "discharge_overcurrent", DischargeOvercurrent),
    Flag::critical(6, "short_circuit", ShortCircuit),
    Flag::critical(8, "charge_hot", ChargeOvertemperature),
    Flag::critical(9, "discharge_hot", DischargeOvertemperature),
    Flag::critical(10, "charge_cold", ChargeUndertemperature),
    Flag::critical(11, "discharge_cold", DischargeUndertemperature),
    Flag::critical(12, "mosfet_hot", MosfetOvertemperature),
    Flag::critical(13, "ambient_hot", AmbientOvertemperature),
    Flag::critical(14, "ambient_cold", AmbientUndertemperature),
    Flag::state(15, "full"),
];

pub const STATE: &[Flag] = &[
    Flag::state(CHARGE_FET, "charge_fet"),
    Flag::state(DISCHARGE_FET, "discharge_fet"),
    Flag::state(3, "pack_supplying"),
    Flag::critical(4, "charger_reversed", ReversedPolarity),
    Flag::state(5, "charger_present"),
];

const FAULTS: &[Flag] = &[
    Flag::critical(0, "charge_fet", ChargeFetFault),
    Flag::critical(1, "discharge_fet", DischargeFetFault),
    Flag::critical(2, "probe", TemperatureProbeFault),
    Flag::critical(4, "cell", CellFault),
    Flag::critical(5, "sampling", FrontEndFault),
];

const WARNINGS: &[Flag] = &[
    Flag::warning(0, "cell_high", CellOvervoltage),
    Flag::warning(1, "cell_low", CellUndervoltage),
    Flag::warning(2, "pack_high", PackOvervoltage),
    Flag::warning(3, "pack_low", PackUndervoltage),
    Flag::warning(4, "charge_overcurrent", ChargeOvercurrent),
    Flag::warning(5, "discharge_overcurrent", DischargeOvercurrent),
    Flag::warning(8, "charge_hot", ChargeOvertemperature),
    Flag::warning(9, "discharge_hot", DischargeOvertemperature),
    Flag::warning(10, "charge_cold", ChargeUndertemperature),
    Flag::warning(11, "discharge_cold", DischargeUndertemperature),
    Flag::warning(12, "ambient_hot", AmbientOvertemperature),
    Flag::warning(13, "ambient_cold", AmbientUndertemperature),
    Flag::warning(14, "mosfet_hot", MosfetOvertemperature),
    Flag::warning(15, "low_soc", LowSoc),
];
