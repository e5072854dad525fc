//! Which pack this is, whether its values are live, and how its link fares.

use crate::screen::paint::*;
use crate::screen::watched::{State, Watched};
use cellwire_io::output::printable;
use cellwire_io::proto::Severity;
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Modifier;
use ratatui::text::{Line, Span};
use std::time::Duration;

pub fn badge(pack: &Watched, now: Duration) -> Span<'static> {
    match pack.state(now) {
        State::Live if pack.is_recording => span(ACCENT, "► REPLAY"),
        State::Live => span(GOOD, "● LIVE"),
        State::Waiting if pack.is_failing => span(BAD, "○ NO DATA"),
        State::Waiting => span(PLAIN, "○ WAITING"),
        State::Stale => span(WARY, "○ STALE"),
        State::Ended => span(STRONG, "■ ENDED"),
    }
}

pub fn header(buffer: &mut Buffer, mut row: Rect, packs: &[Watched], chosen: usize, now: Duration) {
    let Some(pack) = packs.get(chosen) else { return };
    put_right(buffer, &mut row, badge(pack, now));
    let is_troubled = |other: &Watched| {
        matches!(other.state(now), State::Stale)
            || other.is_failing
            || other.alarms().iter().flatten().any(|it| it.severity > Severity::Notice)
    };
    let troubled = packs.iter().enumerate().find(|(at, it)| *at != chosen && is_troubled(it));
    if let Some((index, _)) = troubled.filter(|_| row.width > 40) {
        put_right(buffer, &mut row, span(WARY, format!("! see pack {} ", index + 1)));
    }
    let reading = pack.reading.as_deref();
    let recorded = reading.and_then(|it| it.time).filter(|_| pack.is_recording);
    let recorded = recorded.and_then(|time| jiff::Timestamp::from_millisecond(time.0).ok());
    let parts = [
        (packs.len() > 1).then(|| span(STRONG, format!("Pack {}/{}", chosen + 1, packs.len()))),
        reading.and_then(|it| it.info.model.as_deref()).map(|it| span(STRONG, printable(it))),
        Some(span(STRONG, pack.protocol)),
        pack.address.map(|address| span(PLAIN, format!("address {address}"))),
        recorded.map(|time| span(PLAIN, time.strftime("%F %T UTC"))),
        Some(span(FAINT, &pack.link)),
    ];
    put(buffer, row, dotted(parts));
}

/// Takes a row off the top to say that what follows is not live, or is in doubt.
pub fn banner(buffer: &mut Buffer, area: &mut Rect, pack: &Watched, now: Duration) {
    let (style, text) = match (pack.state(now), pack.age(now), pack.caution) {
        (State::Ended, None, _) => (STRONG, "The recording has ended without a reading.".into()),
        (State::Ended, ..) => (STRONG, "The recording has ended. This is its last reading.".into()),
        (State::Stale, Some(age), _) => {
            (WARY, format!("Not live: the last reading is {} old. Still trying.", spoken(age)))
        }
        (.., Some(caution)) => (WARY, format!("Caution (d for all of it): {caution}")),
        _ => return,
    };
    let row = take_top(area, 1);
    buffer.set_style(row, style.add_modifier(Modifier::REVERSED));
    put(buffer, row, format!(" {text}"));
}

/// The link's figures, and its last error if it has had one.
pub fn health(pack: &Watched, now: Duration) -> Vec<Line<'static>> {
    let age = pack.age(now).map(|age| match age.as_secs() {
        0..10 => format!("{:.1} s", age.as_secs_f32()),
        _ => spoken(age),
    });
    let missed = format!("{} of {} polls missed", pack.missed, pack.polls);
    let mut figures = dotted([
        age.as_ref().map(|age| span(PLAIN, format!("reading {age} old"))),
        age.map(|_| span(PLAIN, format!("poll {} ms", pack.took.as_millis()))),
        Some(span(if pack.is_failing { WARY } else { PLAIN }, missed)),
    ]);
    figures.spans.insert(0, span(STRONG, "Link "));
    let error = pack.last_miss.as_ref().map(|miss| {
        // The header names the link, and a long name would push the cause off the screen.
        let cause = miss.cause.replace(&pack.link, "the link");
        let text = format!("Last error, {} ago: {cause}", spoken(now.saturating_sub(miss.time)));
        span(if pack.is_failing { BAD } else { FAINT }, text).into()
    });
    [figures].into_iter().chain(error).collect()
}
