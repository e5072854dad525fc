//! One module a command.

mod completions;
mod dbc;
mod decode;
#[cfg(feature = "gateway")]
mod gateway;
mod history;
mod info;
mod manual;
mod protocols;
mod raw;
mod read;
mod scan;
mod set;
mod settings;
mod simulate;
mod watch;

use crate::failure::Failure;
use crate::signals::{stoppable, until_interrupted};

#[derive(clap::Subcommand)]
// Only the chosen command's arguments are built, which shortens every start. They are then built
// last, so a doc comment on a struct of arguments would replace the command's description.
#[command(defer = true)]
pub enum Command {
    /// Show the state of a battery.
    Read(read::Read),
    /// Follow one or more batteries on a live screen.
    Watch(watch::Watch),
    /// List the ports and nearby batteries, or find every pack on one link.
    Scan(scan::Scan),
    /// Show a board's identity and clock.
    Info(info::Info),
    /// Show a board's own log or counters.
    History(history::History),
    /// Switch a FET, set the clock or the capacity, or change a setting.
    Set(set::Set),
    /// Show, back up, compare or restore a board's settings.
    #[command(subcommand)]
    Settings(settings::Settings),
    /// Read or write any register or function.
    Raw(raw::Raw),
    #[cfg(feature = "gateway")]
    #[command(flatten)]
    Gateway(gateway::Command),
    /// Explain a capture: a log, a dump or raw bytes.
    Decode(decode::Decode),
    /// Play a battery for other programs to connect to.
    Simulate(simulate::Simulate),
    /// List the protocols.
    Protocols(protocols::Protocols),
    /// Print a DBC file for a CAN protocol.
    Dbc(dbc::Dbc),
    /// Print a script that completes these commands in a shell.
    Completions(completions::Completions),
    /// Write the man pages into a folder.
    #[command(hide = true)]
    Manual(manual::Manual),
}

impl Command {
    pub fn run(self) -> Result<(), Failure> {
        match self {
            Self::Read(command) => block_on(command.run()),
            Self::Watch(command) => block_on(command.run()),
            Self::Scan(command) => block_on(stoppable(command.run())),
            Self::Info(command) => block_on(stoppable(command.run())),
            Self::History(command) => block_on(command.run()),
            Self::Set(command) => block_on(command.run()),
            Self::Settings(command) => block_on(command.run()),
            Self::Raw(command) => block_on(command.run()),
            #[cfg(feature = "gateway")]
            Self::Gateway(command) => command.run(),
            Self::Decode(command) => command.run(),
            Self::Simulate(command) => block_on(until_interrupted(command.run())),
            Self::Protocols(command) => command.run(),
            Self::Dbc(command) => command.run(),
            Self::Completions(command) => command.run(),
            Self::Manual(command) => command.run(),
        }
    }
}

fn block_on(work: impl Future<Output = Result<(), Failure>>) -> Result<(), Failure> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
    let runtime = runtime.map_err(|error| {
        Failure::new(format!("cannot start: {error}"), "check the limit on open files")
    })?;
    let outcome = runtime.block_on(work);
    runtime.block_on(cellwire_io::finish_disconnecting());
    // A name lookup that hangs must not hold up the exit.
    runtime.shutdown_background();
    outcome
}

#[cfg(test)]
mod tests {
    use crate::Cli;
    use clap::CommandFactory;

    #[test]
    fn a_command_keeps_its_description_once_its_arguments_are_built() {
        let (listed, mut built) = (Cli::command(), Cli::command());
        built.build();
        for command in listed.get_subcommands() {
            let built = built.find_subcommand(command.get_name()).unwrap();
            assert_eq!(built.get_about(), command.get_about(), "{}", command.get_name());
        }
    }
}
