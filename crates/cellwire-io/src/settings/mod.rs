//! A board's stored settings, and backups of them. To change any, see [`control`](crate::control).
//!
//! ```
//! use cellwire_io::settings::Backup;
//! use cellwire_io::{Options, Pack};
//!
//! # #[tokio::main(flavor = "current_thread")]
//! # async fn main() -> Result<(), Box<dyn std::error::Error>> {
//! let mut pack = Pack::open(&"sim:jbd".parse()?, &Options::default()).await?;
//! let settings = pack.settings().await?;
//! let edited = settings.to_toml().replace("cell_overvoltage_v = 3.65", "cell_overvoltage_v = 3.6");
//! let differences = settings.compare(&Backup::parse(edited.as_bytes())?)?;
//! assert_eq!(differences[0].change.to_string(), "cell_overvoltage_v: 3.65 → 3.6");
//! # Ok(())
//! # }
//! ```

mod backup;
mod check;
mod compare;
mod file;

pub use backup::{Backup, BackupError};
pub(crate) use check::{Findings, Wish};
pub use compare::Difference;

pub use cellwire_proto::settings::{Role, Setting, SettingValue};

use crate::catalogue::Depth;
use crate::identity::Identity;
use crate::polled::Polled;
use crate::{Error, Link, Pack, Protocol};
use cellwire_proto::Info;
use cellwire_proto::settings::Image;
use std::path::{Path, PathBuf};

/// A board's settings at one moment.
#[derive(Clone, Debug)]
pub struct Settings {
    protocol: &'static Protocol,
    info: Info,
    pub(crate) image: Image,
    /// The settings that a run which broke off was writing, if one did.
    pub(crate) unsaved: Option<Vec<String>>,
    /// The board's counters, kept in a backup because saving settings clears them.
    pub(crate) counters: Vec<(&'static str, u16)>,
}

impl Pack {
    /// Reads the board's settings. It may enter factory mode, and leaves it without saving.
    pub async fn settings(&mut self) -> Result<Settings, Error> {
        const WHAT: &str = "read settings";
        if self.protocol().abilities().layouts.is_empty() {
            return Err(self.protocol().lacks(WHAT));
        }
        self.polled(WHAT)?.settings().await
    }
}

impl Polled {
    pub(crate) async fn settings(&mut self) -> Result<Settings, Error> {
        let reading = self.identify(Depth::State).await?;
        let identity = Identity::of(&reading);
        let info = reading.info;
        let mark = std::fs::read_to_string(unsaved_mark(&self.backup_dir, &info)).ok();
        let unsaved = mark.map(|names| names.lines().map(Into::into).collect());
        let image = self.read_image(unsaved.is_some()).await?;
        // A backup of two boards is worse than none.
        if !matches!(self.target.link, Link::Replay(_)) {
            self.confirm(&identity, Depth::State).await?;
        }
        let settings =
            Settings { protocol: self.target.protocol, info, image, unsaved, counters: Vec::new() };
        // The cell count alone may come from the poll.
        if settings.iter().filter(|(.., value)| value.is_some()).count() < 2 {
            return Err(Error::Refused { code: 0, reason: "it gives none of its settings" });
        }
        Ok(settings)
    }
}

impl Settings {
    /// Each setting with its heading and its value, which is `None` if the board refused it.
    pub fn iter(
        &self,
    ) -> impl Iterator<Item = (&'static str, &'static Setting, Option<SettingValue>)> {
        self.image.layout().groups().flat_map(move |(heading, settings)| {
            settings.iter().map(move |setting| (heading, setting, setting.get(&self.image)))
        })
    }

    /// The value of the setting with this name.
    pub fn get(&self, name: &str) -> Option<SettingValue> {
        self.image.layout().setting(name)?.get(&self.image)
    }

    /// The ranges and rules that these settings break.
    pub fn warnings(&self) -> Vec<String> {
        let Findings { errors, warnings } = self.check(&self.image);
        [errors, warnings].concat()
    }

    /// Fails if `image`, read later, has other values.
    pub(crate) fn check_unchanged(&self, image: &Image) -> Result<(), Error> {
        let is_count =
            |setting: &Setting| matches!(setting.name, "cycle_count" | "learned_capacity_ah");
        let settings = image.layout().settings().filter(|setting| !is_count(setting));
        let changes = settings
            .filter_map(|setting| self.change(setting, image))
            .filter(|it| it.from.is_some());
        let reasons: Vec<_> =
            changes.map(|change| format!("the board has changed meanwhile: {change}")).collect();
        if reasons.is_empty() { Ok(()) } else { Err(Error::Rejected(reasons)) }
    }

    /// Some boards name themselves only among their settings.
    fn model(&self) -> Option<String> {
        let stored =
            || self.get("model").map(|model| model.to_string()).filter(|it| !it.is_empty());
        self.info.model.as_deref().map(Into::into).or_else(stored)
    }

    /// The file that exists while this board may hold values that were written but not saved.
    pub(crate) fn unsaved_mark(&self, folder: &Path) -> PathBuf {
        unsaved_mark(folder, &self.info)
    }

    /// What tells this board from all others of its model; `None` if nothing does.
    fn board_id(&self) -> Option<String> {
        let marks = ["unique_id", "barcode", "serial_number"].into_iter().filter_map(|name| {
            let text = self.get(name)?.to_string();
            let is_blank = text.chars().all(|it| "0F ".contains(it)) || text == "65535";
            (!is_blank).then_some(text)
        });
        let marks: Vec<_> = marks.collect();
        let made = self.info.manufactured.as_deref().unwrap_or_default();
        (!marks.is_empty()).then(|| format!("{}/{made}", marks.join("/")))
    }
}

/// Named by what a plain poll shows, since it is needed before the settings are read.
fn unsaved_mark(folder: &Path, info: &Info) -> PathBuf {
    let made = info.manufactured.as_deref().unwrap_or("undated");
    folder.join(format!("{}-{}.unsaved", file::safe_name(info), made))
}
