//! The log and screen forms of can-utils.

use std::time::Duration;

use cellwire_proto::CanFrame;

use super::super::scan::{self, head, split_while, tail};
use super::super::{comment, stamp};
use super::{Content, Draft, frame};

/// `CAN_ERR_FLAG` of `linux/can.h`.
const ERROR_FLAG: u64 = 0x2000_0000;

/// `(1.000000) can0 2F4#1301`, in one pass. Anything unusual is left to [`read`].
pub(super) fn tidy_log_line(line: &[u8]) -> Option<(Duration, CanFrame)> {
    let (time, rest) = stamp::seconds(line.strip_prefix(b"(")?)?;
    let (_interface, rest) =
        split_while(rest.strip_prefix(b") ")?.trim_ascii_start(), u8::is_ascii_graphic);
    let id_onwards = rest.strip_prefix(b" ")?;
    let (id, rest) = scan::leading_number(id_onwards, 16);
    let extended = match id_onwards.len() - rest.len() {
        3 => false,
        8 => true,
        _ => return None,
    };
    let ([b'#', digits @ .., b' ', b'R' | b'T'] | [b'#', digits @ ..]) = rest else { return None };
    let mut buffer = [0; 8];
    let (pairs, []) = digits.as_chunks::<2>() else { return None };
    let data = buffer.get_mut(..pairs.len())?;
    for (byte, pair) in data.iter_mut().zip(pairs) {
        *byte = scan::pair(pair)?;
    }
    Some((time, frame(id, extended, data)?))
}

pub(super) fn read(line: &[u8]) -> Option<Content> {
    // The gutter of the screen form can spell a compact frame.
    screen(line).or_else(|| compact(line))
}

/// Whether the line begins like one of candump's, although [`read`] could make nothing of it.
pub(super) fn is_fragment(line: &[u8], expected: bool) -> bool {
    let has_stamp = matches!(line, [b'(', b'0'..=b'9', ..]);
    let after_stamp =
        if has_stamp { tail(split_while(line, |&byte| byte != b')').1, 1) } else { line };
    let mut fields = scan::fields(after_stamp);
    match (fields.next(), fields.next()) {
        (Some(first), second) if is_can_interface(first) => {
            has_stamp || second.is_some_and(scan::is_hex)
        }
        (first, second) => {
            let is_byte_log = first.is_some_and(scan::is_hex)
                || second.is_some_and(|word| scan::pair(word).is_some());
            expected && has_stamp && !is_byte_log
        }
    }
}

fn is_can_interface(word: &[u8]) -> bool {
    scan::contains(word, b"can") && word.last().is_some_and(u8::is_ascii_digit)
}

/// `2F4#13.01`, wherever it stands on the line.
fn compact(line: &[u8]) -> Option<Content> {
    let hash = memchr::memchr(b'#', line)?;
    let before = head(line, hash);
    let id = scan::trailing(before, |byte| !byte.is_ascii_whitespace() && !b"\"',".contains(byte));
    let (data, _) = split_while(tail(line, hash + 1), |byte| {
        !byte.is_ascii_whitespace() && !b"\"',_".contains(byte)
    });
    let is_id =
        matches!(id.len(), 3 | 4 | 8) && scan::is_hex(id) && id.iter().any(u8::is_ascii_digit);
    if !is_id || comment::start(before).is_some() {
        return None;
    }
    if matches!(data, [b'#' | b'R' | b'r', ..]) || is_error(id) {
        return Some(Ok(None));
    }
    let mut draft = Draft::default();
    let mut pairs = data.split(|&byte| byte == b'.').flat_map(|group| group.chunks(2));
    let after_data = scan::fields(tail(line, hash + 1 + data.len())).next();
    Some(if after_data.is_some_and(scan::is_hex) {
        Err("a space inside the CAN data")
    } else {
        pairs.try_for_each(|pair| draft.push_word(pair, 16)).and_then(|()| finish(&draft, id))
    })
}

/// `can0  RX - -  2F4   [2]  13 01   '..'`
fn screen(line: &[u8]) -> Option<Content> {
    let (open, length, rest) = memchr::memchr_iter(b'[', line).find_map(|open| {
        let (length, rest) = split_while(tail(line, open + 1), u8::is_ascii_digit);
        matches!(length.len(), 1 | 2).then_some((open, length, rest.strip_prefix(b"]")?))
    })?;
    let mut before =
        head(line, open).rsplit(u8::is_ascii_whitespace).filter(|field| !field.is_empty());
    let id = before.next().filter(|id| matches!(id.len(), 3 | 8) && scan::is_hex(id))?;
    let is_candump = match before.next() {
        None => length.len() == 1,
        Some(b"-" | b"E") => true,
        Some(interface) => {
            interface.first().is_some_and(u8::is_ascii_lowercase)
                && (scan::contains(interface, b"can")
                    || !scan::is_decimal(id)
                    || line.starts_with(interface))
        }
    };
    if !is_candump {
        return None;
    }
    let is_fd = length.len() == 2;
    if is_fd || is_error(id) || rest.trim_ascii_start().starts_with(b"remote") {
        return Some(Ok(None));
    }
    let draft = Draft::of_all(scan::number(length, 10)?, scan::fields(rest), 16);
    Some(draft.and_then(|draft| finish(&draft, id)))
}

fn is_error(id: &[u8]) -> bool {
    scan::number(id, 16).is_some_and(|id| id & !(ERROR_FLAG - 1) == ERROR_FLAG)
}

fn finish(draft: &Draft, id: &[u8]) -> Content {
    draft.finish(scan::number(id, 16), id.len() == 8)
}
