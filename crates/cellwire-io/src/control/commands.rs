//! Sends commands, and reads the pack until it shows them.

use super::holds::Holds;
use super::verdict::{self, Sent};
use super::wanted::Commands;
use super::{Plan, Report, Status};
use crate::Error;
use crate::catalogue::Depth;
use crate::polled::Polled;
use cellwire_proto::Reading;
use cellwire_proto::host::{Changes, Control, Fet, Retry, Session, Write};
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

    /// The commands' values. Where one frame sets both FETs, a FET that is not named gets the hold
    /// that it is known to have.
    pub(super) fn complete(
        &mut self,
        commands: &Commands,
        state: &Reading,
        holds: &Holds,
    ) -> Result<Changes, Error> {
        let mut changes = commands.changes();
        // A command that names both FETs takes nothing from the state, and must always be possible.
        let names_only_both_fets =
            commands.controls.len() == 2 && changes.charge.is_some() && changes.discharge.is_some();
        if !names_only_both_fets {
            self.check_plausible(state)?;
        }
        if self.host.sets_both_fets() && changes.charge.or(changes.discharge).is_some() {
            changes.charge = changes.charge.or(holds.get(Fet::Charge).map(|is_held| !is_held));
            changes.discharge =
                changes.discharge.or(holds.get(Fet::Discharge).map(|is_held| !is_held));
        }
        Ok(changes)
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
        let before = self.inspect_expected().await?;
        self.interrupter.check()?;
        let holds = self.holds.holds.after(&before, &*self.host);
        let changes = self.complete(&plan.commands, &before, &holds)?;
        let write = self.command(first, &changes)?;

        // If the program dies during the write, the FETs that it changes are not known.
        let sets_holds = matches!(first, Control::Fet(_)) && self.host.sets_both_fets();
        let mut holds_after = holds.clone();
        let mut holds_meanwhile = holds.clone();
        if sets_holds {
            for fet in [Fet::Charge, Fet::Discharge] {
                let is_held = changes.fet(fet).map(|is_on| !is_on);
                holds_after.set(fet, is_held);
                holds_meanwhile.set(fet, is_held.filter(|_| is_held == holds.get(fet)));
            }
            self.keep_holds(holds_meanwhile, report).await;
        }

        let mut sent = None;
        let outcome = match self.prepare_write(plan, write.session).await {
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
        if sets_holds {
            match &sent {
                None => self.keep_holds(holds, report).await,
                Some(sent) if sent.is_acknowledged => self.keep_holds(holds_after, report).await,
                Some(_) => {}
            }
        }
        self.leave_after(outcome).await?;
        match sent {
            Some(sent) => self.await_effect(&sent, batch, report).await,
            None => Ok(()),
        }
    }

    /// The last step at which a write can still be called off.
    async fn prepare_write(&mut self, plan: &Plan, session: Session) -> Result<(), Error> {
        self.enter(session).await?;
        self.confirm_after_gap().await?;
        if plan.deadline.is_some_and(|deadline| Instant::now() > deadline) {
            return Err(Error::Rejected(vec!["it waited too long for the pack".into()]));
        }
        Ok(())
    }

    async fn inspect_expected(&mut self) -> Result<Reading, Error> {
        match self.expected.clone() {
            Some(expected) => self.confirm(&expected, Depth::Everything).await,
            None => self.identify(Depth::Everything).await,
        }
    }

    async fn keep_holds(&mut self, holds: Holds, report: &mut Report) {
        if let Err(error) = self.holds.keep(holds).await {
            report.unsaved_holds = Some(error);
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
            let state = self.inspect_expected().await?;
            // The zeros of a board that restarts would confirm any `off`.
            if let Err(error) = self.check_plausible(&state) {
                if Instant::now() > deadline {
                    return Err(error);
                }
                sleep(LOOK_PERIOD).await;
                continue;
            }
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
