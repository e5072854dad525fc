//! The 300 bytes of a reply: header, type, counter, data, sum. Offsets count from the header.

use crate::{Error, Frame};

pub const HEADER: [u8; 4] = [0x55, 0xAA, 0xEB, 0x90];
pub const LENGTH: usize = 300;
/// Where the data begin.
pub const DATA: usize = 6;

pub const SETTINGS: u8 = 0x01;
pub const LIVE: u8 = 0x02;
pub const DEVICE: u8 = 0x03;
pub const LOG: u8 = 0x05;

pub fn sum(bytes: &[u8]) -> u8 {
    bytes.iter().fold(0, |sum, &byte| sum.wrapping_add(byte))
}

pub struct Block(pub [u8; LENGTH]);

impl Block {
    pub fn new(kind: u8, counter: u8) -> Self {
        let mut block = Self([0; LENGTH]);
        block.put(0, &HEADER);
        block.put(HEADER.len(), &[kind, counter]);
        block
    }

    /// Checks the block at the start of `bytes`.
    pub fn open(bytes: &[u8]) -> Result<Self, Error> {
        let block: &[u8; LENGTH] = bytes.first_chunk().ok_or(Error::Truncated)?;
        let [summed @ .., found] = block;
        if !block.starts_with(&HEADER) {
            return Err(Error::Framing);
        }
        // A block that lost its end borrows the next one's bytes, and passes one time in 256.
        if block[1..].windows(HEADER.len()).any(|bytes| bytes == HEADER) {
            return Err(Error::Truncated);
        }
        Error::check_sum((*found).into(), sum(summed).into()).map(|()| Self(*block))
    }

    pub fn seal(mut self) -> Result<Frame, Error> {
        self.0[LENGTH - 1] = sum(&self.0[..LENGTH - 1]);
        Frame::from_slice(&self.0)
    }

    pub fn kind(&self) -> u8 {
        self.0[HEADER.len()]
    }

    pub fn put(&mut self, at: usize, bytes: &[u8]) {
        self.0[at..at + bytes.len()].copy_from_slice(bytes);
    }

    pub fn array<const N: usize>(&self, at: usize) -> [u8; N] {
        core::array::from_fn(|index| self.0[at + index])
    }

    pub fn u16(&self, at: usize) -> u16 {
        u16::from_le_bytes(self.array(at))
    }

    pub fn i16(&self, at: usize) -> i16 {
        i16::from_le_bytes(self.array(at))
    }

    pub fn u32(&self, at: usize) -> u32 {
        u32::from_le_bytes(self.array(at))
    }

    pub fn i32(&self, at: usize) -> i32 {
        i32::from_le_bytes(self.array(at))
    }
}
