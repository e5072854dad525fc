//! Finds the owner's passcodes in traffic, to keep them out of recordings.

use super::block::{Block, DATA, DEVICE, HEADER, LENGTH, sum};
use crate::Text;
use core::ops::Range;

/// The bytes of a device block that come before its names and passcodes.
pub const PUBLIC: usize = 46;
/// The bytes that it takes to recognise a block whose type is damaged.
const SIGNATURE: usize = 8;
/// From the function code of a read to the byte count of its reply.
const READ_HEAD: usize = 10;

/// Where the device block has the date and the serial number, as syssi/esphome-jk-bms reads it.
const DATE: usize = 78;
pub const SERIAL: Range<usize> = 86..97;

/// `#` and six hex digits.
pub type Fingerprint = [u8; 7];

/// Tells two boards apart without showing the serial number, which lies between the passcodes and
/// is kept as private as they are. A recording has the fingerprint in the number's place.
pub fn fingerprint(block: &Block) -> Fingerprint {
    static CRC: crc::Crc<u32> = crc::Crc::<u32>::new(&crc::CRC_24_OPENPGP);
    match block.0[SERIAL] {
        [b'#', ..] => block.array(SERIAL.start),
        [first, ..] if first.is_ascii_alphanumeric() => {
            let sum = CRC.checksum(&block.0[DATE..SERIAL.end]);
            let text = Text::format(format_args!("#{sum:06X}")).unwrap_or_default();
            text.as_bytes().try_into().unwrap_or_default()
        }
        _ => Fingerprint::default(),
    }
}

/// Whether a device block starts here, even with one damaged byte in its head.
fn is_device_block(bytes: &[u8]) -> bool {
    matches!(
        bytes,
        [_, 0xAA, 0xEB, 0x90, DEVICE, ..]
            | [0x55, _, 0xEB, 0x90, DEVICE, ..]
            | [0x55, 0xAA, _, 0x90, DEVICE, ..]
            | [0x55, 0xAA, 0xEB, _, DEVICE, ..]
            | [0x55, 0xAA, 0xEB, 0x90, _, _, b'J', b'K', ..]
    )
}

fn is_undecided(bytes: &[u8]) -> bool {
    match bytes {
        [0x55, ..] => bytes.len() < SIGNATURE && bytes.iter().zip(HEADER).all(|(a, b)| *a == b),
        [0x03] | [0x03, 0x14] | [0x03, 0x14, _] => true,
        [0x03, 0x14, offset, 0, count @ ..] => {
            bytes.len() < READ_HEAD && count.first().is_none_or(|it| is_secret(*offset, *it))
        }
        _ => false,
    }
}

fn is_secret(offset: u8, registers: u8) -> bool {
    DATA + usize::from(offset) + 2 * usize::from(registers) > PUBLIC
}

pub fn mask(bytes: &mut [u8], is_final: bool) -> usize {
    for start in 0..bytes.len() {
        let rest = &mut bytes[start..];
        let is_settled = match *rest {
            _ if is_device_block(rest) => blank_block(rest, is_final),
            // Another master reads the device table. The CRC goes too.
            [0x03, 0x14, offset, 0, count, _, _, _, 0x03, length, ref mut reply @ ..]
                if is_secret(offset, count) && u16::from(length) == 2 * u16::from(count) =>
            {
                let length = usize::from(length) + 2;
                reply.iter_mut().take(length).for_each(|byte| *byte = b'*');
                is_final || reply.len() >= length
            }
            _ => is_final || !is_undecided(rest),
        };
        if !is_settled {
            return start;
        }
    }
    bytes.len()
}

/// Says whether enough has come to do it. The sum goes too, as it narrows a passcode down.
fn blank_block(bytes: &mut [u8], is_final: bool) -> bool {
    if let Ok(block) = Block::open(bytes) {
        let fingerprint = fingerprint(&block);
        bytes[PUBLIC..LENGTH].fill(0);
        bytes[SERIAL][..fingerprint.len()].copy_from_slice(&fingerprint);
        bytes[LENGTH - 1] = sum(&bytes[..LENGTH - 1]);
        return true;
    }
    // Bytes may be missing anywhere, so all data go. The next block must keep its head, or it
    // would not be recognised in its turn.
    let starts_block =
        |&at: &usize| bytes[at..].starts_with(&HEADER) || is_device_block(&bytes[at..]);
    let most = bytes.len().min(LENGTH);
    let next = (1..most).find(starts_block);
    if next.is_none() && !is_final && bytes.len() < LENGTH + SIGNATURE {
        return false;
    }
    bytes.iter_mut().take(next.unwrap_or(most)).skip(DATA).for_each(|byte| *byte = 0);
    true
}
