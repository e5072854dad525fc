//! Questions to the history. A gateway's answers include the rows that it has not saved yet.

use super::backlog::Row;
use super::{Database, Summary, Tier, schema};
use crate::alarm_log::StandingAlarms;
use crate::event::Event;
use crate::site::lock;
use crate::time::Millis;
use rusqlite::{OptionalExtension, Result, params};
use std::collections::BTreeMap;
use std::ops::RangeInclusive;

/// One point of a chart.
#[derive(Debug)]
pub(crate) struct Point {
    pub summary: Summary,
    /// Whether a line must not be drawn to it from the point before.
    pub follows_gap: bool,
}

#[derive(Clone)]
pub(crate) struct EventFilter {
    pub pack: Option<String>,
    pub times: RangeInclusive<Millis>,
    pub limit: u32,
}

impl Database {
    /// The ids of all packs that the history knows.
    pub fn pack_ids(&self) -> Result<Vec<String>> {
        self.connection
            .prepare("SELECT id FROM packs ORDER BY key")?
            .query_map([], |row| row.get(0))?
            .collect()
    }

    /// The pack's unsaved readings that belong to the rows of `tier` within `times`, in the order
    /// of time.
    fn unsaved(&self, id: &str, tier: Tier, times: &RangeInclusive<Millis>) -> Vec<Row> {
        let Some(site) = &self.site else { return Vec::new() };
        let Some(place) = site.place_of(id) else { return Vec::new() };
        let backlog = lock(&site.store.backlog);
        let is_wanted = |row: &&Row| times.contains(&tier.start_of(row.time));
        let mut rows: Vec<Row> = backlog.readings_of(place).filter(is_wanted).cloned().collect();
        drop(backlog);
        rows.sort_by_key(|row| row.time);
        rows.dedup_by_key(|row| row.time);
        rows
    }

    /// The most cells, and the most probes, that a pack has had.
    pub fn widths(&self, id: &str) -> Result<[u8; 2]> {
        let sql = "SELECT most_cells, most_probes FROM packs WHERE id = ?";
        let saved = self.connection.query_row(sql, [id], |row| Ok([row.get(0)?, row.get(1)?]));
        let [mut cells, mut probes]: [u8; 2] = saved.optional()?.unwrap_or_default();
        let unsaved = self.unsaved(id, Tier::Readings, &(Millis::MIN..=Millis::MAX));
        for sample in unsaved.iter().filter_map(Row::sample) {
            cells = cells.max(sample.cells.len() as u8);
            probes = probes.max(sample.temperatures.len() as u8);
        }
        Ok([cells, probes])
    }

    pub fn newest(&self, id: &str) -> Result<Option<Millis>> {
        let sql = "SELECT max(time) FROM history WHERE step = 0 AND pack = ?";
        let saved = self.connection.query_row(sql, [self.key(id)?], |row| row.get(0))?;
        let unsaved = self.unsaved(id, Tier::Readings, &(Millis::MIN..=Millis::MAX));
        Ok(unsaved.last().map(|row| row.time).max(saved))
    }

    /// Visits up to `limit` rows in the order of time, or all if it is negative.
    pub fn visit(
        &self,
        id: &str,
        tier: Tier,
        times: RangeInclusive<Millis>,
        limit: i64,
        mut visit: impl FnMut(Millis, &[u8]),
    ) -> Result<()> {
        let unsaved = self.unsaved(id, tier, &times);
        let mut unsaved = unsaved
            .chunk_by(|a, b| tier.start_of(a.time) == tier.start_of(b.time))
            .filter_map(|run| Some((tier.start_of(run.first()?.time), run)))
            .peekable();
        let mut left = usize::try_from(limit).unwrap_or(usize::MAX);
        let mut visit_within_limit = |time, bytes: &[u8]| {
            if left > 0 {
                left -= 1;
                visit(time, bytes);
            }
        };
        let mut select = self.connection.prepare_cached(
            "SELECT time, data FROM history WHERE step = ? AND pack = ? AND time BETWEEN ? AND ? ORDER BY time LIMIT ?",
        )?;
        let mut rows =
            select.query(params![tier as i64, self.key(id)?, times.start(), times.end(), limit])?;
        while let Some(row) = rows.next()? {
            let time = row.get(0)?;
            let saved = row.get_ref(1)?.as_blob().unwrap_or_default();
            while let Some((start, run)) = unsaved.next_if(|(start, _)| *start < time) {
                visit_within_limit(start, &once_saved(tier, start, None, run));
            }
            match unsaved.next_if(|(start, _)| *start == time) {
                Some((_, run)) => {
                    visit_within_limit(time, &once_saved(tier, time, Some(saved), run))
                }
                None => visit_within_limit(time, saved),
            }
        }
        for (start, run) in unsaved {
            visit_within_limit(start, &once_saved(tier, start, None, run));
        }
        Ok(())
    }

    #[cfg(test)]
    pub fn samples(
        &self,
        id: &str,
        times: RangeInclusive<Millis>,
        limit: i64,
    ) -> Result<Vec<super::Sample>> {
        let mut samples = Vec::new();
        self.visit(id, Tier::Readings, times, limit, |time, bytes| {
            samples.extend(super::Sample::unpack(time, bytes))
        })?;
        Ok(samples)
    }

    /// Roll-ups, each with its start.
    #[cfg(test)]
    pub fn summaries(
        &self,
        id: &str,
        tier: Tier,
        times: RangeInclusive<Millis>,
        limit: i64,
    ) -> Result<Vec<(Millis, Summary)>> {
        let mut summaries = Vec::new();
        self.visit(id, tier, times, limit, |time, bytes| {
            summaries.extend(Summary::unpack(time, bytes).map(|it| (time, it)))
        })?;
        Ok(summaries)
    }

    /// At most `count` points, from the coarsest tier that is fine enough. Where that has been
    /// deleted, a coarser one stands in.
    pub fn points(
        &self,
        id: &str,
        times: RangeInclusive<Millis>,
        count: u32,
    ) -> Result<Vec<Point>> {
        let (from, to) = times.into_inner();
        let width = (to - from) / i64::from(count.max(1)) + 1;
        let finest = Tier::ALL.iter().rposition(|tier| tier.millis() <= width).unwrap_or(0);
        let mut buckets = vec![Summary::default(); count.max(1) as usize];
        // Rows are deleted from the start of an hour, and the hours in any order. So each hour has
        // a time from which the finer tiers cover it.
        let mut covered_from: BTreeMap<Millis, Millis> = BTreeMap::new();
        for &tier in &Tier::ALL[finest..] {
            self.visit(id, tier, from - tier.millis()..=to, -1, |time, bytes| {
                let covered = covered_from.get(&Tier::Hours.start_of(time)).unwrap_or(&Millis::MAX);
                if time >= *covered {
                    return;
                }
                let Some(summary) = Summary::of_row(tier, time, bytes) else { return };
                if summary.last >= from && summary.first <= to && summary.last < *covered {
                    let place = ((summary.first - from).max(0) / width) as usize;
                    if let Some(bucket) = buckets.get_mut(place) {
                        bucket.merge(&summary);
                    }
                }
            })?;
            if tier != Tier::Hours {
                self.note_coverage(id, tier, from..=to, &mut covered_from)?;
            }
        }
        let mut last = None;
        let point = |summary: Summary| {
            // A gap that is much shorter than a point would only make the line look broken.
            let follows_gap =
                summary.follows_gap && last.is_some_and(|last| summary.first - last > width / 2);
            last = Some(summary.last);
            Point { summary, follows_gap }
        };
        Ok(buckets.into_iter().filter(|bucket| bucket.readings > 0).map(point).collect())
    }

    /// Lowers `covered_from` to the time of the tier's first row, for each hour that `times` touch.
    fn note_coverage(
        &self,
        id: &str,
        tier: Tier,
        times: RangeInclusive<Millis>,
        covered_from: &mut BTreeMap<Millis, Millis>,
    ) -> Result<()> {
        let hour = Tier::Hours.millis();
        let hours = Tier::Hours.start_of(*times.start())..=Tier::Hours.start_of(*times.end());
        let mut note = |time: Millis| {
            let covered = covered_from.entry(Tier::Hours.start_of(time)).or_insert(time);
            *covered = time.min(*covered);
        };
        for row in self.unsaved(id, Tier::Hours, &hours) {
            note(tier.start_of(row.time));
        }
        let key = self.key(id)?;
        let mut first_row = self.connection.prepare_cached(
            "SELECT min(time) FROM history WHERE step = ? AND pack = ? AND time BETWEEN ? AND ?",
        )?;
        for start in hours.step_by(hour as usize) {
            let range = params![tier as i64, key, start, start + hour - 1];
            if let Some(time) = first_row.query_row(range, |row| row.get(0))? {
                note(time);
            }
        }
        Ok(())
    }

    /// The newest events, newest first.
    pub fn events(&self, filter: &EventFilter) -> Result<Vec<Event>> {
        self.events_of_kinds(filter, |_| true, 0)
    }

    /// The same for the kinds that are wanted, without the newest `offset` of them.
    pub fn events_of_kinds(
        &self,
        filter: &EventFilter,
        is_wanted: impl Fn(&str) -> bool,
        offset: u32,
    ) -> Result<Vec<Event>> {
        let mut unsaved = Vec::new();
        if let Some(site) = &self.site {
            let fits = |event: &&Event| {
                (filter.pack.is_none() || event.pack == filter.pack)
                    && filter.times.contains(&event.time)
            };
            unsaved.extend(lock(&site.store.backlog).events.iter().rev().filter(fits).cloned());
        }
        let whose = if filter.pack.is_some() { "pack = ?1" } else { "?1 IS NULL" };
        let mut select = self.connection.prepare_cached(&format!(
            "{} WHERE {whose} AND time BETWEEN ?2 AND ?3 ORDER BY number DESC",
            self.select_events()?
        ))?;
        let saved = select
            .query_map(params![filter.pack, filter.times.start(), filter.times.end()], event)?;
        let mut events = Vec::new();
        let mut skipped = 0;
        for event in unsaved.into_iter().map(Ok).chain(saved) {
            let event = event?;
            if !is_wanted(&event.kind) {
                continue;
            }
            if skipped < offset {
                skipped += 1;
                continue;
            }
            events.push(event);
            if events.len() >= filter.limit as usize {
                break;
            }
        }
        Ok(events)
    }

    fn select_events(&self) -> Result<String> {
        let alarm = if schema::version(&self.connection)? >= 2 { "alarm" } else { "NULL" };
        Ok(format!("SELECT time, pack, kind, severity, message, {alarm} FROM events"))
    }

    /// The alarms that the saved events have begun and not ended.
    pub(super) fn standing_alarms(&self) -> Result<StandingAlarms> {
        let mut select = self.connection.prepare(&format!(
            "{} WHERE kind IN ('alarm', 'alarm_cleared') ORDER BY number",
            self.select_events()?
        ))?;
        let mut alarms = StandingAlarms::default();
        for event in select.query_map([], event)? {
            alarms.replay(event?);
        }
        Ok(alarms)
    }
}

/// The bytes that the row at `start` will have when `readings` have been saved.
fn once_saved(tier: Tier, start: Millis, saved: Option<&[u8]>, readings: &[Row]) -> Vec<u8> {
    if tier == Tier::Readings {
        return saved.or(readings.first().map(|row| &*row.bytes)).unwrap_or_default().into();
    }
    let mut total = saved.and_then(|bytes| Summary::unpack(start, bytes)).unwrap_or_default();
    for sample in readings.iter().filter_map(Row::sample) {
        total.merge(&Summary::of(&sample));
    }
    total.pack(start)
}

fn event(row: &rusqlite::Row) -> Result<Event> {
    // One spoilt byte must not make the whole log unreadable.
    let text = |column| -> Result<Option<String>> {
        let bytes = row.get_ref(column)?.as_bytes().ok();
        Ok(bytes.map(|bytes| String::from_utf8_lossy(bytes).into()))
    };
    Ok(Event {
        time: row.get(0)?,
        pack: text(1)?,
        kind: text(2)?.unwrap_or_default(),
        severity: text(3)?.unwrap_or_default(),
        message: text(4)?.unwrap_or_default(),
        alarm: text(5)?,
    })
}
