//! `cellwire completions`

use crate::Cli;
use crate::failure::Failure;
use clap::CommandFactory;
use clap_complete::Shell;
use std::io::{self, Write};

#[derive(clap::Args)]
pub struct Completions {
    /// The shell that is to load the script.
    shell: Shell,
}

impl Completions {
    pub fn run(self) -> Result<(), Failure> {
        Ok(io::stdout().write_all(&script(self.shell))?)
    }
}

/// The generator offers hidden commands and panics on a closed pipe, so it is given neither.
fn script(shell: Shell) -> Vec<u8> {
    let all = Cli::command();
    let mut shown = clap::Command::new("cellwire")
        .version(env!("CARGO_PKG_VERSION"))
        .subcommands(all.get_subcommands().filter(|it| !it.is_hide_set()).cloned());
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut shown, all.get_name(), &mut script);
    script
}

#[cfg(test)]
mod tests {
    use super::*;
    use clap::ValueEnum;

    #[test]
    fn every_shell_is_offered_the_commands_that_help_shows() {
        for &shell in Shell::value_variants() {
            let script = String::from_utf8(script(shell)).unwrap();
            assert!(script.contains("simulate") && script.contains("listen-only"), "{shell}");
            assert!(!script.contains("manual"), "{shell}");
        }
    }
}
