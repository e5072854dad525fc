//! Requests and replies.

use super::BasicInfo;
use super::frame::{Envelope, READ, WRITE};
use crate::cursor::words_be;
use crate::host::Direction;
use crate::units::to_steps;
use crate::{Cells, Error, Frame};

pub const BASIC_INFO: u8 = 0x03;
pub const CELLS: u8 = 0x04;
pub const MODEL: u8 = 0x05;
pub const USER_TEXT: u8 = 0x06;
pub const HOLD_FETS: u8 = 0xE1;

/// Which FETs a command holds off. A FET that is not held follows the protections.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct FetHold {
    /// Hold the charge FET off.
    pub charge: bool,
    /// Hold the discharge FET off.
    pub discharge: bool,
}

/// What a host sends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Request<'a> {
    /// Read register 0x03.
    BasicInfo,
    /// Read register 0x04.
    Cells,
    /// Read register 0x05.
    Model,
    /// Read register 0x06.
    UserText,
    /// Write register 0xE1, which always sets both FETs.
    HoldFets(FetHold),
    /// Any other read.
    Read {
        /// The register.
        register: u8,
        /// Arguments, which few registers take.
        data: &'a [u8],
    },
    /// Any other write.
    Write {
        /// The register.
        register: u8,
        /// The new content.
        data: &'a [u8],
    },
}

/// What a board answers.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reply<'a> {
    /// Register 0x03.
    BasicInfo(BasicInfo),
    /// Register 0x04: the voltage of each cell.
    Cells(Cells),
    /// Register 0x05: the model, as text.
    Model(&'a [u8]),
    /// Register 0x06: the owner's own text.
    UserText(&'a [u8]),
    /// No data: a write was accepted, or a text is empty.
    Done {
        /// The register.
        register: u8,
    },
    /// The board will not do it.
    Refused {
        /// The register.
        register: u8,
        /// 0x80: unknown. 0x81: not allowed now. 0x82: bad checksum. 0x83: wrong password.
        status: u8,
    },
    /// The content of any other register.
    Other {
        /// The register.
        register: u8,
        /// Its content.
        data: &'a [u8],
    },
}

impl<'a> Request<'a> {
    /// Reads a whole frame.
    pub fn parse(frame: &'a [u8]) -> Result<Self, Error> {
        let envelope @ Envelope { head: [action, register], data } = Envelope::open(frame)?;
        Ok(match (action, register, data) {
            _ if envelope.direction(None) != Direction::Request => return Err(Error::Unexpected),
            (READ, BASIC_INFO, []) => Self::BasicInfo,
            (READ, CELLS, []) => Self::Cells,
            (READ, MODEL, []) => Self::Model,
            (READ, USER_TEXT, []) => Self::UserText,
            (READ, ..) => Self::Read { register, data },
            (_, HOLD_FETS, &[0, bits @ 0..=3]) => {
                Self::HoldFets(FetHold { charge: bits & 1 != 0, discharge: bits & 2 != 0 })
            }
            _ => Self::Write { register, data },
        })
    }

    /// Frames the request.
    pub fn emit(&self) -> Result<Frame, Error> {
        let seal = |action, data| Envelope { head: [action, self.register()], data }.seal();
        match *self {
            Self::BasicInfo | Self::Cells | Self::Model | Self::UserText => seal(READ, &[]),
            Self::Read { data, .. } => seal(READ, data),
            Self::Write { data, .. } => seal(WRITE, data),
            Self::HoldFets(hold) => {
                seal(WRITE, &[0, u8::from(hold.charge) | u8::from(hold.discharge) << 1])
            }
        }
    }

    /// The register that is read or written.
    pub fn register(&self) -> u8 {
        match *self {
            Self::BasicInfo => BASIC_INFO,
            Self::Cells => CELLS,
            Self::Model => MODEL,
            Self::UserText => USER_TEXT,
            Self::HoldFets(_) => HOLD_FETS,
            Self::Read { register, .. } | Self::Write { register, .. } => register,
        }
    }
}

impl<'a> Reply<'a> {
    /// Reads a whole frame. A reply with `A5` in place of its register is [`Error::Unpaired`].
    pub fn parse(frame: &'a [u8]) -> Result<Self, Error> {
        Self::parse_for(frame, None)
    }

    /// Reads a whole frame, taking the register from `request` if the board left it out.
    pub fn parse_for(frame: &'a [u8], request: Option<&Request<'_>>) -> Result<Self, Error> {
        let envelope @ Envelope { head: [register, status], data } = Envelope::open(frame)?;
        let register = match register {
            WRITE => return Err(Error::Unexpected),
            READ if envelope.direction(None) == Direction::Request && status != 0 => {
                return Err(Error::Unexpected);
            }
            READ => request.ok_or(Error::Unpaired)?.register(),
            register => register,
        };
        Ok(match (register, data) {
            _ if status != 0 => Self::Refused { register, status },
            (_, []) => Self::Done { register },
            (BASIC_INFO, _) => {
                let mut info = BasicInfo::default();
                info.fill(data)?;
                return Ok(Self::BasicInfo(info));
            }
            (CELLS, _) => Self::Cells(parse_cells(data)?),
            (MODEL, _) if is_text(data) => Self::Model(data),
            (MODEL, _) => return Err(Error::Implausible("model name")),
            // Newer boards keep their clock here.
            (USER_TEXT, _) if is_text(data) => Self::UserText(data),
            _ => Self::Other { register, data },
        })
    }

    /// Frames the reply.
    pub fn emit(&self) -> Result<Frame, Error> {
        let seal = |status, data: &[u8]| Envelope { head: [self.register(), status], data }.seal();
        match *self {
            Self::BasicInfo(ref info) => seal(0, &info.emit()?),
            Self::Cells(ref cells) => {
                let mut data = Frame::new();
                for cell in cells {
                    data.extend(&to_steps::<u16>(cell.0, 1, "cell voltage")?.to_be_bytes())?;
                }
                seal(0, &data)
            }
            Self::Model(data) | Self::UserText(data) | Self::Other { data, .. } => seal(0, data),
            Self::Done { .. } => seal(0, &[]),
            Self::Refused { status, .. } => seal(status, &[]),
        }
    }

    /// The register that the reply is about.
    pub fn register(&self) -> u8 {
        match *self {
            Self::BasicInfo(_) => BASIC_INFO,
            Self::Cells(_) => CELLS,
            Self::Model(_) => MODEL,
            Self::UserText(_) => USER_TEXT,
            Self::Done { register }
            | Self::Refused { register, .. }
            | Self::Other { register, .. } => register,
        }
    }
}

pub fn parse_cells(data: &[u8]) -> Result<Cells, Error> {
    if !data.len().is_multiple_of(2) {
        return Err(Error::Length);
    }
    Cells::from_raw(words_be(data))
}

/// Tells text from measurements that arrive under a damaged register byte: in those, the high
/// bytes of voltages and temperatures are control characters.
pub fn is_text(data: &[u8]) -> bool {
    let content = data.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1);
    data[..content].iter().filter(|&&byte| byte < 0x20).count() * 3 <= content
}

pub fn refusal_reason(status: u8) -> &'static str {
    match status {
        0x80 => "unknown command",
        0x81 => "not allowed now",
        0x82 => "bad checksum",
        0x83 => "wrong password",
        _ => "unknown status",
    }
}
