//! The wall clock, which on a computer without a battery of its own may be unset or jump.

use crate::event::{Event, Kind, Severity};
use crate::site::Site;
use jiff::Timestamp;
use std::time::Duration;
use tokio::time::Instant;

/// 2024-01-01. A clock that shows less has not been set.
const EARLIEST: Millis = 1_704_067_200_000;
const JUMP: Millis = 5000;
const CHECK_PERIOD: Duration = Duration::from_secs(2);
const DATE_DIGITS: usize = "20261225".len();

/// Milliseconds since 1970.
pub(crate) type Millis = i64;

pub(crate) fn now() -> Millis {
    #[cfg(test)]
    if let Some(time) = test_clock::now() {
        return time;
    }
    Timestamp::now().as_millisecond()
}

pub(crate) fn is_set(time: Millis) -> bool {
    time >= EARLIEST
}

pub(crate) fn text(time: Millis) -> String {
    Timestamp::from_millisecond(time).map(|time| format!("{time:.3}")).unwrap_or_default()
}

/// Reads a moment as milliseconds since 1970: RFC 3339, a local date or time, seconds since 1970,
/// or so long ago as in `-6h` and `-7d`. Digits that spell a date, as in `20261225`, are that date.
pub fn parse_time(text: &str) -> Result<i64, String> {
    let advice = "give a time such as 2026-03-01T10:00:00Z, 2026-03-01 or -6h";
    let mut text = text.trim().to_owned();
    let is_compact_date = is_compact_date(&text);
    if is_compact_date && text.len() > DATE_DIGITS {
        text.insert(DATE_DIGITS, 'T');
    }
    let local =
        |time: jiff::civil::DateTime| time.to_zoned_datetime(jiff::tz::TimeZone::system()).ok();
    let ago = |span: jiff::Span| jiff::ZonedDateTime::now().checked_add(span).ok();
    // A URL's query turns the plus of an offset into a space.
    let with_plus = text.rsplit_once(' ').map(|(time, offset)| format!("{time}+{offset}"));
    let time = (text.parse::<Timestamp>().ok())
        .or_else(|| with_plus?.parse().ok())
        .or_else(|| Timestamp::from_second(text.parse().ok().filter(|_| !is_compact_date)?).ok())
        .or_else(|| Some(local(text.parse().ok()?)?.timestamp()))
        .or_else(|| Some(ago(text.parse().ok().filter(|_| text.starts_with('-'))?)?.timestamp()));
    time.map(Timestamp::as_millisecond).ok_or(advice.into())
}

/// True for a year, a month, a day, a minute or a second without separators. As seconds since 1970
/// these would be in 1970 or after the year 8000. Ten digits are seconds: they are the present.
fn is_compact_date(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
        && matches!(text.len(), 4 | 6 | DATE_DIGITS | 12 | 14)
        && (text.starts_with("19") || text.starts_with("20"))
}

/// Reports a clock that is unset or jumps. Polling and energy go by a clock that does neither.
pub(crate) async fn watch_clock(site: &Site) {
    loop {
        let (wall, steady) = (now(), Instant::now());
        let unset = "the computer's clock is not set, so readings are not kept in the history";
        site.set_problem("clock", (!is_set(wall)).then(|| unset.into()));
        tokio::time::sleep(CHECK_PERIOD).await;
        let jump = now() - wall - steady.elapsed().as_millis() as Millis;
        if jump.abs() > JUMP {
            let direction = if jump > 0 { "forward" } else { "back" };
            let message =
                format!("the computer's clock jumped {direction} by {} s", jump.abs() / 1000);
            site.report(Event::now(None, Kind::Clock, Severity::Warning, message));
        }
    }
}

/// A wall clock that follows tokio's, so that it stands still and leaps with a paused one.
/// It holds only on the thread that sets it.
#[cfg(test)]
pub(crate) mod test_clock {
    use super::Millis;
    use std::cell::Cell;
    use tokio::time::Instant;

    thread_local! {
        static LAST_SET: Cell<Option<(Millis, Instant)>> = const { Cell::new(None) };
    }

    /// Makes the clock show `time` now. Call it inside the runtime.
    pub fn set(time: Millis) {
        LAST_SET.set(Some((time, Instant::now())));
    }

    /// Moves the wall clock forward, or back if `step` is negative. The steady clock stays.
    pub fn jump(step: Millis) {
        let (time, since) = LAST_SET.get().expect("the test clock is set");
        LAST_SET.set(Some((time + step, since)));
    }

    pub(super) fn now() -> Option<Millis> {
        let (time, since) = LAST_SET.get()?;
        Some(time + since.elapsed().as_millis() as Millis)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test(start_paused = true)]
    async fn the_test_clock_follows_the_paused_one_and_jumps() {
        test_clock::set(EARLIEST);
        tokio::time::sleep(Duration::from_secs(3600)).await;
        assert_eq!(now(), EARLIEST + 3_600_000);
        test_clock::jump(-600_000);
        assert_eq!(now(), EARLIEST + 3_000_000);
    }

    #[test]
    fn digits_that_spell_a_date_are_not_seconds() {
        for (compact, usual) in [
            ("20261225", "2026-12-25"),
            ("202612251030", "2026-12-25T10:30"),
            ("20261225103059", "2026-12-25T10:30:59"),
        ] {
            assert_eq!(parse_time(compact), Ok(parse_time(usual).unwrap()), "{compact}");
        }
        for text in ["2026", "202612", "20261325", "202612252561"] {
            assert!(parse_time(text).is_err(), "{text}");
        }
        assert_eq!(parse_time("0"), Ok(0));
        assert_eq!(parse_time("2026122510"), Ok(2_026_122_510_000));
    }

    #[test]
    fn times_are_read_in_their_usual_forms() {
        for text in [
            "2026-03-01T10:00:00Z",
            "2026-03-01T11:00:00+01:00",
            "2026-03-01T11:00:00 01:00",
            "1772359200",
        ] {
            assert_eq!(parse_time(text), Ok(1_772_359_200_000), "{text}");
        }
        assert!((now() - parse_time("-6h").unwrap() - 21_600_000).abs() < 60_000);
        assert!(
            ["", "soon", "6h", "99999999999999999"].iter().all(|text| parse_time(text).is_err())
        );
    }
}
