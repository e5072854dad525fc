//! Alarms in words.

use crate::screen::paint::*;
use cellwire_io::proto::{Alarm, Severity};
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::Line;

pub fn style(severity: Severity) -> Style {
    match severity {
        Severity::Critical => BAD,
        Severity::Warning => WARY,
        Severity::Notice => STRONG,
    }
}

pub fn line(alarm: &Alarm) -> Line<'static> {
    let severity = span(style(alarm.severity), format!("{:9}", alarm.severity.name()));
    vec![severity, span(PLAIN, alarm.kind.description())].into()
}

/// Lists as many as fit, and counts the rest.
pub fn draw(buffer: &mut Buffer, mut area: Rect, alarms: &[Alarm]) {
    let hidden = alarms.len().saturating_sub(area.height.saturating_sub(1).into());
    let note = match (alarms.len(), hidden) {
        (0, _) => "none".into(),
        (count, 0) => count.to_string(),
        (count, _) => format!("{count}, {hidden} more under d"),
    };
    heading(buffer, &mut area, "Alarms", &note, Line::default());
    put_lines(buffer, area, alarms.iter().map(line));
}
