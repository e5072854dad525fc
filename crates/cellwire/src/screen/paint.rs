//! Styles, and drawing that stays inside its area however small that is. Colours only repeat what
//! words and marks say.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::{Color, Modifier, Style};
use ratatui::text::{Line, Span};
use std::time::Duration;

pub const PLAIN: Style = Style::new();
pub const STRONG: Style = Style::new().add_modifier(Modifier::BOLD);
pub const FAINT: Style = Style::new().add_modifier(Modifier::DIM);
pub const GOOD: Style = Style::new().fg(Color::Green);
pub const WARY: Style = STRONG.fg(Color::Yellow);
pub const BAD: Style = STRONG.fg(Color::Red);
pub const HIGH: Style = Style::new().fg(Color::Magenta);
pub const LOW: Style = Style::new().fg(Color::Cyan);
pub const ACCENT: Style = Style::new().fg(Color::Cyan);

pub fn span(style: Style, text: impl ToString) -> Span<'static> {
    Span::styled(text.to_string(), style)
}

/// A count as a length on the screen.
pub fn length(count: usize) -> u16 {
    count.try_into().unwrap_or(u16::MAX)
}

/// Cuts up to `rows` off the top of `area`, and returns them.
pub fn take_top(area: &mut Rect, rows: u16) -> Rect {
    let taken = Rect { height: rows.min(area.height), ..*area };
    (area.y, area.height) = (area.y + taken.height, area.height - taken.height);
    taken
}

pub fn take_bottom(area: &mut Rect, rows: u16) -> Rect {
    let kept = take_top(area, area.height.saturating_sub(rows));
    std::mem::replace(area, kept)
}

pub fn take_left(area: &mut Rect, columns: u16) -> Rect {
    let taken = Rect { width: columns.min(area.width), ..*area };
    (area.x, area.width) = (area.x + taken.width, area.width - taken.width);
    taken
}

pub fn take_right(area: &mut Rect, columns: u16) -> Rect {
    let kept = take_left(area, area.width.saturating_sub(columns));
    std::mem::replace(area, kept)
}

pub fn centred(mut area: Rect, width: u16, height: u16) -> Rect {
    let (left, top) = (area.width.saturating_sub(width), area.height.saturating_sub(height));
    take_left(&mut area, left / 2);
    take_top(&mut area, top / 2);
    take_left(&mut take_top(&mut area, height), width)
}

/// Writes on the first row of `area`. An ellipsis shows where the line was cut.
pub fn put<'a>(buffer: &mut Buffer, area: Rect, line: impl Into<Line<'a>>) {
    let (line, area) = (line.into(), area.intersection(buffer.area));
    if !area.is_empty() {
        buffer.set_line(area.x, area.y, &line, area.width);
        if line.width() > area.width.into() {
            buffer[(area.right() - 1, area.y)].set_symbol("…");
        }
    }
}

/// Writes at the right end of `area`, and takes that part and a space off it.
pub fn put_right<'a>(buffer: &mut Buffer, area: &mut Rect, line: impl Into<Line<'a>>) {
    let line = line.into();
    put(buffer, take_right(area, length(line.width())), line);
    take_right(area, 1);
}

pub fn put_lines<'a, L: Into<Line<'a>>>(
    buffer: &mut Buffer,
    area: Rect,
    lines: impl IntoIterator<Item = L>,
) {
    area.rows().zip(lines).for_each(|(row, line)| put(buffer, row, line));
}

/// Rules off the top row of `area` with a title, and a legend if there is room for one.
pub fn heading(buffer: &mut Buffer, area: &mut Rect, title: &str, note: &str, legend: Line) {
    let mut row = take_top(area, 1);
    let mut line =
        dotted([Some(span(STRONG, title)), (!note.is_empty()).then(|| span(PLAIN, note))]);
    line.push_span(" ");
    if legend.width() > 0 && line.width() + legend.width() + 2 <= row.width.into() {
        put_right(buffer, &mut row, legend);
    }
    line.push_span(span(FAINT, "─".repeat(usize::from(row.width).saturating_sub(line.width()))));
    put(buffer, row, line);
}

/// Takes the colour and the weight out of values that are no longer live.
pub fn fade(buffer: &mut Buffer, area: Rect) {
    buffer.set_style(area, FAINT.fg(Color::Reset).remove_modifier(Modifier::BOLD));
}

/// A level bar, in halves of a column. It leaves space between rows, unlike a block.
pub fn bar(style: Style, part: i64, whole: i64, width: u16) -> [Span<'static>; 2] {
    let (whole, most) = (whole.max(1), 2 * i64::from(width));
    let halves = ((part * most + whole / 2) / whole).clamp(0, most) as usize;
    let filled = "━".repeat(halves / 2) + &"╸".repeat(halves % 2);
    [span(style, filled), span(FAINT, "·".repeat(usize::from(width) - halves.div_ceil(2)))]
}

/// The parts with a dot between them.
pub fn dotted(parts: impl IntoIterator<Item = Option<Span<'static>>>) -> Line<'static> {
    parts.into_iter().flatten().flat_map(|part| [span(FAINT, " · "), part]).skip(1).collect()
}

/// Breaks `text` at spaces, and within words that are longer than a line.
pub fn wrapped(text: &str, width: u16) -> Vec<String> {
    let (width, mut lines) = (usize::from(width.max(1)), Vec::<String>::new());
    for word in text.split_whitespace() {
        match lines.last_mut() {
            Some(line) if line.chars().chain(word.chars()).count() < width => {
                *line += &format!(" {word}");
            }
            _ => lines.extend(Vec::from_iter(word.chars()).chunks(width).map(String::from_iter)),
        }
    }
    lines
}

/// A time in its two largest units.
pub fn spoken(time: Duration) -> String {
    let seconds = time.as_secs();
    let (large, unit, small, small_unit) = match seconds {
        0..60 => return format!("{seconds} s"),
        60..3600 => return format!("{} min", seconds / 60),
        3600..172_800 => (seconds / 3600, "h", seconds / 60 % 60, "min"),
        _ => (seconds / 86_400, "d", seconds / 3600 % 24, "h"),
    };
    match small {
        0 => format!("{large} {unit}"),
        _ => format!("{large} {unit} {small} {small_unit}"),
    }
}
