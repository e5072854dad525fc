//! `cellwire accept`

use super::export::DataFolder;
use crate::failure::Failure;
use crate::view;
use cellwire_gateway::accept_replacement;

#[derive(clap::Args)]
pub struct Accept {
    /// The id of the pack.
    #[arg(value_name = "PACK")]
    pack: String,
    #[command(flatten)]
    folder: DataFolder,
}

impl Accept {
    pub fn run(self) -> Result<(), Failure> {
        let data = self.folder.path()?;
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
