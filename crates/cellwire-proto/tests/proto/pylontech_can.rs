//! Batteries that talk to an inverter on CAN, in each make's profile.

use crate::support::*;
use cellwire_proto::host::{CanHost, Record};
use cellwire_proto::pylontech_can::{Host, Message};
use cellwire_proto::{CanFrame, Error, Reading};
use proptest::collection::vec;
use proptest::prelude::*;

/// 56 V, 50 A in, 100 A out, 45 V.
const LIMITS: &str = "351#3002F401E803C201";
const CHARGE: &str = "355#48006100";
/// 52.5 V, -12.3 A, -2.5 °C.
const STATUS: &str = "356#821485FFE7FF";
const PYLON: &str = "35E#50594C4F4E202020";
const DEYE: &str = "35E#445930303107E803";

fn frame(text: &str) -> CanFrame {
    let (id, data) = text.split_once('#').unwrap();
    CanFrame::standard(u32::from_str_radix(id, 16).unwrap(), &hex(data)).unwrap()
}

fn feed(host: &mut Host, frames: &[&str]) {
    frames.iter().for_each(|it| host.observe(&frame(it), None, &mut Record::default()).unwrap());
}

fn read(frames: &[&str]) -> Reading {
    let mut host = Host::new(None);
    feed(&mut host, frames);
    host.reading(None).unwrap()
}

fn assert_vendor(reading: &Reading, expected: &[(&str, &str)]) {
    expected.iter().for_each(|(key, value)| assert_eq!(vendor(reading, key), *value, "{key}"));
}

fn temperature_extremes(reading: &Reading) -> [i32; 2] {
    [reading.temperature_max.unwrap().0, reading.temperature_min.unwrap().0]
}

#[test]
fn pylontechs_frames_read_alike_with_and_without_padding() {
    let frames = [LIMITS, CHARGE, STATUS, "359#0000000003504E", "35C#6800", PYLON];
    let reading = read(&frames);
    assert_eq!((reading.voltage.unwrap().0, reading.current.unwrap().0), (52_500, -12_300));
    assert_eq!((reading.soc.unwrap().0, reading.soh.unwrap().0), (7200, 9700));
    assert_eq!((probes(&reading.temperatures), reading.temperature_max), (vec![-25], None));
    assert_eq!((reading.address, reading.charge_fet, alarms(&reading).len()), (None, None, 0));
    assert_eq!(reading.info.manufacturer.as_deref(), Some("PYLON"));
    assert_vendor(
        &reading,
        &[
            ("charge_voltage_limit_v", "56.0"),
            ("charge_current_limit_a", "50.0"),
            ("discharge_current_limit_a", "100.0"),
            ("discharge_voltage_limit_v", "45.0"),
            ("modules", "3"),
            ("charge_allowed", "false"),
            ("discharge_allowed", "true"),
            ("requests", "FullCharge ForceCharge1 DischargeAllowed"),
        ],
    );
    let padded = frames.map(|it| format!("{it:0<20}"));
    assert_eq!(read(&padded.each_ref().map(String::as_str)), reading);
}

#[test]
fn what_a_battery_leaves_out_or_pads_is_absent() {
    let reading = read(&[
        "351#3002F401E803",
        "355#4800000000000000",
        "35A#0000000000000000",
        "373#0000000000000000",
        "379#0000",
    ]);
    assert_vendor(&reading, &[("discharge_voltage_limit_v", "-"), ("fine_soc_pct", "-")]);
    assert_eq!((reading.soh, reading.design, reading.alarms), (None, None, None));
    assert_eq!((reading.cell_max, reading.temperature_max), (None, None));
}

#[test]
fn every_bit_of_pylontechs_alarms() {
    for bit in 0..32 {
        let kind = match (bit % 16, bit) {
            (1, _) => "overvoltage",
            (2, _) => "undervoltage",
            (3, _) => "overtemperature",
            (4, _) => "undertemperature",
            (7, _) => "discharge_overcurrent",
            (8, _) => "charge_overcurrent",
            (_, 11) => "board_fault",
            (_, 27) => "internal_communication_fault",
            _ => "",
        };
        let severity = if bit < 16 { "critical" } else { "warning" };
        let reading = read(&[&format!("359#{:08X}01504E", (1_u32 << bit).swap_bytes())]);
        let expected = Vec::from_iter((!kind.is_empty()).then(|| format!("{severity} {kind}")));
        assert_eq!(alarms(&reading), expected, "{bit}");
    }
}

#[test]
fn every_condition_of_sma_and_victron() {
    let kinds = "general overvoltage undervoltage overtemperature undertemperature \
        charge_overtemperature charge_undertemperature discharge_overcurrent charge_overcurrent \
        contactor_fault short_circuit board_fault cell_imbalance";
    assert_eq!(alarms(&read(&["35A#AAAAAAAAAAAAAAAA"])).len(), 0);
    for (first, severity) in [(0, "critical"), (32, "warning")] {
        for (index, kind) in kinds.split(' ').enumerate() {
            let bits = 0xAAAA_AAAA_AAAA_AAAA_u64 ^ 3 << (first + 2 * index);
            let reading = read(&[&format!("35A#{:016X}", bits.swap_bytes())]);
            assert_eq!(alarms(&reading), [format!("{severity} {kind}")]);
        }
    }
}

#[test]
fn victrons_extras() {
    let reading = read(&[
        "355#48006100341C",
        "35F#0500020BC8000700",
        "360#FF",
        "370#4142434445464748",
        "371#494A000000000000",
        "372#0400010002000300",
        "373#E40CEE0C22012C01",
        "374#3031",
        "375#3032",
        "376#3033",
        "377#3034",
        "378#E803000084030000",
        "379#2C01",
        "380#3132333435363738",
        "381#3900000000000000",
        "382#5241434B",
    ]);
    assert_eq!(extremes(&reading), [(3310, None), (3300, None)]);
    assert_eq!((temperature_extremes(&reading), reading.design.unwrap().0), ([269, 169], 300_000));
    let info: Vec<_> = reading.info.iter().collect();
    assert_eq!(info, [("model", "RACK"), ("firmware", "2.11"), ("serial", "123456789")]);
    assert_vendor(
        &reading,
        &[
            ("fine_soc_pct", "72.2"),
            ("product_code", "5"),
            ("capacity_ah", "200"),
            ("maker_code", "7"),
            ("forced_charge", "true"),
            ("name", "ABCDEFGHIJ"),
            ("modules_online", "4"),
            ("modules_blocking_charge", "1"),
            ("modules_blocking_discharge", "2"),
            ("modules_offline", "3"),
            ("cell_min_label", "01"),
            ("cell_max_label", "02"),
            ("temperature_min_label", "03"),
            ("temperature_max_label", "04"),
            ("charged_kwh", "100.0"),
            ("discharged_kwh", "90.0"),
        ],
    );
}

#[test]
fn numbers_in_the_frames_of_the_name_are_no_name() {
    let reading = read(&[PYLON, "370#FA00F000EE0CE40C", "371#4100420043004400"]);
    assert_eq!((extremes(&reading)[0].0, temperature_extremes(&reading)), (3310, [250, 240]));
    assert_vendor(&reading, &[("name", "-"), ("frame_371_raw", "41 00 42 00 43 00 44 00")]);
    assert_eq!(read(&["370#0102030405060780"]).cell_max, None);
}

#[test]
fn the_limit_shows_the_scale_of_the_voltage() {
    let volts = |frames: &[&str]| read(frames).voltage.map(|it| it.0);
    let tenths = "356#0D0200000000";
    assert_eq!([volts(&[LIMITS, tenths]), volts(&[tenths, LIMITS])], [Some(52_500); 2]);
    assert_eq!(volts(&[tenths]), None);
    assert_eq!(volts(&[LIMITS, STATUS, tenths]), Some(5250), "a collapse is no change of scale");
    assert_eq!(volts(&["351#6810F401E803", "356#A00F00000000"]), Some(400_000));
}

#[test]
fn deye_has_the_other_sign_and_frames_of_its_own() {
    let frames = [
        STATUS,
        "359#0200000000000000",
        DEYE,
        "361#EE0CE40CFA00F000",
        "364#0200010003000000",
        "371#3200640000000000",
    ];
    let reading = read(&frames);
    assert_eq!(
        (reading.current.unwrap().0, alarms(&reading)),
        (12_300, vec!["critical general".into()])
    );
    assert_eq!((extremes(&reading)[1].0, temperature_extremes(&reading)), (3300, [250, 240]));
    assert_vendor(
        &reading,
        &[
            ("capacity_ah", "100.0"),
            ("cell_maker_code", "7"),
            ("modules", "3"),
            ("grid_charge_current_limit_a", "5.0"),
            ("grid_discharge_current_limit_a", "10.0"),
        ],
    );
    assert_eq!(read(&[DEYE, PYLON, STATUS]).current.unwrap().0, -12_300);
    assert_eq!([DEYE, PYLON].map(|it| Host::caution(&frame(it)).is_some()), [true, false]);
}

#[test]
fn a_reading_waits_for_the_maker_and_then_for_what_the_last_one_had() {
    let mut host = Host::new(None);
    host.forget();
    feed(&mut host, &[LIMITS, CHARGE, STATUS]);
    assert!(!host.is_complete());
    feed(&mut host, &[PYLON, "379#6400"]);
    assert!(host.is_complete());
    host.forget();
    assert_eq!(host.reading(None), None);
    feed(&mut host, &[LIMITS, CHARGE, STATUS, PYLON]);
    assert!(!host.is_complete());
}

fn feed_at(host: &mut Host, frames: &[&str], second: u64) -> Reading {
    let now = Some(std::time::Duration::from_secs(second));
    for text in frames {
        host.observe(&frame(text), now, &mut Record::default()).unwrap();
    }
    host.reading(now).unwrap()
}

#[test]
fn frames_that_have_stopped_leave_no_values_and_no_all_clear() {
    const ALL_CLEAR: &str = "359#0000000001504E";
    for left in [STATUS, ALL_CLEAR] {
        let mut host = Host::new(None);
        let first = feed_at(&mut host, &[LIMITS, CHARGE, STATUS, ALL_CLEAR], 0);
        assert!(alarms(&first).is_empty());
        let last = (1..=6).map(|second| feed_at(&mut host, &[left], second)).last().unwrap();
        assert_eq!((last.alarms, last.soc), (None, None), "{left}");
        assert_eq!(last.voltage.is_some(), left == STATUS);
    }
}

#[test]
fn an_identity_does_not_outlive_a_silence() {
    let mut host = Host::new(None);
    let before = feed_at(&mut host, &[STATUS, PYLON, "380#4142313200000000"], 0);
    assert_eq!(before.info.serial.as_deref(), Some("AB12"));
    assert_eq!(feed_at(&mut host, &[STATUS], 1).info, before.info);
    assert_eq!(feed_at(&mut host, &[STATUS], 60).info.iter().count(), 0);
}

#[test]
fn what_cannot_be_true_is_refused() {
    for (text, error) in [
        ("356#821485FF", Error::Length),
        ("355#65006400", Error::Implausible("state of charge")),
        ("356#FFFF00000000", Error::Implausible("voltage")),
        ("305#00", Error::Unexpected),
    ] {
        assert_eq!(Message::parse(&frame(text)), Err(error));
    }
    assert_eq!(Host::sender(&CanFrame::extended(0x351, &[0; 8]).unwrap()), None);
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn any_frames_are_survived_and_round_trip(
        frames in vec((0x351..=0x382_u32, vec(prop_oneof![any::<u8>(), 0..16_u8], 0..=8)), 200),
    ) {
        let mut host = Host::new(None);
        for (id, data) in frames {
            let frame = CanFrame::standard(id, &data).unwrap();
            if host.observe(&frame, None, &mut Record::default()).is_ok() {
                let message = Message::parse(&frame)?;
                prop_assert_eq!(Message::parse(&message.emit()?), Ok(message));
            }
        }
        host.reading(None);
    }
}

#[test]
fn the_extremes_of_0x370_have_the_scale_that_agrees_with_0x356() {
    const JK: &str = "35E#4A4B2D424D530000";
    for (context, extremes, expected) in [
        (&["356#821400002701", PYLON][..], "1E001D00", [300, 290]),
        (&["356#821400002701", JK], "2C012201", [300, 290]),
        (&["356#82140000D3FF", JK], "FCFFFBFF", [-40, -50]),
        (&["356#821400001D00", PYLON], "1E001D00", [30, 29]),
        (&["356#821400005802", PYLON], "2D001D00", [45, 29]),
        (&[JK], "1E001D00", [300, 290]),
        (&[PYLON], "1E001D00", [30, 29]),
    ] {
        let numbers = format!("370#{extremes}F50DF30D");
        let reading = read(&[&[numbers.as_str()], context].concat());
        assert_eq!(temperature_extremes(&reading), expected, "{context:?} {extremes}");
    }
}
