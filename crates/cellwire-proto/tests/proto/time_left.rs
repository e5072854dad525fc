//! The time to full and to empty.

use cellwire_proto::{Centipercent, MilliampHours, Milliamps, Reading};

fn pack(current: i32, remaining: Option<i32>, full: Option<i32>) -> Reading {
    let mut reading = Reading::default();
    reading.current = Some(Milliamps(current));
    (reading.remaining, reading.full) = (remaining.map(MilliampHours), full.map(MilliampHours));
    reading
}

/// To full, and to empty.
fn seconds(reading: &Reading) -> [Option<u64>; 2] {
    [reading.time_to_full(), reading.time_to_empty()].map(|time| Some(time?.as_secs()))
}

#[test]
fn the_direction_of_the_current_decides_which_there_is() {
    assert_eq!(seconds(&pack(10_000, Some(25_000), Some(100_000))), [Some(27_000), None]);
    assert_eq!(seconds(&pack(-10_000, Some(25_000), Some(100_000))), [None, Some(9_000)]);
    assert_eq!(seconds(&pack(-10_000, Some(25_000), None)), [None, Some(9_000)]);
}

#[test]
fn the_rating_and_the_state_of_charge_stand_in() {
    let mut reading = pack(10_000, None, Some(0));
    (reading.design, reading.soc) = (Some(MilliampHours(100_000)), Some(Centipercent(9_000)));
    assert_eq!(seconds(&reading), [Some(3_600), None]);
}

#[test]
fn there_is_none_without_data_or_current_or_a_way_to_go() {
    for reading in [
        Reading::default(),
        pack(10_000, Some(25_000), None),
        pack(-10_000, None, Some(100_000)),
        pack(0, Some(25_000), Some(100_000)),
        pack(-49, Some(1_000), Some(2_000)),
        pack(-279, Some(25_000), Some(280_000)),
        pack(10_000, Some(101_000), Some(100_000)),
        pack(-10_000, Some(0), Some(100_000)),
    ] {
        assert_eq!(seconds(&reading), [None; 2], "{reading:?}");
    }
}

#[test]
fn extremes_do_not_overflow() {
    assert_eq!(seconds(&pack(i32::MIN, Some(i32::MAX), Some(i32::MAX))), [None, Some(3_599)]);
    assert_eq!(seconds(&pack(i32::MAX, Some(i32::MIN), Some(i32::MAX))), [Some(7_200), None]);
}
