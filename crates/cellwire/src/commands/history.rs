//! `cellwire history`

use crate::args::{Format, Output};
use crate::connection::Connection;
use crate::failure::Failure;
use crate::signals::guarded;
use crate::view::{self, Table, counted};
use cellwire_io::proto::host::Past;
use serde_json::{Value, json};
use std::io::{self, Write};

const TEXT_COLUMNS: &[&str] = &[
    "record",
    "time",
    "voltage_v",
    "current_a",
    "soc_pct",
    "cell_min_v",
    "cell_max_v",
    "temperatures_c",
    "charge_fet",
    "discharge_fet",
    "alarms",
];
const CSV_COLUMNS: &[&str] = &[
    "record",
    "time",
    "voltage_v",
    "current_a",
    "power_w",
    "soc_pct",
    "remaining_ah",
    "full_ah",
    "cycles",
    "cells_v",
    "cell_min_v",
    "cell_max_v",
    "balancing",
    "temperatures_c",
    "mosfet_temperatures_c",
    "charge_fet",
    "discharge_fet",
    "alarms",
    "shutdown_in_s",
];
/// Where there is no terminal, progress is a note after this many records.
const NOTE_PERIOD: u64 = 100;

#[derive(clap::Args)]
pub struct History {
    #[command(flatten)]
    connection: Connection,
    #[command(flatten)]
    output: Output,
}

#[derive(Default)]
struct Found {
    records: Vec<Value>,
    unreadable: Vec<u64>,
    counters: Vec<[Value; 2]>,
    lacks_clock: bool,
}

impl Found {
    fn seen(&self) -> u64 {
        (self.records.len() + self.unreadable.len()) as u64
    }

    fn add(&mut self, past: Past<'_>) {
        match past {
            Past::Record(reading) => {
                let values = view::to_json(reading);
                let mut record =
                    json!({"record": self.seen() + 1, "time": values["vendor"]["recorded"]});
                if let (Some(record), Value::Object(values)) = (record.as_object_mut(), values) {
                    record.retain(|_, value| !value.is_null());
                    record.extend(values);
                }
                self.records.push(record);
            }
            Past::Unreadable => self.unreadable.push(self.seen() + 1),
            Past::Counter(name, count) => self.counters.push([json!(name), json!(count)]),
            Past::NoClock => self.lacks_clock = true,
            _ => {}
        }
    }
}

impl History {
    pub async fn run(self) -> Result<(), Failure> {
        let (pack, mut found) = (self.connection.open().await?, Found::default());
        let progress = view::progress("reading the history");
        let add = |past: Past<'_>| {
            found.add(past);
            let so_far = format!("{} read", counted(found.seen(), "record"));
            if progress.is_hidden() && found.seen() % NOTE_PERIOD == 0 && found.seen() > 0 {
                view::note(&so_far);
            }
            progress.set_message(so_far);
        };
        let outcome = guarded(pack, async |pack| pack.history(add).await).await;
        drop(progress);
        self.print(&found)?;
        for number in &found.unreadable {
            view::warn(&format!("the board cannot read its record {number}"));
        }
        match (found.seen(), &outcome) {
            _ if found.lacks_clock => {
                view::note("this board has no clock, and so keeps no history")
            }
            (0, Ok(())) if found.counters.is_empty() => view::note("the board's log is empty"),
            (0, _) => {}
            (count, Ok(())) => view::note(&format!("{} read", counted(count, "record"))),
            (count, Err(_)) => view::warn(&format!("the log goes on after record {count}")),
        }
        Ok(outcome?)
    }

    fn print(&self, found: &Found) -> io::Result<()> {
        let format = self.output.format;
        if !found.counters.is_empty() {
            let mut table = Table::new(&["counter", "count"]);
            found.counters.iter().for_each(|row| table.push(row.clone()));
            table.print(format)?;
        }
        if format == Format::Json || found.records.is_empty() {
            return found.records.iter().try_for_each(|record| writeln!(io::stdout(), "{record}"));
        }
        let columns = if format == Format::Text { TEXT_COLUMNS } else { CSV_COLUMNS };
        let mut table = Table::new(columns);
        for record in &found.records {
            table.push(columns.iter().map(|&key| {
                match record.get(key).unwrap_or(&record["vendor"][key]) {
                    Value::Array(alarms) if key == "alarms" => {
                        alarms.iter().map(|it| it["kind"].clone()).collect()
                    }
                    value => value.clone(),
                }
            }));
        }
        table.print(format)
    }
}
