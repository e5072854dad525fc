//! The time zone that people read times in.

use jiff::tz::TimeZone;
use std::{env, fs};

/// The system's zone. [`TimeZone::system`] first lists every zone that there is, which would take
/// a quarter of the CPU time of a single `read`.
pub fn local() -> TimeZone {
    let file = env::var_os("TZ").is_none().then(|| fs::read("/etc/localtime").ok()).flatten();
    file.and_then(|data| TimeZone::tzif("local", &data).ok()).unwrap_or_else(TimeZone::system)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_shortcut_finds_the_systems_offset_in_winter_and_summer() {
        for time in ["2026-01-15T12:00Z", "2026-07-15T12:00Z"].map(|text| text.parse().unwrap()) {
            assert_eq!(local().to_offset(time), TimeZone::system().to_offset(time));
        }
    }
}
