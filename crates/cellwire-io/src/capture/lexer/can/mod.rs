//! Reads the lines of CAN logs.

mod asc;
mod candump;
mod document;
mod python_can;
mod savvycan;
mod slcan_log;

use std::time::Duration;

use cellwire_proto::CanFrame;

use super::{comment, scan};

const CUT_OFF: &str = "CAN line is cut off";
const WRONG_LENGTH: &str = "CAN length disagrees with the data";
const TOO_LONG: &str = "more than 8 bytes of CAN data";
const BAD_ID: &str = "not a valid CAN id";

pub(super) struct Data {
    pub frame: CanFrame,
    pub unknown: u8,
}

/// `Ok(None)` is a line to pass over: a header, or a remote, error or CAN FD frame.
type Content = Result<Option<Data>, &'static str>;

pub(super) struct CanLine {
    /// Set when the format writes its stamp in a way of its own.
    pub time: Option<Duration>,
    pub content: Content,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Format {
    Candump,
    Asc,
    SavvyCan,
    Slcan,
    PythonCan,
    Document,
}

#[derive(Default)]
pub(super) struct CanLog {
    /// The format of the last CAN line. It lets a mere fragment be known for a damaged line.
    format: Option<Format>,
    asc: asc::Asc,
}

impl CanLog {
    /// The fast path for an undamaged line of `candump -l`.
    pub(super) fn read_tidy_candump(&mut self, line: &[u8]) -> Option<(Duration, CanFrame)> {
        let found = candump::tidy_log_line(line)?;
        self.format = Some(Format::Candump);
        Some(found)
    }

    /// `None` if the line belongs to no CAN format.
    pub(super) fn read(&mut self, line: &[u8]) -> Option<CanLine> {
        let line = line.trim_ascii();
        let last = self.format;
        let expects = |format| last == Some(format);
        let mut time = None;
        let (format, content) = if let Some(content) = candump::read(line) {
            (Format::Candump, content)
        } else if let Some(content) = self.asc.read(line, expects(Format::Asc)) {
            (Format::Asc, content)
        } else if let Some(content) = savvycan::read(line, expects(Format::SavvyCan)) {
            time = savvycan::stamp(line);
            (Format::SavvyCan, content)
        } else if let Some(content) = python_can::read(line) {
            time = python_can::stamp(line);
            (Format::PythonCan, content)
        } else if let Some(content) = slcan_log::read(line, expects(Format::Slcan)) {
            (Format::Slcan, content)
        } else if candump::is_fragment(line, expects(Format::Candump)) {
            (Format::Candump, Err(CUT_OFF))
        } else {
            let code = scan::head(line, comment::start(line).unwrap_or(line.len()));
            (Format::Document, document::read(code, expects(Format::Document))?)
        };
        self.format = Some(format);
        Some(CanLine { time, content })
    }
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
            number => number.and_then(|number| u8::try_from(number).ok()).ok_or(scan::NOT_HEX)?,
        };
        *self.data.get_mut(self.length).ok_or(TOO_LONG)? = byte;
        self.unknown |= u8::from(is_unknown) << self.length;
        self.length += 1;
        Ok(())
    }

    fn finish(&self, id: Option<u64>, extended: bool) -> Content {
        let data = scan::head(&self.data, self.length);
        let frame = id.and_then(|id| frame(id, extended, data)).ok_or(BAD_ID)?;
        Ok(Some(Data { frame, unknown: self.unknown }))
    }
}

fn frame(id: u64, extended: bool, data: &[u8]) -> Option<CanFrame> {
    let id = u32::try_from(id).ok()?;
    if extended { CanFrame::extended(id, data) } else { CanFrame::standard(id, data) }
}
