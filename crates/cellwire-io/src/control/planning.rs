//! From what is wanted to a checked plan.

use super::plan::Stored;
use super::wanted::{Commands, read_pairs};
use super::{Change, Plan, verdict};
use crate::catalogue::Depth;
use crate::identity::Identity;
use crate::output::hex;
use crate::polled::Polled;
use crate::settings::{Backup, Findings, Role, Settings, Wish};
use crate::{Error, Pack};
use cellwire_proto::host::{Control, Objection, Past, Session, Write};

impl Pack {
    /// Plans to give each key its value: `charge` and `discharge` (`on`, `off`), `clock` (`now`, or
    /// a time), `cycles`, `remaining_ah`, `full_ah`, or any setting. It changes nothing.
    pub async fn plan(&mut self, pairs: &[(&str, &str)]) -> Result<Plan, Error> {
        let (commands, wishes) = read_pairs(self.protocol(), pairs)?;
        if commands.controls.contains(&Control::Remaining) && !wishes.is_empty() {
            let advice = "remaining_ah depends on the settings: change those first, and then it";
            return Err(Error::Usage(advice.into()));
        }
        let polled = self.writable("write")?;
        let mut plan = Plan::new(polled.target.clone());
        if !wishes.is_empty() {
            let settings = polled.settings().await?;
            polled.plan_settings(&mut plan, settings, &wishes, Findings::default()).await?;
        }
        polled.plan_commands(&mut plan, commands).await?;
        Ok(plan)
    }

    /// Plans to restore `backup`, which must be of the same model. It changes nothing.
    pub async fn plan_restore(&mut self, backup: &Backup) -> Result<Plan, Error> {
        self.plan_restoring(backup, false).await
    }

    /// As [`plan_restore`](Self::plan_restore), but another model is only a warning.
    pub async fn plan_restore_from_any_model(&mut self, backup: &Backup) -> Result<Plan, Error> {
        self.plan_restoring(backup, true).await
    }

    async fn plan_restoring(
        &mut self,
        backup: &Backup,
        allows_other_model: bool,
    ) -> Result<Plan, Error> {
        const WHAT: &str = "write settings";
        if !self.protocol().abilities().writes_settings {
            return Err(self.protocol().lacks(WHAT));
        }
        let polled = self.writable(WHAT)?;
        let (mut plan, settings) = (Plan::new(polled.target.clone()), polled.settings().await?);
        let (wishes, findings) = settings.restoring(backup, allows_other_model)?;
        polled.plan_settings(&mut plan, settings, &wishes, findings).await?;
        Ok(plan)
    }

    /// Reads any register or function, and returns the data of the reply. On Modbus `arguments`
    /// is the count of registers.
    pub async fn read_raw(&mut self, code: u16, arguments: &[u8]) -> Result<Vec<u8>, Error> {
        let polled = self.polled("answer requests")?;
        polled.expected = None;
        let (frame, session) = polled.host.raw_read(code, arguments).map_err(usage)?;
        Ok(polled.fetch(&frame, session).await?.to_vec())
    }

    /// Plans to write `data` to any register or function. Its meaning is not checked.
    pub async fn plan_raw(&mut self, code: u16, data: &[u8]) -> Result<Plan, Error> {
        let polled = self.writable("write")?;
        polled.host.raw_write(code, data).map_err(usage)?;
        // The frame may depend on what the board says of itself, such as its version.
        let board = polled.identify(Depth::State).await?;
        let write = polled.host.raw_write(code, data).map_err(usage)?;
        let mut plan = Plan::new(polled.target.clone());
        plan.board = Some(board.into());
        plan.warnings.push("nothing checks what a raw write means".into());
        if write.session == Session::Saving {
            let settings = polled.settings().await?;
            polled.plan_saving(&mut plan, settings).await?;
        } else if polled.host.is_factory_reset(code, data) {
            polled.plan_reset(&mut plan).await?;
        }
        let old = match &write.read_back {
            Some(read) => unless_refused(polled.fetch(&read.frame, read.session).await)?,
            None => None,
        };
        let change =
            plan.add(Change::new(&format!("{code:#04X}"), old.as_deref().map(hex), hex(data)));
        plan.session = write.session;
        plan.stored.push(Stored { write, old, changes: vec![change] });
        polled.list_stored_frames(&mut plan);
        Ok(plan)
    }
}

impl Polled {
    async fn plan_settings(
        &mut self,
        plan: &mut Plan,
        settings: Settings,
        wishes: &[Wish],
        earlier: Findings,
    ) -> Result<(), Error> {
        plan.board = self.last_reading();
        let (old, (new, findings)) = (&settings.image, settings.after(wishes));
        let mut errors = [earlier.errors, findings.errors].concat();
        plan.warnings = [earlier.warnings, findings.warnings].concat();
        for setting in new.layout().settings() {
            let Some(change) = settings.change(setting, &new) else { continue };
            let writes = match setting.role {
                Role::Shown => Err(Objection::Because("it is never written")),
                _ => (self.host.write_setting(setting, old, &new))
                    .and_then(|write| Ok((write, self.host.write_setting(setting, &new, old)?))),
            };
            match writes {
                Ok((write, undo)) => add_stored(plan, change, write, undo),
                Err(objection) => errors.push(format!("{}: {objection}", setting.name)),
            }
        }
        if !errors.is_empty() {
            return Err(Error::Rejected(errors));
        }
        let is_in_doubt = settings.unsaved.is_some();
        if is_in_doubt && plan.stored.is_empty() {
            let from = Some("perhaps unsaved".into());
            plan.late_save = Some(plan.add(Change::new("settings", from, "saved")));
        }
        if !plan.changes.is_empty() {
            self.plan_saving(plan, settings).await?;
            self.list_stored_frames(plan);
        }
        Ok(())
    }

    async fn plan_saving(&mut self, plan: &mut Plan, mut settings: Settings) -> Result<(), Error> {
        let mut keep = |past: Past<'_>| {
            if let Past::Counter(name, count) = past {
                settings.counters.push((name, count));
            }
        };
        match self.history(&mut keep).await {
            Ok(()) | Err(Error::Refused { .. } | Error::NoReply { .. } | Error::Codec(_)) => {}
            Err(error) => return Err(error),
        }
        if settings.counters.iter().any(|&(_, count)| count > 0) {
            plan.warnings.push("saving clears the board's counters; the backup keeps them".into());
        }
        (plan.session, plan.old_settings) = (Session::Saving, Some(settings.into()));
        Ok(())
    }

    /// A reset is the last resort for a board that hides its settings, so that does not stop it.
    async fn plan_reset(&mut self, plan: &mut Plan) -> Result<(), Error> {
        let fate = match self.settings().await {
            Ok(settings) => {
                plan.old_settings = Some(settings.into());
                "the present ones are backed up first".into()
            }
            Err(error @ (Error::Locked { .. } | Error::Refused { .. })) => {
                format!("the present ones will be lost, since {error}")
            }
            Err(error) => return Err(error),
        };
        plan.warnings.push(format!("this restores the factory settings; {fate}"));
        Ok(())
    }

    fn list_stored_frames(&self, plan: &mut Plan) {
        let writes = plan.stored.iter().map(|stored| &stored.write);
        plan.frames = self.frames(plan.session, writes);
    }

    fn frames<'a>(
        &self,
        session: Session,
        writes: impl Iterator<Item = &'a Write>,
    ) -> Vec<Vec<u8>> {
        let mut frames: Vec<_> = writes.map(|write| write.frame.to_vec()).collect();
        if let Some([begin, end]) = self.host.session_frames(session) {
            frames.insert(0, begin.to_vec());
            frames.push(end.to_vec());
        }
        frames
    }

    async fn plan_commands(&mut self, plan: &mut Plan, commands: Commands) -> Result<(), Error> {
        if commands.controls.is_empty() {
            return Ok(());
        }
        let state = match plan.board.as_deref().map(Identity::of) {
            Some(expected) => self.confirm(&expected, Depth::Everything).await?,
            None => self.identify(Depth::Everything).await?,
        };
        let holds = self.holds.holds.after(&state, &*self.host);
        let changes = self.complete(&commands, &state, &holds)?;
        let mut writes: Vec<Write> = Vec::new();
        for &control in &commands.controls {
            let write = self.command(control, &changes)?;
            let change = plan.add(verdict::change(control, &changes, &state, &*self.host));
            if let Control::Fet(fet) = control
                && commands.changes().fet(fet.other()).is_none()
            {
                let other = Control::Fet(fet.other()).name();
                if holds.get(fet.other()) == Some(true) {
                    plan.warnings.push(format!("{other} is held off, and stays so"));
                } else if changes.fet(fet.other()).is_some()
                    && self.host.is_held(fet.other()).is_none()
                {
                    plan.warnings.push(format!(
                        "{other} was not held off when that last showed, so it is left to the \
                         protections; a hold that another program has set since is released"
                    ));
                }
            }
            match writes.iter().position(|known| *known == write) {
                Some(batch) => plan.batches[batch].push((control, change)),
                None => {
                    plan.frames.extend(self.frames(write.session, [&write].into_iter()));
                    plan.batches.push(vec![(control, change)]);
                    writes.push(write);
                }
            }
        }
        plan.commands = commands;
        plan.board = Some(state.into());
        Ok(())
    }
}

fn add_stored(plan: &mut Plan, change: Change, write: Write, undo: Write) {
    let change = plan.add(change);
    match plan.stored.iter_mut().find(|known| known.write == write) {
        Some(known) => known.changes.push(change),
        None => {
            let old = undo.read_back.map(|read| read.expected);
            plan.stored.push(Stored { write, old, changes: vec![change] });
        }
    }
}

fn usage(objection: Objection) -> Error {
    Error::Usage(objection.to_string())
}

fn unless_refused<T>(outcome: Result<T, Error>) -> Result<Option<T>, Error> {
    match outcome {
        Err(Error::Refused { .. }) => Ok(None),
        outcome => outcome.map(Some),
    }
}
