//! Text that people type and save: any encoding, near misses, and times.

use crate::Error;
use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE};
use std::io::Read;
use std::path::Path;
use std::time::Duration;

const LARGEST_FILE: u64 = 1 << 20;

/// A small file as text with plain line ends, from UTF-8 or UTF-16.
pub fn read_file(path: &Path) -> Result<String, Error> {
    read_bytes(path, LARGEST_FILE).map(|bytes| decode(&bytes))
}

/// As [`read_file`], for a file that may have `max_bytes`.
#[doc(hidden)]
pub fn read_large_file(path: &Path, max_bytes: u64) -> Result<String, Error> {
    read_bytes(path, max_bytes).map(|bytes| decode(&bytes))
}

pub(crate) fn read_bytes(path: &Path, most: u64) -> Result<Vec<u8>, Error> {
    let mut bytes = Vec::new();
    let read = std::fs::File::open(path).and_then(|it| it.take(most + 1).read_to_end(&mut bytes));
    match read.map_err(|cause| Error::file(path, cause))? as u64 > most {
        true => Err(Error::file(
            path,
            format_args!("it is larger than the {} MiB that such a file may have", most >> 20),
        )),
        false => Ok(bytes),
    }
}

/// Bytes of a legacy code page become U+FFFD, which in a comment does no harm.
pub(crate) fn decode(bytes: &[u8]) -> String {
    let unmarked = match bytes {
        [1..=255, 0, ..] => UTF_16LE,
        [0, 1..=255, ..] => UTF_16BE,
        _ => UTF_8,
    };
    let text = unmarked.decode(bytes).0;
    let text = text.trim_start_matches('\u{FEFF}').trim_end_matches(['\0', '\u{1A}']);
    text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n").replace('\u{A0}', " ")
}

/// The line, counted from 1, that the byte at `offset` is on.
pub fn line_at(text: &str, offset: usize) -> usize {
    1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count()
}

/// `; did you mean …?` if one of `names` is close to `name`, and else nothing.
pub fn suggestion<'a>(name: &str, names: impl Iterator<Item = &'a str>) -> String {
    let name = name.to_lowercase();
    let close = names.filter(|known| strsim::jaro_winkler(&name, known) > 0.8);
    let best = close.min_by_key(|known| strsim::damerau_levenshtein(&name, known));
    best.map(|known| format!("; did you mean {known}?")).unwrap_or_default()
}

/// A time of up to a year, such as `500ms` or `1m30s`. A bare number counts seconds.
pub fn duration(text: &str) -> Option<Duration> {
    let duration = match text.parse::<f64>() {
        Ok(seconds) => Duration::try_from_secs_f64(seconds).ok(),
        Err(_) => text.parse::<jiff::SignedDuration>().ok().and_then(|it| it.try_into().ok()),
    };
    duration.filter(|it| *it <= Duration::from_secs(366 * 86_400))
}
