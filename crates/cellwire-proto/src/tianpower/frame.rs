//! The frame: start, address, command, length, payload, check, 0x0D.

use super::settings::is_threshold;
use crate::host::{Direction, Framing, Scan, Verdict};
use crate::{Error, Frame, List};

/// Firmware takes one or the other, the likelier first.
pub const STARTS: [u8; 2] = [0x7E, 0x7C];
/// The `~` of the ASCII protocols is 0x7E too, but a digit follows it.
pub const LAST_ADDRESS: u8 = b'0' - 1;
const END: u8 = 0x0D;
const ENVELOPE: usize = 6;

/// The reads that have a name. Each threshold has a command of its own too.
pub mod command {
    /// The pack's [`Status`](crate::tianpower::Status).
    pub const STATUS: u8 = 0x01;
    /// The firmware's version, as text.
    pub const FIRMWARE: u8 = 0x33;
    /// The board's name or version, as text.
    pub const HARDWARE: u8 = 0x42;
    /// The thresholds of the warnings: for each a tag, a count of bytes and the value.
    pub const WARNING_THRESHOLDS: u8 = 0x43;
}

/// A frame in either direction. A read has no payload.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Packet<'a> {
    /// 0x7E or 0x7C, depending on the firmware.
    pub start: u8,
    /// The value of the pack's DIP switches.
    pub address: u8,
    /// What is asked, or answered.
    pub command: u8,
    /// The bytes between the length and the check.
    pub payload: &'a [u8],
}

/// It misses about half of all single flipped bits: the XOR and the sum change alike.
fn check(bytes: &[u8]) -> u8 {
    let (xor, sum) =
        bytes.iter().fold((0, 0_u8), |(xor, sum), byte| (xor ^ byte, sum.wrapping_add(*byte)));
    xor ^ sum
}

impl<'a> Packet<'a> {
    /// Reads a whole frame.
    pub fn parse(frame: &'a [u8]) -> Result<Self, Error> {
        let &[start, address, command, length, ref payload @ .., found, end] = frame else {
            return Err(Error::Truncated);
        };
        if !STARTS.contains(&start) || end != END {
            return Err(Error::Framing);
        }
        if payload.len() != usize::from(length) {
            return Err(Error::Length);
        }
        Error::check_sum(found.into(), check(&frame[..frame.len() - 2]).into())?;
        Ok(Self { start, address, command, payload })
    }

    /// The frame's bytes.
    pub fn emit(&self) -> Result<Frame, Error> {
        if !STARTS.contains(&self.start) || self.address > LAST_ADDRESS {
            return Err(Error::Range("start or address"));
        }
        let length = u8::try_from(self.payload.len()).map_err(|_| Error::Length)?;
        let mut frame = Frame::from_slice(&[self.start, self.address, self.command, length])?;
        frame.extend(self.payload)?;
        frame.extend(&[check(&frame), END])?;
        Ok(frame)
    }
}

/// Whether the command, without a payload, is known to change nothing.
pub fn is_read(code: u8) -> bool {
    use command::*;
    matches!(code, STATUS | FIRMWARE | HARDWARE | WARNING_THRESHOLDS) || is_threshold(code)
}

pub const FRAMING: Framing = Framing {
    scan,
    judge,
    senders: |frame, _| List::first_of([frame.get(1).copied()]),
    ..Framing::USUAL
};

fn scan(bytes: &[u8], _pending: Option<&[u8]>) -> Scan {
    match *bytes {
        [0x7E | 0x7C, ..=LAST_ADDRESS, command, length, ..] => {
            let direction = if length == 0 { Direction::Request } else { Direction::Reply };
            let check = |frame: &[u8]| Packet::parse(frame).map(|_| direction);
            match Scan::of(bytes, ENVELOPE + usize::from(length), check) {
                // Two bytes of header are too few to call anything else a damaged frame.
                Scan::Damaged { .. } if !is_read(command) => Scan::Nothing,
                scan => scan,
            }
        }
        [] | [0x7E | 0x7C] | [0x7E | 0x7C, ..=LAST_ADDRESS, ..] => Scan::Incomplete,
        _ => Scan::Nothing,
    }
}

/// The start does not count, as a board may answer with the other one.
fn judge(request: &[u8], reply: &[u8]) -> Verdict {
    match (request, reply) {
        ([_, to, asked, ..], [_, from, answered, 1..=255, ..])
            if (to, asked) == (from, answered) =>
        {
            Verdict::Answer
        }
        _ => Verdict::Unrelated,
    }
}
