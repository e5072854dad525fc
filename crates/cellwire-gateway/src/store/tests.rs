use super::*;
use crate::config::Retention;
use crate::time::Millis;

const START: Millis = 1_772_359_200_000;
const HOUR: Millis = 3_600_000;

fn sample(time: Millis, millivolts: i32) -> Sample {
    let mut sample = Sample::default();
    (sample.time, sample.voltage, sample.current) = (START + time, Some(millivolts), Some(-2000));
    (sample.cells, sample.temperatures) = ((3300..3316).collect(), vec![-55, 230]);
    sample
}

/// A reading every ten minutes.
fn with_days(days: i64) -> Database {
    let database = Database::in_memory().unwrap();
    database
        .add_samples("a", (0..days * 144).map(|it| sample(it * HOUR / 6, 50_000)).collect())
        .unwrap();
    database
}

fn readings(points: &[Point]) -> i64 {
    points.iter().map(|point| point.summary.readings).sum()
}

#[test]
fn samples_and_summaries_survive_their_bytes_and_any_damage_to_them() {
    let mut extreme = sample(0, i32::MIN);
    (extreme.cells, extreme.balancing, extreme.follows_gap) =
        (vec![i32::MAX, i32::MIN], u64::MAX, true);
    for sample in [sample(0, 53_000), extreme, Sample::default()] {
        let (summary, bytes) = (Summary::of(&sample), sample.clone().pack());
        assert_eq!(Summary::unpack(7, &summary.pack(7)), Some(summary));
        assert_eq!(Sample::unpack(sample.time, &bytes), Some(sample));
        assert!((0..bytes.len()).all(|length| Sample::unpack(0, &bytes[..length]).is_none()));
    }
    assert_eq!((Sample::unpack(0, &[0xFF; 40]), Summary::unpack(0, &[0xFF; 40])), (None, None));
}

#[test]
fn roll_ups_keep_minimum_mean_and_maximum_across_batches() {
    let database = Database::in_memory().unwrap();
    database.add_samples("a", vec![sample(0, 50_000), sample(1000, 56_000)]).unwrap();
    database.add_samples("a", vec![sample(1000, 1), sample(2000, 47_000)]).unwrap();
    for tier in [Tier::Minutes, Tier::Hours] {
        let [(_, summary)] = &database.summaries("a", tier, 0..=Millis::MAX, -1).unwrap()[..]
        else {
            panic!()
        };
        assert_eq!(summary.measures().next(), Some(("voltage_v", Some([47.0, 51.0, 56.0]))));
        assert_eq!(summary.cells().last(), Some(Some([3.315; 3])));
    }
}

#[test]
fn a_chart_has_each_reading_once_at_any_zoom_and_after_pruning() {
    let database = with_days(10);
    for is_pruned in [false, true] {
        for count in [1, 7, 240, 5000, 30_000] {
            let points = database.points("a", START..=START + 240 * HOUR, count).unwrap();
            assert!(points.len() <= count as usize && points.iter().all(|it| !it.follows_gap));
            assert_eq!(readings(&points), 1440, "{count} points, pruned: {is_pruned}");
        }
        database.prune("a", Retention { reading_days: 1, minute_days: 3, max_bytes: 0 }).unwrap();
    }
    assert_eq!(database.samples("a", 0..=Millis::MAX, -1).unwrap().len(), 25 * 6);
}

#[test]
fn a_gap_shows_unless_it_is_far_shorter_than_a_point() {
    let database = Database::in_memory().unwrap();
    let mut after = sample(HOUR, 50_000);
    after.follows_gap = true;
    database.add_samples("a", vec![sample(HOUR - 120_000, 50_000), after]).unwrap();
    let gaps = |count| {
        database
            .points("a", START - 1..=START + 2 * HOUR - 2, count)
            .unwrap()
            .iter()
            .map(|it| it.follows_gap)
            .collect::<Vec<_>>()
    };
    assert_eq!((gaps(500), gaps(2)), (vec![false, true], vec![false, false]));
}

#[test]
fn a_clock_that_jumps_far_ahead_does_not_empty_the_history() {
    let database = with_days(2);
    database.add_samples("a", vec![sample(600_000 * HOUR, 50_000)]).unwrap();
    database.prune("a", Retention { reading_days: 7, minute_days: 90, max_bytes: 0 }).unwrap();
    assert_eq!(database.samples("a", 0..=Millis::MAX, -1).unwrap().len(), 289);
}

#[test]
fn the_size_is_bounded_and_the_newest_stays() {
    let database = with_days(100);
    database.squeeze(500_000).unwrap();
    assert!((300_000..=500_000).contains(&schema::used_bytes(&database.connection).unwrap()));
    assert_eq!(database.newest("a").unwrap(), Some(START + 2400 * HOUR - HOUR / 6));
}

#[test]
fn a_damaged_newer_or_foreign_database_is_refused_and_left_as_it_is() {
    type Spoil = fn(&std::path::Path);
    let spoilers: [(Spoil, &str); 4] = [
        (
            |path| std::fs::write(path, "not a database, but someone's notes".repeat(99)).unwrap(),
            "damaged",
        ),
        (
            |path| {
                rusqlite::Connection::open(path)
                    .unwrap()
                    .pragma_update(None, "user_version", 99)
                    .unwrap()
            },
            "newer",
        ),
        (
            |path| {
                rusqlite::Connection::open(path)
                    .unwrap()
                    .pragma_update(None, "application_id", 1)
                    .unwrap()
            },
            "not Cellwire's",
        ),
        (
            |path| {
                let mut bytes = std::fs::read(path).unwrap();
                let middle = bytes.len() / 2;
                bytes[middle..middle + 9000].fill(0x5A);
                std::fs::write(path, bytes).unwrap();
            },
            "damaged",
        ),
    ];
    for (spoil, reason) in spoilers {
        let folder = tempfile::tempdir().unwrap();
        let database = Database::open(folder.path(), 1).unwrap();
        assert!(Database::open(folder.path(), 1).err().unwrap().contains("another gateway"));
        database.add_samples("a", (0..5000).map(|it| sample(it * 1000, 50_000)).collect()).unwrap();
        database.commit().unwrap();
        drop(database);
        let path = Database::path_in(folder.path());
        spoil(&path);
        let before = std::fs::read(&path).unwrap();
        let refusal = Database::open(folder.path(), 1).err().unwrap();
        assert!(refusal.contains(reason), "{refusal}");
        assert!(std::fs::read(&path).unwrap() == before);
    }
}
