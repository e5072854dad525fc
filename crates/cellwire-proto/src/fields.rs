//! Named values that have no key common to all makes.

use crate::{CellSet, DateTime, Decimal, Flags, List, Text};
use core::fmt;

/// The value of one of a vendor's own fields.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Value<'a> {
    /// Yes or no.
    Bool(bool),
    /// A number, in the unit that the key ends in.
    Number(Decimal),
    /// A name or a device's text.
    Text(&'a str),
    /// Bytes whose meaning is not known.
    Bytes(&'a [u8]),
    /// A status word.
    Flags(Flags),
    /// The numbers of some cells or probes, counted from 1.
    Positions(CellSet),
    /// A moment on the board's clock.
    Time(DateTime),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stored {
    Inline(Value<'static>),
    Text(u16, u16),
    Bytes(u16, u16),
}

/// A vendor's own fields, in the order of its document.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Fields {
    entries: List<(&'static str, Stored), 64>,
    arena: List<u8, 640>,
}

impl Fields {
    /// The value under `key`.
    pub fn get(&self, key: &str) -> Option<Value<'_>> {
        self.iter().find(|(name, _)| *name == key).map(|(_, value)| value)
    }

    /// Every key with its value.
    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = (&'static str, Value<'_>)> {
        let stretch = |start: u16, end: u16| &self.arena[start.into()..end.into()];
        self.entries.iter().map(move |&(key, stored)| match stored {
            Stored::Inline(value) => (key, value),
            Stored::Bytes(start, end) => (key, Value::Bytes(stretch(start, end))),
            Stored::Text(start, end) => {
                (key, Value::Text(core::str::from_utf8(stretch(start, end)).unwrap_or_default()))
            }
        })
    }

    /// Whether there are no fields.
    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    pub(crate) fn clear(&mut self) {
        self.entries.clear();
        self.arena.clear();
    }

    pub(crate) fn remove(&mut self, key: &str) {
        self.entries.retain(|(name, _)| *name != key);
    }

    pub(crate) fn bool(&mut self, key: &'static str, value: bool) {
        self.store(key, Stored::Inline(Value::Bool(value)));
    }

    pub(crate) fn number(&mut self, key: &'static str, value: impl Into<Decimal>) {
        self.store(key, Stored::Inline(Value::Number(value.into())));
    }

    pub(crate) fn name(&mut self, key: &'static str, value: &'static str) {
        self.store(key, Stored::Inline(Value::Text(value)));
    }

    pub(crate) fn flags(&mut self, key: &'static str, value: Flags) {
        self.store(key, Stored::Inline(Value::Flags(value)));
    }

    /// Keeps the positions that are `chosen`, unless there are none.
    pub(crate) fn positions(&mut self, key: &'static str, chosen: impl Iterator<Item = bool>) {
        let bits = (0..64).zip(chosen).fold(0, |bits, (at, is)| bits | u64::from(is) << at);
        match bits {
            0 => self.remove(key),
            _ => self.store(key, Stored::Inline(Value::Positions(CellSet(bits)))),
        }
    }

    pub(crate) fn time(&mut self, key: &'static str, value: DateTime) {
        self.store(key, Stored::Inline(Value::Time(value)));
    }

    pub(crate) fn text(&mut self, key: &'static str, value: Option<&Text>) {
        if let Some(text) = value {
            self.store_in_arena(key, text.as_bytes(), Stored::Text);
        }
    }

    /// Keeps `value`, unless it is empty.
    pub(crate) fn bytes(&mut self, key: &'static str, value: &[u8]) {
        if !value.is_empty() {
            self.store_in_arena(key, value, Stored::Bytes);
        }
    }

    fn store_in_arena(&mut self, key: &'static str, bytes: &[u8], kind: fn(u16, u16) -> Stored) {
        if self.get(key).is_some() {
            self.remove(key);
            self.compact();
        }
        let start = self.arena.len() as u16;
        if self.arena.extend(bytes).is_ok() {
            self.store(key, kind(start, self.arena.len() as u16));
        }
    }

    /// Closes the gaps that removed values left. Entries are in the order of their bytes.
    fn compact(&mut self) {
        let mut length = 0;
        for (_, stored) in self.entries.iter_mut() {
            if let Stored::Text(start, end) | Stored::Bytes(start, end) = stored {
                self.arena.copy_within(usize::from(*start)..usize::from(*end), length.into());
                (*start, *end) = (length, length + (*end - *start));
                length = *end;
            }
        }
        self.arena.truncate(length.into());
    }

    #[inline]
    fn store(&mut self, key: &'static str, value: Stored) {
        match self.entries.iter_mut().find(|(name, _)| *name == key) {
            Some(entry) => entry.1 = value,
            None => {
                let stored = self.entries.push((key, value));
                debug_assert!(stored.is_ok(), "no room for vendor field {key}");
            }
        }
    }
}

impl fmt::Debug for Fields {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.iter()).finish()
    }
}
