//! The settings, which are shown and never written. Registers are numbered as in the `D2` dialect.

use super::dialect::d2;
use crate::daly::values::{NO_CURRENT, ZERO_CELSIUS};
use crate::settings::{Codec, Field, Image, Layout, Setting};

const WARNS: &str = "The board warns from here on";

/// Where the image has a register.
pub const fn offset(register: u16) -> usize {
    2 * (register - d2::SETTINGS.start) as usize
}

/// Whether the cell count and the voltage limits make sense together.
pub fn fits(image: &Image) -> bool {
    let milli = |name| Some(LAYOUT.setting(name)?.get(image)?.number()?.scaled(3));
    let are_limits = |low, high, cells: i64| {
        let possible = 1000 * cells..=5000 * cells;
        let limits = milli(low).zip(milli(high));
        limits.is_some_and(|(low, high)| {
            low < high && possible.contains(&low) && possible.contains(&high)
        })
    };
    let cells = milli("cell_count").unwrap_or(0) / 1000;
    are_limits("cell_undervoltage_warning_v", "cell_overvoltage_warning_v", 1)
        && are_limits("cell_undervoltage_v", "cell_overvoltage_v", 1)
        && are_limits("pack_undervoltage_v", "pack_overvoltage_v", cells)
}

const fn word(name: &'static str, register: u16, codec: Codec, about: &'static str) -> Setting {
    Setting::shown(name, Field::big_endian(offset(register)), codec, about)
}

const fn cell(name: &'static str, register: u16, about: &'static str) -> Setting {
    word(name, register, Codec::Linear(1, 0), about)
}

const fn tenths(name: &'static str, register: u16, about: &'static str) -> Setting {
    word(name, register, Codec::Linear(100, 0), about)
}

const fn whole(name: &'static str, register: u16, about: &'static str) -> Setting {
    word(name, register, Codec::Linear(1000, 0), about)
}

const fn current(name: &'static str, register: u16, about: &'static str) -> Setting {
    word(name, register, Codec::Distance(100, NO_CURRENT), about)
}

const fn degrees(name: &'static str, register: u16, about: &'static str) -> Setting {
    word(name, register, Codec::Linear(1000, ZERO_CELSIUS), about)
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
    cell("cell_overvoltage_warning_v", 0x8B, WARNS),
    cell("cell_overvoltage_v", 0x8C, "Charging stops above this"),
    cell("cell_undervoltage_warning_v", 0x8D, WARNS),
    cell("cell_undervoltage_v", 0x8E, "Discharging stops below this"),
    tenths("pack_overvoltage_warning_v", 0x8F, WARNS),
    tenths("pack_overvoltage_v", 0x90, "Charging stops above this"),
    tenths("pack_undervoltage_warning_v", 0x91, WARNS),
    tenths("pack_undervoltage_v", 0x92, "Discharging stops below this"),
];

const CURRENT: &[Setting] = &[
    current("charge_overcurrent_warning_a", 0x93, WARNS),
    current("charge_overcurrent_a", 0x94, "Charging stops above this"),
    current("discharge_overcurrent_warning_a", 0x95, WARNS),
    current("discharge_overcurrent_a", 0x96, "Discharging stops above this"),
];

const TEMPERATURE: &[Setting] = &[
    degrees("charge_overtemperature_warning_c", 0x97, WARNS),
    degrees("charge_overtemperature_c", 0x98, "Charging stops above this"),
    degrees("charge_undertemperature_warning_c", 0x99, WARNS),
    degrees("charge_undertemperature_c", 0x9A, "Charging stops below this"),
    degrees("discharge_overtemperature_warning_c", 0x9B, WARNS),
    degrees("discharge_overtemperature_c", 0x9C, "Discharging stops above this"),
    degrees("discharge_undertemperature_warning_c", 0x9D, WARNS),
    degrees("discharge_undertemperature_c", 0x9E, "Discharging stops below this"),
];

const BALANCING: &[Setting] = &[
    word("balancing", d2::BALANCER_SWITCH, Codec::Flag, "Balance the cells"),
    cell("balance_start_v", 0xA3, "Cells above this are balanced"),
    cell("balance_window_v", 0xA4, "If they are this far above the lowest"),
];

const BOARD: &[Setting] = &[
    tenths("design_ah", d2::RATED_CAPACITY, "The rated capacity"),
    cell("nominal_cell_v", 0x81, "A cell's nominal voltage"),
    whole("cell_count", 0x83, "Cells in series"),
    whole("chemistry_raw", 0x89, "The kind of cell, in the board's own code"),
    whole("sleep_delay_s", 0x8A, "The board sleeps after this long"),
    word("charge_switch", d2::CHARGE_SWITCH, Codec::Flag, "The charge FET may conduct"),
    word("discharge_switch", d2::DISCHARGE_SWITCH, Codec::Flag, "The discharge FET may conduct"),
    tenths("soc_setting_pct", 0xA7, "The state of charge, as a host can set it"),
];
