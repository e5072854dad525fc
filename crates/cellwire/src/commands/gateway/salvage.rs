//! `cellwire salvage`

use super::export::DataFolder;
use crate::failure::Failure;
use std::io::{self, Write};

#[derive(clap::Args)]
pub struct Salvage {
    #[command(flatten)]
    folder: DataFolder,
}

impl Salvage {
    pub fn run(self) -> Result<(), Failure> {
        let account = cellwire_gateway::salvage(&self.folder.path()?)
            .map_err(|error| Failure::new(error.cause, error.next_step))?;
        Ok(writeln!(io::stdout(), "{account}")?)
    }
}
