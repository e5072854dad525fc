//! The first four bytes of the flags. Bit 0 is that of the first byte.

use crate::AlarmKind::*;
use crate::flags::Flag;

pub const FLAGS: &[Flag] = &[
    Flag::critical(5, "ChargeFetFault", ChargeFetFault),
    Flag::critical(6, "DischargeFetFault", DischargeFetFault),
    Flag::critical(7, "VoltageSensingFault", VoltageSensorFault),
    Flag::critical(8, "ProbeWireOpen", TemperatureProbeFault),
    Flag::critical(9, "CurrentSensingFault", CurrentSensorFault),
    Flag::critical(10, "ChargerReversed", ReversedPolarity),
    Flag::critical(16, "DischargeHot", DischargeOvertemperature),
    Flag::critical(17, "DischargeCold", DischargeUndertemperature),
    Flag::state(24, "Charging"),
    Flag::state(25, "Discharging"),
    Flag::critical(26, "ShortCircuit", ShortCircuit),
    Flag::critical(27, "Overcurrent", Overcurrent),
    Flag::critical(28, "Overvoltage", Overvoltage),
    Flag::critical(29, "Undervoltage", Undervoltage),
    Flag::critical(30, "ChargeHot", ChargeOvertemperature),
    Flag::critical(31, "ChargeCold", ChargeUndertemperature),
];
