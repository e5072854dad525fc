//! The history as CSV, a page at a time.

use crate::Error;
use crate::store::{Database, EventFilter, MEASURES, Sample, Summary, Tier};
use crate::time::{self, Millis};
use cellwire_io::output::spreadsheet_text;
use cellwire_io::proto::{CellSet, Decimal};
use cellwire_io::typed::suggestion;
use serde::Deserialize;
use std::io::Write;
use std::path::Path;
use utoipa::ToSchema;

const PAGE_ROWS: i64 = 1000;
/// Roll-ups have a column for the minimum, the mean and the maximum.
pub(crate) const SUFFIXES: [&str; 3] = ["_min", "", "_max"];

/// What a row of an export is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Resolution {
    /// A reading.
    #[default]
    Reading,
    /// The minimum, mean and maximum of a minute.
    Minute,
    /// The same of an hour.
    Hour,
    /// An event.
    Event,
}

/// A part of a history.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Export {
    /// The packs' ids; none means all.
    pub packs: Vec<String>,
    /// The first moment, in milliseconds since 1970.
    pub from: Option<i64>,
    /// The last moment.
    pub to: Option<i64>,
    /// What a row is.
    pub resolution: Resolution,
}

impl Export {
    /// Writes it from the history in the folder `data`, which a gateway may be using, and returns
    /// the number of rows.
    pub fn write_csv(&self, data: &Path, out: &mut impl Write) -> Result<u64, Error> {
        let path = Database::path_in(data);
        let failed =
            |cause: &dyn std::fmt::Display| Error::History(format!("{}: {cause}", path.display()));
        if !path.exists() {
            return Err(failed(&"there is no history there"));
        }
        let database = Database::open_to_read(data).map_err(|it| failed(&it))?;
        let known = database.pack_ids().map_err(|it| failed(&it))?;
        if let Some(id) = self.packs.iter().find(|id| !known.contains(id)) {
            let advice = suggestion(id, known.iter().map(String::as_str));
            return Err(failed(&format_args!(
                "it has no pack {id:?}, only {}{advice}",
                known.join(", ")
            )));
        }
        let mut pages = Pages::new(self.clone());
        while let Some(page) = pages.next(&database).map_err(|it| failed(&it))? {
            out.write_all(&page).map_err(Error::Output)?;
        }
        Ok(pages.rows)
    }
}

/// An export in progress.
pub(crate) struct Pages {
    export: Export,
    /// The columns for cells and for probes, once the header is out.
    widths: Option<[u8; 2]>,
    /// Where the next page of the last of the export's packs begins.
    next: Option<Millis>,
    rows: u64,
}

impl Pages {
    pub fn new(export: Export) -> Self {
        Self { export, widths: None, next: None, rows: 0 }
    }

    pub fn next(&mut self, database: &Database) -> rusqlite::Result<Option<Vec<u8>>> {
        let Some(widths) = self.widths else { return self.start(database).map(Some) };
        let Some(id) = self.export.packs.last() else { return Ok(None) };
        let times = self.next.or(self.export.from).unwrap_or(Millis::MIN)
            ..=self.export.to.unwrap_or(Millis::MAX);
        let rows: Vec<(Millis, Vec<String>)> = match self.export.resolution {
            Resolution::Minute | Resolution::Hour => {
                let tier = if self.export.resolution == Resolution::Hour {
                    Tier::Hours
                } else {
                    Tier::Minutes
                };
                let summaries = database.summaries(id, tier, times, PAGE_ROWS)?;
                summaries.iter().map(|(start, it)| (*start, summary_fields(it, widths))).collect()
            }
            _ => database
                .samples(id, times, PAGE_ROWS)?
                .iter()
                .map(|it| (it.time, sample_fields(it, widths)))
                .collect(),
        };
        (self.next, self.rows) =
            (rows.last().map(|(time, _)| time + 1), self.rows + rows.len() as u64);
        let page = to_csv(
            rows.into_iter()
                .map(|(at, fields)| [vec![time::text(at), spreadsheet_text(id)], fields].concat()),
        );
        self.export.packs.pop_if(|_| self.next.is_none());
        Ok(Some(page))
    }

    /// The header, or all of the events, which are few.
    fn start(&mut self, database: &Database) -> rusqlite::Result<Vec<u8>> {
        let Export { packs, from, to, resolution } = &mut self.export;
        if *resolution == Resolution::Event {
            let times = from.unwrap_or(Millis::MIN)..=to.unwrap_or(Millis::MAX);
            let mut events =
                database.events(&EventFilter { pack: None, times, limit: u32::MAX })?;
            let wanted = std::mem::take(packs);
            events.retain(|it| {
                wanted.is_empty() || it.pack.as_ref().is_some_and(|id| wanted.contains(id))
            });
            (self.widths, self.rows) = (Some([0; 2]), events.len() as u64);
            let rows = events.into_iter().rev().map(|it| {
                [time::text(it.time), it.pack.unwrap_or_default(), it.kind, it.severity, it.message]
                    .map(|it| spreadsheet_text(&it))
            });
            return Ok(to_csv(
                [["time", "pack", "kind", "severity", "message"].map(String::from)]
                    .into_iter()
                    .chain(rows),
            ));
        }
        if packs.is_empty() {
            *packs = database.pack_ids()?;
        }
        packs.reverse();
        let all =
            packs.iter().map(|id| database.widths(id)).collect::<rusqlite::Result<Vec<_>>>()?;
        let [cells, probes] =
            *self.widths.insert([0, 1].map(|at| all.iter().map(|it| it[at]).max().unwrap_or(0)));
        let measures = MEASURES
            .iter()
            .map(|(key, _)| key.to_string())
            .chain((1..=cells).map(|it| format!("cell_{it}_v")));
        let columns: Vec<String> = match resolution {
            Resolution::Reading => {
                let rest = [
                    "mosfet_temperature_c",
                    "ambient_temperature_c",
                    "charge_fet",
                    "discharge_fet",
                    "balancing",
                    "follows_gap",
                ];
                measures
                    .chain((1..=probes).map(|it| format!("temperature_{it}_c")))
                    .chain(rest.map(Into::into))
                    .collect()
            }
            _ => measures
                .flat_map(|key| SUFFIXES.map(|suffix| format!("{key}{suffix}")))
                .chain(["readings".into()])
                .collect(),
        };
        Ok(to_csv([[vec!["time".into(), "pack".into()], columns].concat()]))
    }
}

fn padded<T>(items: impl Iterator<Item = Option<T>>, width: u8) -> impl Iterator<Item = Option<T>> {
    items.chain(std::iter::repeat_with(|| None)).take(width.into())
}

fn stats(summary: &Summary, cells: u8) -> impl Iterator<Item = Option<[f64; 3]>> {
    summary.measures().map(|(_, values)| values).chain(padded(summary.cells(), cells))
}

fn field(value: Option<impl ToString>) -> String {
    value.map(|value| value.to_string()).unwrap_or_default()
}

fn summary_fields(summary: &Summary, [cells, _]: [u8; 2]) -> Vec<String> {
    let values =
        stats(summary, cells).flat_map(|values| [0, 1, 2].map(|at| field(values.map(|it| it[at]))));
    values.chain([summary.readings.to_string()]).collect()
}

fn sample_fields(sample: &Sample, [cells, probes]: [u8; 2]) -> Vec<String> {
    let mut fields: Vec<_> =
        stats(&Summary::of(sample), cells).map(|it| field(it.map(|[value, ..]| value))).collect();
    let temperatures = padded(sample.temperatures.iter().copied().map(Some), probes);
    let temperatures = temperatures.chain([sample.mosfet_temperature, sample.ambient_temperature]);
    fields.extend(temperatures.map(|it| field(it.map(|tenths| Decimal::new(tenths.into(), 1)))));
    fields.extend(
        [sample.charge_fet, sample.discharge_fet].map(|it| field(it.map(|is_on| is_on != 0))),
    );
    fields.push(
        CellSet(sample.balancing).numbers().map(|it| it.to_string()).collect::<Vec<_>>().join(" "),
    );
    fields.push(sample.follows_gap.to_string());
    fields
}

fn to_csv(rows: impl IntoIterator<Item = impl IntoIterator<Item = String>>) -> Vec<u8> {
    let mut writer = csv::WriterBuilder::new().flexible(true).from_writer(Vec::new());
    // Writing to a vector cannot fail.
    rows.into_iter().for_each(|row| drop(writer.write_record(row)));
    writer.into_inner().unwrap_or_default()
}
