//! Every status bit, one at a time. The tables are written from the documents, not the source.

use crate::support::*;
use cellwire_proto::host::{CanHost, Record};
use cellwire_proto::{CanFrame, Reading, jbd, jk_can, tongzhu};

/// Checks each bit of a word against lines of `bit name [severity kind]`. A bit without a line
/// must stay visible, without a name and without an alarm.
fn check(key: &str, width: u8, table: &str, read: impl Fn(u32) -> Reading) {
    let rows: Vec<Vec<&str>> = table.lines().map(|row| row.split_whitespace().collect()).collect();
    for bit in 0..width {
        let (reading, unnamed) = (read(1 << bit), format!("bit{bit}"));
        let row = rows.iter().find(|row| row[0] == bit.to_string());
        assert_eq!(vendor(&reading, key), row.map_or(&*unnamed, |row| row[1]), "{key} bit {bit}");
        let raised = reading.alarms.iter().flat_map(|alarms| alarms.iter());
        let raised = raised.flat_map(|it| [it.vendor_name, it.severity.name(), it.kind.name()]);
        let expected = row.filter(|row| row.len() > 2).map_or(&[][..], |row| &row[1..]);
        assert_eq!(Vec::from_iter(raised), expected, "{key} bit {bit}");
    }
}

fn jbd_reading(protections: u32, fets: u32, warnings: u32) -> Reading {
    let mut payload = jbd_state();
    payload[16..18].copy_from_slice(&(protections as u16).to_be_bytes());
    payload[20] = fets as u8;
    payload.extend(hex(&format!("00 {warnings:04X} 2710 1770 0000")));
    reading_of::<jbd::Host>(&jbd_frame(3, 0, &payload), None)
}

fn npfc_word(address: u16) -> impl Fn(u32) -> Reading {
    move |bits| npfc_reading(address, &(bits as u16).to_be_bytes())
}

fn tongzhu_switches(bits: u32) -> Reading {
    reading_of::<tongzhu::Host>(&tongzhu_frame(0x1C, &[bits as u8]), None)
}

fn jk_reading(word: u32) -> Reading {
    let frame = CanFrame::standard(0x7F4, &u64::from(word).to_le_bytes()).unwrap();
    let mut record = Record::default();
    jk_can::Host::new(None).observe(&frame, None, &mut record).unwrap();
    record.values
}

#[test]
fn jbd_protections() {
    let table = "0 cell_overvoltage critical cell_overvoltage
                 1 cell_undervoltage critical cell_undervoltage
                 2 pack_overvoltage critical pack_overvoltage
                 3 pack_undervoltage critical pack_undervoltage
                 4 charge_overtemperature critical charge_overtemperature
                 5 charge_low_temperature critical charge_undertemperature
                 6 discharge_overtemperature critical discharge_overtemperature
                 7 discharge_low_temperature critical discharge_undertemperature
                 8 charge_overcurrent critical charge_overcurrent
                 9 discharge_overcurrent critical discharge_overcurrent
                 10 short_circuit critical short_circuit
                 11 front_end_ic_error critical front_end_fault
                 12 software_lock notice fet_held_off
                 13 charge_mos_failed critical charge_fet_fault
                 14 discharge_mos_failed critical discharge_fet_fault
                 15 board_overtemperature critical mosfet_overtemperature";
    check("protections", 16, table, |bits| jbd_reading(bits, 3, 0));
}

#[test]
fn jbd_warnings() {
    let table = "0 cell_high warning cell_overvoltage
                 1 cell_low warning cell_undervoltage
                 2 pack_high warning pack_overvoltage
                 3 pack_low warning pack_undervoltage
                 4 charge_hot warning charge_overtemperature
                 5 charge_cold warning charge_undertemperature
                 6 discharge_hot warning discharge_overtemperature
                 7 discharge_cold warning discharge_undertemperature
                 8 charge_current warning charge_overcurrent
                 9 discharge_current warning discharge_overcurrent
                 10 cell_spread warning cell_imbalance
                 11 low_capacity warning low_soc
                 12 disconnection
                 13 network
                 14 heater_mos";
    check("warnings", 16, table, |bits| jbd_reading(0, 3, bits));
}

#[test]
fn a_trip_hides_its_own_warning_and_no_other() {
    let reading = jbd_reading(0b01, 3, 0b11);
    assert_eq!(alarms(&reading), ["critical cell_overvoltage", "warning cell_undervoltage"]);
}

#[test]
fn fet_bits() {
    let jbd = "0 charge\n1 discharge\n2 current_limiter\n3 heater\n4 heater_2\n6 factory_mode\n7 large_units";
    check("fet_status", 8, jbd, |bits| jbd_reading(0, bits, 0));
    check("mosfet_status", 16, "0 discharge\n1 charge\n2 enabled", npfc_word(0x07));
    check("switches", 8, "4 heater\n6 charge\n7 discharge", tongzhu_switches);
    for bits in 0..=255 {
        let fets = |reading: Reading| (reading.charge_fet, reading.discharge_fet);
        let is_set = |bit: u8| Some(bits >> bit & 1 == 1);
        assert_eq!(fets(jbd_reading(0, bits, 0)), (is_set(0), is_set(1)));
        assert_eq!(fets(npfc_word(0x07)(bits)), (is_set(1), is_set(0)));
        assert_eq!(fets(tongzhu_switches(bits)), (is_set(6), is_set(7)));
    }
}

#[test]
fn npfc_charge_protections() {
    let first = "15 OCC2 critical charge_overcurrent
                 13 CANID notice starting_up
                 12 2NDOVP critical cell_overvoltage
                 11 OCC critical charge_overcurrent
                 10 OCV critical cell_overvoltage
                 9 CLT critical charge_undertemperature
                 8 CHT critical charge_overtemperature
                 7 SUV critical cell_undervoltage
                 6 FETHT critical mosfet_overtemperature
                 5 AFESCD critical short_circuit
                 4 AFEOCD critical discharge_overcurrent
                 3 AFEOCC critical charge_overcurrent
                 2 AFEComm critical front_end_fault
                 1 BoostNRDY notice starting_up
                 0 PRES notice not_in_system";
    check("charge_protect", 16, first, npfc_word(0x0E));
    let second = "3 IDError critical address_conflict
                  1 Shutdown critical shutdown
                  0 ShutdownByCmd notice fet_held_off";
    check("charge_protect_2", 16, second, npfc_word(0x0F));
}

#[test]
fn npfc_discharge_protections() {
    let first = "15 Shutdown critical shutdown
                 14 DHT critical discharge_overtemperature
                 13 DLT critical discharge_undertemperature
                 12 OCD critical discharge_overcurrent
                 11 CUV critical cell_undervoltage
                 10 FETHT critical mosfet_overtemperature
                 6 IDError critical address_conflict
                 4 AFESCD critical short_circuit
                 3 AFEOCD critical discharge_overcurrent
                 2 AFEOCC critical charge_overcurrent
                 1 BoostNRDY notice starting_up
                 0 PRES notice not_in_system";
    check("discharge_protect", 16, first, npfc_word(0x10));
    let second = "13 CANID notice starting_up
                  6 ShutdownByCmd notice fet_held_off
                  5 DHT2 critical discharge_overtemperature
                  4 2NDOVP critical cell_overvoltage
                  3 FgInit notice starting_up
                  2 OCD2 critical discharge_overcurrent
                  1 Short critical short_circuit
                  0 AFEComm critical front_end_fault";
    check("discharge_protect_2", 16, second, npfc_word(0x11));
}

#[test]
fn npfc_alarms() {
    let charge = "3 OCC warning charge_overcurrent
                  2 CLT warning charge_undertemperature
                  1 OCV warning cell_overvoltage
                  0 CHT warning charge_overtemperature";
    check("charge_alarm", 16, charge, npfc_word(0x17));
    let discharge = "3 CUV warning cell_undervoltage
                     2 FETH warning mosfet_overtemperature
                     1 DLT warning discharge_undertemperature
                     0 DHT warning discharge_overtemperature";
    check("discharge_alarm", 16, discharge, npfc_word(0x18));
}

#[test]
fn a_bit_in_both_npfc_words_is_one_alarm() {
    let reading = npfc_reading(0x0E, &be_words(&[1 << 6, 0, 1 << 10, 0]));
    assert_eq!(alarms(&reading), ["critical mosfet_overtemperature"]);
}

#[test]
fn tongzhu_status() {
    let documented = "0 charging
                      1 charge_overcurrent critical charge_overcurrent
                      4 discharging
                      5 discharge_overcurrent critical discharge_overcurrent
                      6 discharge_short_circuit critical short_circuit
                      8 detection_line_open critical cell_wire_fault
                      9 temperature_line_open critical temperature_probe_fault
                      12 cell_overvoltage critical cell_overvoltage
                      13 cell_undervoltage critical cell_undervoltage
                      14 total_voltage_high critical pack_overvoltage
                      15 total_voltage_low critical pack_undervoltage
                      18 charge_temperature_high critical charge_overtemperature
                      19 discharge_temperature_high critical discharge_overtemperature
                      20 charge_temperature_low critical charge_undertemperature
                      21 discharge_temperature_low critical discharge_undertemperature
                      22 charge_temperature_difference critical temperature_imbalance
                      23 discharge_temperature_difference critical temperature_imbalance";
    let from_the_app = "3 charge_mosfet_fault critical charge_fet_fault
                        7 discharge_mosfet_fault critical discharge_fet_fault
                        10 mosfet_probe_open critical temperature_probe_fault
                        11 front_end_fault critical front_end_fault
                        16 mosfet_hot critical mosfet_overtemperature
                        17 mosfet_temperature_difference critical temperature_imbalance
                        24 charge_prohibited notice fet_held_off
                        25 discharge_prohibited notice fet_held_off
                        28 thermal_runaway warning thermal_runaway
                        29 cell_spread warning cell_imbalance
                        30 charge_barred_by_low_voltage critical cell_undervoltage
                        31 deep_undervoltage critical cell_undervoltage";
    check("status", 32, &format!("{documented}\n{from_the_app}"), |bits| {
        reading_of::<tongzhu::Host>(&tongzhu_frame(0x14, &bits.to_le_bytes()), None)
    });
}

#[test]
fn jk_alarms_at_every_level() {
    for (start_bit, name, kind) in [
        (0, "CellOvervoltage", "cell_overvoltage"),
        (2, "CellUndervoltage", "cell_undervoltage"),
        (4, "PackOvervoltage", "pack_overvoltage"),
        (6, "PackUndervoltage", "pack_undervoltage"),
        (8, "CellVoltageDifference", "cell_imbalance"),
        (10, "DischargeOvercurrent", "discharge_overcurrent"),
        (12, "ChargeOvercurrent", "charge_overcurrent"),
        (14, "TemperatureHigh", "overtemperature"),
        (16, "TemperatureLow", "undertemperature"),
        (18, "TemperatureDifference", "temperature_imbalance"),
        (20, "SocLow", "low_soc"),
        (22, "InsulationLow", "insulation_fault"),
        (24, "HighVoltageInterlock", "interlock_fault"),
        (26, "ExternalCommunication", "communication_fault"),
        (28, "InternalCommunication", "internal_communication_fault"),
    ] {
        for (level, severity) in [(1, "critical"), (2, "warning"), (3, "notice")] {
            let reading = jk_reading(level << start_bit);
            assert_eq!(alarms(&reading), [format!("{severity} {kind}")]);
            let alarm = reading.alarms.unwrap()[0];
            assert_eq!(alarm.vendor_name, name);
            let mut levels = jk_can::AlarmLevels::default();
            levels.raise(alarm.kind, alarm.severity);
            levels.raise(alarm.kind, cellwire_proto::Severity::Notice);
            assert_eq!(levels.0, level << start_bit);
        }
    }
    let spare = jk_reading(2 << 30);
    assert!(alarms(&spare).is_empty());
    assert_eq!(vendor(&spare, "unknown_alarm_16_level"), "2");
}
