//! All that the other pages cut short: every alarm, the whole error, and every value.

use crate::screen::paint::*;
use crate::screen::panels::{alarms, status};
use crate::screen::watched::{State, Watched};
use cellwire_io::output::pairs;
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::Line;
use std::time::Duration;

/// Keeps `scroll` within the text.
pub fn draw(
    buffer: &mut Buffer,
    mut area: Rect,
    pack: &Watched,
    now: Duration,
    scroll: &mut usize,
) {
    let mut title = take_top(&mut area, 1);
    let mut lines = Vec::from_iter(status::health(pack, now).into_iter().take(1));
    let miss = pack.last_miss.as_ref();
    let remarks = [
        miss.map(|it| ("last error", it.cause.as_str())),
        miss.and_then(|it| Some(("hint", it.hint.as_deref()?))),
        pack.caution.map(|caution| ("caution", caution)),
    ];
    lines.extend(remarks.into_iter().flatten().flat_map(|(key, it)| entry(key, it, area.width)));
    lines.push(Line::default());
    for alarm in pack.alarms().unwrap_or_default() {
        let mut line = alarms::line(&alarm);
        line.push_span(span(FAINT, format!(" ({})", alarm.vendor_name)));
        lines.push(line);
    }
    let values = pack.reading.iter().flat_map(|reading| pairs(reading));
    let values = values.filter(|(key, _)| key != "alarms");
    lines.extend(values.flat_map(|(key, text)| entry(&key, &text, area.width)));

    *scroll = lines.len().saturating_sub(area.height.into()).min(*scroll);
    let last = lines.len().min(*scroll + usize::from(area.height));
    let place = format!("lines {}–{last} of {}", *scroll + 1, lines.len());
    heading(buffer, &mut title, "Details", "", span(FAINT, place).into());
    put_lines(buffer, area, lines.into_iter().skip(*scroll));
    if pack.state(now) != State::Live {
        fade(buffer, area);
    }
}

fn entry(key: &str, text: &str, width: u16) -> Vec<Line<'static>> {
    let indent = usize::from(width / 3).min(30).max(key.len()) + 1;
    let lines = wrapped(text, width.saturating_sub(length(indent)).max(8)).into_iter();
    let keys = [key].into_iter().chain(std::iter::repeat(""));
    let line = |(key, text)| vec![span(FAINT, format!("{key:indent$}")), span(PLAIN, text)].into();
    keys.zip(lines).map(line).collect()
}
