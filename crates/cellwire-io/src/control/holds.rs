//! Which FETs a command holds off, on a board that sets both at once and does not say which.

use crate::catalogue::AnySerialHost;
use crate::identity::Identity;
use crate::{Error, files};
use cellwire_proto::host::Fet;
use cellwire_proto::{AlarmKind, Reading};
use std::path::PathBuf;
use std::time::Duration;
use tokio::time::timeout;
use toml::de::DeTable;

/// The version of the file.
const FORMAT: u32 = 1;
/// A slow SD card syncs in about a second. A command does not wait for one that is slower.
const DISK_TIMEOUT: Duration = Duration::from_secs(2);
const FETS: [(Fet, &str); 2] = [(Fet::Charge, "charge"), (Fet::Discharge, "discharge")];

/// The holds of one board. `None` is not known.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Holds {
    /// What the board says of itself.
    board: String,
    /// True once the board has shown a hold. Not every board has the bit for that.
    shows_holds: bool,
    charge: Option<bool>,
    discharge: Option<bool>,
}

impl Holds {
    pub fn get(&self, fet: Fet) -> Option<bool> {
        if fet == Fet::Charge { self.charge } else { self.discharge }
    }

    pub fn set(&mut self, fet: Fet, is_held: Option<bool>) {
        if fet == Fet::Charge {
            self.charge = is_held;
        } else {
            self.discharge = is_held;
        }
    }

    /// What is known once `host` has polled `reading`. What the board shows goes before memory.
    pub fn after(&self, reading: &Reading, host: &dyn AnySerialHost) -> Self {
        let board = board_key(&Identity::of(reading));
        let mut holds =
            if board == self.board { self.clone() } else { Self { board, ..Self::default() } };
        let alarms = reading.alarms.as_deref().unwrap_or_default();
        let is_any_held = alarms.iter().any(|alarm| alarm.kind == AlarmKind::FetHeldOff);
        if is_any_held && holds.charge == Some(false) && holds.discharge == Some(false) {
            // Somebody else has sent a command.
            holds.charge = None;
            holds.discharge = None;
        }
        holds.shows_holds |= is_any_held;
        for (fet, _) in FETS {
            if let Some(is_held) = host.is_held(fet) {
                holds.set(fet, Some(is_held));
            } else if holds.shows_holds && !is_any_held {
                holds.set(fet, Some(false));
            }
        }
        holds
    }

    fn to_toml(&self) -> String {
        let mut text =
            String::from("# The FETs that a command holds off, as far as Cellwire knows.\n");
        text += &format!("format = {FORMAT}\nboard = \"{}\"\n", self.board);
        text += &format!("shows_holds = {}\n", self.shows_holds);
        for (fet, name) in FETS {
            if let Some(is_held) = self.get(fet) {
                text += &format!("{name}_held = {is_held}\n");
            }
        }
        text
    }

    fn parse(text: &str) -> Option<Self> {
        let table = DeTable::parse(text).ok()?.into_inner();
        let value = |key: &str| table.get(key).map(|value| value.get_ref());
        if value("format")?.as_integer()?.as_str() != FORMAT.to_string() {
            return None;
        }
        Some(Self {
            board: value("board")?.as_str()?.into(),
            shows_holds: value("shows_holds")?.as_bool()?,
            charge: value("charge_held").and_then(|value| value.as_bool()),
            discharge: value("discharge_held").and_then(|value| value.as_bool()),
        })
    }
}

/// The board's model, serial number and date, in characters that need no quoting.
fn board_key(identity: &Identity) -> String {
    let mut key = String::new();
    for part in [&identity.model, &identity.serial, &identity.manufactured] {
        for character in part.as_deref().unwrap_or_default().chars() {
            key.push(if character.is_ascii_alphanumeric() { character } else { '-' });
        }
        key.push('/');
    }
    key
}

/// The holds as they are remembered, and the file that keeps them for the next run.
#[derive(Default)]
pub(crate) struct HoldMemory {
    pub holds: Holds,
    file: Option<PathBuf>,
}

impl HoldMemory {
    /// A file that is missing or cannot be read says nothing, and then the owner is asked.
    pub async fn load(file: PathBuf) -> Self {
        let text = files::read(&file).await.ok().flatten();
        let holds = text.as_deref().and_then(Holds::parse).unwrap_or_default();
        Self { holds, file: Some(file) }
    }

    /// They are remembered for this run even if the file cannot be written.
    pub async fn keep(&mut self, holds: Holds) -> Result<(), Error> {
        if holds == self.holds {
            return Ok(());
        }
        self.holds = holds;
        match &self.file {
            Some(file) => timeout(DISK_TIMEOUT, files::replace(file, self.holds.to_toml()))
                .await
                .unwrap_or_else(|_| Err(Error::file(file, "the disk does not answer"))),
            None => Ok(()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_format_is_read_and_written() {
        let text = "# The FETs that a command holds off, as far as Cellwire knows.\nformat = 1\n\
                    board = \"SP04S034//2022-03-28/\"\nshows_holds = true\ncharge_held = true\n";
        let holds = Holds::parse(text).unwrap();
        assert_eq!((holds.charge, holds.discharge), (Some(true), None));
        assert_eq!(holds.to_toml(), text);
        assert_eq!(Holds::parse(&text.replace("format = 1", "format = 2")), None);
    }
}
