//! What real JBD boards do beyond the documents, in frames made for these tests.

use crate::support::*;
use cellwire_proto::host::{Direction, Failure, Heard, Scan, SerialHost};
use cellwire_proto::jbd::{Host, Reply, Request};
use cellwire_proto::{Centipercent, Error, MilliampHours, Milliamps, Millivolts, Reading};

/// The usual payload with some bytes replaced at their offsets, and a tail.
fn state(changes: &[(usize, &str)], tail: &str) -> Vec<u8> {
    let mut payload = jbd_state();
    for (at, bytes) in changes.iter().map(|&(at, text)| (at, hex(text))) {
        payload[at..at + bytes.len()].copy_from_slice(&bytes);
    }
    [payload, hex(tail)].concat()
}

fn read(payload: &[u8]) -> Reading {
    let frame = jbd_frame(3, 0, payload);
    assert_eq!(*Reply::parse(&frame).unwrap().emit().unwrap(), frame);
    reading_of::<Host>(&frame, None)
}

fn ask(register: u8) -> Vec<u8> {
    jbd_frame(0xA5, register, &[])
}

#[test]
fn the_extended_tail() {
    let reading = read(&state(&[], "2D 0000 251C 1770 FFF4"));
    assert_eq!(reading.full, Some(MilliampHours(95_000)));
    assert_eq!(reading.design, Some(MilliampHours(100_000)));
    assert_eq!(vendor(&reading, "humidity_pct"), "45");
    assert_eq!(vendor(&reading, "balance_current_a"), "-0.012");
    assert_eq!(vendor(&reading, "unknown_tail"), "-");
}

#[test]
fn the_longest_tail() {
    let reading = read(&state(&[], "00 0000 0000 1770 0000 0096 19 ABCD 0C00 EE"));
    assert_eq!(reading.full, None, "a board that has learnt nothing sends 0");
    for (key, value) in [
        ("humidity_pct", "-"),
        ("heater_current_a", "1.5"),
        ("protocol_version", "25"),
        ("unknown_word", "AB CD"),
        ("status", "discharge_switched_off charge_switched_off"),
        ("unknown_tail", "EE"),
    ] {
        assert_eq!(vendor(&reading, key), value, "{key}");
    }
}

#[test]
fn a_clones_tail_is_kept_but_not_read() {
    for tail in ["0B A0 0B A1 64", "0B A0 0B A1 00 64 00 00 00"] {
        let reading = read(&state(&[(10, "0000")], tail));
        assert_eq!(vendor(&reading, "unknown_tail"), tail);
        assert_eq!((reading.full, &reading.info.manufactured), (None, &None));
        assert!(alarms(&reading).is_empty());
    }
}

#[test]
fn either_flag_makes_current_and_capacities_ten_times_larger_once() {
    for (fets, humidity) in [("83", "00"), ("03", "88"), ("83", "88")] {
        let reading = read(&state(&[(20, fets)], &format!("{humidity} 0000 251C 1770 0000")));
        assert_eq!(reading.voltage, Some(Millivolts(13_200)));
        assert_eq!(reading.current, Some(Milliamps(-25_000)));
        assert_eq!(reading.remaining, Some(MilliampHours(600_000)));
        assert_eq!(reading.design, Some(MilliampHours(1_000_000)));
        assert_eq!(reading.full, Some(MilliampHours(950_000)));
        assert_eq!(vendor(&reading, "humidity_pct"), "-");
    }
    assert_eq!(read(&state(&[(20, "83")], "")).current, Some(Milliamps(-25_000)));
}

#[test]
fn capacities_are_unsigned() {
    let reading = read(&state(&[(2, "8000"), (4, "9C40"), (6, "FFFF")], "00 0000 C350 9C40 0000"));
    assert_eq!(reading.current, Some(Milliamps(-327_680)));
    assert_eq!(reading.remaining, Some(MilliampHours(400_000)));
    assert_eq!(reading.design, Some(MilliampHours(655_350)));
    assert_eq!(reading.full, Some(MilliampHours(500_000)));
}

#[test]
fn the_state_of_charge_is_the_boards_own() {
    let above_design = read(&state(&[(6, "0BB8")], ""));
    assert_eq!(above_design.soc, Some(Centipercent(6_000)));
    let impossible = read(&state(&[(19, "C8")], ""));
    assert_eq!((impossible.soc, &*vendor(&impossible, "soc_raw")), (None, "200"));
}

#[test]
fn no_probes_with_and_without_a_tail() {
    for (tail, full) in [("", None), ("00 0000 251C 1770 0000", Some(MilliampHours(95_000)))] {
        let reading = read(&[&jbd_state()[..22], &[0], &hex(tail)].concat());
        assert!(probes(&reading.temperatures).is_empty());
        assert_eq!((reading.temperature_max, reading.full), (None, full));
    }
}

#[test]
fn open_and_absent_probes() {
    let reading = read(&state(&[(22, "03")], "097F 0000"));
    assert_eq!(probes(&reading.temperatures), [250, -300]);
    assert_eq!(vendor(&reading, "possibly_open_probes"), "2");
    assert_eq!(vendor(&reading, "absent_probes"), "3");
}

#[test]
fn balancing_is_two_words_with_the_lowest_cell_in_the_lowest_bit() {
    let reading = read(&state(&[(12, "8005 8001"), (21, "20")], ""));
    assert_eq!(balancing(&reading), [1, 3, 16, 17, 32]);
}

#[test]
fn a_version_that_is_not_bcd_and_a_date_that_is_none() {
    let reading = read(&state(&[(10, "2FE0"), (18, "B7")], ""));
    assert_eq!(reading.info.firmware.as_deref(), Some("B.7"));
    assert_eq!(reading.info.manufactured, None);
    assert_eq!(vendor(&reading, "manufactured_raw"), "12256");
}

#[test]
fn a_cell_at_zero_volts_is_a_cell() {
    let reading = reading_of::<Host>(&jbd_frame(4, 0, &be_words(&[3300, 0])), None);
    assert_eq!(extremes(&reading), [(3300, Some(1)), (0, Some(2))]);
}

#[test]
fn marks_inside_a_frame_do_not_end_it() {
    let in_data = jbd_frame(4, 0, &hex("0C77 0CDD 0D77 00DD 0000"));
    let in_checksum = jbd_frame(4, 0, &hex("0C7B"));
    assert!(in_checksum.ends_with(&[0x77, 0x77]));
    for frame in [in_data, in_checksum] {
        for cut in 0..frame.len() {
            assert_eq!(Host::FRAMING.scan(&frame[..cut], None), Scan::Incomplete);
        }
        let whole = Scan::Frame { length: frame.len(), direction: Direction::Reply };
        assert_eq!(Host::FRAMING.scan(&[frame, ask(3)].concat(), None), whole);
    }
}

#[test]
fn a5_in_place_of_the_register_is_paired_with_the_request() {
    let frame = jbd_frame(0xA5, 0, &jbd_state());
    assert!(Host::FRAMING.answers(&ask(3), &frame));
    assert_eq!(reading_of::<Host>(&frame, Some(&ask(3))), read(&jbd_state()));
    assert_eq!(observe::<Host>(&frame, None), Err(Error::Unpaired));

    let refusal = jbd_frame(0xA5, 0x80, &[]);
    let refused = Reply::Refused { register: 5, status: 0x80 };
    assert_eq!(Reply::parse_for(&refusal, Some(&Request::Model)), Ok(refused));

    // Without a write before them, the same bytes are a read of register 0.
    let (write, empty) = (jbd_frame(0x5A, 0xE1, &[0, 1]), jbd_frame(0xA5, 0, &[]));
    assert_eq!(observe::<Host>(&empty, Some(&write)).unwrap().direction, Direction::Reply);
    assert_eq!(observe::<Host>(&empty, None).unwrap().direction, Direction::Request);
}

#[test]
fn a_payload_under_a_damaged_register_byte_is_rejected() {
    let (cells, text) = (be_words(&[3301; 16]), b"MADE-UP-MODEL-4S-100A-00".to_vec());
    for (register, payload) in
        [(3, &cells), (5, &cells), (4, &jbd_state()), (5, &jbd_state()), (3, &text), (4, &text)]
    {
        assert!(Reply::parse(&jbd_frame(register, 0, payload)).is_err(), "{register} {payload:?}");
    }
}

#[test]
fn every_status_but_zero_is_a_refusal() {
    for (status, reason) in [
        (0x80, "unknown command"),
        (0x81, "not allowed now"),
        (0x82, "bad checksum"),
        (0x83, "wrong password"),
        (0x84, "unknown status"),
    ] {
        // A request that arrived damaged is sent once more.
        let step = || (ask(3), jbd_frame(3, status, &[]));
        let host = &mut Host::new(None);
        let outcome =
            if status == 0x82 { poll(host, [step(), step()]) } else { poll(host, [step()]) };
        assert_eq!(outcome, Err(Failure::Refused { code: status, reason }));
    }
}

#[test]
fn an_empty_acknowledgement_does_not_answer_a_read() {
    assert!(!Host::FRAMING.answers(&ask(3), &jbd_frame(3, 0, &[])));
    assert!(Host::FRAMING.answers(&ask(5), &jbd_frame(5, 0, &[])), "a text can be empty");
}

#[test]
fn a_password_stays_out_of_the_record() {
    let record = observe::<Host>(&jbd_frame(0x5A, 6, b"\x06123456"), None).unwrap();
    assert_eq!((record.message, &*vendor(&record.values, "data")), ("password", "-"));
}

#[test]
fn only_the_model_carries_over_between_polls() {
    let state = || (ask(3), jbd_frame(3, 0, &jbd_state()));
    let two_cells = (ask(4), jbd_frame(4, 0, &be_words(&[3300, 3301])));
    let mut host = Host::new(None);
    let first = poll(&mut host, [state(), two_cells, (ask(5), jbd_frame(5, 0, b"X4S\0\0"))]);
    assert_eq!(cells(&first.unwrap()), [3300, 3301]);

    let second = poll(&mut host, [state(), (ask(4), jbd_frame(4, 0x80, &[]))]).unwrap();
    assert_eq!((second.cells, second.info.model.as_deref()), (None, Some("X4S")));

    let third = poll(&mut host, [state(), (ask(4), vec![])]);
    assert_eq!(third, Err(Failure::NoReply(Heard::Silence)));
}

#[test]
fn a_board_without_a_model_is_still_read() {
    for model in [vec![], jbd_frame(5, 0x80, &[]), jbd_frame(5, 0, &[])] {
        let script = [
            (ask(3), jbd_frame(3, 0, &jbd_state())),
            (ask(4), jbd_frame(4, 0, &be_words(&[3300; 4]))),
            (ask(5), model),
        ];
        let reading = poll(&mut Host::new(None), script).unwrap();
        assert_eq!((reading.voltage, reading.info.model), (Some(Millivolts(13_200)), None));
    }
}
