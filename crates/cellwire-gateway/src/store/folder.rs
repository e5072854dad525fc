//! The history's files in the data folder.
//!
//! The database is replaced in three steps, so that a kill at any moment leaves a whole one: a
//! draft is written, it gets a name that says that it is finished, and it is installed. Whoever
//! locks the folder next does the last step if that is still to do.

use super::Trouble;
use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

pub(super) const DATABASE: &str = "history.db";
const LOCK: &str = "history.lock";
const DRAFT: &str = "history.db.draft";
const SALVAGED: &str = "history.db.salvaged";
const COMPACTED: &str = "history.db.compacted";

/// A file's device and inode, which tell it from a later file of the same name.
pub(super) type FileId = (u64, u64);

pub(super) fn file_id(path: &Path) -> Option<FileId> {
    let metadata = fs::metadata(path).ok()?;
    #[cfg(unix)]
    {
        use std::os::unix::fs::MetadataExt;
        Some((metadata.dev(), metadata.ino()))
    }
    // Windows does not let an open database be replaced.
    #[cfg(not(unix))]
    metadata.is_file().then_some((0, 0))
}

/// SQLite's write-ahead log, which holds the newest rows.
pub(super) fn wal_of(database: &Path) -> PathBuf {
    with_suffix(database, "-wal")
}

fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

/// Succeeds if there is no such file.
fn unless_missing(result: io::Result<()>) -> io::Result<()> {
    match result {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
        other => other,
    }
}

/// A data folder that no other gateway can use as long as this lives.
pub(super) struct Folder {
    path: PathBuf,
    _lock: File,
}

impl Folder {
    pub fn lock(path: &Path) -> Result<Self, Trouble> {
        fs::create_dir_all(path)?;
        let lock = File::create(path.join(LOCK))?;
        if let Err(TryLockError::WouldBlock) = lock.try_lock() {
            return Err(Trouble::InUse);
        }
        let folder = Self { path: path.into(), _lock: lock };
        folder.discard_draft();
        folder.install()?;
        Ok(folder)
    }

    pub fn database(&self) -> PathBuf {
        self.path.join(DATABASE)
    }

    pub fn draft(&self) -> PathBuf {
        self.path.join(DRAFT)
    }

    pub fn discard_draft(&self) {
        let _ = fs::remove_file(self.draft());
        let _ = fs::remove_file(with_suffix(&self.draft(), "-journal"));
    }

    /// True also where the system does not say.
    pub fn has_room_for(&self, bytes: u64) -> bool {
        self.free_bytes().is_none_or(|free| free >= bytes)
    }

    fn free_bytes(&self) -> Option<u64> {
        #[cfg(unix)]
        {
            let disk = rustix::fs::statvfs(&self.path).ok()?;
            // Some file systems report no size at all.
            (disk.f_blocks > 0).then(|| disk.f_bavail.saturating_mul(disk.f_frsize))
        }
        #[cfg(not(unix))]
        None
    }

    /// Puts the draft in the place of a damaged database, and returns where that is kept.
    pub fn replace_damaged(&self) -> io::Result<PathBuf> {
        let kept = self.name_for_damaged();
        self.finish_draft(SALVAGED)?;
        self.install()?;
        Ok(kept)
    }

    /// Puts the draft in the place of a database with the same rows, which must be closed.
    pub fn replace_with_compacted(&self) -> io::Result<()> {
        self.finish_draft(COMPACTED)?;
        self.install()
    }

    fn finish_draft(&self, name: &str) -> io::Result<()> {
        let draft = File::options().write(true).open(self.draft())?;
        let old = fs::metadata(self.database())?;
        // Root may salvage for a service that runs as another user. FAT has no owners.
        #[cfg(unix)]
        {
            use std::os::unix::fs::{MetadataExt, fchown};
            let _ = fchown(&draft, Some(old.uid()), Some(old.gid()));
        }
        let _ = draft.set_permissions(old.permissions());
        draft.sync_all()?;
        drop(draft);
        fs::rename(self.draft(), self.path.join(name))?;
        self.sync();
        Ok(())
    }

    /// Each step can be done again after a kill.
    fn install(&self) -> io::Result<()> {
        let database = self.database();
        let salvaged = self.path.join(SALVAGED);
        let compacted = self.path.join(COMPACTED);
        let finished = if salvaged.exists() {
            // The log goes first, so that a second attempt chooses the same name.
            let kept = self.name_for_damaged();
            unless_missing(fs::rename(wal_of(&database), wal_of(&kept)))?;
            unless_missing(fs::rename(&database, kept))?;
            salvaged
        } else if compacted.exists() {
            unless_missing(fs::remove_file(wal_of(&database)))?;
            compacted
        } else {
            return Ok(());
        };
        unless_missing(fs::remove_file(with_suffix(&database, "-shm")))?;
        self.sync();
        fs::rename(finished, database)?;
        self.sync();
        Ok(())
    }

    fn name_for_damaged(&self) -> PathBuf {
        let mut number = 1;
        loop {
            let path = self.path.join(format!("history.damaged-{number}.db"));
            if !path.exists() {
                return path;
            }
            number += 1;
        }
    }

    /// Makes the folder's names outlast a loss of power, where the system can.
    fn sync(&self) {
        if let Ok(folder) = File::open(&self.path) {
            let _ = folder.sync_all();
        }
    }
}
