//! JK's frames that start with `4E 57`.

use crate::jk02::PASSCODE;
use crate::jk02_links::{leaks, recorded};
use crate::support::*;
use cellwire_proto::host::{
    Changes, Control, Direction, Failure, Fet, Framing, Operator, Scan, SerialHost,
};
use cellwire_proto::jk_uart::{CurrentEncoding, Host, Register, Reply, Request};
use cellwire_proto::{Error, MilliampHours, Milliamps, Millivolts, Reading};
use proptest::collection::vec;
use proptest::prelude::*;

const FRAMING: &Framing = Host::FRAMING;
const READ_ALL: &str = "4E 57 00 13 00 00 00 00 06 03 00 00 00 00 00 00 68 00 00 01 29";
const WAKE: &str = "4E 57 00 13 00 00 00 00 01 03 00 00 00 00 00 00 68 00 00 01 24";
const CELLS: &str = "79 09 01 0CE4 02 0CE9 03 0CDF";

fn frame(head: [u8; 3], data: &[u8]) -> Vec<u8> {
    let length = (data.len() as u16 + 18).to_be_bytes();
    let summed = [&b"NW"[..], &length, &[0; 4], &head, data, &[0, 0, 0, 0, 0x68]].concat();
    let sum: u32 = summed.iter().map(|&byte| u32::from(byte)).sum();
    [&summed[..], &[0, 0], &(sum as u16).to_be_bytes()].concat()
}

fn reply(registers: &str) -> Vec<u8> {
    frame([6, 0, 1], &hex(&format!("{CELLS} {registers}")))
}

fn read(registers: &str) -> Reading {
    reading_of::<Host>(&reply(registers), None)
}

/// Every register, with `inserted` before the last settings.
fn whole(inserted: &str) -> Vec<u8> {
    let state = "80001E 810019 820065 8303DE 8480D0 853C 8602 870009 8900000384 8A0003 8B0000 \
        8C0005 8E0447 8F02EE 900E42 910DDE 920005 9309C4 940A8C 950005 96012C 970096 98001E \
        990064 9A0003 9B0D48 9C000A 9D01 9E005A 9F0046 A00064 A10050 A20014 A30037 A40041 \
        A50000 A60005 A7FFEC A8FFF6 A903 AA00000064 AB01 AC00 AD03E8 AE01 AF01";
    let last = hex(&format!("{CELLS} {state} {inserted} B0000A B114 B2"));
    let rest = b"\0\0\0\0\xB3\0\xB4Zq7Xw2Id\xB52405\xB6\0\0\x01\0\xB711.XW_S11.26___\xB8\0\
        \xB9\0\0\0\x62\xBAZq7Xw2 is in the texts  \xC0\x01";
    frame([6, 0, 1], &[&last, PASSCODE, rest].concat())
}

#[test]
fn the_requests() {
    assert_eq!(Request::ReadAll.emit().unwrap().to_vec(), hex(READ_ALL));
    assert_eq!(Request::Wake.emit().unwrap().to_vec(), hex(WAKE));
    for (fet, is_on, end, message) in [
        (Fet::Charge, true, "AB 01 00 00 00 00 68 00 00 01 D4", "switch_charge"),
        (Fet::Charge, false, "AB 00 00 00 00 00 68 00 00 01 D3", "switch_charge"),
        (Fet::Discharge, true, "AC 01 00 00 00 00 68 00 00 01 D5", "switch_discharge"),
        (Fet::Discharge, false, "AC 00 00 00 00 00 68 00 00 01 D4", "switch_discharge"),
    ] {
        let mut changes = Changes::default();
        (changes.charge, changes.discharge) = (Some(is_on), Some(is_on));
        let write = Host::new(None).command(Control::Fet(fet), &changes).unwrap().frame;
        assert_eq!(write.to_vec(), hex(&format!("4E 57 00 14 00 00 00 00 02 03 02 {end}")));
        let record = observe::<Host>(&write, None).unwrap();
        assert_eq!((record.direction, record.message), (Direction::Request, message));
    }
    let unlock = hex("4E 57 00 14 00 00 00 00 05 02 00 00 00 00 00 00 00 68 00 00 01 28");
    assert_eq!(Request::parse(&unlock), Ok(Request::Unlock));
}

#[test]
fn a_whole_reply() {
    let reading = reading_of::<Host>(&whole(""), None);
    assert_eq!(cells(&reading), [3300, 3305, 3295]);
    assert_eq!((reading.voltage, reading.current), (Some(Millivolts(9900)), Some(Milliamps(2080))));
    assert_eq!((reading.soc.unwrap().0, reading.cycles), (6000, Some(9)));
    assert_eq!((reading.design, reading.remaining), (Some(MilliampHours(100_000)), None));
    assert_eq!(probes(&reading.temperatures), [250, -10]);
    assert_eq!(probes(&reading.mosfet_temperatures), [300]);
    assert_eq!((reading.charge_fet, reading.discharge_fet), (Some(true), Some(false)));
    assert_eq!(alarms(&reading), ["notice fet_held_off"]);
    let info: Vec<_> = reading.info.iter().map(|(_, text)| text).collect();
    assert_eq!(info, ["11.XW_S11.26___", "2024-05"]);
    let keys = "status cycled_ah chemistry run_time_min actual_capacity_ah unknown_tag";
    let values: Vec<_> = keys.split(' ').map(|key| vendor(&reading, key)).collect();
    assert_eq!(values, ["charge balancer", "900", "NMC", "256", "98", "-"]);
    assert!(!leaks(format!("{reading:?} {:?}", Reply::parse(&whole(""))).as_bytes()));
}

#[test]
fn the_version_says_how_the_current_is_encoded() {
    for (registers, milliamps) in [
        ("84 80D0 C0 01", Some(2080)),
        ("84 00D0 C0 01", Some(-2080)),
        ("84 2710", Some(0)),
        ("84 2AF8", Some(-10_000)),
        ("84 2328 C0 00", Some(10_000)),
        ("84 2328 C0 02", None),
        ("84 2328 88 0000 C0 01", None),
    ] {
        let reading = read(registers);
        assert_eq!(reading.current, milliamps.map(Milliamps), "{registers}");
        assert_eq!(vendor(&reading, "current_raw") == "9000", milliamps.is_none());
    }
    let alone = observe::<Host>(&frame([3, 0, 1], &hex("84 80D0")), None).unwrap();
    assert_eq!(alone.values.current, None);
}

#[test]
fn what_was_not_seen_is_absent_and_what_cannot_be_is_refused() {
    let reading = read("80 00C8 81 008C 82 008D 88 00 8B 0001");
    assert_eq!((&reading.alarms, &reading.mosfet_temperatures), (&None, &None));
    assert_eq!(probes(&reading.temperatures), [-400]);
    assert_eq!(vendor(&reading, "unknown_tag"), "136");
    for (data, error) in [
        ("79 03 01 0CE4 85 65", Error::Implausible("state of charge")),
        ("79 03 02 0CE4", Error::Implausible("cell number")),
        ("79 03 01 2000", Error::Implausible("cell voltage")),
        ("79 02 01 0C", Error::Length),
        ("79 03 01 0CE4 83 00", Error::Length),
        ("11 22 33", Error::Layout),
    ] {
        let frame = frame([6, 0, 1], &hex(data));
        assert!(FRAMING.answers(&hex(READ_ALL), &frame));
        assert_eq!(observe::<Host>(&frame, None), Err(error));
    }
}

#[test]
fn every_alarm_bit() {
    let expected = "warning low_soc,critical mosfet_overtemperature,critical pack_overvoltage,\
        critical pack_undervoltage,critical overtemperature,critical charge_overcurrent,\
        critical discharge_overcurrent,warning cell_imbalance,critical ambient_overtemperature,\
        critical undertemperature,critical cell_overvoltage,critical cell_undervoltage,\
        critical front_end_fault,critical front_end_fault,,";
    assert_eq!(expected.split(',').count(), 16);
    for (bit, alarm) in expected.split(',').enumerate() {
        assert_eq!(alarms(&read(&format!("8B {:04X}", 1 << bit))).concat(), alarm, "{bit}");
    }
}

#[test]
fn a_poll_takes_either_command_and_wakes_a_silent_board() {
    let (mut host, ask) = (Host::new(None), || hex(READ_ALL));
    let as_read = frame([3, 0, 1], &hex(&format!("{CELLS} 85 3C")));
    assert!(FRAMING.answers(&ask(), &as_read));
    assert!(!FRAMING.answers(&ask(), &frame([3, 0, 1], &hex("85 3C"))));
    assert!(poll(&mut host, [(ask(), as_read)]).unwrap().soc.is_some());
    let woken = poll(&mut host, [(ask(), vec![]), (hex(WAKE), vec![]), (ask(), reply(""))]);
    assert_eq!(woken.unwrap().soc, None);
    let dead = poll(&mut host, [(ask(), vec![]), (hex(WAKE), vec![]), (ask(), vec![])]);
    assert!(matches!(dead, Err(Failure::NoReply(_))) && host.reading().is_none());
}

#[test]
fn the_passcode_is_neither_asked_for_nor_explained() {
    for tag in [0xB2, 0xB4, 0xBA, 0x88, 0x1B2] {
        assert!(Host::new(None).raw_read(tag, &[]).is_err(), "{tag:X}");
    }
    let register = [&[0xB2], PASSCODE, &[0; 4]].concat();
    for frame in [frame([3, 0, 1], &register), frame([2, 3, 2], &register)] {
        assert_eq!(vendor(&observe::<Host>(&frame, None).unwrap().values, "data"), "-");
        assert!(!leaks(&recorded(FRAMING, &frame, 1)));
    }
}

#[test]
fn no_passcode_is_recorded_however_its_frame_arrives() {
    for (frame, piece) in [(whole(""), 1), (whole(""), 20), (whole("88 5678"), 1000)] {
        let (record, reading) =
            (|bytes: &[u8]| recorded(FRAMING, bytes, piece), reading_of::<Host>(&frame, None));
        for cut in 0..=frame.len() {
            assert!(!leaks(&record(&frame[..cut])), "{cut}");
            let kept = record(&[&frame[..cut], &frame].concat());
            assert!(!leaks(&kept), "{cut}");
            assert_eq!(reading_of::<Host>(&kept[cut..], None), reading, "{cut}");
        }
    }
    for at in 0..whole("").len() {
        let mut damaged = whole("");
        damaged[at] ^= 0x10;
        assert!(!leaks(&recorded(FRAMING, &damaged, 1000)), "{at}");
    }
    assert!(!leaks(&recorded(FRAMING, &whole("")[50..], 1000)));
}

proptest! {
    #![proptest_config(seeded(256))]

    #[test]
    fn messages_survive_a_round_trip(steps in -32_767..=10_000, value: [u8; 2], tag in 0x8E..=0x9C_u8) {
        for encoding in [CurrentEncoding::Offset, CurrentEncoding::SignBit] {
            let current = Milliamps(10 * steps);
            prop_assert_eq!(encoding.decode(encoding.encode(current).unwrap()), current);
        }
        let register = Register::new(tag, &value).unwrap();
        for request in [Request::Read(tag), Request::Write(register), Request::Unlock] {
            let frame = request.emit().unwrap();
            prop_assert_eq!(Request::parse(&frame), Ok(request));
        }
        let all = whole("");
        for reply in [Reply::parse(&all).unwrap(), Reply::One(register), Reply::Written(tag), Reply::Awake] {
            let frame = reply.emit().unwrap();
            prop_assert_eq!(Reply::parse(&frame), Ok(reply));
        }
    }

    #[test]
    fn any_bytes_do_no_harm(
        head in [0..8_u8, 0..4_u8, 0..3_u8],
        data in vec(prop_oneof![any::<u8>(), 0x79..=0xC0_u8, 0..4_u8], 0..390),
    ) {
        for bytes in [frame(head, &data), [&b"NW\0"[..], &data].concat(), data] {
            if let Scan::Frame { length, .. } = FRAMING.scan(&bytes, None) {
                prop_assert!(length <= bytes.len());
            }
            let _ = (observe::<Host>(&bytes, None), FRAMING.answers(&hex(READ_ALL), &bytes));
            prop_assert_eq!(recorded(FRAMING, &bytes, 9).len(), bytes.len());
        }
    }
}
