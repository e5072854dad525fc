//! The gateway's hold on its database: opening it again after a trouble, salvaging it when it is
//! damaged, and making its file smaller.

use super::database::BUSY_TIMEOUT;
use super::folder::{self, FileId, Folder};
use super::retention::megabytes;
use super::{Database, Trouble, salvage, schema};
use crate::event::{Event, Kind, Severity};
use crate::site::Site;
use std::path::Path;
use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

/// A failed check or salvage may have read the whole file. The pause after it is this many times
/// as long as it took, so that retries take a small part of the disk's time.
const PAUSE_FACTOR: u32 = 20;
/// A disk that merely stalled must not cause a pause of hours.
const MAX_PAUSE: Duration = Duration::from_secs(300);

pub(super) struct Disk {
    site: Arc<Site>,
    /// While there is no `hold`, this is what can be read of the history, or else an empty one.
    database: Database,
    hold: Option<Hold>,
    /// The file that was found whole, and need not be read through at each attempt.
    checked: Option<FileId>,
    /// Why the last attempt to open failed, and when the next may be made.
    refusal: Option<(Trouble, Instant)>,
    compaction: Option<JoinHandle<Result<(), Trouble>>>,
    has_reported_no_room: bool,
}

/// What the gateway has while its database is open to write.
struct Hold {
    folder: Folder,
    files: [Option<FileId>; 2],
}

fn files_of(database: &Path) -> [Option<FileId>; 2] {
    [folder::file_id(database), folder::file_id(&folder::wal_of(database))]
}

impl Hold {
    fn is_intact(&self) -> bool {
        files_of(&self.folder.database()) == self.files
    }
}

impl Disk {
    pub fn new(site: Arc<Site>) -> rusqlite::Result<Self> {
        let mut database = Database::in_memory()?;
        database.site = Some(site.clone());
        Ok(Self {
            site,
            database,
            hold: None,
            checked: None,
            refusal: None,
            compaction: None,
            has_reported_no_room: false,
        })
    }

    pub fn database(&self) -> &Database {
        &self.database
    }

    /// A gateway without a data folder writes to memory.
    pub fn is_writable(&self) -> bool {
        self.hold.is_some() || self.site.config.data.is_none()
    }

    fn use_database(&mut self, database: Database) {
        self.database.connection = database.connection;
    }

    /// Lets questions read the file although it cannot be written. Returns whether they can.
    pub fn open_to_read(&mut self) -> bool {
        let Some(path) = &self.site.config.data else { return true };
        let Ok(database) = Database::open_to_read_within(path, BUSY_TIMEOUT) else { return false };
        self.use_database(database);
        true
    }

    /// Opens the database to write. A file that is not a history is left as it is.
    pub fn open(&mut self) -> Result<(), Trouble> {
        let Some(path) = self.site.config.data.clone() else { return Ok(()) };
        if let Some((trouble, next_attempt)) = &self.refusal
            && Instant::now() < *next_attempt
        {
            return Err(trouble.clone());
        }
        // Closing a file drops all of a process's locks on it, so the reader goes first.
        self.use_database(Database::in_memory()?);
        let start = Instant::now();
        let opened = self.open_folder(&path);
        self.refusal = None;
        if let Err(trouble) = &opened {
            let is_costly = self.checked.is_none() && *trouble != Trouble::Locked;
            let pause = if is_costly { start.elapsed() * PAUSE_FACTOR } else { Duration::ZERO };
            self.refusal = Some((trouble.clone(), Instant::now() + pause.min(MAX_PAUSE)));
            self.open_to_read();
        }
        opened
    }

    fn open_folder(&mut self, path: &Path) -> Result<(), Trouble> {
        let folder = Folder::lock(path)?;
        let file = folder.database();
        if file.exists() {
            match self.check(&file) {
                Err(Trouble::Damaged(_)) => {
                    self.checked = None;
                    let account = salvage::salvage_in(&folder)?;
                    self.site.report(Event::now(None, Kind::Salvaged, Severity::Warning, account));
                }
                other => other?,
            }
        }
        self.checked = folder::file_id(&file);
        self.open_checked(folder)
    }

    fn check(&self, file: &Path) -> Result<(), Trouble> {
        let connection = schema::open_to_read(file, BUSY_TIMEOUT)?;
        if self.checked != folder::file_id(file) {
            schema::check_is_whole(&connection)?;
        }
        Ok(())
    }

    fn open_checked(&mut self, folder: Folder) -> Result<(), Trouble> {
        let file = folder.database();
        self.use_database(Database::open(&file, self.site.packs.len())?);
        self.checked = folder::file_id(&file);
        self.hold = Some(Hold { files: files_of(&file), folder });
        Ok(())
    }

    /// SQLite would go on writing to a file that has been deleted, and report nothing.
    pub fn check_files_are_there(&self) -> Result<(), Trouble> {
        if self.hold.as_ref().is_none_or(Hold::is_intact) {
            return Ok(());
        }
        // This completes a file that was moved, and leaves no log for another file to take as its own.
        let _ = self.database.connection.execute_batch("PRAGMA wal_checkpoint(TRUNCATE)");
        Err(Trouble::Removed)
    }

    /// Closes the database if only opening it again can end `trouble`.
    pub fn give_up_after(&mut self, trouble: &Trouble) {
        if self.hold.is_none() || matches!(trouble, Trouble::Full | Trouble::Locked) {
            return;
        }
        if let Ok(empty) = Database::in_memory() {
            self.use_database(empty);
            self.hold = None;
        }
        if matches!(trouble, Trouble::Damaged(_) | Trouble::Removed) {
            self.checked = None;
        }
        self.open_to_read();
    }

    /// Starts to copy the rows into a file without free pages. Nothing may be written until that
    /// is finished. Returns false if the disk has no room for the copy.
    pub fn start_compaction(&mut self, used_bytes: u64) -> bool {
        let Some(Hold { folder, .. }) = &self.hold else { return true };
        if !folder.has_room_for(used_bytes) {
            if !self.has_reported_no_room {
                self.has_reported_no_room = true;
                let size = megabytes(used_bytes);
                self.report_no_compaction(&format!(
                    "that takes {size} MB of free room for a moment"
                ));
            }
            return false;
        }
        let file = folder.database();
        let draft = folder.draft();
        match thread::Builder::new().spawn(move || write_compacted(&file, &draft)) {
            Ok(thread) => self.compaction = Some(thread),
            Err(error) => self.report_no_compaction(&error.to_string()),
        }
        true
    }

    pub fn is_compacting(&self) -> bool {
        self.compaction.is_some()
    }

    pub fn is_compaction_finished(&self) -> bool {
        self.compaction.as_ref().is_some_and(JoinHandle::is_finished)
    }

    /// Waits for the copy, and puts it in the place of the database.
    pub fn finish_compaction(&mut self) {
        let Some(thread) = self.compaction.take() else { return };
        let written = thread.join().unwrap_or(Err(Trouble::Other("the copy failed".into())));
        if let Err(trouble) = written.and_then(|()| self.install_compacted()) {
            if let Some(hold) = &self.hold {
                hold.folder.discard_draft();
            }
            self.report_no_compaction(&trouble.to_string());
        }
    }

    fn install_compacted(&mut self) -> Result<(), Trouble> {
        let before = schema::file_bytes(&self.database.connection)?;
        let empty = Database::in_memory()?;
        let Hold { folder, .. } =
            self.hold.take_if(|hold| hold.is_intact()).ok_or(Trouble::Removed)?;
        self.use_database(empty);
        folder.replace_with_compacted()?;
        self.open_checked(folder)?;
        let after = schema::file_bytes(&self.database.connection)?;
        let message = format!(
            "the history's file has shrunk from {} MB to {} MB",
            megabytes(before),
            megabytes(after)
        );
        self.site.report(Event::now(None, Kind::Deleted, Severity::Info, message));
        Ok(())
    }

    fn report_no_compaction(&self, cause: &str) {
        let message = format!(
            "the history's file is larger than max_size_mb and cannot be made smaller: {cause}. \
             It does not grow, and saving goes on"
        );
        self.site.report(Event::now(None, Kind::Problem, Severity::Warning, message));
    }
}

fn write_compacted(file: &Path, draft: &Path) -> Result<(), Trouble> {
    let draft = draft.to_str().ok_or(Trouble::Other("its path is not UTF-8".into()))?;
    schema::open_to_read(file, BUSY_TIMEOUT)?.execute("VACUUM INTO ?", [draft])?;
    Ok(())
}
