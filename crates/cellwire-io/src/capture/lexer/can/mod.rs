//! Reads the lines of CAN logs.

mod asc;
mod candump;
mod delta;
mod document;
mod python_can;
mod python_csv;
mod savvycan;
mod sketch;
mod slcan_log;
mod trc;

use std::time::Duration;

use cellwire_proto::CanFrame;

use super::{Origin, Sink, comment, scan};

const CUT_OFF: &str = "CAN line is cut off";
const WRONG_LENGTH: &str = "CAN length disagrees with the data";
const TOO_LONG: &str = "more than 8 bytes of CAN data";
pub(super) const BAD_ID: &str = "not a valid CAN id";
const TIME_LOST: &str = "some times cannot be read, as when a spreadsheet has rounded them, so \
    alarms may not expire; decode the file as SavvyCAN wrote it";
/// The highest identifier of 11 bits.
const MAX_STANDARD_ID: u64 = 0x7FF;
/// Linux allows 15 characters, but python-can names a channel by the path of its adapter.
pub(super) const MAX_BUS_NAME: usize = 256;

/// `Ok(None)` is a line to pass over: a header, or a remote, error or CAN FD frame.
type Content = Result<Option<CanFrame>, &'static str>;

pub(super) struct CanLine<'a> {
    /// Set when the format writes its stamp in a way of its own.
    time: Option<Duration>,
    /// The interface or the channel; empty if the line names none.
    bus: &'a [u8],
    content: Content,
}

impl CanLine<'_> {
    fn bare(content: Content) -> Self {
        Self { time: None, bus: b"", content }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Format {
    Candump,
    /// With the stamps of `candump -tz` or `-td`, which look alike.
    CandumpFromZero,
    Asc,
    Trc,
    SavvyCan,
    Slcan,
    PythonCan,
    PythonCsv,
    Sketch,
    Document,
}

#[derive(Default)]
pub(super) struct CanLog {
    /// The format of the last CAN line. It lets a mere fragment be known for a damaged line.
    format: Option<Format>,
    asc: asc::Asc,
    trc: trc::Trc,
    python_csv: python_csv::PythonCsv,
    deltas: delta::Deltas,
}

impl CanLog {
    /// The fast path for an undamaged line of `candump -l`.
    #[inline]
    pub(super) fn read_tidy_candump<'a>(
        &mut self,
        line: &'a [u8],
    ) -> Option<(Duration, &'a [u8], CanFrame)> {
        // Such lines may be held back, and no later one may overtake them.
        if self.format == Some(Format::CandumpFromZero) || has_padded_stamp(line) {
            return None;
        }
        let found = candump::tidy_log_line(line)?;
        self.format = Some(Format::Candump);
        Some(found)
    }

    /// `None` if the line belongs to no CAN format.
    pub(super) fn read<'a>(&mut self, line: &'a [u8]) -> Option<CanLine<'a>> {
        let line = line.trim_ascii();
        let last = self.format;
        let expects = |format| last == Some(format);
        let expects_candump = expects(Format::Candump) || expects(Format::CandumpFromZero);
        let candump =
            if self.counts_from_zero(line) { Format::CandumpFromZero } else { Format::Candump };
        let code = scan::head(line, comment::start(line).unwrap_or(line.len()));
        let (format, found) = if let Some(found) = self.trc.read(line, expects(Format::Trc)) {
            (Format::Trc, found)
        } else if let Some(found) = candump::read(line) {
            (candump, found)
        } else if let Some(found) = self.asc.read(line, expects(Format::Asc)) {
            (Format::Asc, found)
        } else if let Some(found) = self.python_csv.read(line, expects(Format::PythonCsv)) {
            (Format::PythonCsv, found)
        } else if let Some(content) = savvycan::read(line, expects(Format::SavvyCan)) {
            let found = CanLine { time: savvycan::stamp(line), bus: savvycan::bus(line), content };
            (Format::SavvyCan, found)
        } else if let Some(content) = python_can::read(line) {
            let (time, bus) = (python_can::stamp(line), python_can::bus(line));
            (Format::PythonCan, CanLine { time, bus, content })
        } else if let Some(content) = slcan_log::read(line, expects(Format::Slcan)) {
            (Format::Slcan, CanLine::bare(content))
        } else if let Some(found) = sketch::read(code, expects(Format::Sketch)) {
            (Format::Sketch, found)
        } else if candump::is_fragment(line, expects_candump) {
            (candump, CanLine::bare(Err(CUT_OFF)))
        } else {
            (Format::Document, CanLine::bare(document::read(code, expects(Format::Document))?))
        };
        self.format = Some(format);
        Some(found)
    }

    /// Passes on the line that [`read`](Self::read) has just returned.
    pub(super) fn deliver(&mut self, mut line: CanLine<'_>, origin: Origin, sink: &mut impl Sink) {
        let origin = Origin { time: line.time.or(origin.time), ..origin };
        if line.bus.len() > MAX_BUS_NAME {
            line = CanLine::bare(Err("the CAN interface's name is longer than 256 characters"));
        }
        let is_frame = matches!(line.content, Ok(Some(_)));
        if self.format == Some(Format::SavvyCan) && is_frame && line.time.is_none() {
            sink.caution(TIME_LOST);
        }
        if self.format == Some(Format::CandumpFromZero) {
            self.deltas.push(origin, line.bus, line.content, sink);
        } else {
            self.release(sink);
            deliver(origin, line.bus, line.content, sink);
        }
    }

    /// Passes on the lines that wait for the meaning of their stamps.
    pub(super) fn release(&mut self, sink: &mut impl Sink) {
        self.deltas.release(sink);
    }

    fn counts_from_zero(&self, line: &[u8]) -> bool {
        has_padded_stamp(line)
            || (self.format == Some(Format::CandumpFromZero) && delta::has_short_stamp(line))
    }
}

/// `-tz` and `-td` pad their stamps to three digits, which shows only below 100 s.
#[inline]
fn has_padded_stamp(line: &[u8]) -> bool {
    matches!(line, [b'(', b'0', _, _, b'.', ..])
}

fn deliver(origin: Origin, bus: &[u8], content: Content, sink: &mut impl Sink) {
    match content {
        Ok(Some(frame)) => sink.can(origin, bus, frame),
        Ok(None) => {}
        Err(cause) => sink.unreadable(origin, cause),
    }
}

/// The columns of a CSV row. A spreadsheet may have saved it with quotes, or with another
/// separator and commas in its numbers.
fn columns(line: &[u8]) -> impl Iterator<Item = &[u8]> + Clone {
    let count = |separator| memchr::memchr_iter(separator, line).count();
    let separator = [b';', b'\t'].into_iter().find(|&other| count(other) > 1).unwrap_or(b',');
    let mut is_quoted = false;
    let is_separator = move |&byte: &u8| {
        is_quoted ^= byte == b'"';
        byte == separator && !is_quoted
    };
    line.split(is_separator).map(|column| match column.trim_ascii() {
        [b'"', inner @ .., b'"'] => inner.trim_ascii(),
        bare => bare,
    })
}

/// A time in units of which a second has `per_second`, as any program or locale writes a float.
fn float_time(word: &[u8], per_second: f64) -> Option<Duration> {
    let number: f64 = str::from_utf8(word).ok()?.replace(',', ".").parse().ok()?;
    let micros = (number * (1e6 / per_second)).round();
    (0.0..u64::MAX as f64).contains(&micros).then(|| Duration::from_micros(micros as u64))
}

/// The data of a frame while it is being read.
#[derive(Default)]
struct Draft {
    data: [u8; 8],
    length: usize,
    unknown: u8,
}

impl Draft {
    /// Reads exactly `length` bytes.
    fn of_length<'a>(
        length: u64,
        words: &mut impl Iterator<Item = &'a [u8]>,
        radix: u8,
    ) -> Result<Self, &'static str> {
        let mut draft = Self::default();
        for _ in 0..length {
            let word =
                words.next().filter(|word| word.first().is_some_and(u8::is_ascii_alphanumeric));
            draft.push_word(word.ok_or(WRONG_LENGTH)?, radix)?;
        }
        Ok(draft)
    }

    /// As [`Self::of_length`], for formats in which nothing like a byte may follow the data.
    fn of_all<'a>(
        length: u64,
        mut words: impl Iterator<Item = &'a [u8]>,
        radix: u8,
    ) -> Result<Self, &'static str> {
        let draft = Self::of_length(length, &mut words, radix)?;
        if words.next().is_some_and(scan::is_hex) { Err(WRONG_LENGTH) } else { Ok(draft) }
    }

    fn push_word(&mut self, word: &[u8], radix: u8) -> Result<(), &'static str> {
        let is_unknown = word.eq_ignore_ascii_case(b"XX");
        let byte = match scan::number(word, radix) {
            None if is_unknown => 0,
            Some(_) if radix == 16 && word.len() != 2 => return Err(scan::ODD_DIGITS),
            Some(_) if radix == 2 && word.len() != 8 => return Err(CUT_OFF),
            number => number.and_then(|number| u8::try_from(number).ok()).ok_or(scan::NOT_HEX)?,
        };
        self.push(byte)?;
        self.unknown |= u8::from(is_unknown) << (self.length - 1);
        Ok(())
    }

    fn push(&mut self, byte: u8) -> Result<(), &'static str> {
        *self.data.get_mut(self.length).ok_or(TOO_LONG)? = byte;
        self.length += 1;
        Ok(())
    }

    fn finish(&self, id: Option<u64>, extended: bool) -> Content {
        let data = scan::head(&self.data, self.length);
        let frame = id.and_then(|id| frame(id, extended, data)).ok_or(BAD_ID)?;
        Ok(Some(frame.with_unknown_bytes(self.unknown)))
    }
}

pub(super) fn frame(id: u64, extended: bool, data: &[u8]) -> Option<CanFrame> {
    let id = u32::try_from(id).ok()?;
    if extended { CanFrame::extended(id, data) } else { CanFrame::standard(id, data) }
}
