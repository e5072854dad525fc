//! Making a sound database of what can be read in a damaged one.

mod copy;
mod losses;

pub(crate) use losses::Losses;

use super::database::COMMAND_BUSY_TIMEOUT;
use super::folder::Folder;
use super::pages::PageFile;
use super::retention::megabytes;
use super::{Database, Summary, Tier, Trouble, schema};
use rusqlite::Connection;
use std::path::Path;

/// Why a history was not salvaged. It is as it was.
#[derive(Debug)]
pub struct SalvageError {
    /// In plain words.
    pub cause: String,
    /// What the owner can do.
    pub next_step: &'static str,
}

/// Replaces the history in the folder `data` with a sound copy if it is damaged, and keeps the old
/// file. Returns an account of that for its owner.
pub fn salvage(data: &Path) -> Result<String, SalvageError> {
    let path = Database::path_in(data);
    if !path.exists() {
        return Err(SalvageError {
            cause: format!("{}: there is no history there", path.display()),
            next_step: "name the gateway's folder with --data, or its configuration with --config",
        });
    }
    let outcome = Folder::lock(data).and_then(|folder| match check_every_row(&path) {
        Ok(()) => Ok(format!("{} is sound, and is left as it is", path.display())),
        Err(Trouble::Damaged(_)) => salvage_in(&folder),
        Err(trouble) => Err(trouble),
    });
    outcome.map_err(|trouble| match trouble {
        Trouble::InUse => SalvageError {
            cause: format!("cannot salvage {}: a gateway is using it", path.display()),
            next_step: "stop the gateway first. It also salvages by itself, whenever it meets damage",
        },
        _ => SalvageError {
            cause: format!("cannot salvage {}: {trouble}", path.display()),
            next_step: trouble.next_step(),
        },
    })
}

/// Damage inside a row's bytes is no fault to SQLite.
fn check_every_row(path: &Path) -> Result<(), Trouble> {
    let connection = schema::open_to_read(path, COMMAND_BUSY_TIMEOUT)?;
    schema::check_is_whole(&connection)?;
    if schema::version(&connection)? == 0 {
        return Ok(());
    }
    let mut select = connection.prepare("SELECT time, data FROM history WHERE step = ?")?;
    for tier in Tier::ALL {
        let mut rows = select.query([tier as i64])?;
        while let Some(row) = rows.next()? {
            let bytes = row.get_ref(1)?.as_blob().unwrap_or_default();
            if Summary::of_row(tier, row.get(0)?, bytes).is_none() {
                return Err(Trouble::Damaged("a row cannot be read".into()));
            }
        }
    }
    Ok(())
}

/// Salvages the folder's database, which this process must not have open.
pub(super) fn salvage_in(folder: &Folder) -> Result<String, Trouble> {
    let draft = write_draft(folder);
    if draft.is_err() {
        folder.discard_draft();
    }
    let (saved, losses) = draft?;
    let kept = folder.replace_damaged()?;
    Ok(format!(
        "salvaged {saved} from the damaged history: {losses}. The old file is kept as {}",
        kept.display()
    ))
}

fn write_draft(folder: &Folder) -> Result<(String, Losses), Trouble> {
    let source = PageFile::open(&folder.database())?;
    let pages = u64::from(source.pages).saturating_sub(source.unused_pages().len() as u64);
    let bytes = source.bytes_of(pages);
    if !folder.has_room_for(bytes) {
        return Err(Trouble::NoRoomToSalvage(megabytes(bytes)));
    }
    let (draft, losses) = copy_into(Connection::open(folder.draft())?, &source)?;
    Ok((losses::contents_of(&draft)?, losses))
}

fn copy_into(connection: Connection, source: &PageFile) -> Result<(Database, Losses), Trouble> {
    // A copy that is not finished is thrown away, so it needs no journal.
    connection.execute_batch("PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF")?;
    let target = Database::migrated(connection)?;
    let losses = copy::copy_rows(source, &target)?;
    Ok((target, losses))
}

impl Database {
    /// What can be read of the damaged history in `folder`, in a temporary file. The folder is not
    /// changed, and a gateway may be using it.
    pub fn salvaged_copy(folder: &Path) -> Result<(Self, Losses), Trouble> {
        let path = Self::path_in(folder);
        // While a reader is in a transaction, no gateway moves newer pages into the file.
        let reader = schema::open_to_read(&path, COMMAND_BUSY_TIMEOUT);
        if let Ok(reader) = &reader {
            let _ = reader.execute_batch("BEGIN; PRAGMA user_version");
        }
        copy_into(Connection::open("")?, &PageFile::open(&path)?)
    }
}
