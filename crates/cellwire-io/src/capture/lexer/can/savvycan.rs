//! The CSV of SavvyCAN and GVRET: `1000000,000002F4,false,Rx,0,2,13,01,`.

use std::time::Duration;

use super::super::scan::{self, is_one_of};
use super::{CUT_OFF, Content, Draft, WRONG_LENGTH, columns};

pub(super) fn read(line: &[u8], expected: bool) -> Option<Content> {
    let place = |name| columns(line).position(|column| is_one_of(column, &[name]));
    if let Some(time_place) = place("Time Stamp") {
        if time_place == 0 && place("ID") == Some(1) {
            return Some(Ok(None));
        }
        if place("LEN").is_some() {
            return Some(Err("the columns are not in SavvyCAN's order; export the log again"));
        }
    }
    let mut columns = columns(line);
    columns.next().filter(|time| {
        matches!(time, [b'0'..=b'9' | b'-', ..])
            && (!time.contains(&b' ') || micros(time).is_some())
    })?;
    let (id, extended) = (columns.next(), columns.next());
    let (Some(id), Some(extended)) =
        (id, extended.filter(|word| is_one_of(word, &["true", "false"])))
    else {
        return expected.then_some(Err(CUT_OFF));
    };
    let mut from_bus = columns.skip_while(|column| is_direction(column));
    Some(match from_bus.nth(1).and_then(|length| scan::number(length, 10)) {
        None => Err(CUT_OFF),
        Some(9..) => Ok(None),
        // Columns past the length are filled with zeros.
        Some(length) => read_data(length, &mut from_bus).and_then(|draft| {
            if from_bus.any(|padding| padding.iter().any(|&digit| digit != b'0')) {
                return Err(WRONG_LENGTH);
            }
            let id = scan::number(scan::strip_0x(id).unwrap_or(id), 16);
            draft.finish(id, extended.eq_ignore_ascii_case(b"true"))
        }),
    })
}

pub(super) fn stamp(line: &[u8]) -> Option<Duration> {
    micros(columns(line).next()?).map(Duration::from_micros)
}

/// A spreadsheet may have grouped the digits in threes.
fn micros(column: &[u8]) -> Option<u64> {
    let mut groups = column.split(|byte| b",. '".contains(byte));
    let mut micros = scan::number(groups.next()?, 10)?;
    for group in groups {
        let digits = scan::number(group, 10).filter(|_| group.len() == 3)?;
        micros = micros.checked_mul(1000)?.checked_add(digits)?;
    }
    Some(micros)
}

pub(super) fn bus(line: &[u8]) -> &[u8] {
    columns(line).skip(3).find(|column| !is_direction(column)).unwrap_or_default()
}

/// Older logs have no such column.
fn is_direction(column: &[u8]) -> bool {
    is_one_of(column, &["rx", "tx"])
}

/// A spreadsheet takes `08` for a number, and saves it as `8`. One digit at the end of the line
/// is a byte that was cut, if the line has kept a zero that a spreadsheet would have dropped.
fn read_data<'a>(
    length: u64,
    columns: &mut (impl Iterator<Item = &'a [u8]> + Clone),
) -> Result<Draft, &'static str> {
    let mut draft = Draft::default();
    let mut has_padding = false;
    for _ in 0..length {
        match columns.next() {
            None | Some([]) => return Err(WRONG_LENGTH),
            Some([_]) if has_padding && columns.clone().next().is_none() => return Err(CUT_OFF),
            Some([digit @ b'0'..=b'9']) => draft.push(digit - b'0')?,
            Some(word) => {
                has_padding |= matches!(word, [b'0', b'0'..=b'9']);
                draft.push_word(word, 16)?;
            }
        }
    }
    Ok(draft)
}
