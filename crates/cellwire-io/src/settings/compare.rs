//! What a backup would change on a board.

use super::{Backup, Findings, Role, Setting, Settings, Wish};
use crate::Error;
use crate::control::Change;
use crate::output::printable;

/// A setting whose value in a backup is not the board's.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Difference {
    /// From the board's value to the backup's.
    pub change: Change,
    /// Why a restore would not write it, if so.
    pub passed_over: Option<&'static str>,
}

impl Settings {
    /// The settings in which `backup` differs. It fails if the backup is of another protocol.
    pub fn compare(&self, backup: &Backup) -> Result<Vec<Difference>, Error> {
        Ok(self.differences(backup)?.into_iter().map(|(_, difference)| difference).collect())
    }

    /// Why restoring `backup` would be refused.
    pub fn objections(&self, backup: &Backup) -> Result<Vec<String>, Error> {
        let (wishes, mut findings) = self.restoring(backup, false)?;
        findings.errors.extend(self.after(&wishes).1.errors);
        Ok(findings.errors)
    }

    /// What to write to restore `backup`, and what stands in the way or is passed over.
    pub(crate) fn restoring(
        &self,
        backup: &Backup,
        allows_other_model: bool,
    ) -> Result<(Vec<Wish>, Findings), Error> {
        let (mut wishes, mut findings) = (Vec::new(), Findings::default());
        if backup.model.is_none() && self.model().is_none() {
            findings.warnings.push("neither the board nor the backup names its model".into());
        } else if backup.model != self.model() {
            let [theirs, ours] = [backup.model.as_deref(), self.model().as_deref()]
                .map(|model| model.map_or("a board of unknown model".into(), printable));
            let mismatch = format!("the backup is from a different model: {theirs}, not {ours}");
            if allows_other_model { &mut findings.warnings } else { &mut findings.errors }
                .push(mismatch);
        }
        for (wish, Difference { change, passed_over }) in self.differences(backup)? {
            let role = self.image.layout().setting(&wish.name).map(|setting| setting.role);
            match passed_over {
                Some(reason) if role == Some(Role::Wiring) => {
                    let held = change.from.unwrap_or_default();
                    findings
                        .errors
                        .push(wish.objection(format_args!("the board has {held}; {reason}")));
                }
                Some(reason) => findings.warnings.push(format!("passing over {change}: {reason}")),
                None => wishes.push(wish.clone()),
            }
        }
        Ok((wishes, findings))
    }

    fn differences<'a>(&self, backup: &'a Backup) -> Result<Vec<(&'a Wish, Difference)>, Error> {
        if backup.protocol != self.protocol {
            let mismatch = format!(
                "the backup is of a {} board, not of a {} one",
                backup.protocol, self.protocol
            );
            return Err(Error::Rejected(vec![mismatch]));
        }
        let difference = |wish: &'a Wish| {
            let setting = self.image.layout().setting(&wish.name);
            let Some((setting, held)) = setting.and_then(|it| Some((it, it.get(&self.image)?)))
            else {
                let change = Change::new(&wish.name, None, &wish.value);
                return Some((
                    wish,
                    Difference { change, passed_over: Some("the board does not give it") },
                ));
            };
            let mut new = self.image.clone();
            let change = match setting.set(&mut new, &wish.value) {
                Ok(()) => self.change(setting, &new)?,
                Err(_) => Change::new(&wish.name, Some(held.to_string()), &wish.value),
            };
            Some((wish, Difference { change, passed_over: self.reason_to_keep(setting, backup) }))
        };
        Ok(backup.wishes.iter().filter_map(difference).collect())
    }

    fn reason_to_keep(&self, setting: &Setting, backup: &Backup) -> Option<&'static str> {
        let is_same_board = backup.board_id.is_some()
            && backup.board_id == self.board_id()
            && backup.model == self.model();
        match setting.role {
            Role::Ordinary => None,
            Role::Calibration if is_same_board => None,
            Role::Calibration => Some(
                "it is a calibration, and nothing shows that the backup is of this very board; set it by name if it is",
            ),
            Role::Wiring => {
                Some("a backup of another pack does not fit; after rewiring, set it by name")
            }
            Role::Own => Some("it is the board's own, and is only set by name"),
            _ => Some("it is never written"),
        }
    }
}
