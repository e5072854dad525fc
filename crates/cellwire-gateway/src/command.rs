//! Commands from the outside. Every one passes through here, and is logged.

use crate::event::{Event, Kind, Severity};
use crate::pack::PackState;
use crate::site::Site;
use cellwire_io::Error;
use cellwire_io::control::{Report, Status};
use std::time::Duration;
use tokio::sync::oneshot;
use tokio::time::Instant;

/// A command that has waited this long is dropped: its sender no longer expects it to happen.
const SHELF_LIFE: Duration = Duration::from_secs(10);
const LONGEST_LOGGED: usize = 200;

/// A command on its way to a pack's supervisor.
pub(crate) struct Command {
    pub pairs: Vec<(String, String)>,
    /// Who sent it, for the log.
    source: String,
    /// It is not sent after this.
    pub deadline: Instant,
    answer: oneshot::Sender<Result<Done, Refusal>>,
}

/// A command that has reached its pack.
#[derive(Debug)]
pub(crate) struct Done {
    pub report: Report,
    /// What else it has meant for the pack, such as that the other FET stays held.
    pub warnings: Vec<String>,
}

/// Why nothing was written.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Refusal {
    #[error("control is not allowed: set allow_control = true for this pack")]
    NotAllowed,
    #[error("{0}")]
    Invalid(String),
    #[error("{0}")]
    Unavailable(String),
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        match error {
            Error::Usage(_) | Error::Unsupported { .. } | Error::Rejected(_) => {
                Self::Invalid(error.to_string())
            }
            _ => Self::Unavailable(error.to_string()),
        }
    }
}

impl Site {
    /// Carries out a command, and waits until the pack's state shows what came of it.
    pub async fn command(
        &self,
        place: usize,
        pairs: Vec<(String, String)>,
        source: String,
    ) -> Result<Done, Refusal> {
        let (answer, answered) = oneshot::channel();
        let pack = &self.packs[place];
        let command = Command { pairs, source, deadline: Instant::now() + SHELF_LIFE, answer };
        match command.check(pack) {
            Err(refusal) => command.conclude(self, place, Err(refusal)),
            Ok(()) => {
                for older in pack.commands.push(command) {
                    let refusal = Refusal::Unavailable("a newer command has replaced it".into());
                    older.conclude(self, place, Err(refusal));
                }
            }
        }
        answered
            .await
            .unwrap_or_else(|_| Err(Refusal::Unavailable("the gateway is stopping".into())))
    }
}

impl Done {
    /// A report that shows nothing to have been sent is a refusal.
    pub fn of(mut report: Report, mut warnings: Vec<String>) -> Result<Self, Refusal> {
        let is_unsent = report.outcomes.iter().all(|outcome| outcome.status == Status::NotSent);
        let is_refusal = |error: &mut Error| {
            is_unsent && matches!(error, Error::OtherPack { .. } | Error::Rejected(_))
        };
        if let Some(error) = report.error.take_if(is_refusal) {
            return Err(Refusal::Unavailable(error.to_string().replace('\n', " ")));
        }
        if let Some(error) = &report.unsaved_holds {
            warnings.push(format!("the holds will be forgotten at a restart: {error}"));
        }
        Ok(Self { report, warnings })
    }

    fn describe(&self) -> String {
        let mut parts = Vec::new();
        for outcome in &self.report.outcomes {
            let detail = outcome.detail.as_ref().map(|detail| format!(" ({detail})"));
            let status = outcome.status.name();
            parts.push(format!("{} {status}{}", outcome.change, detail.unwrap_or_default()));
        }
        parts.extend(self.report.error.as_ref().map(Error::to_string));
        parts.extend(self.warnings.iter().cloned());
        parts.join("; ")
    }
}

impl Command {
    pub fn has_key(&self, key: &str) -> bool {
        self.pairs.iter().any(|(own, _)| own == key)
    }

    pub fn borrowed_pairs(&self) -> Vec<(&str, &str)> {
        self.pairs.iter().map(|(key, value)| (key.as_str(), value.as_str())).collect()
    }

    /// Whatever can be refused without the pack is, so that it replaces no sound command.
    fn check(&self, pack: &PackState) -> Result<(), Refusal> {
        if !pack.config.allow_control {
            return Err(Refusal::NotAllowed);
        }
        let view = pack.view();
        if !view.online {
            let cause = view.health.error.filter(|_| view.replacement.is_some());
            let cause = cause.map(|cause| format!(", since {cause}")).unwrap_or_default();
            return Err(Refusal::Unavailable(format!("the pack is offline{cause}")));
        }
        if view.controls.is_empty() {
            return Err(Refusal::Invalid("this pack's protocol has no commands".into()));
        }
        let is_known = |(key, _): &(String, String)| view.controls.contains(&key.as_str());
        if self.pairs.is_empty() || !self.pairs.iter().all(is_known) {
            return Err(Refusal::Invalid(format!("this pack takes {}", view.controls.join(", "))));
        }
        let protocol = pack.live().protocol;
        if let Some(protocol) = protocol {
            protocol.check_pairs(&self.borrowed_pairs())?;
        }
        Ok(())
    }

    pub fn conclude(self, site: &Site, place: usize, outcome: Result<Done, Refusal>) {
        let asked = self
            .pairs
            .iter()
            .map(|(key, value)| format!("{key}={value}"))
            .collect::<Vec<_>>()
            .join(" ");
        let asked: String = asked.chars().take(LONGEST_LOGGED).collect();
        let (severity, result) = match &outcome {
            Err(refusal) => (
                Severity::Warning,
                format!("refused: {refusal}").chars().take(2 * LONGEST_LOGGED).collect(),
            ),
            Ok(done) if done.report.error.is_some() => (Severity::Warning, done.describe()),
            Ok(done) => (Severity::Info, done.describe()),
        };
        let message = format!("{asked} from {}: {result}", self.source);
        site.report(Event::now(
            Some(&site.packs[place].config.id),
            Kind::Command,
            severity,
            message,
        ));
        // The sender may have gone; the log has the outcome.
        let _ = self.answer.send(outcome);
    }
}
