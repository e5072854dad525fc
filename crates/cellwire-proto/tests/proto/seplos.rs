//! Seplos V2 boards.

use crate::support::{alarms, balancing, observe, poll, probes, reading_of, vendor};
use crate::tilde::{block, check_bits, check_requests, codes, frame, literal};
use cellwire_proto::host::{Claim, Direction, Operator, SerialHost};
use cellwire_proto::seplos::Host;
use cellwire_proto::{Centipercent, Error, MilliampHours, Milliamps, Millivolts};

/// Every reply names group 1.
fn reply(address: u8, block: Vec<u8>) -> Vec<u8> {
    frame([0x20, address, 0x46, 0], &[vec![0, 1], block].concat())
}

fn with_soc(address: u8, soc: &str) -> Vec<u8> {
    let tail = format!("04D2 14A0 1450 0A 28A0 {soc} 2710 0009 03D4 149F FFF6 0014 0001 0002");
    reply(address, block(16, &[2981, 2982, 2983, 2721, 2931, 3031], &tail))
}

pub fn measurements(address: u8) -> Vec<u8> {
    with_soc(address, "01F5")
}

pub fn status(address: u8, bits: &[u8]) -> Vec<u8> {
    reply(address, codes(16, 6, &[&[0, 0, 20], bits].concat()))
}

#[test]
fn the_requests_of_the_document() {
    check_requests::<Host>(&[
        ("~20004642E00200FD37", "measurements"),
        ("~20004644E00200FD35", "status"),
        ("~200046470000FDA9", "parameters"),
        ("~200046510000FDAE", "product"),
    ]);
    let reads: Vec<_> =
        (0..0x200).filter(|&it| Host::new(None).raw_read(it, &[]).is_ok()).collect();
    assert_eq!(reads, [0x42, 0x44, 0x47, 0x51]);
}

#[test]
fn a_poll_gives_every_value() {
    let mut bits = [0; 20];
    (bits[6], bits[7], bits[8], bits[9], bits[19]) = (0x02, 0x01, 0x80, 0x02, 0x55);
    let product = frame([0x20, 0, 0x46, 0], b"1101-TEST \x10\x04CANProtocol:Pylon   ");
    let asked = literal("~200046510000FDAE");
    assert_eq!(Host::FRAMING.claim(&product, Some(&asked)), Claim::Sure);
    let script = [
        (literal("~20004642E00200FD37"), measurements(0)),
        (literal("~20004644E00200FD35"), status(0, &bits)),
        (asked, product),
    ];
    let reading = poll(&mut Host::new(None), script).unwrap();
    assert_eq!((reading.address, vendor(&reading, "group")), (Some(0), "1".into()));
    assert_eq!(
        (reading.current, reading.voltage),
        (Some(Milliamps(12_340)), Some(Millivolts(52_800)))
    );
    let charges = [reading.remaining, reading.full, reading.design];
    assert_eq!(charges, [52_000, 104_000, 100_000].map(|it| Some(MilliampHours(it))));
    assert_eq!([reading.soc, reading.soh], [5010, 9800].map(|it| Some(Centipercent(it))));
    assert_eq!(probes(&reading.temperatures), [250, 251, 252, -10]);
    assert_eq!(probes(&reading.mosfet_temperatures), [300]);
    assert_eq!(reading.ambient_temperature.unwrap().0, 200);
    assert_eq!((reading.charge_fet, reading.discharge_fet), (Some(true), Some(false)));
    assert_eq!((balancing(&reading), alarms(&reading).len()), (vec![1, 16], 0));
    let kept = ["terminal_voltage_v", "measurements_reserved_raw", "state"];
    assert_eq!(
        kept.map(|key| vendor(&reading, key)),
        ["52.79", "FF F6 00 14 00 01 00 02", "charging"]
    );
    let info: Vec<_> = reading.info.iter().collect();
    assert_eq!(info, [("model", "1101-TEST"), ("firmware", "16.4")]);
}

#[test]
fn other_packs_and_their_link_frames_answer_nothing() {
    let (request, link) = (literal("~20004642E00200FD37"), frame([0x20, 0, 0x46, 0x5A], &[1; 20]));
    assert!(!Host::FRAMING.answers(&request, &link));
    assert!(!Host::FRAMING.answers(&request, &measurements(1)));
    let record = observe::<Host>(&link, Some(&request)).unwrap();
    assert_eq!((record.direction, record.message), (Direction::Broadcast, "link"));
}

#[test]
fn a_charge_above_full_is_implausible() {
    assert_eq!(
        observe::<Host>(&with_soc(0, "03E9"), None),
        Err(Error::Implausible("state of charge"))
    );
}

#[test]
fn every_status_bit() {
    let pairs =
        |kinds: &str| kinds.split(' ').map(|it| format!(" w:{it} c:{it} ")).collect::<String>();
    let expected = [
        "c:voltage_sensor_fault c:temperature_probe_fault c:current_sensor_fault w:board_fault
         c:cell_fault c:charge_fet_fault c:discharge_fet_fault w:board_fault",
        &pairs("cell_overvoltage cell_undervoltage pack_overvoltage pack_undervoltage"),
        &pairs("charge_overtemperature charge_undertemperature"),
        &pairs("discharge_overtemperature discharge_undertemperature"),
        &pairs("ambient_overtemperature ambient_undertemperature"),
        "c:mosfet_overtemperature w:mosfet_overtemperature - -",
        &pairs("charge_overcurrent discharge_overcurrent"),
        "c:discharge_overcurrent c:short_circuit c:discharge_overcurrent c:short_circuit
         c:pack_overvoltage - w:low_soc c:low_soc c:cell_undervoltage c:reversed_polarity c:general -",
        &"- ".repeat(4 * 8),
        &"c:cell_wire_fault ".repeat(16),
        "- - - - - - - -   w:board_fault w:board_fault - - - - - -",
        &"- ".repeat(6 * 8),
    ];
    check_bits(20, &expected.join(" "), |bits| reading_of::<Host>(&status(0, bits), None));
}
