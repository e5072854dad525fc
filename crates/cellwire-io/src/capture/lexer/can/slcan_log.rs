//! A recording of the traffic to and from an slcan adapter.

use super::super::scan;
use super::Content;
use crate::slcan;

pub(super) fn read(line: &[u8], expected: bool) -> Option<Content> {
    // A terminal may have put a stamp or a label in front.
    let word = scan::trailing(line, |byte| !byte.is_ascii_whitespace());
    if let Some(frame) = slcan::parse(word) {
        return Some(Ok(Some(frame)));
    }
    let (command, argument) = line.split_first().filter(|_| word.len() == line.len())?;
    let has_id = argument.len() >= 4
        && matches!(argument, [b'0'..=b'7', ..])
        && scan::is_hex(scan::head(argument, 3));
    match command {
        b't' | b'T' if has_id || (expected && matches!(argument, [] | [b'0'..=b'9', ..])) => {
            Some(Err("damaged slcan frame"))
        }
        b'r' | b'R' if has_id && scan::is_hex(argument) => Some(Ok(None)),
        // CAN FD frames, and the commands whose letter would pass for a hex digit.
        b'b' | b'B' | b'd' | b'D' if expected && has_id => Some(Ok(None)),
        b'A' | b'F' if expected && argument.len() <= 2 => Some(Ok(None)),
        _ => None,
    }
}
