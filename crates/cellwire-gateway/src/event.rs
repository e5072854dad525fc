//! Things that happened: alarms, outages, commands, and the gateway's own troubles.

use crate::time::{self, Millis};
use cellwire_io::output::printable;
use cellwire_io::proto;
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
    /// `alarm`, `alarm_cleared`, `online`, `offline`, `command`, `caution`, `problem`,
    /// `recovered`, `clock`, `started`, `stopped`, `deleted` or `salvaged`.
    pub(crate) kind: String,
    /// `info`, `notice`, `warning` or `critical`.
    pub(crate) severity: String,
    /// In plain words.
    pub(crate) message: String,
    /// The kind of the alarm that began or ended, such as `cell_undervoltage`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) alarm: Option<String>,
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
    /// The gateway itself.
    Started,
    Stopped,
    /// Rows of the history were deleted, or dropped before they were saved.
    Deleted,
    /// A damaged history was replaced with what could be read of it.
    Salvaged,
}

impl Kind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Alarm => "alarm",
            Self::AlarmCleared => "alarm_cleared",
            Self::Online => "online",
            Self::Offline => "offline",
            Self::Command => "command",
            Self::Caution => "caution",
            Self::Problem => "problem",
            Self::Recovered => "recovered",
            Self::Clock => "clock",
            Self::Started => "started",
            Self::Stopped => "stopped",
            Self::Deleted => "deleted",
            Self::Salvaged => "salvaged",
        }
    }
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
        let severity = match severity {
            Severity::Info => "info",
            Severity::Warning => "warning",
            Severity::Of(alarm) => alarm.name(),
        };
        Self {
            time: time::now(),
            pack: pack.map(Into::into),
            kind: kind.name().into(),
            severity: severity.into(),
            message,
            alarm: None,
        }
    }
}

impl fmt::Display for Event {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (time, who) = (time::text(self.time), self.pack.as_deref().unwrap_or("gateway"));
        write!(f, "{time} {} {who} {}: {}", self.severity, self.kind, printable(&self.message))
    }
}
