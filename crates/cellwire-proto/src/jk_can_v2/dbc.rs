//! The messages as DBC signals.

use super::fold::{self, CELL_KEYS};
use super::message::*;
use crate::host::{DbcMessage, Signal, write_dbc};
use crate::{Decimal, List, jk_can};
use core::{array, fmt};

const CELL_MESSAGES: [&str; GROUPS] =
    ["CELLS_1", "CELLS_2", "CELLS_3", "CELLS_4", "CELLS_5", "CELLS_6", "CELLS_7"];

pub fn write(address: u8, out: &mut dyn fmt::Write) -> fmt::Result {
    let word = |name, start, unit| Signal { unit, ..Signal::new(name, start, 16, (0, 65535)) };
    let tenths = |name, start, unit| Signal {
        factor: Decimal::new(1, 1),
        range: (0, 6554),
        ..word(name, start, unit)
    };
    let byte = |name, start| Signal::new(name, start, 8, (0, 255));
    let capacity = [
        tenths("Remaining", 0, "Ah"),
        tenths("Full", 16, "Ah"),
        tenths("Cumulative", 32, "Ah"),
        word("Cycles", 48, ""),
    ];
    let probe = |name, start| Signal {
        offset: -50,
        unit: "degC",
        comment: "-50 and 205 mean that no probe is fitted.",
        ..Signal::new(name, start, 8, (-50, 205))
    };
    let probes = [
        byte("ProbeMask", 0),
        probe("Probe1", 8),
        probe("Probe2", 16),
        probe("Probe3", 24),
        probe("Probe4", 32),
        probe("Probe5", 40),
    ];
    // A range of 0 to 0 is no limit.
    let faults = [Signal::new("FaultBits", 0, 32, (0, 0))];
    let health = [
        Signal { unit: "s", ..Signal::new("RunningTime", 0, 32, (0, 0)) },
        word("HeaterCurrent", 32, "mA"),
        Signal { unit: "%", ..Signal::new("SOH", 48, 8, (0, 100)) },
    ];
    let switches: [Signal; 6] =
        array::from_fn(|bit| Signal::new(fold::SWITCHES[bit], bit as u8, 1, (0, 1)));
    let request = [
        Signal { is_big_endian: true, ..tenths("RequestedVolt", 7, "V") },
        Signal { is_big_endian: true, ..tenths("RequestedCurr", 23, "A") },
        byte("ChargerOff", 32),
        byte("HeatingMode", 40),
    ];
    let cells: [Signal; MOST_CELLS] = array::from_fn(|index| Signal {
        factor: Decimal::new(1, 3),
        unit: "V",
        ..Signal::new(CELL_KEYS[index], index as u8 % 4 * 16, 16, (0, 7))
    });

    let message = |id, name, period_ms, signals| DbcMessage {
        id: DbcMessage::EXTENDED | (id + u32::from(address)),
        name,
        length: 8,
        period_ms,
        signals,
    };
    let own = [
        message(CAPACITY, "CAPACITY", 200, &capacity[..]),
        message(TEMPERATURES, "TEMPERATURES", 1000, &probes),
        message(FAULTS, "FAULTS", 100, &faults),
        message(HEALTH, "HEALTH", 1000, &health),
        message(SWITCHES, "SWITCHES", 500, &switches),
        message(CHARGER_REQUEST, "CHARGER_REQUEST", 500, &request),
    ];
    let groups = (0..).zip(CELL_MESSAGES).zip(cells.chunks(4));
    let groups = groups.map(|((group, name), cells)| message(cells_id(group), name, 1500, cells));
    jk_can::dbc::describe(address, "Positive while charging.", |shared| {
        let shared = shared.into_iter().zip([100, 100, 1000, 100]);
        let shared = shared.map(|(message, period_ms)| DbcMessage { period_ms, ..message });
        let mut all = List::<_, 17>::first_of(shared);
        for message in own.into_iter().chain(groups) {
            all.push(message).map_err(|_| fmt::Error)?;
        }
        write_dbc(&all, out)
    })
}
