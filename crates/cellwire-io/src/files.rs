//! Small files that must survive a crash, read and written without holding up any polling.

use crate::{Error, typed};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use tokio::sync::Semaphore;

/// One file at a time, in the order of asking, so that a thousand packs do not start a thread each
/// and an older text never overwrites a newer one.
static WRITING: Semaphore = Semaphore::const_new(1);
/// Reads do not wait behind writes, which a slow disk holds up for seconds.
static READING: Semaphore = Semaphore::const_new(1);

/// The text of a file; `None` if there is none.
pub async fn read(path: &Path) -> Result<Option<String>, Error> {
    in_turn(&READING, path, read_now).await
}

/// Puts `text` at `path` whole or not at all, and makes its folder if need be.
pub async fn replace(path: &Path, text: String) -> Result<(), Error> {
    in_turn(&WRITING, path, move |path| replace_now(path, &text)).await
}

/// Removes a file.
pub async fn remove(path: &Path) -> Result<(), Error> {
    let remove = |path: &Path| std::fs::remove_file(path).map_err(|cause| Error::file(path, cause));
    in_turn(&WRITING, path, remove).await
}

/// As [`read`], for a caller that may block.
pub fn read_now(path: &Path) -> Result<Option<String>, Error> {
    if path.exists() { typed::read_file(path).map(Some) } else { Ok(None) }
}

/// As [`replace`], for a caller that may block.
pub fn replace_now(path: &Path, text: &str) -> Result<(), Error> {
    // The whole error would name a temporary file, which differs with every try.
    write_and_rename(path, text).map_err(|cause| Error::file(path, cause.kind()))
}

fn write_and_rename(path: &Path, text: &str) -> io::Result<()> {
    let folder = path.parent().unwrap_or(path);
    std::fs::create_dir_all(folder)?;
    let mut file =
        tempfile::Builder::new().make_in(folder, |path| std::fs::File::create_new(path))?;
    file.write_all(text.as_bytes())?;
    file.as_file().sync_all()?;
    file.persist(path)?;
    // The command that follows may cut the computer's own supply. Not every system can do this.
    let _ = std::fs::File::open(folder).and_then(|folder| folder.sync_all());
    Ok(())
}

async fn in_turn<T: Send + 'static>(
    turn: &'static Semaphore,
    path: &Path,
    work: impl FnOnce(&Path) -> Result<T, Error> + Send + 'static,
) -> Result<T, Error> {
    let owned = PathBuf::from(path);
    // The task goes on if the caller stops waiting, so that a slow disk gets the file in the end.
    let task = tokio::spawn(async move {
        let _turn = turn.acquire().await;
        tokio::task::spawn_blocking(move || work(&owned)).await
    });
    match task.await {
        Ok(Ok(outcome)) => outcome,
        _ => Err(Error::Interrupted),
    }
}
