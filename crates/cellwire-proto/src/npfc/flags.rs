//! The bits of the flag words, under the document's names.

use crate::AlarmKind::*;
use crate::flags::Flag;

pub const FETS: &[Flag] =
    &[Flag::state(0, "discharge"), Flag::state(1, "charge"), Flag::state(2, "enabled")];

pub const CHARGE_PROTECT: &[Flag] = &[
    Flag::notice(0, "PRES", NotInSystem),
    Flag::notice(1, "BoostNRDY", StartingUp),
    Flag::critical(2, "AFEComm", FrontEndFault),
    Flag::critical(3, "AFEOCC", ChargeOvercurrent),
    Flag::critical(4, "AFEOCD", DischargeOvercurrent),
    Flag::critical(5, "AFESCD", ShortCircuit),
    Flag::critical(6, "FETHT", MosfetOvertemperature),
    Flag::critical(7, "SUV", CellUndervoltage),
    Flag::critical(8, "CHT", ChargeOvertemperature),
    Flag::critical(9, "CLT", ChargeUndertemperature),
    Flag::critical(10, "OCV", CellOvervoltage),
    Flag::critical(11, "OCC", ChargeOvercurrent),
    Flag::critical(12, "2NDOVP", CellOvervoltage),
    Flag::notice(13, "CANID", StartingUp),
    Flag::critical(15, "OCC2", ChargeOvercurrent),
];

pub const CHARGE_PROTECT_2: &[Flag] = &[
    Flag::notice(0, "ShutdownByCmd", FetHeldOff),
    Flag::critical(1, "Shutdown", Shutdown),
    Flag::critical(3, "IDError", AddressConflict),
];

pub const DISCHARGE_PROTECT: &[Flag] = &[
    Flag::notice(0, "PRES", NotInSystem),
    Flag::notice(1, "BoostNRDY", StartingUp),
    Flag::critical(2, "AFEOCC", ChargeOvercurrent),
    Flag::critical(3, "AFEOCD", DischargeOvercurrent),
    Flag::critical(4, "AFESCD", ShortCircuit),
    Flag::critical(6, "IDError", AddressConflict),
    Flag::critical(10, "FETHT", MosfetOvertemperature),
    Flag::critical(11, "CUV", CellUndervoltage),
    Flag::critical(12, "OCD", DischargeOvercurrent),
    Flag::critical(13, "DLT", DischargeUndertemperature),
    Flag::critical(14, "DHT", DischargeOvertemperature),
    Flag::critical(15, "Shutdown", Shutdown),
];

pub const DISCHARGE_PROTECT_2: &[Flag] = &[
    Flag::critical(0, "AFEComm", FrontEndFault),
    Flag::critical(1, "Short", ShortCircuit),
    Flag::critical(2, "OCD2", DischargeOvercurrent),
    Flag::notice(3, "FgInit", StartingUp),
    Flag::critical(4, "2NDOVP", CellOvervoltage),
    Flag::critical(5, "DHT2", DischargeOvertemperature),
    Flag::notice(6, "ShutdownByCmd", FetHeldOff),
    Flag::notice(13, "CANID", StartingUp),
];

pub const CHARGE_ALARM: &[Flag] = &[
    Flag::warning(0, "CHT", ChargeOvertemperature),
    Flag::warning(1, "OCV", CellOvervoltage),
    Flag::warning(2, "CLT", ChargeUndertemperature),
    Flag::warning(3, "OCC", ChargeOvercurrent),
];

pub const DISCHARGE_ALARM: &[Flag] = &[
    Flag::warning(0, "DHT", DischargeOvertemperature),
    Flag::warning(1, "DLT", DischargeUndertemperature),
    Flag::warning(2, "FETH", MosfetOvertemperature),
    Flag::warning(3, "CUV", CellUndervoltage),
];
