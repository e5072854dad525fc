//! `~`, then version, address, device, code, length, data and checksum as hex digits, then CR.

use crate::host::{Direction, Scan};
use crate::{Error, List};

/// The kind of device that all three dialects name: a lithium battery.
pub(super) const BATTERY: u8 = 0x46;
/// The characters before the data, and after it.
const HEAD: usize = 13;
const FOOT: usize = 5;
const MOST_DATA: usize = 0xFFF / 2;
/// The characters of the longest frame that the length field allows.
pub const LONGEST_FRAME: usize = HEAD + 2 * MOST_DATA + FOOT;
/// What linked Seplos packs tell each other.
pub(super) const LINK: u8 = 0x5A;

/// One frame, in either direction.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Packet {
    /// VER: 0x25 for Pace, 0x20 for Seplos and Pylontech.
    pub version: u8,
    /// ADR: the pack's address.
    pub address: u8,
    /// CID1: the kind of device.
    pub device: u8,
    /// CID2: the command, or in a reply the result, where 0 is success.
    pub code: u8,
    /// INFO, as bytes.
    pub data: List<u8, MOST_DATA>,
}

impl Packet {
    /// A frame to or from a battery.
    pub fn new(version: u8, address: u8, code: u8, data: &[u8]) -> Result<Self, Error> {
        Ok(Self { version, address, device: BATTERY, code, data: List::from_slice(data)? })
    }

    /// Whether it is the refusal of a board that could not read the request, and so has zeros for
    /// the version, the address and the device.
    pub(super) fn is_nameless_refusal(&self) -> bool {
        [self.version, self.address, self.device] == [0; 3]
            && (1..=0x0F).contains(&self.code)
            && self.data.is_empty()
    }

    /// Reads a whole frame.
    pub fn parse(frame: &[u8]) -> Result<Self, Error> {
        match scan(frame, None) {
            Scan::Frame { length, .. } if length == frame.len() => {
                let [version, address, device, code, ..] = header(frame).ok_or(Error::Framing)?;
                let data = List::collect(bytes(&frame[HEAD..length - FOOT]))?;
                Ok(Self { version, address, device, code, data })
            }
            Scan::Frame { .. } => Err(Error::Length),
            Scan::Damaged { error, .. } => Err(error),
            Scan::Incomplete => Err(Error::Truncated),
            Scan::Nothing => Err(Error::Framing),
        }
    }

    /// The frame, if it fits `N` bytes. Any fits [`LONGEST_FRAME`].
    pub fn emit<const N: usize>(&self) -> Result<List<u8, N>, Error> {
        let digits = |byte: u8| [byte >> 4, byte & 15].map(|it| b"0123456789ABCDEF"[it as usize]);
        let [high, low] = length_field(2 * self.data.len() as u16).to_be_bytes();
        let header = [self.version, self.address, self.device, self.code, high, low];
        let mut frame = List::from_slice(b"~")?;
        header.iter().chain(&self.data).try_for_each(|&byte| frame.extend(&digits(byte)))?;
        let sum = checksum(&frame[1..]).to_be_bytes();
        frame.extend(sum.map(digits).as_flattened())?;
        frame.push(b'\r')?;
        Ok(frame)
    }
}

fn bytes(digits: &[u8]) -> impl Iterator<Item = u8> {
    let value = |digit: u8| (digit & 15) + if digit > b'9' { 9 } else { 0 };
    digits.as_chunks().0.iter().map(move |&[high, low]| value(high) << 4 | value(low))
}

fn header(frame: &[u8]) -> Option<[u8; 6]> {
    let mut bytes = bytes(frame.get(1..HEAD)?);
    Some(core::array::from_fn(|_| bytes.next().unwrap_or(0)))
}

/// The count of digits, under a nibble that makes all four sum to 0.
fn length_field(digits: u16) -> u16 {
    ((digits >> 8) + (digits >> 4 & 15) + (digits & 15)).wrapping_neg() << 12 | digits
}

fn checksum(characters: &[u8]) -> u16 {
    characters.iter().fold(0, |sum: u16, &character| sum.wrapping_sub(character.into()))
}

#[inline]
pub(crate) fn scan(bytes: &[u8], pending: Option<&[u8]>) -> Scan {
    match bytes {
        [b'~', rest @ ..] if rest.iter().take(HEAD - 1).all(u8::is_ascii_hexdigit) => {
            header(bytes).map_or(Scan::Incomplete, |header| scan_body(header, bytes, pending))
        }
        [] => Scan::Incomplete,
        _ => Scan::Nothing,
    }
}

fn scan_body(header: [u8; 6], frame: &[u8], pending: Option<&[u8]>) -> Scan {
    let field = u16::from_be_bytes([header[4], header[5]]);
    let length = HEAD + usize::from(field & 0xFFF) + FOOT;
    if field != length_field(field & 0xFFE) {
        return Scan::Damaged { length: HEAD, error: Error::Length };
    }
    // Anything but a digit ends the frame, so a false length hides nothing that follows it.
    let stop = frame.iter().take(length - 1).skip(HEAD).position(|it| !it.is_ascii_hexdigit());
    if let Some(at) = stop.map(|stop| HEAD + stop) {
        let error = if b"~\r\n".contains(&frame[at]) { Error::Truncated } else { Error::Framing };
        return Scan::Damaged { length: at, error };
    }
    Scan::of(frame, length, |frame| {
        let (summed, foot) = frame.split_at(length - FOOT);
        // A terminal that is not raw turns the CR into a line feed.
        if !matches!(foot, [.., b'\r' | b'\n']) {
            return Err(Error::Framing);
        }
        let found = bytes(foot).fold(0, |sum, byte| sum << 8 | u16::from(byte));
        Error::check_sum(found, checksum(&summed[1..]))?;
        Ok(direction(frame, pending))
    })
}

/// Who sent a sound frame. Results and commands share a field, and some values are both.
pub(super) fn direction(frame: &[u8], pending: Option<&[u8]>) -> Direction {
    let is_awaited = |address| {
        pending.and_then(header).is_some_and(|asked| asked[1] == address) && pending != Some(frame)
    };
    match header(frame) {
        Some([_, _, _, 0x00..=0x0F, ..] | [0x20, _, _, 0xE1..=0xE4, 0, 0]) => Direction::Reply,
        Some([0x20, address, _, 0x90 | 0x91, 0, 0]) if is_awaited(address) => Direction::Reply,
        Some([0x20, _, _, LINK, ..]) => Direction::Broadcast,
        _ => Direction::Request,
    }
}

/// The results with which a board says that a request arrived damaged.
pub(super) const DAMAGED_REQUEST: [u8; 2] = [0x02, 0x03];
/// The result with which a board says that it does not have a command.
pub(super) const UNKNOWN_COMMAND: u8 = 0x04;

/// What a result other than 0 means.
pub(super) fn reason(result: u8) -> &'static str {
    match result {
        0x01 => "it speaks another version of the protocol",
        0x02 | 0x03 => "the request arrived damaged",
        0x04 => "it does not know the command",
        0x05 => "the request has the wrong format",
        0x06 => "the request's data is not valid",
        0x07 => "it has no data",
        0x09 | 0xE1..=0xE4 => "it could not carry the command out",
        0x90 => "there is no pack at that address",
        0x91 => "its link to the other packs has failed",
        _ => "it gives no known reason",
    }
}
