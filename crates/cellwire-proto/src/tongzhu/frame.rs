//! The envelope: `7F`, address, version, length, function, message, checksum.

use super::{Reply, Request};
use crate::host::{Direction, Scan};
use crate::{Error, Frame};

const START: u8 = 0x7F;
const OVERHEAD: usize = 6;
pub const ADDRESS: u8 = 0x10;

/// The function codes.
pub mod function {
    pub const ERROR: u8 = 0x00;
    pub const MONITOR_2: u8 = 0x11;
    pub const MONITOR_3: u8 = 0x12;
    pub const STATUS: u8 = 0x14;
    pub const CURRENT: u8 = 0x15;
    pub const CELLS: u8 = 0x16;
    pub const TEMPERATURES: u8 = 0x17;
    pub const CAPACITY: u8 = 0x18;
    pub const PARAMETERS: u8 = 0x19;
    pub const SWITCHES: u8 = 0x1C;
    pub const PRODUCT: u8 = 0x20;
    pub const SERIAL: u8 = 0x21;
    pub const CLOCK: u8 = 0x22;
    pub const HISTORY: u8 = 0x23;
    pub const PACK_IDENTITY: u8 = 0x25;
    pub const SET_CLOCK: u8 = 0x30;
    pub const SET_CAPACITY: u8 = 0x32;
    pub const CONTROL_FETS: u8 = 0x41;

    /// The name of a function's message, the same in both directions.
    pub fn name(function: u8) -> Option<&'static str> {
        Some(match function {
            ERROR => "error",
            MONITOR_2 => "monitor_2",
            MONITOR_3 => "monitor_3",
            STATUS => "status",
            CURRENT => "current",
            CELLS => "cells",
            TEMPERATURES => "temperatures",
            CAPACITY => "capacity",
            PARAMETERS => "parameters",
            SWITCHES => "switches",
            PRODUCT => "product",
            SERIAL => "serial",
            CLOCK => "clock",
            HISTORY => "history",
            PACK_IDENTITY => "pack_identity",
            SET_CLOCK => "set_clock",
            SET_CAPACITY => "set_capacity",
            CONTROL_FETS => "control_fets",
            _ => return None,
        })
    }
}

/// The part of a frame that says which board it concerns and which protocol version is spoken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Header {
    /// The board's address; 0x10 on every known board.
    pub address: u8,
    /// The sender's protocol version; 2 in the document.
    pub version: u8,
}

impl Default for Header {
    fn default() -> Self {
        Self { address: ADDRESS, version: 2 }
    }
}

#[derive(Clone, Copy)]
pub struct Envelope<'a> {
    pub header: Header,
    pub function: u8,
    pub message: &'a [u8],
}

/// The byte that makes `bytes` sum to zero.
fn checksum(bytes: &[u8]) -> u8 {
    bytes.iter().fold(0, |sum: u8, &byte| sum.wrapping_sub(byte))
}

impl<'a> Envelope<'a> {
    pub fn open(frame: &'a [u8]) -> Result<Self, Error> {
        let &[start, address, version, length, function, ref message @ .., sum] = frame else {
            return Err(Error::Truncated);
        };
        if start != START {
            return Err(Error::Framing);
        }
        if frame.len() != usize::from(length) {
            return Err(Error::Length);
        }
        Error::check_sum(sum.into(), checksum(&frame[..frame.len() - 1]).into())?;
        Ok(Self { header: Header { address, version }, function, message })
    }

    pub fn seal(self) -> Result<Frame, Error> {
        let length = u8::try_from(OVERHEAD + self.message.len()).map_err(|_| Error::Length)?;
        let Header { address, version } = self.header;
        let mut frame = Frame::from_slice(&[START, address, version, length, self.function])?;
        frame.extend(self.message)?;
        frame.push(checksum(&frame))?;
        Ok(frame)
    }

    /// Both directions share one layout, so the length of the message has to tell.
    pub fn direction(self, pending: Option<&[u8]>) -> Direction {
        use function::*;
        let asked = pending.and_then(|frame| Envelope::open(frame).ok());
        let asked = asked.filter(|request| request.function == self.function);
        let is_reply = match (self.function, self.message) {
            (ERROR, _) => true,
            (_, []) | (HISTORY, [1 | 2]) => false,
            // "From the first record" and "no record" are the same bytes.
            (HISTORY, [0]) => asked.is_some(),
            (SET_CLOCK | SET_CAPACITY | CONTROL_FETS, message) => message.len() == 1,
            (known, _) if name(known).is_some() => true,
            (_, message) => asked.is_some_and(|request| request.message != message),
        };
        if is_reply { Direction::Reply } else { Direction::Request }
    }
}

pub fn scan(bytes: &[u8], pending: Option<&[u8]>) -> Scan {
    match *bytes {
        [START, address, _, length, code, ..] => {
            let is_expected =
                address == ADDRESS || pending.is_some_and(|it| it.get(1) == Some(&address));
            if usize::from(length) < OVERHEAD || !is_expected && function::name(code).is_none() {
                return Scan::Nothing;
            }
            Scan::of(bytes, length.into(), |frame| {
                let envelope = Envelope::open(frame)?;
                if swallows_a_frame(bytes, envelope.header, frame.len()) {
                    return Err(Error::Truncated);
                }
                Ok(envelope.direction(pending))
            })
        }
        [] | [START, ..] => Scan::Incomplete,
        _ => Scan::Nothing,
    }
}

/// A frame that lost its end borrows the next one's bytes, and passes the 8-bit sum one time in
/// 256. A frame to or from the same board that starts inside it gives that away.
fn swallows_a_frame(bytes: &[u8], header: Header, length: usize) -> bool {
    (1..length).any(|start| {
        let [START, _, _, inner_length, ..] = bytes[start..] else { return false };
        let end = start + usize::from(inner_length);
        // A frame is followed by another, where data that only look like one go on as data.
        let ends_as_a_frame = end >= length || bytes[end] == START;
        ends_as_a_frame && bytes.get(start..end).is_some_and(|inner| is_message(inner, header))
    })
}

/// The sum alone is too weak here: a cell at 4.223 V is `7F 10`, and the cells after it add up
/// to a frame one time in 256.
fn is_message(frame: &[u8], outer: Header) -> bool {
    let Ok(Envelope { header, function, .. }) = Envelope::open(frame) else { return false };
    header.address == outer.address
        && [outer.version, Header::default().version].contains(&header.version)
        && function::name(function).is_some()
        && (Reply::parse(frame).is_ok() || Request::parse(frame).is_ok())
}
