//! The settings of a JBD board, by their 0xFA parameter numbers. The vendor gives no limits, so
//! the ranges are ours: wide enough for every lithium chemistry, from LTO to high-voltage NMC.

use super::store::{BARCODE, LARGE_UNITS, MANUFACTURER, MODEL};
use crate::settings::{Codec, Field, Group, Image, Layout, Role, Rule, Setting};

pub const FUNCTIONS: Field = word(29);
pub const PROBES: usize = 2 * 30;
pub const CELL_COUNT: Field = word(31);
const SHUNT: Field = word(28);

pub static CLASSIC: Layout = Layout {
    groups: &[
        CELL_VOLTAGE,
        PACK_VOLTAGE,
        CURRENT,
        TEMPERATURE,
        BALANCING,
        GAUGE,
        FEATURES,
        FRONT_END,
        TI_FRONT_END,
        BOARD,
        CLASSIC_TEXTS,
    ],
    rules: RULES,
};

pub static MODERN: Layout = Layout {
    groups: &[
        CELL_VOLTAGE,
        PACK_VOLTAGE,
        CURRENT,
        TEMPERATURE,
        BALANCING,
        GAUGE,
        FEATURES,
        FRONT_END,
        RATINGS,
        BOARD,
        MODERN_TEXTS,
    ],
    rules: RULES,
};

const fn word(parameter: usize) -> Field {
    Field::big_endian(2 * parameter)
}

const fn linear(name: &'static str, parameter: usize, step: i32, about: &'static str) -> Setting {
    Setting::new(name, word(parameter), Codec::Linear(step, 0), about)
}

const fn cell(name: &'static str, parameter: usize, about: &'static str) -> Setting {
    linear(name, parameter, 1, about).within(1_000, 4_500)
}

const fn pack(name: &'static str, parameter: usize, about: &'static str) -> Setting {
    linear(name, parameter, 10, about)
}

const fn degrees(name: &'static str, parameter: usize, about: &'static str) -> Setting {
    Setting::new(name, word(parameter), Codec::Linear(100, 2731), about)
}

const fn whole(name: &'static str, parameter: usize, about: &'static str) -> Setting {
    linear(name, parameter, 1000, about)
}

/// A classic register has only a byte for it.
const fn seconds(name: &'static str, parameter: usize, about: &'static str) -> Setting {
    whole(name, parameter, about).within(0, 255_000)
}

const fn capacity(name: &'static str, parameter: usize, about: &'static str) -> Setting {
    Setting::new(name, word(parameter), Codec::Scaled(bulk_step), about).within(100, 6_553_500)
}

const fn flag(name: &'static str, field: Field, bit: u8, about: &'static str) -> Setting {
    Setting::new(name, field.bits(bit, 1), Codec::Flag, about)
}

const fn text(name: &'static str, offset: usize, role: Role, about: &'static str) -> Setting {
    Setting::new(name, Field::byte(offset), Codec::Text, about).role(role)
}

fn bulk_step(image: &Image) -> Option<i32> {
    Some(if Field::byte(LARGE_UNITS).get(image)? == 0 { 10 } else { 100 })
}

fn shunt_step(image: &Image) -> Option<i32> {
    Some(if SHUNT.bits(15, 1).get(image)? == 1 { 10 } else { 1000 / bulk_step(image)? })
}

const CELL_VOLTAGE: Group = (
    "Cell voltage",
    &[
        cell("cell_overvoltage_v", 20, "Charging stops above this").within(2_000, 4_450),
        cell("cell_overvoltage_release_v", 21, "Resumes below this").within(2_000, 4_450),
        seconds("cell_overvoltage_delay_s", 51, "How long the limit must be passed"),
        cell("cell_undervoltage_v", 22, "Discharging stops below this").within(1_400, 3_800),
        cell("cell_undervoltage_release_v", 23, "Resumes above this").within(1_400, 3_800),
        seconds("cell_undervoltage_delay_s", 50, "How long the limit must be passed"),
    ],
);

const PACK_VOLTAGE: Group = (
    "Pack voltage",
    &[
        pack("pack_overvoltage_v", 16, "Charging stops above this").within(2_000, 145_000),
        pack("pack_overvoltage_release_v", 17, "Resumes below this").within(2_000, 145_000),
        seconds("pack_overvoltage_delay_s", 49, "How long the limit must be passed"),
        pack("pack_undervoltage_v", 18, "Discharging stops below this").within(1_400, 125_000),
        pack("pack_undervoltage_release_v", 19, "Resumes above this").within(1_400, 125_000),
        seconds("pack_undervoltage_delay_s", 48, "How long the limit must be passed"),
    ],
);

const CURRENT: Group = (
    "Current",
    &[
        Setting::new(
            "charge_overcurrent_a",
            word(24),
            Codec::ScaledSigned(bulk_step, false),
            "Charging stops above this",
        )
        .within(100, 3_000_000),
        seconds("charge_overcurrent_delay_s", 52, "How long the limit must be passed"),
        seconds("charge_overcurrent_release_s", 53, "Resumes after this long"),
        Setting::new(
            "discharge_overcurrent_a",
            word(25),
            Codec::ScaledSigned(bulk_step, true),
            "Discharging stops above this",
        )
        .within(100, 3_000_000),
        seconds("discharge_overcurrent_delay_s", 54, "How long the limit must be passed"),
        seconds("discharge_overcurrent_release_s", 55, "Resumes after this long"),
    ],
);

const TEMPERATURE: Group = (
    "Temperature",
    &[
        degrees("charge_overtemperature_c", 8, "Charging stops above this").within(20_000, 90_000),
        degrees("charge_overtemperature_release_c", 9, "Resumes below this").within(20_000, 90_000),
        seconds("charge_overtemperature_delay_s", 45, "How long the limit must be passed"),
        degrees("charge_undertemperature_c", 10, "Charging stops below this")
            .within(-45_000, 25_000),
        degrees("charge_undertemperature_release_c", 11, "Resumes above this")
            .within(-45_000, 25_000),
        seconds("charge_undertemperature_delay_s", 44, "How long the limit must be passed"),
        degrees("discharge_overtemperature_c", 12, "Discharging stops above this")
            .within(20_000, 90_000),
        degrees("discharge_overtemperature_release_c", 13, "Resumes below this")
            .within(20_000, 90_000),
        seconds("discharge_overtemperature_delay_s", 47, "How long the limit must be passed"),
        degrees("discharge_undertemperature_c", 14, "Discharging stops below this")
            .within(-45_000, 25_000),
        degrees("discharge_undertemperature_release_c", 15, "Resumes above this")
            .within(-45_000, 25_000),
        seconds("discharge_undertemperature_delay_s", 46, "How long the limit must be passed"),
    ],
);

const BALANCING: Group = (
    "Balancing",
    &[
        flag("balancing", FUNCTIONS, 2, "Balance the cells"),
        flag("balance_only_charging", FUNCTIONS, 3, "Balance only while charging"),
        cell("balance_start_v", 26, "Cells above this are balanced"),
        linear("balance_window_v", 27, 1, "If they are this far above the lowest").within(1, 1_000),
    ],
);

const GAUGE: Group = (
    "State of charge",
    &[
        capacity("design_ah", 0, "The rated capacity"),
        capacity("cycle_capacity_ah", 1, "The discharge that counts as a cycle"),
        cell("cell_full_v", 2, "A cell that is full"),
        cell("cell_empty_v", 3, "A cell that is empty"),
        cell("cell_100_pct_v", 111, "A resting cell at 100 %"),
        cell("cell_90_pct_v", 106, "A resting cell at 90 %"),
        cell("cell_80_pct_v", 34, "A resting cell at 80 %"),
        cell("cell_70_pct_v", 107, "A resting cell at 70 %"),
        cell("cell_60_pct_v", 35, "A resting cell at 60 %"),
        cell("cell_50_pct_v", 108, "A resting cell at 50 %"),
        cell("cell_40_pct_v", 36, "A resting cell at 40 %"),
        cell("cell_30_pct_v", 109, "A resting cell at 30 %"),
        cell("cell_20_pct_v", 37, "A resting cell at 20 %"),
        cell("cell_10_pct_v", 110, "A resting cell at 10 %"),
        whole("self_discharge_raw", 4, "In 0.1 % or in mA; the sources disagree"),
    ],
);

const FEATURES: Group = (
    "Features",
    &[
        flag("external_switch", FUNCTIONS, 0, "A switch must be closed for discharging"),
        whole("switch_delay_s", 32, "The delay of that switch"),
        flag("load_detection", FUNCTIONS, 1, "After a short circuit, wait for the load to go"),
        flag("leds", FUNCTIONS, 4, "Show the charge on LEDs"),
        flag("led_count", FUNCTIONS, 5, "Picks the number of LEDs"),
        whole("led_time_s", 33, "How long they stay lit"),
        flag("probe_1", word(30), 0, "Use temperature probe 1"),
        flag("probe_2", word(30), 1, "Use temperature probe 2"),
        flag("probe_3", word(30), 2, "Use temperature probe 3"),
        flag("probe_4", word(30), 3, "Use temperature probe 4"),
        flag("probe_5", word(30), 4, "Use temperature probe 5"),
        flag("probe_6", word(30), 5, "Use temperature probe 6"),
        flag("probe_7", word(30), 6, "Use temperature probe 7"),
        flag("probe_8", word(30), 7, "Use temperature probe 8"),
        linear("gps_cutoff_v", 104, 1, "The GPS module is turned off below this"),
        whole("gps_cutoff_delay_s", 105, "After this long"),
    ],
);

const FRONT_END: Group = (
    "Second line of protection",
    &[
        cell("hardware_overvoltage_v", 38, "The front-end chip stops charging above this")
            .within(2_000, 4_700),
        cell("hardware_undervoltage_v", 39, "And discharging below this").within(1_000, 3_500),
        seconds("short_circuit_release_s", 43, "Resumes this long after a short circuit"),
        whole("short_circuit_raw", 41, "Threshold and delay, in the chip's own code")
            .role(Role::Shown),
        whole("second_overcurrent_raw", 40, "The same for the second overcurrent")
            .role(Role::Shown),
    ],
);

const TI_FRONT_END: Group = (
    "Delays of the second line",
    &[
        Setting::new(
            "hardware_overvoltage_delay_s",
            word(42).bits(4, 2),
            Codec::Choice(&[1, 2, 4, 8]),
            "1, 2, 4 or 8",
        ),
        Setting::new(
            "hardware_undervoltage_delay_s",
            word(42).bits(6, 2),
            Codec::Choice(&[1, 4, 8, 16]),
            "1, 4, 8 or 16",
        ),
    ],
);

const RATINGS: Group = (
    "Ratings",
    &[
        linear("rated_voltage_v", 114, 100, "The nominal voltage"),
        whole("rated_current_a", 115, "The nominal current"),
        whole("maximum_power_w", 116, "The highest power"),
        linear("rated_charge_voltage_v", 117, 100, "The voltage to charge to"),
        whole("rated_discharge_current_a", 118, "The current to discharge with"),
        whole("rated_charge_current_a", 119, "The current to charge with"),
        whole("rated_discharge_power_w", 120, "The power to discharge with"),
        linear("smallest_current_a", 121, 1, "Less than this reads as none"),
        whole("sleep_delay_s", 122, "The board sleeps after this long"),
        whole("correction_interval_s", 113, "How often the state of charge is corrected"),
        capacity("learned_capacity_ah", 112, "What the board has found the pack to hold")
            .role(Role::Own),
        whole("hardware_delays_raw", 42, "The second line's delays, in the chip's own code")
            .role(Role::Shown),
    ],
);

const BOARD: Group = (
    "This board",
    &[
        whole("cell_count", 31, "Cells in series").within(1_000, 32_000).role(Role::Wiring),
        Setting::new(
            "shunt_mohm",
            SHUNT.bits(0, 15),
            Codec::Scaled(shunt_step),
            "The resistor that measures the current",
        )
        .within(10, 100_000)
        .role(Role::Calibration),
        flag("large_units", FUNCTIONS, 12, "Capacities and currents count in hundreds")
            .role(Role::Shown),
        whole("cycle_count", 7, "Charge cycles so far").role(Role::Own),
        whole("serial_number", 6, "The serial number").role(Role::Own),
        Setting::new("manufactured", word(5), Codec::Date, "The date of manufacture")
            .role(Role::Own),
    ],
);

const CLASSIC_TEXTS: Group = (
    "Labels",
    &[
        text("manufacturer", MANUFACTURER, Role::Own, "Who made the pack"),
        text("model", MODEL, Role::Own, "The board's name"),
        text("barcode", BARCODE, Role::Own, "The pack's barcode"),
    ],
);

/// That these start with a length byte, as the classic ones do, is a guess, so none is written.
const MODERN_TEXTS: Group = (
    "Labels",
    &[
        text("manufacturer", MANUFACTURER, Role::Shown, "Who made the pack"),
        text("model", MODEL, Role::Shown, "The board's name"),
        text("barcode", BARCODE, Role::Shown, "The pack's barcode"),
        Setting::new("unique_id", word(170), Codec::Hex(12), "The processor's number")
            .role(Role::Shown),
    ],
);

const RELEASE_BELOW: &str = "the release must be below the trip";
const RELEASE_ABOVE: &str = "the release must be above the trip";
const LIMITS_APART: &str = "the lower limit must release below the upper one";

const RULES: &[Rule] = &[
    Rule::new(
        &["probe_1", "probe_2", "probe_3", "probe_4"],
        "without a probe, nothing guards the temperature",
        |probes| probes.contains(&1),
    ),
    Rule::below(&["cell_overvoltage_release_v", "cell_overvoltage_v"], RELEASE_BELOW),
    Rule::below(&["cell_undervoltage_v", "cell_undervoltage_release_v"], RELEASE_ABOVE),
    Rule::below(&["cell_undervoltage_release_v", "cell_overvoltage_release_v"], LIMITS_APART),
    Rule::below(&["pack_overvoltage_release_v", "pack_overvoltage_v"], RELEASE_BELOW),
    Rule::below(&["pack_undervoltage_v", "pack_undervoltage_release_v"], RELEASE_ABOVE),
    Rule::below(&["pack_undervoltage_release_v", "pack_overvoltage_release_v"], LIMITS_APART),
    Rule::below(&["charge_overtemperature_release_c", "charge_overtemperature_c"], RELEASE_BELOW),
    Rule::below(&["charge_undertemperature_c", "charge_undertemperature_release_c"], RELEASE_ABOVE),
    Rule::below(
        &["charge_undertemperature_release_c", "charge_overtemperature_release_c"],
        LIMITS_APART,
    ),
    Rule::below(
        &["discharge_overtemperature_release_c", "discharge_overtemperature_c"],
        RELEASE_BELOW,
    ),
    Rule::below(
        &["discharge_undertemperature_c", "discharge_undertemperature_release_c"],
        RELEASE_ABOVE,
    ),
    Rule::below(
        &["discharge_undertemperature_release_c", "discharge_overtemperature_release_c"],
        LIMITS_APART,
    ),
    Rule::below(&["cell_empty_v", "cell_full_v"], "an empty cell must be below a full one"),
    Rule::new(
        &["cell_overvoltage_v", "hardware_overvoltage_v"],
        "the second line must not trip before the first",
        |[first, second, ..]| first <= second,
    ),
    Rule::new(
        &["cell_undervoltage_v", "hardware_undervoltage_v"],
        "the second line must not trip before the first",
        |[first, second, ..]| first >= second,
    ),
    Rule::new(
        &["pack_overvoltage_v", "cell_count", "cell_overvoltage_v"],
        "the pack's limit must be 80 to 115 % of the cell's limit times the cell count",
        |[pack, count, cell, _]| {
            (80 * cell * count..=115 * cell * count).contains(&(100_000 * pack))
        },
    ),
    Rule::new(
        &["pack_undervoltage_v", "cell_count", "cell_undervoltage_v"],
        "the pack's limit must be 70 to 150 % of the cell's limit times the cell count",
        |[pack, count, cell, _]| {
            (70 * cell * count..=150 * cell * count).contains(&(100_000 * pack))
        },
    ),
];
