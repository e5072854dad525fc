//! Slicing and digit reading that cannot panic.

pub(super) const ODD_DIGITS: &str = "odd number of hex digits";
pub(super) const NOT_HEX: &str = "a character that is not hex among the bytes";

/// The first `length` bytes, or as many as there are.
pub(super) fn head(text: &[u8], length: usize) -> &[u8] {
    text.get(..length).unwrap_or(text)
}

/// What follows the first `length` bytes.
pub(super) fn tail(text: &[u8], length: usize) -> &[u8] {
    text.get(length..).unwrap_or_default()
}

/// Splits off the leading bytes that pass `test`.
pub(super) fn split_while(text: &[u8], test: impl Fn(&u8) -> bool) -> (&[u8], &[u8]) {
    let length = text.iter().take_while(|byte| test(byte)).count();
    (head(text, length), tail(text, length))
}

/// The trailing bytes that pass `test`.
pub(super) fn trailing(text: &[u8], test: impl Fn(&u8) -> bool) -> &[u8] {
    tail(text, text.len() - text.iter().rev().take_while(|byte| test(byte)).count())
}

/// What stands between white space.
pub(super) fn fields(text: &[u8]) -> impl Iterator<Item = &[u8]> + Clone {
    text.split(u8::is_ascii_whitespace).filter(|field| !field.is_empty())
}

pub(super) fn find(text: &[u8], needle: &[u8]) -> Option<usize> {
    memchr::memchr_iter(*needle.first()?, text).find(|&at| tail(text, at).starts_with(needle))
}

pub(super) fn contains(text: &[u8], needle: &[u8]) -> bool {
    find(text, needle).is_some()
}

/// Whether `word` is in `list`, in either case.
pub(super) fn is_one_of(word: &[u8], list: &[&str]) -> bool {
    list.iter().any(|listed| word.eq_ignore_ascii_case(listed.as_bytes()))
}

pub(super) fn is_hex(word: &[u8]) -> bool {
    !word.is_empty() && word.iter().all(u8::is_ascii_hexdigit)
}

pub(super) fn is_decimal(word: &[u8]) -> bool {
    !word.is_empty() && word.iter().all(u8::is_ascii_digit)
}

pub(super) fn strip_0x(word: &[u8]) -> Option<&[u8]> {
    word.strip_prefix(b"0x").or_else(|| word.strip_prefix(b"0X"))
}

/// The value of each hex digit, and `u8::MAX` for other bytes. Looking up avoids branches that
/// a mix of digits and letters would mispredict.
const DIGIT_VALUES: [u8; 256] = {
    let mut values = [u8::MAX; 256];
    let mut byte = 0;
    while byte < values.len() {
        if let Some(value) = (byte as u8 as char).to_digit(16) {
            values[byte] = value as u8;
        }
        byte += 1;
    }
    values
};

fn digit(byte: u8, radix: u8) -> Option<u8> {
    Some(DIGIT_VALUES[usize::from(byte)]).filter(|&value| value < radix)
}

/// Reads the digits that `text` begins with. Too large a number wraps.
pub(super) fn leading_number(mut text: &[u8], radix: u8) -> (u64, &[u8]) {
    let mut number = 0_u64;
    while let [first, rest @ ..] = text
        && let Some(value) = digit(*first, radix)
    {
        number = number.wrapping_mul(radix.into()).wrapping_add(value.into());
        text = rest;
    }
    (number, text)
}

/// Reads a word of 1 to 16 digits.
pub(super) fn number(word: &[u8], radix: u8) -> Option<u64> {
    let (number, rest) = leading_number(word, radix);
    (rest.is_empty() && (1..=16).contains(&word.len())).then_some(number)
}

/// Reads a word of exactly two hex digits.
pub(super) fn pair(word: &[u8]) -> Option<u8> {
    let &[high, low] = word else { return None };
    Some(digit(high, 16)? << 4 | digit(low, 16)?)
}

/// The bytes of a word already known to be an even number of hex digits.
pub(super) fn pairs(word: &[u8]) -> impl Iterator<Item = u8> {
    word.chunks(2).filter_map(pair)
}
