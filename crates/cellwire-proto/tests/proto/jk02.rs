//! JK's blocks of 300 bytes: both layouts, the settings, the identity and the alarms.

use crate::support::*;
use cellwire_proto::host::{Operator, Record, SerialHost};
use cellwire_proto::jk02::{Host, Layout, Live, Parameter, Reply, Settings};
use cellwire_proto::{Cells, Decicelsius, Error, MilliampHours, Milliamps, Millivolts, Reading};
use proptest::collection::vec;
use proptest::prelude::*;

pub const PASSCODE: &[u8] = b"Zq7Xw2";

/// A block with each of `fields` at its offset.
pub fn block(kind: u8, fields: &[(usize, &[u8])]) -> Vec<u8> {
    patched([hex("55 AA EB 90"), vec![kind, 7], vec![0; 294]].concat(), fields)
}

fn patched(mut block: Vec<u8>, fields: &[(usize, &[u8])]) -> Vec<u8> {
    fields.iter().for_each(|(at, bytes)| block[*at..][..bytes.len()].copy_from_slice(bytes));
    block[299] = block[..299].iter().map(|&byte| u32::from(byte)).sum::<u32>() as u8;
    block
}

/// Four cells, with each field at its offset in the 24S or the 32S layout.
fn live(is_wide: bool) -> Vec<u8> {
    let fields = [
        (6, 6, "E40C E90C DF0C E60C"),
        (54, 70, "0F000000 E40C 0A00 01 02 3400 3500 3600 3700"),
        (134, 144, "2D01"),
        (114, 146, "04000000 92330000 39300000 5CF9FFFF FA00 CEFF"),
        (138, 170, "9CFF 02 3C 60EA0000 A0860100 09000000 A0BB0D00 62"),
        (162, 194, "100E0000 01 00"),
        (182, 214, "07 01"),
    ];
    let fields = fields.map(|(narrow, wide, it)| (if is_wide { wide } else { narrow }, hex(it)));
    block(2, &fields.each_ref().map(|(at, bytes)| (*at, &bytes[..])))
}

pub fn wide(fields: &[(usize, &[u8])]) -> Vec<u8> {
    patched(live(true), fields)
}

pub fn settings(charge: u8) -> Vec<u8> {
    let switches = [4, 0, 0, 0, charge, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0];
    block(1, &[(18, &hex("420E")), (98, &hex("9CFFFFFF")), (114, &switches), (130, &hex("A08601"))])
}

pub fn device() -> Vec<u8> {
    let numbers = hex("10270000 05000000");
    let texts = [(6, &b"JK_PB2A16S20P"[..]), (22, b"15A"), (30, b"15.41"), (38, &numbers)];
    patched(block(3, &texts), &[(46, b"Shed"), (62, PASSCODE), (118, PASSCODE)])
}

fn read(block: &[u8]) -> Reading {
    reading_of::<Host>(block, None)
}

#[test]
fn both_layouts_give_the_same_values() {
    for (is_wide, layout) in [(false, "24S"), (true, "32S")] {
        let reading = read(&live(is_wide));
        assert_eq!(cells(&reading), [3300, 3305, 3295, 3302]);
        assert_eq!(extremes(&reading), [(3305, Some(2)), (3295, Some(3))]);
        assert_eq!(reading.voltage, Some(Millivolts(13_202)));
        assert_eq!(reading.current, Some(Milliamps(-1700)));
        assert_eq!([reading.soc, reading.soh].map(|it| it.unwrap().0), [6000, 9800]);
        assert_eq!([reading.remaining, reading.full].map(|it| it.unwrap().0), [60_000, 100_000]);
        assert_eq!((reading.cycles, reading.design, reading.address), (Some(9), None, None));
        assert_eq!(probes(&reading.temperatures), [250, -50]);
        assert_eq!(probes(&reading.mosfet_temperatures), [301]);
        assert_eq!((reading.charge_fet, reading.discharge_fet), (Some(true), Some(false)));
        assert_eq!(alarms(&reading), [""; 0]);
        for (key, value) in [
            ("layout", layout),
            ("cells_present", "1 2 3 4"),
            ("cell_mean_v", "3.3"),
            ("cell_spread_v", "0.01"),
            ("highest_cell_raw", "1"),
            ("lowest_cell_raw", "2"),
            ("lead_resistances_mohm", "52 53 54 55"),
            ("lead_warnings", "3"),
            ("power_raw", "12345"),
            ("balance_current_a", "-0.1"),
            ("balancer", "discharging_cell"),
            ("cycled_ah", "900.0"),
            ("run_time_s", "3600"),
            ("probes", "mosfet probe_1 probe_2"),
            ("heater", "true"),
            ("chemistry_raw", if is_wide { "0" } else { "-" }),
        ] {
            assert_eq!(vendor(&reading, key), value, "{key}");
        }
    }
}

#[test]
fn what_fits_no_layout_is_an_error() {
    let floats = [3.3_f32; 16].map(f32::to_le_bytes).concat();
    // Without a capacity, only the sum of the cells can show the layout.
    let off_by = |millivolts: u32| {
        wide(&[(146, &[0; 4]), (150, &(13_202 + millivolts).to_le_bytes()), (178, &[0; 4])])
    };
    assert!(observe::<Host>(&off_by(300), None).is_ok());
    let strangers = [block(2, &[(6, &floats)]), block(1, &[(6, &floats)]), block(9, &[])];
    for frame in strangers.into_iter().chain([block(2, &[]), off_by(301)]) {
        assert_eq!(observe::<Host>(&frame, None), Err(Error::Layout));
    }
    assert_eq!(observe::<Host>(&block(5, &[]), None).unwrap().message, "log");
}

#[test]
fn a_board_that_counts_no_cells_is_read_by_its_capacity_or_its_firmware() {
    let capacity = 280_000_u32.to_le_bytes();
    for (alarms_at, full_at, layout) in [(166, 178, "32S"), (136, 146, "24S")] {
        let reading = read(&block(2, &[(alarms_at, &[4]), (full_at, &capacity)]));
        assert_eq!((vendor(&reading, "layout"), &reading.cells), (layout.into(), &None));
        assert_eq!(reading.full, Some(MilliampHours(280_000)));
        assert_eq!(alarms(&reading), ["critical cell_count_mismatch"]);
    }
    for (firmware, alarms_at, layout) in [(b"19.07", 166, "32S"), (b"10.07", 136, "24S")] {
        let either = block(2, &[(alarms_at, &[4]), (146, &capacity), (178, &capacity)]);
        assert_eq!(observe::<Host>(&either, None), Err(Error::Layout));
        let reading = poll_board(&mut Host::new(None), |request| {
            let is_device = request[3] == 0x1C;
            let reply = if is_device { block(3, &[(30, firmware)]) } else { either.clone() };
            [reply, modbus_frame(&request[..6])].concat()
        });
        let reading = reading.unwrap();
        assert_eq!(vendor(&reading, "layout"), layout);
        assert_eq!(alarms(&reading), ["critical cell_count_mismatch"]);
    }
}

#[test]
fn impossible_values_are_refused_and_unknown_ones_left_out() {
    for (at, bytes, field) in [
        (173, "65", "state of charge"),
        (158, "00000080", "current"),
        (6, "A81F 2D01 2D01 DE05", "cell voltage"),
    ] {
        let frame = wide(&[(at, &hex(bytes))]);
        assert_eq!(observe::<Host>(&frame, None), Err(Error::Implausible(field)));
    }
    let reading = read(&wide(&[(144, &hex("30F8")), (162, &hex("30F8")), (190, &[0])]));
    assert_eq!((&reading.mosfet_temperatures, reading.soh), (&None, None));
    assert_eq!(probes(&reading.temperatures), [-50]);
    assert_eq!(vendor(&reading, "absent_probes"), "1");
}

#[test]
fn further_probes_count_only_where_they_are_fitted() {
    let with = |mask, bytes| read(&wide(&[(214, &[mask]), (254, &hex(bytes))]));
    assert_eq!(probes(&with(0xFF, "2D01 C800 D200").temperatures), [250, -50, 200, 210]);
    assert_eq!(probes(&with(0xFF, "2D01 0000 0000").temperatures), [250, -50]);
    assert_eq!(probes(&with(0x27, "2D01 C800 D200").temperatures), [250, -50, 210]);
    assert_eq!(vendor(&with(0xFF, "2D01 0000 0000"), "probe_3_raw"), "301");
}

#[test]
fn a_dead_cell_is_shown_and_an_unused_input_is_not() {
    let with = |mask| read(&wide(&[(8, &[0, 0]), (70, &[mask]), (150, &9897_u32.to_le_bytes())]));
    assert_eq!(cells(&with(0b1111)), [3300, 0, 3295, 3302]);
    assert_eq!(cells(&with(0b1101)), [3300, 3295, 3302]);
}

#[test]
fn every_alarm_bit() {
    let expected = "warning cell_wire_fault,critical mosfet_overtemperature,\
        critical cell_count_mismatch,critical current_sensor_fault,critical cell_overvoltage,\
        critical pack_overvoltage,critical charge_overcurrent,critical short_circuit,\
        critical charge_overtemperature,critical charge_undertemperature,\
        critical internal_communication_fault,critical cell_undervoltage,\
        critical pack_undervoltage,critical discharge_overcurrent,critical short_circuit,\
        critical discharge_overtemperature,critical charge_fet_fault,critical discharge_fet_fault,\
        notice communication_fault,,critical discharge_fet_fault,warning overtemperature,\
        warning temperature_probe_fault,warning board_fault,,,,\
        critical discharge_undertemperature,,,,";
    assert_eq!(expected.split(',').count(), 32);
    for (bit, alarm) in expected.split(',').enumerate() {
        let word = (1_u32 << bit).to_le_bytes();
        let reading = read(&wide(&[(166, &word)]));
        assert_eq!(alarms(&reading).concat(), alarm, "{bit}");
        assert_ne!(vendor(&reading, "alarms"), "", "{bit}");
        if bit < 16 {
            let narrow = patched(live(false), &[(136, &word[..2])]);
            assert_eq!(alarms(&read(&narrow)), [alarm], "{bit}");
        }
    }
}

#[test]
fn a_switch_that_is_off_is_a_notice_once_the_alarms_are_known() {
    let (mut host, mut record) = (Host::new(None), Record::default());
    host.observe(&settings(0), None, &mut record).unwrap();
    assert_eq!(host.reading().unwrap().alarms, None);
    host.observe(&live(true), None, &mut record).unwrap();
    let reading = host.reading().unwrap();
    assert_eq!(alarms(&reading), ["notice fet_held_off"]);
    assert_eq!(reading.design, Some(MilliampHours(100_000)));
    let switches = ["charge_switch", "discharge_switch", "balancer_switch"];
    assert_eq!(switches.map(|key| vendor(&reading, key)), ["false", "true", "false"]);
}

#[test]
fn the_settings_are_where_the_block_has_them() {
    let Ok(Reply::Settings(settings)) = Reply::parse(&settings(1)) else { panic!() };
    use Parameter::*;
    let values =
        [CellOvervoltage, ChargeUndertemperature, CellCount, Capacity].map(|it| settings.get(it));
    assert_eq!(values, [3650, -100, 4, 100_000]);
    assert_eq!([ChargeSwitch, DischargeSwitch].map(Parameter::register), [0x1070, 0x1074]);
    assert_eq!(Host::ABILITIES.layouts[0].settings().count(), 27);
}

#[test]
fn the_identity_comes_without_what_follows_it() {
    let record = observe::<Host>(&device(), None).unwrap();
    let info: Vec<_> = record.values.info.iter().map(|(_, text)| text).collect();
    assert_eq!(info, ["JK_PB2A16S20P", "15A", "15.41"]);
    let own: Vec<_> = record.values.vendor.iter().map(|(key, _)| key).collect();
    assert_eq!(own, ["uptime_s", "boots"]);
    assert_eq!(["uptime_s", "boots"].map(|key| vendor(&record.values, key)), ["10000", "5"]);
    assert_eq!(Reply::parse(&device()).unwrap().emit(7).unwrap()[..46], device()[..46]);
}

proptest! {
    #![proptest_config(seeded(256))]

    #[test]
    fn blocks_survive_a_round_trip(
        cells in vec(1000..4500, 1..=24),
        is_wide: bool,
        current in -500_000..500_000,
        (soc, alarms, degrees) in (0..=100_u8, any::<u16>(), -400..1200),
    ) {
        let mut live = Live::default();
        live.layout = if is_wide { Layout::Cells32 } else { Layout::Cells24 };
        live.cells = Cells::collect(cells.iter().copied().map(Millivolts)).unwrap();
        (live.cells_present, live.leads[0]) = ((1 << cells.len()) - 1, 61);
        (live.voltage, live.current) = (Millivolts(cells.iter().sum()), Milliamps(current));
        (live.soc, live.alarms, live.charge_fet) = (soc, alarms.into(), is_wide);
        (live.temperatures[1], live.mosfet_temperature) = (Decicelsius(degrees), Decicelsius(-degrees));
        let mut settings = Settings::default();
        settings.set(Parameter::CellOvervoltage, cells[0]);
        settings.set(Parameter::CellCount, cells.len() as i32);
        settings.set(Parameter::BalanceStart, current);
        for reply in [Reply::Live(live), Reply::Settings(settings)] {
            prop_assert_eq!(Reply::parse(&reply.emit(soc).unwrap()), Ok(reply));
        }
    }

    #[test]
    fn a_sound_block_of_anything_does_no_harm(
        kind in 0..6_u8,
        data in vec(any::<u8>(), 0..140),
        at in prop::sample::select(&[6, 70, 154][..]),
    ) {
        let (mut host, mut record) = (Host::new(None), Record::default());
        for frame in [block(kind, &[(at, &data)]), wide(&[(at, &data)])] {
            let is_taken = host.observe(&frame, None, &mut record).is_ok();
            prop_assert!(!is_taken || frame[4] == 5 || host.reading().is_some());
        }
    }
}
