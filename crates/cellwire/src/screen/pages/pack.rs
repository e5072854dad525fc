//! One pack at a glance.

use crate::screen::paint::*;
use crate::screen::panels::cells::Cells;
use crate::screen::panels::chart::{self, Chart};
use crate::screen::panels::{alarms, status, summary};
use crate::screen::watched::{State, Watched};
use cellwire_io::Reading;
use cellwire_io::proto::Alarm;
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;

/// Below this height the summary is plain lines.
const LEAST_HEIGHT: u16 = 14;
/// The rows under the cells that alarms and the chart can always count on.
const LOWER_HEIGHT: u16 = 5;

pub fn draw(buffer: &mut Buffer, mut area: Rect, pack: &Watched, chart: Chart) {
    let health = status::health(pack, chart.now);
    if area.height >= 8 {
        put_lines(buffer, take_bottom(&mut area, length(health.len())), health);
    }
    let Some(reading) = pack.reading.as_deref() else { return waiting(buffer, area, pack, chart) };
    if area.width >= summary::LEAST_WIDTH && area.height >= LEAST_HEIGHT {
        roomy(buffer, area, pack, reading, chart);
    } else {
        cramped(buffer, area, pack, reading, chart);
    }
    if pack.state(chart.now) != State::Live {
        fade(buffer, area);
    }
}

fn roomy(buffer: &mut Buffer, mut area: Rect, pack: &Watched, reading: &Reading, chart: Chart) {
    let (cells, alarms) = (Cells::of(reading), pack.alarms());
    let wish = (area.height / 4).max(5);
    let cell_rows = cells.height(area.width, wish);
    // Blank rows are the first thing to go. Errors and alarms come and go, so they do not count.
    let gap = u16::from(buffer.area.height >= summary::HEIGHT + cell_rows + 14);

    take_top(&mut area, gap.min(u16::from(buffer.area.height > 24)));
    let is_live = pack.state(chart.now) == State::Live;
    summary::draw(buffer, take_top(&mut area, summary::HEIGHT), reading, is_live);
    take_top(&mut area, gap);
    let cell_rows = cell_rows.min(area.height.saturating_sub(LOWER_HEIGHT));
    cells.draw(buffer, take_top(&mut area, cell_rows));
    take_top(&mut area, gap.min(cell_rows));

    if let Some(alarms) = alarms {
        let place = place_for(&alarms, &mut area, gap);
        alarms::draw(buffer, place, &alarms);
    }
    chart.draw(buffer, area, pack);
}

/// Above the chart, or beside it if that would leave the chart too flat.
fn place_for(alarms: &[Alarm], area: &mut Rect, gap: u16) -> Rect {
    let rows = length(alarms.len() + 1);
    if alarms.is_empty() || rows + gap + chart::LEAST_HEIGHT < area.height {
        let place = take_top(area, rows);
        take_top(area, gap.min(area.height / 8));
        return place;
    }
    let widest = alarms.iter().map(|alarm| alarms::line(alarm).width()).max().unwrap_or(0);
    let place = take_left(area, length(widest).max(28));
    take_left(area, 2);
    place
}

fn cramped(buffer: &mut Buffer, mut area: Rect, pack: &Watched, reading: &Reading, chart: Chart) {
    let mut lines = summary::lines(reading, pack.state(chart.now) == State::Live).into_iter();
    let alarms = pack.alarms().unwrap_or_default();
    // An alarm outranks all but the first line.
    let alarm_rows = match length(alarms.len()) {
        0 => 0,
        count => (count + 1).min((area.height / 3).max(2)),
    };
    let rows = length(lines.len()).min(area.height.saturating_sub(alarm_rows).max(1));
    put_lines(buffer, take_top(&mut area, rows), &mut lines);
    alarms::draw(buffer, take_top(&mut area, alarm_rows), &alarms);
    let cells = Cells::of(reading);
    let rows = cells.height(area.width, area.height / 2);
    cells.draw(buffer, take_top(&mut area, rows));
    chart.draw(buffer, area, pack);
}

fn waiting(buffer: &mut Buffer, area: Rect, pack: &Watched, chart: Chart) {
    if pack.state(chart.now) == State::Ended {
        return;
    }
    let width = area.width.min(70);
    let mut lines = vec![span(STRONG, "Waiting for the first reading")];
    if let Some(miss) = &pack.last_miss {
        let hint = miss.hint.iter().map(|hint| (PLAIN, format!("hint: {hint}")));
        for (style, text) in [(BAD, miss.cause.clone())].into_iter().chain(hint) {
            lines.push(span(PLAIN, ""));
            lines.extend(wrapped(&text, width).into_iter().map(|line| span(style, line)));
        }
    }
    let widest = lines.iter().map(|line| line.width()).max().unwrap_or(0);
    put_lines(buffer, centred(area, length(widest), length(lines.len())), lines);
}
