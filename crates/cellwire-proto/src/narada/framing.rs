//! Modbus framing, with the two functions that are the maker's own.

use super::Identity;
use super::identity::IDENTIFY;
use crate::Error;
use crate::host::{Claim, Direction, Framing, Scan, Verdict};
use crate::modbus::{self, Request};

/// Takes a password. Its layout is not known, so it is never decoded.
const LOCK: u8 = 0x19;
const LONGEST_LOCK: usize = 40;

pub const FRAMING: Framing = Framing {
    scan,
    judge,
    claim: |frame, _| match frame {
        [_, IDENTIFY, ..] => Claim::Sure,
        [_, 0x04 | 0x84 | 0x91, ..] => Claim::Maybe,
        _ => Claim::No,
    },
    mask,
    ..modbus::FRAMING
};

fn scan(bytes: &[u8], pending: Option<&[u8]>) -> Scan {
    let attempt =
        |length, direction| Scan::of(bytes, length, |it| Request::parse(it).map(|_| direction));
    match *bytes {
        [1..=247, IDENTIFY] | [1..=247, IDENTIFY, _] => Scan::Incomplete,
        [1..=247, IDENTIFY, 0, 0, ..] => attempt(8, Direction::Request),
        [1..=247, IDENTIFY, length @ 3..=250, b' '..=b'~', ..] => {
            attempt(5 + usize::from(length), Direction::Reply)
        }
        _ => modbus::FRAMING.scan(bytes, pending),
    }
}

fn judge(request: &[u8], reply: &[u8]) -> Verdict {
    match Identity::parse(reply) {
        Ok((address, _)) if request.starts_with(&[address, IDENTIFY]) => Verdict::Answer,
        _ => (modbus::FRAMING.judge)(request, reply),
    }
}

/// Blanks what another master sends to the lock. Only the CRC shows where such a frame ends.
fn mask(bytes: &mut [u8], is_final: bool) -> usize {
    for start in 0..bytes.len() {
        let rest = &mut bytes[start..];
        let [38..=53 | 214, LOCK, ..] = *rest else { continue };
        let is_sound = |length: &usize| {
            !matches!(Request::parse(&rest[..*length]), Err(Error::Checksum { .. }))
        };
        match (5..=rest.len().min(LONGEST_LOCK)).rfind(is_sound) {
            Some(length) => rest[2..length].fill(b'*'),
            // Further on, these two bytes are far likelier to be the data of a finished reply.
            None if start == 0 && !is_final && rest.len() < LONGEST_LOCK => return 0,
            None => {}
        }
    }
    bytes.len()
}
