//! The envelope: `A5`, sender, command, `08`, eight bytes of data, and their sum.

use crate::host::{Direction, Scan};
use crate::{Error, Frame};

pub const LENGTH: usize = 13;
pub const BOARD: u8 = 0x01;
pub const WIRED_HOST: u8 = 0x40;
pub const BLUETOOTH_HOST: u8 = 0x80;
const START: u8 = 0xA5;
const DATA_LENGTH: u8 = 8;

pub struct Envelope {
    pub sender: u8,
    pub command: u8,
    pub data: [u8; 8],
}

impl Envelope {
    pub fn open(frame: &[u8]) -> Result<Self, Error> {
        let [START, sender, command, DATA_LENGTH, ref data @ .., sum] = *frame else {
            return Err(if frame.len() < LENGTH { Error::Truncated } else { Error::Framing });
        };
        let data = data.try_into().map_err(|_| Error::Length)?;
        Error::check_sum(sum.into(), checksum(&frame[..LENGTH - 1]).into())?;
        Ok(Self { sender, command, data })
    }

    pub fn seal(&self) -> Result<Frame, Error> {
        let mut frame = Frame::from_slice(&[START, self.sender, self.command, DATA_LENGTH])?;
        frame.extend(&self.data)?;
        frame.push(checksum(&frame))?;
        Ok(frame)
    }
}

fn checksum(bytes: &[u8]) -> u8 {
    bytes.iter().fold(0, |sum, byte| sum.wrapping_add(*byte))
}

/// Data that begins with `parts`, and goes on with zeros.
pub fn padded(parts: &[&[u8]]) -> [u8; 8] {
    let mut data = [0; 8];
    data.iter_mut().zip(parts.iter().copied().flatten()).for_each(|(slot, byte)| *slot = *byte);
    data
}

pub fn scan(bytes: &[u8], _pending: Option<&[u8]>) -> Scan {
    let direction = match *bytes {
        [] | [START] => return Scan::Incomplete,
        [START, BOARD, ..] => Direction::Reply,
        [START, WIRED_HOST | BLUETOOTH_HOST, ..] => Direction::Request,
        _ => return Scan::Nothing,
    };
    if bytes.get(3).is_some_and(|length| *length != DATA_LENGTH) {
        return Scan::Nothing;
    }
    Scan::of(bytes, LENGTH, |frame| {
        // A frame that was cut off and runs into the next passes an 8-bit sum once in 256 times.
        let is_header = |it: &[u8]| matches!(it, [START, BOARD, 0x90..=0x98, DATA_LENGTH]);
        if frame[4..].windows(4).any(is_header) {
            return Err(Error::Truncated);
        }
        Envelope::open(frame).map(|_| direction)
    })
}
