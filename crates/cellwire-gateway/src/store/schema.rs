//! The tables, and what may be done with a file that is found in their place.

use super::{Trouble, folder};
use rusqlite::config::DbConfig;
use rusqlite::{Connection, OpenFlags, TransactionBehavior};
use std::collections::BTreeSet;
use std::path::Path;
use std::time::Duration;

/// "CWIR"
const APPLICATION_ID: i32 = 0x4357_4952;

/// Entry n takes a database from version n to n + 1. Released entries never change.
const MIGRATIONS: [&str; 2] = [FORMAT_1, FORMAT_2];

const FORMAT_1: &str = "
    CREATE TABLE packs (
        key INTEGER PRIMARY KEY,
        id TEXT NOT NULL UNIQUE,
        energy_in_wh REAL NOT NULL DEFAULT 0,
        energy_out_wh REAL NOT NULL DEFAULT 0,
        most_cells INTEGER NOT NULL DEFAULT 0,
        most_probes INTEGER NOT NULL DEFAULT 0
    );
    -- A step of 0 is one reading; others are roll-ups of so many seconds. Times are Unix milliseconds.
    CREATE TABLE history (
        step INTEGER NOT NULL,
        pack INTEGER NOT NULL,
        time INTEGER NOT NULL,
        data BLOB NOT NULL,
        PRIMARY KEY (step, pack, time)
    ) WITHOUT ROWID;
    CREATE TABLE events (
        number INTEGER PRIMARY KEY,
        time INTEGER NOT NULL,
        pack TEXT,
        kind TEXT NOT NULL,
        severity TEXT NOT NULL,
        message TEXT NOT NULL
    );
    CREATE INDEX events_by_pack ON events (pack, number);
    CREATE TABLE notes (key TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID;
";

/// Rows of format 1 stay valid, so this takes a moment and a few pages whatever the history's size.
const FORMAT_2: &str = "
    ALTER TABLE events ADD COLUMN alarm TEXT;
    -- The order in which a pack's hours were recorded. With a wrong clock it is not that of their times.
    CREATE TABLE recorded_hours (
        pack INTEGER NOT NULL,
        time INTEGER NOT NULL,
        number INTEGER NOT NULL,
        PRIMARY KEY (pack, time)
    ) WITHOUT ROWID;
";

/// The file layer of SQLite that takes no locks.
const LOCKLESS_VFS: &str = if cfg!(windows) { "win32-none" } else { "unix-none" };

fn pragma(connection: &Connection, name: &str) -> rusqlite::Result<i64> {
    connection.pragma_query_value(None, name, |row| row.get(0))
}

/// The format of the database, which is 0 if it has no tables yet.
pub(super) fn version(connection: &Connection) -> rusqlite::Result<i64> {
    pragma(connection, "user_version")
}

/// Checks the marks in a database's header: it must be ours, and no newer than this program.
pub(super) fn check_marks(application: i64, version: i64) -> Result<(), Trouble> {
    if application != i64::from(APPLICATION_ID) {
        return Err(Trouble::Foreign);
    }
    if !(0..=MIGRATIONS.len() as i64).contains(&version) {
        return Err(Trouble::Newer(version));
    }
    Ok(())
}

/// Opens a database in a way that cannot change it. A lock is waited for up to `busy_timeout`.
pub(super) fn open_to_read(path: &Path, busy_timeout: Duration) -> Result<Connection, Trouble> {
    let connection = match open_shared(path, busy_timeout).map_err(Trouble::from) {
        Ok(connection) => connection,
        // On a disk that is read-only or full, SQLite cannot make the files that it shares through.
        Err(trouble @ (Trouble::Full | Trouble::Other(_))) => {
            match open_unshared(path).map_err(Trouble::from) {
                Ok(connection) => connection,
                Err(damage @ Trouble::Damaged(_)) => return Err(damage),
                Err(_) => return Err(trouble),
            }
        }
        Err(trouble) => return Err(trouble),
    };
    let application = pragma(&connection, "application_id")?;
    let version = version(&connection)?;
    let is_empty = application == 0 && version == 0 && pragma(&connection, "schema_version")? == 0;
    if !is_empty {
        check_marks(application, version)?;
    }
    Ok(connection)
}

fn open_shared(path: &Path, busy_timeout: Duration) -> rusqlite::Result<Connection> {
    let connection = Connection::open_with_flags(path, OpenFlags::SQLITE_OPEN_READ_ONLY)?;
    connection.busy_timeout(busy_timeout)?;
    // SQLite opens the files only when it first reads.
    version(&connection)?;
    Ok(connection)
}

fn open_unshared(path: &Path) -> rusqlite::Result<Connection> {
    let has_wal = folder::wal_of(path).metadata().is_ok_and(|wal| wal.len() > 0);
    let escaped =
        path.to_string_lossy().replace('%', "%25").replace('?', "%3f").replace('#', "%23");
    let flags = OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_URI;
    // `immutable` would ignore the write-ahead log. In exclusive mode SQLite reads the log and
    // keeps its index in memory, but a file that is open to read cannot be locked in that way.
    let how = if has_wal { format!("vfs={LOCKLESS_VFS}") } else { "immutable=1".into() };
    let connection = Connection::open_with_flags(format!("file:{escaped}?{how}"), flags)?;
    connection.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true)?;
    connection.execute_batch("PRAGMA locking_mode = EXCLUSIVE")?;
    version(&connection)?;
    Ok(connection)
}

/// Reads every page.
pub(super) fn check_is_whole(connection: &Connection) -> Result<(), Trouble> {
    let verdict: String =
        connection.query_row("PRAGMA integrity_check(1)", [], |row| row.get(0))?;
    if verdict != "ok" {
        return Err(Trouble::Damaged(verdict.lines().last().unwrap_or_default().into()));
    }
    let version = usize::try_from(version(connection)?).unwrap_or_default();
    if version == 0 {
        return Ok(());
    }
    // SQLite finds no fault in a column with another name, or in a value of another type.
    let model = Connection::open_in_memory()?;
    for migration in MIGRATIONS.iter().take(version) {
        model.execute_batch(migration)?;
    }
    if !columns(&model)?.is_subset(&columns(connection)?) {
        return Err(Trouble::Damaged("a table lacks a column".into()));
    }
    let sql = "SELECT EXISTS (SELECT 1 FROM events WHERE typeof(time) != 'integer')
        OR EXISTS (SELECT 1 FROM packs WHERE typeof(energy_in_wh) != 'real'
            OR typeof(energy_out_wh) != 'real' OR most_cells NOT BETWEEN 0 AND 255
            OR most_probes NOT BETWEEN 0 AND 255)";
    if connection.query_row(sql, [], |row| row.get(0))? {
        return Err(Trouble::Damaged("a value has the wrong type".into()));
    }
    Ok(())
}

/// Each column's table, name, and place in the table's key.
fn columns(connection: &Connection) -> rusqlite::Result<BTreeSet<Vec<u8>>> {
    let mut select = connection.prepare(
        "SELECT CAST(tables.name || ' ' || columns.name || ' ' || columns.pk AS BLOB)
         FROM sqlite_schema AS tables, pragma_table_info(tables.name) AS columns
         WHERE tables.type = 'table'",
    )?;
    select.query_map([], |row| row.get(0))?.collect()
}

/// One transaction does it all, so a kill or a full disk leaves the database in its old format.
pub(super) fn migrate(connection: &mut Connection) -> rusqlite::Result<()> {
    let done = usize::try_from(version(connection)?).unwrap_or_default();
    if done >= MIGRATIONS.len() {
        return Ok(());
    }
    let transaction = connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
    for migration in MIGRATIONS.iter().skip(done) {
        transaction.execute_batch(migration)?;
    }
    transaction.pragma_update(None, "application_id", APPLICATION_ID)?;
    transaction.pragma_update(None, "user_version", MIGRATIONS.len() as i64)?;
    transaction.commit()
}

/// The bytes that hold data. SQLite uses freed pages again before it grows the file.
pub(super) fn used_bytes(connection: &Connection) -> rusqlite::Result<u64> {
    let pages = pragma(connection, "page_count")? - pragma(connection, "freelist_count")?;
    Ok((pages * pragma(connection, "page_size")?).unsigned_abs())
}

pub(super) fn file_bytes(connection: &Connection) -> rusqlite::Result<u64> {
    Ok((pragma(connection, "page_count")? * pragma(connection, "page_size")?).unsigned_abs())
}
