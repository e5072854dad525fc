//! Reads the board's log. The board keeps the place, so a request for the next record must never
//! be repeated blindly.

use super::{History, HistoryRecord, HistoryStep, Host, Reply, Request};
use crate::host::{Failure, Past, Port, Retry, SerialHost};
use crate::{Error, Reading};

/// The tries that one record gets.
const TRIES: usize = 6;
/// So many unreadable records in a row mean that the board is stuck.
const MOST_UNREADABLE: usize = 8;

impl Host {
    pub(super) async fn read_log(
        &mut self,
        port: &mut impl Port,
        report: &mut (dyn FnMut(Past<'_>) + Send),
    ) -> Result<(), Failure> {
        match self.ask(port, Request::Clock, Retry::Persistent).await {
            Ok(clock) if matches!(Reply::parse(&clock), Ok((_, Reply::Clock(None)))) => {
                report(Past::NoClock);
                return Ok(());
            }
            Err(failure) if !failure.is_damage() => return Err(failure),
            _ => {}
        }
        let (mut step, mut previous, mut unreadable) = (HistoryStep::First, None, 0);
        while unreadable < MOST_UNREADABLE {
            match self.next_entry(port, step, previous.as_ref()).await? {
                History::Empty => return Ok(()),
                History::Unreadable => {
                    unreadable += 1;
                    report(Past::Unreadable);
                }
                History::Record { record, is_last } => {
                    let mut reading = Reading::of(Self::PROFILE.name, Some(self.header.address));
                    record.fold(&mut reading);
                    report(Past::Record(&reading));
                    if is_last {
                        return Ok(());
                    }
                    (previous, unreadable) = (Some(record), 0);
                }
            }
            step = HistoryStep::Next;
        }
        Err(Failure::Refused { code: 0xFF, reason: "it cannot read its own log" })
    }

    async fn next_entry(
        &mut self,
        port: &mut impl Port,
        onward: HistoryStep,
        previous: Option<&HistoryRecord>,
    ) -> Result<History, Failure> {
        let (mut step, mut outcome) = (onward, Err(Error::Unexpected.into()));
        for _ in 0..TRIES {
            outcome = self.entry(port, step).await;
            step = match &outcome {
                // The board never heard the request to move on.
                Ok(History::Record { record, .. })
                    if step == HistoryStep::Again && Some(record) == previous =>
                {
                    outcome = Err(Error::Unexpected.into());
                    onward
                }
                Ok(History::Unreadable) => HistoryStep::Again,
                Ok(_) | Err(Failure::Line) => break,
                Err(failure) => {
                    let has_answered = failure.is_damage();
                    if !has_answered {
                        // A late record comes before this answer, and cannot pass for a later one.
                        self.ask(port, Request::Clock, Retry::Persistent).await?;
                    }
                    // Until the board has heard "first", its place is that of an earlier reader.
                    let is_placed = has_answered || step != HistoryStep::First;
                    if is_placed { HistoryStep::Again } else { HistoryStep::First }
                }
            };
        }
        outcome
    }

    async fn entry(&mut self, port: &mut impl Port, step: HistoryStep) -> Result<History, Failure> {
        let frame = self.ask(port, Request::History(step), Retry::Never).await?;
        match Reply::parse(&frame)?.1 {
            Reply::History(entry) => Ok(entry),
            _ => Err(Error::Unexpected.into()),
        }
    }
}
