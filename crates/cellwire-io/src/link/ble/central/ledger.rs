//! What outlasts one connection. It belongs to the process, as the radio does.

use super::Fault;
use super::system::PATIENCE;
use cellwire_proto::host::Denial;
use std::collections::{HashMap, HashSet};
use std::sync::LazyLock;
use std::time::Duration;
use tokio::sync::{Mutex, MutexGuard, watch};
use tokio::time::{Instant, timeout};

/// A link may have a write to finish, and then its disconnect.
const LONGEST_CLOSE: Duration = PATIENCE.saturating_mul(2);
/// A locked module is left alone for this long, unless the password changes.
const AFTER_DENIAL: Duration = Duration::from_secs(60);

static LEDGER: LazyLock<watch::Sender<Ledger>> = LazyLock::new(watch::Sender::default);

#[derive(Default)]
struct Ledger {
    tasks: usize,
    /// The keys of the devices that a task has not let go of yet.
    claimed: HashSet<String>,
    /// The key of the device that each name has led to.
    pinned: HashMap<String, String>,
    denied: HashMap<String, (Option<String>, Denial, Instant)>,
}

/// Held by a link's task until it has disconnected.
pub struct Task(());

impl Task {
    pub fn begin() -> Self {
        LEDGER.send_modify(|it| it.tasks += 1);
        Self(())
    }
}

impl Drop for Task {
    fn drop(&mut self) {
        LEDGER.send_modify(|it| it.tasks -= 1);
    }
}

pub async fn all_closed() {
    let _ = timeout(LONGEST_CLOSE, LEDGER.subscribe().wait_for(|it| it.tasks == 0)).await;
}

/// The right to connect to a device. Without it, an old link's disconnect would end the new one.
pub struct Claim(String);

impl Claim {
    pub async fn take(key: &str) -> Result<Self, Fault> {
        let (mut changes, deadline) = (LEDGER.subscribe(), Instant::now() + LONGEST_CLOSE);
        while !LEDGER.send_if_modified(|it| it.claimed.insert(key.into())) {
            if tokio::time::timeout_at(deadline, changes.changed()).await.is_err() {
                return Err(Fault::Failed("another link of this program has the device".into()));
            }
        }
        Ok(Self(key.into()))
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        LEDGER.send_if_modified(|it| it.claimed.remove(&self.0));
    }
}

/// Waits for the turn to make a connection. A controller makes one at a time, and BlueZ fails or
/// aborts the others. Turns are given in order, and every step taken during one has a time-out.
pub async fn connection_turn() -> MutexGuard<'static, ()> {
    static TURN: Mutex<()> = Mutex::const_new(());
    TURN.lock().await
}

/// Keeps a name with its device, so that a reconnect cannot land on the neighbour's battery.
pub fn pin(name: &str, key: &str) {
    LEDGER.send_modify(|it| drop(it.pinned.insert(name.into(), key.into())));
}

pub fn pinned(name: &str) -> Option<String> {
    LEDGER.borrow().pinned.get(name).cloned()
}

pub fn note_denial(device: &str, password: Option<&str>, denial: Denial) {
    let entry = (password.map(Into::into), denial, Instant::now());
    LEDGER.send_modify(|it| drop(it.denied.insert(device.into(), entry)));
}

/// Fails as the last login did, if that was a moment ago.
pub fn check_denial(device: &str, password: Option<&str>) -> Result<(), Denial> {
    match LEDGER.borrow().denied.get(device) {
        Some((tried, denial, time))
            if tried.as_deref() == password && time.elapsed() < AFTER_DENIAL =>
        {
            Err(*denial)
        }
        _ => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test(start_paused = true)]
    async fn a_wrong_password_rests_and_another_does_not() {
        note_denial("van", Some("111111"), Denial::WrongPassword);
        assert_eq!(check_denial("van", Some("111111")), Err(Denial::WrongPassword));
        assert_eq!(check_denial("van", Some("222222")), Ok(()));
        assert_eq!(check_denial("boat", Some("111111")), Ok(()));
        tokio::time::advance(AFTER_DENIAL).await;
        assert_eq!(check_denial("van", Some("111111")), Ok(()));
    }

    #[tokio::test(start_paused = true)]
    async fn a_device_has_one_link_at_a_time() {
        let old = Claim::take("van").await.unwrap();
        assert!(Claim::take("boat").await.is_ok());
        assert!(Claim::take("van").await.is_err());
        let (new, ()) = tokio::join!(Claim::take("van"), async { drop(old) });
        assert!(new.is_ok());
    }
}
