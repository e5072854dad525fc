//! The JK CAN document: the examples of section 6, the test cases of section 7, and alarm expiry.

use crate::support::*;
use cellwire_proto::host::{CanHost, Direction, Record};
use cellwire_proto::jk_can::{AlarmLevels, CellTemperatures, CellVoltages, Host, Message, Status};
use cellwire_proto::{
    CanFrame, Centipercent, Decicelsius, Error, Milliamps, Millivolts, Reading, Severity, Value,
};
use std::time::Duration;

type Example = (u32, &'static str);

const STATUS: Example = (0x2F4, "13 01 D7 11 33 XX 64 00");
const VOLTAGES: Example = (0x4F4, "8C 0A 05 92 09 08 XX XX");
const TEMPERATURES: Example = (0x5F4, "48 06 2F 01 3F XX XX XX");
const THREE_ALARMS: Example = (0x7F4, "43 00 20 00 XX XX XX XX");
const LOW_STATUS: Example = (0x2F4, "E1 00 8A 10 10 XX XX XX");
const LOW_SOC: Example = (0x7F4, "00 00 30 00 XX XX XX XX");
const CELL_ALARMS: Example = (0x7F4, "0F 00 00 00 XX XX XX XX");
const TEMPERATURE_ALARMS: Example = (0x7F4, "00 C0 03 00 XX XX XX XX");

fn filled((id, text): Example, filler: &str) -> CanFrame {
    CanFrame::standard(id, &hex(&text.replace("XX", filler))).unwrap()
}

fn frame(example: Example) -> CanFrame {
    let unknown = example.1.rsplit(' ').fold(0, |mask, byte| mask << 1 | u8::from(byte == "XX"));
    filled(example, "FF").with_unknown_bytes(unknown)
}

fn feed(host: &mut Host, example: Example, millis: Option<u64>) {
    host.observe(&frame(example), millis.map(Duration::from_millis), &mut Record::default())
        .unwrap();
}

fn read(examples: &[Example]) -> Reading {
    let mut host = Host::new(None);
    examples.iter().for_each(|&example| feed(&mut host, example, None));
    host.reading(None).unwrap()
}

fn alarms_at(host: &Host, millis: Option<u64>) -> Vec<String> {
    alarms(&host.reading(millis.map(Duration::from_millis)).unwrap())
}

/// The active alarms by the numbers that the instrument shows.
fn levels(example: Example) -> Vec<(u8, Severity)> {
    let Ok((_, Message::Alarms(levels))) = Message::parse(&frame(example)) else {
        panic!("no alarms")
    };
    (0..=255).filter_map(|number| Some((number, levels.severity(number)?))).collect()
}

#[test]
fn every_example_in_both_directions() {
    let status = |voltage, current, soc, discharge_hours| {
        let (voltage, current) = (Millivolts(voltage), Milliamps(current));
        Message::Status(Status { voltage, current, soc, discharge_hours })
    };
    let voltages =
        CellVoltages { max: Millivolts(2700), max_number: 5, min: Millivolts(2450), min_number: 8 };
    let [max, min, mean] = [220, -30, 130].map(Decicelsius);
    let temperatures = CellTemperatures { max, max_number: 6, min, min_number: 1, mean };
    for (example, message, name) in [
        (STATUS, status(27_500, -56_700, 51, Some(100)), "battery_status"),
        (LOW_STATUS, status(22_500, -23_400, 16, None), "battery_status"),
        (VOLTAGES, Message::CellVoltages(voltages), "cell_voltages"),
        (TEMPERATURES, Message::CellTemperatures(temperatures), "cell_temperatures"),
        (THREE_ALARMS, Message::Alarms(AlarmLevels(0x0020_0043)), "alarms"),
        (LOW_SOC, Message::Alarms(AlarmLevels(0x0030_0000)), "alarms"),
        (CELL_ALARMS, Message::Alarms(AlarmLevels(0x0000_000F)), "alarms"),
        (TEMPERATURE_ALARMS, Message::Alarms(AlarmLevels(0x0003_C000)), "alarms"),
    ] {
        assert_eq!(Message::parse(&frame(example)), Ok((0, message)));
        assert_eq!(message.emit(0), Ok(filled(example, "00")));
        let mut record = Record::default();
        Host::new(None).observe(&frame(example), None, &mut record).unwrap();
        assert_eq!((record.direction, record.message), (Direction::Broadcast, name));
    }
}

#[test]
fn section_6_4_three_alarms_at_three_levels() {
    use Severity::*;
    assert_eq!(levels(THREE_ALARMS), [(1, Notice), (4, Critical), (11, Warning)]);
    assert_eq!(
        alarms(&read(&[THREE_ALARMS])),
        ["notice cell_overvoltage", "critical pack_undervoltage", "warning low_soc"]
    );
}

#[test]
fn the_alarms_numbers_are_there_only_during_an_alarm() {
    let reading = read(&[STATUS, THREE_ALARMS]);
    let Some(Value::Positions(numbers)) = reading.vendor.get("alarm_numbers") else { panic!() };
    assert!(numbers.numbers().eq([1, 4, 11]));
    assert_eq!(read(&[STATUS]).vendor.get("alarm_numbers"), None);
}

#[test]
fn section_7_1_normal_state() {
    let reading = read(&[STATUS]);
    assert_eq!(reading.voltage, Some(Millivolts(27_500)));
    assert_eq!(reading.current, Some(Milliamps(-56_700)), "the wire counts discharge as positive");
    assert_eq!(reading.soc, Some(Centipercent(5_100)));
    assert_eq!(vendor(&reading, "discharge_hours"), "100");
    assert!(alarms(&reading).is_empty());
}

#[test]
fn section_7_2_low_battery() {
    let reading = read(&[LOW_STATUS, LOW_SOC]);
    assert_eq!(reading.voltage, Some(Millivolts(22_500)));
    assert_eq!(reading.current, Some(Milliamps(-23_400)));
    assert_eq!(reading.soc, Some(Centipercent(1_600)));
    assert_eq!(vendor(&reading, "discharge_hours"), "-");
    assert_eq!(alarms(&reading), ["notice low_soc"]);
    assert_eq!(levels(LOW_SOC), [(11, Severity::Notice)]);
}

#[test]
fn section_7_3_cells_too_high_and_too_low() {
    let reading = read(&[VOLTAGES, CELL_ALARMS]);
    assert_eq!(extremes(&reading), [(2700, Some(5)), (2450, Some(8))]);
    assert_eq!(alarms(&reading), ["notice cell_overvoltage", "notice cell_undervoltage"]);
    assert_eq!(levels(CELL_ALARMS), [(1, Severity::Notice), (2, Severity::Notice)]);
}

#[test]
fn section_7_4_too_hot_and_too_cold() {
    let reading = read(&[TEMPERATURES, TEMPERATURE_ALARMS]);
    assert_eq!(reading.temperature_max, Some(Decicelsius(220)));
    assert_eq!(reading.temperature_min, Some(Decicelsius(-30)));
    let keys = ["temperature_max_number", "temperature_min_number", "temperature_mean_c"];
    assert_eq!(keys.map(|key| vendor(&reading, key)), ["6", "1", "13.0"]);
    assert_eq!(alarms(&reading), ["notice overtemperature", "notice undertemperature"]);
    assert_eq!(levels(TEMPERATURE_ALARMS), [(8, Severity::Notice), (9, Severity::Notice)]);
}

/// Feeds `examples` ten times a second.
fn feed_during(host: &mut Host, examples: &[Example], millis: std::ops::Range<u64>) {
    for time in millis.step_by(100) {
        for &example in examples {
            feed(host, example, Some(time));
        }
    }
}

#[test]
fn an_alarm_ends_two_seconds_after_its_last_frame() {
    let mut host = Host::new(None);
    feed_during(&mut host, &[STATUS, VOLTAGES, TEMPERATURES, LOW_SOC], 0..1_001);
    feed_during(&mut host, &[STATUS, VOLTAGES, TEMPERATURES], 1_100..3_001);
    assert_eq!(alarms_at(&host, Some(3_000)), ["notice low_soc"]);
    assert!(alarms_at(&host, Some(3_001)).is_empty());
    feed(&mut host, STATUS, Some(3_001));
    assert!(alarms_at(&host, None).is_empty());
}

#[test]
fn without_a_running_clock_status_frames_count_the_time() {
    for (time, lifetime) in [(None, 20), (Some(0), 100)] {
        let mut host = Host::new(None);
        feed(&mut host, LOW_SOC, time);
        for _ in 0..lifetime {
            feed(&mut host, STATUS, time);
            feed(&mut host, VOLTAGES, time);
        }
        assert_eq!(alarms_at(&host, time), ["notice low_soc"]);
        feed(&mut host, STATUS, time);
        assert!(alarms_at(&host, time).is_empty());
    }
}

#[test]
fn an_alarm_that_stops_with_other_frames_is_never_cleared() {
    for left in [&[][..], &[STATUS], &[VOLTAGES], &[TEMPERATURES], &[STATUS, TEMPERATURES]] {
        for is_timed in [true, false] {
            let mut host = Host::new(None);
            for example in [STATUS, VOLTAGES, TEMPERATURES, LOW_SOC] {
                feed(&mut host, example, is_timed.then_some(0));
            }
            for time in (100..20_000).step_by(100) {
                let time = is_timed.then_some(time);
                for &example in left {
                    feed(&mut host, example, time);
                }
                let alarms = host.reading(time.map(Duration::from_millis)).unwrap().alarms;
                assert!(alarms.is_none_or(|it| it.len() == 1), "{left:?} at {time:?}");
            }
        }
    }
}

#[test]
fn values_whose_frame_has_stopped_are_left_out() {
    let mut host = Host::new(None);
    feed_during(&mut host, &[STATUS, VOLTAGES, TEMPERATURES, LOW_SOC], 0..1_000);
    feed_during(&mut host, &[TEMPERATURES], 1_000..5_000);
    let reading = host.reading(Some(Duration::from_secs(5))).unwrap();
    assert_eq!((reading.voltage, reading.cell_max, reading.alarms), (None, None, None));
    assert_eq!(reading.temperature_max, Some(Decicelsius(220)));
}

#[test]
fn a_board_that_only_repeats_its_status_has_unknown_alarms() {
    let reading = read(&[STATUS; 3]);
    assert_eq!((reading.voltage, reading.alarms), (Some(Millivolts(27_500)), None));
    assert!(alarms(&read(&[STATUS, STATUS, VOLTAGES, STATUS])).is_empty());
}

#[test]
fn an_alarm_frame_replaces_the_one_before() {
    assert_eq!(alarms(&read(&[THREE_ALARMS, LOW_SOC])), ["notice low_soc"]);
}

#[test]
fn forgetting_drops_the_values_and_keeps_the_alarm() {
    let mut host = Host::new(None);
    assert_eq!(host.reading(None), None);
    for example in [LOW_SOC, STATUS, VOLTAGES, TEMPERATURES] {
        assert!(!host.is_complete());
        feed(&mut host, example, None);
    }
    assert!(host.is_complete());
    host.forget();
    assert!(!host.is_complete());
    assert_eq!(host.reading(None), Some(read(&[LOW_SOC])));
}

#[test]
fn the_ends_of_the_ranges() {
    let (low, high) = ((0x2F4, "00 00 00 00 00 00 00 00"), (0x2F4, "10 27 B0 36 64 00 FF FF"));
    assert_eq!(read(&[low]).current, Some(Milliamps(400_000)));
    assert_eq!(read(&[high]).current, Some(Milliamps(-1_000_000)));
    assert_eq!(read(&[high]).power().unwrap().to_string(), "-1000000.0");
    for (example, error) in [
        ((0x2F4, "11 27 A0 0F 32 00 00 00"), Error::Implausible("voltage")),
        ((0x2F4, "00 01 B1 36 32 00 00 00"), Error::Implausible("current")),
        ((0x2F4, "00 01 A0 0F 65 00 00 00"), Error::Implausible("state of charge")),
        ((0x4F4, "89 13 01 00 0C 02 00 00"), Error::Implausible("cell voltage")),
        ((0x5F4, "FB 01 40 02 40 00 00 00"), Error::Implausible("temperature")),
        ((0x2F4, "00 01 A0 0F 32"), Error::Length),
        ((0x2F4, "00 01 XX 0F 32 00 00 00"), Error::Truncated),
    ] {
        assert_eq!(Message::parse(&frame(example)), Err(error), "{example:?}");
    }
}

#[test]
fn real_boards_count_probes_from_0_and_may_cross_their_extremes() {
    let reading = read(&[(0x4F4, "E4 0C 02 E5 0C 03 00 00"), (0x5F4, "46 00 45 01 45 00 00 00")]);
    assert_eq!(extremes(&reading), [(3300, Some(2)), (3301, Some(3))]);
    assert_eq!(reading.cell_spread(), Some(Millivolts(0)));
    assert_eq!(vendor(&reading, "temperature_max_number"), "0");
}

#[test]
fn the_address_is_added_to_the_identifier() {
    let sender = |id| Host::sender(&filled((id, STATUS.1), "00"));
    assert_eq!([0x2F4, 0x2F5, 0x7FF].map(sender), [Some(0), Some(1), Some(11)]);
    assert_eq!([0x2F3, 0x300, 0x3F4].map(sender), [None; 3]);
    assert_eq!(Host::sender(&CanFrame::extended(0x2F4, &[0; 8]).unwrap()), None);
    assert_eq!(Message::Status(Status::default()).emit(12), Err(Error::Range("address")));
}

#[test]
fn newer_boards_frames_cast_doubt_on_the_sign() {
    let is_doubtful = |id| Host::caution(&CanFrame::extended(id, &[0; 8]).unwrap()).is_some();
    assert_eq!([0x18F1_28F4, 0x18E0_28F5, 0x18FF_50E5].map(is_doubtful), [true, true, false]);
    assert_eq!(Host::caution(&frame(STATUS)), None);
}

#[test]
fn the_dbc_has_the_documents_layout() {
    let mut dbc = String::new();
    Host::new(Some(1)).write_dbc(&mut dbc).unwrap();
    for line in [
        "BO_ 757 BATT_ST: 8 BMS",
        " SG_ BattCurr : 16|16@1+ (0.1,-400) [-400|1000] \"A\" Host",
        " SG_ MinCellVolt : 24|16@1+ (1,0) [0|5000] \"mV\" Host",
        " SG_ AvrgCellTemp : 32|8@1+ (1,-50) [-50|200] \"degC\" Host",
        " SG_ SocLow : 20|2@1+ (1,0) [0|3] \"\" Host",
    ] {
        assert!(dbc.lines().any(|it| it == line), "{line} is not in\n{dbc}");
    }
}
