//! A row for each pack, and below them the one that is chosen.

use crate::screen::paint::*;
use crate::screen::panels::chart::Chart;
use crate::screen::panels::{alarms, status, summary};
use crate::screen::watched::{State, Watched};
use cellwire_io::proto::Decimal;
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};
use std::time::Duration;

/// Each column's title and width, and the width of the screen from which it is shown.
const COLUMNS: [(&str, u16, u16); 9] = [
    ("State", 9, 0),
    ("Charge", 6, 28),
    ("", 12, 110),
    ("Power", 8, 54),
    ("Voltage", 8, 66),
    ("Current", 9, 96),
    ("Spread", 7, 78),
    ("Warmest", 8, 88),
    ("Alarms", 11, 44),
];

pub fn draw(buffer: &mut Buffer, mut area: Rect, packs: &[Watched], chosen: usize, chart: Chart) {
    let now = chart.now;
    put(buffer, take_top(&mut area, 1), totals(packs, now));
    if area.height > 3 {
        take_top(&mut area, u16::from(buffer.area.height >= 20));
        let titles = COLUMNS.map(|(title, ..)| span(FAINT, title).into());
        row(buffer, take_top(&mut area, 1), span(FAINT, "     Pack").into(), titles);
    }
    let table = take_top(&mut area, length(packs.len()));
    let first = (chosen + 1).saturating_sub(table.height.into());
    for (place, (index, pack)) in table.rows().zip(packs.iter().enumerate().skip(first)) {
        let (mark, style) = if index == chosen { ("►", STRONG) } else { (" ", PLAIN) };
        let address = pack.address.map(|it| format!("@{it} ")).unwrap_or_default();
        let name = span(style, format!("{:>2}  {address}{}", index + 1, pack.link));
        row(buffer, place, vec![span(ACCENT, mark), name].into(), values(pack, now));
    }

    let Some(pack) = packs.get(chosen).filter(|_| area.height > 3) else { return };
    take_top(&mut area, 1);
    let health = status::health(pack, now);
    put_lines(buffer, take_bottom(&mut area, length(health.len())), health);
    let (below, is_live) = (area, pack.state(now) == State::Live);
    if let Some(reading) = &pack.reading
        && area.width >= summary::LEAST_WIDTH
        && area.height > 2 * summary::HEIGHT
    {
        summary::draw(buffer, take_top(&mut area, summary::HEIGHT), reading, is_live);
        take_top(&mut area, 1);
    }
    chart.draw(buffer, area, pack);
    if !is_live {
        fade(buffer, below);
    }
}

fn totals(packs: &[Watched], now: Duration) -> Line<'static> {
    let live = || packs.iter().filter_map(|pack| pack.live(now));
    let (count, is_all) = (live().count(), live().count() == packs.len());
    let tenths: Option<i64> = live().map(|it| Some(it.power()?.scaled(1))).sum();
    let whose = if is_all { "in all" } else { "from those" };
    let has_ended = packs.iter().all(|pack| pack.state(now) == State::Ended);
    let state = match has_ended {
        true => span(STRONG, "the recording has ended"),
        false => span(if is_all { GOOD } else { WARY }, format!("{count} answering")),
    };
    let power = tenths.filter(|_| count > 0).map(|it| Decimal::new(it, 1));
    dotted([
        Some(span(STRONG, format!("{} packs", packs.len()))),
        Some(state),
        power.map(|watts| span(PLAIN, format!("{watts:.0} W {whose}"))),
    ])
}

fn row(buffer: &mut Buffer, mut area: Rect, name: Line, values: [Line; COLUMNS.len()]) {
    let screen = area.width;
    area.width = screen.min(140);
    for ((title, width, from), value) in COLUMNS.into_iter().zip(values).rev() {
        if screen >= from {
            let mut place = take_right(&mut area, width);
            take_right(&mut area, if title == "Alarms" { 2 } else { 1 });
            match title {
                "State" | "Alarms" => put(buffer, place, value),
                _ => put_right(buffer, &mut place, value),
            }
        }
    }
    put(buffer, area, name);
}

/// A pack that is not live shows no numbers, so that none is taken for the present.
fn values(pack: &Watched, now: Duration) -> [Line<'static>; COLUMNS.len()] {
    let reading = pack.live(now);
    let text = |text: Option<String>| Line::from(text.unwrap_or_default());
    let soc = reading.and_then(|it| it.soc);
    let gauge = soc.map(|soc| bar(summary::charge_style(soc), soc.0.into(), 10_000, 12));
    let remark = match reading {
        Some(_) => worst_alarms(pack),
        None => pack.age(now).map(|age| span(FAINT, format!("{} old", spoken(age)))),
    };
    [
        status::badge(pack, now).into(),
        text(soc.map(|soc| format!("{soc:.0}"))),
        gauge.into_iter().flatten().collect(),
        text(reading.and_then(|it| it.power()).map(|it| format!("{it:.0} W"))),
        text(reading.and_then(|it| it.voltage).map(|it| format!("{it:.2}"))),
        text(reading.and_then(|it| it.current).map(|it| format!("{it:.1}"))),
        text(reading.and_then(|it| it.cell_spread()).map(|it| format!("{} mV", it.0))),
        text(reading.and_then(|it| it.temperature_max).map(|it| it.to_string())),
        Line::from_iter(remark),
    ]
}

fn worst_alarms(pack: &Watched) -> Option<Span<'static>> {
    let alarms = pack.alarms()?;
    let Some(worst) = alarms.first().map(|it| it.severity) else {
        return Some(span(FAINT, "none"));
    };
    let count = alarms.iter().filter(|it| it.severity == worst).count();
    Some(span(alarms::style(worst), format!("{count} {}", worst.name())))
}
