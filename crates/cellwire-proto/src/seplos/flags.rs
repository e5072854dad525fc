//! The twenty status bytes.

use crate::AlarmKind::*;
use crate::flags::Flag;
use crate::tilde::Word;

pub const SWITCH_BYTE: usize = 6;
pub const DISCHARGE_FET: u8 = 0;
pub const CHARGE_FET: u8 = 1;

pub const WORDS: &[Word] = &[
    Word("voltage_events", &[1], VOLTAGE),
    Word("temperature_events", &[2, 3], TEMPERATURE),
    Word("current_events", &[4], CURRENT),
    Word("charge_events", &[5], CHARGE),
    Word("faults", &[0, 13], FAULTS),
    Word("switches", &[SWITCH_BYTE], SWITCHES),
    Word("state", &[9, 12], STATE),
];

const FAULTS: &[Flag] = &[
    Flag::critical(0, "voltage_sensing", VoltageSensorFault),
    Flag::critical(1, "probe", TemperatureProbeFault),
    Flag::critical(2, "current_sensing", CurrentSensorFault),
    Flag::warning(3, "key", BoardFault),
    Flag::critical(4, "cell_dropout", CellFault),
    Flag::critical(5, "charge_switch", ChargeFetFault),
    Flag::critical(6, "discharge_switch", DischargeFetFault),
    Flag::warning(7, "limiter", BoardFault),
    Flag::warning(8, "eeprom", BoardFault),
    Flag::warning(9, "clock", BoardFault),
    Flag::state(10, "voltage_not_calibrated"),
    Flag::state(11, "current_not_calibrated"),
    Flag::state(12, "zero_not_calibrated"),
];

const VOLTAGE: &[Flag] = &[
    Flag::warning(0, "cell_high_warning", CellOvervoltage),
    Flag::critical(1, "cell_high", CellOvervoltage),
    Flag::warning(2, "cell_low_warning", CellUndervoltage),
    Flag::critical(3, "cell_low", CellUndervoltage),
    Flag::warning(4, "pack_high_warning", PackOvervoltage),
    Flag::critical(5, "pack_high", PackOvervoltage),
    Flag::warning(6, "pack_low_warning", PackUndervoltage),
    Flag::critical(7, "pack_low", PackUndervoltage),
];

const TEMPERATURE: &[Flag] = &[
    Flag::warning(0, "charge_hot_warning", ChargeOvertemperature),
    Flag::critical(1, "charge_hot", ChargeOvertemperature),
    Flag::warning(2, "charge_cold_warning", ChargeUndertemperature),
    Flag::critical(3, "charge_cold", ChargeUndertemperature),
    Flag::warning(4, "discharge_hot_warning", DischargeOvertemperature),
    Flag::critical(5, "discharge_hot", DischargeOvertemperature),
    Flag::warning(6, "discharge_cold_warning", DischargeUndertemperature),
    Flag::critical(7, "discharge_cold", DischargeUndertemperature),
    Flag::warning(8, "ambient_hot_warning", AmbientOvertemperature),
    Flag::critical(9, "ambient_hot", AmbientOvertemperature),
    Flag::warning(10, "ambient_cold_warning", AmbientUndertemperature),
    Flag::critical(11, "ambient_cold", AmbientUndertemperature),
    Flag::critical(12, "mosfet_hot", MosfetOvertemperature),
    Flag::warning(13, "mosfet_hot_warning", MosfetOvertemperature),
    Flag::state(14, "heating"),
];

const CURRENT: &[Flag] = &[
    Flag::warning(0, "charge_overcurrent_warning", ChargeOvercurrent),
    Flag::critical(1, "charge_overcurrent", ChargeOvercurrent),
    Flag::warning(2, "discharge_overcurrent_warning", DischargeOvercurrent),
    Flag::critical(3, "discharge_overcurrent", DischargeOvercurrent),
    Flag::critical(4, "surge", DischargeOvercurrent),
    Flag::critical(5, "short_circuit", ShortCircuit),
    Flag::critical(6, "surge_lockout", DischargeOvercurrent),
    Flag::critical(7, "short_circuit_lockout", ShortCircuit),
];

const CHARGE: &[Flag] = &[
    Flag::critical(0, "charger_voltage_high", PackOvervoltage),
    Flag::state(1, "waiting_to_top_up"),
    Flag::warning(2, "low_soc_warning", LowSoc),
    Flag::critical(3, "low_soc", LowSoc),
    Flag::critical(4, "too_low_to_charge", CellUndervoltage),
    Flag::critical(5, "output_reversed", ReversedPolarity),
    Flag::critical(6, "output_fault", General),
];

const SWITCHES: &[Flag] = &[
    Flag::state(DISCHARGE_FET, "discharge"),
    Flag::state(CHARGE_FET, "charge"),
    Flag::state(2, "limiter"),
    Flag::state(3, "heater"),
];

const STATE: &[Flag] = &[
    Flag::state(0, "discharging"),
    Flag::state(1, "charging"),
    Flag::state(2, "float"),
    Flag::state(4, "standby"),
    Flag::state(5, "off"),
    Flag::state(12, "waiting_for_automatic_charge"),
    Flag::state(13, "waiting_for_manual_charge"),
];
