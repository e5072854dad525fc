//! The alarm bits, and the probes' mask.

use crate::AlarmKind::*;
use crate::flags::Flag;

/// The 24S layout has only the first sixteen.
pub const ALARMS: &[Flag] = &[
    Flag::warning(0, "lead_resistance", CellWireFault),
    Flag::critical(1, "mosfet_overtemperature", MosfetOvertemperature),
    Flag::critical(2, "cell_count", CellCountMismatch),
    Flag::critical(3, "current_sensor", CurrentSensorFault),
    Flag::critical(4, "cell_overvoltage", CellOvervoltage),
    Flag::critical(5, "pack_overvoltage", PackOvervoltage),
    Flag::critical(6, "charge_overcurrent", ChargeOvercurrent),
    Flag::critical(7, "charge_short_circuit", ShortCircuit),
    Flag::critical(8, "charge_overtemperature", ChargeOvertemperature),
    Flag::critical(9, "charge_undertemperature", ChargeUndertemperature),
    Flag::critical(10, "internal_link", InternalCommunicationFault),
    Flag::critical(11, "cell_undervoltage", CellUndervoltage),
    Flag::critical(12, "pack_undervoltage", PackUndervoltage),
    Flag::critical(13, "discharge_overcurrent", DischargeOvercurrent),
    Flag::critical(14, "discharge_short_circuit", ShortCircuit),
    Flag::critical(15, "discharge_overtemperature", DischargeOvertemperature),
    Flag::critical(16, "charge_mosfet_fault", ChargeFetFault),
    Flag::critical(17, "discharge_mosfet_fault", DischargeFetFault),
    Flag::notice(18, "gps_lost", CommunicationFault),
    Flag::state(19, "passcode_reminder"),
    Flag::critical(20, "discharge_on_failed", DischargeFetFault),
    Flag::warning(21, "battery_hot", Overtemperature),
    Flag::warning(22, "probe_fault", TemperatureProbeFault),
    Flag::warning(23, "parallel_limiter_fault", BoardFault),
    Flag::critical(27, "discharge_undertemperature", DischargeUndertemperature),
];

pub const PROBES: &[Flag] = &[
    Flag::state(0, "mosfet"),
    Flag::state(1, "probe_1"),
    Flag::state(2, "probe_2"),
    Flag::state(3, "probe_3"),
    Flag::state(4, "probe_4"),
    Flag::state(5, "probe_5"),
];
