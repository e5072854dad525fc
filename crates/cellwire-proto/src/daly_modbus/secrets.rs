//! Keeps the owner's passcode, which boards store in clear text, out of sight.
//!
//! A reply does not name its registers. So a request for the passcode is held back until its reply
//! can be masked with it.

use super::Dialect;
use super::dialect::{D2, X81, X81_REPLY};
use crate::Error;
use crate::modbus::Request;
use core::ops::Range;

/// Where `D2` has it, where a capture of the 0x81 dialect shows it, and where that dialect would
/// have it if it only added 0x80. All three are avoided in both dialects.
const PASSCODES: [Range<u32>; 3] = [0xC9..0xCC, 0x126..0x129, 0x149..0x14C];
const PASSCODE_BYTES: usize = 6;
/// A reply that has not begun within so many bytes is no longer waited for.
const LONGEST_WAIT: usize = 300;
const SHORT_FRAME: usize = 8;
const MASK: u8 = b'*';

/// Whether any of these registers holds the passcode, even if their numbers wrap around.
pub fn is_among(start: u16, count: u16) -> bool {
    let (start, end) = (u32::from(start), u32::from(start) + u32::from(count));
    end > 0x1_0000 || PASSCODES.iter().any(|secret| start < secret.end && secret.start < end)
}

/// Whether `bytes` begin as a read or a write of the passcode does.
pub fn is_named_by(bytes: &[u8]) -> bool {
    match *bytes {
        [D2 | X81 | X81_REPLY, 0x06, high @ (0 | 1), low, ..] => {
            is_among(u16::from_be_bytes([high, low]), 1)
        }
        [D2 | X81, 0x03 | 0x04 | 0x10, high @ (0 | 1), low, 0, count, ..] => {
            is_among(u16::from_be_bytes([high, low]), count.into())
        }
        _ => false,
    }
}

pub fn mask(bytes: &mut [u8], is_final: bool) -> usize {
    let mut start = 0;
    while start < bytes.len() {
        match mask_first(&mut bytes[start..], is_final) {
            Some(passed) => start += passed,
            None => return start,
        }
    }
    bytes.len()
}

/// Masks what begins `bytes`, and says how many to pass over; `None` if more must come first.
fn mask_first(bytes: &mut [u8], is_final: bool) -> Option<usize> {
    let Some(dialect) = Dialect::of(bytes) else { return Some(1) };
    let needs =
        |length: usize| (is_final || bytes.len() >= length).then_some(length.min(bytes.len()));
    match *bytes {
        [_] | [_, 0x03 | 0x04] => needs(3).map(|_| 1),
        [D2 | X81_REPLY, 0x03 | 0x04, count @ 2..=254, ..] if count % 2 == 0 => {
            let length = needs(5 + usize::from(count))?;
            Some(if is_sound(&bytes[..length]) { length } else { 1 })
        }
        [_, 0x06 | 0x10] | [_, 0x03 | 0x04 | 0x06 | 0x10, 0 | 1, ..] => {
            let head = needs(SHORT_FRAME)?;
            let is_whole = head == SHORT_FRAME && is_sound(&bytes[..head]);
            match (is_named_by(bytes), &*bytes) {
                (true, [_, 0x06, ..]) => blank(&mut bytes[..head], 4),
                (true, &[_, 0x10, _, _, _, count, next, ..]) if !is_whole => {
                    // The byte count is not relied on, in case a host leaves it out.
                    let data = 6 + usize::from(u16::from(next) == 2 * u16::from(count));
                    let length = needs(data + 2 * usize::from(count) + 2)?;
                    blank(&mut bytes[..length], data);
                }
                (true, &[_, function @ (0x03 | 0x04), _, _, _, count, ..]) if is_whole => {
                    let reply = [dialect.reply_address(), function, count.wrapping_mul(2)];
                    mask_reply(&mut bytes[head..], reply, is_final)?;
                }
                _ => {}
            }
            Some(if is_whole { head } else { 1 })
        }
        _ => Some(1),
    }
}

/// Masks the reply that starts with `head`, somewhere in the `bytes` that follow its request.
fn mask_reply(bytes: &mut [u8], head: [u8; 3], is_final: bool) -> Option<()> {
    let is_next_request = |rest: &[u8]| {
        matches!(rest, [D2 | X81, ..]) && rest.get(..SHORT_FRAME).is_some_and(is_sound)
    };
    let searched = bytes.len().min(LONGEST_WAIT);
    let found =
        (0..searched).find(|&at| bytes[at..].starts_with(&head) || is_next_request(&bytes[at..]));
    if found.is_none() && !is_final && bytes.len() < LONGEST_WAIT + SHORT_FRAME {
        return None;
    }
    let (before, rest) = bytes.split_at_mut(found.unwrap_or(searched));
    // It may be the reply, with a damaged head.
    blank_texts(before);
    if rest.starts_with(&head) {
        let length = 5 + usize::from(head[2]);
        if rest.len() < length && !is_final {
            return None;
        }
        let length = length.min(rest.len());
        blank(&mut rest[..length], head.len());
    }
    Some(())
}

fn is_sound(frame: &[u8]) -> bool {
    frame.len() > 4 && !matches!(Request::parse(frame), Err(Error::Checksum { .. }))
}

/// Masks each text that is long enough for a passcode.
fn blank_texts(bytes: &mut [u8]) {
    let texts = bytes.split_mut(|byte| !byte.is_ascii_graphic());
    texts.filter(|text| text.len() >= PASSCODE_BYTES).for_each(|text| text.fill(MASK));
}

/// The checksum goes too, as it narrows the passcode down. A sound frame gets a new one.
fn blank(frame: &mut [u8], head: usize) {
    let was_sound = is_sound(frame);
    frame.iter_mut().skip(head).for_each(|byte| *byte = MASK);
    if let ([address, function, data @ .., low, high], true) = (frame, was_sound)
        && let Ok(sealed) = (Request::Other { function: *function, data }).emit(*address)
        && let [.., new_low, new_high] = *sealed
    {
        [*low, *high] = [new_low, new_high];
    }
}
