//! JK's CAN protocol 2.0 and 2.1.

use crate::support::*;
use cellwire_proto::host::{CanHost, Direction, Record};
use cellwire_proto::jk_can_v2::{Host, Message};
use cellwire_proto::{CanFrame, Error, Reading};
use proptest::prelude::*;
use proptest::sample::select;
use std::time::Duration;

/// 26.4 V, and 12.5 A into the pack.
const STATUS: &str = "2F4#08011D1032000000";
/// Eight cells that add up to it.
const CELLS: [&str; 2] = ["18E028F4#E40CE50CE60CE70C", "18E128F4#E10CE20CE30CE40C"];

fn frame(text: &str) -> CanFrame {
    let (id, data) = text.split_once('#').unwrap();
    let make = if id.len() > 3 { CanFrame::extended } else { CanFrame::standard };
    make(u32::from_str_radix(id, 16).unwrap(), &hex(data)).unwrap()
}

fn feed(host: &mut Host, frames: &[&str]) -> Record {
    let mut record = Record::default();
    frames.iter().for_each(|it| host.observe(&frame(it), None, &mut record).unwrap());
    record
}

fn read(frames: &[&str]) -> Reading {
    let mut host = Host::new(None);
    feed(&mut host, frames);
    host.reading(None).unwrap()
}

#[test]
fn the_shared_status_counts_charging_as_positive_and_has_no_hours() {
    for reading in [read(&[STATUS]), feed(&mut Host::new(None), &[STATUS]).values] {
        assert_eq!((reading.protocol, reading.current.unwrap().0), ("jk-can-v2", 12_500));
        assert!(reading.vendor.is_empty());
    }
    assert_eq!(vendor(&read(&["2F4#08011D1032000700"]), "discharge_hours_raw"), "7");
}

#[test]
fn each_message_has_its_units_and_its_byte_order() {
    let reading = read(&[
        "18F128F4#EE02E80310272C01",
        "18F428F4#A0860100F4016100",
        "18F528F4#3D00000000000000",
        "1806E5F4#023001F401010000",
        "01F21400#0102030405060708",
    ]);
    assert_eq!((reading.remaining.unwrap().0, reading.full.unwrap().0), (75_000, 100_000));
    assert_eq!((reading.cycles, reading.soh.unwrap().0), (Some(300), 9700));
    assert_eq!((reading.charge_fet, reading.discharge_fet), (Some(true), Some(false)));
    assert_eq!((reading.voltage, reading.current, reading.balancing), (None, None, None));
    assert_eq!(reading.alarms, None);
    for (key, value) in [
        ("cumulative_ah", "1000.0"),
        ("running_s", "100000"),
        ("heater_current_a", "0.5"),
        ("switches", "ChargeFet Balancing Heater ChargerPresent Acc"),
        ("charge_voltage_limit_v", "56.0"),
        ("charge_current_limit_a", "50.0"),
        ("charger_off", "true"),
        ("charger_heating_mode", "true"),
        ("summary_raw", "01 02 03 04 05 06 07 08"),
    ] {
        assert_eq!(vendor(&reading, key), value, "{key}");
    }
}

#[test]
fn the_mask_is_ignored_and_both_marks_mean_no_probe() {
    let reading = read(&["18F228F4#1046FF2D00500000"]);
    assert_eq!(probes(&reading.temperatures), [200, -50, 300]);
    assert_eq!(vendor(&reading, "absent_probes"), "2 4");
}

#[test]
fn cells_are_shown_only_when_all_have_come() {
    let all = [3300, 3301, 3302, 3303, 3297, 3298, 3299, 3300];
    assert_eq!(cells(&read(&[STATUS, CELLS[0], CELLS[1]])), all);
    assert_eq!(cells(&read(&[CELLS[1], CELLS[0], STATUS])), all);
    for some in CELLS {
        assert_eq!(read(&[STATUS, some]).cells, None);
        assert_eq!(read(&[some, STATUS]).cells, None);
    }
    let risen = "2F4#2C011D1032000000";
    assert_eq!(cells(&read(&[STATUS, CELLS[0], CELLS[1], risen])), all);
}

#[test]
fn zeros_pad_the_end_but_a_dead_cell_keeps_its_place() {
    let reading = read(&["18E028F4#E40C0000E60CE70C", "18E128F4#E10C000000000000"]);
    assert_eq!(cells(&reading), [3300, 0, 3302, 3303, 3297]);
    let record = feed(&mut Host::new(None), &[CELLS[1]]);
    assert_eq!(vendor(&record.values, "cell_5_v"), "3.297");
    assert_eq!(record.values.cells, None);
}

#[test]
fn the_fault_bits_that_the_sources_agree_on_have_a_kind() {
    let agreed = [
        "warning cell_wire_fault",
        "critical mosfet_overtemperature",
        "critical cell_count_mismatch",
        "critical current_sensor_fault",
        "critical cell_overvoltage",
        "critical pack_overvoltage",
        "critical charge_overcurrent",
        "critical short_circuit",
    ];
    for bit in 0..32 {
        let reading = read(&[&format!("18F328F4#{:08X}00000000", (1_u32 << bit).swap_bytes())]);
        assert_eq!(alarms(&reading), [*agreed.get(bit).unwrap_or(&"critical general")]);
        assert_eq!(vendor(&reading, "faults_raw"), (1_u32 << bit).to_string());
    }
}

#[test]
fn a_fault_ends_when_its_frame_stops_and_the_others_go_on() {
    const VOLTAGES: &str = "4F4#E70C04E10C050000";
    const CAPACITY: &str = "18F128F4#EE02E80310272C01";
    let after = |left: &[&str]| {
        let mut host = Host::new(None);
        let first = ["18F328F4#0230010000000000", STATUS, VOLTAGES, CAPACITY, CELLS[0], CELLS[1]];
        for second in 0..=4 {
            let now = Some(Duration::from_secs(second));
            for text in if second == 0 { &first[..] } else { left } {
                host.observe(&frame(text), now, &mut Record::default()).unwrap();
            }
            if second == 1 {
                assert_eq!(alarms(&host.reading(now).unwrap()).len(), 2);
            }
        }
        host.reading(Some(Duration::from_secs(4))).unwrap()
    };
    assert!(alarms(&after(&[STATUS, VOLTAGES, CAPACITY])).is_empty());

    let short_frames = after(&[STATUS, VOLTAGES]);
    assert_eq!((short_frames.alarms, short_frames.full, short_frames.cells), (None, None, None));
    let long_frames = after(&[CAPACITY]);
    assert_eq!((long_frames.alarms, long_frames.voltage), (None, None));
    assert_eq!(long_frames.cycles, Some(300));
}

#[test]
fn a_reading_waits_for_every_message_afresh() {
    let all = [
        STATUS,
        "4F4#E70C04E10C050000",
        "5F4#4600450145000000",
        "18F128F4#EE02E80310272C01",
        "18F228F4#1046454545450000",
        "18F428F4#A0860100F4016100",
        "18F528F4#0300000000000000",
        CELLS[0],
        CELLS[1],
    ];
    let mut host = Host::new(None);
    for missing in 0..all.len() {
        feed(&mut host, &[&all[..missing], &all[missing + 1..]].concat());
        assert!(!host.is_complete(), "{}", all[missing]);
        feed(&mut host, &all[missing..=missing]);
        assert!(host.is_complete());
        host.forget();
        assert_eq!(host.reading(None), None);
    }
}

#[test]
fn the_address_is_added_to_every_identifier() {
    let sender = |id: &str| Host::sender(&frame(&format!("{id}#00")));
    assert_eq!(["2F5", "18F128F5", "1806E5F5", "18F0F528", "18F0F429"].map(sender), [Some(1); 5]);
    assert_eq!(["18E628FF", "18E728F4", "18F128F3"].map(sender), [Some(11), None, None]);
    assert_eq!(Message::Switches(0).emit(12), Err(Error::Range("address")));
}

#[test]
fn a_control_message_is_a_request_and_no_state() {
    let mut host = Host::new(None);
    let record = feed(&mut host, &["18F0F428#0500010100000000"]);
    assert_eq!((record.direction, record.message), (Direction::Request, "control"));
    let wanted = ["charge", "discharge", "balancer"].map(|key| vendor(&record.values, key));
    assert_eq!(wanted, ["false", "-", "true"]);
    assert_eq!(host.reading(None), None);
}

#[test]
fn what_cannot_be_true_is_refused() {
    for (text, error) in [
        ("18F128F4#EE02E803", Error::Length),
        ("18F428F4#0000000000006500", Error::Implausible("state of health")),
        ("18E028F4#FFFF000000000000", Error::Implausible("cell voltage")),
        ("18E628F4#E40CE40C00000000", Error::Layout),
    ] {
        assert_eq!(Message::parse(&frame(text)), Err(error));
    }
}

#[test]
fn a_trip_that_is_in_both_frames_of_alarms_is_listed_once() {
    for (levels, faults, expected) in [
        ("01", "1000", &["critical cell_overvoltage"][..]),
        ("04", "0008", &["critical cell_undervoltage"]),
        ("01", "1008", &["critical cell_overvoltage", "critical general"]),
    ] {
        let (levels, faults) =
            (format!("7F4#{levels}00000000000000"), format!("18F328F4#{faults}000000000000"));
        assert_eq!(alarms(&read(&[STATUS, &levels, &faults])), expected);
    }
}

fn any_frame() -> impl Strategy<Value = CanFrame> {
    let heads = (0x18E028..=0x18F528_u32).step_by(0x100).chain([0x1806E5, 2, 4, 5, 7]);
    let ids = heads.map(|head| head << 8 | 0xF4).chain([0x18F0_F428, 0x01F2_1400]);
    let data = proptest::array::uniform8(prop_oneof![any::<u8>(), 0..16_u8]);
    (select(ids.collect::<Vec<_>>()), 0..12_u32, data).prop_map(|(id, address, data)| {
        let make = if id > 0x7FF { CanFrame::extended } else { CanFrame::standard };
        make(id + address, &data).unwrap()
    })
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn any_frames_are_survived_and_round_trip(frames in proptest::collection::vec(any_frame(), 30)) {
        let mut host = Host::new(None);
        for frame in frames {
            let outcome = host.observe(&frame, None, &mut Record::default());
            prop_assert_eq!(outcome, Message::parse(&frame).map(drop));
            if let Ok((address, message)) = Message::parse(&frame) {
                prop_assert_eq!(Message::parse(&message.emit(address)?), Ok((address, message)));
            }
            host.reading(None);
        }
    }
}
