//! Bounded lists that need no allocator.

use crate::Error;
use core::fmt;
use core::ops::{Deref, DerefMut};

/// Up to `N` items, stored in place. It dereferences to a slice.
#[derive(Clone, PartialEq, Eq)]
pub struct List<T, const N: usize>(heapless::Vec<T, N>);

/// The bytes of one frame on a serial line.
pub type Frame = List<u8, 320>;

impl<T, const N: usize> List<T, N> {
    /// An empty list.
    pub const fn new() -> Self {
        Self(heapless::Vec::new())
    }

    /// Appends an item, or fails with [`Error::Length`] when the list is full.
    pub fn push(&mut self, item: T) -> Result<(), Error> {
        self.0.push(item).map_err(|_| Error::Length)
    }

    /// Collects items, or fails with [`Error::Length`] when there are too many.
    pub fn collect(items: impl IntoIterator<Item = T>) -> Result<Self, Error> {
        Self::try_collect(items.into_iter().map(Ok))
    }

    pub(crate) fn try_collect(
        items: impl IntoIterator<Item = Result<T, Error>>,
    ) -> Result<Self, Error> {
        let mut list = Self::new();
        items.into_iter().try_for_each(|item| list.push(item?))?;
        Ok(list)
    }

    /// Collects as many items as fit.
    pub(crate) fn first_of(items: impl IntoIterator<Item = T>) -> Self {
        Self(items.into_iter().take(N).collect())
    }

    pub(crate) fn clear(&mut self) {
        self.0.clear();
    }

    pub(crate) fn truncate(&mut self, length: usize) {
        self.0.truncate(length);
    }

    pub(crate) fn retain(&mut self, keep: impl FnMut(&T) -> bool) {
        self.0.retain(keep);
    }
}

impl<T: Copy, const N: usize> List<T, N> {
    /// Copies a slice, or fails with [`Error::Length`] when it is too long.
    pub fn from_slice(items: &[T]) -> Result<Self, Error> {
        heapless::Vec::from_slice(items).map(Self).map_err(|_| Error::Length)
    }

    pub(crate) fn extend(&mut self, items: &[T]) -> Result<(), Error> {
        self.0.extend_from_slice(items).map_err(|_| Error::Length)
    }
}

impl<T, const N: usize> Default for List<T, N> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T, const N: usize> Deref for List<T, N> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.0
    }
}

impl<T, const N: usize> DerefMut for List<T, N> {
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.0
    }
}

impl<'a, T, const N: usize> IntoIterator for &'a List<T, N> {
    type Item = &'a T;
    type IntoIter = core::slice::Iter<'a, T>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl<T: PartialEq, const N: usize, const M: usize> PartialEq<[T; M]> for List<T, N> {
    fn eq(&self, other: &[T; M]) -> bool {
        **self == *other
    }
}

impl<T: fmt::Debug, const N: usize> fmt::Debug for List<T, N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
