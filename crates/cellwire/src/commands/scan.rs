//! `cellwire scan`

use crate::args::{Format, Output};
use crate::connection::{Access, flags};
use crate::failure::Failure;
use crate::view::style::{STRONG, paint};
use crate::view::{self, Table};
use cellwire_io::output::printable;
use cellwire_io::{Bus, Found, Link, scan};
use serde_json::json;
use std::io::{self, Write};

#[derive(clap::Args)]
pub struct Scan {
    /// The link whose addresses to sweep. Without one, nothing is sent anywhere.
    link: Option<Link>,
    #[command(flatten)]
    access: Access,
    #[command(flatten)]
    output: Output,
}

impl Scan {
    pub async fn run(self) -> Result<(), Failure> {
        let Some(link) = &self.link else { return self.list().await };
        self.access.selection.check_is_one()?;
        let options = self.access.options();
        let found =
            Bus::new(link, &options)?.sweep(&options, &mut view::search_progress(link)).await?;
        if self.output.format == Format::Text {
            let packs: Vec<_> = found.iter().map(|found| describe(link, found)).collect();
            return Ok(anstream::stdout().write_all(packs.join("\n").as_bytes())?);
        }
        let mut table = Table::new(&[
            "link",
            "protocol",
            "address",
            "baud",
            "listen_only",
            "model",
            "voltage_v",
            "command",
            "configuration",
        ]);
        for found in &found {
            let (options, state) =
                (&found.options, found.reading.as_deref().map(view::to_json).unwrap_or_default());
            table.push([
                json!(link.to_string()),
                state["protocol"].clone(),
                json!(options.address),
                json!(options.baud),
                json!(options.listen_only),
                state["info"]["model"].clone(),
                state["voltage_v"].clone(),
                json!(command(link, found)),
                json!(configuration(link, found)),
            ]);
        }
        Ok(table.print(self.output.format)?)
    }

    async fn list(&self) -> Result<(), Failure> {
        let (mut ports, progress) =
            (scan::wired(), view::progress("looking for Bluetooth batteries"));
        let nearby = scan::bluetooth().await;
        drop(progress);
        match nearby {
            Ok(nearby) => ports.extend(nearby),
            Err(error) => view::note(&error.to_string()),
        }
        if ports.is_empty() {
            view::note(
                "found no serial port, CAN interface or Bluetooth battery; plug an adapter in",
            );
            return Ok(());
        }
        let mut table = Table::new(&["link", "description"]);
        ports
            .iter()
            .for_each(|port| table.push([json!(port.link.to_string()), json!(port.description)]));
        table.print(self.output.format)?;
        view::note(
            "`cellwire read LINK` finds the battery on one of these, and `cellwire scan LINK` all of them",
        );
        Ok(io::stdout().flush()?)
    }
}

fn describe(link: &Link, found: &Found) -> String {
    let facts = found.reading.iter().flat_map(|reading| {
        [
            reading.info.model.as_deref().map(printable),
            reading.cells.as_ref().map(|cells| view::counted(cells.len() as u64, "cell")),
            reading.voltage.map(|voltage| format!("{voltage:.2}")),
            reading.soc.map(|soc| soc.to_string()),
        ]
    });
    let facts = facts.flatten().collect::<Vec<_>>().join(", ");
    let (title, configuration) =
        (paint(STRONG, found), configuration(link, found).replace('\n', "\n  "));
    format!("{title}: {facts}\n\n  {}\n\n  {configuration}\n", command(link, found))
}

fn command(link: &Link, found: &Found) -> String {
    let link = link.to_string();
    let is_plain = link.chars().all(|it| it.is_ascii_alphanumeric() || "/:.,=_-".contains(it));
    let word = if is_plain { link } else { format!("'{}'", link.replace('\'', r"'\''")) };
    format!("cellwire read {word} {}", flags(&found.options))
}

/// A pack's table in the gateway's configuration.
fn configuration(link: &Link, found: &Found) -> String {
    let link = link.with_stable_name().unwrap_or_else(|| link.clone());
    let options = &found.options;
    let protocol = options.protocol.map_or("pack", |protocol| protocol.name());
    let id = options.address.map_or(protocol.into(), |address| format!("{protocol}-{address}"));
    let lines = [
        Some(format!(
            "[[pack]]\nid = \"{id}\"\nlink = {}\nprotocol = \"{protocol}\"",
            json!(link.to_string())
        )),
        options.address.map(|address| format!("address = {address}")),
        options.baud.map(|baud| format!("baud = {baud}")),
        options.listen_only.then(|| "listen_only = true".into()),
    ];
    lines.into_iter().flatten().collect::<Vec<_>>().join("\n")
}
