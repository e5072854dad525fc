//! Follows a hexdump with offsets from row to row: `hexdump`, `xxd`, `od`, Wireshark.

use super::row::{self, End};
use super::scan::{self, split_while};
use super::{Lane, Origin, Sink};

/// The most bytes that one `*` stands for, whatever the offsets claim.
const REPEAT_LIMIT: u64 = 64 * 1024;
const RADIXES: [u8; 3] = [16, 8, 10];

#[derive(Default)]
pub(super) struct Dump {
    /// The offset of the last row, while a dump is under way.
    offset: Option<Offset>,
    row: Vec<u8>,
    next_row: Vec<u8>,
    /// The radix of the offsets, once two rows have shown it.
    radix: Option<u8>,
    has_words: bool,
    /// Where a `*` stood, until the next offset tells how many rows it hides.
    repeat: Option<Origin>,
    /// A zero that ended a row of 16-bit words. It is padding if the length turns out odd.
    held_zero: Option<(Origin, Lane)>,
}

#[derive(Clone, Copy)]
struct Offset {
    /// The digits read as hex, whatever their true radix.
    digits: u64,
    width: usize,
    has_colon: bool,
}

impl Offset {
    fn split_from(line: &[u8]) -> Option<(Self, &[u8])> {
        let line = line.trim_ascii();
        let (word, rest) = split_while(scan::strip_0x(line).unwrap_or(line), u8::is_ascii_hexdigit);
        let after_colon = rest.strip_prefix(b":").or_else(|| rest.strip_prefix(b"h:"));
        let rest = after_colon.unwrap_or(rest);
        let offset = Self {
            digits: scan::number(word, 16)?,
            width: word.len(),
            has_colon: after_colon.is_some(),
        };
        ((4..=8).contains(&word.len()) && rest.first().is_none_or(u8::is_ascii_whitespace))
            .then_some((offset, rest))
    }

    fn is_like_od(self) -> bool {
        self.width == 7 && !self.has_colon
    }

    fn value(self, radix: u8) -> Option<u64> {
        (0..self.width).rev().try_fold(0, |value, place| {
            let digit = self.digits >> (4 * place) & 0xF;
            (digit < radix.into()).then(|| value * u64::from(radix) + digit)
        })
    }

    /// Whether this can open a dump, or a part of one, rather than be data or a CAN id.
    fn can_open(self, rest: &[u8]) -> bool {
        let group_width = scan::fields(rest).next().map_or(0, <[u8]>::len);
        let is_set_apart = self.has_colon || (rest.starts_with(b"  ") && group_width < self.width);
        let is_padded =
            self.digits == 0 || (self.width >= 6 && self.digits >> (4 * (self.width - 3)) == 0);
        self.digits.is_multiple_of(16) && (is_set_apart || (is_padded && group_width < self.width))
    }
}

impl Dump {
    /// Delivers the line if it belongs to a dump, and tells whether it did.
    pub(super) fn read(
        &mut self,
        line: &[u8],
        origin: Origin,
        lane: Lane,
        sink: &mut impl Sink,
    ) -> bool {
        if self.offset.is_some() && line.trim_ascii() == b"*" {
            self.repeat = Some(origin);
            return true;
        }
        let Some((offset, rest)) = Offset::split_from(line) else { return false };
        let is_alike = self.offset.is_some_and(|last| last.width == offset.width);
        if rest.is_empty() {
            let is_length =
                is_alike && (offset.width >= 6 || self.radix_leading_to(offset).is_some());
            if is_length {
                self.expand_repeat(offset, lane, sink);
                self.held_zero.take_if(|_| offset.digits % 2 == 1);
                self.end(sink);
            }
            return is_length;
        }
        let radix = self.radix_leading_to(offset);
        let follows = is_alike && (radix.is_some() || self.repeat.is_some() || self.row.is_empty());
        if !follows && !offset.can_open(rest) {
            return false;
        }
        let is_octal = offset.is_like_od() && row::read_octal(rest, &mut self.next_row);
        let end = if is_octal { End::Other } else { row::read(rest, &mut self.next_row) };
        let group_width = scan::fields(rest).next().map_or(0, <[u8]>::len);
        let is_row = match end {
            End::TooLong => false,
            End::Damage(_) => !self.next_row.is_empty() || (follows && group_width <= 4),
            End::Gutter | End::Other => true,
        };
        if !is_row {
            return false;
        }
        if follows {
            self.radix = self.radix.or(radix.filter(|_| self.repeat.is_none()));
            self.expand_repeat(offset, lane, sink);
        } else {
            self.end(sink);
            // Of the tools that group by two bytes, only xxd and tcpdump keep them in order.
            let is_in_order = offset.has_colon || (end == End::Gutter && !rest.ends_with(b"<"));
            self.has_words = if is_octal {
                group_width == 6
            } else {
                group_width == 4 && offset.width >= 6 && !is_in_order
            };
            self.radix = is_octal.then_some(8);
        }
        self.offset = Some(offset);
        std::mem::swap(&mut self.row, &mut self.next_row);
        if let End::Damage(cause) = end {
            self.row.clear();
            self.release_zero(sink);
            sink.unreadable(origin, cause);
        } else {
            if self.has_words {
                self.row.chunks_mut(2).for_each(<[u8]>::reverse);
            }
            self.deliver_row(origin, lane, sink);
        }
        true
    }

    /// Closes the dump that is under way, if any.
    pub(super) fn end(&mut self, sink: &mut impl Sink) {
        if self.offset.take().is_some() {
            self.release_zero(sink);
            self.radix = None;
            if let Some(origin) = self.repeat.take() {
                sink.unreadable(origin, UNCOUNTED_REPEAT);
            }
        }
    }

    /// The radix in which `next` comes straight after the last row.
    fn radix_leading_to(&self, next: Offset) -> Option<u8> {
        RADIXES
            .into_iter()
            .find(|&radix| self.distance_to(next, radix) == Some(self.row.len() as u64))
    }

    fn distance_to(&self, next: Offset, radix: u8) -> Option<u64> {
        next.value(radix)?.checked_sub(self.offset?.value(radix)?)
    }

    fn expand_repeat(&mut self, next: Offset, lane: Lane, sink: &mut impl Sink) {
        let Some(origin) = self.repeat.take() else { return };
        // Seven digits before single bytes is od's default, which counts in octal.
        let is_od = next.is_like_od() && !self.has_words;
        let radix = self.radix.unwrap_or(if is_od { 8 } else { 16 });
        let span = self.distance_to(next, radix).map(|span| span.min(REPEAT_LIMIT));
        // The length of a dump of words may leave out a byte of padding.
        match span
            .and_then(|span| (span + u64::from(self.has_words)).checked_div(self.row.len() as u64))
        {
            Some(rows) => (1..rows).for_each(|_| self.deliver_row(origin, lane, sink)),
            None => sink.unreadable(origin, UNCOUNTED_REPEAT),
        }
    }

    fn deliver_row(&mut self, origin: Origin, lane: Lane, sink: &mut impl Sink) {
        self.release_zero(sink);
        match self.row.as_slice() {
            [certain @ .., 0] if self.has_words => {
                sink.bytes(origin, lane, false, certain);
                self.held_zero = Some((origin, lane));
            }
            row => sink.bytes(origin, lane, false, row),
        }
    }

    fn release_zero(&mut self, sink: &mut impl Sink) {
        if let Some((origin, lane)) = self.held_zero.take() {
            sink.bytes(origin, lane, false, &[0]);
        }
    }
}

pub(super) const UNCOUNTED_REPEAT: &str = "repeated rows without offsets to count them by";

/// Whether the line is a full row of `xxd -p` or `od -An -tx1`, so that the next one continues it.
pub(super) fn is_full_bare_row(line: &[u8]) -> bool {
    let is_digit = |byte: &u8| matches!(byte, b'0'..=b'9' | b'a'..=b'f');
    match line.len() {
        60 => line.iter().all(is_digit),
        48 => line
            .chunks(3)
            .all(|cell| matches!(cell, [b' ', digits @ ..] if digits.iter().all(is_digit))),
        _ => false,
    }
}
