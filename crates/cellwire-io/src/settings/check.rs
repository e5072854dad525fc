//! Checks new settings as a whole.

use super::{Setting, Settings};
use crate::control::Change;
use crate::output::printable;
use cellwire_proto::host::Objection;
use cellwire_proto::settings::Image;
use std::fmt;

/// A value that someone wants a setting to have.
#[derive(Clone, Debug)]
pub(crate) struct Wish {
    pub name: String,
    pub value: String,
    /// Where it stands in a file.
    pub line: Option<usize>,
}

impl Wish {
    pub fn objection(&self, cause: impl fmt::Display) -> String {
        let line = self.line.map(|line| format!("line {line}: ")).unwrap_or_default();
        format!("{line}{} = {}: {cause}", self.name, printable(&self.value))
    }
}

#[derive(Default)]
pub(crate) struct Findings {
    pub errors: Vec<String>,
    pub warnings: Vec<String>,
}

impl Settings {
    /// These settings with `wishes` fulfilled, and what is wrong with the result.
    pub(crate) fn after(&self, wishes: &[Wish]) -> (Image, Findings) {
        let (mut image, mut errors) = (self.image.clone(), Vec::new());
        for wish in wishes {
            let setting = image.layout().setting(&wish.name);
            let setting = setting.ok_or(Objection::Because("this kind of board does not have it"));
            let outcome = setting.and_then(|setting| {
                let mut changed = image.clone();
                setting.set(&mut changed, &wish.value)?;
                match range_broken_by(setting, &changed) {
                    Some(objection) if self.change(setting, &changed).is_some() => Err(objection),
                    _ => Ok(changed),
                }
            });
            match outcome {
                Ok(changed) => image = changed,
                Err(objection) => errors.push(wish.objection(objection)),
            }
        }
        // With a value missing, the rules would blame its neighbours.
        let findings = match errors.is_empty() {
            true => self.check(&image),
            false => Findings { errors, ..Findings::default() },
        };
        (image, findings)
    }

    /// How `setting` differs in `new`, if it does.
    pub(crate) fn change(&self, setting: &Setting, new: &Image) -> Option<Change> {
        let (from, to) = (setting.get(&self.image), setting.get(new)?);
        let is_changed = from.as_ref() != Some(&to);
        is_changed.then(|| Change::new(setting.name, from.map(|it| it.to_string()), to))
    }

    /// A rule that only unchanged values break is a warning.
    pub(super) fn check(&self, new: &Image) -> Findings {
        let (layout, mut findings, mut unchecked) = (new.layout(), Findings::default(), Vec::new());
        let mut note = |settings: Vec<&Setting>, demand: &dyn fmt::Display| {
            let value = |it: &&Setting| Some(format!("{} = {}", it.name, it.get(new)?));
            let values = settings.iter().filter_map(value).collect::<Vec<_>>().join(", ");
            let is_unsaved =
                |it: &&Setting| self.unsaved.iter().flatten().any(|name| name == it.name);
            match settings.iter().any(|setting| self.change(setting, new).is_some()) {
                true => findings.errors.push(format!("{values}: {demand}")),
                false if settings.iter().any(is_unsaved) => findings
                    .errors
                    .push(format!("a run that broke off has left {values}: {demand}")),
                false => {
                    findings.warnings.push(format!("the board already has {values}: {demand}"))
                }
            }
        };
        for setting in layout.settings() {
            range_broken_by(setting, new).into_iter().for_each(|it| note(vec![setting], &it));
        }
        for rule in layout.rules() {
            let settings: Vec<_> =
                rule.names.iter().filter_map(|name| layout.setting(name)).collect();
            match rule.is_kept(new) {
                Some(false) => note(settings, &rule.demand),
                None if settings.iter().any(|setting| self.change(setting, new).is_some()) => {
                    unchecked.push(rule);
                }
                _ => {}
            }
        }
        if self.unsaved.is_some() {
            let doubt =
                "an earlier run broke off; what the board has kept of it may not be saved yet";
            findings.warnings.push(doubt.into());
        }
        findings.warnings.extend(unchecked.iter().map(|rule| {
            format!(
                "cannot check that {}: the board does not give all of {}",
                rule.demand,
                rule.names.join(", ")
            )
        }));
        findings
    }
}

fn range_broken_by(setting: &Setting, image: &Image) -> Option<Objection> {
    let ((lowest, highest), value) = (setting.range()?, setting.get(image)?.number()?);
    let is_within = (lowest.scaled(3)..=highest.scaled(3)).contains(&value.scaled(3));
    (!is_within).then_some(Objection::Range(lowest, highest))
}
