//! Ctrl-C, and the other ways of being told to stop.

use crate::failure::Failure;
use cellwire_io::{Interrupter, Pack};

/// Ends `work` when told to stop, so that its link is closed properly.
pub async fn until_interrupted(
    work: impl Future<Output = Result<(), Failure>>,
) -> Result<(), Failure> {
    tokio::select! {
        biased;
        () = interrupted() => Ok(()),
        outcome = work => outcome,
    }
}

/// Runs `work` on `pack` to its end. Being told to stop only makes it end early and tidily.
pub async fn guarded<T>(mut pack: Pack, work: impl AsyncFnOnce(&mut Pack) -> T) -> T {
    let interrupter = pack.interrupter();
    tokio::select! {
        biased;
        never = relay(interrupter) => match never {},
        outcome = work(&mut pack) => outcome,
    }
}

async fn relay(interrupter: Interrupter) -> std::convert::Infallible {
    loop {
        interrupted().await;
        interrupter.interrupt();
        crate::view::note("stopping at the next safe point");
    }
}

#[cfg(unix)]
pub async fn interrupted() {
    use tokio::signal::unix::{SignalKind, signal};
    let received = async |kind| signal(kind).ok()?.recv().await;
    tokio::select! {
        Some(()) = received(SignalKind::interrupt()) => {}
        Some(()) = received(SignalKind::terminate()) => {}
        Some(()) = received(SignalKind::hangup()), if std::io::IsTerminal::is_terminal(&std::io::stderr()) => {}
        else => std::future::pending().await,
    }
}

#[cfg(not(unix))]
pub async fn interrupted() {
    if tokio::signal::ctrl_c().await.is_err() {
        std::future::pending().await
    }
}
