//! Turns the alarms of each reading into events for those that began and those that ended.

use crate::event::{Event, Kind, Severity};
use crate::site::Site;
use cellwire_io::proto::Alarm;
use std::collections::HashMap;
use std::sync::{Arc, OnceLock};

const CLEARED: &str = "Cleared: ";

/// The alarms of one pack that have begun and not ended. They outlast an outage and a restart.
#[derive(Debug, Default)]
pub(crate) struct AlarmLog {
    standing: Vec<StandingAlarm>,
    /// Those of the last run, until the history has given them.
    earlier: Option<Arc<OnceLock<StandingAlarms>>>,
}

/// An alarm as its event recorded it.
#[derive(Clone, Debug)]
struct StandingAlarm {
    /// Events of history format 1 do not have it.
    kind: Option<String>,
    severity: String,
    description: String,
    vendor_name: String,
}

/// The alarms that stand by the events in the history, for each pack's id.
#[derive(Debug, Default)]
pub(crate) struct StandingAlarms(HashMap<String, Vec<StandingAlarm>>);

impl StandingAlarm {
    fn of(alarm: &Alarm) -> Self {
        Self {
            kind: Some(alarm.kind.name().into()),
            severity: alarm.severity.name().into(),
            description: alarm.kind.description().into(),
            vendor_name: alarm.vendor_name.into(),
        }
    }

    fn has_kind(&self, kind: Option<&str>, description: &str) -> bool {
        match (&self.kind, kind) {
            (Some(own), Some(other)) => own == other,
            _ => self.description == description,
        }
    }

    fn has_kind_of(&self, alarm: &Alarm) -> bool {
        self.has_kind(Some(alarm.kind.name()), alarm.kind.description())
    }

    fn is(&self, alarm: &Alarm) -> bool {
        self.has_kind_of(alarm)
            && self.severity == alarm.severity.name()
            && self.vendor_name == alarm.vendor_name
    }
}

impl StandingAlarms {
    /// Takes the next of the events that [`AlarmLog::update`] has made.
    pub fn replay(&mut self, event: Event) {
        let Some(pack) = event.pack else { return };
        let standing = self.0.entry(pack).or_default();
        let kind = event.alarm.as_deref();
        if event.kind == Kind::AlarmCleared.name() {
            let description = event.message.strip_prefix(CLEARED).unwrap_or_default();
            standing.retain(|old| !old.has_kind(kind, description));
            return;
        }
        let parts = event.message.strip_suffix(')').and_then(|text| text.split_once(" ("));
        let Some((description, vendor_name)) = parts else { return };
        // One kind may stand under several of the vendor's names, but with one severity.
        standing.retain(|old| {
            !old.has_kind(kind, description)
                || (old.severity == event.severity && old.vendor_name != vendor_name)
        });
        standing.push(StandingAlarm {
            kind: event.alarm,
            severity: event.severity,
            description: description.into(),
            vendor_name: vendor_name.into(),
        });
    }
}

impl AlarmLog {
    /// Starts from the alarms that stood when the gateway last ran. Call it once for a pack.
    ///
    /// It waits for the disk for two seconds at most. If that was not enough, a standing alarm is
    /// logged again, and one that has ended is cleared when the disk has answered.
    pub async fn load(site: &Site, pack_id: &str) -> Self {
        let mut log =
            Self { standing: Vec::new(), earlier: Some(site.store.standing_alarms().await) };
        log.take_earlier(pack_id);
        log
    }

    fn take_earlier(&mut self, pack_id: &str) {
        let Some(earlier) = self.earlier.take_if(|earlier| earlier.get().is_some()) else { return };
        let alarms = earlier.get().and_then(|all| all.0.get(pack_id));
        self.standing.extend(alarms.into_iter().flatten().cloned());
    }

    /// Takes the alarms of a reading, and returns the events for what has changed.
    ///
    /// A reading whose alarms are unknown must not be passed as one that has none.
    pub fn update(&mut self, pack_id: &str, alarms: &[Alarm]) -> Vec<Event> {
        self.take_earlier(pack_id);
        let mut events: Vec<Event> = Vec::new();
        let is_unchanged = self.standing.len() == alarms.len()
            && self.standing.iter().zip(alarms).all(|(old, new)| old.kind.is_some() && old.is(new));
        if is_unchanged {
            return events;
        }
        for old in &self.standing {
            let has_ended = !alarms.iter().any(|new| old.has_kind_of(new));
            let message = format!("{CLEARED}{}", old.description);
            // A board may have several names for one kind, which ends once.
            if has_ended && !events.iter().any(|event| event.message == message) {
                let event = Event::now(Some(pack_id), Kind::AlarmCleared, Severity::Info, message);
                events.push(Event { alarm: old.kind.clone(), ..event });
            }
        }
        for new in alarms {
            if !self.standing.iter().any(|old| old.is(new)) {
                let message = format!("{} ({})", new.kind.description(), new.vendor_name);
                let severity = Severity::Of(new.severity);
                let event = Event::now(Some(pack_id), Kind::Alarm, severity, message);
                events.push(Event { alarm: Some(new.kind.name().into()), ..event });
            }
        }
        self.standing = alarms.iter().map(StandingAlarm::of).collect();
        events
    }
}
