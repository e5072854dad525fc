//! The host's time stamps and the boards' clocks.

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
    fn only_real_moments_exist() {
        assert!(DateTime::new((2024, 2, 29), (23, 59, 59)).is_some());
        assert!(DateTime::new((2100, 2, 29), (0, 0, 0)).is_none());
        assert!(DateTime::new((2000, 0, 0), (0, 0, 0)).is_none());
        assert!(DateTime::new((2024, 1, 1), (24, 0, 0)).is_none());
    }
}
