//! What the 29-bit messages add to a reading.

use super::Message;
use super::message::MOST_CELLS;
use crate::AlarmKind::{self, *};
use crate::flags::Flag;
use crate::{Alarm, Centipercent, Decicelsius, Flags, Reading, Severity};

pub const SWITCHES: [&str; 6] =
    ["ChargeFet", "DischargeFet", "Balancing", "Heater", "ChargerPresent", "Acc"];

const SWITCH_FLAGS: &[Flag] = &[
    Flag::state(0, SWITCHES[0]),
    Flag::state(1, SWITCHES[1]),
    Flag::state(2, SWITCHES[2]),
    Flag::state(3, SWITCHES[3]),
    Flag::state(4, SWITCHES[4]),
    Flag::state(5, SWITCHES[5]),
];

/// From bit 8 on, the vendor's table and its example are one bit apart.
const FAULTS: &[Flag] = &[
    Flag::warning(0, "WireResistance", CellWireFault),
    Flag::critical(1, "MosfetHot", MosfetOvertemperature),
    Flag::critical(2, "CellCountMismatch", CellCountMismatch),
    Flag::critical(3, "CurrentSensor", CurrentSensorFault),
    Flag::critical(4, "CellHigh", CellOvervoltage),
    Flag::critical(5, "PackHigh", PackOvervoltage),
    Flag::critical(6, "ChargeOvercurrent", ChargeOvercurrent),
    Flag::critical(7, "ChargeShort", ShortCircuit),
];

/// The alarms of 0x7F4 that also have one of the bits from 8 on.
const UNRESOLVED_KINDS: [AlarmKind; 6] = [
    Overtemperature,
    Undertemperature,
    InternalCommunicationFault,
    CellUndervoltage,
    PackUndervoltage,
    DischargeOvercurrent,
];

macro_rules! cell_keys {
    ($($number:literal)*) => { [$(concat!("cell_", $number, "_v")),*] };
}
pub const CELL_KEYS: [&str; MOST_CELLS] =
    cell_keys!(1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 24 25);

const NO_PROBE: Decicelsius = Decicelsius(i32::MIN);

/// Adds the message's values to `reading`, and returns its name.
#[inline]
pub fn fold(message: &Message, reading: &mut Reading) -> &'static str {
    let vendor = &mut reading.vendor;
    match *message {
        // The older protocol's host explains these.
        Message::Shared(_) => "",
        Message::Capacity { remaining, full, cumulative, cycles } => {
            vendor.number("cumulative_ah", cumulative);
            (reading.remaining, reading.full) = (Some(remaining), Some(full));
            reading.cycles = Some(cycles.into());
            "capacity"
        }
        Message::Temperatures { mask, temperatures } => {
            vendor.number("probe_mask_raw", mask);
            reading.set_temperatures(&temperatures.map(|probe| probe.unwrap_or(NO_PROBE)));
            "temperatures"
        }
        Message::Faults(bits) => {
            vendor.number("faults_raw", bits);
            Flags::new(bits, FAULTS).report("faults", reading);
            let alarms = reading.alarms.get_or_insert_default();
            // The frame of alarms may have named the trips that these bits stand for.
            let is_named = |alarm: &&Alarm| {
                alarm.severity == Severity::Critical && UNRESOLVED_KINDS.contains(&alarm.kind)
            };
            let unresolved = (bits >> FAULTS.len()).count_ones() as usize;
            if unresolved > alarms.iter().filter(is_named).count() {
                alarms.raise(General, Severity::Critical, "UnresolvedFault");
            }
            "faults"
        }
        Message::Health { running_seconds, heater, soh } => {
            vendor.number("running_s", running_seconds);
            vendor.number("heater_current_a", heater);
            reading.soh = Centipercent::from_whole(soh);
            "health"
        }
        Message::Switches(bits) => {
            vendor.flags("switches", Flags::new(bits, SWITCH_FLAGS));
            (reading.charge_fet, reading.discharge_fet) =
                (Some(bits & 1 != 0), Some(bits & 2 != 0));
            "switches"
        }
        Message::Cells { group, cells } => {
            // Under `cells_v` they would pass for cells 1 to 4.
            let keyed = CELL_KEYS.iter().skip(4 * usize::from(group)).zip(cells);
            keyed.filter(|(_, cell)| cell.0 != 0).for_each(|(key, cell)| vendor.number(key, cell));
            "cells"
        }
        Message::ChargerRequest { voltage, current, is_off, is_heating } => {
            vendor.number("charge_voltage_limit_v", voltage);
            vendor.number("charge_current_limit_a", current);
            vendor.bool("charger_off", is_off);
            vendor.bool("charger_heating_mode", is_heating);
            "charger_request"
        }
        Message::Control(wanted) => {
            for (key, wanted) in ["charge", "discharge", "balancer"].into_iter().zip(wanted) {
                wanted.into_iter().for_each(|is_on| vendor.bool(key, is_on));
            }
            "control"
        }
        Message::Summary(data) => {
            vendor.bytes("summary_raw", &data);
            "summary"
        }
    }
}
