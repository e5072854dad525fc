//! Opening the database, and writing to it.

use super::backlog::Row;
use super::{Summary, Trouble, folder, schema};
use crate::energy::Energy;
use crate::event::Event;
use crate::site::{Site, lock};
use crate::time::Millis;
use rusqlite::{Connection, OptionalExtension, Result, params};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

/// How long the gateway waits for another program's lock. Questions wait meanwhile.
pub(super) const BUSY_TIMEOUT: Duration = Duration::from_secs(1);
/// The same for a command, which has nothing else to do.
pub(super) const COMMAND_BUSY_TIMEOUT: Duration = Duration::from_secs(15);

/// How finely a stretch of history is kept. Its number is its step in seconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Tier {
    Readings = 0,
    Minutes = 60,
    Hours = 3600,
}

impl Tier {
    /// The finest first.
    pub const ALL: [Self; 3] = [Self::Readings, Self::Minutes, Self::Hours];

    pub fn of_step(step: i64) -> Option<Self> {
        Self::ALL.into_iter().find(|tier| *tier as i64 == step)
    }

    pub fn millis(self) -> Millis {
        self as i64 * 1000
    }

    /// The time of the row that a reading at `time` belongs to.
    pub fn start_of(self, time: Millis) -> Millis {
        time.saturating_sub(time.rem_euclid(self.millis().max(1)))
    }

    /// What one of its rows is called.
    pub fn noun(self) -> &'static str {
        match self {
            Self::Readings => "reading",
            Self::Minutes => "minute",
            Self::Hours => "hour",
        }
    }
}

/// Totals only rise, so of two the higher is the later.
pub(super) fn highest(known: Option<Energy>, other: Energy) -> Option<Energy> {
    let known = known.unwrap_or_default();
    Some(Energy { in_wh: known.in_wh.max(other.in_wh), out_wh: known.out_wh.max(other.out_wh) })
}

pub(crate) struct Database {
    pub(super) connection: Connection,
    /// The gateway that writes to it, whose unsaved rows belong in every answer.
    pub(super) site: Option<Arc<Site>>,
}

impl Database {
    pub fn path_in(folder: &Path) -> PathBuf {
        folder.join(folder::DATABASE)
    }

    /// Opens or makes the database at `path`, and brings it to the present format.
    pub(super) fn open(path: &Path, packs: usize) -> Result<Self> {
        let connection = Connection::open(path)?;
        connection.busy_timeout(BUSY_TIMEOUT)?;
        // Each pack has a few pages that every batch changes.
        let cache_kib = 400 + 24 * packs;
        connection.execute_batch(&format!(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA cache_size = -{cache_kib};
             PRAGMA wal_autocheckpoint = 256; PRAGMA journal_size_limit = 1048576;"
        ))?;
        Self::migrated(connection)
    }

    /// Opens the history in `folder`, of any format, without changing it.
    pub fn open_to_read(folder: &Path) -> Result<Self, Trouble> {
        Self::open_to_read_within(folder, COMMAND_BUSY_TIMEOUT)
    }

    pub(super) fn open_to_read_within(folder: &Path, timeout: Duration) -> Result<Self, Trouble> {
        let connection = schema::open_to_read(&Self::path_in(folder), timeout)?;
        // A gateway may have made the file, and have had no room for the tables.
        if schema::version(&connection)? == 0 {
            return Ok(Self::in_memory()?);
        }
        Ok(Self { connection, site: None })
    }

    pub(super) fn in_memory() -> Result<Self> {
        Self::migrated(Connection::open_in_memory()?)
    }

    pub(super) fn migrated(mut connection: Connection) -> Result<Self> {
        schema::migrate(&mut connection)?;
        Ok(Self { connection, site: None })
    }

    /// Reads the whole file to find out.
    pub fn is_damaged(&self) -> bool {
        matches!(schema::check_is_whole(&self.connection), Err(Trouble::Damaged(_)))
    }

    /// True if this is an empty database in the place of a file that cannot be read.
    fn is_stand_in(&self) -> bool {
        let data = self.site.as_ref().and_then(|site| site.config.data.as_ref());
        self.connection.path() == Some("") && data.is_some_and(|data| Self::path_in(data).exists())
    }

    /// Makes all of the changes of `work`, or none.
    pub(super) fn transaction<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        self.connection.execute_batch("BEGIN IMMEDIATE")?;
        let result = work().and_then(|value| {
            self.connection.execute_batch("COMMIT")?;
            Ok(value)
        });
        if result.is_err() {
            // The failure may have rolled it back already.
            let _ = self.connection.execute_batch("ROLLBACK");
        }
        result
    }

    pub(super) fn execute(&self, sql: &str, parameters: impl rusqlite::Params) -> Result<usize> {
        self.connection.prepare_cached(sql)?.execute(parameters)
    }

    /// The number that stands for a pack; `None` if nothing of it is saved.
    pub(super) fn key(&self, id: &str) -> Result<Option<i64>> {
        self.connection
            .prepare_cached("SELECT key FROM packs WHERE id = ?")?
            .query_row([id], |row| row.get(0))
            .optional()
    }

    /// Adds readings and rolls them up. `energy` is the pack's totals after them.
    pub(super) fn add_readings(&self, id: &str, rows: &[Row], energy: Energy) -> Result<()> {
        let samples: Vec<_> = rows.iter().filter_map(|row| Some((row, row.sample()?))).collect();
        let cells = samples.iter().map(|(_, sample)| sample.cells.len()).max();
        let probes = samples.iter().map(|(_, sample)| sample.temperatures.len()).max();
        self.execute(
            "INSERT INTO packs (id, most_cells, most_probes) VALUES (?1, ?2, ?3) ON CONFLICT DO UPDATE
             SET most_cells = max(most_cells, ?2), most_probes = max(most_probes, ?3)",
            params![id, cells.unwrap_or(0) as i64, probes.unwrap_or(0) as i64],
        )?;
        let Some(key) = self.key(id)? else { return Ok(()) };
        let mut summaries = Vec::new();
        for (row, sample) in samples {
            // After the clock has jumped back, a moment may come twice. The first stands.
            let sql = "INSERT OR IGNORE INTO history VALUES (0, ?, ?, ?)";
            if self.execute(sql, params![key, row.time, &*row.bytes])? > 0 {
                summaries.push(Summary::of(&sample));
            }
        }
        for tier in [Tier::Minutes, Tier::Hours] {
            for run in summaries.chunk_by(|a, b| tier.start_of(a.first) == tier.start_of(b.first)) {
                let start = run.first().map_or(0, |summary| tier.start_of(summary.first));
                let mut total = self.saved_summary(tier, key, start)?.unwrap_or_default();
                for summary in run {
                    total.merge(summary);
                }
                if tier == Tier::Hours {
                    total.set_energy(energy);
                }
                self.execute(
                    "INSERT OR REPLACE INTO history VALUES (?, ?, ?, ?)",
                    params![tier as i64, key, start, total.pack(start)],
                )?;
            }
        }
        Ok(())
    }

    pub(super) fn saved_summary(
        &self,
        tier: Tier,
        key: i64,
        start: Millis,
    ) -> Result<Option<Summary>> {
        let sql = "SELECT data FROM history WHERE step = ? AND pack = ? AND time = ?";
        let mut select = self.connection.prepare_cached(sql)?;
        let summary = select.query_row(params![tier as i64, key, start], |row| {
            Ok(Summary::unpack(start, row.get_ref(0)?.as_blob().unwrap_or_default()))
        });
        Ok(summary.optional()?.flatten())
    }

    /// Notes that the pack's newest readings are in the hour from `start`, whatever times the
    /// others have.
    pub(super) fn mark_newest_hour(&self, id: &str, start: Millis) -> Result<()> {
        self.execute(
            "INSERT OR REPLACE INTO recorded_hours
             SELECT key, ?2, (SELECT coalesce(max(number), 0) + 1 FROM recorded_hours WHERE pack = key)
             FROM packs WHERE id = ?1",
            params![id, start],
        )?;
        Ok(())
    }

    pub(super) fn add_event(&self, event: &Event) -> Result<()> {
        let Event { time, pack, kind, severity, message, alarm } = event;
        self.execute(
            "INSERT INTO events (time, pack, kind, severity, message, alarm) VALUES (?, ?, ?, ?, ?, ?)",
            params![time, pack, kind, severity, message, alarm],
        )?;
        Ok(())
    }

    /// The totals that are saved.
    pub fn energy(&self, id: &str) -> Result<Energy> {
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
        if let Some(site) = &self.site
            && let Some(unsaved) = lock(&site.store.backlog).notes.get(key)
        {
            return Ok(Some(unsaved.clone()));
        }
        // An output that heard of no note would later write over the real one.
        if self.is_stand_in() {
            return Err(rusqlite::Error::QueryReturnedNoRows);
        }
        self.connection
            .query_row("SELECT value FROM notes WHERE key = ?", [key], |row| row.get(0))
            .optional()
    }

    /// It is saved with the next batch.
    pub fn set_note(&self, key: &str, value: &str) -> Result<()> {
        let Some(site) = &self.site else { return self.save_note(key, value) };
        lock(&site.store.backlog).notes.insert(key.into(), value.into());
        Ok(())
    }

    pub(super) fn save_note(&self, key: &str, value: &str) -> Result<()> {
        self.execute("INSERT OR REPLACE INTO notes VALUES (?, ?)", [key, value]).map(drop)
    }
}
