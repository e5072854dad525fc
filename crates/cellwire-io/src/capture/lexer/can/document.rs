//! Frames as vendors' documents print them: `02F4 13 01 D7 11 33 XX 64 00`.

use super::super::scan;
use super::{Content, Draft, TOO_LONG, frame};

/// Smaller numbers before bytes are likelier to be line numbers or GATT handles.
const LOWEST_LIKELY_ID: u64 = 0x100;

pub(super) fn read(line: &[u8], expected: bool) -> Option<Content> {
    let is_unknown = |word: &[u8]| word.eq_ignore_ascii_case(b"XX");
    let is_byte = |word: &[u8]| scan::pair(word).is_some() || is_unknown(word);
    let mut fields = scan::fields(line);
    let is_prose =
        |word: &[u8]| word.first().is_some_and(u8::is_ascii_alphabetic) && !scan::is_hex(word);
    let lead_in = fields.clone().take_while(|word| is_prose(word)).count();
    let written_id = fields.nth(lead_in)?;
    let digits = scan::strip_0x(written_id).unwrap_or(written_id);
    let id = scan::number(digits, 16).filter(|_| matches!(digits.len(), 3 | 4 | 8))?;
    let extended = digits.len() == 8;
    frame(id, extended, &[])?;

    let data = fields.clone().take_while(|word| is_byte(word));
    let length = data.clone().count();
    let has_unknown = fields.clone().take(8).any(is_unknown);
    let is_unlike_a_count = id >= LOWEST_LIKELY_ID && !scan::is_decimal(written_id);
    let is_frame = match length {
        _ if has_unknown => true,
        0 => false,
        8 if lead_in > 0 => is_unlike_a_count,
        _ if lead_in > 0 => false,
        8 => {
            expected
                || is_unlike_a_count
                || (digits.len() == 4 && digits.starts_with(b"0") && id >= LOWEST_LIKELY_ID)
        }
        9.. => expected,
        _ => expected || is_unlike_a_count,
    };
    if !is_frame {
        return None;
    }
    match fields.nth(length) {
        _ if length > 8 => return Some(Err(TOO_LONG)),
        // Groups of several bytes belong to a serial frame.
        Some(next) if length < 8 && !has_unknown && next.len() >= 4 && scan::is_hex(next) => {
            return None;
        }
        Some(next) if length < 8 && next.len() <= 3 => {
            return Some(Err(if scan::is_hex(next) { scan::ODD_DIGITS } else { scan::NOT_HEX }));
        }
        _ => {}
    }
    Some(Draft::of_all(length as u64, data, 16).and_then(|draft| draft.finish(Some(id), extended)))
}
