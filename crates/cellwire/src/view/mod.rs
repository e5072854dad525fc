//! Results on standard output, and remarks on standard error.

mod battery;
mod events;
mod readings;
pub mod style;
mod summary;
mod table;
mod zone;

pub use cellwire_io::output::hex;
pub use events::Events;
pub use readings::Readings;
pub use summary::print_summary;
pub use table::Table;

use anstyle::Style;
use cellwire_io::output::{printable, write_json};
use cellwire_io::{Link, Reading};
use indicatif::{ProgressBar, ProgressFinish};
use serde_json::Value;
use std::io::Write;
use std::time::{Duration, Instant};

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

/// A line on a terminal that shows work going on, until it is dropped.
pub fn progress(message: &'static str) -> ProgressBar {
    let spinner =
        ProgressBar::new_spinner().with_message(message).with_finish(ProgressFinish::AndClear);
    if !spinner.is_hidden() {
        spinner.enable_steady_tick(Duration::from_millis(120));
    }
    spinner
}

/// Shows what a search is doing: on a terminal all of it, elsewhere a note now and then.
pub fn search_progress(link: &Link) -> impl FnMut(&str) + Send {
    const NOTE_PERIOD: Duration = Duration::from_secs(3);
    let (mut spinner, mut last_note) = (None, None::<Instant>);
    move |doing| {
        let spinner = spinner.get_or_insert_with(|| progress(""));
        spinner.set_message(printable(doing));
        if spinner.is_hidden() && last_note.is_none_or(|time| time.elapsed() > NOTE_PERIOD) {
            note(&format!("searching {link} for a battery: {doing}"));
            last_note = Some(Instant::now());
        }
    }
}

/// A reading with the keys that its JSON has.
pub fn to_json(reading: &Reading) -> Value {
    let mut text = Vec::new();
    write_json(reading, &mut text);
    serde_json::from_slice(&text).unwrap_or_default()
}

/// `1 cell`, `4 cells`.
pub fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
