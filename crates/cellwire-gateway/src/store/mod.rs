//! The history, in SQLite. New rows wait in memory until one thread, which owns the database, has
//! saved them. Nothing ever waits for that thread but a question to it.

mod backlog;
mod database;
mod disk;
mod folder;
mod keeper;
mod packing;
mod pages;
mod query;
mod retention;
mod salvage;
mod sample;
mod schema;
mod summary;
#[cfg(test)]
mod tests;
mod trouble;

pub(crate) use database::{Database, Tier};
pub(crate) use keeper::keep;
pub(crate) use query::{EventFilter, Point};
pub(crate) use salvage::Losses;
pub use salvage::{SalvageError, salvage};
pub(crate) use sample::Sample;
pub(crate) use summary::{EXTRAS, MEASURES, Summary};
pub(crate) use trouble::Trouble;

use crate::alarm_log::StandingAlarms;
use crate::event::Event;
use crate::site::lock;
use backlog::Backlog;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{Receiver, SyncSender, TrySendError, sync_channel};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::{Duration, Instant};
use tokio::sync::{OnceCell, oneshot};

/// Far more than the HTTP server has connections.
const MAX_QUESTIONS: usize = 4096;
/// Polling waits this long for the standing alarms. A sound disk needs a few milliseconds.
const STANDING_ALARMS_TIMEOUT: Duration = Duration::from_secs(2);
/// A small part of the time between two batches.
const WAKE_PERIOD: Duration = Duration::from_millis(500);

/// It sends its own answer, and returns what kept it from reading the database.
type Question = Box<dyn FnOnce(&Database) -> Option<Trouble> + Send>;

enum Job {
    Ask(Question),
    /// Makes the thread look whether a batch is due.
    Wake,
    Close,
}

/// The end of a [`Store`] that its thread holds.
pub(crate) struct Jobs {
    queue: Receiver<Job>,
    alarms_are_read: SyncSender<()>,
}

/// The way to the thread that keeps the history.
pub(crate) struct Store {
    jobs: SyncSender<Job>,
    backlog: Mutex<Backlog>,
    last_wake: Mutex<Instant>,
    /// Readings and events that were dropped before they could be saved.
    pub lost: AtomicU64,
    standing_alarms: Arc<OnceLock<StandingAlarms>>,
    alarms_are_read: Mutex<Option<Receiver<()>>>,
    has_waited_for_alarms: OnceCell<()>,
}

impl Store {
    pub fn new(packs: usize) -> (Self, Jobs) {
        let (jobs, queue) = sync_channel(MAX_QUESTIONS);
        let (sender, receiver) = sync_channel(1);
        let store = Self {
            jobs,
            backlog: Mutex::new(Backlog::new(packs)),
            last_wake: Mutex::new(Instant::now()),
            lost: AtomicU64::new(0),
            standing_alarms: Arc::default(),
            alarms_are_read: Mutex::new(Some(receiver)),
            has_waited_for_alarms: OnceCell::new(),
        };
        (store, Jobs { queue, alarms_are_read: sender })
    }

    pub fn add_sample(&self, place: usize, sample: Sample) {
        let row = sample.into();
        let dropped = lock(&self.backlog).add_reading(place, row);
        self.lost.fetch_add(dropped, Ordering::Relaxed);
        // Under libfaketime, which the benchmarks use, the thread's own time-out never ends.
        let mut last_wake = lock(&self.last_wake);
        if last_wake.elapsed() >= WAKE_PERIOD {
            *last_wake = Instant::now();
            let _ = self.jobs.try_send(Job::Wake);
        }
    }

    pub fn add_event(&self, event: Event) {
        let dropped = lock(&self.backlog).add_event(event);
        self.lost.fetch_add(dropped, Ordering::Relaxed);
    }

    /// Runs `question` on the database, whose answers include the rows that are not saved yet.
    pub async fn ask<T: Send + 'static>(
        &self,
        question: impl FnOnce(&Database) -> rusqlite::Result<T> + Send + 'static,
    ) -> Result<T, String> {
        let (sender, answer) = oneshot::channel();
        let job = move |database: &Database| {
            if sender.is_closed() {
                return None;
            }
            let result = question(database).map_err(Trouble::from);
            let trouble = result.as_ref().err().cloned();
            let _ = sender.send(result);
            trouble
        };
        self.jobs.try_send(Job::Ask(Box::new(job))).or(Err("the history is busy"))?;
        let result = answer.await.or(Err("the history is closed"))?;
        result.map_err(|trouble| format!("cannot read the history: {trouble}"))
    }

    /// The alarms that stood when the gateway last ran. On a slow disk they are filled in later.
    pub async fn standing_alarms(&self) -> Arc<OnceLock<StandingAlarms>> {
        // All packs share one wait. It is in real time, as the disk is, even on a paused clock.
        let wait = async || {
            let signal = lock(&self.alarms_are_read).take();
            if let Some(signal) = signal {
                let wait = move || signal.recv_timeout(STANDING_ALARMS_TIMEOUT);
                let _ = tokio::task::spawn_blocking(wait).await;
            }
        };
        self.has_waited_for_alarms.get_or_init(wait).await;
        self.standing_alarms.clone()
    }

    /// Makes the thread save what it holds, and end.
    pub async fn close(&self) {
        while let Err(TrySendError::Full(_)) = self.jobs.try_send(Job::Close) {
            tokio::time::sleep(Duration::from_millis(50)).await;
        }
    }
}
