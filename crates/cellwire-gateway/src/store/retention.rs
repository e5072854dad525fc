//! Keeps the history within its days and its size. Nothing here looks at the clock: one that
//! jumps ahead must not empty the history.

use super::{Database, Tier, schema};
use crate::config::Retention;
use rusqlite::{Result, params};

const MOST_EVENTS: i64 = 50_000;

impl Database {
    /// Drops a pack's readings and minutes beyond so many recorded days.
    pub(super) fn prune(&self, id: &str, retention: Retention) -> Result<()> {
        let key = self.key(id)?;
        for (tier, days) in
            [(Tier::Readings, retention.reading_days), (Tier::Minutes, retention.minute_days)]
        {
            self.execute(
                "DELETE FROM history WHERE step = ?1 AND pack = ?2 AND time <
                 (SELECT time FROM history WHERE step = 3600 AND pack = ?2 ORDER BY time DESC LIMIT 1 OFFSET ?3)",
                params![tier as i64, key, 24 * days],
            )?;
        }
        self.keep_events(MOST_EVENTS)
    }

    fn keep_events(&self, count: i64) -> Result<()> {
        self.execute(
            "DELETE FROM events WHERE number <= (SELECT max(number) FROM events) - ?",
            [count],
        )
        .map(drop)
    }

    /// While the database is too large, drops the oldest tenth of whatever takes most room.
    pub(super) fn squeeze(&self, max_bytes: u64) -> Result<()> {
        while schema::used_bytes(&self.connection)? > max_bytes {
            let sizes = "SELECT step, sum(length(data) + 12) AS size FROM history GROUP BY step
                         UNION ALL SELECT NULL, sum(length(message) + 60) FROM events ORDER BY size DESC";
            let changes = self.connection.total_changes();
            match self.connection.query_row(sizes, [], |row| row.get::<_, Option<i64>>(0))? {
                Some(step) => self.drop_oldest_tenth(step)?,
                None => self.keep_events(self.connection.query_row(
                    "SELECT count(*) * 9 / 10 FROM events",
                    [],
                    |it| it.get(0),
                )?)?,
            }
            if self.connection.total_changes() == changes {
                break;
            }
        }
        Ok(())
    }

    fn drop_oldest_tenth(&self, step: i64) -> Result<()> {
        let mut counts = self
            .connection
            .prepare("SELECT pack, count(*) FROM history WHERE step = ? GROUP BY pack")?;
        let counts = counts.query_map([step], |row| Ok([row.get::<_, i64>(0)?, row.get(1)?]))?;
        for [pack, count] in counts.collect::<Result<Vec<_>>>()? {
            self.execute(
                "DELETE FROM history WHERE step = ?1 AND pack = ?2 AND time <=
                 (SELECT time FROM history WHERE step = ?1 AND pack = ?2 ORDER BY time LIMIT 1 OFFSET ?3)",
                [step, pack, count / 10],
            )?;
        }
        Ok(())
    }
}
