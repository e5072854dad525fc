//! Removes what terminals, editors and web pages add to a line.

use super::scan::{split_while, tail};

/// Copies `text` without colour codes, control characters and invisible marks, and with
/// typographic spaces and separators turned into ASCII.
pub(super) fn copy(mut text: &[u8], out: &mut Vec<u8>) {
    out.clear();
    loop {
        let (plain, rest) =
            split_while(text, |&byte| matches!(byte, b' '..=b'~' | b'\t') && byte != b'\\');
        out.extend_from_slice(plain);
        let (replacement, rest): (&[u8], _) = match rest {
            [] => return,
            // ESPHome's dashboard spells the escape character out.
            [0x1B, b'[', rest @ ..] | [b'\\', b'0', b'3', b'3', b'[', rest @ ..] => {
                (b"", tail(split_while(rest, |byte| (b' '..=b'?').contains(byte)).1, 1))
            }
            [0x1B, b'(', _, rest @ ..] => (b"", rest),
            // The byte order mark, then zero-width spaces and direction marks.
            [0xEF, 0xBB, 0xBF, rest @ ..] | [0xE2, 0x80, 0x8B..=0x8F, rest @ ..] => (b"", rest),
            [0xC2, 0xA0, rest @ ..]
            | [0xE2, 0x80, 0x80..=0x8A | 0xAF, rest @ ..]
            | [0xE3, 0x80, 0x80, rest @ ..] => (b" ", rest),
            // Latin-1's non-breaking space, unless it is part of a longer character.
            [0xA0, rest @ ..] if out.last().is_none_or(u8::is_ascii) => (b" ", rest),
            [0xE2, 0x80, 0x90..=0x95, rest @ ..] => (b"-", rest),
            [0xEF, 0xBC, 0x8C, rest @ ..] => (b",", rest),
            [0xEF, 0xBC, 0x9A, rest @ ..] => (b": ", rest),
            [control, rest @ ..] if control.is_ascii_control() => (b"", rest),
            [other, rest @ ..] => (std::slice::from_ref(other), rest),
        };
        out.extend_from_slice(replacement);
        text = rest;
    }
}
