//! Pylontech modules, their imitators, and what they tell an inverter.

use crate::support::{alarms, extremes, hex, observe, poll, probes, reading_of, vendor};
use crate::tilde::{block, check_bits, check_requests, codes, frame, literal};
use cellwire_proto::host::{Operator, Record, SerialHost};
use cellwire_proto::pylontech::Host;
use cellwire_proto::{Centipercent, Error, MilliampHours, Milliamps, Millivolts, Reading};

const PROBES: [u16; 5] = [3031, 2981, 2982, 2983, 2721];
/// -12.3 A, 49.5 V, 37 of 74 Ah, 9 cycles.
const WIDE: &str = "FF85 C15C FFFF 04 FFFF 0009 009088 012110";
/// 49.5 V, 1234 steps of current, 81 %, and no probes on the boards.
const SUMMARY: &str = "C15C 04D2 51 0009 000B 63 62 0CEE 0003 0CDA 0002 0BA5 0BB9 0002 0B91 0004
                       0BD7 0BE1 0002 0BCD 0003 FFFF FFFF FFFF FFFF FFFF";

fn request(code: u8, data: &[u8]) -> Vec<u8> {
    frame([0x20, 2, 0x46, code], data)
}

fn reply(data: &[u8]) -> Vec<u8> {
    request(0, data)
}

pub fn measurements(address: u8) -> Vec<u8> {
    frame([0x20, address, 0x46, 0], &[vec![0x11, address], block(15, &PROBES, WIDE)].concat())
}

pub fn status(address: u8, bits: &[u8]) -> Vec<u8> {
    let block = codes(15, 5, &[&[0; 3], bits].concat());
    frame([0x20, address, 0x46, 0], &[vec![0x11, address], block].concat())
}

fn product(maker: &str) -> Vec<u8> {
    reply(format!("US-TEST\0\0\0\x02\x08{maker:20}").as_bytes())
}

/// The reading after each command has had its reply.
fn overheard(exchanges: &[(u8, Vec<u8>)]) -> Reading {
    let mut host = Host::new(None);
    for (code, reply) in exchanges {
        host.observe(reply, Some(&request(*code, &[])), &mut Record::default()).unwrap();
    }
    host.reading().unwrap()
}

#[test]
fn the_requests_of_the_documents() {
    check_requests::<Host>(&[
        ("~2002464F0000FD98", "protocol_version"),
        ("~200246510000FDAC", "product"),
        ("~20024642E00202FD33", "measurements"),
        ("~20024644E00202FD31", "status"),
        ("~200246470000FDA7", "parameters"),
        ("~20024692E00202FD2E", "limits"),
        ("~20024693E00202FD2D", "serial"),
        ("~200246600000FDAC", "system_product"),
        ("~200246610000FDAB", "system_summary"),
        ("~200246620000FDAA", "system_alarms"),
        ("~200246630000FDA9", "system_limits"),
    ]);
    let reads: Vec<_> =
        (0..0x200).filter(|&it| Host::new(None).raw_read(it, &[]).is_ok()).collect();
    assert_eq!(reads, [0x42, 0x44, 0x47, 0x4F, 0x51, 0x60, 0x61, 0x62, 0x63, 0x92, 0x93]);
}

#[test]
fn a_poll_gives_every_value_with_either_sign_of_the_discharge_limit() {
    for limit in ["FE8E", "0172"] {
        let script = [
            (literal("~20024642E00202FD33"), measurements(2)),
            (literal("~20024644E00202FD31"), status(2, &[0, 0x0C, 0x40, 0, 0])),
            (literal("~20024692E00202FD2E"), reply(&hex(&format!("02 D002 B798 00C8 {limit} 50")))),
            (literal("~200246510000FDAC"), product("Pylon---------------")),
            (literal("~20024693E00202FD2D"), reply(b"\x02PPTAH02000000042")),
        ];
        let reading = poll(&mut Host::new(None), script).unwrap();
        assert_eq!(
            (reading.current, reading.voltage),
            (Some(Milliamps(-12_300)), Some(Millivolts(49_500)))
        );
        assert_eq!(
            [reading.remaining, reading.full],
            [37_000, 74_000].map(|it| Some(MilliampHours(it)))
        );
        assert_eq!((reading.soc, reading.cycles), (Some(Centipercent(5000)), Some(9)));
        assert_eq!(probes(&reading.temperatures), [250, 251, 252, -10]);
        assert_eq!((reading.charge_fet, reading.discharge_fet), (Some(false), Some(true)));
        let kept = ["board_temperature_c", "charge_voltage_limit_v", "discharge_current_limit_a"];
        assert_eq!(kept.map(|key| vendor(&reading, key)), ["30.0", "53.25", "37.0"]);
        assert_eq!(vendor(&reading, "requests"), "force_charge_2 discharge_allowed");
        assert_eq!(reading.info.manufacturer.as_deref(), Some("Pylon"));
    }
}

#[test]
fn what_an_imitator_ignores_is_absent_and_soon_no_longer_asked() {
    let (mut host, state) = (Host::new(None), (request(0x42, &[2]), measurements(2)));
    for _ in 0..3 {
        let ignored =
            [request(0x44, &[2]), request(0x92, &[2]), request(0x51, &[]), request(0x93, &[2])];
        let [a, b, c, d] = ignored.map(|it| (it, vec![]));
        assert_eq!(poll(&mut host, [state.clone(), a, b, c, d]).unwrap().alarms, None);
    }
    assert_eq!(poll(&mut host, [state]).unwrap().charge_fet, None);
}

#[test]
fn the_unit_of_a_narrow_capacity_is_known_or_left_open() {
    for (flag, cells, full, maker, expected) in [
        (0x11, 15, 50_000, None, Some(50_000)),
        (0x00, 15, 50_000, Some("PYLON"), Some(50_000)),
        (0x00, 16, 31_400, Some("Some Town PACE"), Some(314_000)),
        (0x11, 15, 50_000, Some("PACE"), Some(500_000)),
        (0x00, 16, 31_400, None, None),
        (0x00, 15, 50_000, None, None),
        (0x00, 15, 10_000, Some("PYLON"), None),
        (0x00, 16, 10_000, Some("SPACE POWER"), None),
    ] {
        let tail = format!("0000 C800 {:04X} 02 {full:04X} 0001", full / 4);
        let state = (0x42, reply(&[vec![flag, 2], block(cells, &PROBES, &tail)].concat()));
        let heard: Vec<_> =
            [state].into_iter().chain(maker.map(|it| (0x51, product(it)))).collect();
        let reading = overheard(&heard);
        assert_eq!(
            (reading.full.map(|it| it.0), reading.soc),
            (expected, Some(Centipercent(2500)))
        );
        assert_eq!(vendor(&reading, "full_raw"), expected.map_or(full.to_string(), |_| "-".into()));
    }
}

#[test]
fn the_modules_of_one_reply_may_differ_in_width() {
    let narrow = block(15, &PROBES, "0000 C15C 61A8 02 C350 0001");
    let frame = reply(&[vec![0x11, 3], narrow.clone(), block(15, &PROBES, WIDE), narrow].concat());
    assert_eq!(Host::FRAMING.senders(&frame, None), [2, 3, 4].map(Some));
    let full = [2, 3, 4].map(|address| {
        let mut record = Record::default();
        Host::new(Some(address)).observe(&frame, None, &mut record).unwrap();
        record.values.full.unwrap().0
    });
    assert_eq!(full, [50_000, 74_000, 50_000]);
}

#[test]
fn what_an_inverter_is_told_is_a_reading_with_raw_currents() {
    let mut exchanges = vec![
        (0x61, reply(&hex(SUMMARY))),
        (0x62, reply(&[0x20, 0, 0, 0])),
        (0x63, reply(&hex("D002 B798 00C8 0172 C0"))),
    ];
    let reading = overheard(&exchanges);
    assert_eq!((reading.voltage, reading.current), (Some(Millivolts(49_500)), None));
    assert_eq!([reading.soc, reading.soh], [8100, 9900].map(|it| Some(Centipercent(it))));
    assert_eq!(extremes(&reading), [(3310, None), (3290, None)]);
    assert_eq!(
        [reading.temperature_max, reading.temperature_min].map(|it| it.unwrap().0),
        [270, 230]
    );
    assert_eq!(alarms(&reading), ["warning cell_overvoltage"]);
    let kept = [
        "current_raw",
        "charge_current_limit_raw",
        "charge_current_limit_a",
        "mosfet_max_c",
        "board_max_c",
    ];
    assert_eq!(kept.map(|key| vendor(&reading, key)), ["1234", "200", "-", "31.0", "-"]);

    // A module's own values come from the same address, and must not mix with the system's.
    exchanges.insert(0, (0x42, measurements(2)));
    assert_eq!(overheard(&exchanges), overheard(&exchanges[..1]));
    assert_eq!(observe::<Host>(&reply(&hex(SUMMARY)), None), Err(Error::Unpaired));
}

#[test]
fn replies_of_one_length_are_told_apart() {
    let system = reply(format!("{:10}{:20}\x02\x08\x01{:16}", "US-TEST", "PYLON", "S1").as_bytes());
    let summary = reply(&hex(SUMMARY));
    assert_eq!(system.len(), summary.len());
    let answers =
        |code| [&system, &summary].map(|it| Host::FRAMING.answers(&request(code, &[]), it));
    assert_eq!([answers(0x60), answers(0x61)], [[true, false], [false, true]]);
    let version = observe::<Host>(&frame([0x35, 2, 0x46, 0], &[]), Some(&request(0x4F, &[])));
    assert_eq!(vendor(&version.unwrap().values, "protocol_version"), "35");
}

#[test]
fn a_longer_status_ends_in_the_same_five_bytes() {
    let reading = reading_of::<Host>(&status(2, &[6, 0, 0, 0x02, 0x80, 0, 0]), None);
    assert_eq!((reading.charge_fet, reading.discharge_fet), (Some(true), Some(false)));
    assert_eq!((alarms(&reading).len(), vendor(&reading, "state")), (0, "charging".into()));
}

#[test]
fn a_high_cell_has_tripped_once_the_charge_fet_is_off() {
    for (switches, severity) in [("06", "warning"), ("04", "critical")] {
        let data = hex(&format!("11 02 04 00020000 01 00 000000 00 {switches} 00 0000"));
        assert_eq!(
            alarms(&reading_of::<Host>(&reply(&data), None)),
            [format!("{severity} cell_overvoltage")]
        );
    }
}

#[test]
fn every_status_bit() {
    let of_module =
        "c:pack_overvoltage c:cell_undervoltage c:charge_overcurrent - c:discharge_overcurrent
                     c:discharge_overtemperature c:charge_overtemperature c:pack_undervoltage ";
    let expected = [of_module, &"- ".repeat(16), &"c:cell_fault ".repeat(16)].concat();
    check_bits(5, &expected, |bits| reading_of::<Host>(&status(2, bits), None));
    let of_system = "
        w:cell_imbalance w:mosfet_overtemperature w:undertemperature w:overtemperature
        w:cell_undervoltage w:cell_overvoltage w:pack_undervoltage w:pack_overvoltage
        - - - - w:internal_communication_fault w:discharge_overcurrent w:charge_overcurrent
        w:temperature_imbalance
        - c:mosfet_overtemperature c:undertemperature c:overtemperature
        c:cell_undervoltage c:cell_overvoltage c:pack_undervoltage c:pack_overvoltage
        - - - c:board_fault - c:discharge_overcurrent c:charge_overcurrent -";
    check_bits(4, of_system, |bits| overheard(&[(0x62, reply(bits))]));
}

#[test]
fn an_overheard_reply_of_parameters_is_shown_in_real_units() {
    let data = hex("11 0E74 0BEA 0B54 0D03 0AAB 03FC D2F0 B3B0 ADD4 0D03 0A47 FC18");
    let record = observe::<Host>(&reply(&data), Some(&request(0x47, &[]))).unwrap();
    for (key, value) in [
        ("cell_overvoltage_v", "3.7"),
        ("pack_undervoltage_v", "44.5"),
        ("charge_overcurrent_a", "102.0"),
        ("discharge_overcurrent_a", "100.0"),
        ("discharge_undertemperature_c", "-10.0"),
    ] {
        assert_eq!(vendor(&record.values, key), value, "{key}");
    }
}
