//! The status and switch bits.

use crate::AlarmKind::*;
use crate::flags::Flag;

pub const CHARGING: u8 = 0;
pub const DISCHARGING: u8 = 4;

/// The four status bytes as one little-endian word. The document has bits 0, 1, 4 to 6, 8, 9, 12
/// to 15 and 18 to 23; the others are from the vendor's app.
pub const STATUS: &[Flag] = &[
    Flag::state(CHARGING, "charging"),
    Flag::critical(1, "charge_overcurrent", ChargeOvercurrent),
    Flag::critical(3, "charge_mosfet_fault", ChargeFetFault),
    Flag::state(DISCHARGING, "discharging"),
    Flag::critical(5, "discharge_overcurrent", DischargeOvercurrent),
    Flag::critical(6, "discharge_short_circuit", ShortCircuit),
    Flag::critical(7, "discharge_mosfet_fault", DischargeFetFault),
    Flag::critical(8, "detection_line_open", CellWireFault),
    Flag::critical(9, "temperature_line_open", TemperatureProbeFault),
    Flag::critical(10, "mosfet_probe_open", TemperatureProbeFault),
    Flag::critical(11, "front_end_fault", FrontEndFault),
    Flag::critical(12, "cell_overvoltage", CellOvervoltage),
    Flag::critical(13, "cell_undervoltage", CellUndervoltage),
    Flag::critical(14, "total_voltage_high", PackOvervoltage),
    Flag::critical(15, "total_voltage_low", PackUndervoltage),
    Flag::critical(16, "mosfet_hot", MosfetOvertemperature),
    Flag::critical(17, "mosfet_temperature_difference", TemperatureImbalance),
    Flag::critical(18, "charge_temperature_high", ChargeOvertemperature),
    Flag::critical(19, "discharge_temperature_high", DischargeOvertemperature),
    Flag::critical(20, "charge_temperature_low", ChargeUndertemperature),
    Flag::critical(21, "discharge_temperature_low", DischargeUndertemperature),
    Flag::critical(22, "charge_temperature_difference", TemperatureImbalance),
    Flag::critical(23, "discharge_temperature_difference", TemperatureImbalance),
    Flag::notice(24, "charge_prohibited", FetHeldOff),
    Flag::notice(25, "discharge_prohibited", FetHeldOff),
    Flag::warning(28, "thermal_runaway", ThermalRunaway),
    Flag::warning(29, "cell_spread", CellImbalance),
    Flag::critical(30, "charge_barred_by_low_voltage", CellUndervoltage),
    Flag::critical(31, "deep_undervoltage", CellUndervoltage),
];

pub const SWITCHES: &[Flag] =
    &[Flag::state(4, "heater"), Flag::state(6, "charge"), Flag::state(7, "discharge")];
