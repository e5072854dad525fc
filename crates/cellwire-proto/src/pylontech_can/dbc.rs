//! The messages that hold numbers as DBC signals, at the lengths that Pylontech sends.

use super::alarms::{BITS, CONDITIONS};
use crate::Decimal;
use crate::host::{DbcMessage, Signal, write_dbc};
use core::{array, fmt};

/// The names of the warnings, since a signal's must be the only one in its message.
macro_rules! warnings {
    ($($name:ident)*) => { [$(concat!(stringify!($name), "Warning")),*] };
}
const BIT_WARNINGS: [&str; BITS.len()] =
    warnings!(HighVoltage LowVoltage Hot Cold DischargeOvercurrent ChargeOvercurrent);
const CONDITION_WARNINGS: [&str; CONDITIONS.len()] = warnings!(
    General HighVoltage LowVoltage Hot Cold HotCharge ColdCharge DischargeOvercurrent
    ChargeOvercurrent Contactor ShortCircuit BmsInternal CellImbalance
);

/// A range of 0 to 0 is no limit.
const fn field(name: &'static str, byte: u8, bits: u8, places: u8, unit: &'static str) -> Signal {
    Signal { factor: Decimal::new(1, places), unit, ..Signal::new(name, 8 * byte, bits, (0, 0)) }
}

const fn word(name: &'static str, byte: u8, places: u8, unit: &'static str) -> Signal {
    field(name, byte, 16, places, unit)
}

const fn tenths(name: &'static str, byte: u8, unit: &'static str) -> Signal {
    Signal { is_signed: true, ..word(name, byte, 1, unit) }
}

const fn bit(name: &'static str, bit: u8) -> Signal {
    Signal::new(name, bit, 1, (0, 1))
}

const LIMITS: &[Signal] = &[
    word("ChargeVoltageLimit", 0, 1, "V"),
    tenths("ChargeCurrentLimit", 2, "A"),
    tenths("DischargeCurrentLimit", 4, "A"),
    word("DischargeVoltageLimit", 6, 1, "V"),
];
const CHARGE: &[Signal] = &[word("SOC", 0, 0, "%"), word("SOH", 2, 0, "%")];
const STATUS: &[Signal] = &[
    Signal {
        is_signed: true,
        comment: "A few makes count in 0.1 V.",
        ..word("Voltage", 0, 2, "V")
    },
    Signal {
        comment: "Positive while charging, but for Deye's own profile.",
        ..tenths("Current", 2, "A")
    },
    tenths("Temperature", 4, "degC"),
];
const REQUESTS: &[Signal] = &[
    bit("FullCharge", 3),
    bit("ForceCharge2", 4),
    bit("ForceCharge1", 5),
    bit("DischargeAllowed", 6),
    bit("ChargeAllowed", 7),
];
const PRODUCT: &[Signal] = &[
    word("ProductCode", 0, 0, ""),
    field("FirmwareMajor", 2, 8, 0, ""),
    field("FirmwareMinor", 3, 8, 0, ""),
    word("Capacity", 4, 0, "Ah"),
    word("MakerCode", 6, 0, ""),
];
const FORCED_CHARGE: &[Signal] = &[field("ForcedCharge", 0, 8, 0, "")];
const DEYE_EXTREMES: &[Signal] = &[
    word("CellMax", 0, 3, "V"),
    word("CellMin", 2, 3, "V"),
    tenths("TemperatureMax", 4, "degC"),
    tenths("TemperatureMin", 6, "degC"),
];
const DEYE_MODULES: &[Signal] = &[
    field("Online", 0, 8, 0, ""),
    field("BlockingCharge", 1, 8, 0, ""),
    field("BlockingDischarge", 2, 8, 0, ""),
    field("Offline", 3, 8, 0, ""),
    field("Modules", 4, 8, 0, ""),
];
const MODULES: &[Signal] = &[
    word("Online", 0, 0, ""),
    word("BlockingCharge", 2, 0, ""),
    word("BlockingDischarge", 4, 0, ""),
    word("Offline", 6, 0, ""),
];
const EXTREMES: &[Signal] = &[
    word("CellMin", 0, 3, "V"),
    word("CellMax", 2, 3, "V"),
    word("TemperatureMin", 4, 0, "K"),
    word("TemperatureMax", 6, 0, "K"),
];
const ENERGY: &[Signal] =
    &[field("Charged", 0, 32, 1, "kWh"), field("Discharged", 4, 32, 1, "kWh")];
const INSTALLED: &[Signal] = &[word("Installed", 0, 0, "Ah")];

pub fn write(out: &mut dyn fmt::Write) -> fmt::Result {
    let protections: [Signal; 15] = array::from_fn(|index| match index {
        0..6 => bit(BITS[index].1, BITS[index].0),
        6..12 => bit(BIT_WARNINGS[index - 6], 16 + BITS[index - 6].0),
        12 => bit("SystemError", 11),
        13 => bit("InternalLinkWarning", 27),
        _ => field("Modules", 4, 8, 0, ""),
    });
    let conditions: [Signal; 2 * CONDITIONS.len()] = array::from_fn(|index| {
        let (half, index) = (index / CONDITIONS.len(), index % CONDITIONS.len());
        let name = if half == 0 { CONDITIONS[index].0 } else { CONDITION_WARNINGS[index] };
        Signal {
            choices: &["unsupported", "active", "clear"],
            ..Signal::new(name, (32 * half + 2 * index) as u8, 2, (0, 3))
        }
    });
    let messages = [
        (0x351, "LIMITS", 8, LIMITS),
        (0x355, "CHARGE", 4, CHARGE),
        (0x356, "STATUS", 6, STATUS),
        (0x359, "PROTECTIONS", 7, &protections),
        (0x35A, "CONDITIONS", 8, &conditions),
        (0x35C, "REQUESTS", 2, REQUESTS),
        (0x35F, "PRODUCT", 8, PRODUCT),
        (0x360, "FORCED_CHARGE", 1, FORCED_CHARGE),
        (0x361, "DEYE_EXTREMES", 8, DEYE_EXTREMES),
        (0x364, "DEYE_MODULES", 5, DEYE_MODULES),
        (0x372, "MODULES", 8, MODULES),
        (0x373, "EXTREMES", 8, EXTREMES),
        (0x378, "ENERGY", 8, ENERGY),
        (0x379, "INSTALLED_CAPACITY", 2, INSTALLED),
    ];
    let message =
        |(id, name, length, signals)| DbcMessage { id, name, length, period_ms: 1000, signals };
    write_dbc(&messages.map(message), out)
}
