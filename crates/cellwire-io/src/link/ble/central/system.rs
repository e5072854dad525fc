//! The system's Bluetooth: its adapter, and calls to it that cannot hang.

use super::{Fault, ledger};
use crate::output::printable;
use btleplug::api::{Central, CentralState, Manager as _};
use btleplug::platform::{Adapter, Manager};
use std::time::Duration;
use tokio::runtime::{Builder, Handle};
use tokio::sync::{Mutex, oneshot};
use tokio::time::timeout;

/// BlueZ takes over 2 s to disconnect.
pub const PATIENCE: Duration = Duration::from_secs(5);

/// Where work that runs apart sends its outcome. It closes when the caller has gone.
pub type Caller<T> = oneshot::Sender<Result<T, Fault>>;

/// Runs `work` to its end on a thread and a runtime of its own. btleplug never ends the task that
/// serves a D-Bus connection, so only ending its runtime closes one.
pub async fn apart<T: Send + 'static>(
    work: impl AsyncFnOnce(Caller<T>) + Send + 'static,
) -> Result<T, Fault> {
    let failed = |cause| Fault::Failed(format!("starting Bluetooth failed: {cause}"));
    let ((caller, outcome), task) = (oneshot::channel(), ledger::Task::begin());
    let thread = std::thread::Builder::new().name("bluetooth".into()).spawn(move || {
        match Builder::new_current_thread().enable_all().build() {
            Ok(runtime) => {
                runtime.block_on(work(caller));
                runtime.shutdown_background();
            }
            Err(cause) => drop(caller.send(Err(failed(cause)))),
        }
        drop(task);
    });
    thread.map_err(failed)?;
    outcome.await.map_err(|_| Fault::Failed("the Bluetooth library has failed".into()))?
}

pub async fn call<T, E: Into<btleplug::Error>>(
    doing: &str,
    work: impl Future<Output = Result<T, E>>,
) -> Result<T, Fault> {
    call_within(PATIENCE, doing, work).await
}

pub async fn call_within<T, E: Into<btleplug::Error>>(
    patience: Duration,
    doing: &str,
    work: impl Future<Output = Result<T, E>>,
) -> Result<T, Fault> {
    match timeout(patience, work).await {
        Ok(outcome) => outcome.map_err(|error| explain(doing, &error.into())),
        Err(_) => Err(Fault::Failed(format!("{doing} takes too long"))),
    }
}

fn explain(doing: &str, error: &btleplug::Error) -> Fault {
    #[cfg(target_os = "linux")]
    if let Some(fault) = super::bluez::recognise(error) {
        return fault;
    }
    match error {
        btleplug::Error::PermissionDenied => Fault::NotPermitted,
        _ => Fault::Failed(format!("{doing} failed: {}", printable(&error.to_string()))),
    }
}

/// Gives `work` a time-out even though it blocks, as libdbus does while it opens a connection.
pub async fn off_thread<T: Send + 'static>(
    work: impl Future<Output = Result<T, Fault>> + Send + 'static,
) -> Result<T, Fault> {
    /// A bus that hangs then costs one thread, however often it is tried.
    static TURN: Mutex<()> = Mutex::const_new(());
    let outcome = timeout(PATIENCE, async {
        let (turn, runtime) = (TURN.lock().await, Handle::current());
        let work = move || (runtime.block_on(work), turn).0;
        tokio::task::spawn_blocking(work).await.ok()
    });
    let silent = || Fault::Failed("the system's Bluetooth does not answer".into());
    outcome.await.ok().flatten().ok_or_else(silent)?
}

/// The first adapter that is on. Each call makes a new connection to the system, so that a
/// restart of BlueZ or D-Bus is survived.
pub async fn adapter() -> Result<Adapter, Fault> {
    let manager = off_thread(async {
        #[cfg(target_os = "linux")]
        super::bluez::check_is_running()?;
        Manager::new().await.map_err(|error| explain("starting Bluetooth", &error))
    });
    let adapters = call("listing the adapters", manager.await?.adapters()).await?;
    let fault = if adapters.is_empty() { Fault::NoAdapter } else { Fault::AdapterOff };
    let mut usable = Vec::new();
    for adapter in adapters {
        // A search would switch it on, against its owner's choice.
        if call("asking the adapter", adapter.adapter_state()).await? != CentralState::PoweredOff {
            usable.push((call("asking the adapter", adapter.adapter_info()).await?, adapter));
        }
    }
    usable.into_iter().min_by(|a, b| a.0.cmp(&b.0)).map(|(_, adapter)| adapter).ok_or(fault)
}
