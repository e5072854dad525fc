//! A line of Braille dots that moves left with time. Where there was no reading it is broken, and
//! the columns are shaded.

use crate::screen::history::{QUANTITIES, Quantity, Sample};
use crate::screen::paint::*;
use crate::screen::watched::{State, Watched};
use cellwire_io::proto::Decimal;
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::Line;
use std::time::Duration;

/// A heading and two rows.
pub const LEAST_HEIGHT: u16 = 3;
const LABEL_WIDTH: u16 = 7;

#[derive(Clone, Copy)]
pub struct Chart {
    /// A place in [`QUANTITIES`].
    pub quantity: usize,
    pub window: Duration,
    pub now: Duration,
}

impl Chart {
    /// Draws its quantity, and the next ones too where there is room for them.
    pub fn draw(self, buffer: &mut Buffer, mut area: Rect, pack: &Watched) {
        if area.height < LEAST_HEIGHT || area.width < 2 * LABEL_WIDTH {
            return;
        }
        let (rows, columns) = ((area.height / 9).clamp(1, 3), (area.width / 70).clamp(1, 2));
        let mut places = (self.quantity..).map(|place| place % QUANTITIES.len());
        for rows_left in (1..=rows).rev() {
            let height = (area.height - (rows_left - 1)) / rows_left;
            let mut row = take_top(&mut area, height);
            take_top(&mut area, 1);
            let width = (row.width - 2 * (columns - 1)) / columns;
            for quantity in places.by_ref().take(columns.into()) {
                Self { quantity, ..self }.draw_one(buffer, take_left(&mut row, width), pack);
                take_left(&mut row, 2);
            }
        }
    }

    fn draw_one(mut self, buffer: &mut Buffer, mut area: Rect, pack: &Watched) {
        let (quantity, samples) = (&QUANTITIES[self.quantity], &pack.history.samples);
        let state = pack.state(self.now);
        if let Some(last) = samples.back().filter(|_| state == State::Ended) {
            // The end of a recording is no gap, and should not drift away.
            self.now = last.time;
        }
        // The sample before the window is where the line comes from.
        let first = samples.partition_point(|it| it.time + self.window < self.now);
        let samples: Vec<_> = samples.range(first.saturating_sub(1)..).collect();
        let ranges = || samples.iter().filter_map(|it| it.ranges[self.quantity]);
        let extent = ranges().map(|it| it.0).min().zip(ranges().map(|it| it.1).max());

        let mut frame = take_top(&mut area, 1);
        let labels = take_left(&mut area, LABEL_WIDTH);
        let mut plot = Plot::new(area);
        let note = format!("{}, last {}", quantity.unit, spoken(self.window));
        if let Some(extent) = extent {
            let axis = Axis::around(extent, quantity);
            axis.label(buffer, labels, quantity);
            self.trace(&mut plot, &samples, axis, state == State::Stale);
        } else if !samples.is_empty() {
            put(buffer, area, span(FAINT, "not reported"));
        }
        let legend = if plot.gaps.contains(&true) { "░ no reading" } else { "" };
        heading(buffer, &mut frame, quantity.name, &note, Line::from(span(FAINT, legend)));
        plot.draw(buffer);
    }

    fn trace(self, plot: &mut Plot, samples: &[&Sample], axis: Axis, ends_in_gap: bool) {
        let (right, top) =
            (2 * i64::from(plot.area.width) - 1, 4 * i64::from(plot.area.height) - 1);
        // Counting both in whole dots keeps the line's shape still while it moves.
        let dots = |it: Duration| (it.as_millis() * right as u128 / self.window.as_millis()) as i64;
        let x_of = |time| right - (dots(self.now) - dots(time));
        let mut last = None::<(i64, Option<i64>)>;
        for sample in samples {
            let x = x_of(sample.time);
            let range = sample.ranges[self.quantity];
            let range = range.map(|(low, high)| (axis.place(low, top), axis.place(high, top)));
            match (last, range) {
                (Some((from, Some(y))), Some((low, high))) if !sample.is_after_gap => {
                    plot.line((from, y), (x, y.clamp(low, high)));
                }
                (Some((from, _)), _) => plot.gap(from, x),
                (None, _) => {}
            }
            range.into_iter().for_each(|(low, high)| plot.line((x, low), (x, high)));
            last = Some((x, range.map(|(low, high)| low.midpoint(high))));
        }
        if let Some((from, _)) = last.filter(|_| ends_in_gap) {
            plot.gap(from, right + 1);
        }
    }
}

/// In thousandths.
#[derive(Clone, Copy)]
struct Axis {
    low: i64,
    high: i64,
}

impl Axis {
    /// Its ends are round numbers, so that it seldom changes.
    fn around((least, most): (i64, i64), quantity: &Quantity) -> Self {
        let unit = 10_i64.pow(3 - u32::from(quantity.places));
        let lack = (quantity.least_span * unit - (most - least)).max(0) / 2;
        let low = if least >= 0 { (least - lack).max(0) } else { least - lack };
        let high = most + lack;
        let step = 10_i64.pow(((high - low) / 3).max(unit).ilog10());
        let low = low.div_euclid(step) * step;
        Self { low, high: (-(-high).div_euclid(step) * step).max(low + step) }
    }

    /// How many dots above the bottom a value is, where the highest is `top`.
    fn place(self, value: i64, top: i64) -> i64 {
        let span = i128::from(self.high - self.low);
        ((i128::from(value - self.low) * i128::from(top) + span / 2) / span) as i64
    }

    fn label(self, buffer: &mut Buffer, area: Rect, quantity: &Quantity) {
        let top = 4 * i64::from(area.height) - 1;
        let marks = [self.high, self.low].into_iter().chain((self.low < 0).then_some(0));
        let lines = (0..area.height.into()).rev().map(|row: i64| {
            let mark = marks.clone().find(|it| *it <= self.high && self.place(*it, top) / 4 == row);
            let places = usize::from(quantity.places);
            let text = mark.map(|value| format!("{:6.places$}┤", Decimal::new(value, 3)));
            span(FAINT, text.unwrap_or("      │".into()))
        });
        put_lines(buffer, area, lines);
    }
}

/// Dots, two across and four up in each character, counted from the bottom left.
struct Plot {
    area: Rect,
    dots: Vec<u8>,
    gaps: Vec<bool>,
}

impl Plot {
    fn new(area: Rect) -> Self {
        Self { area, dots: vec![0; area.area() as usize], gaps: vec![false; area.width.into()] }
    }

    fn line(&mut self, (x0, y0): (i64, i64), (x1, y1): (i64, i64)) {
        let steps = (x1 - x0).abs().max((y1 - y0).abs()).max(1);
        for step in 0..=steps {
            let along =
                |from: i64, to: i64| from + (2 * (to - from) * step + steps).div_euclid(2 * steps);
            self.dot(along(x0, x1), along(y0, y1));
        }
    }

    fn dot(&mut self, x: i64, y: i64) {
        const BITS: [[u8; 4]; 2] = [[0x40, 0x04, 0x02, 0x01], [0x80, 0x20, 0x10, 0x08]];
        if let (Ok(x), Ok(y)) = (usize::try_from(x), usize::try_from(y))
            && x / 2 < self.gaps.len()
            && let Some(dots) = self.dots.get_mut(y / 4 * self.gaps.len() + x / 2)
        {
            *dots |= BITS[x % 2][y % 4];
        }
    }

    /// Shades the columns between two dots, and one at least however short the gap was.
    fn gap(&mut self, from: i64, to: i64) {
        let last = (to - 1).div_euclid(2);
        let columns = (from + 1).div_euclid(2).min(last)..=last;
        (0..).zip(&mut self.gaps).for_each(|(column, is_gap)| *is_gap |= columns.contains(&column));
    }

    fn draw(&self, buffer: &mut Buffer) {
        let rows = self.dots.chunks(self.gaps.len().max(1)).rev();
        let cell = |dots: u8| match dots {
            0 => span(FAINT, "░"),
            _ => span(ACCENT, char::from_u32(0x2800 + u32::from(dots)).unwrap_or(' ')),
        };
        for (row, dots) in self.area.rows().zip(rows) {
            let cells = row.columns().zip(dots.iter().zip(&self.gaps));
            let marked = cells.filter(|(_, (dots, is_gap))| **dots != 0 || **is_gap);
            marked.for_each(|(place, (dots, _))| put(buffer, place, cell(*dots)));
        }
    }
}
