//! What the gateway has left retained on the broker, remembered across restarts so that it can be
//! cleared away when a pack or an entity is gone.

use crate::site::Site;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::time::Duration;
use tokio::time::{Instant, timeout};

const NOTE: &str = "mqtt.announced";
/// The history's thread may be stuck on a slow disk, and readings must not wait for that.
const LOADING: Duration = Duration::from_secs(10);
const SAVING: Duration = Duration::from_millis(500);
const SAVING_PERIOD: Duration = Duration::from_secs(5);

/// Every device has a retained availability. This is what it has besides.
#[derive(Clone, Default, PartialEq, Deserialize, Serialize)]
pub(super) struct Entry {
    pub discovery_topic: Option<String>,
    /// `PLATFORM/KEY` for each, with spaces between.
    pub components: String,
}

/// The stem of a device's topics, and its new entry; `None` if it has been cleared away.
pub(super) type Change = (String, Option<Entry>);

pub(super) struct Ledger {
    pub entries: BTreeMap<String, Entry>,
    /// One that could not be read is not overwritten.
    is_loaded: bool,
    is_changed: bool,
    next_save: Instant,
}

impl Ledger {
    pub async fn load(site: &Site) -> Self {
        let note = timeout(LOADING, site.store.ask(|it| it.note(NOTE))).await;
        let note = note.ok().and_then(Result::ok);
        Self {
            is_loaded: note.is_some(),
            entries: note
                .flatten()
                .and_then(|it| serde_json::from_str(&it).ok())
                .unwrap_or_default(),
            is_changed: false,
            next_save: Instant::now(),
        }
    }

    /// Takes in what the broker has read. A device whose removal it refused is kept, so that the
    /// removal is tried again.
    pub fn record(&mut self, changes: Vec<Change>, is_refused: impl Fn(&str) -> bool) {
        for (base, entry) in changes {
            let topic = self.entries.get(&base).and_then(|old| old.discovery_topic.as_deref());
            if entry.is_none() && topic.is_some_and(&is_refused) {
                continue;
            }
            self.is_changed |= self.entries.get(&base) != entry.as_ref();
            match entry {
                Some(entry) => self.entries.insert(base, entry),
                None => self.entries.remove(&base),
            };
        }
    }

    pub async fn save_at_times(&mut self, site: &Site) {
        if self.is_changed && Instant::now() >= self.next_save {
            self.next_save = Instant::now() + SAVING_PERIOD;
            self.save(site).await;
        }
    }

    pub async fn save(&mut self, site: &Site) {
        if self.is_loaded
            && self.is_changed
            && let Ok(text) = serde_json::to_string(&self.entries)
        {
            let saved = timeout(SAVING, site.store.ask(move |it| it.set_note(NOTE, &text)));
            self.is_changed = !matches!(saved.await, Ok(Ok(())));
        }
    }
}
