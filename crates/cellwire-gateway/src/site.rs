//! The state that the supervisors write and every output reads.

use crate::config::Config;
use crate::event::{Event, Kind, Severity};
use crate::pack::PackState;
use crate::store::Store;
use std::collections::{BTreeMap, HashMap};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use tokio::sync::{broadcast, watch};

/// What an output may want to pass on. One that falls behind starts again from the state.
#[derive(Clone)]
pub(crate) enum Update {
    /// The pack at this place has a new reading, or has missed a poll.
    Pack(usize),
    Event(Arc<Event>),
}

pub(crate) type Log = Box<dyn Fn(&Event) + Send + Sync>;

pub(crate) struct Site {
    pub config: Config,
    /// In the order of the configuration.
    pub packs: Vec<PackState>,
    pub store: Store,
    places: HashMap<String, usize>,
    updates: broadcast::Sender<Update>,
    /// What is wrong with the gateway itself, by the part that it concerns.
    problems: Mutex<BTreeMap<&'static str, String>>,
    is_stopping: watch::Sender<bool>,
    log: Log,
}

/// No update leaves this state half done, so a lock that a panic has poisoned is still good.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Site {
    pub fn new(config: Config, store: Store, log: Log) -> Self {
        Self {
            packs: config.packs.iter().cloned().map(PackState::new).collect(),
            places: config.pack_ids().map(String::from).zip(0..).collect(),
            updates: broadcast::Sender::new(64 + 2 * config.packs.len()),
            problems: Mutex::default(),
            is_stopping: watch::Sender::new(false),
            config,
            store,
            log,
        }
    }

    /// The place of the pack with this id.
    pub fn place_of(&self, id: &str) -> Option<usize> {
        self.places.get(id).copied()
    }

    pub fn subscribe(&self) -> broadcast::Receiver<Update> {
        self.updates.subscribe()
    }

    pub fn announce(&self, update: Update) {
        // Nobody may be listening.
        let _ = self.updates.send(update);
    }

    /// Logs an event, keeps it and passes it on.
    pub fn report(&self, event: Event) {
        (self.log)(&event);
        self.store.add_event(event.clone());
        self.announce(Update::Event(event.into()));
    }

    /// Says what is wrong with a `part` of the gateway, or that nothing is. Only a change is reported.
    pub fn set_problem(&self, part: &'static str, problem: Option<String>) {
        let earlier = match problem.clone() {
            Some(problem) => lock(&self.problems).insert(part, problem),
            None => lock(&self.problems).remove(part),
        };
        match problem {
            same if same == earlier => {}
            Some(problem) => {
                self.report(Event::now(None, Kind::Problem, Severity::Warning, problem))
            }
            None => self.report(Event::now(
                None,
                Kind::Recovered,
                Severity::Info,
                format!("{part} works again"),
            )),
        }
    }

    pub fn problems(&self) -> BTreeMap<&'static str, String> {
        lock(&self.problems).clone()
    }

    pub fn stop(&self) {
        self.is_stopping.send_replace(true);
    }

    /// Ends when the gateway is to stop.
    pub async fn stopping(&self) {
        let _ = self.is_stopping.subscribe().wait_for(|is_stopping| *is_stopping).await;
    }
}
