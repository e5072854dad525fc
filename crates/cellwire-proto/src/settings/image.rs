//! A copy of a board's memory, of which any part may be unknown.

use super::Layout;
use core::ops::Range;

const SIZE: usize = 448;

/// A copy of a board's settings as it stores them. What the board did not give is unknown.
#[derive(Clone, Debug)]
pub struct Image {
    layout: &'static Layout,
    bytes: [u8; SIZE],
    known: [bool; SIZE],
}

impl Image {
    pub(crate) fn new(layout: &'static Layout) -> Self {
        Self { layout, bytes: [0; SIZE], known: [false; SIZE] }
    }

    /// The settings that this kind of board has.
    pub fn layout(&self) -> &'static Layout {
        self.layout
    }

    pub(crate) fn read(&self, range: Range<usize>) -> Option<&[u8]> {
        self.known.get(range.clone())?.iter().all(|&known| known).then(|| &self.bytes[range])
    }

    pub(crate) fn write(&mut self, offset: usize, bytes: &[u8]) {
        for (at, &byte) in (offset..SIZE).zip(bytes) {
            (self.bytes[at], self.known[at]) = (byte, true);
        }
    }

    pub(crate) fn forget(&mut self, range: Range<usize>) {
        self.known.get_mut(range).into_iter().for_each(|known| known.fill(false));
    }
}
