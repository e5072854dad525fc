//! Tian-Power and Shinwa boards.

use crate::support::*;
use cellwire_proto::host::{Failure, Operator, Record, Scan, SerialHost};
use cellwire_proto::tianpower::{Host, Packet, Status};
use cellwire_proto::{Error, Reading};
use proptest::collection::vec;
use proptest::prelude::*;

/// Three cells with a mark each, 12.5 A in, and a 0x0D among the values.
const STATUS: &str = "01 03 8D0D 4E42 29C4  02 01 704E  03 01 1C52  04 01 2710  05 02 0046 802D \
    06 05 0000 1001 0000 0000 0002  07 01 000C  08 01 03B5  09 01 26AC  0A 01 4000";

fn frame_from(start: u8, command: u8, payload: &[u8]) -> Vec<u8> {
    let body = [&[start, 1, command, payload.len() as u8], payload].concat();
    let sum: u32 = body.iter().map(|&byte| u32::from(byte)).sum();
    let xor = body.iter().fold(0, |xor, byte| xor ^ byte);
    [body, vec![xor ^ sum as u8, 0x0D]].concat()
}

fn frame(command: u8, payload: &[u8]) -> Vec<u8> {
    frame_from(0x7E, command, payload)
}

fn try_read(command: u8, payload: &str) -> Result<Reading, Error> {
    observe::<Host>(&frame(command, &hex(payload)), None).map(|it| it.values)
}

/// An exchange in which the board gives this status.
fn status(payload: &str) -> (Vec<u8>, Vec<u8>) {
    (frame(1, &[]), frame(1, &hex(payload)))
}

/// A host that has polled once.
fn acquainted() -> Host {
    let (mut host, firmware) = (Host::new(None), (frame(0x33, &[]), frame(0x33, b"V1.1 ")));
    let script = [status(STATUS), status(STATUS), firmware.clone(), firmware];
    assert_eq!(poll(&mut host, script).unwrap().info.firmware.as_deref(), Some("V1.1"));
    host
}

#[test]
fn the_check_is_computed_and_not_taken_from_a_table() {
    let request = Packet { start: 0x7E, address: 3, command: 0x33, payload: &[] };
    assert_eq!(request.emit().unwrap(), [0x7E, 0x03, 0x33, 0x00, 0xFA, 0x0D]);
    assert!(matches!(Packet::parse(&hex("7E 03 33 00 FE 0D")), Err(Error::Checksum { .. })));
    let probes = Host::new(None).probes().unwrap();
    assert_eq!([&probes[0][..], &probes[1]], [frame(1, &[]), frame_from(0x7C, 1, &[])]);
}

#[test]
fn every_tag_has_its_unit() {
    let reading =
        try_read(1, &format!("{STATUS} 0B 01 00010002 10 01 00000007 11 01 0009")).unwrap();
    assert_eq!((cells(&reading), balancing(&reading)), (vec![3341, 3650, 2500], vec![1]));
    assert_eq!((reading.voltage.unwrap().0, reading.current.unwrap().0), (9490, 12_500));
    assert_eq!((reading.soc.unwrap().0, reading.soh.unwrap().0), (7250, 9900));
    assert_eq!((reading.full.unwrap().0, reading.cycles), (100_000, Some(12)));
    assert_eq!(
        (probes(&reading.temperatures), &reading.mosfet_temperatures),
        (vec![200, -50], &None)
    );
    assert_eq!(alarms(&reading), ["warning cell_overvoltage", "warning cell_undervoltage"]);
    for (key, value) in [
        ("flags", "bit20 Charging"),
        ("reserved_flags_raw", "00 00 00 00 00 02"),
        ("high_cells", "2"),
        ("low_cells", "3"),
        ("probe_marks_raw", "00 80"),
        ("tag_0a_raw", "16384"),
        ("tag_0b_raw", "65538"),
        ("tag_0c_raw", "-"),
        ("tag_10_raw", "7"),
        ("tag_11_raw", "9"),
    ] {
        assert_eq!(vendor(&reading, key), value, "{key}");
    }
    assert_eq!(try_read(1, "01 01 0CE4").unwrap().alarms, None);
}

#[test]
fn every_flag_bit() {
    let bytes = [
        "- - - - - charge_fet_fault discharge_fet_fault voltage_sensor_fault",
        "temperature_probe_fault current_sensor_fault reversed_polarity",
        "discharge_overtemperature discharge_undertemperature",
        "- - short_circuit overcurrent overvoltage undervoltage charge_overtemperature \
         charge_undertemperature",
    ];
    for (byte, bit) in (0..80).map(|index| (index / 8, index % 8)) {
        let kind = bytes.get(byte).and_then(|it| it.split(' ').nth(bit)).filter(|it| *it != "-");
        let flags = format!("06 05 {:020X}", 1_u128 << (8 * (9 - byte) + bit));
        let expected = Vec::from_iter(kind.map(|kind| format!("critical {kind}")));
        assert_eq!(alarms(&try_read(1, &flags).unwrap()), expected, "{byte} {bit}");
    }
}

#[test]
fn what_fits_no_layout_or_cannot_be_true_is_refused() {
    for payload in ["13 01 0000", "01 02 0CE4", "02 02 7530 7530", "07 01 0001 07 01 0002", "06"] {
        assert_eq!(try_read(1, payload), Err(Error::Layout), "{payload}");
    }
    assert_eq!(try_read(1, "03 01 2711"), Err(Error::Implausible("state of charge")));
    assert_eq!(try_read(0x06, "0E42"), Err(Error::Layout));
    assert_eq!(try_read(0x43, "00 02 0E"), Err(Error::Layout));
}

#[test]
fn the_ascii_protocols_are_nothing_from_their_second_byte() {
    for line in [&b"~2"[..], b"~20024642E00202FD33\r", b"~25004642E002FFFD06\r"] {
        assert_eq!(Host::FRAMING.scan(line, None), Scan::Nothing);
    }
}

#[test]
fn either_start_answers_but_not_the_echo_or_another_command() {
    let answers = |reply: Vec<u8>| Host::FRAMING.answers(&frame_from(0x7C, 1, &[]), &reply);
    assert_eq!([frame(1, &[1]), frame(1, &[]), frame(2, &[1])].map(answers), [true, false, false]);
}

#[test]
fn thresholds_have_their_units() {
    assert_eq!(vendor(&try_read(0x09, "000009C4").unwrap(), "cell_undervoltage_v"), "2.5");
    assert_eq!(vendor(&try_read(0x2A, "000016D0").unwrap(), "pack_overvoltage_v"), "58.4");
    let warnings =
        try_read(0x43, "00 02 0E10  01 02 0001  08 02 1518  21 01 0F  FF 04 01020304").unwrap();
    let keys =
        ["cell_overvoltage_warning_v", "pack_overvoltage_warning_release_v", "low_soc_warning_pct"];
    assert_eq!(keys.map(|key| vendor(&warnings, key)), ["3.6", "54.0", "15"]);
}

#[test]
fn a_flipped_bit_that_passes_the_check_is_outvoted() {
    let (sound, flipped) = (status("02 01 7530"), status("02 01 F530"));
    assert_eq!(sound.1[8], flipped.1[8]);
    let later = status("02 01 752F");
    let reading = poll(&mut acquainted(), [sound, flipped, later]).unwrap();
    assert_eq!((reading.current.unwrap().0, reading.cells), (0, None));

    let script = ["02 01 7530", "82 01 7530", "02 01 7531", "02 01 7532", "02 01 7533"].map(status);
    assert_eq!(poll(&mut acquainted(), script).unwrap().current.unwrap().0, -20);
}

#[test]
fn an_unknown_layout_is_reported_whether_or_not_its_values_move() {
    let layout = Err(Failure::Codec(Error::Layout));
    assert_eq!(poll(&mut acquainted(), ["20 01 0000"; 2].map(status)), layout);
    let moving = [1, 2, 3, 4, 5].map(|value| status(&format!("20 01 000{value}")));
    assert_eq!(poll(&mut acquainted(), moving), layout);
}

#[test]
fn silence_is_met_with_the_other_start_and_then_with_a_run_of_requests() {
    let (usual, other) = (frame(1, &[]), frame_from(0x7C, 1, &[]));
    let silence = |request: &Vec<u8>| (request.clone(), vec![]);
    let answer = (other.clone(), status(STATUS).1);
    let script = [
        silence(&usual),
        silence(&other),
        silence(&usual.repeat(20)),
        silence(&usual),
        answer.clone(),
        answer,
        silence(&frame_from(0x7C, 0x33, &[])),
    ];
    assert_eq!(cells(&poll(&mut Host::new(None), script).unwrap()).len(), 3);
}

#[test]
fn only_known_reads_without_a_payload_are_framed() {
    let host = Host::new(None);
    let reads: Vec<_> = (0..0x200).filter(|&code| host.raw_read(code, &[]).is_ok()).collect();
    let known = [1, 6, 7, 9, 0x0A, 0x2A, 0x2B, 0x2E, 0x2F, 0x32, 0x33, 0x35, 0x42, 0x43, 0x50];
    assert_eq!(reads, known);
    assert!(host.raw_read(6, &[0]).is_err() && host.raw_write(6, &[0; 4]).is_err());
}

/// Groups in the order of their tags, as a board sends them.
fn groups() -> impl Strategy<Value = Vec<u8>> {
    let group = |tag: u8| {
        let counts = match tag {
            1 | 5 => 1..=16_usize,
            6 => 2..=5,
            _ => 1..=1,
        };
        let words = if (0x0B..=0x10).contains(&tag) { 2 } else { 1 };
        let word = if matches!(tag, 1 | 3 | 9) { 0..=7000 } else { 0..=u16::MAX };
        proptest::option::of(vec(vec(word, words), counts).prop_map(move |items| {
            [vec![tag, items.len() as u8], be_words(&items.concat())].concat()
        }))
    };
    (1..=0x12)
        .map(group)
        .collect::<Vec<_>>()
        .prop_map(|it| it.into_iter().flatten().flatten().collect())
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn a_status_round_trips(payload in groups()) {
        prop_assert_eq!(Status::parse(&payload)?.emit()?.to_vec(), payload);
    }

    #[test]
    fn any_bytes_are_survived(
        command in prop_oneof![Just(1), Just(0x43), any::<u8>()],
        payload in vec(prop_oneof![any::<u8>(), 0..20_u8, 0..3_u8], 0..60),
    ) {
        let (mut host, sound) = (Host::new(None), frame(command, &payload));
        prop_assert_eq!(&Packet::parse(&sound)?.emit()?[..], &sound[..]);
        for bytes in [&sound[..], &payload, &sound[..payload.len()]] {
            Host::FRAMING.scan(bytes, None);
            let _ = host.observe(bytes, None, &mut Record::default());
            host.reading();
        }
    }
}
