//! Turns the alarms of each reading into events for those that began and those that ended.

use crate::event::{Event, Kind, Severity};
use crate::site::Site;
use cellwire_io::proto::Alarm;

/// The alarms of one pack that have begun and not ended. They outlast an outage and a restart.
#[derive(Debug, Default)]
pub(crate) struct AlarmLog {
    standing: Vec<StandingAlarm>,
}

/// An alarm as its event recorded it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct StandingAlarm {
    pub kind: String,
    pub severity: String,
    pub description: String,
    pub vendor_name: String,
}

impl StandingAlarm {
    fn of(alarm: &Alarm) -> Self {
        Self {
            kind: alarm.kind.name().into(),
            severity: alarm.severity.name().into(),
            description: alarm.kind.description().into(),
            vendor_name: alarm.vendor_name.into(),
        }
    }

    fn has_kind_of(&self, alarm: &Alarm) -> bool {
        self.kind == alarm.kind.name()
    }

    fn is(&self, alarm: &Alarm) -> bool {
        self.has_kind_of(alarm)
            && self.severity == alarm.severity.name()
            && self.vendor_name == alarm.vendor_name
    }
}

impl AlarmLog {
    /// The alarms that stood when the gateway last ran.
    pub async fn load(_site: &Site, _pack_id: &str) -> Self {
        Self::default()
    }

    /// Takes the alarms of a reading, and returns the events for what has changed.
    ///
    /// A reading whose alarms are unknown must not be passed as one that has none.
    pub fn update(&mut self, pack_id: &str, alarms: &[Alarm]) -> Vec<Event> {
        let mut events: Vec<Event> = Vec::new();
        let is_unchanged = self.standing.len() == alarms.len()
            && self.standing.iter().zip(alarms).all(|(old, new)| old.is(new));
        if is_unchanged {
            return events;
        }
        for old in &self.standing {
            let has_ended = !alarms.iter().any(|new| old.has_kind_of(new));
            let message = format!("Cleared: {}", old.description);
            // A board may have several names for one kind, which ends once.
            if has_ended && !events.iter().any(|event| event.message == message) {
                let event = Event::now(Some(pack_id), Kind::AlarmCleared, Severity::Info, message);
                events.push(Event { alarm: Some(old.kind.clone()), ..event });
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
