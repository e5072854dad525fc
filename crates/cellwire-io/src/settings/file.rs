//! Writes settings as TOML that is made to be edited by hand.

use super::backup::FORMAT;
use super::{Role, Setting, SettingValue, Settings};
use crate::Error;
use crate::output::printable;
use cellwire_proto::Info;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

const COMMENT_COLUMN: usize = 44;

impl Settings {
    /// The text of a backup.
    pub fn to_toml(&self) -> String {
        let mut lines = vec![
            "# A battery's settings, saved by Cellwire. Each key ends in its unit.".into(),
            "# Edit values freely; a setting whose line is deleted stays as it is on the board."
                .into(),
            "# `cellwire settings diff LINK FILE` shows what `settings restore` would change."
                .into(),
            format!("format = {FORMAT}"),
            format!("protocol = {}", quoted(self.protocol.name())),
            format!("saved = \"{:.0}\"", jiff::Timestamp::now()),
            "\n[board]".into(),
        ];
        let (id, model) = (self.board_id(), self.model());
        let identity = [
            ("model", model.as_deref()),
            ("firmware", self.info.firmware.as_deref()),
            ("id", id.as_deref()),
        ];
        lines.extend(
            identity.iter().filter_map(|(key, text)| Some(format!("{key} = {}", quoted((*text)?)))),
        );
        lines.push("\n[settings]".into());
        let mut last_heading = "";
        for (heading, setting, value) in self.iter() {
            if std::mem::replace(&mut last_heading, heading) != heading {
                lines.push(format!("\n# {heading}"));
            }
            lines.push(line(setting, value));
        }
        if !self.counters.is_empty() {
            lines.push("\n# The board's counters, which saving settings clears:".into());
            lines.extend(self.counters.iter().map(|(name, count)| format!("#   {name}: {count}")));
        }
        lines.join("\n") + "\n"
    }

    /// Writes a backup to `path`. A file that is already there is kept under the returned name.
    pub fn save(&self, path: &Path) -> Result<Option<PathBuf>, Error> {
        replace(path, &self.to_toml()).map_err(|cause| Error::file(path, cause))
    }

    /// Writes a backup under a new name in `folder`.
    pub(crate) fn save_in(&self, folder: &Path) -> Result<PathBuf, Error> {
        std::fs::create_dir_all(folder).map_err(|cause| Error::file(folder, cause))?;
        let time = jiff::Timestamp::now().strftime("%Y%m%dT%H%M%SZ");
        let path = unused(&folder.join(format!("{}-{time}.toml", safe_name(&self.info))));
        self.save(&path).map(|_| path)
    }
}

/// The model, as far as it is safe in a file's name.
pub(super) fn safe_name(info: &Info) -> String {
    let model = info.model.as_deref().unwrap_or("board");
    let safe = model.chars().take(40).map(|it| if it.is_ascii_alphanumeric() { it } else { '-' });
    safe.collect::<String>().trim_start_matches('-').into()
}

fn line(setting: &Setting, value: Option<SettingValue>) -> String {
    let Setting { name, description, .. } = setting;
    let pair = match value {
        None => return format!("# {name}: the board does not give it"),
        Some(SettingValue::Text(text)) => format!("{name} = {}", quoted(&text)),
        Some(value) => format!("{name} = {value}"),
    };
    let remark = match (setting.role, setting.range()) {
        (Role::Own | Role::Shown, _) => " (never restored)".into(),
        (Role::Calibration, _) => " (restored only onto this board)".into(),
        (Role::Wiring, _) => " (must match the board)".into(),
        (_, Some((lowest, highest))) => format!(" ({lowest} to {highest})"),
        _ => String::new(),
    };
    format!("{pair:COMMENT_COLUMN$} # {description}{remark}")
}

/// A TOML string on one line, in ASCII, so that no editor's encoding can change it.
fn quoted(text: &str) -> String {
    let escape = |character: char| match character {
        '"' | '\\' => format!("\\{character}"),
        ' '..='~' => character.into(),
        _ => format!("\\U{:08X}", u32::from(character)),
    };
    format!("\"{}\"", text.chars().map(escape).collect::<String>())
}

/// `path`, or the first of `name.1.toml`, `name.2.toml`… that does not exist.
fn unused(path: &Path) -> PathBuf {
    let extension = path.extension().map(|it| format!(".{}", printable(&it.to_string_lossy())));
    let numbered = (1..)
        .map(|n: u32| path.with_extension(format!("{n}{}", extension.as_deref().unwrap_or(""))));
    [path.to_owned()].into_iter().chain(numbered).find(|it| !it.exists()).unwrap_or_default()
}

/// Puts `text` at `path` whole or not at all.
fn replace(path: &Path, text: &str) -> io::Result<Option<PathBuf>> {
    let old = std::fs::metadata(path).ok();
    if old.as_ref().is_some_and(|old| !old.is_file()) {
        return std::fs::write(path, text).map(|()| None);
    }
    let path = std::fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
    let folder = path.parent().unwrap_or(&path);
    if !folder.is_dir() {
        return Err(io::Error::new(io::ErrorKind::NotFound, "its folder does not exist"));
    }
    let mut file =
        tempfile::Builder::new().make_in(folder, |path| std::fs::File::create_new(path))?;
    file.write_all(text.as_bytes())?;
    file.as_file().sync_all()?;
    let kept = old.filter(|old| old.len() > 0).map(|_| unused(&path));
    kept.as_ref().map(|kept| std::fs::copy(&path, kept)).transpose()?;
    file.persist(&path)?;
    Ok(kept)
}
