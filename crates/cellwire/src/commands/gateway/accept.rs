//! `cellwire accept`

use crate::failure::Failure;
use crate::view;
use cellwire_gateway::{Config, accept_replacement};
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Accept {
    /// The id of the pack.
    #[arg(value_name = "PACK")]
    pack: String,
    /// The gateway's folder [default: as `serve` has it].
    #[arg(long, value_name = "DIR")]
    data: Option<PathBuf>,
    /// The gateway's configuration, which names its folder.
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
}

impl Accept {
    pub fn run(self) -> Result<(), Failure> {
        let configured = self.config.as_deref().map(Config::load_data_dir).transpose()?.flatten();
        let data = self.data.or(configured).unwrap_or_else(cellwire_io::state_dir);
        let (old, new) = accept_replacement(&data, &self.pack).map_err(|cause| {
            Failure::new(
                cause,
                "the pack's page shows whether a battery waits to be accepted; name the gateway's \
                 folder with --data or --config, as a user who may write to it",
            )
        })?;
        let old = old.map(|old| format!("\nin place of {old}")).unwrap_or_default();
        view::note(&format!(
            "{} is now {new}{old}\nthe gateway takes it when it next reads that battery",
            self.pack
        ));
        Ok(())
    }
}
