//! Finds the owner's passwords in traffic, to keep them out of recordings.

use super::addressed::{Addressed, LAST_ADDRESS, unwrap};
use super::frame::{Envelope, START, WRITE};

/// Writes to these registers carry the board's password.
pub const PASSWORD_REGISTERS: [u8; 2] = [0x06, 0x07];
/// The Bluetooth module's commands that carry a key or a password.
const MODULE_COMMANDS: [u8; 3] = [0x15, 0x16, 0x18];

enum Found {
    Nothing,
    Undecided,
    /// The length of the head that stays readable, and of the whole frame.
    Secret(usize, usize),
}

fn find(bytes: &[u8]) -> Found {
    let is_secret = |register| PASSWORD_REGISTERS.contains(&register);
    match *bytes {
        [START, WRITE, register, length, ..] if is_secret(register) => {
            Found::Secret(5, 7 + usize::from(length))
        }
        [START, 0..=LAST_ADDRESS, WRITE, register, length, ..] if is_secret(register) => {
            Found::Secret(6, 8 + usize::from(length))
        }
        // The module's answers hold a single byte.
        [0xFF, 0xAA, command, length @ 2..=32, ..] if MODULE_COMMANDS.contains(&command) => {
            Found::Secret(4, 5 + usize::from(length))
        }
        [START] | [START, WRITE | 0..=LAST_ADDRESS] | [START, WRITE, _] => Found::Undecided,
        [START, 0..=LAST_ADDRESS, WRITE] | [START, 0..=LAST_ADDRESS, WRITE, _] => Found::Undecided,
        [0xFF] | [0xFF, 0xAA] | [0xFF, 0xAA, _] => Found::Undecided,
        _ => Found::Nothing,
    }
}

pub fn mask(bytes: &mut [u8], is_final: bool) -> usize {
    for start in 0..bytes.len() {
        let rest = &mut bytes[start..];
        match find(rest) {
            Found::Secret(_, length) if rest.len() < length && !is_final => return start,
            Found::Undecided if !is_final => return start,
            Found::Secret(head, length) => {
                let end = length.min(rest.len());
                blank(&mut rest[..end], head);
            }
            _ => {}
        }
    }
    bytes.len()
}

/// The checksum goes too, as it narrows the password down. A sound frame gets a new one.
fn blank(frame: &mut [u8], head: usize) {
    let sound = unwrap(frame).ok();
    frame.iter_mut().skip(head).for_each(|byte| *byte = b'*');
    let Some((address, plain, _)) = sound else { return };
    let data = frame.get(head - 1..frame.len() - 3).unwrap_or_default();
    let plain = Envelope { head: [WRITE, plain[2]], data }.seal();
    let sealed = match address {
        Some(address) => plain.and_then(|plain| Addressed { address, plain, extras: None }.emit()),
        None => plain,
    };
    frame.iter_mut().zip(sealed.iter().flatten()).for_each(|(byte, new)| *byte = *new);
}
