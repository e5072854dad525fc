//! Requests and replies.

use super::frame::{self, Envelope};
use super::register::{CELLS, Register, Registers};
use crate::host::Direction;
use crate::{Error, Frame};

/// In place of a tag: every register, or none in particular.
const ALL: u8 = 0;

/// What a host sends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Request<'a> {
    /// Wakes a board that sleeps.
    Wake,
    /// Asks for every register.
    ReadAll,
    /// Asks for the register with this tag.
    Read(u8),
    /// Changes a register.
    Write(Register<'a>),
    /// What one other host sends before a write.
    Unlock,
}

/// What a board sends.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reply<'a> {
    /// It is awake.
    Awake,
    /// Every register, the cells first.
    All(Registers<'a>),
    /// The register that was asked for.
    One(Register<'a>),
    /// It has had a write to the register with this tag.
    Written(u8),
    /// It has had [`Request::Unlock`].
    Unlocked,
}

fn tagged(register: Register<'_>) -> Result<Frame, Error> {
    let mut data = Frame::from_slice(&[register.tag])?;
    data.extend(register.value).map(|()| data)
}

impl<'a> Request<'a> {
    /// Reads a whole frame.
    pub fn parse(frame: &'a [u8]) -> Result<Self, Error> {
        let envelope = Envelope::open(frame)?;
        if envelope.direction() != Direction::Request {
            return Err(Error::Unexpected);
        }
        Ok(match (envelope.command, envelope.data) {
            (frame::WAKE, _) => Self::Wake,
            (frame::READ_ALL, _) | (frame::READ, [ALL]) => Self::ReadAll,
            (frame::READ, [tag]) => Self::Read(*tag),
            (frame::WRITE, [tag, value @ ..]) => Self::Write(Register::new(*tag, value)?),
            (frame::UNLOCK, _) => Self::Unlock,
            _ => return Err(Error::Layout),
        })
    }

    /// Frames the request, as from a computer.
    pub fn emit(&self) -> Result<Frame, Error> {
        let (command, kind, data) = match *self {
            Self::Wake => (frame::WAKE, frame::REQUEST, Frame::from_slice(&[ALL])?),
            Self::ReadAll => (frame::READ_ALL, frame::REQUEST, Frame::from_slice(&[ALL])?),
            Self::Read(tag) => (frame::READ, frame::REQUEST, Frame::from_slice(&[tag])?),
            Self::Write(register) => (frame::WRITE, frame::UNASKED, tagged(register)?),
            Self::Unlock => (frame::UNLOCK, frame::REQUEST, Frame::from_slice(&[ALL, 0])?),
        };
        Envelope { command, sender: frame::FROM_COMPUTER, kind, data: &data }.seal()
    }
}

impl<'a> Reply<'a> {
    /// Reads a whole frame.
    pub fn parse(frame: &'a [u8]) -> Result<Self, Error> {
        let envelope = Envelope::open(frame)?;
        if envelope.direction() == Direction::Request {
            return Err(Error::Unexpected);
        }
        Ok(match (envelope.command, envelope.data) {
            (frame::UNLOCK, _) => Self::Unlocked,
            (frame::READ_ALL, data) => Self::All(Registers::new(data)?),
            // Some boards send every register under another command.
            (_, data @ [CELLS, count, rest @ ..]) if rest.len() > usize::from(*count) => {
                Self::All(Registers::new(data)?)
            }
            (frame::WAKE, _) => Self::Awake,
            (frame::READ, [tag, value @ ..]) => Self::One(Register::new(*tag, value)?),
            (frame::WRITE, [tag, ..]) => Self::Written(*tag),
            _ => return Err(Error::Layout),
        })
    }

    /// Frames the reply.
    pub fn emit(&self) -> Result<Frame, Error> {
        let (command, data) = match self {
            Self::Awake => (frame::WAKE, Frame::from_slice(&[ALL])?),
            Self::All(registers) => (frame::READ_ALL, Frame::from_slice(registers.0)?),
            Self::One(register) => (frame::READ, tagged(*register)?),
            Self::Written(tag) => (frame::WRITE, Frame::from_slice(&[*tag])?),
            Self::Unlocked => (frame::UNLOCK, Frame::from_slice(&[ALL])?),
        };
        Envelope { command, sender: frame::FROM_BOARD, kind: frame::REPLY, data: &data }.seal()
    }
}
