//! Recognises lengths, handles and addresses by the words around them.

use super::super::label;
use super::super::scan::is_one_of;
use super::words::{Gap, Kind, Span, Word, Words};

const COUNT_KEYS: &[&str] =
    &["len", "length", "dlen", "size", "count", "line", "seq", "no", "rssi", "port"];
const IDENTITY_KEYS: &[&str] = &[
    "handle", "hnd", "id", "uuid", "mac", "addr", "address", "device", "from", "to", "sn", "crc",
    "checksum", "commit", "hash", "sha", "sha1", "sha256", "md5", "key", "number",
];
const NUMBERED: &[&str] = &["frame", "packet", "chunk"];
const UNITS: &[&str] = &["byte", "bytes", "octets", "chars", "ms"];
const MAC_BYTES: usize = 6;

pub(super) fn mark(line: &[u8], spans: &mut [Span]) {
    for index in 0..spans.len() {
        let words = Words { line, spans };
        let count =
            if is_mac(words, index) { MAC_BYTES } else { usize::from(is_number(words, index)) };
        spans.iter_mut().skip(index).take(count).for_each(|span| span.kind = Kind::Noise);
    }
}

/// Whether the word only names the noise after it, as `handle` does in `RX (handle 0x11): 77`.
pub(super) fn is_key(words: Words, index: usize) -> bool {
    words.get(index + 1).is_some_and(|value| value.kind == Kind::Noise)
        && words.get(index).is_some_and(|key| {
            is_one_of(key.text, COUNT_KEYS) || is_one_of(key.text, IDENTITY_KEYS)
        })
}

fn is_number(words: Words, index: usize) -> bool {
    let Some(word) = words.get(index).filter(|word| word.is_hex()) else { return false };
    let key = words.before(index).filter(|key| key.kind == Kind::Text);
    let has_key = |keys| key.is_some_and(|key| is_one_of(key.text, keys));
    let is_assigned = word.before.contains(&b'=');
    let next = words.get(index + 1);
    let is_handle = has_key(&["handle", "hnd"]) && word.has_0x();
    if has_key(IDENTITY_KEYS) && (is_assigned || is_handle || word.kind != Kind::Byte) {
        // After `from device:` comes a payload, not the device's name.
        return !(word.before.contains(&b':')
            && has_key(&["device", "to", "from"])
            && word.text.len() > 12);
    }
    if !word.is_decimal() {
        return has_key(COUNT_KEYS) && is_assigned;
    }
    let has_unit = next.is_some_and(|unit| is_one_of(unit.text, UNITS) && unit.gap == Gap::Space);
    let is_source_line =
        word.gap == Gap::Tight(b':') && key.is_some_and(|suffix| suffix.gap == Gap::Tight(b'.'));
    let ends_label = word.after.starts_with(b": ");
    let is_ordinal = has_key(NUMBERED)
        && word.gap == Gap::Space
        && word.text.len() <= 4
        && (ends_label || next.is_none());
    has_unit
        || is_ordinal
        || word.before.ends_with(b"#")
        || (is_source_line && !word.is_unlike_a_count())
        || (has_key(COUNT_KEYS)
            && (is_assigned || ends_label || word.text.len() != 2 || !word.is_unlike_a_count()))
        || is_bracketed_alone(words, index, word)
}

/// `(20)` or `[34]`, but not one of mbpoll's `[01][03]`.
fn is_bracketed_alone(words: Words, index: usize, word: Word) -> bool {
    let is_byte = |word: Option<Word>| word.is_some_and(|word| word.kind == Kind::Byte);
    match (word.before.trim_ascii_end().last(), word.after.first()) {
        (Some(b'('), Some(b')')) => true,
        (Some(b'['), Some(b']')) => {
            let follows_byte = word.before == b"][" && is_byte(words.before(index));
            let precedes_byte = word.after == b"][" && is_byte(words.get(index + 1));
            word.kind != Kind::Byte || !(follows_byte || precedes_byte)
        }
        _ => false,
    }
}

/// Six joined bytes are an address, unless they stand where a payload would and none follows.
fn is_mac(words: Words, index: usize) -> bool {
    let Some(gap @ Gap::Tight(b':' | b'-')) = words.get(index + 1).map(|second| second.gap) else {
        return false;
    };
    let is_pair = |word: &Word| word.kind == Kind::Byte && !word.has_0x();
    let Some(first) = words.get(index).filter(is_pair) else { return false };
    if first.gap == gap && words.before(index).is_some_and(Word::is_hex) {
        return false;
    }
    let chain =
        words.range(index + 1..words.len()).take_while(|word| word.gap == gap && word.is_hex());
    if !chain.map(|word| is_pair(&word)).eq([true; MAC_BYTES - 1]) {
        return false;
    }
    let mut later = words.range(index + MAC_BYTES..words.len());
    // The length of six bytes would have one digit, so a last word of two is a byte.
    let ends_in_byte = words.len() == index + MAC_BYTES + 1
        && later.clone().any(|last| last.kind == Kind::Byte && last.after.trim_ascii().is_empty());
    let has_later_payload = ends_in_byte
        || later
            .clone()
            .any(|word| matches!(word.kind, Kind::Byte | Kind::Bytes) && word.is_unlike_a_count());
    let previous_text = (0..index)
        .rev()
        .filter(|&earlier| !is_key(words, earlier))
        .filter_map(|earlier| words.get(earlier))
        .find(|word| word.kind == Kind::Text);
    let is_announced = label::of_marks(first.before).is_some()
        || previous_text.is_some_and(|word| label::announces_bytes(word.text));
    let stands_alone = (previous_text.is_none() || first.before.starts_with(b"]"))
        && later.all(|word| word.kind != Kind::Text || label::announces_bytes(word.text));
    matches!(first.before.last(), Some(b'[' | b'('))
        || has_later_payload
        || !(is_announced || stands_alone)
}
