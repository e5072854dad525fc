//! Narada's and Shoto's register map.

use crate::support::*;
use cellwire_proto::host::{Claim, Operator, Record, SerialHost};
use cellwire_proto::narada::{Host, Identity};
use cellwire_proto::{Error, Reading};
use proptest::collection::vec;
use proptest::prelude::*;

const IDENTIFY: &str = "27 11 00 00 00 00 FA CF";

fn request(start: u16, count: usize) -> Vec<u8> {
    modbus_frame(&[&[39, 4], &be_words(&[start, count as u16])[..]].concat())
}

fn reply(words: &[u16]) -> Vec<u8> {
    modbus_frame(&[&[39, 4, 2 * words.len() as u8], &be_words(words)[..]].concat())
}

fn identity(text: &str) -> Vec<u8> {
    modbus_frame(&[&[39, 0x11, text.len() as u8], text.as_bytes()].concat())
}

/// Four cells and two probes, discharging, with `changes` to its registers.
fn map(changes: &[(usize, u16)]) -> Vec<u16> {
    let mut words = vec![1321, 9875, 725, 650, 350, 0, 0, 0x0E00, 7250, 12, 9900, 710, 45];
    for slots in [&[4, 3301, 3302, 3303, 3304][..], &[2, 645, 655]] {
        words.extend(slots.iter().chain(&[0xFFFF; 16]).take(17));
    }
    words.extend([1000, 0xFFFF, 348, 0]);
    changes.iter().for_each(|&(register, word)| words[register - 0x0FFF] = word);
    words
}

fn try_read(start: u16, words: &[u16]) -> Result<Reading, Error> {
    observe::<Host>(&reply(words), Some(&request(start, words.len()))).map(|it| it.values)
}

fn read(changes: &[(usize, u16)]) -> Reading {
    try_read(0x0FFF, &map(changes)).unwrap()
}

#[test]
fn every_register_has_its_unit() {
    let reading = read(&[]);
    assert_eq!((reading.voltage.unwrap().0, reading.current.unwrap().0), (13_210, -12_500));
    assert_eq!((reading.remaining.unwrap().0, reading.full.unwrap().0), (72_500, 100_000));
    assert_eq!((reading.soc.unwrap().0, reading.soh.unwrap().0), (7250, 9900));
    assert_eq!((reading.cycles, reading.ambient_temperature.unwrap().0), (Some(12), -50));
    assert_eq!(cells(&reading), [3301, 3302, 3303, 3304]);
    assert_eq!(probes(&reading.temperatures), [245, 255]);
    assert_eq!((reading.charge_fet, reading.discharge_fet), (None, None));
    for (key, value) in [
        ("status", "Discharging bit10 bit11"),
        ("temperature_mean_c", "25.0"),
        ("board_temperature_c", "31.0"),
        ("discharged_ah", "450"),
        ("time_to_full_min", "-"),
        ("time_to_empty_min", "348"),
        ("cell_undervoltage_raw", "0"),
    ] {
        assert_eq!(vendor(&reading, key), value, "{key}");
    }
}

#[test]
fn all_ones_is_no_value() {
    let mut reading = try_read(0x0FFF, &[0xFFFF; 51]).unwrap();
    (reading.protocol, reading.address, reading.vendor) = Default::default();
    assert_eq!(reading, Reading::default());
    assert_eq!(read(&[(0x100E, 0xFFFF)]).cells, None);
    assert_eq!(vendor(&read(&[(0x101E, 0xFFFF)]), "absent_probes"), "1");
}

#[test]
fn every_flag_bit() {
    let voltages = "cell_overvoltage cell_undervoltage pack_overvoltage pack_undervoltage";
    let warnings = format!(
        "{voltages} charge_overcurrent discharge_overcurrent overtemperature undertemperature \
         ambient_overtemperature - mosfet_overtemperature low_soc cell_imbalance"
    );
    let protections = format!(
        "{voltages} short_circuit general charge_overtemperature charge_undertemperature \
         discharge_overtemperature discharge_undertemperature"
    );
    for (register, severity, kinds) in [
        (0x1004, "warning", &warnings[..]),
        (0x1005, "critical", &protections),
        (0x1006, "critical", "internal_communication_fault temperature_probe_fault"),
    ] {
        for bit in 0..16 {
            let kind = kinds.split(' ').nth(bit).filter(|it| *it != "-");
            let expected = Vec::from_iter(kind.map(|kind| format!("{severity} {kind}")));
            assert_eq!(alarms(&read(&[(register, 1 << bit)])), expected, "{register:X} {bit}");
        }
    }
}

#[test]
fn a_shoto_has_whole_degrees_and_its_status_gives_the_direction() {
    let shoto =
        |current, status| read(&[(0x101E, 24), (0x101F, 26), (0x1000, current), (0x1006, status)]);
    assert_eq!(probes(&shoto(10_000, 0).temperatures), [240, 260]);
    let amps = |(current, status)| shoto(current, status).current.map(|it| it.0);
    let cases = [(9900, 0x100), (10_100, 0x100), (10_100, 0x200), (10_000, 0), (10_100, 0)];
    assert_eq!(cases.map(amps), [Some(10_000), Some(10_000), Some(-10_000), Some(0), None]);
}

#[test]
fn a_frozen_narada_is_no_shoto_and_low_probes_alone_stay_raw() {
    let frozen = read(&[(0x1002, 100), (0x101E, 95), (0x101F, 105)]);
    assert_eq!(probes(&frozen.temperatures), [-305, -295]);
    let alone = try_read(0x101D, &[1, 24]).unwrap();
    assert_eq!((vendor(&alone, "probes_raw"), alone.temperatures), ("00 18".into(), None));
}

#[test]
fn another_map_and_an_unpaired_reply_give_no_values() {
    let error = |changes| try_read(0x0FFF, &map(changes)).unwrap_err();
    assert_eq!(error(&[(0x100C, 17)]), Error::Implausible("cell count"));
    assert_eq!(error(&[(0x1007, 10_001)]), Error::Implausible("state of charge"));
    assert_eq!(error(&[(0x100C, 1), (0x100D, 9000)]), Error::Implausible("cell voltage"));
    assert_eq!(observe::<Host>(&reply(&map(&[])), None), Err(Error::Unpaired));
    assert_eq!(Host::FRAMING.claim(&modbus_read(1, 1), None), Claim::No);
}

#[test]
fn the_identity_has_five_fields_or_four() {
    assert_eq!(Identity::REQUEST.emit(39).unwrap()[..], hex(IDENTIFY));
    assert_eq!(Identity(b"A*B*C*D").emit(39).unwrap()[..], identity("A*B*C*D"));
    let info = |text| {
        let reading = reading_of::<Host>(&identity(text), None);
        reading.info.iter().map(|(key, it)| format!("{key}={it}")).collect::<Vec<_>>().join(" ")
    };
    for five in ["M*S*H*N*D", "M*S*H*N*D*"] {
        assert_eq!(info(five), "model=M hardware=H firmware=S serial=N");
    }
    assert_eq!((info("M*V*N*D"), info("M*V*N*D*")), ("model=M serial=N".into(), "model=M".into()));
    assert_eq!(observe::<Host>(&identity("something else"), None), Err(Error::Layout));
}

#[test]
fn a_poll_asks_for_the_identity_once_and_keeps_nothing_else() {
    let (mut host, ask) = (Host::new(None), request(0x0FFF, 51));
    let script = [(ask.clone(), reply(&map(&[]))), (hex(IDENTIFY), identity("M*S*H*N*D"))];
    assert!(poll(&mut host, script).unwrap().full.is_some());
    let second = poll(&mut host, [(ask, reply(&map(&[(0x102E, 0xFFFF)])))]).unwrap();
    assert_eq!((second.full, second.info.model.as_deref()), (None, Some("M")));
}

#[test]
fn a_pack_that_refuses_the_whole_map_is_asked_for_less_from_then_on() {
    let (mut host, short) = (Host::new(None), (request(0x0FFF, 41), reply(&map(&[])[..41])));
    let refusal = (request(0x0FFF, 51), modbus_frame(&[39, 0x84, 2]));
    let nameless = (hex(IDENTIFY), modbus_frame(&[39, 0x91, 1]));
    poll(&mut host, [refusal, short.clone(), nameless.clone()]).unwrap();
    poll(&mut host, [short.clone(), nameless]).unwrap();
    assert_eq!(cells(&poll(&mut host, [short]).unwrap()).len(), 4);
}

#[test]
fn nothing_is_written_and_the_password_of_the_lock_is_masked() {
    assert!(Host::new(None).raw_write(0x1000, &[0, 0]).is_err());
    let (sound, lock) = (reply(&[0x2719, 7]), modbus_frame(b"\x27\x19secret"));
    let mut bytes = [&sound[..], &lock].concat();
    assert_eq!(Host::FRAMING.mask_secrets(&mut bytes, false), bytes.len());
    assert_eq!(bytes, [&sound[..], b"\x27\x19********"].concat());
    assert_eq!(Host::FRAMING.mask_secrets(&mut lock.clone()[..6], false), 0);
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn any_bytes_are_survived(
        start in prop_oneof![0x0FF0..0x1040_u16, any::<u16>()],
        words in vec(prop_oneof![any::<u16>(), 0..17_u16, 0..4000_u16], 1..60),
        function in prop_oneof![Just(0x11), Just(0x19), any::<u8>()],
        mut body in vec(any::<u8>(), 0..40),
        text in "[a* \0]{0,30}",
    ) {
        let (mut host, asked) = (Host::new(None), request(start, words.len()));
        let other = modbus_frame(&[&[39, function], &body[..]].concat());
        for frame in [&reply(&words), &identity(&text), &other, &body] {
            Host::FRAMING.scan(frame, Some(&asked));
            let _ = host.observe(frame, Some(&asked), &mut Record::default());
            host.reading();
        }
        prop_assert_eq!(Host::FRAMING.mask_secrets(&mut body, true), body.len());
        prop_assert_eq!(Identity(text.as_bytes()).emit(39)?.to_vec(), identity(&text));
    }
}
