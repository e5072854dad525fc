//! The thread that keeps the history. It writes in batches, to spare SD cards. What it cannot
//! write stays in the backlog, and it tries again with each batch.

use super::backlog::{Batch, Row};
use super::database::highest;
use super::disk::Disk;
use super::retention::{Pruner, counted};
use super::{Database, Job, Jobs, Tier, Trouble, schema};
use crate::demo;
use crate::energy::Energy;
use crate::event::{Event, Kind, Severity};
use crate::site::{Site, lock};
use crate::time::Millis;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender};
use std::time::{Duration, Instant};

/// A crash loses what came since the last batch.
const BATCH_PERIOD: Duration = Duration::from_secs(8);
/// How often the thread looks whether a compaction has finished.
const COMPACTION_POLL: Duration = Duration::from_millis(50);
/// At the end, another program's lock is waited for this long. systemd allows 90 s in all.
const CLOSING_TIMEOUT: Duration = Duration::from_secs(15);
/// A demo's history is in memory, and may run for weeks.
const DEMO_MAX_BYTES: u64 = 32_000_000;
/// A file outgrows its limit by a few batches before rows are deleted. That is no reason to
/// write it anew: it must be larger by a fiftieth and by this much.
const COMPACTION_SLACK_BYTES: u64 = 200_000;

/// What the thread knows of one pack.
#[derive(Clone, Copy, Default)]
struct Saved {
    /// The highest totals that were ever saved, if they are known.
    energy: Option<Energy>,
    /// How much of what has flowed in this run those include.
    flowed: Energy,
    /// Whether the open database holds those totals.
    is_energy_stored: bool,
    /// The hour that the open database has marked as the newest.
    hour: Option<Millis>,
}

impl Saved {
    fn total_with(&self, flowed: Energy) -> Energy {
        let since = Energy {
            in_wh: (flowed.in_wh - self.flowed.in_wh).max(0.0),
            out_wh: (flowed.out_wh - self.flowed.out_wh).max(0.0),
        };
        self.energy.unwrap_or_default() + since
    }
}

pub(super) struct Keeper {
    site: Arc<Site>,
    alarms_are_read: SyncSender<()>,
    pub disk: Disk,
    /// By the pack's place.
    packs: Vec<Saved>,
    /// Whether `packs` has been brought in line with the open database.
    has_read_saved: bool,
    pruner: Pruner,
    /// The limit can only have been lowered before the start, so the file is compacted once at most.
    may_compact: bool,
    reported_lost: u64,
    next_batch: Instant,
}

/// Keeps the history until it is closed.
pub(crate) fn keep(site: &Arc<Site>, jobs: &Jobs) {
    match Keeper::start(site, jobs) {
        Ok(mut keeper) => {
            keeper.run(&jobs.queue);
            keeper.close();
        }
        Err(error) => site.set_problem("history", Some(format!("there is no history: {error}"))),
    }
}

impl Keeper {
    pub fn start(site: &Arc<Site>, jobs: &Jobs) -> rusqlite::Result<Self> {
        let mut retention = site.config.retention;
        if site.config.is_demo {
            retention.max_bytes = DEMO_MAX_BYTES;
        }
        let mut keeper = Self {
            site: site.clone(),
            alarms_are_read: jobs.alarms_are_read.clone(),
            disk: Disk::new(site.clone())?,
            packs: vec![Saved::default(); site.packs.len()],
            has_read_saved: false,
            pruner: Pruner::new(retention),
            may_compact: true,
            reported_lost: 0,
            next_batch: Instant::now(),
        };
        // Polling waits for the alarms, so they are read before the slow check of the whole file.
        let is_new = site.config.data.as_ref().is_none_or(|path| !Database::path_in(path).exists());
        if is_new || keeper.disk.open_to_read() {
            keeper.publish_standing_alarms();
        }
        if site.config.is_demo {
            keeper.add_demo_past()?;
        }
        Ok(keeper)
    }

    fn publish_standing_alarms(&self) {
        let published = &self.site.store.standing_alarms;
        if published.get().is_none()
            && let Ok(alarms) = self.disk.database().standing_alarms()
        {
            let _ = published.set(alarms);
            let _ = self.alarms_are_read.try_send(());
        }
    }

    fn add_demo_past(&self) -> rusqlite::Result<()> {
        let database = self.disk.database();
        database.transaction(|| {
            let mut events = Vec::new();
            for (place, id) in self.site.config.pack_ids().enumerate() {
                let (samples, its_events) = demo::past(&self.site, place);
                let rows: Vec<Row> = samples.into_iter().map(Row::from).collect();
                database.add_readings(id, &rows, Energy::default())?;
                events.extend(its_events);
            }
            events.sort_by_key(|event| event.time);
            events.iter().try_for_each(|event| database.add_event(event))
        })
    }

    fn run(&mut self, queue: &Receiver<Job>) {
        loop {
            if self.disk.is_compaction_finished() {
                self.disk.finish_compaction();
                self.next_batch = Instant::now();
            }
            if Instant::now() >= self.next_batch && !self.disk.is_compacting() {
                self.next_batch = Instant::now() + BATCH_PERIOD;
                let _ = self.save();
                // Polling need not wait for alarms that cannot be read.
                let _ = self.alarms_are_read.try_send(());
                self.plan_upkeep();
            }
            let is_pruning = self.pruner.has_work() && self.disk.is_writable();
            let wait = if self.disk.is_compacting() {
                COMPACTION_POLL
            } else if is_pruning {
                Duration::ZERO
            } else {
                self.next_batch.saturating_duration_since(Instant::now())
            };
            match queue.recv_timeout(wait) {
                Ok(Job::Ask(question)) => {
                    let trouble = question(self.disk.database());
                    self.salvage_soon_after(trouble);
                }
                Ok(Job::Close) | Err(RecvTimeoutError::Disconnected) => return,
                Err(RecvTimeoutError::Timeout) if is_pruning => self.prune(),
                Ok(Job::Wake) | Err(RecvTimeoutError::Timeout) => {}
            }
        }
    }

    pub fn close(&mut self) {
        self.disk.finish_compaction();
        let deadline = Instant::now() + CLOSING_TIMEOUT;
        let mut outcome = self.save();
        if outcome == Err(Trouble::Removed) {
            outcome = self.save();
        }
        while outcome == Err(Trouble::Locked) && Instant::now() < deadline {
            std::thread::sleep(Duration::from_millis(100));
            outcome = self.save();
        }
        // Saving may itself have had something to report.
        if outcome.is_ok() && lock(&self.site.store.backlog).records() > 0 {
            outcome = self.save();
        }
        if let Err(trouble) = outcome {
            let unsaved = lock(&self.site.store.backlog).records();
            self.site.store.lost.fetch_add(unsaved, Ordering::Relaxed);
            self.report_lost(&format!(
                "the gateway stops and the history cannot be saved: {trouble}"
            ));
        }
    }

    /// Saves the backlog, and says how that went.
    pub fn save(&mut self) -> Result<(), Trouble> {
        self.report_deletions();
        let mut outcome = self.save_backlog();
        if matches!(outcome, Err(Trouble::Damaged(_))) && self.disk.is_writable() {
            // Opening the database again salvages it.
            self.salvage_soon_after(outcome.err());
            outcome = self.save_backlog();
        }
        match &outcome {
            Ok(()) => {
                self.report_lost("the memory for unsaved rows was full");
                self.site.set_problem("history", None);
            }
            Err(trouble) => {
                self.disk.give_up_after(trouble);
                self.site.set_problem("history", Some(self.describe(trouble)));
            }
        }
        // Only saved totals are shown, so that no restart can make them fall.
        for (pack, saved) in self.site.packs.iter().zip(&self.packs) {
            pack.live().energy = saved.energy;
        }
        outcome
    }

    fn save_backlog(&mut self) -> Result<(), Trouble> {
        if !self.disk.is_writable() {
            self.has_read_saved = false;
            if let Err(trouble) = self.disk.open() {
                // The totals can be shown although they cannot grow.
                if self.packs.iter().any(|saved| saved.energy.is_none()) && self.disk.open_to_read()
                {
                    let _ = self.read_saved();
                }
                return Err(trouble);
            }
        }
        if !self.has_read_saved {
            self.read_saved()?;
            self.has_read_saved = true;
        }
        self.disk.check_files_are_there()?;
        loop {
            let batch = lock(&self.site.store.backlog).take_batch();
            if let Err(error) = self.save_batch(&batch) {
                lock(&self.site.store.backlog).put_back(batch);
                return Err(error.into());
            }
            if batch.is_last {
                return Ok(());
            }
        }
    }

    /// Starts from a database that has just been opened, and may not be the one of before.
    fn read_saved(&mut self) -> rusqlite::Result<()> {
        self.publish_standing_alarms();
        for (id, saved) in self.site.config.pack_ids().zip(&mut self.packs) {
            saved.is_energy_stored = false;
            saved.hour = None;
            let found = self.disk.database().energy(id)?;
            saved.energy = highest(saved.energy, found);
        }
        Ok(())
    }

    fn save_batch(&mut self, batch: &Batch) -> rusqlite::Result<()> {
        let database = self.disk.database();
        let mut packs = self.packs.clone();
        database.transaction(|| {
            for event in &batch.events {
                database.add_event(event)?;
            }
            for (key, value) in &batch.notes {
                database.save_note(key, value)?;
            }
            for ((pack, rows), saved) in self.site.packs.iter().zip(&batch.readings).zip(&mut packs)
            {
                let id = &pack.config.id;
                let flowed = pack.live().flowed;
                let total = saved.total_with(flowed);
                if !rows.is_empty() {
                    database.add_readings(id, rows, total)?;
                }
                for row in rows {
                    let hour = Tier::Hours.start_of(row.time);
                    if saved.hour != Some(hour) {
                        database.mark_newest_hour(id, hour)?;
                        saved.hour = Some(hour);
                    }
                }
                if !saved.is_energy_stored || saved.energy != Some(total) {
                    database.set_energy(id, total)?;
                }
                saved.energy = Some(total);
                saved.flowed = flowed;
                saved.is_energy_stored = true;
            }
            Ok(())
        })?;
        for (id, (before, after)) in self.site.config.pack_ids().zip(self.packs.iter().zip(&packs))
        {
            // Rows expire by the hour.
            if before.hour != after.hour || !before.is_energy_stored {
                self.pruner.mark_due(id);
            }
        }
        self.packs = packs;
        Ok(())
    }

    fn describe(&self, trouble: &Trouble) -> String {
        let path = Database::path_in(self.site.config.data.as_deref().unwrap_or("".as_ref()));
        let is_dropping = self.site.store.lost.load(Ordering::Relaxed) > self.reported_lost;
        let dropping = if is_dropping { ", where the oldest are being dropped" } else { "" };
        format!(
            "the history cannot be saved to {}: {trouble}. New rows are kept only in memory{dropping}. \
             Saving resumes by itself; {}",
            path.display(),
            trouble.next_step()
        )
    }

    fn report_lost(&mut self, cause: &str) {
        let lost = self.site.store.lost.load(Ordering::Relaxed);
        if lost > self.reported_lost {
            let count = counted(lost - self.reported_lost, "unsaved row");
            let message = format!("dropped {count} of readings and events, since {cause}");
            self.site.report(Event::now(None, Kind::Deleted, Severity::Warning, message));
            self.reported_lost = lost;
        }
    }

    fn report_deletions(&mut self) {
        if let Some(message) = self.pruner.take_account() {
            self.site.report(Event::now(None, Kind::Deleted, Severity::Info, message));
        }
    }

    fn salvage_soon_after(&mut self, trouble: Option<Trouble>) {
        if let Some(damage @ Trouble::Damaged(_)) = trouble
            && self.disk.is_writable()
        {
            self.disk.give_up_after(&damage);
            self.next_batch = Instant::now();
        }
    }

    /// Sets the pruner to work if it has any, and else compacts a file that is over its limit.
    fn plan_upkeep(&mut self) {
        if !self.disk.is_writable() || self.pruner.has_work() {
            return;
        }
        let planned = self.pruner.plan(self.disk.database()).and_then(|()| self.compact());
        self.salvage_soon_after(planned.err().map(Trouble::from));
    }

    fn compact(&mut self) -> rusqlite::Result<()> {
        if !self.may_compact || !self.disk.is_writable() {
            return Ok(());
        }
        let connection = &self.disk.database().connection;
        let max_bytes = self.pruner.max_bytes();
        let used_bytes = schema::used_bytes(connection)?;
        if schema::file_bytes(connection)? <= max_bytes + max_bytes / 50 + COMPACTION_SLACK_BYTES {
            self.may_compact = false;
        } else if !self.pruner.has_work() && used_bytes <= max_bytes {
            self.may_compact = !self.disk.start_compaction(used_bytes);
        }
        Ok(())
    }

    /// Does one slice of the pruner's work.
    fn prune(&mut self) {
        if let Err(error) = self.pruner.work(self.disk.database()) {
            // The next batch reports any other trouble, if it lasts.
            return self.salvage_soon_after(Some(error.into()));
        }
        if self.pruner.has_work() {
            return;
        }
        if self.pruner.has_deleted() {
            // This logs the deletion, and saves that event.
            let _ = self.save();
        }
        // A limit that cannot be met must not keep the thread busy, so that waits for the next batch.
        if self.pruner.is_shrinking() {
            let compacted = self.compact();
            self.salvage_soon_after(compacted.err().map(Trouble::from));
        } else {
            self.plan_upkeep();
        }
    }

    /// Does what the thread does in one period. `after_slice` is called after each of the pruner's.
    #[cfg(test)]
    pub fn run_one_period(&mut self, mut after_slice: impl FnMut()) {
        self.save().unwrap();
        self.plan_upkeep();
        while self.pruner.has_work() {
            self.prune();
            after_slice();
        }
        self.disk.finish_compaction();
    }
}
