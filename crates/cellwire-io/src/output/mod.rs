//! Readings as JSON, CSV and plain pairs, all under the same keys.
//!
//! ```
//! use cellwire_io::proto::{Millivolts, Reading};
//!
//! let mut reading = Reading::default();
//! (reading.protocol, reading.voltage) = ("jbd", Some(Millivolts(13_280)));
//! let mut json = Vec::new();
//! cellwire_io::output::write_json(&reading, &mut json);
//! assert_eq!(json, br#"{"protocol":"jbd","voltage_v":13.28,"vendor":{}}"#);
//! ```

mod csv;
mod digits;
mod json;
mod keys;
mod pairs;

pub use self::csv::{CsvEvents, CsvReadings};
pub use json::{write_event_json, write_json};
pub use pairs::pairs;
#[doc(hidden)]
pub use {self::csv::spreadsheet_text, keys::hex, pairs::printable};
