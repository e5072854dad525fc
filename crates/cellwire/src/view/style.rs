//! Colours. They only repeat what words and marks already say, since a pipe or `NO_COLOR` strips
//! them.

use anstyle::{AnsiColor, Style};
use std::fmt::Display;

pub const PLAIN: Style = Style::new();
pub const STRONG: Style = Style::new().bold();
pub const FAINT: Style = Style::new().dimmed();
pub const GOOD: Style = AnsiColor::Green.on_default();
pub const WARY: Style = AnsiColor::Yellow.on_default().bold();
pub const BAD: Style = AnsiColor::Red.on_default().bold();
pub const HIGH: Style = AnsiColor::Magenta.on_default();
pub const LOW: Style = AnsiColor::Cyan.on_default();

pub fn paint(style: Style, text: impl Display) -> String {
    format!("{style}{text}{style:#}")
}
