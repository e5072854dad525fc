//! The thresholds. How to write them is a guess, so they are only shown.

use super::command::WARNING_THRESHOLDS;
use crate::Error;
use crate::cursor::Cursor;
use crate::settings::{Codec, Field, Image, Layout, Setting};

/// The commands that each read one threshold. The image has four bytes for each, in this order.
pub const THRESHOLDS: [u8; 11] = [0x06, 0x07, 0x09, 0x0A, 0x2A, 0x2B, 0x2E, 0x2F, 0x32, 0x35, 0x50];
/// After them come four bytes for each tag of the warnings' thresholds.
const FIRST_TAG: usize = 4 * THRESHOLDS.len();

/// A threshold's offset; [`FIRST_TAG`] for any other command.
const fn place(command: u8) -> usize {
    let mut at = 0;
    while at < THRESHOLDS.len() && THRESHOLDS[at] != command {
        at += 1;
    }
    4 * at
}

pub const fn is_threshold(command: u8) -> bool {
    place(command) < FIRST_TAG
}

const fn at(name: &'static str, offset: usize, step: i32, about: &'static str) -> Setting {
    Setting::shown(name, Field::big_endian_32(offset), Codec::Linear(step, 0), about)
}

const fn single(name: &'static str, command: u8, step: i32, about: &'static str) -> Setting {
    at(name, place(command), step, about)
}

const fn tagged(name: &'static str, tag: usize, step: i32, about: &'static str) -> Setting {
    at(name, FIRST_TAG + 4 * tag, step, about)
}

pub static LAYOUT: Layout = Layout {
    groups: &[("Voltage", VOLTAGE), ("Warnings", WARNINGS), ("This board", BOARD)],
    rules: &[],
};

const VOLTAGE: &[Setting] = &[
    single("cell_overvoltage_v", 0x06, 1, "Charging stops above this"),
    single("cell_overvoltage_release_v", 0x07, 1, "Resumes below this"),
    single("cell_undervoltage_v", 0x09, 1, "Discharging stops below this"),
    single("cell_undervoltage_release_v", 0x0A, 1, "Resumes above this"),
    single("pack_overvoltage_v", 0x2A, 10, "Charging stops above this"),
    single("pack_overvoltage_release_v", 0x2B, 10, "Resumes below this"),
    single("pack_undervoltage_v", 0x2E, 10, "Discharging stops below this"),
    single("pack_undervoltage_release_v", 0x2F, 10, "Resumes above this"),
];

const WARNINGS: &[Setting] = &[
    tagged("cell_overvoltage_warning_v", 0x00, 1, "Warns above this"),
    tagged("cell_overvoltage_warning_release_v", 0x02, 1, "Until below this"),
    tagged("cell_undervoltage_warning_v", 0x03, 1, "Warns below this"),
    tagged("cell_undervoltage_warning_release_v", 0x05, 1, "Until above this"),
    tagged("pack_overvoltage_warning_v", 0x06, 10, "Warns above this"),
    tagged("pack_overvoltage_warning_release_v", 0x08, 10, "Until below this"),
    tagged("pack_undervoltage_warning_v", 0x09, 10, "Warns below this"),
    tagged("pack_undervoltage_warning_release_v", 0x0B, 10, "Until above this"),
    tagged("low_soc_warning_pct", 0x21, 1000, "Warns below this"),
    tagged("low_soc_warning_release_pct", 0x22, 1000, "Until above this"),
    tagged("cell_spread_warning_v", 0x23, 1, "Warns with cells this far apart"),
    tagged("cell_spread_warning_release_v", 0x24, 1, "Until they are this close"),
];

const BOARD: &[Setting] = &[
    single("constant_charge_v", 0x35, 10, "The voltage for charging at constant voltage"),
    single("cell_sleep_v", 0x32, 1, "The cell voltage at which the board may sleep"),
    single("sleep_delay_min", 0x50, 1000, "How long it waits before it sleeps"),
];

/// Puts the payload of the reply to `command` in its place.
pub fn store(command: u8, payload: &[u8], image: &mut Image) -> Result<(), Error> {
    match command {
        _ if is_threshold(command) && payload.len() == 4 => image.write(place(command), payload),
        WARNING_THRESHOLDS => {
            let mut rest = Cursor(payload);
            while !rest.0.is_empty() {
                let Ok([tag, length @ 1..=4]) = rest.array() else { return Err(Error::Layout) };
                let value = rest.take(length.into()).map_err(|_| Error::Layout)?;
                let offset = FIRST_TAG + 4 * usize::from(tag);
                image.write(offset, &[0; 4]);
                image.write(offset + 4 - value.len(), value);
            }
        }
        _ => return Err(Error::Layout),
    }
    Ok(())
}
