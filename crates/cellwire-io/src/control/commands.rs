//! Sends commands, and reads the pack until it shows them.

use super::verdict::{self, Sent};
use super::{Plan, Report, Status};
use crate::Error;
use crate::polled::Polled;
use cellwire_proto::host::{Changes, Control, Retry, Write};
use std::time::Duration;
use tokio::time::{Instant, sleep};

/// Boards act on a command, and refresh what they report, about once a second.
const SETTLING: Duration = Duration::from_millis(2500);
const LOOK_PERIOD: Duration = Duration::from_millis(400);

impl Polled {
    pub(super) fn command(&self, control: Control, changes: &Changes) -> Result<Write, Error> {
        let write = self.host.command(control, changes);
        write.map_err(|objection| Error::Rejected(vec![format!("{}: {objection}", control.name())]))
    }

    pub(super) async fn run_commands(
        &mut self,
        plan: &Plan,
        report: &mut Report,
    ) -> Result<(), Error> {
        for batch in &plan.batches {
            self.run_batch(plan, batch, report).await?;
        }
        Ok(())
    }

    async fn run_batch(
        &mut self,
        plan: &Plan,
        batch: &[(Control, usize)],
        report: &mut Report,
    ) -> Result<(), Error> {
        let Some(&(first, _)) = batch.first() else { return Ok(()) };
        let places: Vec<_> = batch.iter().map(|&(_, place)| place).collect();
        // What the frame leaves as it is must be as it is now, not as it was when planned.
        let before = self.inspect().await?;
        self.interrupter.check()?;
        let changes = plan.commands.changes();
        let write = self.command(first, &changes)?;

        let mut sent = None;
        let entered = self.enter(write.session).await;
        let outcome = match entered {
            Err(error) => Err(error),
            Ok(()) => {
                report.mark(&places, Status::Unknown, None);
                let at = Instant::now();
                match self.send(&write.frame, Retry::Never).await {
                    Err(error @ Error::Refused { .. }) => {
                        report.mark(&places, Status::NotTaken, Some(error.to_string()));
                        Err(error)
                    }
                    answer => {
                        sent = Some(Sent { changes, at, before, is_acknowledged: answer.is_ok() });
                        Ok(())
                    }
                }
            }
        };
        self.leave_after(outcome).await?;
        match sent {
            Some(sent) => self.await_effect(&sent, batch, report).await,
            None => Ok(()),
        }
    }

    async fn await_effect(
        &mut self,
        sent: &Sent,
        batch: &[(Control, usize)],
        report: &mut Report,
    ) -> Result<(), Error> {
        let deadline = Instant::now() + SETTLING;
        loop {
            let state = self.inspect().await?;
            let mut is_confirmed = true;
            for &(control, place) in batch {
                let (status, detail) = verdict::judge(control, sent, &state, &*self.host);
                is_confirmed &= status == Status::Confirmed;
                report.mark(&[place], status, detail);
            }
            if is_confirmed {
                return Ok(());
            } else if Instant::now() > deadline {
                return Err(Error::NotConfirmed);
            }
            sleep(LOOK_PERIOD).await;
        }
    }
}
