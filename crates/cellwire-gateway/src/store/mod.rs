//! The history, in SQLite. One thread owns the database, and nothing ever waits for it but a
//! question to it.

mod database;
mod keeper;
mod packing;
mod query;
mod retention;
mod sample;
mod schema;
mod summary;
#[cfg(test)]
mod tests;

pub(crate) use database::{Database, Tier};
pub(crate) use keeper::keep;
pub(crate) use query::{EventFilter, Point};
pub(crate) use sample::Sample;
pub(crate) use summary::{MEASURES, Summary};

use crate::event::Event;
use keeper::Keeper;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{Receiver, SyncSender, TrySendError, sync_channel};
use std::time::Duration;
use tokio::sync::oneshot;

pub(crate) enum Job {
    Sample(usize, Box<Sample>),
    Event(Box<Event>),
    Ask(Box<dyn FnOnce(&mut Keeper) + Send>),
    Close,
}

pub(crate) type Jobs = Receiver<Job>;

/// The way to the thread that keeps the history.
pub(crate) struct Store {
    jobs: SyncSender<Job>,
    /// Readings and events that were not kept, since the disk failed or was too slow.
    pub lost: AtomicU64,
}

impl Store {
    pub fn new(packs: usize) -> (Self, Jobs) {
        let (jobs, queue) = sync_channel(1024 + 30 * packs);
        (Self { jobs, lost: AtomicU64::new(0) }, queue)
    }

    pub fn add_sample(&self, place: usize, sample: Sample) {
        self.offer(Job::Sample(place, sample.into()));
    }

    pub fn add_event(&self, event: Event) {
        self.offer(Job::Event(event.into()));
    }

    fn offer(&self, job: Job) {
        self.lost.fetch_add(self.jobs.try_send(job).is_err().into(), Ordering::Relaxed);
    }

    /// Runs `question` on the database, which then holds the newest events, and the newest
    /// readings of the pack at `place`.
    pub async fn ask<T: Send + 'static>(
        &self,
        place: Option<usize>,
        question: impl FnOnce(&Database) -> rusqlite::Result<T> + Send + 'static,
    ) -> Result<T, String> {
        let (sender, answer) = oneshot::channel();
        let job = move |keeper: &mut Keeper| {
            if !sender.is_closed() {
                let _ = sender.send(question(keeper.up_to_date(place)));
            }
        };
        self.jobs.try_send(Job::Ask(Box::new(job))).or(Err("the history is busy"))?;
        answer
            .await
            .or(Err("the history is closed"))?
            .map_err(|it| format!("cannot read the history: {it}"))
    }

    /// Makes the thread save what it holds, and end.
    pub async fn close(&self) {
        while let Err(TrySendError::Full(_)) = self.jobs.try_send(Job::Close) {
            tokio::time::sleep(Duration::from_millis(50)).await;
        }
    }
}
