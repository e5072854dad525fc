//! A site of simulated packs with a simulated day behind them.

use crate::alarm_log::AlarmLog;
use crate::config::{BankConfig, PackConfig};
use crate::event::{Event, Kind, Severity};
use crate::site::Site;
use crate::store::Sample;
use crate::time::{self, Millis};
use crate::{Config, Error};
use cellwire_io::{Link, Options};
use std::time::Duration;

const DAY_SECONDS: u64 = 86_400;
/// Each pack's id, name and simulation. The first two are in parallel.
const PACKS: [(&str, &str, &str); 4] = [
    ("rack-a", "Rack A", "npfc,cells=16,seed=2,age=91000"),
    ("rack-b", "Rack B", "tongzhu,seed=3,age=91000"),
    ("van", "Van", "jbd,variant=modern,scenario=weak-cell,age=97000"),
    ("boat", "Boat", "jk-can,seed=4,age=96000"),
];
/// One pack was out of reach between these seconds before now, to show what a gap looks like.
const OUTAGE: (usize, std::ops::Range<u64>) = (3, 30_000..34_000);

impl Config {
    /// A simulated pack of each of four protocols, with control allowed and a day of simulated
    /// history in memory.
    pub fn demo() -> Result<Self, Error> {
        let pack = |(id, name, simulation): (&str, &str, &str)| {
            Ok(PackConfig {
                id: id.into(),
                name: name.into(),
                link: format!("sim:{simulation}")
                    .parse()
                    .map_err(|it: cellwire_io::Error| Error::Config(it.to_string()))?,
                options: Options::default(),
                interval: Duration::from_secs(1),
                allow_control: true,
                capacity_ah: None,
            })
        };
        Ok(Self {
            name: "demo".into(),
            data: None,
            packs: PACKS.into_iter().map(pack).collect::<Result<_, Error>>()?,
            banks: vec![BankConfig {
                id: "house".into(),
                name: "House bank".into(),
                packs: vec![0, 1],
            }],
            is_demo: true,
            ..Self::default()
        })
    }
}

/// The day before now of the pack at `place`, read through its protocol's codec.
pub(crate) fn past(site: &Site, place: usize) -> (Vec<Sample>, Vec<Event>) {
    let (config, now) = (&site.packs[place].config, time::now());
    let (mut samples, mut events) = (Vec::new(), Vec::new());
    let mut alarms = AlarmLog::default();
    let Link::Sim(..) = config.link else { return (samples, events) };
    let sparse = (3600..=DAY_SECONDS).rev().step_by(60);
    let is_heard = |ago: &u64| place != OUTAGE.0 || !OUTAGE.1.contains(ago);
    let mut last_ago = u64::MAX;
    let moments =
        sparse.chain((1..3600).rev().step_by(5)).filter(is_heard).map(Duration::from_secs);
    cellwire_io::rehearse(&config.link, moments, |ago, reading| {
        let time = now - ago.as_millis() as Millis;
        samples.push(Sample::of(reading, time, last_ago - ago.as_secs() > 60));
        last_ago = ago.as_secs();
        let active = reading.alarms.as_deref().unwrap_or_default();
        for event in alarms.update(&config.id, active) {
            events.push(Event { time, message: format!("{} [simulated]", event.message), ..event });
        }
    });
    if place == OUTAGE.0 {
        for (ago, kind, severity, message) in [
            (OUTAGE.1.end, Kind::Offline, Severity::Warning, "no frame was heard [simulated]"),
            (OUTAGE.1.start, Kind::Online, Severity::Info, "online [simulated]"),
        ] {
            let event = Event::now(Some(&config.id), kind, severity, message.into());
            events.push(Event { time: now - ago as Millis * 1000, ..event });
        }
    }
    (samples, events)
}
