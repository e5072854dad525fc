//! Reads several packs side by side, each at its own pace.

use cellwire_io::{Error, Pack, Reading};
use std::time::Duration;
use tokio::sync::mpsc;
use tokio::task::JoinSet;
use tokio::time::Instant;

/// What one poll of one pack gave.
pub struct Update {
    /// The pack's place among those that are followed.
    pub pack: usize,
    pub outcome: Result<Box<Reading>, Error>,
    pub took: Duration,
    /// A reason to doubt the values.
    pub caution: Option<&'static str>,
}

/// Dropping it stops the polling and lets go of the links.
pub struct Following {
    updates: mpsc::Receiver<Update>,
    _tasks: JoinSet<()>,
}

impl Following {
    /// Polls each pack until it has given `count` readings, or for ever if that is 0.
    pub fn start(packs: Vec<Pack>, interval: Duration, count: u64) -> Self {
        let ((sender, updates), mut tasks) = (mpsc::channel(1), JoinSet::new());
        for (index, mut pack) in packs.into_iter().enumerate() {
            let sender = sender.clone();
            tasks.spawn(async move {
                let mut taken = 0;
                while count == 0 || taken < count {
                    pack.wait(interval).await;
                    let start = Instant::now();
                    let outcome = pack.read().await.map(Box::new);
                    taken += u64::from(outcome.is_ok());
                    let has_ended = matches!(outcome, Err(Error::Ended));
                    let update = Update {
                        pack: index,
                        outcome,
                        took: start.elapsed(),
                        caution: pack.caution(),
                    };
                    if sender.send(update).await.is_err() || has_ended {
                        break;
                    }
                }
            });
        }
        Self { updates, _tasks: tasks }
    }

    /// `None` once every pack has given its readings, or its recording has ended.
    pub async fn next(&mut self) -> Option<Update> {
        self.updates.recv().await
    }
}
