//! Things that happened: alarms, outages, commands, and the gateway's own troubles.

use crate::time::{self, Millis};
use cellwire_io::output::printable;
use cellwire_io::proto::{self, Alarm};
use serde::Serialize;
use std::fmt;
use utoipa::ToSchema;

/// Something that happened. It prints as one line that is safe for a terminal.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Event {
    /// When, by the gateway's clock.
    #[serde(serialize_with = "as_text")]
    #[schema(value_type = String, format = DateTime)]
    pub(crate) time: Millis,
    /// The pack's id, unless it concerns the gateway.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) pack: Option<String>,
    /// `alarm`, `alarm_cleared`, `online`, `offline`, `command`, `caution`, `problem`, `recovered`
    /// or `clock`.
    pub(crate) kind: String,
    /// `info`, `notice`, `warning` or `critical`.
    pub(crate) severity: String,
    /// In plain words.
    pub(crate) message: String,
}

#[derive(Clone, Copy)]
pub(crate) enum Kind {
    Alarm,
    AlarmCleared,
    Online,
    Offline,
    Command,
    /// A reason to doubt a pack's values.
    Caution,
    Problem,
    Recovered,
    Clock,
}

#[derive(Clone, Copy)]
pub(crate) enum Severity {
    Info,
    Warning,
    Of(proto::Severity),
}

fn as_text<S: serde::Serializer>(time: &Millis, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(&time::text(*time))
}

impl Event {
    pub(crate) fn now(pack: Option<&str>, kind: Kind, severity: Severity, message: String) -> Self {
        let kind = match kind {
            Kind::Alarm => "alarm",
            Kind::AlarmCleared => "alarm_cleared",
            Kind::Online => "online",
            Kind::Offline => "offline",
            Kind::Command => "command",
            Kind::Caution => "caution",
            Kind::Problem => "problem",
            Kind::Recovered => "recovered",
            Kind::Clock => "clock",
        };
        let severity = match severity {
            Severity::Info => "info",
            Severity::Warning => "warning",
            Severity::Of(alarm) => alarm.name(),
        };
        Self {
            time: time::now(),
            pack: pack.map(Into::into),
            kind: kind.into(),
            severity: severity.into(),
            message,
        }
    }

    /// The alarms that have ended and begun between two readings.
    pub(crate) fn of_alarms(pack: &str, before: &[Alarm], after: &[Alarm]) -> Vec<Self> {
        let ended = before.iter().filter(|old| !after.iter().any(|new| new.kind == old.kind));
        let ended = ended.map(|alarm| {
            (Kind::AlarmCleared, Severity::Info, format!("Cleared: {}", alarm.kind.description()))
        });
        let begun = after.iter().filter(|new| !before.contains(new)).map(|alarm| {
            (
                Kind::Alarm,
                Severity::Of(alarm.severity),
                format!("{} ({})", alarm.kind.description(), alarm.vendor_name),
            )
        });
        ended
            .chain(begun)
            .map(|(kind, severity, message)| Self::now(Some(pack), kind, severity, message))
            .collect()
    }
}

impl fmt::Display for Event {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (time, who) = (time::text(self.time), self.pack.as_deref().unwrap_or("gateway"));
        write!(f, "{time} {} {who} {}: {}", self.severity, self.kind, printable(&self.message))
    }
}
