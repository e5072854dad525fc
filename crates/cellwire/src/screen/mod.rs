//! The live screen of `watch`. It is given updates, keys and the time, and paints a buffer; only
//! [`Console`] touches the terminal.

mod console;
mod digits;
mod history;
mod pages;
mod paint;
mod panels;
#[cfg(test)]
mod tests;
mod watched;

pub use console::Console;
pub use watched::Watched;

use crate::following::Update;
use history::{QUANTITIES, WINDOWS};
use paint::{ACCENT, FAINT, put, span, take_bottom, take_top};
use panels::chart::Chart;
use ratatui::buffer::Buffer;
use ratatui::crossterm::event::{KeyCode, KeyEvent, KeyModifiers};
use ratatui::text::Line;
use std::ops::ControlFlow;
use std::time::Duration;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Page {
    Overview,
    Pack,
    Details,
    Instrument,
}

pub struct Screen {
    packs: Vec<Watched>,
    chosen: usize,
    page: Page,
    /// Places in [`QUANTITIES`] and [`WINDOWS`].
    quantity: usize,
    window: usize,
    /// The first line of the details that is shown.
    scroll: usize,
}

impl Screen {
    pub fn new(packs: Vec<Watched>, interval: Duration, as_instrument: bool) -> Self {
        let page = match packs.len() {
            _ if as_instrument => Page::Instrument,
            1 => Page::Pack,
            _ => Page::Overview,
        };
        let window = WINDOWS.iter().position(|window| *window >= 20 * interval);
        let window = window.unwrap_or(WINDOWS.len() - 1);
        Self { packs, page, window, chosen: 0, quantity: 0, scroll: 0 }
    }

    pub fn update(&mut self, update: Update, now: Duration) {
        if let Some(pack) = self.packs.get_mut(update.pack) {
            pack.update(update, now);
        }
    }

    /// Breaks when the user has had enough.
    pub fn press(&mut self, key: KeyEvent) -> ControlFlow<()> {
        use KeyCode::*;
        let (count, page) = (self.packs.len().max(1), self.page);
        let toggled = |other| if page == other { Page::Pack } else { other };
        match key.code {
            Char('c' | '\\' | '4') if key.modifiers == KeyModifiers::CONTROL => {
                // Ctrl-\ arrives as Ctrl-4.
                return ControlFlow::Break(());
            }
            Char('q' | 'Q') | Esc => return ControlFlow::Break(()),
            Down if page == Page::Details => self.scroll += 1,
            Up if page == Page::Details => self.scroll = self.scroll.saturating_sub(1),
            Right | Down | Tab => self.chosen = (self.chosen + 1) % count,
            Left | Up | BackTab => self.chosen = (self.chosen + count - 1) % count,
            Char(digit @ '1'..='9') if digit as usize - ('1' as usize) < count => {
                self.chosen = digit as usize - '1' as usize;
                self.page = if page == Page::Overview { Page::Pack } else { page };
            }
            Enter => self.page = Page::Pack,
            Char('o') if count > 1 => self.page = toggled(Page::Overview),
            Char('d') => (self.page, self.scroll) = (toggled(Page::Details), 0),
            Char('i') => self.page = toggled(Page::Instrument),
            Char('c') => self.quantity = (self.quantity + 1) % QUANTITIES.len(),
            Char('+' | '=') => self.window = self.window.saturating_sub(1),
            Char('-') => self.window = (self.window + 1).min(WINDOWS.len() - 1),
            _ => {}
        }
        ControlFlow::Continue(())
    }

    pub fn draw(&mut self, buffer: &mut Buffer, now: Duration) {
        let Some(pack) = self.packs.get(self.chosen) else { return };
        let mut area = buffer.area;
        if area.height > 3 {
            let keys = self.keys(area.width);
            put(buffer, take_bottom(&mut area, 1), keys);
        }
        let chart = Chart { quantity: self.quantity, window: WINDOWS[self.window], now };
        if self.page != Page::Overview {
            panels::status::header(buffer, take_top(&mut area, 1), &self.packs, self.chosen, now);
            panels::status::banner(buffer, &mut area, pack, now);
        }
        match self.page {
            Page::Overview => pages::overview::draw(buffer, area, &self.packs, self.chosen, chart),
            Page::Pack => pages::pack::draw(buffer, area, pack, chart),
            Page::Details => pages::details::draw(buffer, area, pack, now, &mut self.scroll),
            Page::Instrument => pages::instrument::draw(buffer, area, pack, now),
        }
    }

    /// As many of this page's keys as fit, the most needed first.
    fn keys(&self, width: u16) -> Line<'static> {
        let (page, several) = (self.page, self.packs.len() > 1);
        let (is_overview, has_chart) =
            (page == Page::Overview, matches!(page, Page::Overview | Page::Pack));
        let or_back = |other, name| if page == other { "back" } else { name };
        let keys = [
            (true, "q", "quit"),
            (is_overview, "↑↓", "choose"),
            (is_overview, "enter", "open"),
            (several && !is_overview, "←→", "pack"),
            (several && !is_overview, "o", "overview"),
            (page == Page::Details, "↑↓", "scroll"),
            (true, "d", or_back(Page::Details, "details")),
            (true, "i", or_back(Page::Instrument, "instrument")),
            (has_chart, "c", "chart"),
            (has_chart, "+-", "zoom"),
        ];
        let mut line = Line::default();
        for (_, key, action) in keys.into_iter().filter(|(applies, ..)| *applies) {
            if line.width() + key.chars().count() + action.len() + 3 <= width.into() {
                let gap = if line.width() == 0 { "" } else { "  " };
                line.extend([
                    span(ACCENT, format!("{gap}{key}")),
                    span(FAINT, format!(" {action}")),
                ]);
            }
        }
        line
    }
}
