//! Writes to the board's memory: back up, write, read back, save, and read back again.

use super::plan::Stored;
use super::{Plan, Report, Status};
use crate::Error;
use crate::catalogue::Depth;
use crate::output::hex;
use crate::polled::Polled;
use cellwire_proto::host::{Retry, Session};
use std::fs::File;
use std::io::Write;
use std::path::Path;

impl Polled {
    pub(super) async fn store(&mut self, plan: &Plan, report: &mut Report) -> Result<(), Error> {
        if plan.stored.is_empty() && plan.late_save.is_none() {
            return Ok(());
        }
        self.interrupter.check()?;
        if let Some(expected) = self.expected.clone() {
            self.confirm(&expected, Depth::State).await?;
        }
        let settings = plan.old_settings.as_ref();
        report.backup = settings.map(|settings| settings.save_in(&self.backup_dir)).transpose()?;
        let mark = plan.edited_settings().map(|settings| settings.unsaved_mark(&self.backup_dir));
        let was_marked = mark.as_ref().is_some_and(|mark| mark.exists());

        let written = self.write_in_session(plan, mark.as_deref(), report).await;
        let is_saved = written.is_ok();
        let outcome = self.leave_after(written).await;
        let is_sent = |stored: &Stored| report.status(&stored.changes) != Some(Status::NotSent);
        let looked = match outcome {
            Err(Error::LeftInSession(_)) => Ok(()),
            _ if plan.session != Session::Saving || !plan.stored.iter().any(is_sent) => Ok(()),
            _ => self.look_again(plan, is_saved, report).await,
        };
        let is_in_doubt = |status| matches!(status, Status::Unsaved | Status::Unknown);
        if is_saved || !was_marked && !report.outcomes.iter().any(|it| is_in_doubt(it.status)) {
            // A mark that stays only costs the next run one more save.
            let _ = mark.map(std::fs::remove_file);
        }
        outcome.and(looked)
    }

    async fn write_in_session(
        &mut self,
        plan: &Plan,
        mark: Option<&Path>,
        report: &mut Report,
    ) -> Result<(), Error> {
        self.enter(plan.session).await?;
        if let Some(settings) = plan.edited_settings() {
            // The board may have been changed, or swapped, while the plan was being looked at.
            settings.check_unchanged(&self.read_image_in_session().await?)?;
        }
        if let Some(mark) = mark {
            let names: String =
                plan.changes.iter().map(|change| format!("{}\n", change.name)).collect();
            let file = File::options().create(true).append(true).open(mark);
            file.and_then(|mut it| it.write_all(names.as_bytes()))
                .map_err(|it| Error::file(mark, it))?;
        }
        for stored in &plan.stored {
            self.interrupter.check()?;
            self.write_one(stored, report).await?;
        }
        if plan.session == Session::Saving {
            self.interrupter.check()?;
            report.mark(plan.late_save.as_slice(), Status::Unknown, None);
            self.save().await?;
            report.mark(plan.late_save.as_slice(), Status::Confirmed, None);
        }
        for stored in &plan.stored {
            let status = match (&stored.write.read_back, plan.session) {
                (None, _) => Status::Acknowledged,
                (Some(_), Session::Saving) => Status::Unknown,
                (Some(_), _) => Status::Confirmed,
            };
            let detail =
                (status == Status::Unknown).then(|| "written and saved, but not read since".into());
            report.mark(&stored.changes, status, detail);
        }
        Ok(())
    }

    /// Sends a write once. If its answer is lost, only reading tells what happened.
    async fn write_one(&mut self, stored: &Stored, report: &mut Report) -> Result<(), Error> {
        let Stored { write, changes, .. } = stored;
        self.confirm_after_gap().await?;
        report.mark(changes, Status::Unknown, None);
        let answer = self.send(&write.frame, Retry::Never).await;
        match (answer, &write.read_back) {
            (Err(error @ Error::Refused { .. }), _) => {
                report.mark(changes, Status::NotTaken, Some(error.to_string()));
                return Err(error);
            }
            (answer, None) => drop(answer?),
            (_, Some(read)) => {
                let held = self.send(&read.frame, Retry::Persistent).await?;
                if !is_alike(&held, &read.expected) {
                    report.mark(changes, Status::NotTaken, Some(describe(&held, stored)));
                    return Err(Error::NotConfirmed);
                }
            }
        }
        report.mark(changes, Status::Unsaved, None);
        Ok(())
    }

    /// Reads what the board holds after the session, which may differ from what it showed in it.
    async fn look_again(
        &mut self,
        plan: &Plan,
        is_saved: bool,
        report: &mut Report,
    ) -> Result<(), Error> {
        let reads = || plan.stored.iter().filter_map(|it| Some((it, it.write.read_back.as_ref()?)));
        let look = async {
            self.enter(reads().map(|(_, read)| read.session).max().unwrap_or(Session::None))
                .await?;
            let mut outcome = Ok(());
            for (stored, read) in reads() {
                if !matches!(
                    report.status(&stored.changes),
                    Some(Status::Unsaved | Status::Unknown)
                ) {
                    continue;
                }
                let held = self.send(&read.frame, Retry::Persistent).await?;
                let (status, detail) = match is_alike(&held, &read.expected) {
                    true => (if is_saved { Status::Confirmed } else { Status::Unsaved }, None),
                    false => {
                        outcome = Err(Error::NotConfirmed);
                        (Status::NotTaken, Some(describe(&held, stored)))
                    }
                };
                report.mark(&stored.changes, status, detail);
            }
            outcome
        };
        let outcome = look.await;
        self.leave_after(outcome).await
    }
}

/// A board may pad a text, which starts with its length.
fn is_alike(held: &[u8], expected: &[u8]) -> bool {
    let is_text =
        held.len() > 2 && expected.first().is_some_and(|&it| usize::from(it) + 1 == expected.len());
    held == expected || is_text && held.starts_with(expected)
}

fn describe(held: &[u8], stored: &Stored) -> String {
    match &stored.old {
        Some(old) if is_alike(held, old) => "the board has the old value".into(),
        _ => format!("the board has the bytes {}", hex(held)),
    }
}
