//! The gateway's commands.

mod accept;
mod check;
mod export;
mod salvage;
mod serve;

use super::block_on;
use crate::failure::Failure;
use cellwire_gateway::Error;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Run the gateway: dashboard, history, MQTT and Prometheus.
    Serve(serve::Serve),
    /// Run the gateway on simulated packs.
    Demo(serve::Demo),
    /// Check a gateway's configuration.
    Check(check::Check),
    /// Accept another battery as the replacement of a gateway's pack.
    Accept(accept::Accept),
    /// Write a gateway's history as CSV.
    Export(export::Export),
    /// Repair a gateway's damaged history, and keep the old file.
    Salvage(salvage::Salvage),
}

impl Command {
    pub fn run(self) -> Result<(), Failure> {
        match self {
            Self::Serve(command) => block_on(command.run()),
            Self::Demo(command) => block_on(command.run()),
            Self::Accept(command) => command.run(),
            Self::Check(command) => command.run(),
            Self::Export(command) => command.run(),
            Self::Salvage(command) => command.run(),
        }
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let next_step = match error {
            Error::Output(error) => return error.into(),
            Error::Listen(..) => {
                "stop the program that has the port, or choose another with --listen"
            }
            Error::History(_) => {
                "name the gateway's folder with --data, or its configuration with --config"
            }
            Error::Damaged(_) => {
                "`cellwire salvage`, with the same --data or --config, makes a sound history and keeps the old file"
            }
            _ => "correct that; `cellwire check FILE` tests a configuration",
        };
        Self::new(error.to_string(), next_step)
    }
}
