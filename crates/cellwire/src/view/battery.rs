//! One reading, laid out for people.

use super::style::{BAD, FAINT, GOOD, HIGH, LOW, PLAIN, STRONG, WARY, paint};
use super::{counted, zone};
use anstyle::Style;
use cellwire_io::Reading;
use cellwire_io::output::{pairs, printable};
use cellwire_io::proto::{Alarm, Extreme, Millivolts, Severity, Temperatures};

const BAR_WIDTH: i64 = 24;
/// The bars of the cells span at least this many millivolts, so that a healthy pack looks even.
const SMALLEST_SPAN: i32 = 100;
const LABEL_WIDTH: usize = 14;
const LINE_WIDTH: usize = 80;

pub fn show(reading: &Reading) -> String {
    let sections = [
        ("Charge", charge(reading)),
        ("Voltage", Vec::from_iter(reading.voltage.map(|it| paint(STRONG, format!("{it:.2}"))))),
        ("Current", Vec::from_iter(current(reading))),
        ("Health", health(reading)),
        ("FETs", fets(reading)),
        ("Temperature", temperatures(reading)),
        ("Alarms", alarms(reading)),
        ("Cells", cells(reading)),
        ("Board", details(reading, "info.")),
        ("Vendor", details(reading, "vendor.")),
    ];
    let mut text = title(reading) + "\n";
    for (label, lines) in sections {
        for (index, line) in lines.iter().enumerate() {
            let label = if index == 0 { label } else { "" };
            text += &format!("  {label:0$}{line}\n", LABEL_WIDTH - 2);
        }
    }
    text
}

fn title(reading: &Reading) -> String {
    let time = reading.time.and_then(|time| jiff::Timestamp::from_millisecond(time.0).ok());
    let local = time.map(|time| time.to_zoned_datetime(zone::local()));
    let parts = [
        reading.info.model.as_deref().map(|model| paint(STRONG, printable(model))),
        Some(paint(STRONG, reading.protocol)),
        reading.address.map(|address| format!("address {address}")),
        local.map(|time| paint(FAINT, time.strftime("%F %T"))),
    ];
    parts.into_iter().flatten().collect::<Vec<_>>().join(" · ")
}

/// The known `parts` as one line, or no line.
fn joined(parts: impl IntoIterator<Item = Option<String>>, separator: &str) -> Vec<String> {
    let line = parts.into_iter().flatten().collect::<Vec<_>>().join(separator);
    Vec::from_iter((!line.is_empty()).then_some(line))
}

fn bar(style: Style, part: i32, whole: i32) -> String {
    let (part, whole) = (i64::from(part), i64::from(whole.max(1)));
    let filled = ((part * BAR_WIDTH + whole / 2) / whole).clamp(0, BAR_WIDTH);
    let cells = |symbol: &str, count: i64| symbol.repeat(count as usize);
    paint(style, cells("█", filled)) + &paint(FAINT, cells("░", BAR_WIDTH - filled))
}

fn charge(reading: &Reading) -> Vec<String> {
    let level = reading.soc.map(|soc| {
        let style = if soc.0 < 2000 { WARY } else { GOOD };
        format!("{}  {}", bar(style, soc.0, 10_000), paint(STRONG, soc))
    });
    let left = reading.remaining.map(|left| match reading.full.or(reading.design) {
        Some(full) => format!("{:.1} of {full:.1}", left.decimal()),
        None => format!("{left:.1} left"),
    });
    joined([level, left], "  ")
}

fn current(reading: &Reading) -> Option<String> {
    let current = reading.current?;
    let (amperes, direction) = match current.0 {
        0 => (format!("{current:.2}"), "idle"),
        1.. => (format!("{current:+.2}"), "charging"),
        _ => (format!("{current:.2}"), "discharging"),
    };
    let power = reading.power().map(|watts| format!(", {watts} W")).unwrap_or_default();
    Some(format!("{}  {direction}{power}", paint(STRONG, amperes)))
}

fn health(reading: &Reading) -> Vec<String> {
    let parts = [
        reading.soh.map(|soh| soh.to_string()),
        reading.cycles.map(|cycles| counted(cycles.into(), "cycle")),
        reading.full.map(|full| format!("holds {full:.1}")),
        reading.design.map(|design| format!("rated {design:.1}")),
    ];
    joined(parts, ", ")
}

fn fets(reading: &Reading) -> Vec<String> {
    let state = |name: &str, conducts: Option<bool>| {
        conducts
            .map(|on| format!("{name} {}", if on { paint(GOOD, "on") } else { paint(BAD, "OFF") }))
    };
    joined([state("charge", reading.charge_fet), state("discharge", reading.discharge_fet)], ", ")
}

fn temperatures(reading: &Reading) -> Vec<String> {
    let listed = |name: &str, probes: &Option<Temperatures>| {
        let probes = probes.iter().flatten().enumerate();
        let text = |(index, probe)| format!("{}{probe}", if index == 0 { name } else { "" });
        probes.map(text).collect::<Vec<_>>()
    };
    let mut items = listed("", &reading.temperatures);
    if items.is_empty() {
        items.extend(reading.temperature_max.map(|it| format!("warmest {it}")));
        items.extend(reading.temperature_min.map(|it| format!("coldest {it}")));
    }
    items.extend(listed("FETs ", &reading.mosfet_temperatures));
    items.extend(reading.ambient_temperature.map(|it| format!("ambient {it}")));
    wrapped(items)
}

fn alarms(reading: &Reading) -> Vec<String> {
    let Some(alarms) = &reading.alarms else { return Vec::new() };
    if alarms.is_empty() {
        return vec![paint(GOOD, "none")];
    }
    let mut alarms = alarms.to_vec();
    alarms.sort_by_key(|alarm| std::cmp::Reverse(alarm.severity));
    let line = |Alarm { kind, severity, vendor_name, .. }: Alarm| {
        let style = match severity {
            Severity::Critical => BAD,
            Severity::Warning => WARY,
            Severity::Notice => STRONG,
        };
        let own_name = paint(FAINT, format_args!("({vendor_name})"));
        format!("{}: {} {own_name}", paint(style, severity.name()), kind.description())
    };
    alarms.into_iter().map(line).collect()
}

fn cells(reading: &Reading) -> Vec<String> {
    let extremes = [(reading.cell_max, HIGH, "▲ highest"), (reading.cell_min, LOW, "▼ lowest")];
    let spread = reading.cell_spread().map(|spread| format!("spread {} mV", spread.0));
    let cells = reading.cells.as_deref().unwrap_or_default();
    let (Some(highest), Some(lowest)) = (cells.iter().max(), cells.iter().min()) else {
        let line = |(extreme, style, mark): (Option<Extreme>, _, _)| {
            let Extreme { voltage, number, .. } = extreme?;
            let number = number.map(|number| format!(", cell {number}")).unwrap_or_default();
            Some(format!("{voltage:.3}  {}{number}", paint(style, mark)))
        };
        return spread.into_iter().chain(extremes.into_iter().filter_map(line)).collect();
    };
    let span = (highest.0 - lowest.0).saturating_mul(3).max(2 * SMALLEST_SPAN) / 2;
    let floor = (highest.0.midpoint(lowest.0) - span / 2).max(0);
    let (from, to) = (Millivolts(floor).decimal(), Millivolts(floor + span));
    let scale = paint(FAINT, format_args!("bars from {from:.3} to {to:.3}"));
    let mut lines = joined([Some(format!("{} in series", cells.len())), spread, Some(scale)], ", ");
    for (number, cell) in (1..).zip(cells) {
        let marks = extremes.iter().filter(|_| highest != lowest);
        let mark = marks.into_iter().find(|(it, ..)| it.and_then(|it| it.number) == Some(number));
        let bar = bar(mark.map_or(PLAIN, |(_, style, _)| *style), cell.0 - floor, span);
        let balancing = reading.balancing.filter(|set| set.contains(number));
        let parts = [
            Some(format!("{number:>2}  {cell:.3}  {bar}")),
            mark.map(|(_, style, mark)| paint(*style, mark)),
            balancing.map(|_| "balancing".into()),
        ];
        lines.extend(joined(parts, "  "));
    }
    lines
}

/// The members of the group whose keys start with `prefix`.
fn details(reading: &Reading, prefix: &str) -> Vec<String> {
    let shown = pairs(reading).into_iter().filter_map(|(key, text)| {
        let name = key.strip_prefix(prefix).filter(|_| key != "info.model" && !text.is_empty())?;
        Some(format!("{name} {text}"))
    });
    wrapped(shown).iter().map(|line| paint(FAINT, line)).collect()
}

/// Puts commas between `items`, and breaks lines only there.
fn wrapped(items: impl IntoIterator<Item = String>) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for item in items {
        let fits =
            |line: &str| LABEL_WIDTH + line.chars().count() + item.chars().count() + 3 < LINE_WIDTH;
        match lines.last_mut() {
            Some(line) if fits(line) => *line += &format!(", {item}"),
            last => {
                last.into_iter().for_each(|line| line.push(','));
                lines.push(item);
            }
        }
    }
    lines
}
