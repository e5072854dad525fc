//! The CSV of SavvyCAN and GVRET: `1000000,000002F4,false,Rx,0,2,13,01,`.

use std::time::Duration;

use super::super::scan::{self, is_one_of};
use super::{CUT_OFF, Content, Draft};

pub(super) fn read(line: &[u8], expected: bool) -> Option<Content> {
    if columns(line).take(2).eq([&b"Time Stamp"[..], b"ID"]) {
        return Some(Ok(None));
    }
    if columns(line).any(|name| name == b"Time Stamp") && columns(line).any(|name| name == b"LEN") {
        return Some(Err("the columns are not in SavvyCAN's order; export the log again"));
    }
    let mut columns = columns(line);
    columns
        .next()
        .filter(|time| matches!(time, [b'0'..=b'9' | b'-', ..]) && !time.contains(&b' '))?;
    let (id, extended) = (columns.next(), columns.next());
    let (Some(id), Some(extended)) =
        (id, extended.filter(|word| is_one_of(word, &["true", "false"])))
    else {
        return expected.then_some(Err(CUT_OFF));
    };
    let mut from_bus = columns.skip_while(|direction| is_one_of(direction, &["rx", "tx"]));
    Some(match from_bus.nth(1).and_then(|length| scan::number(length, 10)) {
        None => Err(CUT_OFF),
        Some(9..) => Ok(None),
        // Columns past the length are filled with zeros.
        Some(length) => Draft::of_length(length, &mut from_bus, 16).and_then(|draft| {
            if from_bus.any(|padding| padding.iter().any(|&digit| digit != b'0')) {
                return Err(super::WRONG_LENGTH);
            }
            let id = scan::number(scan::strip_0x(id).unwrap_or(id), 16);
            draft.finish(id, extended.eq_ignore_ascii_case(b"true"))
        }),
    })
}

pub(super) fn stamp(line: &[u8]) -> Option<Duration> {
    scan::number(columns(line).next()?, 10).map(Duration::from_micros)
}

/// A spreadsheet may have saved it with other separators, or with quotes.
fn columns(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    line.split(|byte| b",;\t".contains(byte)).map(|column| match column.trim_ascii() {
        [b'"', inner @ .., b'"'] => inner,
        bare => bare,
    })
}
