//! `cellwire protocols`

use crate::args::Output;
use crate::failure::Failure;
use crate::view::Table;
use cellwire_io::Protocol;
use serde_json::json;

#[derive(clap::Args)]
pub struct Protocols {
    #[command(flatten)]
    output: Output,
}

impl Protocols {
    pub fn run(self) -> Result<(), Failure> {
        let mut table =
            Table::new(&["protocol", "bus", "bit_rate", "address", "boards", "evidence"]);
        for protocol in Protocol::all() {
            let profile = protocol.profile();
            table.push([
                json!(profile.name),
                json!(if protocol.is_can() { "can" } else { "serial" }),
                json!(profile.bit_rate),
                json!(profile.default_address),
                json!(profile.title),
                json!(profile.evidence),
            ]);
        }
        Ok(table.print(self.output.format)?)
    }
}
