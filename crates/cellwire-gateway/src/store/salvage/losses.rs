//! Says what a damaged history has lost, as exactly as its sound pages tell.

use crate::store::retention::counted;
use crate::store::{Database, Tier};
use crate::time::{self, Millis};
use cellwire_io::output::printable;
use rusqlite::types::Value::{self, Blob, Integer};
use rusqlite::{OptionalExtension, Result};
use std::fmt;

/// More would not fit a line of the log.
const MAX_LISTED: usize = 5;

#[derive(Debug, Default)]
pub(crate) struct Losses {
    pub(super) pages: u64,
    /// Pages that the header counts beyond the end of the file.
    pub(super) cut_off_pages: u64,
    /// Spoilt rows on pages that can otherwise be read.
    pub rows: u64,
    pub(super) gaps: Vec<Gap>,
    pub(super) events: u64,
    /// The packs whose energy totals are gone.
    pub(super) energy_of: Vec<String>,
}

/// The step, the pack's key and the time of a row of the history.
#[derive(Clone, Copy)]
pub(super) struct Key([i64; 3]);

/// Rows are missing between these two. `None` is an end of the table.
#[derive(Debug)]
pub(super) struct Gap {
    before: Option<Neighbour>,
    after: Option<Neighbour>,
}

#[derive(Debug)]
struct Neighbour {
    /// Such as "readings of house".
    series: String,
    time: Millis,
}

impl Key {
    pub fn of(values: &[Value]) -> Option<Self> {
        match values {
            [Integer(step), Integer(pack), Integer(time), Blob(_)] => {
                Some(Self([*step, *pack, *time]))
            }
            _ => None,
        }
    }
}

impl Gap {
    /// The gap that ends at the row with this key.
    pub fn before(database: &Database, key: Key) -> Result<Self> {
        Ok(Self {
            before: nearest(database, key, "<", "DESC")?,
            after: nearest(database, key, ">=", "ASC")?,
        })
    }

    /// The gap that starts at the row with this key.
    pub fn after(database: &Database, key: Key) -> Result<Self> {
        Ok(Self {
            before: nearest(database, key, "<=", "DESC")?,
            after: nearest(database, key, ">", "ASC")?,
        })
    }
}

fn nearest(database: &Database, key: Key, side: &str, order: &str) -> Result<Option<Neighbour>> {
    let mut select = database.connection.prepare_cached(&format!(
        "SELECT step, coalesce((SELECT id FROM packs WHERE key = pack), ''), time FROM history
         WHERE (step, pack, time) {side} (?, ?, ?)
         ORDER BY step {order}, pack {order}, time {order} LIMIT 1"
    ))?;
    let neighbour = select.query_row(key.0, |row| {
        let noun = Tier::of_step(row.get(0)?).map_or("row", Tier::noun);
        let id: String = row.get(1)?;
        Ok(Neighbour { series: format!("{noun}s of {}", printable(&id)), time: row.get(2)? })
    });
    neighbour.optional()
}

impl fmt::Display for Gap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let (Some(before), Some(after)) = (&self.before, &self.after)
            && before.series == after.series
        {
            let [from, to] = [before.time, after.time].map(time::text);
            return write!(f, "the {} between {from} and {to}", before.series);
        }
        let mut ends = Vec::new();
        for (neighbour, side) in [(&self.before, "after"), (&self.after, "before")] {
            if let Some(Neighbour { series, time }) = neighbour {
                ends.push(format!("any {series} {side} {}", time::text(*time)));
            }
        }
        f.write_str(&ends.join(" and "))
    }
}

impl fmt::Display for Losses {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut unreadable = Vec::new();
        for (count, noun) in [(self.pages + self.cut_off_pages, "page"), (self.rows, "row")] {
            if count > 0 {
                unreadable.push(counted(count, noun));
            }
        }
        if unreadable.is_empty() {
            f.write_str("every page could be read")?;
        } else {
            write!(f, "{} could not be read", unreadable.join(" and "))?;
        }
        let mut missing: Vec<String> = self.gaps.iter().map(Gap::to_string).collect();
        if self.events > 0 {
            missing.push(counted(self.events, "event"));
        }
        for id in &self.energy_of {
            missing.push(format!("the energy totals of {}", printable(id)));
        }
        if missing.len() > MAX_LISTED {
            let more = missing.split_off(MAX_LISTED).len();
            missing.push(format!("and {more} more"));
        }
        if !missing.is_empty() {
            write!(f, ". Missing are {}", missing.join("; "))?;
        }
        Ok(())
    }
}

/// Such as "120 readings, 2 minutes, 1 hour and 3 events".
pub(super) fn contents_of(database: &Database) -> Result<String> {
    let count = |rows: &str, noun| -> Result<String> {
        let sql = format!("SELECT count(*) FROM {rows}");
        let count: i64 = database.connection.query_row(&sql, [], |row| row.get(0))?;
        Ok(counted(count.unsigned_abs(), noun))
    };
    let mut tiers = Vec::new();
    for tier in Tier::ALL {
        tiers.push(count(&format!("history WHERE step = {}", tier as i64), tier.noun())?);
    }
    Ok(format!("{} and {}", tiers.join(", "), count("events", "event")?))
}
