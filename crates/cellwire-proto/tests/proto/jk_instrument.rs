//! The JK display: the four test cases of section 7, and the rules of section 6.4.

use crate::support::hex;
use cellwire_proto::host::{CanHost, Record};
use cellwire_proto::jk_can::{AlarmLevels, Face, Host, Instrument, Message};
use cellwire_proto::{CanFrame, Millivolts, Reading};
use std::time::Duration;

const NORMAL: &str = "02F4 13 01 D7 11 33 XX 64 00";
const HIGH_AND_LOW: &str = "07F4 0F 00 00 00 XX XX XX XX";

fn ms(millis: u64) -> Duration {
    Duration::from_millis(millis)
}

fn frame(line: &str) -> CanFrame {
    let (id, data) = line.split_once(' ').unwrap();
    let id = u32::from_str_radix(id, 16).unwrap();
    CanFrame::standard(id, &hex(&data.replace("XX", "00"))).unwrap()
}

fn reading(lines: &[&str]) -> Reading {
    let mut host = Host::new(None);
    lines.iter().for_each(|it| host.observe(&frame(it), None, &mut Record::default()).unwrap());
    host.reading(None).unwrap()
}

/// A face every 100 ms for 6 s while the frames repeat. Their readings must give the same.
fn faces(lines: &[&str]) -> Vec<Face> {
    let (mut of_frames, mut of_readings) = (Instrument::new(0), Instrument::new(0));
    let face = |now| {
        lines.iter().for_each(|line| of_frames.observe(&frame(line), now));
        of_readings.observe_reading(&reading(lines), now, ms(1000));
        assert_eq!(of_frames.face(now), of_readings.face(now));
        of_frames.face(now)
    };
    (0..60).map(|tick| ms(7_300 + tick * 100)).map(face).collect()
}

fn changes<T: PartialEq>(faces: &[Face], part: impl Fn(&Face) -> T) -> Vec<T> {
    let mut parts: Vec<_> = faces.iter().map(part).collect();
    parts.dedup();
    parts
}

fn assert_blinks(faces: &[Face]) {
    assert_eq!(changes(faces, |it| it.is_mark_lit), [true, false].repeat(6));
}

/// The number shown at each second, when the alarms of each second are these.
fn shown(seconds: &[&[u8]]) -> Vec<u8> {
    let mut instrument = Instrument::new(0);
    let show = |(second, numbers): (u64, &&[u8])| {
        let levels = AlarmLevels(numbers.iter().map(|number| 3 << (2 * (number - 1))).sum());
        instrument.observe(&Message::Alarms(levels).emit(0).unwrap(), ms(second * 1000));
        instrument.face(ms(second * 1000)).alarm.unwrap_or(0)
    };
    (0..).zip(seconds).map(show).collect()
}

#[test]
fn section_7_1_normal_state() {
    let [face] = changes(&faces(&[NORMAL]), |it| *it)[..] else { panic!("it changes") };
    assert_eq!(face.voltage, Some(Millivolts(27_500)));
    assert_eq!((face.soc, face.bars, face.hours), (Some(51), Some(2), Some(100)));
    assert_eq!((face.alarm, face.is_mark_lit, face.cell), (None, false, None));
}

#[test]
fn section_7_2_low_battery() {
    let faces = faces(&["02F4 E1 00 8A 10 10 XX XX XX", "07F4 00 00 30 00 XX XX XX XX"]);
    assert_eq!(changes(&faces, |it| (it.alarm, it.voltage, it.cell)), [(Some(11), None, None)]);
    assert_eq!(changes(&faces, |it| (it.soc, it.bars)), [(Some(16), Some(1))]);
    assert_blinks(&faces);
}

#[test]
fn section_7_3_cells_too_high_and_too_low() {
    let faces = faces(&["04F4 8C 0A 05 92 09 08 XX XX", HIGH_AND_LOW]);
    assert_eq!(changes(&faces, |it| it.alarm.zip(it.cell)), [(1, 5), (2, 8), (1, 5)].map(Some));
    assert_blinks(&faces);
}

#[test]
fn section_7_4_too_hot_and_too_cold() {
    let faces = faces(&["05F4 48 06 2F 01 3F XX XX XX", "07F4 00 C0 03 00 XX XX XX XX"]);
    assert_eq!(changes(&faces, |it| it.alarm.zip(it.cell)), [(8, 6), (9, 1), (8, 6)].map(Some));
    assert_blinks(&faces);
}

#[test]
fn the_hours_stay_for_an_alarm_of_the_pack_and_never_pass_for_a_cell() {
    // Alarms 1, 4 and 11, and no frame that names the cell.
    let faces = faces(&[NORMAL, "07F4 43 00 20 00 XX XX XX XX"]);
    assert_eq!(
        changes(&faces, |it| (it.alarm.unwrap(), it.hours, it.cell)),
        [(1, None, None), (4, Some(100), None), (11, Some(100), None)]
    );
}

#[test]
fn four_alarms_take_turns_in_the_order_in_which_they_arose() {
    let mut seconds: Vec<&[u8]> = vec![&[11], &[4, 11], &[4, 7, 11], &[2, 4, 7, 11]];
    seconds.extend([&[1_u8, 2, 4, 7, 11][..]; 8]);
    assert_eq!(shown(&seconds), [11, 11, 4, 4, 7, 7, 2, 2, 11, 11, 4, 4]);
}

#[test]
fn a_fifth_alarm_takes_the_place_that_comes_free() {
    let mut seconds: Vec<&[u8]> = vec![&[2, 3, 4, 5], &[1, 2, 3, 4, 5]];
    seconds.extend([&[1_u8, 2, 4, 5][..]; 8]);
    assert_eq!(shown(&seconds), [2, 2, 4, 4, 5, 5, 1, 1, 2, 2]);
}

#[test]
fn an_alarm_that_ends_gives_way_at_once_and_comes_back_last() {
    let all = &[1, 2, 3];
    assert_eq!(shown(&[all, &[2, 3], all, all, all, all, &[]]), [1, 2, 2, 3, 3, 1, 0]);
}

#[test]
fn an_alarm_expires_and_loses_its_place() {
    let mut instrument = Instrument::new(0);
    instrument.observe(&frame("07F4 0C 00 00 00 XX XX XX XX"), ms(0));
    instrument.observe(&frame(NORMAL), ms(1500));
    assert_eq!(instrument.face(ms(2000)).alarm, Some(2));
    let face = instrument.face(ms(2001));
    assert_eq!((face.alarm, face.is_mark_lit), (None, false));
    assert_eq!(face.voltage, Some(Millivolts(27_500)));
    instrument.observe(&frame(HIGH_AND_LOW), ms(4100));
    assert_eq!(instrument.face(ms(4100)).alarm, Some(1));
}

#[test]
fn silence_darkens_the_display() {
    let mut instrument = Instrument::new(0);
    assert_eq!(instrument.face(ms(0)), Face::default());
    instrument.observe(&frame(NORMAL), ms(0));
    assert_eq!(instrument.face(ms(2001)), Face::default());
    instrument.observe_reading(&reading(&[NORMAL, HIGH_AND_LOW]), ms(3000), ms(10_000));
    assert!(instrument.face(ms(13_000)).alarm.is_some());
    assert_eq!(instrument.face(ms(13_001)), Face::default());
}

#[test]
fn other_packs_and_damaged_frames_are_ignored() {
    let mut instrument = Instrument::new(1);
    for line in [NORMAL, "02F5 13 01 D7 11 33", "02F5 13 01 D7 11 FF XX 64 00"] {
        instrument.observe(&frame(line), ms(0));
    }
    assert_eq!(instrument.face(ms(0)), Face::default());
    instrument.observe(&frame("02F5 13 01 D7 11 64 XX 64 00"), ms(0));
    assert_eq!(instrument.face(ms(0)).bars, Some(Face::BARS));
}

#[test]
fn a_clock_may_run_backwards_or_to_its_end() {
    let mut instrument = Instrument::new(0);
    for now in [ms(5000), ms(0), Duration::MAX, ms(1)] {
        instrument.observe(&frame(HIGH_AND_LOW), now);
        assert!(matches!(instrument.face(now).alarm, Some(1 | 2)));
    }
}
