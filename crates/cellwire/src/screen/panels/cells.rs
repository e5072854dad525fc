//! A bar for each cell that the pack reports.

use crate::screen::paint::*;
use cellwire_io::Reading;
use cellwire_io::proto::{Decimal, Extreme, Millivolts};
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::Line;

/// The number, the voltage and the two marks: `12 3.321▲≈`.
const TEXT_WIDTH: u16 = 10;
const GUTTER: u16 = 2;
const WIDTH_WITH_BAR: u16 = 18;
/// The bars span at least this many millivolts, so that a healthy pack looks even.
const SMALLEST_SPAN: i64 = 100;

struct Cell {
    number: Option<u8>,
    voltage: Millivolts,
    is_highest: bool,
    is_lowest: bool,
}

pub struct Cells<'a> {
    reading: &'a Reading,
    cells: Vec<Cell>,
    /// Whether the pack names only its highest and its lowest.
    is_partial: bool,
}

impl<'a> Cells<'a> {
    pub fn of(reading: &'a Reading) -> Self {
        let (max, min) = (reading.cell_max, reading.cell_min);
        let all = reading.cells.as_deref().unwrap_or_default();
        let differ = all.iter().max() != all.iter().min();
        let is = |it: Option<Extreme>, number| differ && it.and_then(|it| it.number) == number;
        let listed = (1..).map(Some).zip(all).map(|(number, &voltage)| Cell {
            is_highest: is(max, number),
            is_lowest: is(min, number),
            number,
            voltage,
        });
        let extremes = [(max, true), (min, false)].into_iter().filter_map(|(it, is_highest)| {
            let Extreme { number, voltage, .. } = it?;
            Some(Cell { number, voltage, is_highest, is_lowest: !is_highest })
        });
        let cells = if all.is_empty() { extremes.collect() } else { listed.collect() };
        Self { reading, cells, is_partial: all.is_empty() }
    }

    /// The rows to give it, with its heading: `wish` if it can use them, more if its bars need them.
    pub fn height(&self, width: u16, wish: u16) -> u16 {
        let count = length(self.cells.len());
        let most_columns = ((width.saturating_add(GUTTER)) / (WIDTH_WITH_BAR + GUTTER)).max(1);
        let columns = count.div_ceil(wish.saturating_sub(1).max(1)).clamp(1, most_columns);
        count.div_ceil(columns) + u16::from(count > 0)
    }

    pub fn draw(&self, buffer: &mut Buffer, mut area: Rect) {
        let voltages = || self.cells.iter().map(|cell| i64::from(cell.voltage.0));
        let Some((lowest, highest)) = voltages().min().zip(voltages().max()) else { return };
        let reach = ((highest - lowest) * 3 / 2).max(SMALLEST_SPAN);
        let floor = (lowest.midpoint(highest) - reach / 2).max(0);

        let (count, rows) = (length(self.cells.len()), area.height.saturating_sub(1));
        let room = area.width.saturating_add(GUTTER);
        let columns = count.div_ceil(rows.max(1)).min(room / (TEXT_WIDTH + GUTTER)).max(1);
        let width = (room / columns).saturating_sub(GUTTER);
        let bar_width = Some(width.saturating_sub(TEXT_WIDTH + 1)).filter(|width| *width >= 4);

        let hidden = count.saturating_sub(columns.saturating_mul(rows));
        let [from, to] = [floor, floor + reach].map(|it| Decimal::new(it, 3));
        let notes = [
            self.reading.cell_spread().map(|spread| format!("spread {} mV", spread.0)),
            self.is_partial.then(|| "only the extremes are reported".into()),
            (hidden > 0).then(|| format!("{hidden} more under d")),
            bar_width.filter(|_| !self.is_partial).map(|_| format!("bars {from:.2}–{to:.2} V")),
        ];
        let mut legend = Line::from(vec![span(HIGH, "▲"), span(FAINT, " highest ")]);
        legend.extend([span(LOW, "▼"), span(FAINT, " lowest")]);
        if self.reading.balancing.is_some() {
            legend.extend([span(WARY, " ≈"), span(FAINT, " balancing")]);
        }
        let note = notes.into_iter().flatten().collect::<Vec<_>>().join(", ");
        heading(buffer, &mut area, "Cells", &note, legend);

        for column in self.cells.chunks(rows.max(1).into()).take(columns.into()) {
            let lines = column.iter().map(|cell| self.line(cell, bar_width, floor, reach));
            put_lines(buffer, take_left(&mut area, width), lines);
            take_left(&mut area, GUTTER);
        }
    }

    fn line(&self, cell: &Cell, bar_width: Option<u16>, floor: i64, reach: i64) -> Line<'static> {
        let (style, mark) = match cell {
            Cell { is_highest: true, .. } => (HIGH, "▲"),
            Cell { is_lowest: true, .. } => (LOW, "▼"),
            _ => (PLAIN, " "),
        };
        let is_balancing =
            self.reading.balancing.zip(cell.number).is_some_and(|(set, it)| set.contains(it));
        let number = cell.number.map(|number| number.to_string()).unwrap_or_default();
        let mut line = Line::from(vec![
            span(FAINT, format!("{number:>2} ")),
            span(style, format!("{:.3}{mark}", cell.voltage.decimal())),
            span(WARY, if is_balancing { "≈" } else { " " }),
        ]);
        if let Some(width) = bar_width {
            let width = (width + TEXT_WIDTH + 1).saturating_sub(length(line.width()));
            let style = if style == PLAIN { GOOD } else { style };
            line.extend(bar(style, i64::from(cell.voltage.0) - floor, reach, width));
        }
        line
    }
}
