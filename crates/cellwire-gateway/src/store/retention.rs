//! Keeps the history within its days and its size, in slices that hold nothing else up.
//!
//! "Oldest" means recorded first. Nothing here goes by the clock, or by the order of the rows'
//! times, so a clock that is or was wrong cannot make new rows look old.

use super::{Database, Tier, schema};
use crate::config::Retention;
use crate::time::{self, Millis};
use rusqlite::{OptionalExtension, Result, params};
use std::collections::{BTreeSet, VecDeque};
use std::time::{Duration, Instant};

const MAX_EVENTS: i64 = 50_000;
/// Events are deleted in lots, since each deletion is an event too.
const EVENTS_SLACK: i64 = 1000;
/// The rows of one transaction. They fill about a megabyte, which bounds the write-ahead log.
const SLICE_ROWS: i64 = 10_000;
/// A question waits about this long for a slice.
const SLICE_TIME: Duration = Duration::from_millis(100);
/// Planning may read the whole database, so it is not tried with each batch on a failing disk.
const RETRY_PAUSE: Duration = Duration::from_secs(60);
/// The share of its limit that the history is cut to, so that this is seldom needed.
const SHRINK_TO: f64 = 0.9;
const MAX_NAMED_PACKS: usize = 5;

/// One pack's rows of one tier.
#[derive(Clone, Copy)]
struct Series {
    key: i64,
    tier: Tier,
}

#[derive(Clone, Copy, Default)]
struct Size {
    rows: i64,
    bytes: i64,
}

enum Task {
    /// Finds the hours of a series beyond the newest so many.
    Expire(Series, usize),
    /// Goes on adding up a series from a time.
    Measure(Series, Millis, Size),
    /// Shares the room out among what was measured.
    Share,
    /// Finds the hours that hold so many of the oldest rows.
    Cut(Series, i64),
    /// Deletes up to so many rows from these hours, the last hour first.
    Delete(Series, Vec<Millis>, i64),
    /// Deletes so many of the oldest events.
    DeleteEvents(i64),
}

/// What has been deleted and not yet logged.
#[derive(Clone, Default)]
struct Account {
    rows: [u64; Tier::ALL.len()],
    events: u64,
    packs: BTreeSet<String>,
    times: Option<(Millis, Millis)>,
}

pub(super) struct Pruner {
    retention: Retention,
    /// The packs that may have rows beyond their days.
    due: BTreeSet<String>,
    tasks: VecDeque<Task>,
    /// Why the present tasks delete.
    reason: String,
    /// Whether that is the size.
    is_shrinking: bool,
    sizes: Vec<(Series, Size)>,
    account: Account,
    paused_until: Option<Instant>,
}

pub(super) fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

pub(super) fn megabytes(bytes: u64) -> u64 {
    bytes.div_ceil(1_000_000)
}

impl Pruner {
    pub fn new(retention: Retention) -> Self {
        Self {
            retention,
            due: BTreeSet::new(),
            tasks: VecDeque::new(),
            reason: String::new(),
            is_shrinking: false,
            sizes: Vec::new(),
            account: Account::default(),
            paused_until: None,
        }
    }

    pub fn max_bytes(&self) -> u64 {
        self.retention.max_bytes
    }

    pub fn mark_due(&mut self, id: &str) {
        self.due.insert(id.into());
    }

    pub fn has_work(&self) -> bool {
        !self.tasks.is_empty()
    }

    pub fn is_shrinking(&self) -> bool {
        self.is_shrinking
    }

    pub fn has_deleted(&self) -> bool {
        self.account.times.is_some()
    }

    /// Looks for the next reason to delete. Expired rows go before any that are merely oldest.
    pub fn plan(&mut self, database: &Database) -> Result<()> {
        if self.paused_until.is_some_and(|until| Instant::now() < until) {
            return Ok(());
        }
        let Retention { reading_days, minute_days, max_bytes } = self.retention;
        let sql = "SELECT coalesce((SELECT max(number) FROM events) - (SELECT min(number) FROM events) + 1, 0)";
        let events: i64 = database.connection.query_row(sql, [], |row| row.get(0))?;
        self.is_shrinking = false;
        if !self.due.is_empty() {
            self.reason =
                format!("reading_days is {reading_days} and minute_days is {minute_days}");
            for id in std::mem::take(&mut self.due) {
                let Some(key) = database.key(&id)? else { continue };
                for (tier, days) in [(Tier::Readings, reading_days), (Tier::Minutes, minute_days)] {
                    // The newest hour has only begun.
                    let hours = 24 * days as usize + 1;
                    self.tasks.push_back(Task::Expire(Series { key, tier }, hours));
                }
            }
        } else if events > MAX_EVENTS + EVENTS_SLACK && database.event_size()?.rows > MAX_EVENTS {
            self.reason = format!("the newest {MAX_EVENTS} are kept");
            self.tasks.push_back(Task::DeleteEvents(database.event_size()?.rows - MAX_EVENTS));
        } else if schema::used_bytes(&database.connection)? > max_bytes {
            self.reason = format!("max_size_mb is {}", megabytes(max_bytes));
            self.is_shrinking = true;
            self.sizes.clear();
            let mut select = database.connection.prepare("SELECT key FROM packs")?;
            for key in select.query_map([], |row| row.get(0))? {
                let key = key?;
                for tier in Tier::ALL {
                    let series = Series { key, tier };
                    self.tasks.push_back(Task::Measure(series, Millis::MIN, Size::default()));
                }
            }
            self.tasks.push_back(Task::Share);
        }
        Ok(())
    }

    /// Does one slice of the work in one transaction. After a failure the rest is planned anew.
    pub fn work(&mut self, database: &Database) -> Result<()> {
        let account = self.account.clone();
        let deadline = Instant::now() + SLICE_TIME;
        let outcome = database.transaction(|| {
            let mut rows_left = SLICE_ROWS;
            while rows_left > 0
                && Instant::now() < deadline
                && let Some(task) = self.tasks.pop_front()
            {
                rows_left -= self.run(database, task, rows_left)?;
            }
            Ok(())
        });
        if outcome.is_err() {
            self.account = account;
            self.tasks.clear();
            self.paused_until = Some(Instant::now() + RETRY_PAUSE);
        }
        outcome
    }

    /// Deletes at most `max_rows`, and returns how many. What is left of the task is queued first.
    fn run(&mut self, database: &Database, task: Task, max_rows: i64) -> Result<i64> {
        match task {
            Task::Expire(series, keep) => {
                let hours = database.hours_newest_first(series)?.into_iter().skip(keep).collect();
                self.tasks.push_front(Task::Delete(series, hours, i64::MAX));
            }
            Task::Measure(series, from, mut size) => {
                let (part, last) = database.measure(series, from)?;
                size.rows += part.rows;
                size.bytes += part.bytes;
                match last.and_then(|last| last.checked_add(1)) {
                    Some(next) => self.tasks.push_front(Task::Measure(series, next, size)),
                    None => self.sizes.push((series, size)),
                }
            }
            Task::Share => self.share(database)?,
            Task::Cut(series, rows) => {
                let hours = database.hours_newest_first(series)?;
                self.tasks.push_front(Task::Delete(series, hours, rows));
            }
            Task::Delete(series, mut hours, rows) => {
                let Some(&hour) = hours.last() else { return Ok(0) };
                let wanted = rows.min(max_rows);
                let deleted = self.delete(database, series, hour, wanted)?;
                if deleted < wanted {
                    hours.pop();
                }
                if deleted < rows {
                    self.tasks.push_front(Task::Delete(series, hours, rows - deleted));
                }
                return Ok(deleted);
            }
            Task::DeleteEvents(rows) => {
                let wanted = rows.min(max_rows);
                self.delete_events(database, wanted)?;
                if wanted < rows {
                    self.tasks.push_front(Task::DeleteEvents(rows - wanted));
                }
                return Ok(wanted);
            }
        }
        Ok(0)
    }

    /// Readings, minutes, hours and events get an equal share of the room, and what one does not
    /// need goes to the others. Within a tier, each pack loses the same part of its rows.
    fn share(&mut self, database: &Database) -> Result<()> {
        let sizes = std::mem::take(&mut self.sizes);
        let bytes_of = |tier: Tier| {
            let of_tier = sizes.iter().filter(|(series, _)| series.tier == tier);
            of_tier.map(|(_, size)| size.bytes as f64).sum::<f64>()
        };
        let events = database.event_size()?;
        let tiers = Tier::ALL.map(|tier| (tier, bytes_of(tier)));
        let mut parts: Vec<f64> = tiers.iter().map(|(_, bytes)| *bytes).collect();
        parts.push(events.bytes as f64);
        let used = schema::used_bytes(&database.connection)? as f64;
        let room = parts.iter().sum::<f64>() * SHRINK_TO * self.retention.max_bytes as f64 / used;
        let limit = fair_limit(parts, room);
        let excess = |rows: i64, bytes: f64| (rows as f64 * (1.0 - limit / bytes)).ceil() as i64;
        for (tier, bytes) in tiers.into_iter().filter(|(_, bytes)| *bytes > limit) {
            for (series, size) in &sizes {
                if series.tier == tier && size.rows > 0 {
                    self.tasks.push_back(Task::Cut(*series, excess(size.rows, bytes)));
                }
            }
        }
        if events.bytes as f64 > limit {
            self.tasks.push_back(Task::DeleteEvents(excess(events.rows, events.bytes as f64)));
        }
        Ok(())
    }

    /// Deletes the first rows of an hour, and returns how many there were.
    fn delete(
        &mut self,
        database: &Database,
        series: Series,
        hour: Millis,
        rows: i64,
    ) -> Result<i64> {
        let Series { key, tier } = series;
        let mut select = database.connection.prepare_cached(
            "SELECT min(time), max(time) FROM (SELECT time FROM history
             WHERE step = ? AND pack = ? AND time BETWEEN ? AND ? ORDER BY time LIMIT ?)",
        )?;
        let end = hour.saturating_add(Tier::Hours.millis() - 1);
        let times = select.query_row(params![tier as i64, key, hour, end, rows], first_and_last)?;
        let Some((first, last)) = times else { return Ok(0) };
        let deleted = database.execute(
            "DELETE FROM history WHERE step = ? AND pack = ? AND time BETWEEN ? AND ?",
            params![tier as i64, key, first, last],
        )?;
        if tier == Tier::Hours {
            database
                .execute("DELETE FROM recorded_hours WHERE pack = ? AND time = ?", [key, hour])?;
        }
        let mut select =
            database.connection.prepare_cached("SELECT id FROM packs WHERE key = ?")?;
        self.account.packs.extend(select.query_row([key], |row| row.get(0)).optional()?);
        for (count, its_tier) in self.account.rows.iter_mut().zip(Tier::ALL) {
            if its_tier == tier {
                *count += deleted as u64;
            }
        }
        self.account.include(first, last);
        Ok(deleted as i64)
    }

    fn delete_events(&mut self, database: &Database, rows: i64) -> Result<()> {
        let oldest = "SELECT number, time FROM events ORDER BY number LIMIT ?";
        let sql = format!("SELECT min(time), max(time) FROM ({oldest})");
        if let Some((first, last)) = database.connection.query_row(&sql, [rows], first_and_last)? {
            let sql = format!("DELETE FROM events WHERE number IN (SELECT number FROM ({oldest}))");
            self.account.events += database.execute(&sql, [rows])? as u64;
            self.account.include(first, last);
        }
        Ok(())
    }

    /// A line for the log on what was deleted since the last one, if anything was.
    pub fn take_account(&mut self) -> Option<String> {
        let account = std::mem::take(&mut self.account);
        let (first, last) = account.times?;
        let mut counts = Vec::new();
        for (count, tier) in account.rows.into_iter().zip(Tier::ALL) {
            if count > 0 {
                counts.push(counted(count, tier.noun()));
            }
        }
        if account.events > 0 {
            counts.push(counted(account.events, "event"));
        }
        let whose = match account.packs.len() {
            0 => String::new(),
            1..=MAX_NAMED_PACKS => format!(" of {}", Vec::from_iter(account.packs).join(", ")),
            count => format!(" of {count} packs"),
        };
        Some(format!(
            "deleted {}{whose} from {} to {}, since {}",
            counts.join(" and "),
            time::text(first),
            time::text(last),
            self.reason
        ))
    }
}

impl Account {
    fn include(&mut self, first: Millis, last: Millis) {
        let (earliest, latest) = self.times.unwrap_or((first, last));
        self.times = Some((earliest.min(first), latest.max(last)));
    }
}

fn first_and_last(row: &rusqlite::Row) -> Result<Option<(Millis, Millis)>> {
    let first: Option<Millis> = row.get(0)?;
    Ok(first.zip(row.get(1)?))
}

/// The size to cut the largest of `parts` to, so that all fit into `room`.
fn fair_limit(mut parts: Vec<f64>, mut room: f64) -> f64 {
    parts.sort_by(f64::total_cmp);
    for (index, part) in parts.iter().enumerate() {
        let share = room / (parts.len() - index) as f64;
        if *part > share {
            return share;
        }
        room -= part;
    }
    f64::INFINITY
}

impl Database {
    /// The hours in which a series has rows, the one that was recorded last first. Hours from
    /// format 1 have no number: they are older than all others, and go by their times.
    fn hours_newest_first(&self, Series { key, tier }: Series) -> Result<Vec<Millis>> {
        let mut next_row = self.connection.prepare_cached(
            "SELECT min(time) FROM history WHERE step = ? AND pack = ? AND time >= ?",
        )?;
        let mut number_of = self
            .connection
            .prepare_cached("SELECT number FROM recorded_hours WHERE pack = ? AND time = ?")?;
        let mut hours: Vec<(Option<i64>, Millis)> = Vec::new();
        let mut from = Some(Millis::MIN);
        while let Some(start) = from
            && let Some(time) = next_row.query_row([tier as i64, key, start], |row| row.get(0))?
        {
            let hour = Tier::Hours.start_of(time);
            hours.push((number_of.query_row([key, hour], |row| row.get(0)).optional()?, hour));
            // In a damaged tree the times may be out of order.
            from = hour.checked_add(Tier::Hours.millis()).filter(|next| *next > start);
        }
        hours.sort_unstable();
        Ok(hours.into_iter().rev().map(|(_, hour)| hour).collect())
    }

    /// The size of one slice of a series, and the time of its last row if it has any.
    fn measure(&self, series: Series, from: Millis) -> Result<(Size, Option<Millis>)> {
        let mut select = self.connection.prepare_cached(
            "SELECT count(*), coalesce(sum(bytes), 0), max(time) FROM (SELECT time, length(data) + 16 AS bytes
             FROM history WHERE step = ? AND pack = ? AND time >= ? ORDER BY time LIMIT ?)",
        )?;
        select.query_row([series.tier as i64, series.key, from, SLICE_ROWS], |row| {
            Ok((Size { rows: row.get(0)?, bytes: row.get(1)? }, row.get(2)?))
        })
    }

    fn event_size(&self) -> Result<Size> {
        let sql = "SELECT count(*), coalesce(sum(length(message) + 60), 0) FROM events";
        self.connection.query_row(sql, [], |row| Ok(Size { rows: row.get(0)?, bytes: row.get(1)? }))
    }
}
