//! JK's dashboard display, as large as the terminal allows.

use crate::screen::digits;
use crate::screen::paint::*;
use crate::screen::panels::{alarms, status};
use crate::screen::watched::Watched;
use cellwire_io::proto::jk_can::Face;
use ratatui::buffer::Buffer;
use ratatui::layout::{Margin, Rect};
use ratatui::widgets::{Block, BorderType, Widget};
use std::time::Duration;

/// The face in words: each number, and the legend beside it.
struct Texts {
    main: (String, &'static str),
    soc: (String, &'static str),
    meter: (String, &'static str),
}

impl Texts {
    fn of(face: Face) -> Self {
        let dashes = || "--".to_string();
        let volts = face.voltage.map(|it| format!("{:.1}", it.decimal()));
        Self {
            main: match face.alarm {
                Some(number) => (number.to_string(), "alarm"),
                None => (volts.unwrap_or("--.-".into()), "V"),
            },
            soc: (face.soc.map_or_else(dashes, |it| it.to_string()), "%"),
            meter: match (face.cell, face.hours) {
                (Some(cell), _) => (cell.to_string(), "cell"),
                (_, Some(hours)) => (hours.to_string(), "hours"),
                _ => (dashes(), ""),
            },
        }
    }
}

/// The sizes of the digits, and the case that holds them.
#[derive(Clone, Copy)]
struct Size {
    main: u16,
    small: u16,
}

const SIZES: [Size; 5] = [size(6, 3), size(4, 2), size(3, 1), size(2, 1), size(1, 1)];
/// The longest legend and a space.
const LEGEND: u16 = 6;

const fn size(main: u16, small: u16) -> Size {
    Size { main, small }
}

impl Size {
    fn width(self) -> u16 {
        let upper = digits::width("AL ", self.small) + digits::width("1000.0", self.main);
        let lower = digits::width("100 65535", self.small) + 4 * self.bar_width() + 4;
        upper.max(lower) + LEGEND + 6
    }

    fn height(self) -> u16 {
        digits::height(self.main) + digits::height(self.small) + 4
    }

    fn bar_width(self) -> u16 {
        2 * self.small + 1
    }
}

pub fn draw(buffer: &mut Buffer, mut area: Rect, pack: &Watched, now: Duration) {
    let is_live = pack.live(now).is_some();
    let face = if is_live { pack.instrument.face(now) } else { Face::default() };
    let health = status::health(pack, now);
    // The room below is the same with and without alarms, so that the case never jumps.
    let fits = |size: &Size| size.width() <= area.width && size.height() + 6 <= buffer.area.height;
    let size = SIZES.into_iter().find(fits);
    if area.height >= 8 {
        put_lines(buffer, take_bottom(&mut area, length(health.len())), health);
    }
    match size {
        Some(size) => {
            let spare = buffer.area.height - size.height() - 6;
            take_top(&mut area, spare / 3);
            let case = centred(take_top(&mut area, size.height()), size.width(), size.height());
            large(buffer, case, face, size);
            area = centred(area, size.width(), area.height);
        }
        None => small(buffer, take_top(&mut area, 2), face),
    }
    // The display has no words, and no number for some alarms of other makes.
    if let Some(alarms) = pack.alarms().filter(|it| is_live && !it.is_empty()) {
        alarms::draw(buffer, area, &alarms);
    }
}

fn large(buffer: &mut Buffer, case: Rect, face: Face, size: Size) {
    Block::bordered().border_type(BorderType::Rounded).border_style(FAINT).render(case, buffer);
    let (mut area, texts) = (case.inner(Margin::new(3, 1)), Texts::of(face));
    take_top(&mut area, 1);
    let mut upper = take_top(&mut area, digits::height(size.main));
    take_top(&mut area, 1);
    let mut number = |area: &mut Rect, (text, legend): (String, &str), room, scale, style| {
        let beside = take_bottom(&mut take_right(area, room), 1);
        put(buffer, beside, span(FAINT, format!(" {legend}")));
        digits::draw(buffer, take_right(area, digits::width(&text, scale)), &text, scale, style);
    };
    let style = if face.alarm.is_some() { BAD } else { ACCENT };
    number(&mut upper, texts.main, LEGEND, size.main, style);
    let mut gauge = take_left(&mut area, u16::from(Face::BARS) * size.bar_width());
    let mut soc = take_left(&mut area, digits::width("100", size.small) + 3);
    number(&mut soc, texts.soc, 2, size.small, GOOD);
    number(
        &mut area,
        texts.meter,
        LEGEND,
        size.small,
        if face.cell.is_some() { BAD } else { PLAIN },
    );
    if face.is_mark_lit {
        digits::draw(buffer, upper, "AL", size.small, BAD);
    }
    for index in 0..Face::BARS {
        let (style, symbol) = if Some(index) < face.bars { (GOOD, "█") } else { (FAINT, "░") };
        let line = span(style, symbol.repeat(usize::from(size.bar_width() - 1)));
        put_lines(buffer, take_left(&mut gauge, size.bar_width()), std::iter::repeat(line));
    }
}

fn small(buffer: &mut Buffer, area: Rect, face: Face) {
    let Texts { main, soc, meter } = Texts::of(face);
    let lit = usize::from(face.bars.unwrap_or(0));
    let upper = match face.alarm {
        Some(_) => span(BAD, format!("{} {}", if face.is_mark_lit { "AL" } else { "  " }, main.0)),
        None => span(STRONG, format!("{} {}", main.0, main.1)),
    };
    let lower = vec![
        span(GOOD, "█".repeat(lit)),
        span(FAINT, "░".repeat(usize::from(Face::BARS).saturating_sub(lit))),
        span(PLAIN, format!(" {} {}  {} {}", soc.0, soc.1, meter.1, meter.0)),
    ];
    put_lines(buffer, area, [vec![upper], lower]);
}
