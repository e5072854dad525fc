//! The thread that keeps the history. It writes in batches, to spare SD cards, and whatever the
//! disk does, it only reports it.

use super::{Database, Job, Jobs, Sample};
use crate::config::Retention;
use crate::demo;
use crate::energy::Energy;
use crate::event::Event;
use crate::site::Site;
use rusqlite::{ErrorCode, Result};
use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::sync::mpsc::RecvTimeoutError;
use std::time::{Duration, Instant};

/// A crash loses what came since the last batch.
const BATCH_PERIOD: Duration = Duration::from_secs(8);
/// Each pack is pruned once in so many batches.
const PRUNING_ROUND: usize = 64;
const MEMORY_BYTES: u64 = 4_000_000;

pub(crate) struct Keeper {
    site: Arc<Site>,
    database: Database,
    retention: Retention,
    /// Why the history is in memory although it should be on disk.
    trouble: Option<String>,
    /// For each pack its energy before this run, and the readings that wait for the next batch.
    packs: Vec<(Option<Energy>, Vec<Sample>)>,
    events: Vec<Event>,
    /// The readings and events in the open batch.
    unsaved: u64,
    lost_before: u64,
    batches: usize,
}

/// Keeps the history until it is closed.
pub(crate) fn keep(site: &Arc<Site>, jobs: &Jobs) {
    let mut keeper = match Keeper::open(site.clone()) {
        Ok(keeper) => keeper,
        Err(error) => {
            return site.set_problem("history", Some(format!("there is no history: {error}")));
        }
    };
    let (mut due, mut put_off) = (Instant::now(), VecDeque::new());
    loop {
        if Instant::now() >= due {
            due = Instant::now() + BATCH_PERIOD;
            // What queued up behind a slow disk or a long question belongs in this batch.
            put_off.extend(jobs.try_iter().filter_map(|job| keeper.hold_for_batch(job)));
            keeper.save();
        }
        let next = || jobs.recv_timeout(due.saturating_duration_since(Instant::now()));
        match put_off.pop_front().map_or_else(next, Ok).map(|job| keeper.hold_for_batch(job)) {
            Ok(Some(Job::Ask(question))) => question(&mut keeper),
            Ok(Some(Job::Close)) | Err(RecvTimeoutError::Disconnected) => return keeper.save(),
            Ok(_) | Err(RecvTimeoutError::Timeout) => {}
        }
    }
}

impl Keeper {
    fn open(site: Arc<Site>) -> Result<Self> {
        let folder = site.config.data.as_deref();
        let (database, trouble) =
            match folder.map(|folder| Database::open(folder, site.packs.len())) {
                Some(Ok(database)) => (database, None),
                unusable => (Database::in_memory()?, unusable.and_then(Result::err)),
            };
        // Counting from zero would look like a meter that has been reset.
        let earlier = folder
            .filter(|it| trouble.is_some() && Database::path_in(it).exists())
            .map(Database::open_to_read);
        let energy =
            |id| earlier.as_ref().map_or(Some(&database), |it| it.as_ref().ok())?.energy(id).ok();
        let packs = site.config.pack_ids().map(|id| (energy(id), Vec::new())).collect();
        let retention = site.config.retention;
        let mut keeper = Self {
            site,
            database,
            retention,
            trouble: None,
            packs,
            events: Vec::new(),
            unsaved: 0,
            lost_before: 0,
            batches: 0,
        };
        trouble.into_iter().for_each(|cause| keeper.note_trouble(&cause));
        if keeper.site.config.is_demo {
            keeper.retention.max_bytes = 8 * MEMORY_BYTES;
            for (place, (_, samples)) in keeper.packs.iter_mut().enumerate() {
                let past = demo::past(&keeper.site, place);
                *samples = past.0;
                keeper.events.extend(past.1);
            }
            keeper.events.sort_by_key(|event| event.time);
        }
        Ok(keeper)
    }

    /// Takes a reading or an event, and gives any other job back.
    fn hold_for_batch(&mut self, job: Job) -> Option<Job> {
        match job {
            Job::Sample(place, sample) => self.packs[place].1.push(*sample),
            Job::Event(event) => self.events.push(*event),
            other => return Some(other),
        }
        None
    }

    fn note_trouble(&mut self, cause: &str) {
        let path = Database::path_in(self.site.config.data.as_deref().unwrap_or("".as_ref()));
        self.retention.max_bytes = self.retention.max_bytes.min(MEMORY_BYTES);
        self.trouble = Some(format!(
            "the history is kept only in memory, since {} cannot be used: {cause}. It is left as it is; \
             mend that, or move it away, and restart",
            path.display()
        ));
    }

    /// The database, with the waiting events and the waiting readings of one pack in it.
    pub(super) fn up_to_date(&mut self, place: Option<usize>) -> &Database {
        if let Err(error) = self.write(place) {
            self.fail(&error);
        }
        &self.database
    }

    fn write(&mut self, places: impl IntoIterator<Item = usize>) -> Result<()> {
        // Whatever fails, nothing is left waiting, or memory would grow while the disk is full.
        let events = std::mem::take(&mut self.events);
        let samples: Vec<_> = places
            .into_iter()
            .map(|place| (place, std::mem::take(&mut self.packs[place].1)))
            .collect();
        self.unsaved +=
            (events.len() + samples.iter().map(|(_, it)| it.len()).sum::<usize>()) as u64;
        events.iter().try_for_each(|event| self.database.add_event(event))?;
        for (place, samples) in samples.into_iter().filter(|(_, samples)| !samples.is_empty()) {
            self.database.add_samples(&self.site.packs[place].config.id, samples)?;
        }
        Ok(())
    }

    fn save(&mut self) {
        let site = self.site.clone();
        let totals = self
            .packs
            .iter()
            .zip(&site.packs)
            .map(|((earlier, _), pack)| Some((*earlier)? + pack.live().flowed));
        let totals: Vec<_> = totals.collect();
        match self.commit(&totals) {
            Err(error) => self.fail(&error),
            Ok(()) => {
                let lost = site.store.lost.load(Ordering::Relaxed);
                let is_slow = std::mem::replace(&mut self.lost_before, lost) < lost;
                let slowness =
                    is_slow.then(|| "the disk is too slow, so some readings are not kept".into());
                site.set_problem("history", self.trouble.clone().or(slowness));
                self.unsaved = 0;
            }
        }
        site.packs.iter().zip(totals).for_each(|(pack, total)| pack.live().energy = total);
    }

    fn commit(&mut self, totals: &[Option<Energy>]) -> Result<()> {
        self.write(0..self.packs.len())?;
        self.batches += 1;
        for (place, (pack, total)) in self.site.packs.iter().zip(totals).enumerate() {
            if let Some(total) =
                total.filter(|total| self.lost_before > 0 || Some(*total) != pack.live().energy)
            {
                self.database.set_energy(&pack.config.id, total)?;
            }
            if (place + self.batches).is_multiple_of(PRUNING_ROUND) {
                self.database.prune(&pack.config.id, self.retention)?;
            }
        }
        self.database.squeeze(self.retention.max_bytes)?;
        self.database.commit()
    }

    fn fail(&mut self, error: &rusqlite::Error) {
        self.database.roll_back();
        let unsaved = std::mem::take(&mut self.unsaved);
        self.lost_before = self.site.store.lost.fetch_add(unsaved, Ordering::Relaxed) + unsaved;
        let is_damaged = matches!(
            error.sqlite_error_code(),
            Some(ErrorCode::DatabaseCorrupt | ErrorCode::NotADatabase)
        );
        if let (true, Ok(memory)) = (is_damaged, Database::in_memory()) {
            self.database = memory;
            self.note_trouble(&format!("it is damaged ({error})"));
        }
        let problem = format!(
            "the history cannot be saved, and live data goes on: {error}. Check that its disk has room and can be written"
        );
        self.site.set_problem("history", self.trouble.clone().or(Some(problem)));
    }
}
