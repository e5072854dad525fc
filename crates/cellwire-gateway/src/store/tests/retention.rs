//! What is deleted, whatever the clock does.

use super::*;
use crate::event::{Kind, Severity};

const ONE_DAY: Retention = Retention { reading_days: 1, ..USUAL };

#[test]
fn readings_expire_by_the_hour_and_that_is_logged() {
    let mut rig = Rig::start(None, ONE_DAY);
    rig.record(every(HOUR / 2, 0, 50));
    assert_eq!(rig.logged("deleted"), [""; 0]);
    rig.record([25 * HOUR]);
    assert_eq!(rig.times(), every(HOUR / 2, HOUR, 49));
    assert_eq!(
        rig.logged("deleted"),
        [
            "deleted 2 readings of rack-a from 2026-03-01T10:00:00.000Z to 2026-03-01T10:30:00.000Z, \
          since reading_days is 1 and minute_days is 90"
        ]
    );
}

#[test]
fn the_last_recorded_readings_stay_wherever_the_clock_has_put_them() {
    // The clock ran a year ahead and was set right, or was right and fell back.
    for (earlier, later) in [(365 * DAY, 0), (0, -30 * DAY), (0, 365 * DAY)] {
        let folder = tempfile::tempdir().unwrap();
        let mut rig = Rig::start(Some(folder.path()), ONE_DAY);
        rig.record(every(HOUR, earlier, 30));
        rig.record(every(HOUR, later, 5));
        rig.stop();
        let mut rig = Rig::start(Some(folder.path()), ONE_DAY);
        rig.record(every(HOUR, later + 5 * HOUR, 5));
        let mut expected = [every(HOUR, earlier + 15 * HOUR, 15), every(HOUR, later, 10)].concat();
        expected.sort();
        assert_eq!(rig.times(), expected, "from {earlier} to {later}");
    }
}

#[test]
fn one_reading_far_ahead_does_not_empty_the_history() {
    let mut rig = Rig::start(None, USUAL);
    rig.record(every(HOUR / 6, 0, 288));
    rig.record([600_000 * HOUR]);
    assert_eq!(rig.times().len(), 289);
}

#[test]
fn the_size_is_bounded_and_the_last_recorded_stay() {
    let mut rig = Rig::start(None, Retention { max_bytes: 500_000, ..USUAL });
    rig.record(every(10_000, 365 * DAY, 10_000));
    rig.record(every(10_000, 0, 1000));
    let used = schema::used_bytes(&rig.database().connection).unwrap();
    assert!((300_000..=500_000).contains(&used), "{used}");
    assert_eq!(rig.times()[..1000], every(10_000, 0, 1000));
}

#[test]
fn a_lower_limit_frees_room_in_small_steps_and_is_logged() {
    let folder = tempfile::tempdir().unwrap();
    let path = Database::path_in(folder.path());
    let size = |path: &Path| path.metadata().map_or(0, |metadata| metadata.len());
    let mut rig = Rig::start(Some(folder.path()), USUAL);
    rig.charge(7.0);
    rig.record(every(1000, 0, 60_000));
    rig.record(every(1000, 60_000_000, 60_000));
    rig.stop();
    assert!(size(&path) > 6_000_000);

    let mut rig = Rig::start(Some(folder.path()), Retention { max_bytes: 1_000_000, ..USUAL });
    let mut slices = 0;
    rig.keeper.run_one_period(|| {
        slices += 1;
        assert!(size(&folder::wal_of(&path)) < 3_000_000);
    });
    assert!(slices > 10 && (700_000..=1_000_000).contains(&size(&path)), "{}", size(&path));
    let kept = rig.times();
    let log = rig.logged("deleted");
    assert!(log[0].starts_with(&format!("deleted {} readings", 120_000 - kept.len())), "{log:?}");
    assert!(log[0].ends_with("max_size_mb is 1") && log[1].ends_with("to 1 MB"), "{log:?}");

    rig.record([120_000_000]);
    assert_eq!(rig.shown_charge(), Some(7.0));
    rig.stop();
    assert_eq!(saved_times(folder.path()), every(1000, kept[0], kept.len() as i64 + 1));
}

#[test]
fn the_oldest_events_go_and_that_is_logged() {
    let mut rig = Rig::start(None, USUAL);
    for _ in 0..6 {
        for _ in 0..9000 {
            rig.site.store.add_event(Event::now(None, Kind::Clock, Severity::Info, "".into()));
        }
        rig.record([]);
    }
    let log = rig.logged("deleted");
    assert!(log.len() == 1 && log[0].starts_with("deleted 4000 events"), "{log:?}");
}
