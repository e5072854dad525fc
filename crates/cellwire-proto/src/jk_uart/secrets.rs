//! Finds the owner's passcode in traffic, to keep it out of recordings.

use super::Registers;
use super::frame::{Envelope, HEAD, LONGEST, TAIL, UNLOCK, claimed_length, sum};
use super::register::SECRETS;

const BLANK: u8 = b'*';
/// From register B0 to the passcode, and from there to the end of register BA.
const LEAD: usize = 6;
const SECRET_STRETCH: usize = 79;

/// Whether a frame starts here, or may once its command has come.
fn is_head(bytes: &[u8]) -> bool {
    claimed_length(bytes).is_some() && bytes.get(8).is_none_or(|command| (1..=6).contains(command))
}

pub fn mask(bytes: &mut [u8], is_final: bool) -> usize {
    for start in 0..bytes.len() {
        let rest = &mut bytes[start..];
        let is_settled = match *rest {
            [0x4E] | [0x4E, 0x57] | [0x4E, 0x57, 0 | 1] => is_final,
            _ if is_head(rest) => blank_frame(rest) || blank_rest(rest, HEAD, LONGEST, is_final),
            // The frame's head was lost or damaged.
            [0xB0, _, _, 0xB1, _, 0xB2, ref passcode @ ..]
                if !passcode.starts_with(&[BLANK; 10]) =>
            {
                blank_rest(rest, LEAD, LEAD + SECRET_STRETCH, is_final)
            }
            _ => true,
        };
        if !is_settled {
            return start;
        }
    }
    bytes.len()
}

/// Says whether a sound frame starts `bytes`. It gets a new sum, as the old one narrows the
/// passcode down.
fn blank_frame(bytes: &mut [u8]) -> bool {
    let Some(frame) = claimed_length(bytes).and_then(|it| bytes.get_mut(..it)) else {
        return false;
    };
    let Ok(Envelope { command, .. }) = Envelope::open(frame) else { return false };
    let length = frame.len();
    match &mut frame[HEAD..length - TAIL] {
        data if command == UNLOCK => data.fill(0),
        data => blank_registers(data),
    }
    let sum = sum(&frame[..length - 4]);
    frame[length - 2..].copy_from_slice(&sum.to_be_bytes());
    true
}

pub fn blank_registers(mut data: &mut [u8]) {
    while let Some((tag, length)) = Registers(data).next().map(|it| (it.tag, it.value.len())) {
        let (register, rest) = data.split_at_mut(1 + length);
        if SECRETS.contains(&tag) {
            register[1..].fill(BLANK);
        }
        data = rest;
    }
    // Behind an unknown tag, any byte may be a tag.
    let doubtful = data.iter_mut().skip_while(|byte| !SECRETS.contains(byte));
    doubtful.skip(1).for_each(|byte| *byte = BLANK);
}

/// Blanks what cannot be walked, from `start` up to the next frame or to `most`. Says whether
/// enough has come to do it.
fn blank_rest(bytes: &mut [u8], start: usize, most: usize, is_final: bool) -> bool {
    let end = bytes.len().min(most);
    let next = (1..end).find(|&at| bytes.len() - at > 8 && is_head(&bytes[at..]));
    if next.is_none() && !is_final && bytes.len() < most + HEAD {
        return false;
    }
    bytes.iter_mut().take(next.unwrap_or(end)).skip(start).for_each(|byte| *byte = BLANK);
    true
}
