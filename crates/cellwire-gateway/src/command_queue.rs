//! The commands that wait for one pack.

use crate::command::Command;
use crate::site::lock;
use std::collections::VecDeque;
use std::sync::Mutex;
use tokio::sync::Notify;

/// More than any pack has keys, so only commands that combine keys in many ways fill it.
const MAX_WAITING: usize = 8;

#[derive(Default)]
pub(crate) struct CommandQueue {
    waiting: Mutex<VecDeque<Command>>,
    arrival: Notify,
}

impl CommandQueue {
    /// Queues a command, and gives back the older ones that it replaces: those that it leaves
    /// nothing to do, and the oldest if there is no room.
    pub fn push(&self, command: Command) -> Vec<Command> {
        let mut waiting = lock(&self.waiting);
        let mut replaced = Vec::new();
        for older in std::mem::take(&mut *waiting) {
            if older.pairs.iter().all(|(key, _)| command.has_key(key)) {
                replaced.push(older);
            } else {
                waiting.push_back(older);
            }
        }
        if waiting.len() == MAX_WAITING {
            replaced.extend(waiting.pop_front());
        }
        waiting.push_back(command);
        self.arrival.notify_one();
        replaced
    }

    /// Waits for the oldest command. Dropping the future loses none.
    pub async fn next(&self) -> Command {
        loop {
            if let Some(command) = lock(&self.waiting).pop_front() {
                return command;
            }
            self.arrival.notified().await;
        }
    }

    pub fn take_all(&self) -> VecDeque<Command> {
        std::mem::take(&mut *lock(&self.waiting))
    }
}
