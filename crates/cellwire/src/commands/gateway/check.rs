//! `cellwire check`

use crate::failure::Failure;
use crate::view::{self, counted};
use cellwire_gateway::Config;
use std::io::{self, Write};
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Check {
    /// The configuration.
    file: PathBuf,
}

impl Check {
    pub fn run(self) -> Result<(), Failure> {
        let mut config = Config::load(&self.file)?;
        super::serve::take_token_from_environment(&mut config);
        config.check()?.iter().for_each(|warning| view::warn(warning));
        let packs = counted(config.pack_ids().count() as u64, "pack");
        Ok(writeln!(
            io::stdout(),
            "{} is good: {packs}, served on {}",
            self.file.display(),
            config.listen
        )?)
    }
}
