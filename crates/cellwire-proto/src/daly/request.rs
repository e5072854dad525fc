//! What a host sends.

use super::frame::{BLUETOOTH_HOST, Envelope, WIRED_HOST, padded};
use super::values;
use crate::host::Fet;
use crate::units::to_steps;
use crate::{Centipercent, DateTime, Error, Fields, Frame};

pub const SET_CLOCK_AND_SOC: u8 = 0x21;
pub const SWITCH_DISCHARGE: u8 = 0xD9;
pub const SWITCH_CHARGE: u8 = 0xDA;

/// The address that a host gives itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Sender {
    /// 0x40, on a cable.
    Wired,
    /// 0x80, through a Bluetooth module. Some hosts use it on a cable too.
    Bluetooth,
}

/// What can be read. Each is answered by the [`Reply`](super::Reply) of the same name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[repr(u8)]
pub enum Query {
    /// The rated capacity and cell voltage.
    Rating = 0x50,
    /// Voltage, current and state of charge.
    Totals = 0x90,
    /// The highest and the lowest cell.
    CellExtremes = 0x91,
    /// The highest and the lowest temperature.
    TemperatureExtremes = 0x92,
    /// The state, the FETs and the remaining charge.
    Fets = 0x93,
    /// The numbers of cells, probes and cycles.
    Status = 0x94,
    /// Every cell, in several frames.
    Cells = 0x95,
    /// Every probe, in several frames.
    Temperatures = 0x96,
    /// The balancing bits.
    Balancing = 0x97,
    /// The fault bits.
    Faults = 0x98,
}

const QUERIES: [(Query, &str); 10] = [
    (Query::Rating, "rating"),
    (Query::Totals, "totals"),
    (Query::CellExtremes, "cell_extremes"),
    (Query::TemperatureExtremes, "temperature_extremes"),
    (Query::Fets, "fets"),
    (Query::Status, "status"),
    (Query::Cells, "cells"),
    (Query::Temperatures, "temperatures"),
    (Query::Balancing, "balancing"),
    (Query::Faults, "faults"),
];

impl Query {
    pub(super) fn of(command: u8) -> Option<Self> {
        QUERIES.into_iter().map(|(query, _)| query).find(|query| *query as u8 == command)
    }
}

pub fn command_name(command: u8) -> &'static str {
    match command {
        SET_CLOCK_AND_SOC => "set_clock_and_soc",
        SWITCH_CHARGE => "switch_charge",
        SWITCH_DISCHARGE => "switch_discharge",
        _ => QUERIES.iter().find(|(query, _)| *query as u8 == command).map_or("unknown", |it| it.1),
    }
}

pub fn switch_command(fet: Fet) -> u8 {
    if fet == Fet::Charge { SWITCH_CHARGE } else { SWITCH_DISCHARGE }
}

pub fn parse_switch(byte: u8) -> Result<bool, Error> {
    if byte <= 1 { Ok(byte == 1) } else { Err(Error::Implausible("FET state")) }
}

/// What a host sends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Request {
    /// A read.
    Read(Query),
    /// 0xDA and 0xD9: turns a FET on or off.
    SwitchFet(Fet, bool),
    /// 0x21. Hosts that only mean to set the state of charge send a clock of zeros.
    SetClockAndSoc(Option<DateTime>, Centipercent),
    /// Any other command, with its data.
    Other(u8, [u8; 8]),
}

impl Request {
    /// Reads a whole frame, and returns who sent it too.
    pub fn parse(frame: &[u8]) -> Result<(Sender, Self), Error> {
        let Envelope { sender, command, data } = Envelope::open(frame)?;
        let sender = match sender {
            WIRED_HOST => Sender::Wired,
            BLUETOOTH_HOST => Sender::Bluetooth,
            _ => return Err(Error::Unexpected),
        };
        let request = match command {
            SWITCH_CHARGE => Self::SwitchFet(Fet::Charge, parse_switch(data[0])?),
            SWITCH_DISCHARGE => Self::SwitchFet(Fet::Discharge, parse_switch(data[0])?),
            SET_CLOCK_AND_SOC => {
                let [year, month, day, hour, minute, second, high, low] = data;
                let date = (2000 + u16::from(year), month, day);
                let soc = values::soc(u16::from_be_bytes([high, low]))?;
                Self::SetClockAndSoc(DateTime::new(date, (hour, minute, second)), soc)
            }
            _ => Query::of(command).map_or(Self::Other(command, data), Self::Read),
        };
        Ok((sender, request))
    }

    /// Frames the request.
    pub fn emit(&self, sender: Sender) -> Result<Frame, Error> {
        let (command, data) = match *self {
            Self::Read(query) => (query as u8, [0; 8]),
            Self::SwitchFet(fet, is_on) => (switch_command(fet), padded(&[&[is_on.into()]])),
            Self::SetClockAndSoc(clock, soc) => {
                let soc = to_steps::<u16>(soc.0, 10, "state of charge")?.to_be_bytes();
                (SET_CLOCK_AND_SOC, padded(&[&clock.map_or(Ok([0; 6]), clock_bytes)?, &soc]))
            }
            Self::Other(command, data) => (command, data),
        };
        let sender = if sender == Sender::Wired { WIRED_HOST } else { BLUETOOTH_HOST };
        Envelope { sender, command, data }.seal()
    }

    pub(super) fn explain(&self, fields: &mut Fields) {
        match *self {
            Self::Read(_) => {}
            Self::SwitchFet(_, is_on) => fields.bool("on", is_on),
            Self::SetClockAndSoc(clock, soc) => {
                clock.into_iter().for_each(|clock| fields.time("clock", clock));
                fields.number("new_soc_pct", soc.decimal());
            }
            Self::Other(command, data) => {
                fields.number("command", command);
                fields.bytes("data", &data);
            }
        }
    }
}

fn clock_bytes(clock: DateTime) -> Result<[u8; 6], Error> {
    let ((year, month, day), (hour, minute, second)) = (clock.date(), clock.time());
    Ok([to_steps(i32::from(year) - 2000, 1, "year")?, month, day, hour, minute, second])
}
