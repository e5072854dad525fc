//! CSV for spreadsheets.

use super::{keys, pairs, printable};
use crate::capture::{Content, Event};
use cellwire_proto::Reading;
use std::collections::HashMap;
use std::io::{self, Write};

const COLUMNS: [&str; 31] = [
    "protocol",
    "address",
    "voltage_v",
    "current_a",
    "power_w",
    "soc_pct",
    "soh_pct",
    "remaining_ah",
    "full_ah",
    "design_ah",
    "cycles",
    "cells_v",
    "cell_max_v",
    "cell_max_number",
    "cell_min_v",
    "cell_min_number",
    "balancing",
    "temperatures_c",
    "temperature_max_c",
    "temperature_min_c",
    "mosfet_temperatures_c",
    "ambient_temperature_c",
    "charge_fet",
    "discharge_fet",
    "alarms",
    "info.model",
    "info.manufacturer",
    "info.hardware",
    "info.firmware",
    "info.serial",
    "info.manufactured",
];
const EVENT_COLUMNS: [&str; 6] = ["line", "time_s", "direction", "message", "error", "detail"];
/// The lists that get a column for each item, and how those columns' names begin and end.
const LISTS: [(&str, &str, &str); 3] = [
    ("cells_v", "cell", "v"),
    ("temperatures_c", "temperature", "c"),
    ("mosfet_temperatures_c", "mosfet_temperature", "c"),
];

/// Writes readings as CSV, with a column for each cell and probe.
pub struct CsvReadings<W: Write> {
    table: Table<W>,
    /// The number of columns of each of [`LISTS`].
    widths: [usize; 3],
    has_header: bool,
}

impl<W: Write> std::fmt::Debug for CsvReadings<W> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("CsvReadings").finish_non_exhaustive()
    }
}

impl<W: Write> CsvReadings<W> {
    /// Writes nothing yet.
    pub fn new(out: W) -> Self {
        Self { table: Table::new(out), widths: [0; 3], has_header: false }
    }

    /// Writes and flushes a row for each reading. If they have more cells or probes than there
    /// are columns, a new header comes first.
    pub fn write(&mut self, readings: &[Reading]) -> io::Result<()> {
        for reading in readings {
            let lengths = [
                reading.cells.as_ref().map(|cells| cells.len()),
                reading.temperatures.as_ref().map(|probes| probes.len()),
                reading.mosfet_temperatures.as_ref().map(|probes| probes.len()),
            ];
            for (width, length) in self.widths.iter_mut().zip(lengths) {
                self.has_header &= length <= Some(*width);
                *width = length.unwrap_or(0).max(*width);
            }
        }
        let header = self.header();
        if !std::mem::replace(&mut self.has_header, true) {
            self.table.header(&header)?;
        }
        for reading in readings {
            let mut row = row_of(reading);
            for (list, name, unit) in LISTS {
                for (number, item) in (1..).zip(row.remove(list).unwrap_or_default().split(' ')) {
                    row.insert(format!("{name}_{number}_{unit}"), item.into());
                }
            }
            self.table.row(&header, &row)?;
        }
        self.table.0.flush()
    }

    fn header(&self) -> Vec<String> {
        let spread = |key: &str| match LISTS.iter().zip(self.widths).find(|(it, _)| it.0 == key) {
            Some(((_, name, unit), width)) => {
                (1..=width).map(|number| format!("{name}_{number}_{unit}")).collect()
            }
            None => vec![key.to_owned()],
        };
        ["time"].into_iter().chain(COLUMNS).chain(["vendor"]).flat_map(spread).collect()
    }
}

/// Writes the frames and damages of a capture as CSV, one a row.
pub struct CsvEvents<W: Write> {
    table: Table<W>,
    header: Vec<String>,
}

impl<W: Write> std::fmt::Debug for CsvEvents<W> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("CsvEvents").finish_non_exhaustive()
    }
}

impl<W: Write> CsvEvents<W> {
    /// Writes the header.
    pub fn new(out: W) -> io::Result<Self> {
        Self::with_last_columns(out, &["vendor"])
    }

    /// Writes a header that ends with the column `source`.
    #[doc(hidden)]
    pub fn with_sources(out: W) -> io::Result<Self> {
        Self::with_last_columns(out, &["vendor", "source"])
    }

    fn with_last_columns(out: W, last: &[&'static str]) -> io::Result<Self> {
        let columns = EVENT_COLUMNS.into_iter().chain(COLUMNS).chain(last.iter().copied());
        let mut events = Self { table: Table::new(out), header: columns.map(Into::into).collect() };
        events.table.header(&events.header)?;
        Ok(events)
    }

    /// Writes one row.
    pub fn write(&mut self, event: &Event<'_>) -> io::Result<()> {
        self.write_from(None, event)
    }

    /// Writes one row, with its source if the header has that column.
    #[doc(hidden)]
    pub fn write_from(&mut self, source: Option<&str>, event: &Event<'_>) -> io::Result<()> {
        let (mut row, own) = match event.content {
            Content::Frame(record) => (
                row_of(&record.values),
                [("direction", record.direction.name().into()), ("message", record.message.into())],
            ),
            Content::Damage(damage) => {
                (Row::new(), [("error", damage.code().into()), ("detail", damage.to_string())])
            }
        };
        row.extend(own.map(|(key, text)| (key.into(), text)));
        row.insert("line".into(), event.line.to_string());
        row.extend(source.map(|source| ("source".into(), spreadsheet_text(source))));
        row.extend(event.time.map(|time| ("time_s".into(), keys::seconds(time).to_string())));
        self.table.row(&self.header, &row)
    }

    /// Passes on the rows written so far.
    pub fn flush(&mut self) -> io::Result<()> {
        self.table.0.flush()
    }
}

type Row = HashMap<String, String>;

fn row_of(reading: &Reading) -> Row {
    let (mut row, mut vendor) = (Row::new(), Vec::new());
    for (key, text) in pairs(reading) {
        match key.strip_prefix("vendor.") {
            Some(name) => vendor.push(format!("{name}={text}")),
            None if key.starts_with("info.") => drop(row.insert(key, spreadsheet_text(&text))),
            None => drop(row.insert(key, text)),
        }
    }
    row.insert("protocol".into(), reading.protocol.into());
    row.insert("vendor".into(), vendor.join(" | "));
    row
}

/// A device's text as a [`printable`] field that no spreadsheet runs as a formula.
pub fn spreadsheet_text(text: &str) -> String {
    let text = printable(text);
    if text.trim_start().starts_with(['=', '+', '-', '@']) { format!("'{text}") } else { text }
}

struct Table<W: Write>(::csv::Writer<W>);

impl<W: Write> Table<W> {
    fn new(out: W) -> Self {
        Self(::csv::WriterBuilder::new().flexible(true).from_writer(out))
    }

    fn header(&mut self, header: &[String]) -> io::Result<()> {
        self.0.write_record(header).map_err(into_io)
    }

    fn row(&mut self, header: &[String], row: &Row) -> io::Result<()> {
        let fields = header.iter().map(|key| row.get(key).map_or("", String::as_str));
        self.0.write_record(fields).map_err(into_io)
    }
}

/// Keeps the kind of the error, so that a closed pipe is known for one.
fn into_io(error: ::csv::Error) -> io::Error {
    match error.into_kind() {
        ::csv::ErrorKind::Io(error) => error,
        other => io::Error::other(format!("{other:?}")),
    }
}
