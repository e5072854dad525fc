//! `cellwire info`

use crate::args::{Format, Output};
use crate::connection::Connection;
use crate::failure::Failure;
use crate::view::{self, Table};
use cellwire_io::Reading;
use cellwire_io::proto::Value;
use serde_json::json;

/// Each is looked for at the top of a reading, under `info` and under `vendor`.
const KEYS: &[&str] = &[
    "protocol",
    "address",
    "model",
    "manufacturer",
    "hardware",
    "firmware",
    "sub_firmware",
    "protocol_version",
    "serial",
    "barcode",
    "manufactured",
    "user_text",
    "pack_name",
    "pack_serial",
    "parallel_mode",
    "parallel_number",
    "has_clock",
    "clock",
    "clock_drift_s",
];

#[derive(clap::Args)]
pub struct Info {
    #[command(flatten)]
    connection: Connection,
    #[command(flatten)]
    output: Output,
}

impl Info {
    pub async fn run(self) -> Result<(), Failure> {
        let reading = self.connection.open().await?.inspect().await?;
        let mut all = view::to_json(&reading);
        all["clock_drift_s"] = match (drift(&reading), self.output.format) {
            (Some(seconds), Format::Text) => json!(drift_in_words(seconds)),
            (seconds, _) => json!(seconds),
        };
        let find = |key: &&str| {
            let mut found =
                [&all, &all["info"], &all["vendor"]].into_iter().filter_map(|it| it.get(key));
            found.next().cloned().unwrap_or_default()
        };
        if reading.info.iter().next().is_none() {
            view::note("this board does not name itself");
        }
        let mut table = Table::new(KEYS);
        table.push(KEYS.iter().map(find));
        Ok(match self.output.format {
            Format::Text => table.print_cards(),
            format => table.print(format),
        }?)
    }
}

/// How many seconds the board's clock is ahead of this computer's local time.
fn drift(reading: &Reading) -> Option<i64> {
    let Value::Time(clock) = reading.vendor.get("clock")? else { return None };
    let board: jiff::civil::DateTime = clock.to_string().parse().ok()?;
    Some(board.duration_since(jiff::ZonedDateTime::now().datetime()).as_secs())
}

fn drift_in_words(seconds: i64) -> String {
    let size = match seconds.unsigned_abs() {
        0..=1 => return format!("{seconds} (in step with this computer)"),
        2..120 => view::counted(seconds.unsigned_abs(), "second"),
        size @ 120..7200 => view::counted(size / 60, "minute"),
        size @ 7200..172_800 => view::counted(size / 3600, "hour"),
        size => view::counted(size / 86_400, "day"),
    };
    format!(
        "{seconds:+} ({size} {} this computer)",
        if seconds > 0 { "ahead of" } else { "behind" }
    )
}
