//! The frames and damages of a capture in the chosen format.

use super::style::{BAD, FAINT, STRONG, paint};
use crate::args::Format;
use cellwire_io::capture::{Content, Event};
use cellwire_io::output::{CsvEvents, pairs, write_event_json};
use std::io::{self, Stdout, Write};

/// Lines are passed on in batches of about this size, which stay in the processor's cache.
const BATCH_BYTES: usize = 60 * 1024;

pub struct Events {
    format: Format,
    lines: Vec<u8>,
    csv: Option<CsvEvents<Stdout>>,
    /// The first failure to write, kept for [`flush`](Self::flush).
    failure: Option<io::Error>,
}

impl Events {
    pub fn new(format: Format) -> io::Result<Self> {
        let csv =
            (format == Format::Csv).then(|| CsvEvents::with_sources(io::stdout())).transpose()?;
        Ok(Self { format, lines: Vec::new(), csv, failure: None })
    }

    #[inline]
    pub fn print(&mut self, source: Option<&str>, event: &Event<'_>) {
        if let Some(csv) = &mut self.csv {
            self.failure = self.failure.take().or_else(|| csv.write_from(source, event).err());
            return;
        }
        match self.format {
            Format::Json => {
                write_event_json(event, &mut self.lines);
                add_source_to_json(source, &mut self.lines);
            }
            _ => self.lines.extend(describe(source, event).bytes()),
        }
        self.lines.push(b'\n');
        if self.lines.len() > BATCH_BYTES {
            self.failure = self.flush().err();
        }
    }

    pub fn flush(&mut self) -> io::Result<()> {
        let outcome = match (self.failure.take(), &mut self.csv, self.format) {
            (Some(failure), ..) => Err(failure),
            (_, Some(csv), _) => csv.flush(),
            (_, _, Format::Json) => io::stdout().write_all(&self.lines),
            _ => anstream::stdout().write_all(&self.lines),
        };
        self.lines.clear();
        outcome
    }
}

/// Adds a key to the object that `json` ends with. A source's name needs no escapes.
#[inline]
pub(super) fn add_source_to_json(source: Option<&str>, json: &mut Vec<u8>) {
    if let Some(source) = source {
        json.pop();
        json.extend_from_slice(br#","source":""#);
        json.extend_from_slice(source.as_bytes());
        json.extend_from_slice(br#""}"#);
    }
}

fn describe(source: Option<&str>, event: &Event<'_>) -> String {
    let mut text = paint(FAINT, format_args!("line {:<4}", event.line));
    if let Some(source) = source {
        text += &format!(" [{source}]");
    }
    match event.content {
        Content::Frame(record) => {
            let (protocol, direction) = (record.values.protocol, record.direction.name());
            text += &format!(" {protocol} {direction} {}", paint(STRONG, record.message));
            for (key, value) in pairs(&record.values) {
                let key = paint(FAINT, format_args!("{}=", key.trim_start_matches("vendor.")));
                let is_one_word = !value.is_empty() && !value.contains(' ');
                text += &if is_one_word {
                    format!(" {key}{value}")
                } else {
                    format!(" {key}[{value}]")
                };
            }
        }
        Content::Damage(damage) => {
            text += &format!(" {} {damage}", paint(BAD, format_args!("error {}:", damage.code())));
        }
    }
    text
}
