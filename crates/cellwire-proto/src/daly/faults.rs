//! The fault bits, which the `A5` and the `D2` protocol share.

use crate::AlarmKind::{self, *};
use crate::flags::Flag;
use crate::{Flags, Reading, Severity};

/// Bytes 0 to 3 as a little-endian word.
const LIMITS: &[Flag] = &[
    Flag::warning(0, "cell_high_warning", CellOvervoltage),
    Flag::critical(1, "cell_high_trip", CellOvervoltage),
    Flag::warning(2, "cell_low_warning", CellUndervoltage),
    Flag::critical(3, "cell_low_trip", CellUndervoltage),
    Flag::warning(4, "pack_high_warning", PackOvervoltage),
    Flag::critical(5, "pack_high_trip", PackOvervoltage),
    Flag::warning(6, "pack_low_warning", PackUndervoltage),
    Flag::critical(7, "pack_low_trip", PackUndervoltage),
    Flag::warning(8, "charge_hot_warning", ChargeOvertemperature),
    Flag::critical(9, "charge_hot_trip", ChargeOvertemperature),
    Flag::warning(10, "charge_cold_warning", ChargeUndertemperature),
    Flag::critical(11, "charge_cold_trip", ChargeUndertemperature),
    Flag::warning(12, "discharge_hot_warning", DischargeOvertemperature),
    Flag::critical(13, "discharge_hot_trip", DischargeOvertemperature),
    Flag::warning(14, "discharge_cold_warning", DischargeUndertemperature),
    Flag::critical(15, "discharge_cold_trip", DischargeUndertemperature),
    Flag::warning(16, "charge_overcurrent_warning", ChargeOvercurrent),
    Flag::critical(17, "charge_overcurrent_trip", ChargeOvercurrent),
    Flag::warning(18, "discharge_overcurrent_warning", DischargeOvercurrent),
    Flag::critical(19, "discharge_overcurrent_trip", DischargeOvercurrent),
    Flag::warning(20, "soc_high_warning", HighSoc),
    Flag::critical(21, "soc_high_trip", HighSoc),
    Flag::warning(22, "soc_low_warning", LowSoc),
    Flag::critical(23, "soc_low_trip", LowSoc),
    Flag::warning(24, "cell_spread_warning", CellImbalance),
    Flag::critical(25, "cell_spread_trip", CellImbalance),
    Flag::warning(26, "temperature_spread_warning", TemperatureImbalance),
    Flag::critical(27, "temperature_spread_trip", TemperatureImbalance),
];

/// Bytes 4 to 6.
const FAILURES: &[Flag] = &[
    Flag::warning(0, "charge_mosfet_hot", MosfetOvertemperature),
    Flag::warning(1, "discharge_mosfet_hot", MosfetOvertemperature),
    Flag::critical(2, "charge_mosfet_probe", TemperatureProbeFault),
    Flag::critical(3, "discharge_mosfet_probe", TemperatureProbeFault),
    Flag::critical(4, "charge_mosfet_stuck_closed", ChargeFetFault),
    Flag::critical(5, "discharge_mosfet_stuck_closed", DischargeFetFault),
    Flag::critical(6, "charge_mosfet_stuck_open", ChargeFetFault),
    Flag::critical(7, "discharge_mosfet_stuck_open", DischargeFetFault),
    Flag::critical(8, "front_end_chip", FrontEndFault),
    Flag::critical(9, "cell_lead_lost", CellWireFault),
    Flag::critical(10, "cell_probe", TemperatureProbeFault),
    Flag::warning(11, "eeprom", BoardFault),
    Flag::warning(12, "clock", BoardFault),
    Flag::warning(13, "precharge", BoardFault),
    Flag::warning(14, "outer_link", CommunicationFault),
    Flag::warning(15, "inner_link", InternalCommunicationFault),
    Flag::critical(16, "current_sensor", CurrentSensorFault),
    Flag::critical(17, "pack_voltage_sensor", VoltageSensorFault),
    Flag::critical(18, "short_circuit", ShortCircuit),
    Flag::critical(19, "too_low_to_charge", CellUndervoltage),
];

/// Seven bytes of fault bits, and a fault code.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Faults(pub [u8; 8]);

impl Faults {
    /// Sets the bit of this alarm, if it has one.
    pub fn raise(&mut self, kind: AlarmKind, severity: Severity) {
        let mask = |table| u64::from(Flags::mask(table, kind, severity));
        self.0 = (u64::from_le_bytes(self.0) | mask(LIMITS) | mask(FAILURES) << 32).to_le_bytes();
    }

    pub(crate) fn report(self, reading: &mut Reading) {
        let bits = u64::from_le_bytes(self.0);
        Flags::new(bits as u32, LIMITS).report("limits", reading);
        Flags::new((bits >> 32) as u32 & 0xFF_FFFF, FAILURES).report("failures", reading);
        reading.vendor.number("fault_code", self.0[7]);
    }
}
