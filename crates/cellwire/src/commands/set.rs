//! `cellwire set`

use crate::connection::Connection;
use crate::failure::Failure;
use crate::writing::Writing;

#[derive(clap::Args)]
pub struct Set {
    #[command(flatten)]
    connection: Connection,
    /// charge=on|off, discharge=on|off, clock=now|TIME, cycles=N, remaining_ah=N, full_ah=N, or any
    /// name from `cellwire settings show`.
    #[arg(value_name = "KEY=VALUE", required = true, value_parser = parse_pair)]
    pairs: Vec<(String, String)>,
    #[command(flatten)]
    writing: Writing,
}

fn parse_pair(text: &str) -> Result<(String, String), &'static str> {
    let (key, value) = text.split_once('=').ok_or("write KEY=VALUE, such as discharge=off")?;
    Ok((key.trim().to_lowercase().replace('-', "_"), value.trim().into()))
}

impl Set {
    pub async fn run(self) -> Result<(), Failure> {
        let pairs: Vec<_> = self.pairs.iter().map(|(key, value)| (&key[..], &value[..])).collect();
        self.writing.run(&self.connection, async |pack| pack.plan(&pairs).await).await
    }
}
