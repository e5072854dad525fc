//! The Modbus frames around the blocks on RS485. A register's number is its table's base plus the
//! offset of a byte in the block's data.

use super::Topic;
use super::block::{self, DATA};
use super::secrets::PUBLIC;
use crate::modbus::{Reply, Request};
use crate::{Error, Frame};

pub const SETTINGS: u16 = 0x1000;
pub const DEVICE: u16 = 0x1400;
/// The end of what can be read without meeting a passcode.
pub const PUBLIC_END: u16 = DEVICE + (PUBLIC - DATA) as u16;
/// The model, and the start of the hardware version. Boards are known to answer this very read.
pub const IDENTIFY: Request<'static> = Request::Read { start: DEVICE, count: 10 };
pub const MODEL_LENGTH: usize = 16;
const ACKNOWLEDGEMENT_LENGTH: usize = 8;

impl Topic {
    /// The register whose write makes a board on RS485 send the block.
    pub const fn register(self) -> u16 {
        match self {
            Self::Device => 0x161C,
            Self::Settings => 0x161E,
            Self::Live => 0x1620,
        }
    }

    /// The topic whose [`register`](Self::register) this is.
    pub fn of_register(register: u16) -> Option<Self> {
        [Self::Live, Self::Settings, Self::Device].into_iter().find(|it| it.register() == register)
    }

    /// Asks the board at `address` for the block. Any other Modbus device takes this for a write.
    pub fn trigger(self, address: u8) -> Result<Frame, Error> {
        Request::Write { start: self.register(), data: &[0, 0] }.emit(address)
    }
}

/// The address and the topic, if `request` is a trigger.
pub fn triggered(request: &[u8]) -> Option<(u8, Topic)> {
    match Request::parse(request).ok()? {
        (address, Request::Write { start, data: [_, _] }) => {
            Some((address, Topic::of_register(start)?))
        }
        _ => None,
    }
}

/// Whether `bytes` begin as a read or a write in JK's tables does.
pub fn is_in_tables(bytes: &[u8]) -> bool {
    matches!(bytes, [_, 0x03, 0x10..=0x15, ..] | [_, 0x10, 0x10..=0x16, ..])
}

/// The model in the registers from [`DEVICE`] on, if it is the name of a JK board.
pub fn model(registers: &[u8]) -> Option<&[u8]> {
    let field = registers.get(..MODEL_LENGTH)?;
    let name = field.split(|&byte| byte == 0).next()?;
    let is_jk = matches!(name, [b'J', b'K', b'_' | b'-', b'A'..=b'Z', _, ..]);
    (is_jk && name.iter().all(|byte| (b' '..=b'~').contains(byte))).then_some(field)
}

/// What follows a block.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Trailer {
    /// Something else.
    Absent,
    /// More bytes will tell.
    Undecided,
    /// An acknowledgement that fails its CRC, so the sender is not known.
    Damaged(Error),
    /// An acknowledgement, which ends after so many bytes.
    From { address: u8, length: usize },
}

impl Trailer {
    /// Looks behind the block that starts `frame`. Some boards put a `00` in between.
    pub fn of(frame: &[u8]) -> Self {
        let rest = frame.get(block::LENGTH..).unwrap_or_default();
        // The master's own acknowledgement starts with 00 too.
        match (Self::at(rest, 0), rest) {
            (Self::Absent, [0, ..]) => Self::at(rest, 1),
            (trailer, _) => trailer,
        }
    }

    fn at(rest: &[u8], start: usize) -> Self {
        let bytes = &rest[start..];
        // One wrong byte is damage, and not another kind of frame.
        let marks = [(1, 0x10), (2, 0x16), (4, 0x00), (5, 0x01)];
        let is_wrong = |&&(at, mark): &&(usize, u8)| bytes.get(at).is_some_and(|it| *it != mark);
        if marks.iter().filter(is_wrong).count() > 1 {
            return Self::Absent;
        }
        let Some(frame) = bytes.get(..ACKNOWLEDGEMENT_LENGTH) else { return Self::Undecided };
        match Reply::parse(frame) {
            Ok((address, Reply::Written { start: register, count: 1 }))
                if Topic::of_register(register).is_some() =>
            {
                // Those boards put one behind it too, which is not worth waiting for.
                let is_padded = start > 0 && bytes.get(ACKNOWLEDGEMENT_LENGTH) == Some(&0);
                let length = start + ACKNOWLEDGEMENT_LENGTH + usize::from(is_padded);
                Self::From { address, length }
            }
            // The next trigger begins in the same way.
            Err(error) if !frame.ends_with(&[2, 0]) => Self::Damaged(error),
            _ => Self::Absent,
        }
    }
}

/// The board that sent the block in `frame`. Only the acknowledgement names it.
pub fn sender(frame: &[u8]) -> Option<u8> {
    match Trailer::of(frame) {
        Trailer::From { address, .. } => Some(address),
        _ => None,
    }
}
