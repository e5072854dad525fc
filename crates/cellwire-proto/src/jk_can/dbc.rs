//! The messages as DBC signals, under the document's names and with its sign of the current.

use super::alarms::ALARMS;
use super::message::{ALARM, CELL_TEMPERATURES, CELL_VOLTAGES, STATUS};
use crate::Decimal;
use crate::host::{DbcMessage, Signal, write_dbc};
use core::fmt;

pub fn write(address: u8, out: &mut dyn fmt::Write) -> fmt::Result {
    let sign = "Positive while discharging, as on the wire. Cellwire's readings turn the sign.";
    describe(address, sign, |messages| write_dbc(&messages, out))
}

/// Gives the four messages to `write`. `sign` says which way the current counts.
pub fn describe(
    address: u8,
    sign: &'static str,
    write: impl FnOnce([DbcMessage<'_>; 4]) -> fmt::Result,
) -> fmt::Result {
    let factor = Decimal::new(1, 1);
    let status = [
        Signal { factor, unit: "V", ..Signal::new("BattVolt", 0, 16, (0, 1000)) },
        Signal {
            factor,
            offset: -400,
            unit: "A",
            comment: sign,
            ..Signal::new("BattCurr", 16, 16, (-400, 1000))
        },
        Signal { unit: "%", ..Signal::new("SOC", 32, 8, (0, 100)) },
        Signal { unit: "h", ..Signal::new("DischgTime", 48, 16, (0, 65535)) },
    ];
    let cell = |name, start| Signal { unit: "mV", ..Signal::new(name, start, 16, (0, 5000)) };
    let position = |name, start| Signal::new(name, start, 8, (0, 250));
    let voltages = [
        cell("MaxCellVolt", 0),
        position("MaxCvNO", 16),
        cell("MinCellVolt", 24),
        position("MinCvNO", 40),
    ];
    let probe = |name, start| Signal {
        offset: -50,
        unit: "degC",
        ..Signal::new(name, start, 8, (-50, 200))
    };
    let temperatures = [
        probe("MaxCellTemp", 0),
        position("MaxCtNO", 8),
        probe("MinCellTemp", 16),
        position("MinCtNO", 24),
        probe("AvrgCellTemp", 32),
    ];
    let alarms: [Signal; 15] = core::array::from_fn(|index| Signal {
        choices: &["none", "serious", "important", "general"],
        ..Signal::new(ALARMS[index].0, 2 * index as u8, 2, (0, 3))
    });
    let message = |id, name, period_ms, signals| DbcMessage {
        id: id + u32::from(address),
        name,
        length: 8,
        period_ms,
        signals,
    };
    write([
        message(STATUS, "BATT_ST", 20, &status),
        message(CELL_VOLTAGES, "CELL_VOLT", 100, &voltages),
        message(CELL_TEMPERATURES, "CELL_TEMP", 100, &temperatures),
        message(ALARM, "ALM_INFO", 100, &alarms),
    ])
}
