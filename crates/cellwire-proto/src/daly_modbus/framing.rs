//! Modbus framing at Daly's addresses, where a reply may come from another one than was asked.

use super::dialect::{D2, X81, X81_REPLY};
use super::registers::Registers;
use super::secrets;
use crate::host::{Claim, Direction, Framing, Scan, Verdict};
use crate::modbus::{self, Request};
use crate::{Error, Frame, List};

pub const FRAMING: Framing = Framing {
    scan,
    judge,
    claim,
    senders: |_, _| List::first_of([None]),
    may_hide_request,
    mask: secrets::mask,
    ..modbus::FRAMING
};

/// A request to 0x81 as plain Modbus would have it, given that 0x51 answers.
fn readdressed(request: &[u8]) -> Option<Frame> {
    let (X81, request) = Request::parse(request).ok()? else { return None };
    request.emit(X81_REPLY).ok()
}

fn scan(bytes: &[u8], pending: Option<&[u8]>) -> Scan {
    let found = match *bytes {
        [] => return Scan::Incomplete,
        [D2, ..] => modbus::FRAMING.scan(bytes, pending),
        [X81, ..] => modbus::FRAMING.scan(bytes, None),
        [X81_REPLY, ..] => modbus::FRAMING.scan(bytes, pending.and_then(readdressed).as_deref()),
        _ => return Scan::Nothing,
    };
    match (found, bytes) {
        // The answer to function 06 looks like its request.
        (Scan::Frame { length, .. }, [X81_REPLY, 0x06, ..]) => {
            Scan::Frame { length, direction: Direction::Reply }
        }
        (Scan::Frame { direction: Direction::Request, .. }, [X81_REPLY, ..])
        | (Scan::Frame { direction: Direction::Reply, .. }, [X81, ..]) => Scan::Nothing,
        // The usual error quotes the checksum, which narrows a passcode down.
        (Scan::Damaged { length, .. }, _)
            if secrets::is_named_by(bytes) || pending.is_some_and(secrets::is_named_by) =>
        {
            Scan::Damaged { length, error: Error::Implausible("checksum") }
        }
        _ => found,
    }
}

fn judge(request: &[u8], reply: &[u8]) -> Verdict {
    (modbus::FRAMING.judge)(readdressed(request).as_deref().unwrap_or(request), reply)
}

/// Other makes show the data of any register, so what may hold the passcode is claimed firmly.
fn claim(frame: &[u8], pending: Option<&[u8]>) -> Claim {
    match (frame, pending) {
        ([D2 | X81, ..], _) | (_, Some([X81, ..])) => Claim::Sure,
        _ if secrets::is_named_by(frame) || Registers::is_first_block(frame) => Claim::Sure,
        _ => Claim::Maybe,
    }
}

fn may_hide_request(skipped: &[u8], pending: &[u8]) -> bool {
    match (skipped, pending) {
        // No more than the awaited reply.
        (&[X81_REPLY, 0x03, length, ..], &[X81, 0x03, _, _, 0, count, ..])
            if u16::from(length) == 2 * u16::from(count)
                && skipped.len() <= usize::from(length) + 7 =>
        {
            false
        }
        _ => modbus::FRAMING.may_hide_request(skipped, pending),
    }
}
