//! Finding and pairing the three kinds of frame: blocks, Bluetooth commands and Modbus.

use super::block::{self, Block};
use super::rs485::{self, Trailer};
use super::{Command, command, secrets};
use crate::host::{Claim, Direction, Framing, Scan, Verdict};
use crate::{List, modbus};
use core::time::Duration;

/// Stands for a request while waiting for the next live block of the Bluetooth stream.
pub const LISTEN: &[u8] = &[];

pub const FRAMING: Framing = Framing {
    scan,
    judge,
    claim,
    senders: |frame, _| List::first_of([address(frame)]),
    may_hide_request: modbus::FRAMING.may_hide_request,
    mask: secrets::mask,
    whole_at_end: |bytes| Block::open(bytes).ok().map(|_| block::LENGTH),
    // Sooner than this, another board than the one that is asked may answer.
    gap: Duration::from_millis(100),
    ..Framing::USUAL
};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Block,
    Command,
    Modbus,
}

impl Kind {
    pub fn of(frame: &[u8]) -> Self {
        match frame.first_chunk() {
            Some(&block::HEADER) => Self::Block,
            Some(&command::HEADER) => Self::Command,
            _ => Self::Modbus,
        }
    }
}

/// The board that a whole frame is to or from, if it says so.
pub fn address(frame: &[u8]) -> Option<u8> {
    match Kind::of(frame) {
        Kind::Block => rs485::sender(frame),
        Kind::Command => None,
        Kind::Modbus => frame.first().copied(),
    }
}

fn scan(bytes: &[u8], pending: Option<&[u8]>) -> Scan {
    match *bytes {
        [0x55, 0xAA, 0xEB, 0x90, ..] => scan_block(bytes, pending),
        [0xAA, 0x55, 0x90, 0xEB, ..] => Scan::of(bytes, command::LENGTH, |frame| {
            let is_reply = Command::parse(frame)? == Command::Acknowledgement;
            Ok(if is_reply { Direction::Reply } else { Direction::Request })
        }),
        [] | [0..=247] | [0..=247, 0x03 | 0x10] => Scan::Incomplete,
        [0x55, 0xAA] | [0x55, 0xAA, 0xEB] | [0xAA, 0x55] | [0xAA, 0x55, 0x90] => Scan::Incomplete,
        _ if rs485::is_in_tables(bytes) || pending.is_some_and(|it| may_answer(it, bytes)) => {
            modbus::FRAMING.scan(bytes, pending)
        }
        _ => Scan::Nothing,
    }
}

/// Whether `bytes` begin as the Modbus reply to `request` does.
fn may_answer(request: &[u8], bytes: &[u8]) -> bool {
    matches!((request, bytes), ([to, asked, ..], [from, function, ..])
        if to == from && *asked == function & 0x7F && rs485::is_in_tables(request))
}

/// A block and its acknowledgement are one frame, since only that says whose the block is.
fn scan_block(bytes: &[u8], pending: Option<&[u8]>) -> Scan {
    let bare = Scan::of(bytes, block::LENGTH, |it| Block::open(it).map(|_| Direction::Reply));
    let is_bluetooth = pending.is_some_and(|it| it == LISTEN || Kind::of(it) == Kind::Command);
    if is_bluetooth || !matches!(bare, Scan::Frame { .. }) {
        return bare;
    }
    match Trailer::of(bytes) {
        Trailer::Absent => bare,
        Trailer::Undecided => Scan::Incomplete,
        Trailer::Damaged(error) => Scan::Damaged { length: block::LENGTH + 8, error },
        Trailer::From { length, .. } => {
            Scan::Frame { length: block::LENGTH + length, direction: Direction::Reply }
        }
    }
}

fn judge(request: &[u8], reply: &[u8]) -> Verdict {
    let is_block = |kind| Kind::of(reply) == Kind::Block && reply.get(4) == Some(&kind);
    let is_answer = if request == LISTEN {
        is_block(block::LIVE)
    } else if let Ok(command) = Command::parse(request) {
        match command {
            Command::Ask(topic) => is_block(topic.kind()),
            _ => Command::parse(reply) == Ok(Command::Acknowledgement),
        }
    } else if let Some((address, topic)) = rs485::triggered(request) {
        is_block(topic.kind()) && rs485::sender(reply) == Some(address)
    } else if let Ok((address, rs485::IDENTIFY)) = modbus::Request::parse(request) {
        // Detection sends triggers to whatever passes here, so a refusal must not.
        identifies(reply) && reply.first() == Some(&address)
    } else {
        return (modbus::FRAMING.judge)(request, reply);
    };
    if is_answer { Verdict::Answer } else { Verdict::Unrelated }
}

/// Whether `reply` is a JK board's to [`rs485::IDENTIFY`].
fn identifies(reply: &[u8]) -> bool {
    matches!(modbus::Reply::parse(reply), Ok((_, modbus::Reply::Registers(data)))
        if data.len() == 20 && rs485::model(data).is_some())
}

fn claim(frame: &[u8], pending: Option<&[u8]>) -> Claim {
    if Kind::of(frame) != Kind::Modbus || identifies(frame) {
        return Claim::Sure;
    }
    let request = match modbus::FRAMING.scan(frame, pending) {
        Scan::Frame { direction: Direction::Reply, .. } if frame.get(1) != Some(&0x10) => {
            pending.filter(|it| may_answer(it, frame)).unwrap_or_default()
        }
        _ => frame,
    };
    match request {
        // No other protocol may show the device table, as it holds the passcodes.
        [_, 0x03 | 0x10, 0x14, ..] | [_, 0x10, 0x16, 0x1C | 0x1E | 0x20, ..] => Claim::Sure,
        [_, 0x10, 0x10, 0x70 | 0x74 | 0x78, 0, 2, ..] => Claim::Sure,
        _ if rs485::is_in_tables(request) => Claim::Maybe,
        _ => Claim::No,
    }
}
