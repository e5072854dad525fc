//! Modbus RTU, as far as batteries use it: reading (0x03, 0x04) and writing (0x06, 0x10) registers.
//!
//! ```
//! use cellwire_proto::modbus::Request;
//!
//! let frame = Request::Read { start: 4, count: 1 }.emit(1)?;
//! assert_eq!(frame, [0x01, 0x03, 0x00, 0x04, 0x00, 0x01, 0xC5, 0xCB]);
//! # Ok::<(), cellwire_proto::Error>(())
//! ```

mod framing;
mod host;

pub(crate) use framing::FRAMING;
pub(crate) use host::{
    LACKING, ask, ask_frame, asked_span, explain_exception, explain_span, is_reply, raw_count,
};

use crate::cursor::Cursor;
use crate::{Error, Frame};

const READ: u8 = 0x03;
const READ_INPUTS: u8 = 0x04;
const WRITE_ONE: u8 = 0x06;
const WRITE: u8 = 0x10;
const EXCEPTION: u8 = 0x80;
const CRC: crc::Crc<u16> = crc::Crc::<u16>::new(&crc::CRC_16_MODBUS);

/// What a host sends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Request<'a> {
    /// Function 0x03.
    Read {
        /// The first register.
        start: u16,
        /// How many registers.
        count: u16,
    },
    /// Function 0x04.
    ReadInputs {
        /// The first register.
        start: u16,
        /// How many registers.
        count: u16,
    },
    /// Function 0x06.
    WriteOne {
        /// The register.
        register: u16,
        /// Its new content.
        value: u16,
    },
    /// Function 0x10.
    Write {
        /// The first register.
        start: u16,
        /// Two bytes a register, high byte first.
        data: &'a [u8],
    },
    /// Any other function.
    Other {
        /// Its code.
        function: u8,
        /// The bytes between the code and the CRC.
        data: &'a [u8],
    },
}

/// What a device answers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reply<'a> {
    /// The registers that were read: two bytes each, high byte first.
    Registers(&'a [u8]),
    /// The same for function 0x04.
    Inputs(&'a [u8]),
    /// The answer to function 0x06, which repeats the request.
    WrittenOne {
        /// The register.
        register: u16,
        /// Its new content.
        value: u16,
    },
    /// The registers that were written.
    Written {
        /// The first register.
        start: u16,
        /// How many registers.
        count: u16,
    },
    /// A refusal.
    Exception {
        /// The function that was refused.
        function: u8,
        /// Why.
        exception: Exception,
    },
}

/// Why a device refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Exception(pub u8);

impl Exception {
    /// The function is not supported.
    pub const FUNCTION: Self = Self(1);
    /// The register is not supported.
    pub const REGISTER: Self = Self(2);
    /// The number of registers, or a value, is out of range.
    pub const RANGE: Self = Self(3);
    /// The device failed, or the request's CRC was wrong.
    pub const DEVICE: Self = Self(4);
    /// The device has taken the request, and needs time for it.
    pub const ACKNOWLEDGE: Self = Self(5);
    /// The device is busy.
    pub const BUSY: Self = Self(6);
    /// A gateway has no line that leads to the address.
    pub const GATEWAY_PATH: Self = Self(10);
    /// A gateway has asked the device, and got no answer.
    pub const GATEWAY_TARGET: Self = Self(11);

    /// Whether it means that the same request may succeed in a moment.
    pub fn is_busy(self) -> bool {
        matches!(self, Self::ACKNOWLEDGE | Self::BUSY)
    }

    /// The reason in plain words.
    pub fn reason(self) -> &'static str {
        match self {
            Self::FUNCTION => "function not supported",
            Self::REGISTER => "register not supported",
            Self::RANGE => "register count or value out of range",
            Self::DEVICE => "device error, or a damaged request",
            Self::ACKNOWLEDGE => "it needs more time, so ask again later",
            Self::BUSY => "it is busy, so ask again later",
            Self::GATEWAY_PATH => "the Modbus gateway has no path to that address",
            Self::GATEWAY_TARGET => "the Modbus gateway got no answer from that address",
            _ => "unknown exception",
        }
    }
}

impl<'a> Request<'a> {
    /// Reads a whole frame, and returns the address that it is for too.
    pub fn parse(frame: &'a [u8]) -> Result<(u8, Self), Error> {
        let (address, function, mut body) = open(frame)?;
        let request = match function {
            READ => Self::Read { start: body.u16_be()?, count: body.u16_be()? },
            READ_INPUTS => Self::ReadInputs { start: body.u16_be()?, count: body.u16_be()? },
            WRITE_ONE => Self::WriteOne { register: body.u16_be()?, value: body.u16_be()? },
            WRITE => {
                let (start, count, length) = (body.u16_be()?, body.u16_be()?, body.u8()?);
                if usize::from(length) != 2 * usize::from(count) {
                    return Err(Error::Length);
                }
                Self::Write { start, data: body.take(length.into())? }
            }
            EXCEPTION.. => return Err(Error::Unexpected),
            _ => Self::Other { function, data: body.rest() },
        };
        body.finish().map(|()| (address, request))
    }

    /// Frames the request for the device at `address`.
    pub fn emit(&self, address: u8) -> Result<Frame, Error> {
        match *self {
            Self::Read { start, count } => seal_words(address, READ, [start, count]),
            Self::ReadInputs { start, count } => seal_words(address, READ_INPUTS, [start, count]),
            Self::WriteOne { register, value } => seal_words(address, WRITE_ONE, [register, value]),
            Self::Write { start, data } => {
                let length = byte_count(data)?;
                seal(&[&[address, WRITE], &start.to_be_bytes(), &[0, length / 2, length], data])
            }
            Self::Other { function, data } => seal(&[&[address, function], data]),
        }
    }
}

impl<'a> Reply<'a> {
    /// Reads a whole frame, and returns the address that it is from too.
    pub fn parse(frame: &'a [u8]) -> Result<(u8, Self), Error> {
        let (address, function, mut body) = open(frame)?;
        let reply = match function {
            READ | READ_INPUTS => match (body.u8()?, function) {
                (length, _) if length % 2 == 1 => return Err(Error::Length),
                (length, READ) => Self::Registers(body.take(length.into())?),
                (length, _) => Self::Inputs(body.take(length.into())?),
            },
            WRITE_ONE => Self::WrittenOne { register: body.u16_be()?, value: body.u16_be()? },
            WRITE => Self::Written { start: body.u16_be()?, count: body.u16_be()? },
            EXCEPTION.. => {
                Self::Exception { function: function - EXCEPTION, exception: Exception(body.u8()?) }
            }
            _ => return Err(Error::Unexpected),
        };
        body.finish().map(|()| (address, reply))
    }

    /// Frames the reply from the device at `address`.
    pub fn emit(&self, address: u8) -> Result<Frame, Error> {
        match *self {
            Self::Registers(data) => seal(&[&[address, READ, byte_count(data)?], data]),
            Self::Inputs(data) => seal(&[&[address, READ_INPUTS, byte_count(data)?], data]),
            Self::WrittenOne { register, value } => {
                seal_words(address, WRITE_ONE, [register, value])
            }
            Self::Written { start, count } => seal_words(address, WRITE, [start, count]),
            Self::Exception { function, exception } => {
                seal(&[&[address, function | EXCEPTION, exception.0]])
            }
        }
    }
}

fn byte_count(data: &[u8]) -> Result<u8, Error> {
    u8::try_from(data.len()).ok().filter(|length| length % 2 == 0).ok_or(Error::Length)
}

fn open(frame: &[u8]) -> Result<(u8, u8, Cursor<'_>), Error> {
    let &[address, function, ref body @ .., low, high] = frame else {
        return Err(Error::Truncated);
    };
    Error::check_sum(u16::from_le_bytes([low, high]), CRC.checksum(&frame[..frame.len() - 2]))?;
    Ok((address, function, Cursor(body)))
}

fn seal_words(address: u8, function: u8, words: [u16; 2]) -> Result<Frame, Error> {
    seal(&[&[address, function], words.map(u16::to_be_bytes).as_flattened()])
}

fn seal(parts: &[&[u8]]) -> Result<Frame, Error> {
    let mut frame = Frame::new();
    parts.iter().try_for_each(|part| frame.extend(part))?;
    frame.extend(&CRC.checksum(&frame).to_le_bytes())?;
    Ok(frame)
}
