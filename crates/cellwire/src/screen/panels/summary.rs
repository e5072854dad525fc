//! Charge, power, temperatures and FETs, side by side. What a pack does not report has no column.

use crate::screen::digits;
use crate::screen::paint::*;
use crate::view::counted;
use cellwire_io::Reading;
use cellwire_io::proto::{Centipercent, Decicelsius};
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::{Line, Span};
use std::time::Duration;

pub const HEIGHT: u16 = 5;
pub const LEAST_WIDTH: u16 = 78;
const COLUMN: u16 = 13;
const GUTTER: u16 = 2;
/// From this width there is room for the power in large digits, and for more probes.
const WIDE: u16 = 120;

pub fn charge_style(soc: Centipercent) -> Style {
    match soc.0 {
        ..1000 => BAD,
        1000..2000 => WARY,
        _ => GOOD,
    }
}

pub fn draw(buffer: &mut Buffer, mut area: Rect, reading: &Reading, is_live: bool) {
    let is_wide = area.width >= WIDE;
    let mut column = |buffer: &mut Buffer, title, width| {
        let mut column = take_right(&mut area, width);
        take_right(&mut area, GUTTER);
        heading(buffer, &mut column, title, "", Line::default());
        column
    };
    let fets = fets(reading);
    if !fets.is_empty() {
        let area = column(buffer, "FETs", COLUMN);
        put_lines(buffer, area, fets);
    }
    let rows = usize::from(HEIGHT - 1);
    let probes = temperatures(reading, if is_wide { 2 * rows } else { rows });
    if !probes.is_empty() {
        let width = length(probes.len().div_ceil(rows)) * (COLUMN + GUTTER) - GUTTER;
        let mut area = column(buffer, "Temperature", width);
        for probes in probes.chunks(rows) {
            put_lines(buffer, take_left(&mut area, COLUMN + GUTTER), probes.iter().cloned());
        }
    }
    if reading.voltage.is_some() || reading.current.is_some() {
        let area = column(buffer, "Power", if is_wide { 40 } else { COLUMN });
        power(buffer, area, reading, is_live);
    }
    heading(buffer, &mut area, "Charge", "", Line::default());
    charge(buffer, area, reading, is_live);
}

/// The same in plain lines, the most telling first.
pub fn lines(reading: &Reading, is_live: bool) -> Vec<Line<'static>> {
    let soc = reading.soc.map(|soc| span(charge_style(soc).patch(STRONG), format!("{soc:.0}")));
    let [watts, volts, amperes] = electrical(reading);
    let lines = [
        dotted([soc, watts, outlook(reading).filter(|_| is_live)]),
        dotted([volts, amperes, direction(reading, is_live)]),
        run_together(fets(reading)),
        run_together(temperatures(reading, 4)),
    ];
    lines.into_iter().filter(|line| line.width() > 0).collect()
}

fn run_together(lines: Vec<Line>) -> Line<'static> {
    dotted(lines.iter().map(|line| {
        let style = line.spans.last().map_or(PLAIN, |it| it.style);
        Some(span(style, Vec::from_iter(line.to_string().split_whitespace()).join(" ")))
    }))
}

fn charge(buffer: &mut Buffer, mut area: Rect, reading: &Reading, is_live: bool) {
    if let Some(soc) = reading.soc {
        let (style, gauge) = (charge_style(soc), take_bottom(&mut area, 1));
        let filled = (usize::from(gauge.width) * soc.0.clamp(0, 10_000) as usize + 5000) / 10_000;
        let empty = span(FAINT, "░".repeat(usize::from(gauge.width) - filled));
        put(buffer, gauge, vec![span(style, "█".repeat(filled)), empty]);
        large(buffer, &mut area, &format!("{:.0}", soc.decimal()), "%", style);
    }
    let capacity = reading.full.filter(|it| it.0 > 0).or(reading.design);
    let left = reading.remaining.map(|left| match capacity {
        Some(full) => format!("{:.1} of {full:.1}", left.decimal()),
        None => format!("{left:.1} left"),
    });
    let mut wear = dotted([
        reading.cycles.map(|cycles| span(FAINT, counted(cycles.into(), "cycle"))),
        reading.soh.map(|soh| span(FAINT, format!("health {soh:.0}"))),
    ]);
    if wear.width() > area.width.into() {
        wear.spans.truncate(1);
    }
    let outlook = outlook(reading).filter(|_| is_live).map(|mut it| {
        if it.width() > area.width.into() {
            it.content = it.content.replace(" min", "m").replace(" h", "h").into();
        }
        it
    });
    put_lines(buffer, area, [Line::from_iter(outlook), left.unwrap_or_default().into(), wear]);
}

/// Takes a number in large digits and its unit off the left of `area`.
fn large(buffer: &mut Buffer, area: &mut Rect, number: &str, unit: &str, style: Style) {
    digits::draw(buffer, take_left(area, digits::width(number, 1)), number, 1, style);
    put_lines(buffer, take_left(area, 4), ["", "", &format!(" {unit}")].map(|it| span(style, it)));
}

fn power(buffer: &mut Buffer, mut area: Rect, reading: &Reading, is_live: bool) {
    let lines = [direction(reading, is_live)].into_iter().chain(electrical(reading));
    put_lines(buffer, take_left(&mut area, COLUMN + GUTTER), lines.flatten());
    let watts = reading.power().map(|watts| format!("{watts:.0}"));
    if let Some(watts) = watts.filter(|it| digits::width(it, 1) + 2 <= area.width) {
        large(buffer, &mut area, &watts, "W", ACCENT);
    }
}

fn electrical(reading: &Reading) -> [Option<Span<'static>>; 3] {
    let sign = if reading.current.is_some_and(|it| it.0 > 0) { "+" } else { "" };
    [
        reading.power().map(|watts| span(STRONG, format!("{sign}{watts} W"))),
        reading.voltage.map(|voltage| span(PLAIN, format!("{voltage:.2}"))),
        reading.current.map(|current| span(PLAIN, format!("{sign}{current:.2}"))),
    ]
}

fn direction(reading: &Reading, is_live: bool) -> Option<Span<'static>> {
    Some(match reading.current?.0 {
        _ if !is_live => span(PLAIN, "last known"),
        0 => span(PLAIN, "idle"),
        1.. => span(GOOD, "↑ charging"),
        _ => span(ACCENT, "↓ discharging"),
    })
}

fn outlook(reading: &Reading) -> Option<Span<'static>> {
    let full = reading.time_to_full().map(|time| ("full", time));
    let (end, time) = full.or(reading.time_to_empty().map(|time| ("empty", time)))?;
    let time = match time.as_secs() {
        0..60 => "< 1 min".into(),
        60..36_000 => spoken(time),
        // From ten hours on, minutes are noise and would not fit.
        seconds => spoken(Duration::from_secs((seconds + 1800) / 3600 * 3600)),
    };
    Some(span(STRONG, format!("{end} in {time}")))
}

fn fets(reading: &Reading) -> Vec<Line<'static>> {
    let line = |(name, conducts): (&str, Option<bool>)| {
        let state = if conducts? { span(GOOD, "on") } else { span(BAD, "OFF") };
        Some(vec![span(PLAIN, format!("{name:10}")), state].into())
    };
    let fets = [("charge", reading.charge_fet), ("discharge", reading.discharge_fet)];
    fets.into_iter().filter_map(line).collect()
}

/// Each probe if there are at most `room` lines in all, else the extremes.
fn temperatures(reading: &Reading, room: usize) -> Vec<Line<'static>> {
    let line = |(name, probe): (&str, Option<Decicelsius>)| {
        Some(Line::from(vec![
            span(FAINT, format!("{name:4}")),
            span(PLAIN, format!("{:6}", probe?)),
        ]))
    };
    let fets = reading.mosfet_temperatures.iter().flatten().max().copied();
    let others = [("FETs", fets), ("air", reading.ambient_temperature)].map(line);
    let probes = reading.temperatures.as_deref().unwrap_or_default();
    let own = match probes.len() {
        count if count > 0 && count + others.iter().flatten().count() <= room => {
            (1..).zip(probes).map(|(at, probe)| line((&format!("T{at}"), Some(*probe)))).collect()
        }
        _ => {
            [("max", reading.temperature_max), ("min", reading.temperature_min)].map(line).to_vec()
        }
    };
    own.into_iter().chain(others).flatten().collect()
}
