//! Copies the rows of every readable page into a new database.
//!
//! The types of a row's values tell its table, since the pages that name the tables may be the
//! damaged ones. If the list of free pages is damaged too, old copies of rows turn up; of two
//! copies, the one that has counted more stands.

use super::losses::{Gap, Key, Losses};
use crate::energy::Energy;
use crate::store::database::highest;
use crate::store::pages::{PageFile, RawRow};
use crate::store::{Database, Sample, Summary, Tier, Trouble, schema};
use crate::time::Millis;
use rusqlite::types::Value::{self, Blob, Integer, Null, Real, Text};
use rusqlite::{Result, params};
use std::collections::{BTreeMap, BTreeSet, HashSet};

/// What the rows say of a pack. Its id is also in an index, and its totals also in its hours.
#[derive(Default)]
struct FoundPack {
    id: Option<String>,
    energy: Option<Energy>,
    energy_in_hours: Option<Energy>,
    cells: usize,
    probes: usize,
}

struct Copier<'a> {
    target: &'a Database,
    packs: BTreeMap<i64, FoundPack>,
    losses: Losses,
}

pub(super) fn copy_rows(source: &PageFile, target: &Database) -> Result<Losses, Trouble> {
    let mut copier = Copier { target, packs: BTreeMap::new(), losses: Losses::default() };
    let header = source.header();
    // A header without any mark is damaged, and is not that of another program.
    if let Some(header) = header.as_ref().filter(|header| header.application != 0) {
        schema::check_marks(header.application, header.version)?;
        copier.losses.cut_off_pages = header.pages.saturating_sub(source.pages).into();
    }
    target.transaction(|| copier.copy_pages(source))?;
    if copier.packs.is_empty() && header.is_none_or(|header| header.application == 0) {
        return Err(Trouble::Unsalvageable);
    }
    Ok(copier.losses)
}

/// SQLite stores a whole number as an integer, whatever the column's type.
fn real(value: &Value) -> Option<f64> {
    match value {
        Integer(number) => Some(*number as f64),
        Real(number) if number.is_finite() => Some(*number),
        _ => None,
    }
}

impl Copier<'_> {
    fn copy_pages(&mut self, source: &PageFile) -> Result<()> {
        let unused = source.unused_pages();
        let mut unreadable = BTreeSet::new();
        let mut overflow = HashSet::new();
        let mut interior = BTreeSet::new();
        for number in (1..=source.pages).filter(|number| !unused.contains(number)) {
            let Some(page) = source.tree_page(number) else {
                unreadable.insert(number);
                continue;
            };
            if !page.is_leaf {
                interior.insert(number);
            }
            overflow.extend(page.overflow_pages);
            self.losses.rows += page.unreadable_rows;
            for row in &page.rows {
                if !self.copy_row(row)? {
                    self.losses.rows += 1;
                }
            }
        }
        unreadable.retain(|number| !overflow.contains(number));
        self.losses.pages = unreadable.len() as u64;
        self.add_packs()?;
        self.number_hours()?;
        for &number in &interior {
            self.find_gaps_below(source, number, &unreadable, &interior)?;
        }
        let sql = "SELECT coalesce(max(number) - min(number) + 1 - count(*), 0) FROM events";
        // Spoilt numbers may overflow.
        let missing: i64 = self.target.connection.query_row(sql, [], |row| row.get(0)).unwrap_or(0);
        self.losses.events = missing.unsigned_abs();
        Ok(())
    }

    /// Returns false if the row is none of a history's.
    fn copy_row(&mut self, row: &RawRow) -> Result<bool> {
        match (row.id, row.values.as_slice()) {
            (None, [Integer(step), Integer(key), Integer(time), Blob(data)]) => {
                return self.copy_history(*step, *key, *time, data);
            }
            (None, [Integer(key), Integer(time), Integer(number)]) => {
                let sql = "INSERT INTO recorded_hours VALUES (?1, ?2, ?3)
                           ON CONFLICT DO UPDATE SET number = max(number, ?3)";
                self.target.execute(sql, [key, time, number])?;
            }
            (None, [Text(key), Text(value)]) => self.target.save_note(key, value)?,
            (None, [Text(id), Integer(key)]) => {
                self.packs.entry(*key).or_default().id.get_or_insert_with(|| id.clone());
            }
            (Some(key), [Null, Text(id), in_wh, out_wh, Integer(_), Integer(_)]) => {
                let pack = self.packs.entry(key).or_default();
                pack.id = Some(id.clone());
                if let (Some(in_wh), Some(out_wh)) = (real(in_wh), real(out_wh)) {
                    pack.energy = highest(pack.energy, Energy { in_wh, out_wh });
                }
            }
            (
                Some(number),
                [
                    Null,
                    Integer(time),
                    pack @ (Null | Text(_)),
                    Text(kind),
                    Text(severity),
                    Text(message),
                    rest @ ..,
                ],
            ) => {
                let alarm = rest.first().filter(|alarm| matches!(alarm, Text(_)));
                self.target.execute(
                    "INSERT OR IGNORE INTO events VALUES (?, ?, ?, ?, ?, ?, ?)",
                    params![number, time, pack, kind, severity, message, alarm],
                )?;
            }
            // The new database makes its own index of events, and its own list of tables.
            (None, [Null | Text(_), Integer(_), Integer(_)]) => {}
            (Some(_), [Text(_), Text(_), Text(_), Integer(_), _]) => {}
            _ => return Ok(false),
        }
        Ok(true)
    }

    fn copy_history(&mut self, step: i64, key: i64, time: Millis, data: &[u8]) -> Result<bool> {
        let Some(tier) = Tier::of_step(step) else { return Ok(false) };
        if tier == Tier::Readings {
            let Some(sample) = Sample::unpack(time, data) else { return Ok(false) };
            let pack = self.packs.entry(key).or_default();
            pack.cells = pack.cells.max(sample.cells.len());
            pack.probes = pack.probes.max(sample.temperatures.len());
        } else {
            let Some(summary) = Summary::unpack(time, data) else { return Ok(false) };
            let pack = self.packs.entry(key).or_default();
            pack.cells = pack.cells.max(summary.cells().count());
            if let Some(energy) = summary.energy() {
                pack.energy_in_hours = highest(pack.energy_in_hours, energy);
            }
            let other = self.target.saved_summary(tier, key, time)?;
            if other.is_some_and(|other| other.readings >= summary.readings) {
                return Ok(true);
            }
        }
        let sql = "INSERT OR REPLACE INTO history VALUES (?, ?, ?, ?)";
        self.target.execute(sql, params![step, key, time, data])?;
        Ok(true)
    }

    fn add_packs(&mut self) -> Result<()> {
        let mut ids = HashSet::new();
        for (key, pack) in &self.packs {
            let id = pack.id.clone().filter(|id| ids.insert(id.clone()));
            let id = id.unwrap_or_else(|| format!("unnamed-{key}"));
            let energy = pack.energy.or(pack.energy_in_hours);
            if energy.is_none() {
                self.losses.energy_of.push(id.clone());
            }
            let Energy { in_wh, out_wh } = energy.unwrap_or_default();
            self.target.execute(
                "INSERT OR IGNORE INTO packs VALUES (?, ?, ?, ?, ?, ?)",
                params![key, id, in_wh, out_wh, pack.cells as i64, pack.probes as i64],
            )?;
        }
        Ok(())
    }

    /// An hour whose number is lost would count as the oldest, and expire first. It gets the
    /// number of the hour before it.
    fn number_hours(&self) -> Result<()> {
        self.target.connection.execute_batch(
            "INSERT OR IGNORE INTO recorded_hours SELECT * FROM (
                 SELECT pack, time, (SELECT number FROM recorded_hours AS earlier
                     WHERE earlier.pack = history.pack AND earlier.time <= history.time
                     ORDER BY earlier.time DESC LIMIT 1) AS number
                 FROM history WHERE step = 3600
             ) WHERE number IS NOT NULL",
        )
    }

    /// The rows of an interior page lie between those of its children, so they bound what an
    /// unreadable leaf held.
    fn find_gaps_below(
        &mut self,
        source: &PageFile,
        number: u32,
        unreadable: &BTreeSet<u32>,
        interior: &BTreeSet<u32>,
    ) -> Result<()> {
        let Some(page) = source.tree_page(number) else { return Ok(()) };
        let mut children = page.rows.iter().filter_map(|row| row.child).chain(page.last_child);
        if children.any(|child| interior.contains(&child)) {
            return Ok(());
        }
        let is_lost = |child: Option<u32>| child.is_some_and(|child| unreadable.contains(&child));
        for row in page.rows.iter().filter(|row| is_lost(row.child)) {
            if let Some(key) = Key::of(&row.values) {
                self.losses.gaps.push(Gap::before(self.target, key)?);
            }
        }
        if is_lost(page.last_child)
            && let Some(key) = page.rows.last().and_then(|row| Key::of(&row.values))
        {
            self.losses.gaps.push(Gap::after(self.target, key)?);
        }
        Ok(())
    }
}
