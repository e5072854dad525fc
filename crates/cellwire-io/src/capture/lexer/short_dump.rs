//! Dumps whose offsets look like bytes: `0x10  0x02 0x0C 0xBE`. Two spaces set the offset apart.

use super::row::{self, End};
use super::scan::{self, NOT_HEX, split_while};
use super::{Lane, Origin, Sink};

#[derive(Default)]
pub(super) struct ShortDump {
    /// The offset of the last row and its number of bytes, while a dump is under way.
    last: Option<(u64, usize)>,
    row: Vec<u8>,
}

impl ShortDump {
    /// Delivers the line if it is a row, and tells whether it was.
    pub(super) fn read(
        &mut self,
        line: &[u8],
        origin: Origin,
        lane: Lane,
        sink: &mut impl Sink,
    ) -> bool {
        let last = self.last.take();
        let Some((offset, rest)) = split_offset(line) else { return false };
        let has_prefixes = scan::strip_0x(rest).is_some();
        let first_gap = split_while(rest, |byte| !byte.is_ascii_whitespace()).1;
        // If all bytes have two spaces between them, the first one is no offset.
        let is_set_apart = !has_prefixes || matches!(first_gap, [b' ', b'0', ..]);
        let is_row = match last {
            Some((last, length)) if offset == last + length as u64 => true,
            // A row has been lost or damaged. From 0x100 on, this could also be a CAN frame.
            Some((last, _)) if offset > last && offset - last <= 0x40 => is_set_apart,
            _ => is_set_apart && offset < 0x100 && offset.is_multiple_of(16),
        };
        if !is_row {
            return false;
        }
        let end =
            if has_prefixes { self.read_prefixed(rest) } else { row::read(rest, &mut self.row) };
        match end {
            End::TooLong => return false,
            End::Damage(_) if self.row.is_empty() && last.is_none() => return false,
            End::Damage(cause) => sink.unreadable(origin, cause),
            End::Gutter | End::Other => sink.bytes(origin, lane, offset == 0, &self.row),
        }
        self.last = Some((offset, self.row.len()));
        true
    }

    fn read_prefixed(&mut self, text: &[u8]) -> End {
        self.row.clear();
        let mut rest = text;
        while let Some(digits) = scan::strip_0x(rest) {
            let (digits, after) = split_while(digits, u8::is_ascii_alphanumeric);
            match scan::number(digits, 16) {
                Some(byte) if digits.len() <= 2 => self.row.push(byte as u8),
                _ => return End::Damage(NOT_HEX),
            }
            let (gap, next) = split_while(after, |byte| b" \t,".contains(byte));
            if gap.len() < 2 && scan::strip_0x(next).is_none() && !is_end_or_remark(next) {
                return End::Damage(NOT_HEX);
            }
            rest = next;
        }
        End::Other
    }
}

fn is_end_or_remark(text: &[u8]) -> bool {
    text.first().is_none_or(|first| b"|#/(;".contains(first))
}

fn split_offset(line: &[u8]) -> Option<(u64, &[u8])> {
    let (digits, rest) = split_while(scan::strip_0x(line.trim_ascii())?, u8::is_ascii_hexdigit);
    let offset = scan::number(digits, 16).filter(|_| digits.len() <= 4)?;
    let rest = match rest {
        [b' ', b' ', rest @ ..] | [b':', b' ', rest @ ..] | [b'\t', rest @ ..] => rest,
        _ => return None,
    };
    Some((offset, rest.trim_ascii_start()))
}
