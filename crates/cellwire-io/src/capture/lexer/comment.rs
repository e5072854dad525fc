//! Finds `#`, `//` and `/* */` comments.

use super::scan::{self, head, tail};

pub(super) fn is_whole_line(line: &[u8]) -> bool {
    matches!(line.trim_ascii_start(), [b'#', ..] | [b'/', b'/', ..])
}

/// Whether a comment that runs to the end of the line starts at `at`.
pub(super) fn starts_at(line: &[u8], at: usize) -> bool {
    let before = head(line, at);
    match tail(line, at) {
        // A number, as in `Frame #12: DD 03`, unless it follows a byte.
        [b'#', b'0'..=b'9', ..] if before.ends_with(b" ") => {
            scan::pair(scan::trailing(before.trim_ascii_end(), u8::is_ascii_alphanumeric)).is_some()
        }
        // Between hex digits it is damage.
        [b'#', next, ..] if next.is_ascii_hexdigit() => {
            !before.last().is_some_and(u8::is_ascii_hexdigit)
        }
        [b'#', ..] => true,
        [b'/', b'/', ..] => !before.ends_with(b":"),
        _ => false,
    }
}

/// Where the line's trailing comment starts.
pub(super) fn start(line: &[u8]) -> Option<usize> {
    memchr::memchr2_iter(b'#', b'/', line).find(|&at| starts_at(line, at))
}

/// Overwrites each `/* */` with spaces.
pub(super) fn blank_blocks(mut line: &mut [u8]) {
    while let Some(open) = scan::find(line, b"/*")
        && let Some(inside) = scan::find(tail(line, open + 2), b"*/")
        && let Some((block, rest)) =
            line.get_mut(open..).and_then(|from| from.split_at_mut_checked(inside + 4))
    {
        block.fill(b' ');
        line = rest;
    }
}
