//! The tables, and what may be done with a file that is found in their place.

use rusqlite::{Connection, OpenFlags};
use std::path::Path;

/// "CWIR"
const APPLICATION_ID: i32 = 0x4357_4952;

/// Entry n takes a database from version n to n + 1. Released entries never change.
const MIGRATIONS: [&str; 1] = ["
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
"];

fn pragma(connection: &Connection, name: &str) -> rusqlite::Result<i64> {
    connection.pragma_query_value(None, name, |row| row.get(0))
}

/// Opens a database that is ours and no newer than this program, in a way that cannot change it.
pub(super) fn open_to_read(path: &Path) -> Result<Connection, String> {
    let open = |name: &Path, flags| {
        let connection =
            Connection::open_with_flags(name, OpenFlags::SQLITE_OPEN_READ_ONLY | flags)?;
        let marks = [
            pragma(&connection, "application_id")?,
            pragma(&connection, "user_version")?,
            pragma(&connection, "schema_version")?,
        ];
        Ok::<_, rusqlite::Error>((connection, marks))
    };
    // On a read-only disk SQLite cannot make the files that it shares a database through.
    let escaped =
        path.to_string_lossy().replace('%', "%25").replace('?', "%3f").replace('#', "%23");
    let opened = open(path, OpenFlags::empty()).or_else(|error| {
        open(format!("file:{escaped}?immutable=1").as_ref(), OpenFlags::SQLITE_OPEN_URI)
            .or(Err(error))
    });
    match opened.map_err(|error| format!("it is damaged or unreadable ({error})"))? {
        (connection, [0, 0, 0]) => Ok(connection),
        (_, [application, ..]) if application != i64::from(APPLICATION_ID) => {
            Err("it is not Cellwire's".into())
        }
        (_, [_, version, _]) if !(0..=MIGRATIONS.len() as i64).contains(&version) => {
            Err(format!("it is from a newer Cellwire (schema {version})"))
        }
        (connection, _) => Ok(connection),
    }
}

pub(super) fn check_is_whole(connection: &Connection) -> Result<(), String> {
    match connection.query_row("PRAGMA quick_check(1)", [], |row| row.get::<_, String>(0)) {
        Ok(verdict) if verdict == "ok" => Ok(()),
        Ok(fault) => Err(format!("it is damaged ({})", fault.lines().last().unwrap_or_default())),
        Err(error) => Err(format!("it is damaged ({error})")),
    }
}

pub(super) fn migrate(connection: &mut Connection) -> rusqlite::Result<()> {
    let version = pragma(connection, "user_version")?;
    for (reached, migration) in (1..).zip(MIGRATIONS).filter(|(reached, _)| *reached > version) {
        let transaction = connection.transaction()?;
        transaction.execute_batch(migration)?;
        transaction.pragma_update(None, "application_id", APPLICATION_ID)?;
        transaction.pragma_update(None, "user_version", reached)?;
        transaction.commit()?;
    }
    Ok(())
}

/// The bytes that hold data. SQLite uses freed pages again before it grows the file.
pub(super) fn used_bytes(connection: &Connection) -> rusqlite::Result<u64> {
    let pages = pragma(connection, "page_count")? - pragma(connection, "freelist_count")?;
    Ok((pages * pragma(connection, "page_size")?).unsigned_abs())
}
