//! The history's thread is driven by hand here, on real files, so that no test waits for a batch.

mod damage;
mod retention;
mod rows;
mod troubles;

use super::keeper::Keeper;
use super::*;
use crate::config::{Config, Retention};
use crate::energy::Energy;
use crate::site::Site;
use crate::time::{Millis, parse_time};
use crate::{Export, Resolution};
use std::path::Path;

const START: Millis = 1_772_359_200_000;
const HOUR: Millis = 3_600_000;
const DAY: Millis = 24 * HOUR;
const USUAL: Retention = Retention { reading_days: 7, minute_days: 90, max_bytes: 500_000_000 };
/// The first pack of the demo.
const PACK: &str = "rack-a";

/// A reading that was taken `time` after the start.
fn sample(time: Millis, millivolts: i32) -> Sample {
    let mut sample = Sample::default();
    sample.time = START + time;
    sample.voltage = Some(millivolts);
    sample.current = Some(-2000);
    sample.cells = (3300..3316).collect();
    sample.temperatures = vec![-55, 230];
    sample
}

/// A gateway that has one pack and does nothing but keep its history.
struct Rig {
    site: Arc<Site>,
    keeper: Keeper,
    log: Arc<Mutex<Vec<Event>>>,
}

impl Rig {
    fn start(data: Option<&Path>, retention: Retention) -> Self {
        let mut packs = Config::demo().unwrap().packs;
        packs.truncate(1);
        let config = Config { data: data.map(Into::into), packs, retention, ..Config::default() };
        let (store, jobs) = Store::new(1);
        let log = Arc::<Mutex<Vec<Event>>>::default();
        let keep_event = {
            let log = log.clone();
            move |event: &Event| lock(&log).push(event.clone())
        };
        let site = Arc::new(Site::new(config, store, Box::new(keep_event)));
        Self { keeper: Keeper::start(&site, &jobs).unwrap(), site, log }
    }

    fn database(&self) -> &Database {
        self.keeper.disk.database()
    }

    /// Takes a reading at each of these times after the start, and does not save them.
    fn read_at(&self, times: impl IntoIterator<Item = Millis>) {
        for time in times {
            self.site.store.add_sample(0, sample(time, 50_000));
        }
    }

    /// Takes readings, saves them, and deletes what is then too old or too much.
    fn record(&mut self, times: impl IntoIterator<Item = Millis>) {
        self.read_at(times);
        self.keeper.run_one_period(|| {});
    }

    fn charge(&self, watt_hours: f64) {
        self.site.packs[0].live().flowed.in_wh += watt_hours;
    }

    fn shown_charge(&self) -> Option<f64> {
        self.site.packs[0].live().energy.map(|energy: Energy| energy.in_wh)
    }

    /// The times of the readings that a question gets, after the start.
    fn times(&self) -> Vec<Millis> {
        let samples = self.database().samples(PACK, 0..=Millis::MAX, -1).unwrap();
        samples.iter().map(|sample| sample.time - START).collect()
    }

    fn problem(&self) -> String {
        self.site.problems().remove("history").unwrap_or_default()
    }

    fn logged(&self, kind: &str) -> Vec<String> {
        let log = lock(&self.log);
        log.iter().filter(|event| event.kind == kind).map(|event| event.message.clone()).collect()
    }

    fn stop(mut self) {
        self.keeper.close();
    }
}

fn every(step: Millis, from: Millis, count: i64) -> Vec<Millis> {
    (0..count).map(|index| from + index * step).collect()
}

/// The rows of an export without its header, and how it ended.
fn export(data: &Path, resolution: Resolution) -> (Vec<String>, Result<u64, crate::Error>) {
    let mut text = Vec::new();
    let outcome = Export { resolution, ..Export::default() }.write_csv(data, &mut text);
    (String::from_utf8(text).unwrap().lines().skip(1).map(Into::into).collect(), outcome)
}

/// The times of the readings in the file, after the start.
fn saved_times(data: &Path) -> Vec<Millis> {
    let (rows, outcome) = export(data, Resolution::Reading);
    outcome.unwrap();
    rows.iter().map(|row| parse_time(row.split(',').next().unwrap()).unwrap() - START).collect()
}
