//! `cellwire export`

use crate::failure::Failure;
use crate::view;
use cellwire_gateway::{Config, Resolution, parse_time};
use std::io;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Export {
    /// The ids of the packs [default: all].
    #[arg(value_name = "PACK")]
    packs: Vec<String>,
    /// The same, as a flag.
    #[arg(long, hide = true)]
    pack: Vec<String>,
    /// The first moment: 2026-03-01, 2026-03-01T10:00:00Z, or so long ago as in -6h and -7d.
    #[arg(long, value_parser = parse_time, allow_hyphen_values = true)]
    from: Option<i64>,
    /// The last moment.
    #[arg(long, value_parser = parse_time, allow_hyphen_values = true)]
    to: Option<i64>,
    /// What a row is. Minutes and hours are kept for longer than readings.
    #[arg(long, value_enum, default_value = "reading")]
    resolution: Row,
    /// Add columns for the state of health, the full capacity, the cycles and the numbers of the
    /// lowest and highest cell, or for an event's kind of alarm.
    #[arg(long)]
    extended: bool,
    #[command(flatten)]
    folder: DataFolder,
    /// An export is always CSV.
    #[arg(long, hide = true, value_parser = ["csv"])]
    format: Option<String>,
}

#[derive(clap::Args)]
pub struct DataFolder {
    /// The gateway's folder [default: as `serve` has it].
    #[arg(long, value_name = "DIR")]
    data: Option<PathBuf>,
    /// The gateway's configuration, which names its folder.
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
}

impl DataFolder {
    pub fn path(self) -> Result<PathBuf, Failure> {
        let configured = self.config.as_deref().map(Config::load_data_dir).transpose()?.flatten();
        Ok(self.data.or(configured).unwrap_or_else(cellwire_io::state_dir))
    }
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Row {
    Reading,
    Minute,
    Hour,
    Event,
}

impl Export {
    pub fn run(self) -> Result<(), Failure> {
        if self.from.zip(self.to).is_some_and(|(from, to)| from > to) {
            return Err(Failure::usage("--from is after --to", "swap them"));
        }
        let data = self.folder.path()?;
        let mut export = cellwire_gateway::Export::default();
        export.packs = [self.packs, self.pack].concat();
        export.from = self.from;
        export.to = self.to;
        export.resolution = match self.resolution {
            Row::Reading => Resolution::Reading,
            Row::Minute => Resolution::Minute,
            Row::Hour => Resolution::Hour,
            Row::Event => Resolution::Event,
        };
        export.extended = self.extended;
        if export.write_csv(&data, &mut io::stdout())? == 0 {
            view::note(
                "the history has no such rows; older times may be kept with --resolution minute or hour",
            );
        }
        Ok(())
    }
}
