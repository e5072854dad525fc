//! Modbus RTU, as far as batteries use it: reading (0x03) and writing (0x10) registers.
//!
//! ```
//! use cellwire_proto::modbus::Request;
//!
//! let frame = Request::Read { start: 4, count: 1 }.emit(1)?;
//! assert_eq!(frame, [0x01, 0x03, 0x00, 0x04, 0x00, 0x01, 0xC5, 0xCB]);
//! # Ok::<(), cellwire_proto::Error>(())
//! ```

use crate::cursor::Cursor;
use crate::host::{Direction, Failure, Framing, Port, Retry, Scan, Verdict};
use crate::{Error, Frame};

const READ: u8 = 0x03;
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

    /// The reason in plain words.
    pub fn reason(self) -> &'static str {
        match self {
            Self::FUNCTION => "function not supported",
            Self::REGISTER => "register not supported",
            Self::RANGE => "register count or value out of range",
            Self::DEVICE => "device error, or a damaged request",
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
            Self::Read { start, count } => {
                seal(&[&[address, READ], &start.to_be_bytes(), &count.to_be_bytes()])
            }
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
            READ => match body.u8()? {
                length if length % 2 == 0 => Self::Registers(body.take(length.into())?),
                _ => return Err(Error::Length),
            },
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
            Self::Written { start, count } => {
                seal(&[&[address, WRITE], &start.to_be_bytes(), &count.to_be_bytes()])
            }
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

fn seal(parts: &[&[u8]]) -> Result<Frame, Error> {
    let mut frame = Frame::new();
    parts.iter().try_for_each(|part| frame.extend(part))?;
    frame.extend(&CRC.checksum(&frame).to_le_bytes())?;
    Ok(frame)
}

pub(crate) const FRAMING: Framing = Framing {
    scan,
    judge,
    address: |frame| frame.first().copied(),
    may_hide_request,
    mask: |bytes, _| bytes.len(),
    gap_bits: 35,
};

/// The first three bytes of the reply to a read: address, function and byte count.
fn expected_head(request: &[u8]) -> Option<[u8; 3]> {
    match *request {
        [address, READ, _, _, 0, count @ 0..=127, _, _] => Some([address, READ, 2 * count]),
        _ => None,
    }
}

/// A frame does not say whether it is a request or a reply, so both lengths are tried.
fn scan(bytes: &[u8], pending: Option<&[u8]>) -> Scan {
    let attempt = |length, direction| Scan::of(bytes, length, |it| open(it).map(|_| direction));
    let (request, reply) = (Direction::Request, Direction::Reply);
    match *bytes {
        [248..=255, ..] => Scan::Nothing,
        [] | [_] | [_, READ] => Scan::Incomplete,
        // No request asks for 256 registers or more.
        [_, READ, 2, _, 1..=255, ..] => attempt(7, reply),
        [_, READ, length @ 2..=250, ..] if length % 2 == 0 => {
            let as_reply = attempt(5 + usize::from(length), reply);
            let is_expected =
                pending.and_then(expected_head).is_some_and(|it| bytes.starts_with(&it));
            // A frame followed by a stray 00 passes the CRC at that length too, so the shorter
            // reading goes first, unless the reply is the one that was asked for.
            match as_reply {
                Scan::Incomplete
                    if is_expected && pending.is_some_and(|it| !bytes.starts_with(it)) =>
                {
                    as_reply
                }
                _ if is_expected || length == 2 => either(as_reply, attempt(8, request)),
                _ => either(attempt(8, request), as_reply),
            }
        }
        [_, READ, ..] => attempt(8, request),
        [_, WRITE, _, _, 0, count, length, ..] if usize::from(length) == 2 * usize::from(count) => {
            either(attempt(8, reply), attempt(9 + usize::from(length), request))
        }
        [_, WRITE, _, _, 1..=255, ..] => Scan::Nothing,
        [_, WRITE, ..] => attempt(8, reply),
        [_, function, ..] if is_refusal(function, pending) => attempt(5, reply),
        _ => Scan::Nothing,
    }
}

fn is_refusal(function: u8, pending: Option<&[u8]>) -> bool {
    let refused = function ^ EXCEPTION;
    matches!(refused, READ | WRITE) || pending.is_some_and(|it| it.get(1) == Some(&refused))
}

/// The first reading that is a frame; else waits; else the damage that reaches furthest.
fn either(first: Scan, second: Scan) -> Scan {
    match (first, second) {
        (Scan::Frame { .. }, _) => first,
        (Scan::Damaged { length, .. }, Scan::Damaged { length: other, .. }) if length > other => {
            first
        }
        (Scan::Incomplete, Scan::Damaged { .. }) => first,
        _ => second,
    }
}

fn judge(request: &[u8], reply: &[u8]) -> Verdict {
    let (Ok((address, asked)), Ok((sender, answer))) =
        (Request::parse(request), Reply::parse(reply))
    else {
        return Verdict::Unrelated;
    };
    match (asked, answer) {
        _ if sender != address => Verdict::Unrelated,
        (Request::Read { count, .. }, Reply::Registers(data))
            if data.len() == 2 * usize::from(count) =>
        {
            Verdict::Anonymous
        }
        (Request::Write { start, data }, Reply::Written { start: written, count })
            if start == written && data.len() == 2 * usize::from(count) =>
        {
            Verdict::Answer
        }
        (_, Reply::Exception { function, .. }) if request.get(1) == Some(&function) => {
            Verdict::Anonymous
        }
        _ => Verdict::Unrelated,
    }
}

fn may_hide_request(skipped: &[u8], pending: &[u8]) -> bool {
    let Some(head @ [address, _, length]) = expected_head(pending) else { return false };
    if skipped.starts_with(&head) && skipped.len() <= usize::from(length) + 7 {
        return false;
    }
    // A damaged request keeps most of `address, 03, 00, register, 00`.
    let likeness = |bytes: &[u8]| {
        let marks = [(0, address), (1, READ), (2, 0), (4, 0)];
        marks.iter().filter(|(at, mark)| bytes.get(*at) == Some(mark)).count()
    };
    skipped.windows(2).any(|pair| pair == [address, READ])
        || skipped.windows(5).any(|bytes| likeness(bytes) >= 3)
}

/// Sends a request and returns the frame that answers it. An exception is a failure.
pub(crate) async fn ask(
    port: &mut impl Port,
    address: u8,
    request: Request<'_>,
    retry: Retry,
) -> Result<Frame, Failure> {
    let frame = request.emit(address)?;
    let mut may_repeat = retry != Retry::Never;
    loop {
        let reply = port.ask(&frame, retry).await?;
        match Reply::parse(&reply)?.1 {
            // Some boards answer so when the request arrived damaged.
            Reply::Exception { exception: Exception::DEVICE, .. } if may_repeat => {
                may_repeat = false
            }
            Reply::Exception { exception, .. } => {
                return Err(Failure::Refused { code: exception.0, reason: exception.reason() });
            }
            _ => return Ok(reply),
        }
    }
}
