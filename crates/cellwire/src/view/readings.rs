//! Readings in the chosen format.

use super::battery;
use crate::args::Format;
use cellwire_io::Reading;
use cellwire_io::output::{CsvReadings, write_json};
use std::io::{self, Stdout, Write};
use std::time::Duration;

pub enum Readings {
    Text { is_first: bool },
    Json,
    Csv(Box<CsvReadings<Stdout>>),
}

impl Readings {
    pub fn new(format: Format) -> Self {
        match format {
            Format::Text => Self::Text { is_first: true },
            Format::Json => Self::Json,
            Format::Csv => Self::Csv(Box::new(CsvReadings::new(io::stdout()))),
        }
    }

    /// Prints a reading that ends a gap, with the gap's length.
    pub fn print_after_gap(&mut self, reading: &Reading, gap: Duration) -> io::Result<()> {
        let seconds = gap.as_secs_f64();
        match self {
            Self::Text { .. } => {
                writeln!(io::stdout(), "\n── gap: no reading for {seconds:.1} s ──")?
            }
            Self::Json => {
                let mut line = Vec::new();
                write_json(reading, &mut line);
                line.pop();
                writeln!(line, ",\"gap_s\":{seconds:.1}}}")?;
                return io::stdout().write_all(&line);
            }
            Self::Csv(_) => {}
        }
        self.print(std::slice::from_ref(reading))
    }

    pub fn print(&mut self, readings: &[Reading]) -> io::Result<()> {
        match self {
            Self::Text { is_first } => readings.iter().try_for_each(|reading| {
                let gap = if std::mem::take(is_first) { "" } else { "\n" };
                anstream::stdout().write_all((gap.to_owned() + &battery::show(reading)).as_bytes())
            }),
            Self::Json => readings.iter().try_for_each(|reading| {
                let mut line = Vec::new();
                write_json(reading, &mut line);
                line.push(b'\n');
                io::stdout().write_all(&line)
            }),
            Self::Csv(csv) => csv.write(readings),
        }
    }
}
