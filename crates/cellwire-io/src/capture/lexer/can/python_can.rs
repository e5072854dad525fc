//! What python-can prints: `Timestamp: 1.500000  ID: 2f4  S Rx  DL:  2  13 01  Channel: can0`.

use std::time::Duration;

use super::super::scan;
use super::{CUT_OFF, Content, Draft};

pub(super) fn read(line: &[u8]) -> Option<Content> {
    let mut fields = scan::fields(line.strip_prefix(b"Timestamp:")?);
    fields.nth(1).filter(|&key| key == b"ID:")?;
    let id = fields.next().and_then(|id| scan::number(id, 16));
    let mut extended = false;
    for flag in fields.by_ref() {
        match flag {
            b"X" => extended = true,
            b"E" | b"R" | b"F" => return Some(Ok(None)),
            b"DL:" | b"DLC:" => break,
            _ => {}
        }
    }
    let length = fields.next().and_then(|length| scan::number(length, 10)).ok_or(CUT_OFF);
    Some(length.and_then(|length| Draft::of_all(length, fields, 16)?.finish(id, extended)))
}

pub(super) fn stamp(line: &[u8]) -> Option<Duration> {
    super::super::stamp::seconds(scan::fields(line).nth(1)?).map(|(time, _)| time)
}

/// The channel is the last thing on the line, and may have spaces in it.
pub(super) fn bus(line: &[u8]) -> &[u8] {
    const KEY: &[u8] = b" Channel: ";
    scan::find(line, KEY).map_or(b"", |at| scan::tail(line, at + KEY.len()))
}
