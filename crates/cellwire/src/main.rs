//! The `cellwire` command.

mod args;
mod commands;
mod connection;
mod failure;
mod following;
mod hints;
mod screen;
mod signals;
mod view;
mod writing;

use clap::Parser;
use std::process::ExitCode;

/// Reads a lithium battery through its BMS, whatever the make and the cable.
#[derive(Parser)]
#[command(version, max_term_width = 100, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: commands::Command,
}

const EXAMPLES: &str = "Examples:
  cellwire demo                         a dashboard of simulated batteries
  cellwire scan                         what is connected
  cellwire read /dev/ttyUSB0            a real battery
  cellwire watch /dev/ttyUSB0           the same, live
  cellwire decode capture.log           what a capture says";

fn main() -> ExitCode {
    Cli::parse().command.run().map_or_else(failure::Failure::report, |()| ExitCode::SUCCESS)
}
