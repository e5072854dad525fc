//! The envelope: `DD`, two head bytes, length, data, checksum, `77`.

use crate::host::{Direction, Scan};
use crate::{Error, Frame};

pub const START: u8 = 0xDD;
pub const END: u8 = 0x77;
const OVERHEAD: usize = 7;
pub const READ: u8 = 0xA5;
pub const WRITE: u8 = 0x5A;

/// A frame's content. The head is action and register in a request, register and status in a
/// reply.
#[derive(Clone, Copy)]
pub struct Envelope<'a> {
    pub head: [u8; 2],
    pub data: &'a [u8],
}

impl<'a> Envelope<'a> {
    pub fn open(frame: &'a [u8]) -> Result<Self, Error> {
        let &[start, first, second, length, ref data @ .., high, low, end] = frame else {
            return Err(Error::Truncated);
        };
        let envelope = Self { head: [first, second], data };
        if start != START || end != END {
            return Err(Error::Framing);
        }
        if data.len() != usize::from(length) {
            return Err(Error::Length);
        }
        Error::check_sum(u16::from_be_bytes([high, low]), envelope.checksum())?;
        Ok(envelope)
    }

    pub fn seal(self) -> Result<Frame, Error> {
        let length = u8::try_from(self.data.len()).map_err(|_| Error::Length)?;
        let mut frame = Frame::from_slice(&[START, self.head[0], self.head[1], length])?;
        frame.extend(self.data)?;
        frame.extend(&self.checksum().to_be_bytes())?;
        frame.push(END)?;
        Ok(frame)
    }

    /// The first head byte is outside the sum, so a reply's register can be damaged unnoticed.
    fn checksum(self) -> u16 {
        let head = u16::from(self.head[1]).wrapping_add(self.data.len() as u16);
        self.data.iter().fold(head, |sum, &byte| sum.wrapping_add(byte.into())).wrapping_neg()
    }

    pub fn direction(self, pending: Option<&[u8]>) -> Direction {
        match (self.head, self.data) {
            // Some boards put A5 in place of the register. No request reads register 0 with
            // data, and registers 0x80 to 0x84 do not exist.
            ([READ, 0x00], []) if matches!(pending, Some([_, WRITE, ..])) => Direction::Reply,
            ([READ, 0x00], [_, ..]) | ([READ, 0x80..=0x84], []) => Direction::Reply,
            ([READ | WRITE, _], _) => Direction::Request,
            _ => Direction::Reply,
        }
    }
}

pub fn scan(bytes: &[u8], pending: Option<&[u8]>) -> Scan {
    match *bytes {
        // A refusal never carries data.
        [START, first, status, length, ..]
            if !matches!(first, READ | WRITE) && status != 0 && length != 0 =>
        {
            Scan::Nothing
        }
        [START, _, _, length, ..] => Scan::of(bytes, OVERHEAD + usize::from(length), |frame| {
            Envelope::open(frame).map(|envelope| envelope.direction(pending))
        }),
        [] | [START, ..] => Scan::Incomplete,
        _ => Scan::Nothing,
    }
}
