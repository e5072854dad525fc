//! Every example of the Tongzhu A5 document, by its section.

use crate::support::*;
use cellwire_proto::host::{Direction, Scan, SerialHost};
use cellwire_proto::tongzhu::{Capacity, Header, Host, Reply, Request};
use cellwire_proto::{
    Centipercent, DateTime, Decicelsius, Error, MilliampHours, Milliamps, Millivolts, Reading,
};

/// Checks a request in both directions, and its reply; returns what each of them says.
fn example(request: Request<'_>, message: &str, asked: &str, answered: &str) -> [Reading; 2] {
    let (asked, answered, header) = (hex(asked), hex(answered), Header::default());
    assert_eq!(Request::parse(&asked), Ok((header, request)));
    assert_eq!(*request.emit(header).unwrap(), asked);
    assert_eq!(*Reply::parse(&answered).unwrap().1.emit(header).unwrap(), answered);
    assert!(Host::FRAMING.answers(&asked, &answered));
    [(asked, Direction::Request), (answered, Direction::Reply)].map(|(frame, direction)| {
        assert_eq!(
            Host::FRAMING.scan(&frame, None),
            Scan::Frame { length: frame.len(), direction }
        );
        let record = observe::<Host>(&frame, None).unwrap();
        assert_eq!((record.direction, record.message), (direction, message));
        assert_eq!(record.values.address, Some(0x10));
        record.values
    })
}

#[test]
fn section_6_1_monitor_3() {
    let reply =
        "7F 10 02 3B 12 01 00 00 00 10 00 10 A6 0D EB 0D C3 0D B9 0D C2 0D F6 0D EA 0D E5 0D
                 05 0E E7 0D E5 0D EC 0D 05 0E F4 0D E2 0D E4 0D 00 00 02 11 12 01 11 03 00 78 00
                 C8 00 C0 E5";
    let [_, reading] = example(Request::Monitor3, "monitor_3", "7F 10 02 06 12 57", reply);
    assert_eq!(reading, reading_of::<Host>(&hex(reply), None));
    // The prose says 1.0 A, but 0x0010 is sixteen tenths.
    assert_eq!(reading.current, Some(Milliamps(1_600)));
    assert_eq!(cells(&reading)[..8], [3494, 3563, 3523, 3513, 3522, 3574, 3562, 3557]);
    assert_eq!(cells(&reading)[8..], [3589, 3559, 3557, 3564, 3589, 3572, 3554, 3556]);
    assert_eq!(reading.voltage, Some(Millivolts(56_848)));
    assert_eq!(extremes(&reading), [(3589, Some(9)), (3494, Some(1))]);
    assert_eq!(probes(&reading.temperatures), [170, 180]);
    assert_eq!(probes(&reading.mosfet_temperatures), [170]);
    assert_eq!(reading.remaining, Some(MilliampHours(12_000)));
    assert_eq!(reading.full, Some(MilliampHours(20_000)));
    assert_eq!((reading.soc, reading.cycles), (Some(Centipercent(6_000)), Some(3)));
    assert_eq!((reading.charge_fet, reading.discharge_fet), (Some(true), Some(true)));
    assert_eq!(vendor(&reading, "status"), "charging");
    assert!(alarms(&reading).is_empty() && balancing(&reading).is_empty());
}

#[test]
fn section_6_2_monitor_2() {
    let reply = "7F 10 02 1B 11 01 00 00 00 14 00 45 10 33 10 1D 15 1E 1E 00 00 C2 01 F4 01 C0 B0";
    let [_, reading] = example(Request::Monitor2, "monitor_2", "7F 10 02 06 11 58", reply);
    assert_eq!(reading, reading_of::<Host>(&hex(reply), None));
    assert_eq!(reading.current, Some(Milliamps(2_000)));
    assert_eq!(reading.voltage, Some(Millivolts(54_050)));
    assert_eq!(extremes(&reading), [(4165, None), (4147, None)]);
    assert_eq!([reading.temperature_max, reading.temperature_min], [Some(Decicelsius(300)); 2]);
    assert_eq!(reading.remaining, Some(MilliampHours(45_000)));
    assert_eq!(reading.full, Some(MilliampHours(50_000)));
    assert_eq!((reading.soc, reading.cycles), (Some(Centipercent(9_000)), Some(0)));
    assert_eq!((reading.charge_fet, reading.discharge_fet), (Some(true), Some(true)));
    assert_eq!(vendor(&reading, "status"), "charging");

    let as_the_prose_has_it = hex(&reply.replace("C2 01", "2C 01"));
    let error = Error::Checksum { found: 0xB0, computed: 0x46 };
    assert_eq!(Reply::parse(&as_the_prose_has_it), Err(error));
}

#[test]
fn section_6_9_clock() {
    let reply = "7F 10 02 0C 22 17 05 12 10 30 50 83";
    let [_, reading] = example(Request::Clock, "clock", "7F 10 02 06 22 47", reply);
    assert_eq!(vendor(&reading, "clock"), "2017-05-12T10:30:50");
}

#[test]
fn section_6_11_set_clock() {
    let [asked, answered] = example(
        Request::SetClock(DateTime::new((2017, 5, 12), (10, 30, 50)).unwrap()),
        "set_clock",
        "7F 10 02 0C 30 17 05 12 10 30 50 75",
        "7F 10 02 07 30 01 37",
    );
    assert_eq!(vendor(&asked, "clock"), "2017-05-12T10:30:50");
    assert_eq!(vendor(&answered, "accepted"), "true");
}

#[test]
fn section_6_12_set_capacity() {
    let (remaining, full) = (MilliampHours(12_000), MilliampHours(20_000));
    let [asked, answered] = example(
        Request::SetCapacity(Capacity { cycles: 1, remaining, full }),
        "set_capacity",
        "7F 10 02 0C 32 01 00 78 00 C8 00 F0",
        "7F 10 02 07 32 01 35",
    );
    let arguments = ["cycles", "remaining_ah", "full_ah"].map(|key| vendor(&asked, key));
    assert_eq!(arguments, ["1", "12.0", "20.0"]);
    assert_eq!(vendor(&answered, "accepted"), "true");
}

#[test]
fn section_6_13_fet_control() {
    for (frame, hold_charge, hold_discharge, shown) in [
        ("7F 10 02 08 41 80 80 26", None, Some(true), ["-", "true"]),
        ("7F 10 02 08 41 C0 40 26", Some(true), Some(false), ["true", "false"]),
    ] {
        let request = Request::ControlFets { hold_charge, hold_discharge };
        let [asked, answered] = example(request, "control_fets", frame, "7F 10 02 07 41 01 26");
        assert_eq!(["hold_charge_off", "hold_discharge_off"].map(|key| vendor(&asked, key)), shown);
        assert_eq!(vendor(&answered, "accepted"), "true");
    }
}

#[test]
fn section_6_14_product() {
    let reply = "7F 10 02 1B 20 42 57 42 4D 2D 36 30 35 20 48 3A 76 30 32 20 46 3A 76 30 35 00 4F";
    let [_, reading] = example(Request::Product, "product", "7F 10 02 06 20 49", reply);
    assert_eq!(
        Vec::from_iter(reading.info.iter()),
        [("model", "BWBM-605"), ("hardware", "v02"), ("firmware", "v05")]
    );
}

#[test]
fn section_6_15_serial() {
    let reply = "7F 10 02 0A 21 00 00 00 00 44";
    let [_, reading] = example(Request::Serial, "serial", "7F 10 02 06 21 48", reply);
    assert_eq!(Reply::parse(&hex(reply)).unwrap().1, Reply::SerialNumber(0));
    assert_eq!(reading.info.serial.as_deref(), Some("0"));
}
