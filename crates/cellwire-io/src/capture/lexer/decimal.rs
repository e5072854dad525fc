//! Bytes as a list of decimal numbers, as Python, JavaScript and Java print them:
//! `[85, 170, 235, 144]` or `[85, -86, -21, -112]`. A list may span lines.

use super::label;
use super::payloads::Payloads;
use super::scan::{self, head, is_one_of, split_while, tail};

const NOT_A_BYTE: &str = "a number in the list of bytes is outside 0 to 255";
/// The types whose names stand before a list, beside the labels of any log.
const TYPES: &[&str] = &["bytearray", "Array", "Buffer", "array"];
/// A shorter list needs a label to be taken for bytes. The shortest frames have this length.
const MIN_UNLABELLED: usize = 6;

#[derive(Default)]
pub(super) struct DecimalLists {
    /// A list of bytes began on an earlier line, and has not been closed.
    is_open: bool,
    /// The word before the last list of bytes; `None` until there has been one.
    known_label: Option<Vec<u8>>,
    list: List,
}

#[derive(Default)]
struct List {
    bytes: Vec<u8>,
    out_of_range: usize,
    /// Whether a number cannot be hex, since it does not have two digits.
    is_plainly_decimal: bool,
    has_commas: bool,
    is_closed: bool,
}

impl DecimalLists {
    pub(super) fn is_open(&self) -> bool {
        self.is_open
    }

    /// Adds every list of bytes on the line to `out`.
    pub(super) fn read(&mut self, line: &[u8], out: &mut Payloads) -> Result<(), &'static str> {
        let mut at = 0;
        if std::mem::take(&mut self.is_open)
            && let Some(length) = self.list.read(line)
        {
            self.accept(line, 0..length, out)?;
            at = length;
        }
        let mut label_start = at;
        while let Some(offset) = memchr::memchr3(b'[', b'{', b'(', tail(line, at)) {
            let open = at + offset;
            at = open + 1;
            let Some(length) = self.list.read(tail(line, at)) else { continue };
            let end = at + length;
            let before = tail(head(line, open), label_start);
            if self.is_bytes(before, tail(line, open), tail(line, end)) {
                if !self.list.bytes.is_empty() {
                    self.known_label = Some(last_word(before).to_vec());
                }
                self.accept(line, open..end, out)?;
                label_start = end;
            }
            at = end;
        }
        Ok(())
    }

    fn accept(
        &mut self,
        line: &[u8],
        place: std::ops::Range<usize>,
        out: &mut Payloads,
    ) -> Result<(), &'static str> {
        self.is_open = !self.list.is_closed;
        if self.list.out_of_range > 0 {
            return Err(NOT_A_BYTE);
        }
        if !self.list.bytes.is_empty() {
            out.push(line, place, self.list.bytes.iter().copied());
        }
        Ok(())
    }

    /// Logs are full of other lists, such as temperatures, which must stay out of a frame.
    fn is_bytes(&self, before: &[u8], from_bracket: &[u8], after: &[u8]) -> bool {
        let List { bytes, out_of_range, is_plainly_decimal, has_commas, is_closed } = &self.list;
        if bytes.len() < 4 * out_of_range || starts_with_hex(after) {
            return false;
        }
        let word = last_word(before);
        let is_known = self.known_label.as_deref() == Some(word);
        let is_labelled = word.is_empty()
            || is_known
            || label::announces_bytes(word)
            || is_one_of(word, TYPES)
            || label::of_marks(scan::trailing(before, |byte| !byte.is_ascii_alphabetic()))
                .is_some();
        match bytes.len() {
            0 => is_labelled && !is_closed,
            // `[8]` and `(20)` are lengths, but the last piece of a frame can be `[119]`.
            1 if *is_closed => is_known && from_bracket.starts_with(b"[") && after.is_empty(),
            _ if is_labelled => {
                let has_wide_number = bytes.iter().any(|&byte| byte >= 100);
                is_known || has_wide_number || (*has_commas && (*is_plainly_decimal || !is_closed))
            }
            length => length >= MIN_UNLABELLED && bytes.iter().any(|&byte| byte >= 0x80),
        }
    }
}

impl List {
    /// Reads numbers up to a closing bracket or the end of the text, and returns the length read.
    /// `None` if anything else stands there.
    fn read(&mut self, text: &[u8]) -> Option<usize> {
        self.bytes.clear();
        *self = Self { bytes: std::mem::take(&mut self.bytes), ..Self::default() };
        let mut rest = text;
        loop {
            let (gap, next) = split_while(rest, |byte| b" \t,".contains(byte));
            self.has_commas |= gap.contains(&b',');
            if let [] | [b']' | b'}' | b')', ..] = next {
                self.is_closed = !next.is_empty();
                return Some(text.len() - next.len() + usize::from(self.is_closed));
            }
            let unsigned = next.strip_prefix(b"-").unwrap_or(next);
            let is_negative = unsigned.len() < next.len();
            let (digits, after) = split_while(unsigned, u8::is_ascii_digit);
            if matches!(digits, [b'0', _, ..]) || after.starts_with(b"-") {
                return None;
            }
            match (scan::number(digits, 10)?, is_negative) {
                (number @ 0..=255, false) => self.bytes.push(number as u8),
                (number @ 1..=128, true) => self.bytes.push((number as u8).wrapping_neg()),
                _ => self.out_of_range += 1,
            }
            self.is_plainly_decimal |= is_negative || digits.len() != 2;
            rest = after;
        }
    }
}

/// Only the last stretch is searched, which keeps the work on a long line linear.
fn last_word(text: &[u8]) -> &[u8] {
    let text = tail(text, text.len().saturating_sub(64));
    let gap = scan::trailing(text, |byte| !byte.is_ascii_alphabetic());
    scan::trailing(head(text, text.len() - gap.len()), u8::is_ascii_alphabetic)
}

/// Whether bytes in hex follow, which makes the list a part of their label.
fn starts_with_hex(text: &[u8]) -> bool {
    let (_, rest) = split_while(text, |byte| b" \t:=<>".contains(byte));
    let (word, _) = split_while(rest, u8::is_ascii_alphanumeric);
    word.len() >= 2 && scan::is_hex(scan::strip_0x(word).unwrap_or(word))
}
