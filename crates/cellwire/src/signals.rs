//! Ctrl-C, and the other ways of being told to stop.

use crate::failure::Failure;
use cellwire_io::{Interrupter, Pack};
#[cfg(unix)]
use std::io::{self, IsTerminal};
#[cfg(unix)]
use tokio::signal::unix::{SignalKind, signal};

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

/// The same for work that fails if it is cut short.
pub async fn stoppable<T>(work: impl Future<Output = Result<T, Failure>>) -> Result<T, Failure> {
    tokio::select! {
        biased;
        () = interrupted() => Err(cellwire_io::Error::Interrupted.into()),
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
        disturbed().await;
        interrupter.interrupt();
        crate::view::note("stopping at the next safe point");
    }
}

/// Any signal that would end the program. [`interrupted`] leaves `nohup` its hang-up.
pub async fn disturbed() {
    #[cfg(unix)]
    tokio::select! {
        () = interrupted() => {}
        () = received(SignalKind::hangup()) => {}
        () = received(SignalKind::quit()) => {}
    }
    #[cfg(not(unix))]
    interrupted().await;
}

#[cfg(unix)]
pub async fn interrupted() {
    tokio::select! {
        () = received(SignalKind::interrupt()) => {}
        () = received(SignalKind::terminate()) => {}
        () = received(SignalKind::hangup()), if io::stderr().is_terminal() => {}
    }
}

#[cfg(unix)]
async fn received(kind: SignalKind) {
    match signal(kind) {
        Ok(mut signal) => drop(signal.recv().await),
        Err(_) => std::future::pending().await,
    }
}

#[cfg(not(unix))]
pub async fn interrupted() {
    if tokio::signal::ctrl_c().await.is_err() {
        std::future::pending().await
    }
}
