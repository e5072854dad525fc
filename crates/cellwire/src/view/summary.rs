//! The last state of a capture's packs, each with its source if there are several.

use super::events::add_source_to_json;
use super::style::{STRONG, paint};
use super::{Readings, battery};
use crate::args::Format;
use cellwire_io::Reading;
use cellwire_io::output::{CsvReadings, spreadsheet_text, write_json};
use std::io::{self, Write};

pub fn print_summary(format: Format, sources: &[(Option<&str>, Vec<Reading>)]) -> io::Result<()> {
    let mut names = Vec::new();
    let mut readings = Vec::new();
    for (name, packs) in sources {
        names.extend(packs.iter().map(|_| *name));
        readings.extend_from_slice(packs);
    }
    if sources.len() < 2 {
        return Readings::new(format).print(&readings);
    }
    match format {
        Format::Text => anstream::stdout().write_all(text(&names, &readings).as_bytes()),
        Format::Json => io::stdout().write_all(&json(&names, &readings)),
        Format::Csv => io::stdout().write_all(&csv(&names, &readings)?),
    }
}

fn text(names: &[Option<&str>], readings: &[Reading]) -> String {
    let mut packs = Vec::new();
    for (name, reading) in names.iter().zip(readings) {
        let source = name.map(|name| format!("[{}] ", paint(STRONG, name)));
        packs.push(source.unwrap_or_default() + &battery::show(reading));
    }
    packs.join("\n")
}

fn json(names: &[Option<&str>], readings: &[Reading]) -> Vec<u8> {
    let mut lines = Vec::new();
    for (name, reading) in names.iter().zip(readings) {
        write_json(reading, &mut lines);
        add_source_to_json(*name, &mut lines);
        lines.push(b'\n');
    }
    lines
}

/// The usual table with one more column. No field has a line break, so each line is a row.
fn csv(names: &[Option<&str>], readings: &[Reading]) -> io::Result<Vec<u8>> {
    let mut table = Vec::new();
    CsvReadings::new(&mut table).write(readings)?;
    let table = String::from_utf8_lossy(&table);
    let column = ["source"].into_iter().chain(names.iter().map(|name| name.unwrap_or_default()));
    let mut lines = Vec::new();
    for (row, name) in table.lines().zip(column) {
        let field = spreadsheet_text(name);
        if field.contains(',') {
            writeln!(lines, "{row},\"{field}\"")?;
        } else {
            writeln!(lines, "{row},{field}")?;
        }
    }
    Ok(lines)
}
