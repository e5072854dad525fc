//! The settings among the registers. They are shown and never written, but for the FETs' switches.

use super::Registers;
use super::register::SECRETS;
use crate::settings::{Codec, Field, Image, Layout, Setting};

const FIRST_TAG: u8 = 0x8E;

/// Each register has four bytes of the image.
const fn place(tag: u8) -> usize {
    4 * (tag - FIRST_TAG) as usize
}

pub fn image(registers: Registers<'_>) -> Image {
    let mut image = Image::new(&LAYOUT);
    for register in registers.filter(|it| it.tag >= FIRST_TAG && !SECRETS.contains(&it.tag)) {
        image.write(place(register.tag), &register.number().to_le_bytes());
    }
    image
}

const fn linear(name: &'static str, tag: u8, step: i32, about: &'static str) -> Setting {
    Setting::shown(name, Field::little_endian_32(place(tag)), Codec::Linear(step, 0), about)
}

const fn whole(name: &'static str, tag: u8, about: &'static str) -> Setting {
    linear(name, tag, 1000, about)
}

const fn signed(name: &'static str, tag: u8, about: &'static str) -> Setting {
    Setting::shown(name, Field::little_endian(place(tag)), Codec::Signed(1000), about)
}

const fn flag(name: &'static str, tag: u8, about: &'static str) -> Setting {
    Setting::shown(name, Field::byte(place(tag)), Codec::Flag, about)
}

pub static LAYOUT: Layout = Layout {
    groups: &[
        ("Voltage", VOLTAGE),
        ("Current", CURRENT),
        ("Temperature", TEMPERATURE),
        ("Balancing", BALANCING),
        ("This board", BOARD),
    ],
    rules: &[],
};

const VOLTAGE: &[Setting] = &[
    linear("cell_overvoltage_v", 0x90, 1, "Charging stops above this"),
    linear("cell_overvoltage_release_v", 0x91, 1, "Resumes below this"),
    whole("cell_overvoltage_delay_s", 0x92, "How long the limit must be passed"),
    linear("cell_undervoltage_v", 0x93, 1, "Discharging stops below this"),
    linear("cell_undervoltage_release_v", 0x94, 1, "Resumes above this"),
    whole("cell_undervoltage_delay_s", 0x95, "How long the limit must be passed"),
    linear("cell_spread_v", 0x96, 1, "Trips with cells this far apart"),
    linear("pack_overvoltage_v", 0x8E, 10, "Charging stops above this"),
    linear("pack_undervoltage_v", 0x8F, 10, "Discharging stops below this"),
];

const CURRENT: &[Setting] = &[
    whole("charge_overcurrent_a", 0x99, "Charging stops above this"),
    whole("charge_overcurrent_delay_s", 0x9A, "How long the limit must be passed"),
    whole("discharge_overcurrent_a", 0x97, "Discharging stops above this"),
    whole("discharge_overcurrent_delay_s", 0x98, "How long the limit must be passed"),
    linear("current_calibration_a", 0xAD, 1, "The current that the sensor was calibrated with"),
];

const TEMPERATURE: &[Setting] = &[
    whole("charge_overtemperature_c", 0xA3, "Charging stops above this"),
    signed("charge_undertemperature_c", 0xA5, "Charging stops below this"),
    signed("charge_undertemperature_release_c", 0xA6, "Resumes above this"),
    whole("discharge_overtemperature_c", 0xA4, "Discharging stops above this"),
    signed("discharge_undertemperature_c", 0xA7, "Discharging stops below this"),
    signed("discharge_undertemperature_release_c", 0xA8, "Resumes above this"),
    whole("mosfet_overtemperature_c", 0x9E, "Trips here"),
    whole("mosfet_overtemperature_release_c", 0x9F, "Releases here"),
    whole("box_overtemperature_c", 0xA0, "Trips here"),
    whole("box_overtemperature_release_c", 0xA1, "Releases here"),
    whole("temperature_spread_c", 0xA2, "Trips with probes this far apart"),
];

const BALANCING: &[Setting] = &[
    flag("balancing", 0x9D, "Balance the cells"),
    linear("balance_start_v", 0x9B, 1, "Cells above this are balanced"),
    linear("balance_window_v", 0x9C, 1, "If they are this far apart"),
];

const BOARD: &[Setting] = &[
    whole("cell_count", 0xA9, "Cells in series"),
    whole("design_ah", 0xAA, "The rated capacity"),
    whole("chemistry", 0xAF, "0 is LFP, 1 NMC and 2 LTO"),
    flag("charge_switch", 0xAB, "Charging is allowed"),
    flag("discharge_switch", 0xAC, "Discharging is allowed"),
    flag("charger_switch", 0xB3, "The switch for a special charger"),
    whole("low_soc_pct", 0xB1, "Warns below this"),
    whole("sleep_delay_s", 0xB0, "The board sleeps after this long"),
    whole("board_address", 0xAE, "Not used by this protocol's frames"),
];
