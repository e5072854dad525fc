//! An image of the register map, of which any part may be unknown.

use crate::Error;
use core::ops::Range;

/// One more than the last register.
const END: usize = 0x50;

/// A value's place in the map, and its encoding.
#[derive(Clone, Copy, Debug)]
pub struct Register<T, const BYTES: usize = 2> {
    pub(super) address: u16,
    pub(super) decode: fn([u8; BYTES]) -> Option<T>,
    pub(super) encode: fn(T) -> Result<[u8; BYTES], Error>,
}

impl<T, const BYTES: usize> Register<T, BYTES> {
    /// The address of its first word.
    pub const fn address(&self) -> u16 {
        self.address
    }

    /// The number of words that it takes.
    pub const fn count(&self) -> u16 {
        BYTES as u16 / 2
    }
}

/// An image of the registers 0x00 to 0x4F. Each is unknown until it is written.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Registers {
    bytes: [u8; 2 * END],
    known: u128,
}

impl Default for Registers {
    fn default() -> Self {
        Self { bytes: [0; 2 * END], known: 0 }
    }
}

/// The bytes and the mask of a run of registers, if it is inside the map.
fn span(start: u16, count: usize) -> Option<(Range<usize>, u128)> {
    let (start, end) = (usize::from(start), usize::from(start).checked_add(count)?);
    (end <= END).then(|| (2 * start..2 * end, ((1 << count) - 1) << start))
}

impl Registers {
    /// A value; `None` if its words are unknown or hold nothing valid.
    pub fn get<T, const BYTES: usize>(&self, register: Register<T, BYTES>) -> Option<T> {
        (register.decode)(*self.raw(register)?.first_chunk()?)
    }

    /// Stores a value.
    pub fn set<T, const BYTES: usize>(
        &mut self,
        register: Register<T, BYTES>,
        value: T,
    ) -> Result<(), Error> {
        self.write(register.address, &(register.encode)(value)?)
    }

    /// The bytes of `count` registers, if all are known.
    pub fn read(&self, start: u16, count: u16) -> Option<&[u8]> {
        let (bytes, mask) = span(start, count.into())?;
        self.bytes.get(bytes).filter(|_| self.known & mask == mask)
    }

    /// Stores whole registers, two bytes each.
    pub fn write(&mut self, start: u16, data: &[u8]) -> Result<(), Error> {
        let (bytes, mask) = span(start, data.len() / 2).ok_or(Error::Range("register address"))?;
        if bytes.len() != data.len() {
            return Err(Error::Length);
        }
        self.bytes[bytes].copy_from_slice(data);
        self.known |= mask;
        Ok(())
    }

    /// Stores those of the registers that are inside the map.
    pub(super) fn write_mapped(&mut self, start: u16, data: &[u8]) {
        for (address, word) in (start..END as u16).zip(data.as_chunks::<2>().0) {
            let at = 2 * usize::from(address);
            self.bytes[at..at + 2].copy_from_slice(word);
            self.known |= 1 << address;
        }
    }

    pub(super) fn raw<T, const BYTES: usize>(&self, register: Register<T, BYTES>) -> Option<&[u8]> {
        self.read(register.address, register.count())
    }

    pub(super) fn is_empty(&self) -> bool {
        self.known == 0
    }

    pub(super) fn forget_below(&mut self, address: u16) {
        self.known &= u128::MAX << address;
    }
}
