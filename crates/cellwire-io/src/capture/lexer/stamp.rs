//! Reads time stamps and dates. Each reader takes the start of a text and returns what follows.

use std::time::Duration;

use super::scan::{self, head, split_while, tail};

const MONTHS: &[&str] =
    &["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];

/// The first time of day on the line, or else the seconds that it begins with.
pub(super) fn of_line(line: &[u8]) -> Option<Duration> {
    let first_clock = memchr::memchr_iter(b':', line).find_map(|colon| {
        let start = colon - scan::trailing(head(line, colon), u8::is_ascii_hexdigit).len();
        if ends_in_byte_and(head(line, start), b':') { None } else { clock(tail(line, start)) }
    });
    let (time, _) = first_clock.or_else(|| {
        let opening = split_while(line, |byte| b" \t([".contains(byte)).1;
        seconds(opening)
            .filter(|(_, rest)| rest.first().is_some_and(|end| b" \t)],;:".contains(end)))
    })?;
    Some(time)
}

/// Whether `text` ends in a byte and `separator`, so that what follows goes on a chain of bytes.
pub(super) fn ends_in_byte_and(text: &[u8], separator: u8) -> bool {
    text.strip_suffix(&[separator])
        .is_some_and(|text| scan::pair(scan::trailing(text, u8::is_ascii_alphanumeric)).is_some())
}

/// `1.250000`
pub(super) fn seconds(text: &[u8]) -> Option<(Duration, &[u8])> {
    let (whole, rest) = scan::leading_number(text, 10);
    if !(1..=12).contains(&(text.len() - rest.len())) {
        return None;
    }
    let (nanos, rest) = fraction(rest.strip_prefix(b".")?)?;
    Some((Duration::new(whole, nanos), rest))
}

/// `9:05:01`, with an optional fraction after a dot, a comma or a colon.
pub(super) fn clock(text: &[u8]) -> Option<(Duration, &[u8])> {
    let (hours, rest) = field(text, 1, 24)?;
    let (minutes, rest) = field(rest.strip_prefix(b":")?, 2, 60)?;
    let (seconds, rest) = field(rest.strip_prefix(b":")?, 2, 61)?;
    let (nanos, rest) = match rest {
        [b'.', digits @ ..] => fraction(digits).unwrap_or((0, rest)),
        [separator @ (b',' | b':'), digits @ ..] => {
            match split_while(digits, u8::is_ascii_hexdigit).0 {
                word if matches!(word.len(), 3 | 6) && scan::is_decimal(word) => fraction(digits)?,
                // Hundredths of a second only if a message follows, or else a fourth byte.
                [_, _] if *separator == b':' => {
                    let (nanos, after) = fraction(digits)?;
                    (after.starts_with(b" ") && !ends_message(after)).then_some((nanos, after))?
                }
                _ => (0, rest),
            }
        }
        [next, ..] if next.is_ascii_hexdigit() => return None,
        _ => (0, rest),
    };
    Some((Duration::new((hours * 60 + minutes) * 60 + seconds, nanos), rest))
}

/// Whether nothing is left of a line but a closing quote, a length or a comment.
pub(super) fn ends_message(rest: &[u8]) -> bool {
    matches!(rest.trim_ascii(), [] | [b'"' | b'(' | b'#', ..])
}

/// `10:00`, `00:01.250` or `1250ms`, which are stamps only where they open a line.
pub(super) fn skip_short_stamp(text: &[u8]) -> Option<&[u8]> {
    let rest = match split_while(text, u8::is_ascii_digit) {
        ([_, ..], [b'm', b's', rest @ ..]) => rest,
        ([_] | [_, _], [b':', rest @ ..]) => {
            let (_, rest) = field(rest, 2, 60)?;
            rest.strip_prefix(b".").and_then(fraction).map_or(rest, |(_, rest)| rest)
        }
        _ => return None,
    };
    (matches!(rest, [b' ' | b'\t' | b']', ..] | [b':', b' ', ..]) && !ends_message(rest))
        .then(|| skip_zone(rest))
}

/// The `Z`, `+01:00` or `AM` that may follow a clock.
pub(super) fn skip_zone(text: &[u8]) -> &[u8] {
    match text {
        [b'Z', rest @ ..] => rest,
        [b' ', b'A' | b'P', b'M', rest @ ..]
            if !rest.first().is_some_and(u8::is_ascii_alphabetic) =>
        {
            rest
        }
        [b'+' | b'-', b'0' | b'1', _, b':', _, b'0' | b'5', rest @ ..]
            if !rest.starts_with(b":") =>
        {
            rest
        }
        [b'+' | b'-', b'0' | b'1', _, b'0' | b'3', b'0', rest @ ..] => rest,
        _ => text,
    }
}

/// A date in any of the usual forms.
pub(super) fn skip_date(text: &[u8]) -> Option<&[u8]> {
    skip_numeric_date(text)
        .or_else(|| skip_date_with_month(text))
        .or_else(|| skip_date_before_clock(text))
}

/// `01 Feb 2026` or `01-Dec-26`.
fn skip_date_with_month(text: &[u8]) -> Option<&[u8]> {
    let (_, [b' ' | b'-' | b'/', rest @ ..]) = field(text, 1, 32)? else { return None };
    let (month, rest) = split_while(rest, u8::is_ascii_alphabetic);
    let [separator @ (b' ' | b'-' | b'/'), rest @ ..] = rest else { return None };
    let (year, after) = split_while(rest, u8::is_ascii_digit);
    let has_year = year.len() == 4 || (year.len() == 2 && *separator != b' ');
    let after = if has_year { after } else { skip_zone(clock(rest)?.1) };
    scan::is_one_of(month, MONTHS).then_some(after)
}

/// `03-01`, `26.03.01` and `20260301` would pass for bytes, but for the time that follows.
fn skip_date_before_clock(text: &[u8]) -> Option<&[u8]> {
    let (date, rest) =
        split_while(head(text, 9), |byte| byte.is_ascii_digit() || b"-./".contains(byte));
    let [b' ' | b'T' | b'_', ..] = rest else { return None };
    let time = tail(text, date.len() + 1);
    match date {
        [b'2', b'0', _, _, b'0' | b'1', _, b'0'..=b'3', _] if scan::is_decimal(date) => {
            match split_while(time, u8::is_ascii_alphanumeric) {
                (digits @ [b'0'..=b'2', _, b'0'..=b'5', _, b'0'..=b'5', _], after)
                    if scan::is_decimal(digits) =>
                {
                    Some(after)
                }
                _ => clock(time).map(|(_, after)| skip_zone(after)),
            }
        }
        [_, _, b'-' | b'.' | b'/', _, _] | [_, _, b'-' | b'.', _, _, b'-' | b'.', _, _] => {
            clock(time).map(|(_, after)| skip_zone(after))
        }
        _ => None,
    }
}

/// `2026-03-01`, `01.03.2026` or `3/1/26`, with the `T` that may join it to a clock.
fn skip_numeric_date(text: &[u8]) -> Option<&[u8]> {
    let (first, rest) = split_while(text, u8::is_ascii_digit);
    let (separator, rest) = rest.split_first().filter(|(byte, _)| b"-./".contains(byte))?;
    let (second, rest) = split_while(rest, u8::is_ascii_digit);
    let (third, rest) = split_while(rest.strip_prefix(&[*separator])?, u8::is_ascii_digit);
    let is_date = match (first, second.len(), third) {
        ([b'1' | b'2', _, _, _], 1..=2, [_] | [_, _]) => true,
        ([_] | [_, _], 1..=2, [b'1' | b'2', _, _, _]) => true,
        ([_] | [_, _], 1..=2, [_, _]) => *separator == b'/',
        _ => false,
    };
    is_date.then(|| rest.strip_prefix(b"T").unwrap_or(rest))
}

fn field(text: &[u8], fewest_digits: usize, limit: u64) -> Option<(u64, &[u8])> {
    let (value, rest) = scan::leading_number(text, 10);
    ((fewest_digits..=2).contains(&(text.len() - rest.len())) && value < limit)
        .then_some((value, rest))
}

/// The digits after a decimal point, as nanoseconds.
fn fraction(text: &[u8]) -> Option<(u32, &[u8])> {
    let (value, rest) = scan::leading_number(text, 10);
    let digits = text.len() - rest.len();
    (1..=9).contains(&digits).then(|| (value as u32 * 10_u32.pow(9 - digits as u32), rest))
}
