//! Opening the database, and writing to it.

use super::{Sample, Summary, schema};
use crate::energy::Energy;
use crate::event::Event;
use crate::time::Millis;
use rusqlite::{Connection, OptionalExtension, Result, params};
use std::fs::File;
use std::path::{Path, PathBuf};

/// How finely a stretch of history is kept. Its number is its step in seconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Tier {
    Readings = 0,
    Minutes = 60,
    Hours = 3600,
}

impl Tier {
    /// The finest first.
    pub const ALL: [Self; 3] = [Self::Readings, Self::Minutes, Self::Hours];

    pub fn millis(self) -> Millis {
        self as i64 * 1000
    }
}

pub(crate) struct Database {
    pub(super) connection: Connection,
    /// Keeps a second gateway out of the folder.
    _lock: Option<File>,
}

impl Database {
    pub fn path_in(folder: &Path) -> PathBuf {
        folder.join("history.db")
    }

    /// Opens or makes the database in `folder`. A file that it cannot use is left as it is.
    pub(super) fn open(folder: &Path, packs: usize) -> Result<Self, String> {
        let path = Self::path_in(folder);
        std::fs::create_dir_all(folder).map_err(|it| it.to_string())?;
        let lock = File::create(folder.join("history.lock")).map_err(|it| it.to_string())?;
        if let Err(std::fs::TryLockError::WouldBlock) = lock.try_lock() {
            return Err("another gateway is using it".into());
        }
        if path.exists() {
            schema::check_is_whole(&schema::open_to_read(&path)?)?;
        }
        let open = || {
            let mut connection = Connection::open(&path)?;
            // Each pack has a few pages that every batch changes.
            let cache_kib = 400 + 24 * packs;
            connection.execute_batch(&format!(
                "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA cache_size = -{cache_kib};
                 PRAGMA wal_autocheckpoint = 256; PRAGMA journal_size_limit = 1048576;"
            ))?;
            schema::migrate(&mut connection).map(|()| connection)
        };
        Ok(Self { connection: open().map_err(|it| it.to_string())?, _lock: Some(lock) })
    }

    pub fn open_to_read(folder: &Path) -> Result<Self, String> {
        Ok(Self { connection: schema::open_to_read(&Self::path_in(folder))?, _lock: None })
    }

    pub(super) fn in_memory() -> Result<Self> {
        let mut connection = Connection::open_in_memory()?;
        schema::migrate(&mut connection).map(|()| Self { connection, _lock: None })
    }

    /// Starts a batch, unless one is open. Nothing reaches the disk before [`commit`](Self::commit).
    fn begin(&self) -> Result<()> {
        if self.connection.is_autocommit() {
            self.connection.execute_batch("BEGIN IMMEDIATE")
        } else {
            Ok(())
        }
    }

    pub(super) fn commit(&self) -> Result<()> {
        if self.connection.is_autocommit() {
            Ok(())
        } else {
            self.connection.execute_batch("COMMIT")
        }
    }

    pub(super) fn roll_back(&self) {
        // A failure may have rolled it back already.
        let _ = self.connection.execute_batch("ROLLBACK");
    }

    pub(super) fn execute(&self, sql: &str, parameters: impl rusqlite::Params) -> Result<usize> {
        self.begin()?;
        self.connection.prepare_cached(sql)?.execute(parameters)
    }

    /// The number that stands for a pack; `None` if nothing of it is kept.
    pub(super) fn key(&self, id: &str) -> Result<Option<i64>> {
        self.connection
            .prepare_cached("SELECT key FROM packs WHERE id = ?")?
            .query_row([id], |row| row.get(0))
            .optional()
    }

    pub(super) fn add_samples(&self, id: &str, samples: Vec<Sample>) -> Result<()> {
        let most =
            |length: fn(&Sample) -> usize| samples.iter().map(length).max().unwrap_or(0) as i64;
        self.execute(
            "INSERT INTO packs (id, most_cells, most_probes) VALUES (?1, ?2, ?3) ON CONFLICT DO UPDATE
             SET most_cells = max(most_cells, ?2), most_probes = max(most_probes, ?3)",
            params![id, most(|it| it.cells.len()), most(|it| it.temperatures.len())],
        )?;
        let (key, mut summaries) = (self.key(id)?, Vec::new());
        for sample in samples {
            let (time, summary) = (sample.time, Summary::of(&sample));
            // After the clock has jumped back, a moment may come twice. The first stands.
            if self.execute(
                "INSERT OR IGNORE INTO history VALUES (0, ?, ?, ?)",
                params![key, time, sample.pack()],
            )? > 0
            {
                summaries.push(summary);
            }
        }
        for tier in [Tier::Minutes, Tier::Hours] {
            let start_of = |it: &Summary| it.first - it.first.rem_euclid(tier.millis());
            for run in summaries.chunk_by(|a, b| start_of(a) == start_of(b)) {
                let start = run.first().map_or(0, start_of);
                let mut select = self.connection.prepare_cached(
                    "SELECT data FROM history WHERE step = ? AND pack = ? AND time = ?",
                )?;
                let kept: Option<Vec<u8>> = select
                    .query_row(params![tier as i64, key, start], |row| row.get(0))
                    .optional()?;
                let mut total =
                    kept.and_then(|bytes| Summary::unpack(start, &bytes)).unwrap_or_default();
                run.iter().for_each(|summary| total.merge(summary));
                self.execute(
                    "INSERT OR REPLACE INTO history VALUES (?, ?, ?, ?)",
                    params![tier as i64, key, start, total.pack(start)],
                )?;
            }
        }
        Ok(())
    }

    pub(super) fn add_event(&self, event: &Event) -> Result<()> {
        let Event { time, pack, kind, severity, message, .. } = event;
        let sql = "INSERT INTO events (time, pack, kind, severity, message) VALUES (?, ?, ?, ?, ?)";
        self.execute(sql, params![time, pack, kind, severity, message]).map(drop)
    }

    pub(super) fn energy(&self, id: &str) -> Result<Energy> {
        let mut select = self
            .connection
            .prepare_cached("SELECT energy_in_wh, energy_out_wh FROM packs WHERE id = ?")?;
        let kept =
            select.query_row([id], |row| Ok(Energy { in_wh: row.get(0)?, out_wh: row.get(1)? }));
        Ok(kept.optional()?.unwrap_or_default())
    }

    pub(super) fn set_energy(&self, id: &str, energy: Energy) -> Result<()> {
        self.execute(
            "INSERT INTO packs (id, energy_in_wh, energy_out_wh) VALUES (?1, ?2, ?3) ON CONFLICT DO UPDATE
             SET energy_in_wh = ?2, energy_out_wh = ?3",
            params![id, energy.in_wh, energy.out_wh],
        )
        .map(drop)
    }

    /// A text that an output keeps across restarts.
    pub fn note(&self, key: &str) -> Result<Option<String>> {
        self.connection
            .query_row("SELECT value FROM notes WHERE key = ?", [key], |row| row.get(0))
            .optional()
    }

    /// It is saved with the next batch.
    pub fn set_note(&self, key: &str, value: &str) -> Result<()> {
        self.execute("INSERT OR REPLACE INTO notes VALUES (?, ?)", [key, value]).map(drop)
    }
}
