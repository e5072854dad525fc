//! The Tongzhu messages that the document has no example of, and newer boards' habits.

use crate::support::*;
use cellwire_proto::host::{Direction, Failure, Record, Scan, SerialHost};
use cellwire_proto::tongzhu::{Header, History, HistoryStep, Host, Reply, Request};
use cellwire_proto::{Centipercent, Error, MilliampHours, Milliamps, Millivolts, Reading};

/// Discharging at 5 A, two cells, probes at -5 and 20 °C, a third full, only discharge on.
const MONITOR_3: &str = "10000000 CEFF 02 E40C E50C 02 02 FB14 01 19 0700 6400 2C01 80";
const MONITOR_2: &str = "10000000 CEFF E50C E40C 9402 14 FB 0700 6400 2C01 80";

fn read(function: u8, message: &[u8]) -> Reading {
    let frame = tongzhu_frame(function, message);
    let (header, reply) = Reply::parse(&frame).unwrap();
    assert_eq!(*reply.emit(header).unwrap(), frame);
    observe::<Host>(&frame, None).unwrap().values
}

fn step(function: u8, message: &[u8]) -> (Vec<u8>, Vec<u8>) {
    (tongzhu_frame(function, &[]), tongzhu_frame(function, message))
}

fn refused(function: u8) -> (Vec<u8>, Vec<u8>) {
    (tongzhu_frame(function, &[]), tongzhu_frame(0, &[]))
}

#[test]
fn one_to_32_cells_with_a_balance_byte_for_every_eight() {
    for count in 1..=32_u8 {
        let voltages = (1..=u16::from(count)).map(|number| 3200 + number);
        let mut block = vec![count];
        block.extend(voltages.clone().flat_map(u16::to_le_bytes));
        block.extend(&(1_u32 << (count - 1)).to_le_bytes()[..usize::from(count).div_ceil(8)]);
        let monitor = [&hex("00000000 0000"), &block[..], &hex("01 14 00 0700 6400 2C01 C0")];
        for reading in [read(0x16, &block), read(0x12, &monitor.concat())] {
            assert_eq!(cells(&reading), Vec::from_iter(voltages.clone().map(i32::from)));
            assert_eq!(reading.voltage, Some(Millivolts(cells(&reading).iter().sum())));
            assert_eq!(balancing(&reading), [count]);
        }
    }
}

#[test]
fn impossible_messages_with_a_good_checksum() {
    for (function, message, error) in [
        (0x16, vec![0], Error::Implausible("cell count")),
        (0x16, [&[33][..], &[0; 71]].concat(), Error::Implausible("cell count")),
        (0x16, hex("01 FFFF 00"), Error::Implausible("cell voltage")),
        (0x16, hex("02 E40C 00"), Error::Length),
        (0x15, hex("0000 00"), Error::Length),
        (0x22, hex("24 02 30 00 00 00"), Error::Implausible("date or time")),
        (0x22, hex("24 01 0A 00 00 00"), Error::Implausible("date or time")),
        (0x23, hex("03 00"), Error::Implausible("read status")),
    ] {
        assert_eq!(Reply::parse(&tongzhu_frame(function, &message)), Err(error), "{message:02X?}");
    }
}

#[test]
fn the_single_reads_add_up_to_monitor_3() {
    let mut host = Host::new(None);
    for (request, function, message) in [
        (Request::Status, 0x14, "10000000"),
        (Request::Current, 0x15, "CEFF"),
        (Request::Cells, 0x16, "02 E40C E50C 02"),
        (Request::Temperatures, 0x17, "02 FB14"),
        (Request::Capacity, 0x18, "0700 6400 2C01"),
        (Request::Switches, 0x1C, "80"),
    ] {
        let (asked, answered) = step(function, &hex(message));
        assert_eq!(*request.emit(Header::default()).unwrap(), asked);
        host.observe(&answered, Some(&asked), &mut Record::default()).unwrap();
    }
    let reading = host.reading().unwrap();
    assert_eq!(reading.current, Some(Milliamps(-5_000)));
    assert_eq!(probes(&reading.temperatures), [-50, 200]);
    assert_eq!(reading.soc, Some(Centipercent(3_330)));
    assert_eq!((reading.charge_fet, reading.discharge_fet), (Some(false), Some(true)));
    let mut whole = read(0x12, &hex(MONITOR_3));
    whole.mosfet_temperatures = None;
    assert_eq!(reading, whole);
}

#[test]
fn the_state_of_charge_stays_a_percentage() {
    assert_eq!(read(0x18, &hex("0000 2C01 6400")).soc, Some(Centipercent(10_000)));
    let unset = read(0x18, &hex("0000 6400 0000"));
    assert_eq!((unset.soc, unset.remaining), (None, Some(MilliampHours(10_000))));
}

#[test]
fn a_current_against_the_status_is_marked_and_not_turned() {
    let reading = read(0x12, &hex(&MONITOR_3.replace("CEFF", "3200")));
    assert_eq!(reading.current, Some(Milliamps(5_000)));
    assert_eq!(vendor(&reading, "current_contradicts_status"), "true");
    assert_eq!(vendor(&read(0x12, &hex(MONITOR_3)), "current_contradicts_status"), "-");
}

#[test]
fn an_alarm_ends_with_the_next_status() {
    let (mut host, mut record) = (Host::new(None), Record::default());
    for (status, count) in [("40000000", 1), ("00000000", 0)] {
        host.observe(&tongzhu_frame(0x14, &hex(status)), None, &mut record).unwrap();
        assert_eq!(alarms(&host.reading().unwrap()).len(), count);
    }
}

#[test]
fn error_and_execution_replies() {
    let error = hex("7F 10 02 06 00 69");
    assert_eq!(Reply::parse(&error), Ok((Header::default(), Reply::Error)));
    assert_eq!(observe::<Host>(&error, None).unwrap().message, "error");
    assert!(Host::FRAMING.answers(&tongzhu_frame(0x12, &[]), &error));
    for function in [0x30, 0x32, 0x41] {
        for (outcome, success) in [(1, true), (2, false)] {
            let frame = tongzhu_frame(function, &[outcome]);
            assert_eq!(Reply::parse(&frame).unwrap().1, Reply::Executed { function, success });
            assert_eq!(vendor(&read(function, &[outcome]), "accepted"), success.to_string());
        }
        assert_eq!(Reply::parse(&tongzhu_frame(function, &[3])), Err(Error::Unexpected));
    }
}

#[test]
fn an_all_zero_time_is_no_clock() {
    let reading = read(0x22, &[0; 6]);
    assert_eq!([vendor(&reading, "has_clock"), vendor(&reading, "clock")], ["false", "-"]);
}

#[test]
fn history() {
    for (step, byte) in [(HistoryStep::First, 0), (HistoryStep::Next, 1), (HistoryStep::Again, 2)] {
        let frame = Request::History(step).emit(Header::default()).unwrap();
        assert_eq!(*frame, tongzhu_frame(0x23, &[byte]));
    }
    for (state, status) in [("01", "more"), ("02", "last")] {
        let message = hex(&format!("{state} 251231235959 100E {MONITOR_3}"));
        let values = read(0x23, &message);
        let shown = ["read_status", "recorded", "shutdown_in_s"].map(|key| vendor(&values, key));
        assert_eq!(shown, [status, "2025-12-31T23:59:59", "3600"]);
        assert_eq!(cells(&values), [3300, 3301]);

        let mut host = Host::new(None);
        host.observe(&tongzhu_frame(0x23, &message), None, &mut Record::default()).unwrap();
        assert_eq!(host.reading(), None, "an old record is not the present");
    }
    for (message, history) in
        [("00", History::Empty), ("00 0000", History::Empty), ("FF", History::Unreadable)]
    {
        let frame = tongzhu_frame(0x23, &hex(message));
        assert_eq!(Reply::parse(&frame).unwrap().1, Reply::History(history));
    }
}

#[test]
fn first_record_and_no_record_are_told_apart_by_their_order() {
    let frame = tongzhu_frame(0x23, &[0]);
    assert_eq!(observe::<Host>(&frame, None).unwrap().direction, Direction::Request);
    let answer = observe::<Host>(&frame, Some(&frame)).unwrap();
    assert_eq!(vendor(&answer.values, "read_status"), "no_record");
}

#[test]
fn a_serial_is_a_number_or_text_by_its_length() {
    assert_eq!(read(0x21, &hex("4E61BC00")).info.serial.as_deref(), Some("12345678"));
    assert_eq!(read(0x21, b"TZ240100077\0").info.serial.as_deref(), Some("TZ240100077"));
}

#[test]
fn product_texts_of_other_boards() {
    for (text, expected) in [
        ("BWBM-700 4S H:V03 F:V1.2 beta\0", ["BWBM-700 4S", "V03", "V1.2 beta"]),
        ("BW1 2.0 3.1", ["BW1", "2.0", "3.1"]),
    ] {
        let info = read(0x20, text.as_bytes()).info;
        assert_eq!(Vec::from_iter(info.iter().map(|(_, value)| value)), expected);
    }
    let pack = read(0x25, b"Shed pack 0077\0");
    assert_eq!([vendor(&pack, "pack_name"), vendor(&pack, "pack_serial")], ["Shed pack", "0077"]);
}

#[test]
fn a_cut_frame_that_borrows_the_next_one_is_damaged_whatever_its_sum() {
    let next = tongzhu_frame(0x1C, &[0xC0]);
    let borrowing = tongzhu_frame(0x18, &[0x07, 0x00, 0x64, 0x00, 0x51, 0x7F]);
    assert_eq!(borrowing[10..], next[..2]);
    let stream = [&borrowing[..10], &next].concat();
    let damaged = Scan::Damaged { length: 12, error: Error::Truncated };
    assert_eq!(Host::FRAMING.scan(&stream, None), damaged);
}

#[test]
fn cells_that_add_up_to_a_frame_are_only_cells() {
    let frame = hex(
        "7F 10 02 35 12 01 00 00 00 14 00 0D 7F 10 6B 10 74 10 76 10 63 10 6F 10 73 10 67 10 73 10
         74 10 69 10 70 10 64 10 00 00 02 14 15 01 16 03 00 78 00 C8 00 C0 4D",
    );
    assert!(matches!(Host::FRAMING.scan(&frame, None), Scan::Frame { length: 53, .. }));
    let cells = cells(&reading_of::<Host>(&frame, None));
    assert_eq!((cells.len(), cells[0]), (13, 4223));

    // These cells even have the version and the function of a serial number.
    let inner = tongzhu_frame(0x21, &hex("10 74 10 76 10 63 10 6F 10 73"));
    let frame = tongzhu_frame(0x16, &[&[9], &inner[..], &hex("7010 0000")].concat());
    assert!(matches!(Host::FRAMING.scan(&frame, None), Scan::Frame { length: 27, .. }));
}

#[test]
fn a_poll_reads_identity_once() {
    let mut host = Host::new(None);
    let state = || step(0x12, &hex(MONITOR_3));
    let first = poll(&mut host, [state(), step(0x20, b"M H:1 F:2"), refused(0x21)]).unwrap();
    assert_eq!((first.info.model.as_deref(), &first.info.serial), (Some("M"), &None));
    let second = poll(&mut host, [state(), step(0x21, b"SN123")]).unwrap();
    assert_eq!(
        (second.info.model.as_deref(), second.info.serial.as_deref()),
        (Some("M"), Some("SN123"))
    );
    assert_eq!(poll(&mut host, [state()]), Ok(second));
}

#[test]
fn a_board_that_refuses_monitor_3_twice_is_read_with_monitor_2() {
    let mut host = Host::new(None);
    let summary = || step(0x11, &hex(MONITOR_2));
    let script = [refused(0x12), refused(0x12), summary(), refused(0x20), refused(0x21)];
    let first = poll(&mut host, script).unwrap();
    assert_eq!((first.voltage, &first.cells), (Some(Millivolts(6_600)), &None));
    assert_eq!(poll(&mut host, [summary(), refused(0x20), refused(0x21)]), Ok(first));
    let outcome = poll(&mut host, [refused(0x11)]);
    assert!(matches!(outcome, Err(Failure::Refused { code: 0, .. })), "{outcome:?}");
}

#[test]
fn a_board_that_ignores_monitor_3_is_read_with_monitor_2_unless_it_was_only_absent() {
    let ignored = |function| (tongzhu_frame(function, &[]), vec![]);
    let (summary, state) = (|| step(0x11, &hex(MONITOR_2)), || step(0x12, &hex(MONITOR_3)));
    let mut host = Host::new(None);
    let script = [ignored(0x12), summary(), ignored(0x12), ignored(0x20), ignored(0x21)];
    let first = poll(&mut host, script).unwrap();
    assert_eq!((first.voltage, &first.cells), (Some(Millivolts(6_600)), &None));
    assert_eq!(poll(&mut host, [summary(), ignored(0x20), ignored(0x21)]), Ok(first));

    let mut host = Host::new(None);
    let script = [ignored(0x12), summary(), state(), ignored(0x20), ignored(0x21)];
    assert_eq!(cells(&poll(&mut host, script).unwrap()), [3300, 3301]);
    assert_eq!(
        cells(&poll(&mut host, [state(), ignored(0x20), ignored(0x21)]).unwrap()),
        [3300, 3301]
    );
}

#[test]
fn a_board_of_another_version_that_understands_is_asked_as_before() {
    let state = (tongzhu_frame(0x12, &[]), tongzhu_frame_from(0x10, 3, 0x12, &hex(MONITOR_3)));
    let silent = |function| (tongzhu_frame(function, &[]), vec![]);
    let reading = poll(&mut Host::new(None), [state, silent(0x20), silent(0x21)]).unwrap();
    assert_eq!(vendor(&reading, "protocol_version"), "3");
}

#[test]
fn a_board_of_another_version_that_refuses_is_asked_in_its_own() {
    let newer = |function, message: &[u8]| tongzhu_frame_from(0x10, 3, function, message);
    let script = [
        (tongzhu_frame(0x12, &[]), newer(0, &[])),
        (newer(0x12, &[]), newer(0x12, &hex(MONITOR_3))),
        (newer(0x20, &[]), vec![]),
        (newer(0x21, &[]), vec![]),
    ];
    assert_eq!(cells(&poll(&mut Host::new(None), script).unwrap()), [3300, 3301]);
}

#[test]
fn an_absent_probe_is_no_temperature_in_any_message() {
    let summary = read(0x11, &hex(&MONITOR_2.replace("14 FB", "14 80")));
    assert_eq!(
        (summary.temperature_max.map(|it| it.0), summary.temperature_min),
        (Some(200), None)
    );
    let whole = read(0x12, &hex(&MONITOR_3.replace("01 19", "02 80 19")));
    assert_eq!(probes(&whole.mosfet_temperatures), [250]);
}
