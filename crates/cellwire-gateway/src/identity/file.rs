//! The files that keep each pack's battery across restarts. They stand beside the history and not in
//! it, so that a damaged database cannot make the gateway trust whatever answers.

use super::{Batteries, Replacement};
use crate::config::PackConfig;
use crate::site::Site;
use cellwire_io::identity::Identity;
use cellwire_io::output::printable;
use cellwire_io::{Link, files};
use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};

const FORMAT: u32 = 1;
/// Its name among the gateway's problems.
const PART: &str = "identity";

#[derive(Serialize, Deserialize)]
struct Record {
    format: u32,
    battery: Option<StoredIdentity>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    replacement: Option<StoredIdentity>,
}

#[derive(Serialize, Deserialize)]
struct StoredIdentity {
    protocol: String,
    address: Option<u8>,
    model: Option<String>,
    serial: Option<String>,
    manufactured: Option<String>,
    cells: Option<u8>,
}

impl From<Identity> for StoredIdentity {
    fn from(identity: Identity) -> Self {
        let Identity { protocol, address, model, serial, manufactured, cells } = identity;
        Self { protocol, address, model, serial, manufactured, cells }
    }
}

impl From<StoredIdentity> for Identity {
    fn from(stored: StoredIdentity) -> Self {
        let StoredIdentity { protocol, address, model, serial, manufactured, cells } = stored;
        Self { protocol, address, model, serial, manufactured, cells }
    }
}

impl Record {
    fn text(battery: Option<Identity>, replacement: Option<Identity>) -> String {
        let record = Self {
            format: FORMAT,
            battery: battery.map(Into::into),
            replacement: replacement.map(Into::into),
        };
        serde_json::to_string_pretty(&record).unwrap_or_default() + "\n"
    }

    fn parse(text: &str) -> Result<Self, String> {
        let value: serde_json::Value =
            serde_json::from_str(text).map_err(|cause| format!("it is damaged ({cause})"))?;
        if value["format"].as_u64().is_some_and(|format| format > FORMAT.into()) {
            return Err("it is from a newer Cellwire".into());
        }
        serde_json::from_value(value).map_err(|cause| format!("it is damaged ({cause})"))
    }
}

/// One pack's files.
pub(crate) struct Files {
    identity: PathBuf,
    /// Written by `cellwire accept`, and removed by the gateway.
    acceptance: PathBuf,
    pub holds: PathBuf,
}

impl Files {
    /// `None` for a simulation or a recording, whose battery ends with the process.
    pub fn of(site: &Site, pack: &PackConfig) -> Option<Self> {
        if matches!(pack.link, Link::Sim(..) | Link::Replay(_)) {
            return None;
        }
        Some(Self::in_folder(site.config.data.as_deref()?, &pack.id))
    }

    fn in_folder(data: &Path, id: &str) -> Self {
        // Windows has no file called COM3, whatever its extension.
        let path = |extension| data.join("packs").join(format!("pack-{id}.{extension}"));
        Self { identity: path("json"), acceptance: path("accept"), holds: path("holds") }
    }
}

/// Reads what the last run knew of the pack at `place`.
pub(crate) async fn load(site: &Site, place: usize) {
    let pack = &site.packs[place];
    let Some(files) = Files::of(site, &pack.config) else { return };
    let record = match files::read(&files.identity).await {
        Ok(None) => return,
        Ok(Some(text)) => {
            Record::parse(&text).map_err(|cause| format!("{}: {cause}", files.identity.display()))
        }
        Err(error) => Err(error.to_string()),
    };
    // What waited then may be gone by now.
    let is_unsaved = record.as_ref().is_ok_and(|record| record.replacement.is_some());
    let mut batteries = Batteries { is_unsaved, ..Batteries::default() };
    match record {
        Ok(Record { battery: Some(battery), .. }) => batteries.known = Some(battery.into()),
        Ok(_) => batteries.loss = Some("the record of this pack's battery was lost".into()),
        Err(cause) => {
            batteries.loss =
                Some(format!("the record of this pack's battery cannot be read: {cause}"));
        }
    }
    *pack.batteries() = batteries;
}

/// Writes the pack's file if it lacks a change, or has been deleted. False if that has failed.
pub(crate) async fn save(site: &Site, place: usize) -> bool {
    let pack = &site.packs[place];
    let files = Files::of(site, &pack.config);
    let text = {
        let mut batteries = pack.batteries();
        let is_unsaved = std::mem::take(&mut batteries.is_unsaved);
        let is_deleted = |files: &Files| batteries.known.is_some() && !files.identity.exists();
        if !is_unsaved && !files.as_ref().is_some_and(is_deleted) {
            return true;
        }
        let replacement = batteries.replacement.as_ref().map(|offer| offer.identity.clone());
        Record::text(batteries.known.clone(), replacement)
    };
    let Some(files) = files else { return true };
    let problem = match files::replace(&files.identity, text).await {
        Ok(()) => None,
        Err(cellwire_io::Error::File { cause, .. }) => Some(cause),
        Err(error) => Some(error.to_string()),
    };
    let is_saved = problem.is_none();
    pack.batteries().is_unsaved |= !is_saved;
    let problem = problem.map(|cause| {
        format!(
            "the packs' identities cannot be saved, so after a restart a swapped battery may go \
             unnoticed: {cause}. Check that the data folder has room and can be written"
        )
    });
    site.set_problem(PART, problem);
    is_saved
}

/// Accepts the waiting battery if `cellwire accept` has asked for that one. True if it has.
pub(crate) async fn take_acceptance(site: &Site, place: usize) -> bool {
    let pack = &site.packs[place];
    let Some(files) = Files::of(site, &pack.config) else { return false };
    let Ok(Some(text)) = files::read(&files.acceptance).await else { return false };
    // It counts once, so that it cannot let some later battery in.
    let _ = files::remove(&files.acceptance).await;
    let accepted = Record::parse(&text).ok().and_then(|record| record.battery).map(Identity::from);
    let is_offered = match &pack.batteries().replacement {
        Some(Replacement { identity, .. }) => Some(identity) == accepted.as_ref(),
        None => false,
    };
    is_offered && site.accept_replacement(place, "the command line")
}

/// Tells the gateway with the folder `data` to take the battery that last answered in place of the
/// pack `id`. It gives the old battery and the new one, in words, or the cause of a failure.
pub fn accept_replacement(data: &Path, id: &str) -> Result<(Option<String>, String), String> {
    let is_safe =
        id.chars().all(|character| character.is_ascii_alphanumeric() || "-_".contains(character));
    let files = Files::in_folder(data, id);
    let text = if is_safe { files::read_now(&files.identity) } else { Ok(None) };
    let Some(text) = text.map_err(|error| error.to_string())? else {
        return Err(format!("{} knows no pack called {}", data.display(), printable(id)));
    };
    let record =
        Record::parse(&text).map_err(|cause| format!("{}: {cause}", files.identity.display()))?;
    let Some(replacement) = record.replacement.map(Identity::from) else {
        return Err(format!("no other battery has answered in place of {id}"));
    };
    files::replace_now(&files.acceptance, &Record::text(Some(replacement.clone()), None))
        .map_err(|error| error.to_string())?;
    let known = record.battery.map(|battery| Identity::from(battery).to_string());
    Ok((known, replacement.to_string()))
}
