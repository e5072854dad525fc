//! What is known of one pack, and the one view of it that every output starts from.

use crate::command_queue::CommandQueue;
use crate::config::PackConfig;
use crate::energy::Energy;
use crate::identity::Batteries;
use crate::site::lock;
use crate::time::{self, Millis};
use cellwire_io::output::write_json;
use cellwire_io::{Link, Protocol, Reading};
use serde::Serialize;
use serde_json::value::RawValue;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;
use tokio::time::Instant;
use utoipa::ToSchema;

/// A reading is stale when the next is this late.
const LATENESS: Duration = Duration::from_secs(2);

pub(crate) struct PackState {
    pub config: PackConfig,
    pub commands: CommandQueue,
    batteries: Mutex<Batteries>,
    live: Mutex<Live>,
}

#[derive(Clone, Default)]
pub(crate) struct Live {
    /// The newest reading and when it was taken; `None` while the pack is offline.
    pub reading: Option<(Arc<Reading>, Instant)>,
    pub last_seen: Option<Millis>,
    pub protocol: Option<&'static Protocol>,
    /// Polls that have failed since the last reading.
    pub missed: u32,
    pub polls: u64,
    pub failed_polls: u64,
    /// How long the last good poll took.
    pub poll_time: Option<Duration>,
    pub error: Option<String>,
    pub cautions: Vec<&'static str>,
    pub unknown_holds: Vec<&'static str>,
    /// What has flowed since the gateway started.
    pub flowed: Energy,
    /// The totals as far as they are saved, so that a crash cannot make them fall. `None` while
    /// the earlier totals are not known.
    pub energy: Option<Energy>,
}

impl Live {
    /// Whether there is a reading, and the next one is overdue.
    pub fn is_stale(&self, interval: Duration) -> bool {
        let poll_time = self.poll_time.unwrap_or_default();
        let due = interval.max(poll_time) + poll_time + LATENESS;
        self.reading.as_ref().is_some_and(|(_, taken)| self.missed > 0 || taken.elapsed() > due)
    }

    pub fn count_miss(&mut self, cause: String) {
        self.missed = self.missed.saturating_add(1);
        self.polls += 1;
        self.failed_polls += 1;
        self.error = Some(cause);
    }
}

/// A pack, and its reading if it is online.
#[derive(Serialize, ToSchema)]
#[schema(as = Pack)]
pub(crate) struct PackView {
    pub id: String,
    pub name: String,
    /// False after three missed polls, and before the first reading.
    pub online: bool,
    /// The newest reading, or null while offline.
    #[serde(serialize_with = "as_json")]
    #[schema(schema_with = crate::http::reading_schema)]
    pub reading: Option<Arc<Reading>>,
    /// The reading is overdue, though the pack is not offline yet.
    pub stale: bool,
    /// The reading's age at `time`, counted from when its oldest value was asked for.
    pub age_s: Option<f64>,
    /// When this was made, by the gateway's clock. A client that is behind adds its delay to the age.
    pub time: String,
    /// When the last reading was taken, since the gateway started.
    pub last_seen: Option<String>,
    pub link: String,
    pub protocol: Option<&'static str>,
    /// The pack is not a real one.
    pub simulated: bool,
    /// The keys that a command may have; none unless the pack has `allow_control`.
    pub controls: Vec<&'static str>,
    /// The FETs of which it is not known whether a command holds them off. A command for the
    /// other FET has to name these too.
    pub unknown_holds: Vec<&'static str>,
    /// A battery that answers in this pack's place, and that the owner may accept.
    pub replacement: Option<ReplacementView>,
    /// The reading's alarms in plain words, the worst first.
    pub alarms: Vec<AlarmView>,
    /// Reasons to doubt the values.
    pub cautions: Vec<&'static str>,
    pub time_to_full_s: Option<u64>,
    pub time_to_empty_s: Option<u64>,
    /// The energy charged, across restarts.
    pub energy_in_kwh: Option<f64>,
    /// The energy discharged, across restarts.
    pub energy_out_kwh: Option<f64>,
    pub health: Health,
}

/// The two batteries in words.
#[derive(Serialize, ToSchema)]
#[schema(as = Replacement)]
pub(crate) struct ReplacementView {
    /// The pack's own battery, unless the record of it is lost.
    pub known: Option<String>,
    pub found: String,
    pub difference: String,
}

#[derive(Serialize, ToSchema)]
#[schema(as = Alarm)]
pub(crate) struct AlarmView {
    pub kind: &'static str,
    pub severity: &'static str,
    pub description: &'static str,
}

/// How the link to a pack is doing.
#[derive(Serialize, ToSchema)]
pub(crate) struct Health {
    pub interval_s: f64,
    /// Polls since the gateway started, failed ones too.
    pub polls: u64,
    pub failed_polls: u64,
    /// Failed polls since the last reading.
    pub missed: u32,
    /// How long the last good poll took.
    pub poll_s: Option<f64>,
    /// Why the last poll failed, if it did.
    pub error: Option<String>,
}

fn as_json<S: serde::Serializer>(
    reading: &Option<Arc<Reading>>,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    let Some(reading) = reading else { return serializer.serialize_none() };
    let mut text = Vec::new();
    write_json(reading, &mut text);
    serde_json::from_slice::<&RawValue>(&text)
        .map_err(serde::ser::Error::custom)?
        .serialize(serializer)
}

/// Rounds away the noise that sums of floats gather.
pub(crate) fn rounded(number: f64, places: i32) -> f64 {
    let power = 10_f64.powi(places);
    (number * power).round() / power + 0.0
}

impl PackState {
    pub fn new(config: PackConfig) -> Self {
        let live = Live { protocol: config.options.protocol, ..Live::default() };
        Self {
            config,
            commands: CommandQueue::default(),
            batteries: Mutex::default(),
            live: live.into(),
        }
    }

    pub fn live(&self) -> MutexGuard<'_, Live> {
        lock(&self.live)
    }

    pub fn batteries(&self) -> MutexGuard<'_, Batteries> {
        lock(&self.batteries)
    }

    fn replacement(&self) -> Option<ReplacementView> {
        let batteries = self.batteries();
        let offer = batteries.replacement.as_ref()?;
        Some(ReplacementView {
            known: batteries.known.as_ref().map(ToString::to_string),
            found: offer.identity.to_string(),
            difference: offer.difference.clone(),
        })
    }

    pub fn view(&self) -> PackView {
        let (config, live) = (&self.config, self.live().clone());
        let is_stale = live.is_stale(config.interval);
        let (reading, age) = live.reading.map(|(reading, time)| (reading, time.elapsed())).unzip();
        let mut alarms =
            reading.iter().flat_map(|it| it.alarms.as_deref()).flatten().collect::<Vec<_>>();
        alarms.sort_by_key(|alarm| std::cmp::Reverse(alarm.severity));
        let alarms = alarms.into_iter().map(|it| AlarmView {
            kind: it.kind.name(),
            severity: it.severity.name(),
            description: it.kind.description(),
        });
        let controls =
            live.protocol.filter(|_| config.allow_control).map(|it| it.abilities().controls);
        let seconds = |time: Duration| rounded(time.as_secs_f64(), 3);
        PackView {
            id: config.id.clone(),
            name: config.name.clone(),
            online: reading.is_some(),
            stale: is_stale,
            age_s: age.map(seconds),
            time: time::text(time::now()),
            last_seen: live.last_seen.map(time::text),
            // A simulation's settings may hold a password.
            link: config.link.to_string().split(',').next().unwrap_or_default().into(),
            protocol: live.protocol.map(Protocol::name),
            simulated: matches!(config.link, Link::Sim(..) | Link::Replay(_)),
            controls: controls.unwrap_or_default().iter().map(|control| control.name()).collect(),
            unknown_holds: live.unknown_holds,
            replacement: self.replacement(),
            alarms: alarms.collect(),
            cautions: live.cautions,
            time_to_full_s: reading
                .as_ref()
                .and_then(|it| it.time_to_full())
                .map(|it| it.as_secs()),
            time_to_empty_s: reading
                .as_ref()
                .and_then(|it| it.time_to_empty())
                .map(|it| it.as_secs()),
            energy_in_kwh: live.energy.map(|it| rounded(it.in_wh / 1000.0, 6)),
            energy_out_kwh: live.energy.map(|it| rounded(it.out_wh / 1000.0, 6)),
            health: Health {
                interval_s: seconds(config.interval),
                polls: live.polls,
                failed_polls: live.failed_polls,
                missed: live.missed,
                poll_s: live.poll_time.map(seconds),
                error: live.error,
            },
            reading,
        }
    }
}
