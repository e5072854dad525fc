//! Every example of the JBD V4 document and of the active-balancer board's document.

use crate::support::*;
use cellwire_proto::host::{Direction, Scan, SerialHost};
use cellwire_proto::jbd::{FetHold, Host, Reply, Request};
use cellwire_proto::{
    Centipercent, Decicelsius, Error, MilliampHours, Milliamps, Millivolts, Reading,
};

/// Checks that a reply is found, emits as it came and has this name; returns the reading.
fn reply(text: &str, message: &str) -> Reading {
    let frame = hex(text);
    let found = Scan::Frame { length: frame.len(), direction: Direction::Reply };
    assert_eq!(Host::FRAMING.scan(&frame, None), found);
    assert_eq!(*Reply::parse(&frame).unwrap().emit().unwrap(), frame);
    let record = observe::<Host>(&frame, None).unwrap();
    assert_eq!((record.direction, record.message), (Direction::Reply, message));
    assert_eq!(record.values, reading_of::<Host>(&frame, None));
    record.values
}

#[test]
fn requests() {
    let discharge_off = Request::HoldFets(FetHold { charge: false, discharge: true });
    for (text, request, message) in [
        ("DD A5 03 00 FF FD 77", Request::BasicInfo, "basic_info"),
        ("DD A5 04 00 FF FC 77", Request::Cells, "cells"),
        ("DD A5 05 00 FF FB 77", Request::Model, "model"),
        ("DD A5 06 00 FF FA 77", Request::UserText, "user_text"),
        ("DD 5A E1 02 00 02 FF 1B 77", discharge_off, "hold_fets"),
    ] {
        let frame = hex(text);
        assert_eq!(Request::parse(&frame), Ok(request));
        assert_eq!(*request.emit().unwrap(), frame);
        assert_eq!(Reply::parse(&frame), Err(Error::Unexpected));
        let record = observe::<Host>(&frame, None).unwrap();
        assert_eq!((record.direction, record.message), (Direction::Request, message));
    }
}

#[test]
fn basic_info_of_15_cells() {
    let text = "DD 03 00 1B 17 00 00 00 02 D0 03 E8 00 00 20 78 00 00 00 00 00 00 10 48 03 0F 02
                0B 76 0B 82 FB FF 77";
    let reading = reply(text, "basic_info");
    assert_eq!(reading.voltage, Some(Millivolts(58_880)));
    assert_eq!(reading.current, Some(Milliamps(0)));
    assert_eq!(reading.remaining, Some(MilliampHours(7_200)));
    assert_eq!((reading.design, reading.full), (Some(MilliampHours(10_000)), None));
    assert_eq!((reading.soc, reading.cycles), (Some(Centipercent(7_200)), Some(0)));
    assert_eq!(reading.info.manufactured.as_deref(), Some("2016-03-24"));
    assert_eq!(reading.info.firmware.as_deref(), Some("1.0"));
    assert_eq!((reading.charge_fet, reading.discharge_fet), (Some(true), Some(true)));
    assert_eq!(probes(&reading.temperatures), [203, 215]);
    assert_eq!(vendor(&reading, "cell_count"), "15");
    assert!(alarms(&reading).is_empty() && balancing(&reading).is_empty());
}

#[test]
fn basic_info_of_the_walk_through() {
    let text = "DD 03 00 1F 19DF F824 0DA5 0FA0 0002 2491 0000 0000 0000 12 57 03 11 04
                0B98 0BA9 0B96 0B97 F89A 77";
    let frame = hex(text);
    let Ok(Reply::BasicInfo(info)) = Reply::parse(&frame) else { panic!("not basic info") };
    assert_eq!((info.voltage, info.current), (Millivolts(66_230), Milliamps(-20_120)));
    assert_eq!((info.version, info.soc, info.cell_count, info.extension), (0x12, 87, 17, None));

    let reading = reply(text, "basic_info");
    assert_eq!((reading.voltage, reading.current), (Some(info.voltage), Some(info.current)));
    assert_eq!(reading.power().unwrap().to_string(), "-1332.5");
    assert_eq!(reading.remaining, Some(MilliampHours(34_930)));
    assert_eq!(reading.design, Some(MilliampHours(40_000)));
    assert_eq!((reading.soc, reading.cycles), (Some(Centipercent(8_700)), Some(2)));
    assert_eq!(reading.info.manufactured.as_deref(), Some("2018-04-17"));
    assert_eq!(reading.info.firmware.as_deref(), Some("1.2"));
    // The document says 24.7 °C for the first, but 2968 - 2731 is 237.
    assert_eq!(probes(&reading.temperatures), [237, 254, 235, 236]);
    assert_eq!(reading.temperature_max, Some(Decicelsius(254)));
    assert_eq!(reading.temperature_min, Some(Decicelsius(235)));
}

#[test]
fn fifteen_cells() {
    let text = "DD 04 00 1E 0F 66 0F 63 0F 63 0F 64 0F 3E 0F 63 0F 37 0F 5B 0F 65 0F 3B 0F 63 0F 63
                0F 3C 0F 66 0F 3D F9 F9 77";
    let reading = reply(text, "cells");
    assert_eq!(
        cells(&reading),
        [3942, 3939, 3939, 3940, 3902, 3939, 3895, 3931, 3941, 3899, 3939, 3939, 3900, 3942, 3901]
    );
    assert_eq!(extremes(&reading), [(3942, Some(1)), (3895, Some(7))]);
}

#[test]
fn seventeen_cells_of_the_walk_through() {
    let text = "DD 04 00 22 0EC8 0EC8 0ECB 0ECF 0ECA 0EC7 0ECA 0ECD 0EC9 0ECA 0ECB 0ECB 0EC8 0ECC
                0EC8 0EC9 0EC9 F187 77";
    let reading = reply(text, "cells");
    assert_eq!(cells(&reading)[..9], [3784, 3784, 3787, 3791, 3786, 3783, 3786, 3789, 3785]);
    assert_eq!(cells(&reading)[9..], [3786, 3787, 3787, 3784, 3788, 3784, 3785, 3785]);
    assert_eq!(extremes(&reading), [(3791, Some(4)), (3783, Some(6))]);
}

#[test]
fn model_and_user_text() {
    let model = "DD 05 00 0A 30 31 32 33 34 35 36 37 38 39 FD E9 77";
    assert_eq!(Reply::parse(&hex(model)), Ok(Reply::Model(b"0123456789")));
    assert_eq!(reply(model, "model").info.model.as_deref(), Some("0123456789"));

    let user_text = "DD 06 00 0A 30 31 32 33 34 35 36 37 38 39 FD E9 77";
    assert_eq!(Reply::parse(&hex(user_text)), Ok(Reply::UserText(b"0123456789")));
    assert_eq!(vendor(&reply(user_text, "user_text"), "user_text"), "0123456789");
}

#[test]
fn examples_that_lost_bytes_in_print_are_rejected() {
    for text in [
        "DD 03 00 1B 17 00 00 00 02 D0 03 E8 00 00 20 78 00 00 00 00 00 10 48 03 0F 02 0B 76 0B 82
         FB FF 77",
        "DD 03 00 1B 17 00 00 00 02 D0 00 00 00 10 48 03 0F 02 0B 76 0B 82 FB FF 77",
        "DD 04 00 1E 0F 66 0F 63 0F 63 0F 64 0F 3E 0F 63 0F 37 0F 5B 0F 65 0F 3B 0F 63 0F 63 0F 60
         0F 3D F9 F9 77",
        "DD 04 00 22 0EC8 0EC8 0ECB 0ECF 0ECA 0EC7 0ECA 0ECD 0EC9 0ECA 0ECB 0EC8 0ECC 0EC8 0EC9 0EC9
         F187 77",
    ] {
        let frame = hex(text);
        assert_eq!(Reply::parse(&frame), Err(Error::Length), "{text}");
        assert_eq!(observe::<Host>(&frame, None), Err(Error::Length), "{text}");
        assert_eq!(Host::FRAMING.scan(&frame, None), Scan::Incomplete, "{text}");
    }
}

#[test]
fn a_reply_summed_as_the_prose_says_is_rejected() {
    let with_register_in_sum = hex("DD 05 00 0A 30 31 32 33 34 35 36 37 38 39 FD E4 77");
    let error = Error::Checksum { found: 0xFDE4, computed: 0xFDE9 };
    assert_eq!(Reply::parse(&with_register_in_sum), Err(error));
}

#[test]
fn date_and_temperatures_of_the_field_table() {
    let payload = hex("0528 0000 0000 0000 0000 2068 0000 0000 0000 10 00 03 04 02 0AAB 0BA5");
    let reading = reading_of::<Host>(&jbd_frame(3, 0, &payload), None);
    assert_eq!(reading.info.manufactured.as_deref(), Some("2016-03-08"));
    assert_eq!(probes(&reading.temperatures), [0, 250]);
}

#[test]
fn the_four_fet_commands_and_their_acknowledgement() {
    for (text, charge, discharge) in [
        ("DD 5A E1 02 00 00 FF 1D 77", false, false),
        ("DD 5A E1 02 00 01 FF 1C 77", true, false),
        ("DD 5A E1 02 00 02 FF 1B 77", false, true),
        ("DD 5A E1 02 00 03 FF 1A 77", true, true),
    ] {
        let (frame, request) = (hex(text), Request::HoldFets(FetHold { charge, discharge }));
        assert_eq!(Request::parse(&frame), Ok(request));
        assert_eq!(*request.emit().unwrap(), frame);
        let values = observe::<Host>(&frame, None).unwrap().values;
        assert_eq!(vendor(&values, "hold_charge_off"), charge.to_string());
        assert_eq!(vendor(&values, "hold_discharge_off"), discharge.to_string());
    }
    let (frame, done) = (hex("DD E1 00 00 00 00 77"), Reply::Done { register: 0xE1 });
    assert_eq!(*done.emit().unwrap(), frame);
    assert_eq!(Reply::parse(&frame), Ok(done));
    assert_eq!(vendor(&observe::<Host>(&frame, None).unwrap().values, "accepted"), "true");
}

#[test]
fn the_error_reply() {
    let frame = hex("DD 03 80 00 FF 80 77");
    let refused = Reply::Refused { register: 3, status: 0x80 };
    assert_eq!(*refused.emit().unwrap(), frame);
    assert_eq!(Reply::parse(&frame), Ok(refused));
}
