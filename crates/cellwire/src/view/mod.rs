//! Results on standard output, and remarks on standard error.

mod battery;
mod events;
mod readings;
pub mod style;
mod table;

pub use events::Events;
pub use readings::Readings;
pub use table::Table;

use anstyle::Style;
use cellwire_io::output::printable;
use std::io::Write;

/// Writes a labelled remark to standard error.
pub fn remark(style: Style, label: &str, text: &str) {
    let text = text.lines().map(printable).collect::<Vec<_>>().join("\n  ");
    // There is nowhere left to report a failure to.
    let _ = writeln!(anstream::stderr(), "{style}{label}:{style:#} {text}");
}

pub fn warn(text: &str) {
    remark(style::WARY, "warning", text);
}

pub fn note(text: &str) {
    remark(style::STRONG, "note", text);
}

/// `1 cell`, `4 cells`.
pub fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
