//! python-can's CSV: `1483389946.197,0x351,0,0,0,2,EAI=`. The data is in base64.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;

use super::super::scan::{self, is_one_of};
use super::{BAD_ID, CUT_OFF, CanLine, Content, WRONG_LENGTH, columns, float_time, frame};

/// python-can's columns, and one that people add when they log several buses.
const NAMES: [&str; 8] =
    ["timestamp", "arbitration_id", "extended", "remote", "error", "dlc", "data", "channel"];
const BAD_FLAG: &str = "a flag of python-can's CSV is neither 0 nor 1";

pub(super) struct PythonCsv {
    /// Where each of [`NAMES`] stands, since a spreadsheet may have moved the columns.
    places: [Option<usize>; 8],
}

impl Default for PythonCsv {
    fn default() -> Self {
        Self { places: [Some(0), Some(1), Some(2), Some(3), Some(4), Some(5), Some(6), None] }
    }
}

impl PythonCsv {
    pub(super) fn read<'a>(&mut self, line: &'a [u8], expected: bool) -> Option<CanLine<'a>> {
        memchr::memchr3(b',', b';', b'\t', line)?;
        if columns(line).any(is_id_heading) {
            return Some(CanLine::bare(self.read_header(line)));
        }
        let mut row = [None; 8];
        for (place, column) in columns(line).enumerate() {
            if let Some(index) = self.places.iter().position(|&known| known == Some(place)) {
                row[index] = Some(column);
            }
        }
        let [time, id, extended, remote, error, length, data, channel] = row;
        let flags = [extended, remote, error].map(|column| column.and_then(flag));
        let id = id.and_then(scan::strip_0x);
        let is_row = id.is_some() && flags.iter().all(Option::is_some);
        let begins_like_row = time.is_some_and(|time| matches!(time, [b'0'..=b'9', ..]));
        if !(is_row || (expected && begins_like_row)) {
            return None;
        }
        // A tab before an empty last column has been trimmed with the line.
        let data = data.or(length.filter(|length| *length == b"0").map(|_| &b""[..]));
        let content = match (flags, length.zip(data)) {
            ([_, Some(true), _] | [_, _, Some(true)], _) => Ok(None),
            (_, None) => Err(CUT_OFF),
            ([Some(extended), Some(_), Some(_)], Some((length, data))) => {
                read_frame(id, extended, length, data)
            }
            _ => Err(BAD_FLAG),
        };
        let time = time.and_then(|time| float_time(time, 1.0));
        Some(CanLine { time, bus: channel.unwrap_or_default(), content })
    }

    fn read_header(&mut self, line: &[u8]) -> Content {
        self.places = NAMES.map(|name| columns(line).position(|column| is_heading(column, name)));
        match self.places {
            [_, Some(_), Some(_), Some(_), Some(_), Some(_), Some(_), _] => Ok(None),
            _ => Err("python-can's CSV needs the columns extended, remote, error, dlc and data"),
        }
    }
}

fn is_id_heading(column: &[u8]) -> bool {
    is_one_of(column, &["arbitration_id", "arbitration id"])
}

fn is_heading(column: &[u8], name: &str) -> bool {
    if name == "arbitration_id" { is_id_heading(column) } else { is_one_of(column, &[name]) }
}

fn flag(column: &[u8]) -> Option<bool> {
    if is_one_of(column, &["1", "true"]) {
        Some(true)
    } else {
        is_one_of(column, &["0", "false"]).then_some(false)
    }
}

fn read_frame(id: Option<&[u8]>, extended: bool, length: &[u8], data: &[u8]) -> Content {
    let data = BASE64_STANDARD.decode(data).map_err(|_| "the CAN data is not base64")?;
    if data.len() > 8 {
        // The format has no flag for CAN FD.
        return Ok(None);
    }
    if scan::number(length, 10).map(|code| code.min(8)) != Some(data.len() as u64) {
        return Err(WRONG_LENGTH);
    }
    let id = id.and_then(|id| scan::number(id, 16));
    id.and_then(|id| frame(id, extended, &data)).map(Some).ok_or(BAD_ID)
}
