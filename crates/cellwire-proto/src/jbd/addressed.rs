//! The framing of UP-series boards that share an RS485 bus: an address follows the `DD`, and the
//! checksum covers everything from it on. No reply has been seen on a wire.

use super::frame::{self, END, Envelope, READ, START, WRITE};
use super::message::BASIC_INFO;
use crate::cursor::Cursor;
use crate::host::Scan;
use crate::{Decicelsius, Error, Frame, List, Reading};

pub const LAST_ADDRESS: u8 = 15;
const OVERHEAD: usize = 8;
/// Where the reply to a read of 0x03 has its [`Extras`].
const EXTRAS_AT: usize = 22;

/// A frame with an address, taken apart into what the plain messages can read and write.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Addressed {
    /// The board's address.
    pub address: u8,
    /// The same message as a plain frame.
    pub plain: Frame,
    /// What the reply to a read of 0x03 has beyond the plain one.
    pub extras: Option<Extras>,
}

/// What an addressed board adds to [`BasicInfo`](super::BasicInfo).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Extras {
    /// Warnings, in an order that is not known.
    pub warnings: u16,
    /// The air around the pack.
    pub ambient: Decicelsius,
    /// The FETs.
    pub mosfet: Decicelsius,
}

fn checksum(bytes: &[u8]) -> u16 {
    bytes.iter().fold(0, |sum: u16, &byte| sum.wrapping_sub(byte.into()))
}

impl Addressed {
    /// Reads a whole frame.
    pub fn parse(frame: &[u8]) -> Result<Self, Error> {
        let &[START, address, first, second, length, ref data @ .., high, low, END] = frame else {
            return Err(Error::Framing);
        };
        if data.len() != usize::from(length) {
            return Err(Error::Length);
        }
        Error::check_sum(u16::from_be_bytes([high, low]), checksum(&frame[1..frame.len() - 3]))?;
        let (mut data, mut extras) = (Cursor(data), None);
        let mut payload = Frame::new();
        if [first, second] == [BASIC_INFO, 0] && length > 0 {
            payload.extend(data.take(EXTRAS_AT)?)?;
            let warnings = data.u16_be()?;
            let [ambient, mosfet] =
                [data.u16_be()?, data.u16_be()?].map(Decicelsius::from_decikelvin);
            extras = Some(Extras { warnings, ambient, mosfet });
        }
        payload.extend(data.rest())?;
        Ok(Self {
            address,
            plain: Envelope { head: [first, second], data: &payload }.seal()?,
            extras,
        })
    }

    /// Frames the message.
    pub fn emit(&self) -> Result<Frame, Error> {
        let Envelope { head: [first, second], data } = Envelope::open(&self.plain)?;
        let (mut frame, mut data) =
            (Frame::from_slice(&[START, self.address, first, second, 0])?, Cursor(data));
        if let Some(Extras { warnings, ambient, mosfet }) = self.extras {
            frame.extend(data.take(EXTRAS_AT)?)?;
            let words = [warnings, ambient.to_decikelvin()?, mosfet.to_decikelvin()?];
            frame.extend(words.map(u16::to_be_bytes).as_flattened())?;
        }
        frame.extend(data.rest())?;
        frame[4] = u8::try_from(frame.len() - 5).map_err(|_| Error::Length)?;
        frame.extend(&checksum(&frame[1..]).to_be_bytes())?;
        frame.push(END)?;
        Ok(frame)
    }
}

impl Extras {
    pub(super) fn fold(self, reading: &mut Reading) {
        reading.ambient_temperature = Some(self.ambient).filter(|it| it.is_possible());
        reading.mosfet_temperatures =
            self.mosfet.is_possible().then(|| List::first_of([self.mosfet]));
        reading.vendor.number("warnings_raw", self.warnings);
    }
}

/// A whole frame of either kind, with its address if it has one.
pub fn unwrap(frame: &[u8]) -> Result<(Option<u8>, Frame, Option<Extras>), Error> {
    match Envelope::open(frame) {
        Ok(_) => Ok((None, Frame::from_slice(frame)?, None)),
        Err(error) => {
            let Addressed { address, plain, extras } = Addressed::parse(frame).or(Err(error))?;
            Ok((Some(address), plain, extras))
        }
    }
}

pub fn address_of(frame: &[u8]) -> Option<u8> {
    let is_plain = frame.get(3).is_none_or(|&length| usize::from(length) + 7 == frame.len())
        && Envelope::open(frame).is_ok();
    frame.get(1).copied().filter(|_| !is_plain)
}

/// Finds a frame of either kind. A plain one goes first.
pub fn scan(bytes: &[u8], pending: Option<&[u8]>) -> Scan {
    let plain = frame::scan(bytes, pending);
    if matches!(plain, Scan::Frame { .. }) {
        return plain;
    }
    let length = match *bytes {
        [START, 0..=LAST_ADDRESS, READ | WRITE, _] => return Scan::Incomplete,
        [START, 0..=LAST_ADDRESS, READ | WRITE, _, length, ..]
        | [START, 0..=LAST_ADDRESS, 1..=255, 0, length, ..]
        | [START, 0..=LAST_ADDRESS, _, 0x80..=0x84, length @ 0, ..] => length,
        [START, 0..=LAST_ADDRESS, _, 0x80..=0x84] => return Scan::Incomplete,
        [START, address, 0, 0, length, ..] if pending.and_then(address_of) == Some(address) => {
            length
        }
        _ => return plain,
    };
    let addressed = Scan::of(bytes, OVERHEAD + usize::from(length), |frame| {
        Ok(Envelope::open(&Addressed::parse(frame)?.plain)?.direction(None))
    });
    match (plain, addressed) {
        // A damaged refusal of a plain board must not hold the line up as a long addressed frame.
        (Scan::Damaged { .. }, Scan::Incomplete)
            if pending.is_some_and(|it| address_of(it).is_none()) =>
        {
            plain
        }
        (Scan::Incomplete, Scan::Damaged { .. }) => plain,
        _ => addressed,
    }
}
