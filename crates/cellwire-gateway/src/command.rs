//! Commands from the outside. Every one passes through here, and is logged.

use crate::event::{Event, Kind, Severity};
use crate::site::Site;
use cellwire_io::Error;
use cellwire_io::control::Report;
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
    sent: Instant,
    answer: oneshot::Sender<Result<Report, Refusal>>,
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
    ) -> Result<Report, Refusal> {
        let (answer, answered) = oneshot::channel();
        let (pack, command) =
            (&self.packs[place], Command { pairs, source, sent: Instant::now(), answer });
        let view = pack.view();
        let unknown = command.pairs.iter().find(|(key, _)| !view.controls.contains(&key.as_str()));
        let refusal = match (unknown, pack.commands.get()) {
            _ if !pack.config.allow_control => Some(Refusal::NotAllowed),
            _ if !view.online => Some(Refusal::Unavailable("the pack is offline".into())),
            _ if view.controls.is_empty() => {
                Some(Refusal::Invalid("this pack's protocol has no commands".into()))
            }
            _ if unknown.is_some() || command.pairs.is_empty() => {
                Some(Refusal::Invalid(format!("this pack takes {}", view.controls.join(", "))))
            }
            _ => None,
        };
        match (refusal, pack.commands.get()) {
            (None, Some(queue)) => {
                if let Err(full) = queue.try_send(command) {
                    full.into_inner().conclude(
                        self,
                        place,
                        Err(Refusal::Unavailable("other commands are waiting".into())),
                    );
                }
            }
            (refusal, _) => {
                command.conclude(self, place, Err(refusal.unwrap_or(Refusal::NotAllowed)))
            }
        }
        answered
            .await
            .unwrap_or_else(|_| Err(Refusal::Unavailable("the gateway is stopping".into())))
    }
}

impl Command {
    pub fn is_expired(&self) -> bool {
        self.sent.elapsed() > SHELF_LIFE
    }

    pub fn conclude(self, site: &Site, place: usize, outcome: Result<Report, Refusal>) {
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
            Ok(report) => {
                let outcomes = report.outcomes.iter().map(|it| {
                    format!(
                        "{} {}{}",
                        it.change,
                        it.status.name(),
                        it.detail.as_ref().map(|it| format!(" ({it})")).unwrap_or_default()
                    )
                });
                let result = outcomes
                    .chain(report.error.as_ref().map(Error::to_string))
                    .collect::<Vec<_>>()
                    .join("; ");
                (if report.error.is_some() { Severity::Warning } else { Severity::Info }, result)
            }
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
