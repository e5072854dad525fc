//! Registers: a tag, and a value whose length only the tag tells.

use crate::host::Fet;
use crate::units::to_steps;
use crate::{Error, Milliamps};
use core::fmt;

pub const CELLS: u8 = 0x79;
pub const CHARGE_SWITCH: u8 = 0xAB;
pub const DISCHARGE_SWITCH: u8 = 0xAC;
pub const VERSION: u8 = 0xC0;
/// The passcode, and two texts that hold the serial number and what the owner has typed.
pub const SECRETS: [u8; 3] = [0xB2, 0xB4, 0xBA];

pub fn switch(fet: Fet) -> u8 {
    if fet == Fet::Charge { CHARGE_SWITCH } else { DISCHARGE_SWITCH }
}

/// The length of the value that follows `tag` in `rest`; `None` if the tag is not known.
pub fn value_length(tag: u8, rest: &[u8]) -> Option<usize> {
    Some(match tag {
        CELLS => 1 + rest.first().map_or(0, |&count| count.into()),
        0x85 | 0x86 | 0x9D | 0xA9 | 0xAB | 0xAC | 0xAE | 0xAF | 0xB1 | 0xB3 | 0xB8 | VERSION => 1,
        0x80..=0x84 | 0x87 | 0x8A..=0x8C | 0x8E..=0x9C | 0x9E..=0xA8 | 0xAD | 0xB0 => 2,
        0x89 | 0xAA | 0xB5 | 0xB6 | 0xB9 => 4,
        0xB2 => 10,
        0xB4 => 8,
        0xB7 => 15,
        0xBA => 24,
        _ => return None,
    })
}

/// A known tag with its value.
#[derive(Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Register<'a> {
    /// What it is.
    pub tag: u8,
    /// Its bytes. Numbers are big-endian.
    pub value: &'a [u8],
}

impl<'a> Register<'a> {
    /// Fails unless the tag is known and `value` has its length.
    pub fn new(tag: u8, value: &'a [u8]) -> Result<Self, Error> {
        let length = value_length(tag, value).ok_or(Error::Layout)?;
        if length == value.len() { Ok(Self { tag, value }) } else { Err(Error::Length) }
    }

    /// The value as a number.
    pub fn number(self) -> u32 {
        self.value.iter().fold(0, |number, &byte| number << 8 | u32::from(byte))
    }
}

impl fmt::Debug for Register<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let shown = if SECRETS.contains(&self.tag) { &[] } else { self.value };
        write!(f, "{:02X}: {shown:02X?}", self.tag)
    }
}

/// Registers one after the other. As an iterator it stops at a tag that is not known.
#[derive(Clone, PartialEq, Eq)]
pub struct Registers<'a>(pub(super) &'a [u8]);

impl<'a> Registers<'a> {
    /// Fails if the first tag is not known, or a value is cut short.
    pub fn new(bytes: &'a [u8]) -> Result<Self, Error> {
        match Self(bytes).rest() {
            [tag, rest @ ..] if value_length(*tag, rest).is_some() => Err(Error::Length),
            rest if rest.len() == bytes.len() => Err(Error::Layout),
            _ => Ok(Self(bytes)),
        }
    }

    /// The register with this tag.
    pub fn get(&self, tag: u8) -> Option<Register<'a>> {
        self.clone().find(|register| register.tag == tag)
    }

    /// The bytes from the first tag on that is not known.
    pub(super) fn rest(&self) -> &'a [u8] {
        let mut walk = self.clone();
        walk.by_ref().for_each(drop);
        walk.0
    }
}

impl<'a> Iterator for Registers<'a> {
    type Item = Register<'a>;

    fn next(&mut self) -> Option<Register<'a>> {
        let (&tag, rest) = self.0.split_first()?;
        let (value, rest) = rest.split_at_checked(value_length(tag, rest)?)?;
        self.0 = rest;
        Some(Register { tag, value })
    }
}

impl fmt::Debug for Registers<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.clone()).finish()
    }
}

/// How register 84 holds the current, in steps of 10 mA.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum CurrentEncoding {
    /// 10,000 less the current, where register C0 is 0 or missing.
    Offset,
    /// The size, with bit 15 set while charging, where register C0 is 1.
    SignBit,
}

impl CurrentEncoding {
    /// The current, positive while charging.
    pub fn decode(self, raw: u16) -> Milliamps {
        let raw = i32::from(raw);
        Milliamps(match self {
            Self::Offset => 10 * (10_000 - raw),
            Self::SignBit if raw >= 0x8000 => 10 * (raw - 0x8000),
            Self::SignBit => -10 * raw,
        })
    }

    /// The register's value for `current`.
    pub fn encode(self, current: Milliamps) -> Result<u16, Error> {
        match self {
            Self::Offset => to_steps(100_000_i32.saturating_sub(current.0), 10, "current"),
            Self::SignBit => {
                let size: i16 = to_steps(current.0.saturating_abs(), 10, "current")?;
                Ok(size.unsigned_abs() | u16::from(current.0 > 0) << 15)
            }
        }
    }
}
