//! The log and screen forms of can-utils.

use std::time::Duration;

use cellwire_proto::CanFrame;

use super::super::scan::{self, head, split_while, tail};
use super::super::{comment, label, stamp};
use super::{CanLine, Content, Draft, MAX_BUS_NAME, MAX_STANDARD_ID, WRONG_LENGTH, frame};

/// `CAN_ERR_FLAG` of `linux/can.h`.
const ERROR_FLAG: u64 = 0x2000_0000;

/// `(1.000000) can0 2F4#1301`, in one pass. Anything unusual is left to [`read`].
pub(super) fn tidy_log_line(line: &[u8]) -> Option<(Duration, &[u8], CanFrame)> {
    let (time, rest) = stamp::seconds(line.strip_prefix(b"(")?)?;
    let (interface, rest) =
        split_while(rest.strip_prefix(b") ")?.trim_ascii_start(), u8::is_ascii_graphic);
    let id_onwards = rest.strip_prefix(b" ").filter(|_| interface.len() <= MAX_BUS_NAME)?;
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
    Some((time, interface, frame(id, extended, data)?))
}

pub(super) fn read(line: &[u8]) -> Option<CanLine<'_>> {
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
fn compact(line: &[u8]) -> Option<CanLine<'_>> {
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
    let (prefix, word) = split_last_field(head(before, before.len() - id.len()));
    let is_interface = is_can_interface(word) || (prefix.ends_with(b")") && is_name(word));
    let bus = if is_interface { word } else { b"" };
    if matches!(data, [b'#' | b'R' | b'r', ..]) || is_error(id) {
        return Some(CanLine { time: None, bus, content: Ok(None) });
    }
    let mut draft = Draft::default();
    let mut pairs = data.split(|&byte| byte == b'.').flat_map(|group| group.chunks(2));
    let after_data = scan::fields(tail(line, hash + 1 + data.len())).next();
    let content = if after_data.is_some_and(scan::is_hex) {
        Err("a space inside the CAN data")
    } else {
        pairs.try_for_each(|pair| draft.push_word(pair, 16)).and_then(|()| finish(&draft, id))
    };
    Some(CanLine { time: None, bus, content })
}

/// `can0  RX - -  2F4   [2]  13 01   '..'`
fn screen(line: &[u8]) -> Option<CanLine<'_>> {
    let (open, length, rest) = memchr::memchr2_iter(b'[', b'{', line).find_map(|open| {
        let (length, rest) = split_length(tail(line, open))?;
        Some((open, length, rest))
    })?;
    let (before_id, id) = split_last_field(head(line, open));
    let (mut prefix, mut bus) = split_last_field(before_id);
    let has_flags = matches!(bus, b"-" | b"E");
    if has_flags {
        // `-x` puts the direction and two flags after the interface.
        for _ in 0..3 {
            (prefix, bus) = split_last_field(prefix);
        }
    }
    // Battery-Emulator calls its interfaces RX0 and TX1, and does not pad the identifier.
    let is_emulator = matches!(bus, [b'R' | b'T', b'X', b'0'..=b'9']) && prefix.ends_with(b")");
    let has_id = scan::is_hex(id) && (matches!(id.len(), 3 | 8) || (is_emulator && id.len() < 8));
    let is_candump = match bus {
        _ if has_flags => true,
        [] => length.is_some(),
        [b'a'..=b'z', ..] if prefix.is_empty() || !scan::is_decimal(id) => true,
        [b'a'..=b'z', ..] if scan::contains(bus, b"can") => true,
        _ => {
            let is_first = prefix.is_empty() || prefix.ends_with(b")");
            is_first && is_name(bus) && (length.is_some() || head(line, open).ends_with(b"  "))
        }
    };
    if !has_id || !is_candump {
        return None;
    }
    let content = match length {
        Some(length) if !is_error(id) && !rest.trim_ascii_start().starts_with(b"remote") => {
            let number = scan::number(id, 16);
            let extended = id.len() == 8 || (is_emulator && number > Some(MAX_STANDARD_ID));
            screen_data(length, rest).and_then(|draft| draft.finish(number, extended))
        }
        _ => Ok(None),
    };
    Some(CanLine { time: None, bus, content })
}

/// Reads `[8]`, or the length code of `-8` such as `{F}`. CAN FD's `[08]` gives no length.
fn split_length(text: &[u8]) -> Option<(Option<u64>, &[u8])> {
    match text {
        [b'[', digit @ b'0'..=b'9', b']', rest @ ..] => Some((Some((digit - b'0').into()), rest)),
        [b'[', b'0'..=b'9', b'0'..=b'9', b']', rest @ ..] => Some((None, rest)),
        [b'{', code, b'}', rest @ ..] => Some((Some(scan::number(&[*code], 16)?.min(8)), rest)),
        _ => None,
    }
}

/// `-i` prints the bytes in binary. `-S` prints the last one first, with backticks between them.
fn screen_data(length: u64, text: &[u8]) -> Result<Draft, &'static str> {
    let first = scan::fields(text).next().unwrap_or_default();
    let (first_byte, swapped) = split_while(first, |&byte| byte != b'`');
    let radix = if first_byte.len() == 8 { 2 } else { 16 };
    if first_byte.is_empty() || swapped.is_empty() {
        return Draft::of_all(length, scan::fields(text), radix);
    }
    let mut words = first.rsplit(|&byte| byte == b'`');
    let draft = Draft::of_length(length, &mut words, radix)?;
    if words.next().is_some() { Err(WRONG_LENGTH) } else { Ok(draft) }
}

/// The last field, and what stands before it.
fn split_last_field(text: &[u8]) -> (&[u8], &[u8]) {
    let text = text.trim_ascii_end();
    let field = scan::trailing(text, |byte| !byte.is_ascii_whitespace());
    (head(text, text.len() - field.len()).trim_ascii(), field)
}

/// Whether a word can be an interface of any name, and is not a log's label such as `RX`.
fn is_name(word: &[u8]) -> bool {
    let is_plain = |byte: &u8| byte.is_ascii_alphanumeric() || b"_-./".contains(byte);
    !word.is_empty() && word.iter().all(is_plain) && !label::announces_bytes(word)
}

fn is_error(id: &[u8]) -> bool {
    scan::number(id, 16).is_some_and(|id| id & !(ERROR_FLAG - 1) == ERROR_FLAG)
}

fn finish(draft: &Draft, id: &[u8]) -> Content {
    draft.finish(scan::number(id, 16), id.len() == 8)
}
