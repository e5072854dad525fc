//! Reads a backup, as people really save it.

use super::Wish;
use crate::typed::{self, suggestion};
use crate::{Error, Protocol};
use std::path::Path;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

/// The version of the file format.
pub(super) const FORMAT: u32 = 1;
const TOP_KEYS: [&str; 5] = ["format", "protocol", "saved", "board", "settings"];
const BOARD_KEYS: [&str; 3] = ["model", "firmware", "id"];

/// The content of a settings file.
#[derive(Clone, Debug)]
pub struct Backup {
    pub(super) protocol: &'static Protocol,
    pub(super) model: Option<String>,
    pub(super) board_id: Option<String>,
    pub(super) wishes: Vec<Wish>,
}

/// Why a file is no backup, with the line where there is one.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct BackupError(String);

impl Backup {
    /// Reads a file.
    pub fn load(path: &Path) -> Result<Self, Error> {
        Self::parse(typed::read_file(path)?.as_bytes()).map_err(|cause| Error::file(path, cause))
    }

    /// Reads TOML in UTF-8 or UTF-16, with any line ends.
    pub fn parse(bytes: &[u8]) -> Result<Self, BackupError> {
        let text = Source(typed::decode(bytes));
        let top = DeTable::parse(&text.0).map_err(|error| text.syntax_error(&error))?.into_inner();
        text.check_format(&top)?;
        let protocol =
            top.get("protocol").ok_or(BackupError("the line `protocol = …` is missing".into()))?;
        let protocol =
            Protocol::named(&text.plain(protocol)?).map_err(|it| text.error(protocol, it))?;
        let settings = protocol.abilities().layouts.iter().flat_map(|layout| layout.settings());
        let names: Vec<_> = settings.map(|setting| setting.name).collect();
        let table = |name| top.get(name).and_then(|value| value.get_ref().as_table());
        text.check_keys(&top, &TOP_KEYS, &names)?;
        table("board").map(|board| text.check_keys(board, &BOARD_KEYS, &names)).transpose()?;
        let settings = table("settings").filter(|settings| !settings.is_empty());
        let settings =
            settings.ok_or(BackupError("there is no setting under `[settings]`".into()))?;
        text.check_keys(settings, &names, &[])?;

        let mut wishes = Vec::new();
        for (key, value) in settings {
            let (name, line) = (key.get_ref().to_string(), Some(text.line_at(key.span().start)));
            wishes.push(Wish { name, value: text.plain(value)?, line });
        }
        wishes.sort_by_key(|wish| wish.line);
        let board =
            |key| table("board").and_then(|it| it.get(key)).map(|it| text.plain(it)).transpose();
        Ok(Self { protocol, model: board("model")?, board_id: board("id")?, wishes })
    }

    /// The protocol of the board that it was taken from.
    pub fn protocol(&self) -> &'static Protocol {
        self.protocol
    }
}

struct Source(String);

impl Source {
    fn line_at(&self, offset: usize) -> usize {
        typed::line_at(&self.0, offset)
    }

    fn error<T>(&self, at: &Spanned<T>, cause: impl std::fmt::Display) -> BackupError {
        BackupError(format!("line {}: {cause}", self.line_at(at.span().start)))
    }

    fn syntax_error(&self, error: &toml::de::Error) -> BackupError {
        let line = self.line_at(error.span().unwrap_or_default().start);
        let text = self.0.lines().nth(line - 1).unwrap_or_default();
        let code: String =
            text.split('#').next().unwrap_or_default().trim().chars().take(80).collect();
        let value = code.split_once('=').map_or("", |(_, value)| value.trim());
        let is_number = value.trim_start_matches('-').starts_with(|it: char| it.is_ascii_digit());
        let cause = match error.message() {
            "duplicate key" => "this key is given twice",
            _ if is_number && value.contains(',') => "write a decimal point, not a comma",
            _ if is_number || value.starts_with(['−', '–']) => {
                "give a plain number, such as -3.65, without its unit"
            }
            _ if ["on", "off", "True", "False"].contains(&value) => "write true or false",
            _ if value.contains(['“', '”', '„']) => "write straight quotes",
            message => message,
        };
        BackupError(format!("line {line}: `{code}`: {cause}"))
    }

    fn check_format(&self, top: &DeTable<'_>) -> Result<(), BackupError> {
        let missing = "this is no settings backup: the line `format = 1` is missing";
        let format = top.get("format").ok_or(BackupError(missing.into()))?;
        match self.plain(format)?.parse::<u32>() {
            Ok(FORMAT) => Ok(()),
            Ok(newer @ 2..) => {
                Err(self.error(format, format_args!("format {newer} needs a newer Cellwire")))
            }
            _ => Err(self.error(format, format_args!("the format must be {FORMAT}"))),
        }
    }

    fn check_keys(
        &self,
        table: &DeTable<'_>,
        known: &[&str],
        settings: &[&str],
    ) -> Result<(), BackupError> {
        let unknown = table.keys().filter(|key| !known.contains(&key.get_ref().as_ref()));
        let Some(key) = unknown.min_by_key(|key| key.span().start) else { return Ok(()) };
        let name = key.get_ref().as_ref();
        Err(match settings.contains(&name) {
            true => self.error(key, format_args!("{name} belongs under `[settings]`")),
            false => {
                let advice = suggestion(name, known.iter().copied());
                self.error(key, format_args!("there is no key {name:?}{advice}"))
            }
        })
    }

    /// A value as it would be typed on the command line.
    fn plain(&self, value: &Spanned<DeValue<'_>>) -> Result<String, BackupError> {
        match value.get_ref() {
            DeValue::String(text) => Some(text.to_string()),
            DeValue::Integer(it) => {
                i64::from_str_radix(it.as_str(), it.radix()).ok().map(|it| it.to_string())
            }
            DeValue::Float(number) => Some(number.as_str().into()),
            DeValue::Boolean(is_on) => Some(is_on.to_string()),
            DeValue::Datetime(date) => Some(date.to_string()),
            _ => None,
        }
        .ok_or_else(|| self.error(value, "give one number, one text, true or false"))
    }
}
