//! The parameters of command 0x19. They are known from one study of the vendor's app, so they are
//! shown and never written.

use crate::settings::{Codec, Field, Layout, Setting};

/// The study counts offsets from the start of the frame, and so does the image.
pub const FIRST_OFFSET: usize = 5;
/// It gives a length of 102 bytes, and does not say whether the envelope counts.
pub const LENGTHS: [usize; 2] = [96, 102];

const fn word(name: &'static str, offset: usize, step: i32, about: &'static str) -> Setting {
    Setting::shown(name, Field::little_endian(offset), Codec::Linear(step, 0), about)
}

const fn byte(name: &'static str, offset: usize, about: &'static str) -> Setting {
    Setting::shown(name, Field::byte(offset), Codec::Linear(1000, 0), about)
}

const fn signed(name: &'static str, offset: usize, about: &'static str) -> Setting {
    Setting::shown(name, Field::byte(offset), Codec::Signed(1000), about)
}

const fn flag(name: &'static str, bit: u8, about: &'static str) -> Setting {
    Setting::shown(name, Field::byte(92).bits(bit, 1), Codec::Flag, about)
}

pub static LAYOUT: Layout = Layout {
    groups: &[
        ("Voltage", VOLTAGE),
        ("Current", CURRENT),
        ("Temperature", TEMPERATURE),
        ("This board", BOARD),
    ],
    rules: &[],
};

const VOLTAGE: &[Setting] = &[
    word("cell_overvoltage_v", 33, 1, "Charging stops above this"),
    word("cell_overvoltage_release_v", 35, 1, "Resumes below this"),
    word("cell_undervoltage_v", 37, 1, "Discharging stops below this"),
    word("cell_undervoltage_release_v", 39, 1, "Resumes above this"),
    word("pack_overvoltage_v", 25, 10, "Charging stops above this"),
    word("pack_overvoltage_release_v", 27, 10, "Resumes below this"),
    word("pack_undervoltage_v", 29, 10, "Discharging stops below this"),
    word("pack_undervoltage_release_v", 31, 10, "Resumes above this"),
    word("hardware_overvoltage_v", 41, 1, "The second upper limit of a cell"),
    word("hardware_undervoltage_v", 43, 1, "The second lower limit of a cell"),
    word("balance_start_v", 45, 1, "Cells above this are balanced"),
    word("balance_window_v", 47, 1, "If they are this far above the lowest"),
    word("cell_full_v", 49, 1, "Corrects the state of charge while charging"),
    word("cell_empty_v", 51, 1, "Corrects it while discharging"),
    word("shutdown_v", 53, 1, "The board shuts down below this"),
    word("charge_bar_v", 55, 1, "Charging is barred below this"),
    word("charge_bar_spread_v", 57, 1, "Or with cells this far apart"),
];

const CURRENT: &[Setting] = &[
    word("charge_overcurrent_onset_a", 59, 100, "Where the charge protection sets in"),
    word("charge_overcurrent_raw", 61, 1000, "Leads to the trip point; the formula is not known"),
    word("discharge_overcurrent_onset_a", 63, 100, "Where the discharge protection sets in"),
    word(
        "discharge_overcurrent_raw",
        65,
        1000,
        "Leads to the trip point; the formula is not known",
    ),
    byte("second_overcurrent_mv", 67, "The second limit, across the shunt"),
    byte("short_circuit_mv", 68, "A short circuit, across the shunt"),
    word("second_overcurrent_delay_ms", 69, 1000, "How long the limit must be passed"),
    word("short_circuit_delay_us", 71, 1000, "How long the limit must be passed"),
    word("current_detection_1_a", 81, 100, "The first threshold for noticing a current"),
    word("current_detection_2_a", 83, 100, "The second"),
    word("shunt_mohm", 85, 1, "The resistor that measures the current"),
];

const TEMPERATURE: &[Setting] = &[
    byte("mosfet_overtemperature_c", 5, "Trips here"),
    byte("mosfet_overtemperature_release_c", 6, "Releases here"),
    byte("mosfet_temperature_spread_c", 7, "Trips here"),
    byte("mosfet_temperature_spread_release_c", 8, "Releases here"),
    byte("charge_overtemperature_c", 9, "Trips here"),
    byte("charge_overtemperature_release_c", 10, "Releases here"),
    byte("discharge_overtemperature_c", 11, "Trips here"),
    byte("discharge_overtemperature_release_c", 12, "Releases here"),
    signed("charge_undertemperature_c", 13, "Trips here"),
    signed("charge_undertemperature_release_c", 14, "Releases here"),
    signed("discharge_undertemperature_c", 15, "Trips here"),
    signed("discharge_undertemperature_release_c", 16, "Releases here"),
    byte("charge_temperature_spread_c", 17, "Trips here"),
    byte("charge_temperature_spread_release_c", 18, "Releases here"),
    byte("discharge_temperature_spread_c", 19, "Trips here"),
    byte("discharge_temperature_spread_release_c", 20, "Releases here"),
];

const BOARD: &[Setting] = &[
    word("design_ah", 23, 100, "The rated capacity"),
    byte("cell_empty_mohm", 21, "The resistance of an empty cell"),
    byte("cell_full_mohm", 22, "The resistance of a full cell"),
    byte("cell_count", 87, "Cells in series"),
    byte("probe_count", 88, "Probes on the cells"),
    byte("mosfet_probe_count", 89, "Probes on the FETs"),
    flag("sleep", 0, "The board may sleep"),
    flag("charger_handshake", 1, "The charger must identify itself"),
    flag("heating", 2, "The heater is used"),
    flag("external_probe", 7, "An external probe is fitted"),
];
