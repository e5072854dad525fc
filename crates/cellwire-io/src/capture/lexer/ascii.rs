//! The `~20024642E00202FD33` of ASCII protocols, whose CR a log drops, spells out or ends its line
//! with.

use super::payloads::Payloads;
use super::scan::{self, head, split_while, tail};

/// Fewer digits than this are as likely to be chance as to be a frame, or a piece of one.
const FEWEST_DIGITS: usize = 8;
/// The digits before a frame's data, of which the last three count it, and those after.
const HEADER_DIGITS: usize = 12;
const CHECKSUM_DIGITS: usize = 4;

/// Follows a frame over the lines that a logger or a terminal has cut it into.
#[derive(Default)]
pub(super) struct AsciiFrames {
    /// The digits that the last frame still lacks.
    missing: usize,
    /// Its pieces are in quotes, so other lines may come between them.
    is_quoted: bool,
}

impl AsciiFrames {
    /// Reads the frame whose `~` is at `at`, if it is one, and returns where it ends.
    pub(super) fn read(&mut self, line: &[u8], at: usize, out: &mut Payloads) -> usize {
        // A letter that is no digit stays in, so that the frame is reported as damaged.
        let (digits, after) = split_while(tail(line, at + 1), u8::is_ascii_alphanumeric);
        if digits.iter().filter(|byte| byte.is_ascii_hexdigit()).count() < FEWEST_DIGITS
            || !digits.first().is_some_and(u8::is_ascii_digit)
        {
            return at + 1;
        }
        self.is_quoted = matches!(after, [b'"' | b'\'', ..]);
        let may_go_on = self.is_quoted || after.trim_ascii().is_empty();
        self.missing = missing_digits(digits).filter(|_| may_go_on).unwrap_or(0);
        let end = at + 1 + digits.len();
        out.push(line, at..end, [b"~", digits, self.ending()].into_iter().flatten().copied());
        end
    }

    /// Where the next piece of an unfinished frame is on this line. Ask once for each line.
    pub(super) fn find_piece(&mut self, line: &[u8]) -> Option<std::ops::Range<usize>> {
        if self.missing == 0 {
            return None;
        }
        let mut text = line.trim_ascii_end();
        for ending in [&b"\""[..], b"'", b"\\n", b"\\r"] {
            text = text.strip_suffix(ending).unwrap_or(text);
        }
        let digits = scan::trailing(text, |byte| matches!(byte, b'0'..=b'9' | b'A'..=b'F'));
        let start = text.len() - digits.len();
        let is_placed = match (self.is_quoted, head(text, start)) {
            (true, before) => matches!(before, [.., b'"' | b'\'']),
            (false, before) => matches!(before, [] | [.., b' ' | b'\t']),
        };
        let fits =
            digits.len() == self.missing || (FEWEST_DIGITS..self.missing).contains(&digits.len());
        let is_piece = is_placed && fits && !line.contains(&b'~');
        if !is_piece && (!self.is_quoted || line.contains(&b'~')) {
            self.missing = 0;
        }
        is_piece.then_some(start..text.len())
    }

    pub(super) fn read_piece(
        &mut self,
        line: &[u8],
        place: std::ops::Range<usize>,
        out: &mut Payloads,
    ) {
        let digits = tail(head(line, place.end), place.start);
        self.missing = self.missing.saturating_sub(digits.len());
        out.push(line, place, digits.iter().chain(self.ending()).copied());
    }

    fn ending(&self) -> &'static [u8] {
        if self.missing == 0 { b"\r" } else { b"" }
    }
}

/// How many digits the header promises beyond these; `None` if there is no header, or too many.
fn missing_digits(digits: &[u8]) -> Option<usize> {
    let count = scan::number(digits.get(HEADER_DIGITS - 3..HEADER_DIGITS)?, 16)? as usize;
    (HEADER_DIGITS + count + CHECKSUM_DIGITS).checked_sub(digits.len())
}

/// Whether the bytes of a literal are a frame that has been stripped of its CR.
pub(super) fn lacks_only_its_end(bytes: &[u8]) -> bool {
    matches!(bytes, [b'~', digits @ ..] if scan::is_hex(digits) && missing_digits(digits) == Some(0))
}
