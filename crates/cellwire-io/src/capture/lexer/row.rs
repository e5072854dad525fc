//! Reads the bytes of one row of a hexdump, and keeps its ASCII gutter out of them.

use super::scan::{self, NOT_HEX, ODD_DIGITS, head, split_while, tail};

/// The widest row that `xxd` prints.
const ROW_LIMIT: usize = 256;
const USUAL_ROW: usize = 16;

/// What ended the bytes of a row.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum End {
    /// A gutter that spells out exactly those bytes.
    Gutter,
    /// The end of the line, or text set apart from the bytes.
    Other,
    TooLong,
    Damage(&'static str),
}

/// Reads groups of hex digits into `out`. A gutter can look like hex itself, so at each wide gap
/// the rest of the line is compared with the bytes so far.
pub(super) fn read(text: &[u8], out: &mut Vec<u8>) -> End {
    out.clear();
    let mut rest = text.trim_ascii();
    let mut first_gap = None;
    loop {
        let (group, after) = split_while(rest, |byte| !byte.is_ascii_whitespace());
        if !scan::is_hex(group) {
            return End::Damage(NOT_HEX);
        } else if !group.len().is_multiple_of(2) {
            return End::Damage(ODD_DIGITS);
        } else if out.len() + group.len() / 2 > ROW_LIMIT {
            return End::TooLong;
        }
        out.extend(scan::pairs(group));
        rest = after.trim_ascii_start();
        let gap = after.len() - rest.len();
        let Some(next) = rest.first() else { return End::Other };
        let opens_text = b"|>(#/[;".contains(next);
        if (gap > 1 || opens_text) && is_gutter(rest, out) {
            return End::Gutter;
        }
        // An edited dump's gutter no longer matches, so the layout has to tell.
        let is_wide = gap > *first_gap.get_or_insert(gap);
        let is_middle =
            gap == 2 && !out.len().is_multiple_of(USUAL_ROW) && starts_with_groups(rest);
        if opens_text || (is_wide && !is_middle && !is_in_wide_row(rest, out.len())) {
            return End::Other;
        }
        rest = rest.strip_prefix(b"- ").unwrap_or(rest);
    }
}

/// Reads a row of plain `od` (16-bit words, high byte first) or `od -b`, if that is what it is.
pub(super) fn read_octal(text: &[u8], out: &mut Vec<u8>) -> bool {
    out.clear();
    let width = scan::fields(text).next().map_or(0, <[u8]>::len);
    scan::fields(text).all(|group| {
        match scan::number(group, 8).filter(|_| group.len() == width && out.len() < ROW_LIMIT) {
            Some(byte @ ..=0xFF) if width == 3 => out.push(byte as u8),
            Some(word @ ..=0xFFFF) if width == 6 => out.extend((word as u16).to_be_bytes()),
            _ => return false,
        }
        true
    })
}

/// Finds bytes followed by their gutter anywhere on a line, and returns where they start.
pub(super) fn find_by_gutter(line: &[u8], out: &mut Vec<u8>) -> Option<usize> {
    // Rows with a log's prefix are short; the limit keeps the search linear.
    if line.len() > ROW_LIMIT || !(scan::contains(line, b"  ") || line.ends_with(b"|")) {
        return None;
    }
    let after_spaces = memchr::memchr2_iter(b' ', b'\t', line).map(|space| space + 1);
    std::iter::once(0).chain(after_spaces).find(|&start| {
        matches!(tail(line, start), [high, low, b' ', ..] if scan::is_hex(&[*high, *low]))
            && read(tail(line, start), out) == End::Gutter
    })
}

/// Whether the second half of a row follows, even a damaged one.
fn starts_with_groups(text: &[u8]) -> bool {
    scan::fields(text).next().is_some_and(|group| group.len() == 2 && !group.contains(&b'.'))
}

/// Whether more pairs follow than the gutter of `bytes_so_far` has room for.
fn is_in_wide_row(rest: &[u8], bytes_so_far: usize) -> bool {
    rest.len() > bytes_so_far + 2
        && scan::fields(head(rest, bytes_so_far + 2))
            .take(3)
            .all(|group| scan::pair(group).is_some())
}

/// Spaces are left out of the comparison, as tools add some and editors trim others.
fn is_gutter(text: &[u8], bytes: &[u8]) -> bool {
    let spells = |gutter: &[u8]| {
        let shown = bytes.iter().filter(|&&byte| byte != b' ');
        let expected = shown.map(|&byte| if byte.is_ascii_graphic() { byte } else { b'.' });
        gutter.iter().copied().filter(|&byte| byte != b' ').eq(expected)
    };
    spells(text)
        || matches!(text, [b'|', inner @ .., b'|'] | [b'>', inner @ .., b'<'] if spells(inner))
        || matches!(text, [b'|' | b';', inner @ ..] if spells(inner))
}
