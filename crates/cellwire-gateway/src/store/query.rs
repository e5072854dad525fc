//! Questions to the history.

use super::{Database, Sample, Summary, Tier};
use crate::event::Event;
use crate::time::Millis;
use rusqlite::{OptionalExtension, Result, params};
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

    /// The most cells, and the most probes, that a pack has had.
    pub fn widths(&self, id: &str) -> Result<[u8; 2]> {
        let sql = "SELECT most_cells, most_probes FROM packs WHERE id = ?";
        Ok(self
            .connection
            .query_row(sql, [id], |row| Ok([row.get(0)?, row.get(1)?]))
            .optional()?
            .unwrap_or_default())
    }

    pub fn newest(&self, id: &str) -> Result<Option<Millis>> {
        let sql = "SELECT max(time) FROM history WHERE step = 0 AND pack = ?";
        self.connection.query_row(sql, [self.key(id)?], |row| row.get(0))
    }

    /// Visits up to `limit` rows in the order of time. One that cannot be unpacked is passed over.
    fn visit(
        &self,
        id: &str,
        tier: Tier,
        times: RangeInclusive<Millis>,
        limit: i64,
        mut visit: impl FnMut(Millis, &[u8]),
    ) -> Result<()> {
        let mut select = self.connection.prepare_cached(
            "SELECT time, data FROM history WHERE step = ? AND pack = ? AND time BETWEEN ? AND ? ORDER BY time LIMIT ?",
        )?;
        let mut rows =
            select.query(params![tier as i64, self.key(id)?, times.start(), times.end(), limit])?;
        while let Some(row) = rows.next()? {
            visit(row.get(0)?, row.get_ref(1)?.as_blob().unwrap_or_default());
        }
        Ok(())
    }

    pub fn samples(
        &self,
        id: &str,
        times: RangeInclusive<Millis>,
        limit: i64,
    ) -> Result<Vec<Sample>> {
        let mut samples = Vec::new();
        self.visit(id, Tier::Readings, times, limit, |time, bytes| {
            samples.extend(Sample::unpack(time, bytes))
        })?;
        Ok(samples)
    }

    /// Roll-ups, each with its start.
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
    /// dropped, a coarser one stands in.
    pub fn points(
        &self,
        id: &str,
        times: RangeInclusive<Millis>,
        count: u32,
    ) -> Result<Vec<Point>> {
        let (from, to) = times.into_inner();
        let width = (to - from) / i64::from(count.max(1)) + 1;
        let finest = Tier::ALL.iter().rposition(|tier| tier.millis() <= width).unwrap_or(0);
        let (mut buckets, mut covered_from) =
            (vec![Summary::default(); count.max(1) as usize], Millis::MAX);
        for &tier in &Tier::ALL[finest..] {
            let oldest = "SELECT min(time) FROM history WHERE step = ? AND pack = ?";
            let oldest: Option<Millis> =
                self.connection
                    .query_row(oldest, params![tier as i64, self.key(id)?], |it| it.get(0))?;
            self.visit(
                id,
                tier,
                from - tier.millis()..=to.min(covered_from),
                -1,
                |time, bytes| {
                    let summary = match tier {
                        Tier::Readings => {
                            Sample::unpack(time, bytes).map(|sample| Summary::of(&sample))
                        }
                        _ => Summary::unpack(time, bytes),
                    };
                    if let Some(summary) = summary
                        .filter(|it| it.last >= from && it.first <= to && it.last < covered_from)
                    {
                        let place = ((summary.first - from).max(0) / width) as usize;
                        buckets
                            .get_mut(place)
                            .into_iter()
                            .for_each(|bucket| bucket.merge(&summary));
                    }
                },
            )?;
            covered_from = covered_from.min(oldest.unwrap_or(Millis::MAX));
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

    /// The newest events, newest first.
    pub fn events(&self, filter: &EventFilter) -> Result<Vec<Event>> {
        let whose = if filter.pack.is_some() { "pack = ?1" } else { "?1 IS NULL" };
        let mut select = self.connection.prepare_cached(&format!(
            "SELECT time, pack, kind, severity, message FROM events
             WHERE {whose} AND time BETWEEN ?2 AND ?3 ORDER BY number DESC LIMIT ?4"
        ))?;
        let events = select.query_map(
            params![filter.pack, filter.times.start(), filter.times.end(), filter.limit],
            |row| {
                Ok(Event {
                    time: row.get(0)?,
                    pack: row.get(1)?,
                    kind: row.get(2)?,
                    severity: row.get(3)?,
                    message: row.get(4)?,
                    alarm: None,
                })
            },
        )?;
        events.collect()
    }
}
