//! The history as CSV, a page at a time.

use crate::store::{
    Database, EXTRAS, EventFilter, Losses, MEASURES, Sample, Summary, Tier, Trouble,
};
use crate::time::{self, Millis};
use crate::{Error, Event};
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
    /// Whether further columns follow the usual ones: state of health, full capacity, cycles and
    /// the numbers of the lowest and highest cell, or for events the alarm's kind.
    pub extended: bool,
}

impl Export {
    /// Writes it from the history in the folder `data`, which a gateway may be using, and returns
    /// the number of rows.
    ///
    /// From a damaged history it writes every row that can be read, and then returns
    /// [`Error::Damaged`].
    pub fn write_csv(&self, data: &Path, out: &mut impl Write) -> Result<u64, Error> {
        let path = Database::path_in(data);
        let failed =
            |cause: &dyn std::fmt::Display| Error::History(format!("{}: {cause}", path.display()));
        if !path.exists() {
            return Err(failed(&"there is no history there"));
        }
        let mut source = Source::open(data).map_err(|it| failed(&it))?;
        let known = source.read(Database::pack_ids).map_err(|it| failed(&it))?;
        if let Some(id) = self.packs.iter().find(|id| !known.contains(id)) {
            let advice = suggestion(id, known.iter().map(String::as_str));
            return Err(failed(&format_args!(
                "it has no pack {id:?}, only {}{advice}",
                known.join(", ")
            )));
        }
        let mut pages = Pages::new(self.clone());
        while let Some(page) = source.read(|it| pages.next(it)).map_err(|it| failed(&it))? {
            out.write_all(&page).map_err(Error::Output)?;
        }
        if source.losses.is_none() && pages.spoilt_rows == 0 {
            return Ok(pages.rows);
        }
        let mut losses = source.losses.unwrap_or_default();
        losses.rows = losses.rows.max(pages.spoilt_rows);
        Err(Error::Damaged(format!(
            "{} is damaged: {losses}. All other rows were exported, {} in all",
            path.display(),
            pages.rows
        )))
    }
}

/// A history that is read in place until it shows damage, and from then on from a salvaged copy.
struct Source<'a> {
    folder: &'a Path,
    database: Database,
    losses: Option<Losses>,
}

impl<'a> Source<'a> {
    fn open(folder: &'a Path) -> Result<Self, Trouble> {
        match Database::open_to_read(folder) {
            Err(Trouble::Damaged(_)) => Self::salvaged(folder),
            opened => Ok(Self { folder, database: opened?, losses: None }),
        }
    }

    fn salvaged(folder: &'a Path) -> Result<Self, Trouble> {
        let (database, losses) = Database::salvaged_copy(folder)?;
        Ok(Self { folder, database, losses: Some(losses) })
    }

    fn read<T>(
        &mut self,
        mut question: impl FnMut(&Database) -> rusqlite::Result<T>,
    ) -> Result<T, Trouble> {
        let answer = question(&self.database).map_err(Trouble::from);
        let is_damaged = match &answer {
            Err(Trouble::Damaged(_)) => true,
            Err(Trouble::Other(_)) => self.database.is_damaged(),
            _ => false,
        };
        if !is_damaged || self.losses.is_some() {
            return answer;
        }
        *self = Self::salvaged(self.folder)?;
        Ok(question(&self.database)?)
    }
}

/// An export in progress. A page that fails can be asked for again.
pub(crate) struct Pages {
    export: Export,
    /// The columns for cells and for probes, once the header is out.
    widths: Option<[u8; 2]>,
    /// Where the next page of the last of the export's packs begins.
    next: Option<Millis>,
    rows: u64,
    /// Rows that were left out, since their bytes make no sense.
    spoilt_rows: u64,
}

impl Pages {
    pub fn new(export: Export) -> Self {
        Self { export, widths: None, next: None, rows: 0, spoilt_rows: 0 }
    }

    pub fn next(&mut self, database: &Database) -> rusqlite::Result<Option<Vec<u8>>> {
        let tier = match self.export.resolution {
            Resolution::Reading => Tier::Readings,
            Resolution::Minute => Tier::Minutes,
            Resolution::Hour => Tier::Hours,
            Resolution::Event if self.widths.is_some() => return Ok(None),
            Resolution::Event => return self.events(database).map(Some),
        };
        let Some(widths) = self.widths else { return self.header(database).map(Some) };
        let Some(id) = self.export.packs.last() else { return Ok(None) };
        let from = self.next.or(self.export.from).unwrap_or(Millis::MIN);
        let times = from..=self.export.to.unwrap_or(Millis::MAX);
        let mut rows = Vec::new();
        let mut last = None;
        let mut spoilt_rows = 0;
        database.visit(id, tier, times, PAGE_ROWS, |time, bytes| {
            last = Some(time);
            match row_fields(tier, time, bytes, widths, self.export.extended) {
                Some(fields) => {
                    rows.push([vec![time::text(time), spreadsheet_text(id)], fields].concat())
                }
                None => spoilt_rows += 1,
            }
        })?;
        // A spoilt time may lie before the page's start, and must not make the export go round.
        self.next = last.and_then(|last| last.max(from).checked_add(1));
        self.rows += rows.len() as u64;
        self.spoilt_rows += spoilt_rows;
        if self.next.is_none() {
            self.export.packs.pop();
        }
        Ok(Some(to_csv(rows)))
    }

    /// All of the events, which are few.
    fn events(&mut self, database: &Database) -> rusqlite::Result<Vec<u8>> {
        let Export { packs, from, to, extended, .. } = &self.export;
        let times = from.unwrap_or(Millis::MIN)..=to.unwrap_or(Millis::MAX);
        let mut events = database.events(&EventFilter { pack: None, times, limit: u32::MAX })?;
        events.retain(|event| {
            packs.is_empty() || event.pack.as_ref().is_some_and(|id| packs.contains(id))
        });
        self.widths = Some([0; 2]);
        self.rows = events.len() as u64;
        let header = ["time", "pack", "kind", "severity", "message", "alarm"].map(String::from);
        let columns = if *extended { header.len() } else { header.len() - 1 };
        let rows = events.into_iter().rev().map(|event| {
            let Event { time, pack, kind, severity, message, alarm } = event;
            let pack = pack.unwrap_or_default();
            [time::text(time), pack, kind, severity, message, alarm.unwrap_or_default()]
                .map(|field| spreadsheet_text(&field))
        });
        Ok(to_csv([header].into_iter().chain(rows).map(|row| row.into_iter().take(columns))))
    }

    fn header(&mut self, database: &Database) -> rusqlite::Result<Vec<u8>> {
        let Export { packs, resolution, extended, .. } = &mut self.export;
        let ids = if packs.is_empty() { database.pack_ids()? } else { packs.clone() };
        let all = ids.iter().map(|id| database.widths(id)).collect::<rusqlite::Result<Vec<_>>>()?;
        *packs = ids.into_iter().rev().collect();
        let [cells, probes] =
            *self.widths.insert([0, 1].map(|at| all.iter().map(|it| it[at]).max().unwrap_or(0)));
        let measures = MEASURES
            .iter()
            .map(|(key, _)| key.to_string())
            .chain((1..=cells).map(|it| format!("cell_{it}_v")));
        let mut columns: Vec<String> = match resolution {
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
        if *extended {
            columns.extend(EXTRAS.map(|(key, _)| key.into()));
        }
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

/// The fields after the time and the pack; `None` if the row is spoilt.
fn row_fields(
    tier: Tier,
    time: Millis,
    bytes: &[u8],
    widths: [u8; 2],
    extended: bool,
) -> Option<Vec<String>> {
    let summary = Summary::of_row(tier, time, bytes)?;
    let mut fields = match tier {
        Tier::Readings => sample_fields(&Sample::unpack(time, bytes)?, &summary, widths),
        Tier::Minutes | Tier::Hours => summary_fields(&summary, widths),
    };
    if extended {
        fields.extend(summary.extras().map(|(_, value)| field(value)));
    }
    Some(fields)
}

fn summary_fields(summary: &Summary, [cells, _]: [u8; 2]) -> Vec<String> {
    let values =
        stats(summary, cells).flat_map(|values| [0, 1, 2].map(|at| field(values.map(|it| it[at]))));
    values.chain([summary.readings.to_string()]).collect()
}

fn sample_fields(sample: &Sample, summary: &Summary, [cells, probes]: [u8; 2]) -> Vec<String> {
    let mut fields: Vec<_> =
        stats(summary, cells).map(|it| field(it.map(|[value, ..]| value))).collect();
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
