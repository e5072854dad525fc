//! Daly's two Modbus dialects.

use crate::daly::alarm_of_bit;
use crate::support::{
    alarms, balancing, be_words, cells, hex, modbus_frame, observe, poll, probes, reading_of,
    seeded, vendor,
};
use cellwire_proto::daly_modbus::Host;
use cellwire_proto::host::{
    Changes, Claim, Control, Direction, Fet, Operator, Record, Scan, SerialHost,
};
use cellwire_proto::{Centipercent, Error, MilliampHours, Milliamps, Millivolts, Reading};
use proptest::collection::vec;
use proptest::prelude::*;

type Exchange = (Vec<u8>, Vec<u8>);

pub fn request(address: u8, start: u16, count: u16) -> Vec<u8> {
    modbus_frame(&[&[address, 3], &be_words(&[start, count])[..]].concat())
}

pub fn registers(address: u8, data: &[u8]) -> Vec<u8> {
    modbus_frame(&[&[address, 3, data.len() as u8], data].concat())
}

/// A read of registers that are 0 unless `memory` has them. Its later entries win.
pub fn exchange(address: u8, start: u16, count: u16, memory: &[(u16, &[u16])]) -> Exchange {
    let mut words = [0; 0x200];
    for (first, values) in memory {
        words[usize::from(*first)..][..values.len()].copy_from_slice(values);
    }
    let data = be_words(&words[start.into()..][..count.into()]);
    (request(address, start, count), registers(if address == 0x81 { 0x51 } else { address }, &data))
}

pub const D2: &[(u16, &[u16])] = &[
    (0, &[3301, 3310, 3290, 3305, 9999]),
    (0x20, &[60, 0xFF, 35, 40]),
    (0x28, &[132, 29_875, 655, 3310, 3290, 60, 35, 2, 655, 4, 3, 12, 1, 1, 0, 3301, 20, 165]),
    (0x3E, &[0b1010, 0, 29_500, 0, 71, 0xFFFF]),
    (0xA9, &[0x5631]),
    (0xB9, &[0x4832]),
];

const X81: &[(u16, &[u16])] = &[
    (0, &[3301, 3310, 3290, 3305]),
    (0x30, &[60, 0xFF, 35, 40]),
    (0x38, &[132, 29_875, 655, 99, 4, 3, 3310]),
    (0x43, &[60, 1, 35, 3, 25, 2, 0, 0, 655, 12, 7, 0, 0b1010, 0, 0, 1, 0]),
    (0x57, &[3301, 165, 0, 71, 66]),
    (0x6D, &[1, 0x8000]),
];

fn d2_with(register: u16, words: &[u16]) -> Result<Reading, Error> {
    let (request, reply) = exchange(0xD2, 0, 80, &[D2, &[(register, words)]].concat());
    observe::<Host>(&reply, Some(&request)).map(|record| record.values)
}

fn assert_is_the_pack(reading: &Reading) {
    assert_eq!(cells(reading), [3301, 3310, 3290, 3305]);
    assert_eq!(probes(&reading.temperatures), [200, -50]);
    assert_eq!(probes(&reading.mosfet_temperatures), [310]);
    assert_eq!(
        (reading.voltage, reading.current),
        (Some(Millivolts(13_200)), Some(Milliamps(-12_500)))
    );
    assert_eq!((reading.soc, reading.cycles), (Some(Centipercent(6550)), Some(12)));
    assert_eq!(reading.remaining, Some(MilliampHours(65_500)));
    assert_eq!((reading.charge_fet, reading.discharge_fet), (Some(true), Some(false)));
    assert_eq!(balancing(reading), [2, 4]);
    let keys =
        ["state", "current_contradicts_status", "absent_probes", "cell_mean_v", "unsigned_power_w"];
    assert_eq!(keys.map(|it| vendor(reading, it)), ["discharging", "false", "2", "3.301", "165"]);
}

fn polled_d2() -> (Host, Reading) {
    let ask = |request, start, count| (hex(request), exchange(0xD2, start, count, D2).1);
    let mut host = Host::new(None);
    let script = [
        ask("D2 03 00 00 00 3E D7 B9", 0, 62),
        ask("D2 03 00 3E 00 09 F7 A3", 0x3E, 9),
        ask("D2 03 00 A9 00 20 87 91", 0xA9, 32),
    ];
    let reading = poll(&mut host, script).unwrap();
    (host, reading)
}

#[test]
fn a_d2_board_is_polled_and_only_its_identity_carries_over() {
    let (mut host, reading) = polled_d2();
    assert_is_the_pack(&reading);
    assert_eq!(reading.info.iter().collect::<Vec<_>>(), [("hardware", "H2"), ("firmware", "V1")]);
    let keys = ["balance_current_a", "board_temperature_c", "is_balancing"];
    assert_eq!(keys.map(|it| vendor(&reading, it)), ["-0.5", "-", "true"]);

    let script = [exchange(0xD2, 0, 62, D2), (request(0xD2, 0x3E, 9), vec![])];
    assert!(poll(&mut host, script).is_err(), "a lost reply must leave no hole in a reading");

    let refusal = modbus_frame(&[0xD2, 0x83, 2]);
    let script = [exchange(0xD2, 0, 62, D2), (request(0xD2, 0x3E, 9), refusal)];
    let next = poll(&mut host, script).unwrap();
    assert_eq!((next.mosfet_temperatures, next.balancing, next.info), (None, None, reading.info));
}

#[test]
fn eighty_registers_say_the_same() {
    let request = hex("D2 03 00 00 00 50 56 55");
    assert_is_the_pack(&reading_of::<Host>(&exchange(0xD2, 0, 80, D2).1, Some(&request)));
}

#[test]
fn the_newer_dialect_is_found_and_remembered_and_what_is_doubtful_stays_raw() {
    let [first, second] = [exchange(0x81, 0, 64, X81), exchange(0x81, 0x41, 62, X81)];
    let mut host = Host::new(None);
    poll(&mut host, [(request(0xD2, 0, 62), vec![]), first.clone(), second.clone()]).unwrap();
    let reading = poll(&mut host, [first, second]).unwrap();
    assert_is_the_pack(&reading);
    assert_eq!(reading.alarms, None);
    let keys = ["dialect", "faults_raw", "balancer_raw", "balance_current_a"];
    assert_eq!(keys.map(|it| vendor(&reading, it)), ["81", "00 01 80 00", "7", "-"]);

    let mut changes = Changes::default();
    changes.charge = Some(false);
    assert!(host.command(Control::Fet(Fet::Charge), &changes).is_err());
}

#[test]
fn a_request_to_81_is_answered_only_from_51() {
    let (framing, asked) = (Host::FRAMING, request(0x81, 0x38, 1));
    let answers = |from| framing.answers(&asked, &registers(from, &[0, 132]));
    assert_eq!([0x51, 0x81, 0xD2].map(answers), [true, false, false]);
    let reply = registers(0x51, &[0, 132]);
    assert_eq!(
        framing.scan(&reply, Some(&asked)),
        Scan::Frame { length: 7, direction: Direction::Reply }
    );
    assert_eq!(
        [Some(&asked[..]), None].map(|it| framing.claim(&reply, it)),
        [Claim::Sure, Claim::Maybe]
    );
    assert_eq!(framing.scan(&request(0x51, 0, 1), None), Scan::Nothing);
    assert_eq!(framing.scan(&request(1, 0, 1), None), Scan::Nothing);
}

#[test]
fn a_reply_without_its_request_counts_only_if_its_cells_add_up() {
    for (address, count, memory) in [(0xD2, 62, D2), (0xD2, 80, D2), (0x81, 64, X81)] {
        let (request, reply) = exchange(address, 0, count, memory);
        assert_eq!(reading_of::<Host>(&reply, None), reading_of::<Host>(&reply, Some(&request)));
        assert_eq!(Host::FRAMING.claim(&reply, None), Claim::Sure);
        let shifted = exchange(address, 1, count, memory).1;
        assert_eq!(observe::<Host>(&shifted, None), Err(Error::Unpaired));
    }
    let other_voltage = exchange(0xD2, 0, 62, &[D2, &[(0x28, &[140])]].concat()).1;
    assert_eq!(observe::<Host>(&other_voltage, None), Err(Error::Unpaired));
}

#[test]
fn a_reply_of_127_registers_is_sound() {
    let (request, reply) = exchange(0x81, 0, 127, X81);
    let found = Scan::Frame { length: 259, direction: Direction::Reply };
    assert_eq!(Host::FRAMING.scan(&reply, Some(&request)), found);
    assert_is_the_pack(&reading_of::<Host>(&reply, Some(&request)));
}

#[test]
fn fet_writes_are_the_known_bytes() {
    for (fet, is_on, bytes) in [
        (Fet::Charge, true, "D2 06 00 A5 00 01 4B 8A"),
        (Fet::Charge, false, "D2 06 00 A5 00 00 8A 4A"),
        (Fet::Discharge, true, "D2 06 00 A6 00 01 BB 8A"),
        (Fet::Discharge, false, "D2 06 00 A6 00 00 7A 4A"),
    ] {
        let mut changes = Changes::default();
        (changes.charge, changes.discharge) = (Some(is_on), Some(is_on));
        assert_eq!(*polled_d2().0.command(Control::Fet(fet), &changes).unwrap().frame, hex(bytes));
    }
    assert_eq!(*Host::new(None).raw_read(0x80, &[0x29]).unwrap().0, hex("D2 03 00 80 00 29 96 5F"));
}

#[test]
fn fault_registers_have_their_low_byte_first() {
    assert_eq!(alarms(&d2_with(0x3B, &[0x0080]).unwrap()), ["critical low_soc"]);
    for bit in 0..64 {
        let reading = d2_with(0x3A + bit / 16, &[1 << (bit % 16)]).unwrap();
        assert_eq!(alarms(&reading), alarm_of_bit(bit.into()), "{bit}");
    }
}

#[test]
fn what_cannot_be_true_is_an_error_or_raw() {
    for (register, word) in [(0x29, 0), (0x2A, 1001), (0x31, 0), (0x31, 33)] {
        assert!(matches!(d2_with(register, &[word]), Err(Error::Implausible(_))), "{register:X}");
    }
    let beyond_the_cells = d2_with(0x3E, &[0x10]).unwrap();
    assert_eq!(beyond_the_cells.balancing, None);
    assert_eq!(vendor(&beyond_the_cells, "balancing_raw"), "00 10 00 00");
    let charging = d2_with(0x2F, &[1]).unwrap();
    assert_eq!((charging.current, charging.has_doubtful_sign()), (Some(Milliamps(-12_500)), true));
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn no_bytes_cause_a_panic(
        address in prop::sample::select(&[0xD2_u8, 0x81][..]),
        start in prop_oneof![0..0x80_u16, any::<u16>()],
        words in vec(prop_oneof![0..4_u16, Just(0xFFFF), any::<u16>()], 1..126),
        mut junk in vec(prop_oneof![prop::sample::select(&[0xD2, 0x81, 0x51, 3, 6, 0x10, 0, 0xC9][..]), any::<u8>()], 0..60),
    ) {
        let (mut host, mut record) = (Host::new(None), Record::default());
        let asked = request(address, start, words.len() as u16);
        let reply = registers(if address == 0x81 { 0x51 } else { address }, &be_words(&words));
        for bytes in [&asked, &reply, &junk, &modbus_frame(&junk)] {
            let _ = (Host::FRAMING.scan(bytes, Some(&asked)), Host::FRAMING.answers(&junk, bytes));
            let _ = (host.observe(bytes, Some(&asked), &mut record), host.reading());
        }
        prop_assert!(Host::FRAMING.mask_secrets(&mut junk, false) <= junk.len());
        prop_assert_eq!(Host::FRAMING.mask_secrets(&mut junk, true), junk.len());
    }
}
