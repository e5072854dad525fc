//! One module a command.

mod dbc;
mod decode;
mod protocols;
mod read;
mod simulate;

use crate::failure::Failure;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Show the state of a battery.
    Read(read::Read),
    /// Explain a capture: a log, a dump or raw bytes.
    Decode(decode::Decode),
    /// Play a battery for other programs to connect to.
    Simulate(simulate::Simulate),
    /// List the protocols.
    Protocols(protocols::Protocols),
    /// Print a DBC file for a CAN protocol.
    Dbc(dbc::Dbc),
}

impl Command {
    pub fn run(self) -> Result<(), Failure> {
        match self {
            Self::Read(command) => block_on(command.run()),
            Self::Decode(command) => command.run(),
            Self::Simulate(command) => block_on(until_interrupted(command.run())),
            Self::Protocols(command) => command.run(),
            Self::Dbc(command) => command.run(),
        }
    }
}

fn block_on(work: impl Future<Output = Result<(), Failure>>) -> Result<(), Failure> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
    let runtime = runtime.map_err(|error| {
        Failure::new(format!("cannot start: {error}"), "check the limit on open files")
    })?;
    let outcome = runtime.block_on(work);
    // A name lookup that hangs must not hold up the exit.
    runtime.shutdown_background();
    outcome
}

/// Ends `work` on Ctrl-C or a request to terminate, so that its link is closed properly.
async fn until_interrupted(work: impl Future<Output = Result<(), Failure>>) -> Result<(), Failure> {
    tokio::select! {
        biased;
        () = interrupted() => Ok(()),
        outcome = work => outcome,
    }
}

async fn interrupted() {
    #[cfg(unix)]
    let terminated = async {
        use tokio::signal::unix::{SignalKind, signal};
        signal(SignalKind::terminate()).ok()?.recv().await
    };
    #[cfg(not(unix))]
    let terminated = async { None };
    tokio::select! {
        Ok(()) = tokio::signal::ctrl_c() => {}
        Some(()) = terminated => {}
        else => std::future::pending().await,
    }
}
