//! What Arduino sketches and other small programs print.
//!
//! ```text
//! Standard ID: 0x351  DLC: 2  Data: 0x44 0x02
//! CANId=0x356, FrameLength=2, Data=0x6C, 0x0
//! 0x351 - 10 02 E8 03
//! ```

use super::super::scan::{self, is_one_of};
use super::{CUT_OFF, CanLine, Content, Draft, MAX_STANDARD_ID, WRONG_LENGTH};

const ID_KEYS: &[&str] = &["id", "canid", "msgid", "identifier"];
/// Only a CAN frame has these, whereas any log may have an `id` and a `len`.
const CAN_WORDS: &[&str] = &["can", "canid", "dlc", "standard", "extended", "twai"];
const LENGTH_KEYS: &[&str] = &["dlc", "framelength", "len", "length"];
/// Smaller numbers before a dash are likelier to be offsets or GATT handles.
const LOWEST_LIKELY_ID: u64 = 0x100;

pub(super) fn read(line: &[u8], expected: bool) -> Option<CanLine<'_>> {
    if !scan::contains(line, b"0x") && !scan::contains(line, b"0X") {
        return None;
    }
    keyed(line, expected).or_else(|| dashed(line, expected))
}

fn words(text: &[u8]) -> impl Iterator<Item = &[u8]> + Clone {
    text.split(|byte| !byte.is_ascii_alphanumeric()).filter(|word| !word.is_empty())
}

/// A sketch with two controllers calls them `CAN0` and `CAN1`.
fn is_bus(word: &[u8]) -> bool {
    matches!(word, [name @ .., b'0'..=b'9'] if is_one_of(name, &["can"]))
}

fn keyed(line: &[u8], expected: bool) -> Option<CanLine<'_>> {
    let mut rest = words(line);
    let place = rest.position(|word| is_one_of(word, ID_KEYS))?;
    let digits = rest.next().and_then(scan::strip_0x)?;
    let bus = words(line).take(place).find(|word| is_bus(word)).unwrap_or_default();
    if bus.is_empty() && !words(line).any(|word| is_one_of(word, CAN_WORDS)) {
        return None;
    }
    let length = rest.find(|word| is_one_of(word, LENGTH_KEYS)).and_then(|_| rest.next());
    let length = length.and_then(|length| scan::number(length, 10));
    let has_data = rest.next().is_some_and(|word| is_one_of(word, &["data"]));
    let content = match length {
        _ if words(line).any(|word| is_one_of(word, &["remote"])) => Ok(None),
        Some(length) if has_data && length <= 8 => {
            let id = scan::number(digits, 16);
            let is_called_extended = words(line).take(place).any(|word| word == b"Extended");
            let is_called_standard = words(line).take(place).any(|word| word == b"Standard");
            let is_long = digits.len() == 8 || id > Some(MAX_STANDARD_ID);
            let extended = is_called_extended || (is_long && !is_called_standard);
            read_data(length, rest).and_then(|draft| draft.finish(id, extended))
        }
        _ if expected => Err(CUT_OFF),
        _ => return None,
    };
    Some(CanLine { time: None, bus, content })
}

/// `0x8` is a whole byte. At the end of a line that writes `0x08` elsewhere, it has been cut.
fn read_data<'a>(
    length: u64,
    mut words: impl Iterator<Item = &'a [u8]>,
) -> Result<Draft, &'static str> {
    let mut draft = Draft::default();
    let mut has_padding = false;
    for count in 1..=length {
        let word = words.next().ok_or(WRONG_LENGTH)?;
        match scan::strip_0x(word) {
            Some([_]) if has_padding && count == length => return Err(CUT_OFF),
            Some(&[digit]) => draft.push_word(&[b'0', digit], 16)?,
            digits => {
                let digits = digits.unwrap_or(word);
                has_padding |= digits.starts_with(b"0");
                draft.push_word(digits, 16)?;
            }
        }
    }
    match words.next().map(|word| scan::strip_0x(word).unwrap_or(word)) {
        Some(extra) if extra.len() <= 2 && scan::is_hex(extra) => Err(WRONG_LENGTH),
        _ => Ok(draft),
    }
}

fn dashed(line: &[u8], expected: bool) -> Option<CanLine<'_>> {
    let mut fields = scan::fields(line);
    let digits = fields.find_map(scan::strip_0x).filter(|id| matches!(id.len(), 3 | 4 | 7 | 8))?;
    let id = scan::number(digits, 16).filter(|&id| expected || id >= LOWEST_LIKELY_ID)?;
    let extended = digits.len() > 4;
    fields.next().filter(|dash| *dash == b"-")?;
    // What opens with punctuation is a remark about the frame.
    let data = fields.take_while(|word| word.first().is_some_and(u8::is_ascii_alphanumeric));
    let data = data.map(|word| scan::strip_0x(word).unwrap_or(word));
    scan::pair(data.clone().next()?)?;
    let length = data.clone().count() as u64;
    if !expected && (length > 8 || (!extended && id > MAX_STANDARD_ID)) {
        return None;
    }
    let content: Content =
        Draft::of_all(length, data, 16).and_then(|draft| draft.finish(Some(id), extended));
    let bus = words(line).find(|word| is_bus(word)).unwrap_or_default();
    Some(CanLine { time: None, bus, content })
}
