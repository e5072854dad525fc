//! What a board answers. Data bytes without a meaning hold whatever was sent before.

use super::frame::{BOARD, Envelope, padded};
use super::request::{SWITCH_CHARGE, SWITCH_DISCHARGE, parse_switch, switch_command};
use super::values::{self, NO_CURRENT, raw_temperature, temperature};
use super::{Faults, Query};
use crate::host::Fet;
use crate::units::to_steps;
use crate::{Centipercent, Decicelsius, Error, Frame, MilliampHours, Milliamps, Millivolts};

/// What a board answers. Cells and probes are numbered from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reply {
    /// 0x50.
    Rating {
        /// The rated capacity.
        capacity: MilliampHours,
        /// A cell's nominal voltage.
        cell: Millivolts,
    },
    /// 0x90.
    Totals {
        /// The pack's voltage.
        voltage: Millivolts,
        /// A second voltage, which is 0 on all known boards.
        second_voltage: u16,
        /// The current, positive while charging on most boards.
        current: Milliamps,
        /// The state of charge.
        soc: Centipercent,
    },
    /// 0x91: the highest and the lowest cell, each with its number.
    CellExtremes([(Millivolts, u8); 2]),
    /// 0x92: the warmest and the coldest probe, each with its number.
    TemperatureExtremes([(Option<Decicelsius>, u8); 2]),
    /// 0x93.
    Fets {
        /// 0 is idle, 1 charging and 2 discharging.
        state: u8,
        /// Whether the charge FET conducts.
        charge: bool,
        /// Whether the discharge FET conducts.
        discharge: bool,
        /// Counts up and rolls over.
        heartbeat: u8,
        /// The charge that is left.
        remaining: MilliampHours,
    },
    /// 0x94.
    Status {
        /// Cells in series.
        cells: u8,
        /// Temperature probes.
        probes: u8,
        /// Whether a charger is connected.
        has_charger: bool,
        /// Whether a load is connected.
        has_load: bool,
        /// Four inputs from bit 0, and four outputs from bit 4.
        pins: u8,
        /// Charge cycles so far.
        cycles: u16,
    },
    /// 0x95: a frame's number, and three cells in mV. Slots beyond the last cell mean nothing.
    Cells(u8, [u16; 3]),
    /// 0x96: a frame's number, and seven probes in °C above -40. The same goes for its slots.
    Temperatures(u8, [u8; 7]),
    /// 0x97: a bit for each cell, in an order that is not known.
    Balancing([u8; 6]),
    /// 0x98.
    Faults(Faults),
    /// 0xDA and 0xD9: whether a FET is now switched on.
    Switched(Fet, bool),
    /// Any other command, with its data.
    Other(u8, [u8; 8]),
}

impl Reply {
    /// Reads a whole frame.
    pub fn parse(frame: &[u8]) -> Result<Self, Error> {
        let Envelope { sender: BOARD, command, data } = Envelope::open(frame)? else {
            return Err(Error::Unexpected);
        };
        match (Query::of(command), command) {
            (Some(query), _) => Self::answering(query, data),
            (_, SWITCH_CHARGE) => Ok(Self::Switched(Fet::Charge, parse_switch(data[0])?)),
            (_, SWITCH_DISCHARGE) => Ok(Self::Switched(Fet::Discharge, parse_switch(data[0])?)),
            _ => Ok(Self::Other(command, data)),
        }
    }

    fn answering(query: Query, data: [u8; 8]) -> Result<Self, Error> {
        let word = |at: usize| u16::from_be_bytes([data[at], data[at + 1]]);
        let long = |at: usize| u32::from(word(at)) << 16 | u32::from(word(at + 2));
        let capacity = |at| match long(at) {
            raw @ 0..=10_000_000 => Ok(MilliampHours(raw.cast_signed())),
            _ => Err(Error::Implausible("capacity")),
        };
        let cell = |at| Millivolts::of_cell(word(at));
        Ok(match query {
            Query::Rating => Self::Rating {
                capacity: capacity(0)?,
                cell: Millivolts::of_cell(long(4).try_into().unwrap_or(u16::MAX))?,
            },
            Query::Totals => Self::Totals {
                voltage: Millivolts(i32::from(word(0)) * 100),
                second_voltage: word(2),
                current: Milliamps(-values::current_above_offset(word(4))?.0),
                soc: values::soc(word(6))?,
            },
            Query::CellExtremes => Self::CellExtremes([(cell(0)?, data[2]), (cell(3)?, data[5])]),
            Query::TemperatureExtremes => {
                Self::TemperatureExtremes([0, 2].map(|at| (temperature(data[at]), data[at + 1])))
            }
            Query::Fets => Self::Fets {
                state: data[0],
                charge: parse_switch(data[1])?,
                discharge: parse_switch(data[2])?,
                heartbeat: data[3],
                remaining: capacity(4)?,
            },
            Query::Status => match data {
                [cells @ 1..=48, probes, charger, load, pins, ..] => Self::Status {
                    cells,
                    probes,
                    has_charger: charger != 0,
                    has_load: load != 0,
                    pins,
                    cycles: word(5),
                },
                _ => return Err(Error::Implausible("number of cells")),
            },
            Query::Cells => Self::Cells(data[0], [1, 3, 5].map(word)),
            Query::Temperatures => {
                let [number, probes @ ..] = data;
                Self::Temperatures(number, probes)
            }
            Query::Balancing => {
                let [bits @ .., _, _] = data;
                Self::Balancing(bits)
            }
            Query::Faults => Self::Faults(Faults(data)),
        })
    }

    /// Frames the reply, with zeros in the bytes that it does not use.
    pub fn emit(&self) -> Result<Frame, Error> {
        self.emit_over(&mut [0; 8])
    }

    /// Frames the reply as a board does: in a `buffer` that still holds the data of the last one.
    pub fn emit_over(&self, buffer: &mut [u8; 8]) -> Result<Frame, Error> {
        let (command, used, data) = self.content()?;
        buffer[..used].copy_from_slice(&data[..used]);
        Envelope { sender: BOARD, command, data: *buffer }.seal()
    }

    /// The command, how many bytes of the data are used, and the data.
    fn content(&self) -> Result<(u8, usize, [u8; 8]), Error> {
        let of = |command: u8, parts: &[&[u8]]| {
            (command, parts.iter().map(|part| part.len()).sum(), padded(parts))
        };
        let word = |value, step, field| to_steps(value, step, field).map(u16::to_be_bytes);
        let long = |value, field| to_steps(value, 1, field).map(u32::to_be_bytes);
        Ok(match *self {
            Self::Rating { capacity, cell } => {
                of(Query::Rating as u8, &[&long(capacity.0, "capacity")?, &long(cell.0, "cell")?])
            }
            Self::Totals { voltage, second_voltage, current, soc } => {
                let current = word((NO_CURRENT * 100).saturating_sub(current.0), 100, "current")?;
                let (voltage, soc) =
                    (word(voltage.0, 100, "voltage")?, word(soc.0, 10, "state of charge")?);
                of(Query::Totals as u8, &[&voltage, &second_voltage.to_be_bytes(), &current, &soc])
            }
            Self::CellExtremes([(high, highest), (low, lowest)]) => {
                let (high, low) = (word(high.0, 1, "cell")?, word(low.0, 1, "cell")?);
                of(Query::CellExtremes as u8, &[&high, &[highest], &low, &[lowest]])
            }
            Self::TemperatureExtremes([(high, warmest), (low, coldest)]) => {
                let data = [raw_temperature(high)?, warmest, raw_temperature(low)?, coldest];
                of(Query::TemperatureExtremes as u8, &[&data])
            }
            Self::Fets { state, charge, discharge, heartbeat, remaining } => {
                let head = [state, charge.into(), discharge.into(), heartbeat];
                of(Query::Fets as u8, &[&head, &long(remaining.0, "capacity")?])
            }
            Self::Status { cells, probes, has_charger, has_load, pins, cycles } => {
                let head = [cells, probes, has_charger.into(), has_load.into(), pins];
                of(Query::Status as u8, &[&head, &cycles.to_be_bytes()])
            }
            Self::Cells(number, cells) => {
                of(Query::Cells as u8, &[&[number], cells.map(u16::to_be_bytes).as_flattened()])
            }
            Self::Temperatures(number, probes) => {
                of(Query::Temperatures as u8, &[&[number], &probes])
            }
            Self::Balancing(bits) => of(Query::Balancing as u8, &[&bits]),
            Self::Faults(Faults(data)) => of(Query::Faults as u8, &[&data]),
            Self::Switched(fet, is_on) => of(switch_command(fet), &[&[is_on.into()]]),
            Self::Other(command, data) => of(command, &[&data]),
        })
    }
}
