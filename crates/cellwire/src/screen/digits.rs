//! Large digits, made of half blocks.

use super::paint::length;
use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};
use ratatui::style::Style;

/// Five rows of pixels.
fn glyph(character: char) -> [&'static str; 5] {
    match character {
        '0' => ["###", "# #", "# #", "# #", "###"],
        '1' => [" # ", "## ", " # ", " # ", "###"],
        '2' => ["###", "  #", "###", "#  ", "###"],
        '3' => ["###", "  #", "###", "  #", "###"],
        '4' => ["# #", "# #", "###", "  #", "  #"],
        '5' => ["###", "#  ", "###", "  #", "###"],
        '6' => ["###", "#  ", "###", "# #", "###"],
        '7' => ["###", "  #", "  #", "  #", "  #"],
        '8' => ["###", "# #", "###", "# #", "###"],
        '9' => ["###", "# #", "###", "  #", "###"],
        'A' => ["###", "# #", "###", "# #", "# #"],
        'L' => ["#  ", "#  ", "#  ", "#  ", "###"],
        '-' => ["   ", "   ", "###", "   ", "   "],
        '+' => ["   ", " # ", "###", " # ", "   "],
        '.' => [" ", " ", " ", " ", "#"],
        _ => ["   "; 5],
    }
}

pub fn width(text: &str, scale: u16) -> u16 {
    let pixels: usize = text.chars().map(|it| glyph(it)[0].len() + 1).sum();
    length(pixels.saturating_sub(1)).saturating_mul(scale)
}

pub fn height(scale: u16) -> u16 {
    (5 * scale).div_ceil(2)
}

/// Draws from the top left of `area`. A pixel is `scale` columns wide and as many half rows high.
pub fn draw(buffer: &mut Buffer, area: Rect, text: &str, scale: u16, style: Style) {
    let rows: [String; 5] =
        std::array::from_fn(|row| text.chars().flat_map(|it| [glyph(it)[row], " "]).collect());
    let scale = usize::from(scale.max(1));
    for Position { x, y } in area.intersection(buffer.area).positions() {
        let is_lit = |half: usize| {
            let row = rows.get((2 * usize::from(y - area.y) + half) / scale);
            row.and_then(|row| row.as_bytes().get(usize::from(x - area.x) / scale)) == Some(&b'#')
        };
        let symbol = match (is_lit(0), is_lit(1)) {
            (true, true) => "█",
            (true, false) => "▀",
            (false, true) => "▄",
            (false, false) => continue,
        };
        buffer[(x, y)].set_symbol(symbol).set_style(style);
    }
}
