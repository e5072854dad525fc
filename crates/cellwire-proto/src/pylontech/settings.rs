//! The parameters of command 0x47: a flag, then twelve words. No command is known to write them.

use crate::Fields;
use crate::settings::{Codec, Field, Image, Layout, Setting};

pub const LENGTH: usize = 25;

const VOLTS: Codec = Codec::Linear(1, 0);
const CELSIUS: Codec = Codec::Linear(100, 2731);
/// Tenths of an ampere, which Pylontech negates for discharging and imitators may not.
const AMPS: Codec = Codec::Magnitude(100);

const fn word(name: &'static str, index: usize, codec: Codec, about: &'static str) -> Setting {
    Setting::shown(name, Field::big_endian(1 + 2 * index), codec, about)
}

pub static LAYOUT: Layout = Layout {
    groups: &[("Voltage", VOLTAGE), ("Current", CURRENT), ("Temperature", TEMPERATURE)],
    rules: &[],
};

/// Names the thresholds in a reply.
pub fn explain(data: &[u8], fields: &mut Fields) {
    let mut image = Image::new(&LAYOUT);
    image.write(0, data);
    for setting in LAYOUT.settings() {
        if let Some(value) = setting.get(&image).and_then(|value| value.number()) {
            fields.number(setting.name, value);
        }
    }
}

const VOLTAGE: &[Setting] = &[
    word("cell_overvoltage_v", 0, VOLTS, "The upper limit of a cell"),
    word("cell_undervoltage_warning_v", 1, VOLTS, "Warns below this"),
    word("cell_undervoltage_v", 2, VOLTS, "Discharging stops below this"),
    word("pack_overvoltage_v", 6, VOLTS, "The upper limit of the module"),
    word("pack_undervoltage_warning_v", 7, VOLTS, "Warns below this"),
    word("pack_undervoltage_v", 8, VOLTS, "Discharging stops below this"),
];

const CURRENT: &[Setting] = &[
    word("charge_overcurrent_a", 5, AMPS, "The limit while charging"),
    word("discharge_overcurrent_a", 11, AMPS, "The limit while discharging"),
];

const TEMPERATURE: &[Setting] = &[
    word("charge_overtemperature_c", 3, CELSIUS, "The upper limit while charging"),
    word("charge_undertemperature_c", 4, CELSIUS, "The lower limit while charging"),
    word("discharge_overtemperature_c", 9, CELSIUS, "The upper limit while discharging"),
    word("discharge_undertemperature_c", 10, CELSIUS, "The lower limit while discharging"),
];
