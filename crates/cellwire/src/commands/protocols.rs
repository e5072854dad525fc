//! `cellwire protocols`

use crate::args::{Format, Output};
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
        let mut table = Table::new(&[
            "protocol", "bus", "bit_rate", "address", "set", "settings", "history", "boards",
            "evidence",
        ]);
        for protocol in Protocol::all() {
            let (profile, abilities) = (protocol.profile(), protocol.abilities());
            let settings = match (abilities.layouts, abilities.writes_settings) {
                ([], _) => None,
                (_, false) => Some("read"),
                (_, true) => Some("write"),
            };
            table.push([
                json!(profile.name),
                json!(if protocol.is_can() { "can" } else { "serial" }),
                json!(profile.bit_rate),
                json!(profile.default_address),
                abilities.controls.iter().map(|control| control.name()).collect(),
                json!(settings),
                json!(abilities.history),
                json!(profile.title),
                json!(profile.evidence),
            ]);
        }
        Ok(match self.output.format {
            Format::Text => table.print_cards(),
            format => table.print(format),
        }?)
    }
}
