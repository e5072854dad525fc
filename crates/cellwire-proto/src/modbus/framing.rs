//! Finding Modbus frames in a stream of bytes, and pairing them.

use super::{EXCEPTION, READ, READ_INPUTS, Reply, Request, WRITE, WRITE_ONE, open};
use crate::List;
use crate::host::{Claim, Direction, Framing, Scan, Verdict};
use core::time::Duration;

pub(crate) const FRAMING: Framing = Framing {
    scan,
    judge,
    // Modbus frames do not name their register map.
    claim: |_, _| Claim::Maybe,
    senders: |frame, _| List::first_of([frame.first().copied()]),
    may_hide_request,
    // "Modbus over serial line", 2.5.1.1: 3.5 characters, and 1.75 ms above 19200 baud.
    gap_bits: 35,
    gap: Duration::from_micros(1750),
    ..Framing::USUAL
};

/// The first three bytes of the reply to a read: address, function and byte count.
fn expected_head(request: &[u8]) -> Option<[u8; 3]> {
    match *request {
        [address, function @ (READ | READ_INPUTS), _, _, 0, count @ 0..=127, _, _] => {
            Some([address, function, 2 * count])
        }
        _ => None,
    }
}

/// A frame does not say whether it is a request or a reply, so both lengths are tried.
fn scan(bytes: &[u8], pending: Option<&[u8]>) -> Scan {
    let attempt = |length, direction| Scan::of(bytes, length, |it| open(it).map(|_| direction));
    let (request, reply) = (Direction::Request, Direction::Reply);
    match *bytes {
        [248..=255, ..] => Scan::Nothing,
        [] | [_] | [_, READ | READ_INPUTS] => Scan::Incomplete,
        // No request asks for 256 registers or more.
        [_, READ | READ_INPUTS, 2, _, 1..=255, ..] => attempt(7, reply),
        // The standard stops at 125 registers, but Daly's boards give 127.
        [_, READ | READ_INPUTS, length @ 2..=254, ..] if length % 2 == 0 => {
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
        [_, READ | READ_INPUTS, ..] => attempt(8, request),
        [_, WRITE_ONE, ..] if pending.is_some_and(|it| bytes.starts_with(it)) => attempt(8, reply),
        [_, WRITE_ONE, ..] => attempt(8, request),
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
    matches!(refused, READ | READ_INPUTS | WRITE_ONE | WRITE)
        || pending.is_some_and(|it| it.get(1) == Some(&refused))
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
        | (Request::ReadInputs { count, .. }, Reply::Inputs(data))
            if data.len() == 2 * usize::from(count) =>
        {
            Verdict::Anonymous
        }
        (Request::Write { start, data }, Reply::Written { start: written, count })
            if start == written && data.len() == 2 * usize::from(count) =>
        {
            Verdict::Answer
        }
        (Request::WriteOne { register, .. }, Reply::WrittenOne { register: written, .. })
            if register == written =>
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
    let Some(head @ [address, function, length]) = expected_head(pending) else { return false };
    if skipped.starts_with(&head) && skipped.len() <= usize::from(length) + 7 {
        return false;
    }
    // A damaged request keeps most of `address, function, page, register, 00`.
    let likeness = |bytes: &[u8]| {
        let marks = [(0, address), (1, function), (2, pending[2]), (4, 0)];
        marks.iter().filter(|(at, mark)| bytes.get(*at) == Some(mark)).count()
    };
    skipped.windows(2).any(|pair| pair == [address, function])
        || skipped.windows(5).any(|bytes| likeness(bytes) >= 3)
}
