//! The envelope: `4E 57`, length, terminal, command, sender, kind, data, record, `68`, sum.

use crate::host::{Direction, Scan};
use crate::{Error, Frame};

pub const START: [u8; 2] = [0x4E, 0x57];
/// The bytes before the data, and after them.
pub const HEAD: usize = 11;
pub const TAIL: usize = 9;
/// Enough for 32 cells, and some registers that are not known yet.
pub const LONGEST: usize = 400;
const END: u8 = 0x68;

pub const WAKE: u8 = 0x01;
pub const WRITE: u8 = 0x02;
pub const READ: u8 = 0x03;
pub const UNLOCK: u8 = 0x05;
pub const READ_ALL: u8 = 0x06;

pub const FROM_BOARD: u8 = 0;
pub const FROM_COMPUTER: u8 = 3;

pub const REQUEST: u8 = 0;
pub const REPLY: u8 = 1;
pub const UNASKED: u8 = 2;

#[derive(Clone, Copy)]
pub struct Envelope<'a> {
    pub command: u8,
    pub sender: u8,
    pub kind: u8,
    pub data: &'a [u8],
}

pub fn sum(bytes: &[u8]) -> u16 {
    bytes.iter().fold(0, |sum, &byte| sum.wrapping_add(byte.into()))
}

/// The length of the whole frame, if `bytes` begin as one does.
pub fn claimed_length(bytes: &[u8]) -> Option<usize> {
    let [0x4E, 0x57, high, low, ..] = *bytes else { return None };
    let length = START.len() + usize::from(u16::from_be_bytes([high, low]));
    (HEAD + TAIL..=LONGEST).contains(&length).then_some(length)
}

impl<'a> Envelope<'a> {
    pub fn open(frame: &'a [u8]) -> Result<Self, Error> {
        let (&[.., command, sender, kind], rest) =
            frame.split_first_chunk::<HEAD>().ok_or(Error::Truncated)?;
        let (data, &[.., end, _, _, high, low]) =
            rest.split_last_chunk::<TAIL>().ok_or(Error::Truncated)?;
        if !frame.starts_with(&START) || end != END {
            return Err(Error::Framing);
        }
        if claimed_length(frame) != Some(frame.len()) {
            return Err(Error::Length);
        }
        Error::check_sum(u16::from_be_bytes([high, low]), sum(&frame[..frame.len() - 4]))?;
        Ok(Self { command, sender, kind, data })
    }

    pub fn seal(self) -> Result<Frame, Error> {
        let length = HEAD + self.data.len() + TAIL - START.len();
        let mut frame = Frame::from_slice(&START)?;
        frame.extend(&u16::try_from(length).map_err(|_| Error::Length)?.to_be_bytes())?;
        frame.extend(&[0, 0, 0, 0, self.command, self.sender, self.kind])?;
        frame.extend(self.data)?;
        frame.extend(&[0, 0, 0, 0, END])?;
        frame.extend(&u32::from(sum(&frame)).to_be_bytes())?;
        Ok(frame)
    }

    /// A host's write is marked as unasked too, so the sender has to tell.
    pub fn direction(self) -> Direction {
        match (self.sender, self.kind) {
            (FROM_BOARD, UNASKED) => Direction::Broadcast,
            (_, REPLY) => Direction::Reply,
            _ => Direction::Request,
        }
    }
}

pub fn scan(bytes: &[u8], _: Option<&[u8]>) -> Scan {
    match *bytes {
        [] | [0x4E] | [0x4E, 0x57] | [0x4E, 0x57, 0 | 1] => Scan::Incomplete,
        _ => claimed_length(bytes).map_or(Scan::Nothing, |length| {
            Scan::of(bytes, length, |frame| Envelope::open(frame).map(Envelope::direction))
        }),
    }
}
