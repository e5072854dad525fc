//! The envelope: `A5`, sender, command, `08`, eight bytes of data, and their sum.

use crate::host::{Direction, Scan};
use crate::{Error, Frame};

pub const LENGTH: usize = 13;
pub const BOARD: u8 = 0x01;
/// A host asks board 1 as 0x40, and each further board as the next number.
pub const WIRED_HOST: u8 = 0x40;
/// A guess: the senders 0x40 to 0x4F, since the document gives no limit.
pub const LAST_BOARD: u8 = 16;
const LAST_WIRED_HOST: u8 = WIRED_HOST + LAST_BOARD - 1;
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

/// Who sent a frame with this sender, and the board that it is to or from.
pub fn route(sender: u8) -> Option<(Direction, u8)> {
    match sender {
        BOARD..=LAST_BOARD => Some((Direction::Reply, sender)),
        WIRED_HOST..=LAST_WIRED_HOST => Some((Direction::Request, sender - WIRED_HOST + BOARD)),
        BLUETOOTH_HOST => Some((Direction::Request, BOARD)),
        _ => None,
    }
}

/// The number of the board that a frame is to or from.
pub fn board_of(frame: &[u8]) -> Option<u8> {
    let [START, sender, ..] = *frame else { return None };
    route(sender).map(|(_, board)| board)
}

/// The same message, to or from the board with another number, from 1 to 16.
///
/// ```
/// use cellwire_proto::daly::{Query, Request, Sender, board_of, with_board};
///
/// let request = with_board(&Request::Read(Query::Totals).emit(Sender::Wired)?, 2)?;
/// assert_eq!(request, [0xA5, 0x41, 0x90, 0x08, 0, 0, 0, 0, 0, 0, 0, 0, 0x7E]);
/// assert_eq!(board_of(&request), Some(2));
/// # Ok::<(), cellwire_proto::Error>(())
/// ```
pub fn with_board(frame: &[u8], board: u8) -> Result<Frame, Error> {
    if !(BOARD..=LAST_BOARD).contains(&board) {
        return Err(Error::Range("board number"));
    }
    let mut envelope = Envelope::open(frame)?;
    envelope.sender = match route(envelope.sender).ok_or(Error::Unexpected)? {
        (_, present) if present == board => envelope.sender,
        (Direction::Reply, _) => board,
        _ => WIRED_HOST + board - BOARD,
    };
    envelope.seal()
}

pub fn scan(bytes: &[u8], _pending: Option<&[u8]>) -> Scan {
    let sender = match *bytes {
        [] | [START] => return Scan::Incomplete,
        [START, sender, ..] => sender,
        _ => return Scan::Nothing,
    };
    let Some((direction, board)) = route(sender) else { return Scan::Nothing };
    if bytes.get(3).is_some_and(|length| *length != DATA_LENGTH) {
        return Scan::Nothing;
    }
    Scan::of(bytes, LENGTH, |frame| {
        if (4..LENGTH - 3).any(|start| begins_reply(&bytes[start..], board)) {
            return Err(Error::Truncated);
        }
        Envelope::open(frame).map(|_| direction)
    })
}

/// A frame that was cut off and runs into the next passes an 8-bit sum once in 256 times. Data can
/// look like that next header too, which shows once the bytes after it fail their own sum.
fn begins_reply(bytes: &[u8], board: u8) -> bool {
    matches!(*bytes, [START, sender, 0x90..=0x98, DATA_LENGTH, ..] if sender == board)
        && bytes.get(..LENGTH).is_none_or(|frame| Envelope::open(frame).is_ok())
}
