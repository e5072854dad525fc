//! The host's time stamps and the boards' clocks.

use crate::Text;
use core::fmt;

/// A moment, in milliseconds since 1970-01-01T00:00:00Z.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct UnixMillis(pub i64);

/// A valid date and time on a board's clock, which knows no time zone.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct DateTime {
    date: (u16, u8, u8),
    time: (u8, u8, u8),
}

impl DateTime {
    /// From (year, month, day) and (hour, minute, second); `None` if there is no such moment.
    pub fn new(date: (u16, u8, u8), time: (u8, u8, u8)) -> Option<Self> {
        let (hour, minute, second) = time;
        (is_date(date) && hour < 24 && minute < 60 && second < 60).then_some(Self { date, time })
    }

    /// Year, month and day.
    pub fn date(self) -> (u16, u8, u8) {
        self.date
    }

    /// Hour, minute and second.
    pub fn time(self) -> (u8, u8, u8) {
        self.time
    }

    /// How many seconds this is after `earlier`.
    pub fn seconds_since(self, earlier: Self) -> i64 {
        self.seconds() - earlier.seconds()
    }

    fn seconds(self) -> i64 {
        let ((year, month, day), (hour, minute, second)) = (self.date, self.time);
        // Years that start in March have their leap day last.
        let (year, month) =
            (i64::from(year) + 400 - i64::from(month < 3), (i64::from(month) + 9) % 12);
        let days = 365 * year + year / 4 - year / 100 + year / 400 + (153 * month + 2) / 5;
        ((days + i64::from(day)) * 24 + i64::from(hour)) * 3600
            + i64::from(minute) * 60
            + i64::from(second)
    }
}

pub(crate) fn is_date((year, month, day): (u16, u8, u8)) -> bool {
    let is_leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
    let days = match month {
        2 => 28 + u8::from(is_leap),
        4 | 6 | 9 | 11 => 30,
        1..=12 => 31,
        _ => 0,
    };
    year <= 9999 && (1..=days).contains(&day)
}

/// Seven bits of year from 2000, four of month and five of day, as ISO 8601, if it is a date.
pub(crate) fn packed_date_text(packed: u16) -> Option<Text> {
    let date @ (year, month, day) =
        (2000 + (packed >> 9), (packed >> 5 & 0xF) as u8, (packed & 0x1F) as u8);
    Text::format(format_args!("{year}-{month:02}-{day:02}")).filter(|_| is_date(date))
}

impl fmt::Display for DateTime {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ((year, month, day), (hour, minute, second)) = (self.date, self.time);
        write!(f, "{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn seconds_count_across_leap_days() {
        let since_1970 = |date, time| {
            DateTime::new(date, time)
                .unwrap()
                .seconds_since(DateTime::new((1970, 1, 1), (0, 0, 0)).unwrap())
        };
        assert_eq!(since_1970((2000, 3, 1), (0, 0, 0)), 951_868_800);
        assert_eq!(since_1970((2038, 1, 19), (3, 14, 7)), i32::MAX.into());
    }

    #[test]
    fn only_real_moments_exist() {
        assert!(DateTime::new((2024, 2, 29), (23, 59, 59)).is_some());
        assert!(DateTime::new((2100, 2, 29), (0, 0, 0)).is_none());
        assert!(DateTime::new((2000, 0, 0), (0, 0, 0)).is_none());
        assert!(DateTime::new((2024, 1, 1), (24, 0, 0)).is_none());
    }
}
