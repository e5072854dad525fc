//! The responses.

use super::frame::{Envelope, function::*};
use super::paragraph::Paragraph;
use super::{Capacity, CellBlock, Header, HistoryRecord, Monitor2, Monitor3, Status, Switches};
use crate::{DateTime, Error, Frame, Milliamps, Temperatures};

/// The answer to a request for a record of the log.
#[derive(Clone, Debug, PartialEq, Eq)]
#[expect(clippy::large_enum_variant, reason = "there is no allocator to box the record")]
pub enum History {
    /// There is no record.
    Empty,
    /// The board could not read the record.
    Unreadable,
    /// A record.
    Record {
        /// Its content.
        record: HistoryRecord,
        /// Whether the log ends with it.
        is_last: bool,
    },
}

/// What a board answers.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reply<'a> {
    /// 0x00: the board did not understand the request.
    Error,
    /// 0x11: the summary.
    Monitor2(Monitor2),
    /// 0x12: everything.
    Monitor3(Monitor3),
    /// 0x14: the status bits.
    Status(Status),
    /// 0x15: the current, positive while charging.
    Current(Milliamps),
    /// 0x16: the cells.
    Cells(CellBlock),
    /// 0x17: the cell probes.
    Temperatures(Temperatures),
    /// 0x18: cycles and capacities.
    Capacity(Capacity),
    /// 0x19: the protection parameters.
    Parameters(&'a [u8]),
    /// 0x1C: the FETs.
    Switches(Switches),
    /// 0x20: model, hardware and firmware, as text with spaces between.
    Product(&'a [u8]),
    /// 0x21: the serial number, as the document has it.
    SerialNumber(u32),
    /// 0x21: the serial number as text, which newer boards send. It is not four bytes long.
    SerialText(&'a [u8]),
    /// 0x22: the clock; `None` on a board without clock and log.
    Clock(Option<DateTime>),
    /// 0x23: a record of the log.
    History(History),
    /// 0x25: the pack's name and serial number, as text with a space between.
    PackIdentity(&'a [u8]),
    /// The outcome of 0x30, 0x32 or 0x41.
    Executed {
        /// The function that was asked for.
        function: u8,
        /// Whether the board carried it out.
        success: bool,
    },
    /// Any other function.
    Other {
        /// Its code.
        function: u8,
        /// Its content.
        message: &'a [u8],
    },
}

impl<'a> Reply<'a> {
    /// Reads a whole frame.
    pub fn parse(frame: &'a [u8]) -> Result<(Header, Self), Error> {
        let Envelope { header, function, message } = Envelope::open(frame)?;
        let reply = match (function, message) {
            (ERROR, []) => Self::Error,
            (ERROR, _) => return Err(Error::Length),
            (_, []) => return Err(Error::Unexpected),
            (MONITOR_2, _) => Self::Monitor2(Paragraph::read_all(message)?),
            (MONITOR_3, _) => Self::Monitor3(Paragraph::read_all(message)?),
            (STATUS, _) => Self::Status(Paragraph::read_all(message)?),
            (CURRENT, _) => Self::Current(Paragraph::read_all(message)?),
            (CELLS, _) => Self::Cells(Paragraph::read_all(message)?),
            (TEMPERATURES, _) => Self::Temperatures(Paragraph::read_all(message)?),
            (CAPACITY, _) => Self::Capacity(Paragraph::read_all(message)?),
            (PARAMETERS, _) => Self::Parameters(message),
            (SWITCHES, _) => Self::Switches(Paragraph::read_all(message)?),
            (PRODUCT, _) => Self::Product(message),
            (SERIAL, &[a, b, c, d]) => Self::SerialNumber(u32::from_le_bytes([a, b, c, d])),
            (SERIAL, _) => Self::SerialText(message),
            (CLOCK, _) => Self::Clock(Paragraph::read_all(message)?),
            // Whatever follows these two states is filler.
            (HISTORY, [0x00, ..]) => Self::History(History::Empty),
            (HISTORY, [0xFF, ..]) => Self::History(History::Unreadable),
            (HISTORY, [1 | 2]) => return Err(Error::Unexpected),
            (HISTORY, [state @ (1 | 2), record @ ..]) => Self::History(History::Record {
                record: Paragraph::read_all(record)?,
                is_last: *state == 2,
            }),
            (HISTORY, _) => return Err(Error::Implausible("read status")),
            (PACK_IDENTITY, _) => Self::PackIdentity(message),
            (SET_CLOCK | SET_CAPACITY | CONTROL_FETS, [outcome @ (1 | 2)]) => {
                Self::Executed { function, success: *outcome == 1 }
            }
            (SET_CLOCK | SET_CAPACITY | CONTROL_FETS, _) => return Err(Error::Unexpected),
            _ => Self::Other { function, message },
        };
        Ok((header, reply))
    }

    /// Frames the reply.
    pub fn emit(&self, header: Header) -> Result<Frame, Error> {
        let out = &mut Frame::new();
        let (function, written) = match self {
            Self::Error => (ERROR, Ok(())),
            Self::Monitor2(monitor) => (MONITOR_2, monitor.write(out)),
            Self::Monitor3(monitor) => (MONITOR_3, monitor.write(out)),
            Self::Status(status) => (STATUS, status.write(out)),
            Self::Current(current) => (CURRENT, current.write(out)),
            Self::Cells(cells) => (CELLS, cells.write(out)),
            Self::Temperatures(probes) => (TEMPERATURES, probes.write(out)),
            Self::Capacity(capacity) => (CAPACITY, capacity.write(out)),
            Self::Parameters(bytes) => (PARAMETERS, out.extend(bytes)),
            Self::Switches(switches) => (SWITCHES, switches.write(out)),
            Self::Product(text) => (PRODUCT, out.extend(text)),
            Self::SerialNumber(number) => (SERIAL, out.extend(&number.to_le_bytes())),
            Self::SerialText(text) => (SERIAL, out.extend(text)),
            Self::Clock(clock) => (CLOCK, clock.write(out)),
            Self::History(History::Empty) => (HISTORY, out.push(0x00)),
            Self::History(History::Unreadable) => (HISTORY, out.push(0xFF)),
            Self::History(History::Record { record, is_last }) => {
                (HISTORY, out.push(1 + u8::from(*is_last)).and_then(|()| record.write(out)))
            }
            Self::PackIdentity(text) => (PACK_IDENTITY, out.extend(text)),
            Self::Executed { function, success } => (*function, out.push(2 - u8::from(*success))),
            Self::Other { function, message } => (*function, out.extend(message)),
        };
        written.and_then(|()| Envelope { header, function, message: out }.seal())
    }
}
