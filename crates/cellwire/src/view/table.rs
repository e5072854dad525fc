//! Rows under fixed columns, in the chosen format.

use super::style::{STRONG, paint};
use crate::args::Format;
use cellwire_io::output::{printable, spreadsheet_text};
use serde_json::Value;
use std::io::{self, Write};

pub struct Table {
    columns: &'static [&'static str],
    rows: Vec<Vec<Value>>,
}

impl Table {
    pub fn new(columns: &'static [&'static str]) -> Self {
        Self { columns, rows: Vec::new() }
    }

    /// Adds a value for each column. Null stands for one that is not known.
    pub fn push(&mut self, row: impl IntoIterator<Item = Value>) {
        self.rows.push(row.into_iter().collect());
    }

    pub fn print(&self, format: Format) -> io::Result<()> {
        match format {
            Format::Text => anstream::stdout().write_all(self.text().as_bytes()),
            Format::Json => self.rows.iter().try_for_each(|row| {
                let known = self.columns.iter().zip(row).filter(|(_, value)| !value.is_null());
                let object = known.map(|(key, value)| (*key, value.clone())).collect::<Value>();
                writeln!(io::stdout(), "{object}")
            }),
            Format::Csv => io::stdout().write_all(&self.csv()?),
        }
    }

    /// Prints each row as a block under its first value, for rows too wide for a terminal.
    pub fn print_cards(&self) -> io::Result<()> {
        let width = self.columns.iter().map(|key| key.len()).max().unwrap_or(0);
        let card = |row: &Vec<Value>| {
            let mut fields = self.columns.iter().zip(row.iter().map(plain));
            let title = fields.next().map(|(_, text)| paint(STRONG, text) + "\n");
            let known = fields.filter(|(_, text)| !text.is_empty());
            let lines =
                known.map(|(key, text)| format!("  {:width$}  {text}\n", key.replace('_', " ")));
            title.into_iter().chain(lines).collect::<String>()
        };
        anstream::stdout()
            .write_all(self.rows.iter().map(card).collect::<Vec<_>>().join("\n").as_bytes())
    }

    fn text(&self) -> String {
        let header = self.columns.iter().map(|key| key.replace('_', " ").to_uppercase()).collect();
        let rows = self.rows.iter().map(|row| row.iter().map(plain).collect());
        let rows: Vec<Vec<String>> = [header].into_iter().chain(rows).collect();
        let width = |column: usize| {
            rows.iter().filter_map(|row| Some(row.get(column)?.chars().count())).max().unwrap_or(0)
        };
        let widths: Vec<_> = (0..self.columns.len()).map(width).collect();
        let mut text = String::new();
        for (index, row) in rows.iter().enumerate() {
            let line: String =
                row.iter().zip(&widths).map(|(cell, width)| format!("{cell:width$}  ")).collect();
            text +=
                &if index == 0 { paint(STRONG, line.trim_end()) } else { line.trim_end().into() };
            text.push('\n');
        }
        text
    }

    fn csv(&self) -> io::Result<Vec<u8>> {
        let mut writer = csv::Writer::from_writer(Vec::new());
        writer.write_record(self.columns)?;
        for row in &self.rows {
            writer.write_record(row.iter().map(|value| match value {
                Value::String(text) => spreadsheet_text(text),
                other => plain(other),
            }))?;
        }
        writer.into_inner().map_err(|error| error.into_error())
    }
}

fn plain(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => printable(text),
        Value::Array(items) => items.iter().map(plain).collect::<Vec<_>>().join(" "),
        other => other.to_string(),
    }
}
