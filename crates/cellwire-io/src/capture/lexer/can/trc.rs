//! PEAK's trace files, as PCAN-View and python-can write them.
//!
//! ```text
//! 1.0     1)   17535  0351  2  10 02
//! 1.1     1)   17535.4  Rx  0351  2  10 02
//! 1.3     1)   17535.400 1  Rx  0351 -  2  10 02      (1.2 has no dash)
//! 2.0     1    17535.400 DT     0351 Rx 2  10 02
//! 2.1     1    17535.400 DT 1   0351 Rx -  2  10 02
//! ```

use super::super::scan::{self, is_one_of};
use super::{CUT_OFF, CanLine, Content, Draft, float_time};

/// Version 3.0 defines 15 columns.
const MAX_COLUMNS: usize = 32;
/// The types of version 2 beside `DT`: remote and CAN FD frames, statuses, errors and events.
const OTHER_TYPES: &[&str] =
    &["RR", "FD", "FB", "FE", "BI", "XL", "ST", "EC", "ER", "EV", "PE", "OF", "EN"];
/// What version 1 writes in the place of the direction, for a line that is no frame.
const OTHER_DIRECTIONS: &[&str] = &["Warng", "Error"];
/// The identifier under which version 1.0 logs the state of the bus.
const STATUS_ID: &[u8] = b"FFFFFFFF";

#[derive(Default)]
pub(super) struct Trc {
    /// The letters of `;$COLUMNS=`. Without them, a line's shape tells its columns.
    columns: Vec<u8>,
}

impl Trc {
    pub(super) fn read<'a>(&mut self, line: &'a [u8], expected: bool) -> Option<CanLine<'a>> {
        if let Some(comment) = line.strip_prefix(b";") {
            return self.read_comment(comment, expected).then_some(CanLine::bare(Ok(None)));
        }
        let mut fields = scan::fields(line);
        let first = fields.next().filter(|word| word.first().is_some_and(u8::is_ascii_digit))?;
        let is_numbered = scan::is_decimal(first.strip_suffix(b")").unwrap_or(first));
        let columns = match self.columns.as_slice() {
            [] if is_numbered => columns_by_shape(line),
            [b'N', ..] if !is_numbered => return None,
            [] => return None,
            listed => Some(listed),
        };
        match columns.and_then(|columns| read_row(line, columns)) {
            Some(row) => Some(row),
            None if expected && fields.next().is_none_or(|time| scan::pair(time).is_none()) => {
                Some(CanLine::bare(Err(CUT_OFF)))
            }
            None => None,
        }
    }

    /// Tells whether the comment belongs to a trace.
    fn read_comment(&mut self, comment: &[u8], expected: bool) -> bool {
        if let Some(list) = comment.strip_prefix(b"$COLUMNS=") {
            let letters = list.iter().copied().filter(u8::is_ascii_alphabetic);
            self.columns = letters.take(MAX_COLUMNS).collect();
        } else if comment.starts_with(b"$FILEVERSION=") || comment.starts_with(b"########") {
            self.columns.clear();
        } else {
            return expected;
        }
        true
    }
}

fn is_direction(word: &[u8]) -> bool {
    is_one_of(word, &["Rx", "Tx"])
}

/// The columns in the letters of `;$COLUMNS=`.
fn columns_by_shape(line: &[u8]) -> Option<&'static [u8]> {
    let field = |index| scan::fields(line).nth(index).unwrap_or_default();
    if !field(0).ends_with(b")") {
        let has_type = field(2) == b"DT" || is_one_of(field(2), OTHER_TYPES);
        let has_time = field(1).contains(&b'.') || field(1).contains(&b',');
        return match (is_direction(field(4)), field(6)) {
            _ if !has_type || !has_time => None,
            (true, _) => Some(b"NOTIdlD"),
            (false, b"-") => Some(b"NOTBIdRLD"),
            (false, _) => Some(b"NOTBIdLD"),
        };
    }
    let is_kind = |word| is_direction(word) || is_one_of(word, OTHER_DIRECTIONS);
    if is_kind(field(2)) {
        Some(b"NOdILD")
    } else if is_kind(field(3)) {
        Some(if field(5) == b"-" { b"NOBdIRLD" } else { b"NOBdILD" })
    } else {
        Some(b"NOILD")
    }
}

/// `None` if the columns before the data are not all there.
fn read_row<'a>(line: &'a [u8], columns: &[u8]) -> Option<CanLine<'a>> {
    let mut fields = scan::fields(line);
    let mut row = CanLine::bare(Ok(None));
    let mut id = None;
    let mut length = None;
    for &column in columns.iter().take_while(|&&column| column != b'D') {
        let word = fields.next()?;
        match column {
            b'O' => row.time = Some(float_time(word, 1000.0)?),
            b'T' if is_one_of(word, OTHER_TYPES) => return Some(row),
            b'T' if word != b"DT" => return None,
            b'B' if scan::is_decimal(word) => row.bus = word,
            b'B' => return None,
            b'd' if is_one_of(word, OTHER_DIRECTIONS) => return Some(row),
            b'd' if !is_direction(word) => return None,
            b'I' if word == STATUS_ID => return Some(row),
            b'I' if word.len() >= 3 => id = Some(word),
            // A length code above 8 still means 8 bytes.
            b'L' if word.len() == 1 || word.starts_with(b"1") => {
                length = scan::number(word, 10).filter(|&code| code < 16).map(|code| code.min(8));
            }
            b'l' => length = scan::number(word, 10),
            _ => {}
        }
    }
    row.content = read_frame(id?, length?, fields);
    Some(row)
}

fn read_frame<'a>(id: &[u8], length: u64, data: impl Iterator<Item = &'a [u8]> + Clone) -> Content {
    if data.clone().next().is_some_and(|word| word == b"RTR") {
        return Ok(None);
    }
    Draft::of_all(length, data, 16)?.finish(scan::number(id, 16), id.len() > 4)
}
