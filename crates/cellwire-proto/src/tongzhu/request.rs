//! The commands.

use super::frame::{Envelope, function::*};
use super::paragraph::Paragraph;
use super::{Capacity, Header, Switches};
use crate::{DateTime, Error, Frame};

/// Which record of the board's log to send.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum HistoryStep {
    /// The first.
    First = 0,
    /// The one after the last that was sent.
    Next = 1,
    /// The last that was sent, once more.
    Again = 2,
}

/// What a host sends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Request<'a> {
    /// 0x11: the summary.
    Monitor2,
    /// 0x12: everything.
    Monitor3,
    /// 0x14: the status bits.
    Status,
    /// 0x15: the current.
    Current,
    /// 0x16: the cells.
    Cells,
    /// 0x17: the cell probes.
    Temperatures,
    /// 0x18: cycles and capacities.
    Capacity,
    /// 0x19: the protection parameters. Not in the document.
    Parameters,
    /// 0x1C: the FETs.
    Switches,
    /// 0x20: model and versions.
    Product,
    /// 0x21: the serial number.
    Serial,
    /// 0x22: the clock.
    Clock,
    /// 0x23: a record of the log.
    History(HistoryStep),
    /// 0x25: the pack's name and serial number. Not in the document.
    PackIdentity,
    /// 0x30: set the clock.
    SetClock(DateTime),
    /// 0x32: set cycles and capacities.
    SetCapacity(Capacity),
    /// 0x41: hold FETs off (`true`), release them (`false`), or leave them alone.
    ControlFets {
        /// What to do with the charge FET.
        hold_charge: Option<bool>,
        /// What to do with the discharge FET.
        hold_discharge: Option<bool>,
    },
    /// Any other function.
    Other {
        /// Its code.
        function: u8,
        /// Its parameters.
        message: &'a [u8],
    },
}

const PLAIN_READS: [Request<'static>; 13] = [
    Request::Monitor2,
    Request::Monitor3,
    Request::Status,
    Request::Current,
    Request::Cells,
    Request::Temperatures,
    Request::Capacity,
    Request::Parameters,
    Request::Switches,
    Request::Product,
    Request::Serial,
    Request::Clock,
    Request::PackIdentity,
];

impl<'a> Request<'a> {
    /// Reads a whole frame.
    pub fn parse(frame: &'a [u8]) -> Result<(Header, Self), Error> {
        let Envelope { header, function, message } = Envelope::open(frame)?;
        let request = match (function, message) {
            (HISTORY, [0]) => Self::History(HistoryStep::First),
            (HISTORY, [1]) => Self::History(HistoryStep::Next),
            (HISTORY, [2]) => Self::History(HistoryStep::Again),
            (SET_CLOCK, _) => Self::SetClock(
                Option::read_all(message)?.ok_or(Error::Implausible("date or time"))?,
            ),
            (SET_CAPACITY, _) => Self::SetCapacity(Capacity::read_all(message)?),
            (CONTROL_FETS, [mask, holds]) => {
                let hold = |fet| (mask & fet != 0).then_some(holds & fet != 0);
                Self::ControlFets {
                    hold_charge: hold(Switches::CHARGE),
                    hold_discharge: hold(Switches::DISCHARGE),
                }
            }
            _ if name(function).is_none() => Self::Other { function, message },
            _ => PLAIN_READS
                .into_iter()
                .find(|read| read.function() == function && message.is_empty())
                .ok_or(Error::Unexpected)?,
        };
        Ok((header, request))
    }

    /// Frames the request.
    pub fn emit(&self, header: Header) -> Result<Frame, Error> {
        let mut out = Frame::new();
        match *self {
            Self::History(step) => out.push(step as u8)?,
            Self::SetClock(clock) => Some(clock).write(&mut out)?,
            Self::SetCapacity(capacity) => capacity.write(&mut out)?,
            Self::ControlFets { hold_charge, hold_discharge } => {
                let bits = |is_set: fn(Option<bool>) -> bool| {
                    u8::from(is_set(hold_charge)) * Switches::CHARGE
                        + u8::from(is_set(hold_discharge)) * Switches::DISCHARGE
                };
                out.extend(&[bits(|hold| hold.is_some()), bits(|hold| hold == Some(true))])?;
            }
            Self::Other { message, .. } => out.extend(message)?,
            _ => {}
        }
        Envelope { header, function: self.function(), message: &out }.seal()
    }

    /// Whether it is known to change nothing.
    pub(super) fn is_read(&self) -> bool {
        matches!(self, Self::History(_)) || PLAIN_READS.contains(self)
    }

    /// The function code.
    pub fn function(&self) -> u8 {
        match *self {
            Self::Monitor2 => MONITOR_2,
            Self::Monitor3 => MONITOR_3,
            Self::Status => STATUS,
            Self::Current => CURRENT,
            Self::Cells => CELLS,
            Self::Temperatures => TEMPERATURES,
            Self::Capacity => CAPACITY,
            Self::Parameters => PARAMETERS,
            Self::Switches => SWITCHES,
            Self::Product => PRODUCT,
            Self::Serial => SERIAL,
            Self::Clock => CLOCK,
            Self::History(_) => HISTORY,
            Self::PackIdentity => PACK_IDENTITY,
            Self::SetClock(_) => SET_CLOCK,
            Self::SetCapacity(_) => SET_CAPACITY,
            Self::ControlFets { .. } => CONTROL_FETS,
            Self::Other { function, .. } => function,
        }
    }
}
