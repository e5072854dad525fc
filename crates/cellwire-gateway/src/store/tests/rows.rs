//! What a row holds, and what questions make of the rows.

use super::*;
use crate::event::{Kind, Severity};

#[test]
fn samples_and_summaries_survive_their_bytes_and_any_damage_to_them() {
    let mut extreme = sample(0, i32::MIN);
    extreme.cells = vec![i32::MAX, i32::MIN];
    extreme.balancing = u64::MAX;
    extreme.follows_gap = true;
    extreme.cycles = Some(i32::MAX);
    for sample in [sample(0, 53_000), extreme, Sample::default()] {
        let (summary, bytes) = (Summary::of(&sample), sample.clone().pack());
        let start = Tier::Hours.start_of(sample.time);
        assert_eq!(Summary::unpack(start, &summary.pack(start)), Some(summary));
        assert_eq!(Sample::unpack(sample.time, &bytes), Some(sample));
        assert!((0..bytes.len()).all(|length| Sample::unpack(0, &bytes[..length]).is_none()));
    }
    assert_eq!((Sample::unpack(0, &[0xFF; 40]), Summary::unpack(0, &[0xFF; 40])), (None, None));
}

#[test]
fn roll_ups_keep_minimum_mean_and_maximum_across_batches() {
    let mut rig = Rig::start(None, USUAL);
    for batch in [[(0, 50_000), (1000, 56_000)], [(1000, 1), (2000, 47_000)]] {
        for (time, millivolts) in batch {
            rig.site.store.add_sample(0, sample(time, millivolts));
        }
        rig.keeper.save().unwrap();
    }
    for tier in [Tier::Minutes, Tier::Hours] {
        let summaries = rig.database().summaries(PACK, tier, 0..=Millis::MAX, -1).unwrap();
        let [(_, summary)] = &summaries[..] else { panic!("{summaries:?}") };
        assert_eq!(summary.measures().next(), Some(("voltage_v", Some([47.0, 51.0, 56.0]))));
        assert_eq!(summary.cells().last(), Some(Some([3.315; 3])));
    }
}

#[test]
fn a_roll_up_has_the_last_wear_and_names_the_cells_that_went_furthest() {
    let mut rig = Rig::start(None, USUAL);
    for (time, cells, cycles) in [
        (0, [3300, 3650, 3290], Some(41)),
        (1000, [3400, 3300, 2511], Some(42)),
        (2000, [3000, 3300, 3400], None),
    ] {
        let mut sample = sample(time, 10_000);
        sample.cells = cells.into();
        sample.cycles = cycles;
        sample.soh = Some(9750);
        sample.full = Some(97_500);
        rig.site.store.add_sample(0, sample);
        rig.keeper.save().unwrap();
    }
    let hours = rig.database().summaries(PACK, Tier::Hours, 0..=Millis::MAX, -1).unwrap();
    let extras: Vec<_> =
        hours[0].1.extras().map(|(key, value)| format!("{key} {}", value.unwrap())).collect();
    assert_eq!(
        extras,
        ["soh_pct 97.5", "full_ah 97.5", "cycles 42", "cell_min_number 3", "cell_max_number 2"]
    );
}

#[test]
fn a_chart_has_each_reading_once_at_any_zoom_saved_or_not_and_after_pruning() {
    let mut rig = Rig::start(None, Retention { reading_days: 1, minute_days: 3, ..USUAL });
    let check = |rig: &Rig, stage: &str| {
        for count in [1, 7, 240, 5000, 30_000] {
            let points = rig.database().points(PACK, START..=START + 10 * DAY, count).unwrap();
            assert!(points.len() <= count as usize && points.iter().all(|it| !it.follows_gap));
            let readings: i64 = points.iter().map(|point| point.summary.readings).sum();
            assert_eq!(readings, 1440, "{count} points, {stage}");
        }
    };
    let times = every(HOUR / 6, 0, 1440);
    rig.read_at(times[..1001].to_vec());
    rig.keeper.save().unwrap();
    rig.read_at(times[1001..].to_vec());
    check(&rig, "partly saved");
    rig.keeper.save().unwrap();
    check(&rig, "saved");
    rig.record([]);
    check(&rig, "pruned");
    assert_eq!(rig.times(), times[1440 - 25 * 6..]);
}

#[test]
fn a_gap_shows_unless_it_is_far_shorter_than_a_point() {
    let mut rig = Rig::start(None, USUAL);
    let mut after = sample(HOUR, 50_000);
    after.follows_gap = true;
    rig.read_at([HOUR - 120_000]);
    rig.site.store.add_sample(0, after);
    rig.keeper.save().unwrap();
    let gaps = |count| -> Vec<bool> {
        let points = rig.database().points(PACK, START - 1..=START + 2 * HOUR - 2, count).unwrap();
        points.iter().map(|point| point.follows_gap).collect()
    };
    assert_eq!((gaps(500), gaps(2)), (vec![false, true], vec![false, false]));
}

#[test]
fn events_of_a_kind_are_found_behind_any_number_of_others() {
    let mut rig = Rig::start(None, USUAL);
    let report = |rig: &Rig, kind, message: &str| {
        rig.site.report(Event::now(Some(PACK), kind, Severity::Info, message.into()));
    };
    report(&rig, Kind::Command, "first");
    report(&rig, Kind::Command, "second");
    for _ in 0..2000 {
        report(&rig, Kind::Online, "online");
    }
    rig.keeper.save().unwrap();
    report(&rig, Kind::Command, "unsaved");
    let commands = |limit, offset| -> Vec<String> {
        let filter = EventFilter { pack: None, times: 0..=Millis::MAX, limit };
        let events = rig.database().events_of_kinds(&filter, |kind| kind == "command", offset);
        events.unwrap().into_iter().map(|event| event.message).collect()
    };
    assert_eq!(commands(100, 0), ["unsaved", "second", "first"]);
    assert_eq!(commands(1, 1), ["second"]);
}
