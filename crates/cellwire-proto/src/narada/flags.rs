//! The bits of the flag words, as one other driver has them. Those that it leaves out, or that are
//! a guess, have no name.

use crate::AlarmKind::*;
use crate::flags::Flag;

pub const CHARGING: u8 = 8;
pub const DISCHARGING: u8 = 9;

pub const WARNINGS: &[Flag] = &[
    Flag::warning(0, "CellHigh", CellOvervoltage),
    Flag::warning(1, "CellLow", CellUndervoltage),
    Flag::warning(2, "PackHigh", PackOvervoltage),
    Flag::warning(3, "PackLow", PackUndervoltage),
    Flag::warning(4, "ChargeCurrent", ChargeOvercurrent),
    Flag::warning(5, "DischargeCurrent", DischargeOvercurrent),
    Flag::warning(6, "CellHot", Overtemperature),
    Flag::warning(7, "CellCold", Undertemperature),
    Flag::warning(8, "AmbientHot", AmbientOvertemperature),
    Flag::warning(10, "BoardHot", MosfetOvertemperature),
    Flag::warning(11, "SocLow", LowSoc),
    Flag::warning(12, "CellSpread", CellImbalance),
];

pub const PROTECTIONS: &[Flag] = &[
    Flag::critical(0, "CellHigh", CellOvervoltage),
    Flag::critical(1, "CellLow", CellUndervoltage),
    Flag::critical(2, "PackHigh", PackOvervoltage),
    Flag::critical(3, "PackLow", PackUndervoltage),
    Flag::critical(4, "ShortCircuit", ShortCircuit),
    // Whatever it is, a protection has tripped.
    Flag::critical(5, "Protection5", General),
    Flag::critical(6, "ChargeHot", ChargeOvertemperature),
    Flag::critical(7, "ChargeCold", ChargeUndertemperature),
    Flag::critical(8, "DischargeHot", DischargeOvertemperature),
    Flag::critical(9, "DischargeCold", DischargeUndertemperature),
];

pub const STATUS: &[Flag] = &[
    Flag::critical(0, "InternalCommunication", InternalCommunicationFault),
    Flag::critical(1, "ProbeFault", TemperatureProbeFault),
    Flag::state(CHARGING, "Charging"),
    Flag::state(DISCHARGING, "Discharging"),
];
