//! What a reply is, and whose, by its data alone: it names neither its command nor its dialect.

use super::packet::BATTERY;
use super::{MEASUREMENTS, Packet, STATUS};
use crate::List;
use core::ops::RangeInclusive;

pub(super) const MOST_CELLS: usize = 32;
pub(super) const MOST_PROBES: usize = 16;
/// Fewer cells than this in a stack are more likely the extra bytes of a single pack.
const FEWEST_STACKED_CELLS: usize = 4;

/// The dialects whose layouts are known.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Family {
    Pace,
    Seplos,
    Pylontech,
}

/// A reply to [`MEASUREMENTS`] or [`STATUS`].
pub(super) struct Shape<'a> {
    pub family: Family,
    pub command: u8,
    /// One for each pack, from its cell count on.
    pub blocks: List<&'a [u8], 16>,
}

impl Family {
    const ALL: [Self; 3] = [Self::Pace, Self::Seplos, Self::Pylontech];

    pub const fn name(self) -> &'static str {
        match self {
            Self::Pace => "pace",
            Self::Seplos => "seplos",
            Self::Pylontech => "pylontech",
        }
    }

    pub const fn version(self) -> u8 {
        if matches!(self, Self::Pace) { 0x25 } else { 0x20 }
    }

    pub(super) fn has_header_of(self, packet: &Packet) -> bool {
        (packet.version, packet.device) == (self.version(), BATTERY)
    }

    pub(super) fn any_has_header_of(packet: &Packet) -> bool {
        Self::ALL.iter().any(|family| family.has_header_of(packet))
    }

    /// How many bytes a firmware may add to each block.
    fn extras(self, command: u8) -> RangeInclusive<usize> {
        match (self, command) {
            // Less than a block, or a second pack could pass for extras.
            (Self::Pace, MEASUREMENTS) => 0..=40,
            (Self::Pace, _) => 0..=8,
            (Self::Pylontech, STATUS) => 0..=2,
            _ => 0..=0,
        }
    }

    /// The length of what follows a block's probes, which `rest` starts with.
    fn tail(self, command: u8, rest: &[u8], extra: usize) -> Option<usize> {
        match (self, command) {
            // Pace's count of further words is wrong on many boards.
            (Self::Pace, MEASUREMENTS) => Some(13 + extra),
            (Self::Seplos, MEASUREMENTS) => (rest.get(6) == Some(&10)).then_some(27),
            (Self::Pylontech, MEASUREMENTS) => match rest.get(6)? {
                2 => Some(11),
                4 => Some(17),
                _ => None,
            },
            (Self::Pace, _) => Some(12 + extra),
            (Self::Seplos, _) => (rest.get(2) == Some(&20)).then_some(23),
            (Self::Pylontech, _) => (extra != 1).then_some(8 + extra),
        }
    }

    /// Cuts `rest` into exactly `count` blocks.
    fn cut(self, command: u8, mut rest: &[u8], count: u8, extra: usize) -> Option<List<&[u8], 16>> {
        let fewest_cells = if count > 1 { FEWEST_STACKED_CELLS } else { 1 };
        let mut blocks = List::new();
        for _ in 0..count {
            let after_cells = skip_list(command, rest, fewest_cells..=MOST_CELLS)?;
            let after_probes = skip_list(command, after_cells, 0..=MOST_PROBES)?;
            let length =
                rest.len() - after_probes.len() + self.tail(command, after_probes, extra)?;
            blocks.push(rest.split_off(..length)?).ok()?;
        }
        rest.is_empty().then_some(blocks)
    }

    fn shape(self, command: u8, data: &[u8]) -> Option<Shape<'_>> {
        // The second byte counts the packs, or is an address, or is nothing at all.
        let [_, count, rest @ ..] = data else { return None };
        let counts = [*count].into_iter().filter(|count| (2..=16).contains(count)).chain([1]);
        let mut cuts = counts.flat_map(|count| self.extras(command).map(move |it| (count, it)));
        let blocks = cuts.find_map(|(count, extra)| self.cut(command, rest, count, extra))?;
        Some(Shape { family: self, command, blocks })
    }
}

/// Skips a count and that many measurements or codes.
fn skip_list(command: u8, bytes: &[u8], counts: RangeInclusive<usize>) -> Option<&[u8]> {
    let (&count, rest) = bytes.split_first()?;
    let count = Some(usize::from(count)).filter(|count| counts.contains(count))?;
    if command == MEASUREMENTS {
        return rest.get(2 * count..);
    }
    // No code is the high byte of a living cell's voltage.
    let (codes, rest) = rest.split_at_checked(count)?;
    codes.iter().all(|code| !(0x04..0x80).contains(code)).then_some(rest)
}

impl<'a> Shape<'a> {
    pub fn of(packet: &'a Packet) -> Option<Self> {
        let families =
            Family::ALL.into_iter().filter(|it| packet.code == 0 && it.has_header_of(packet));
        let mut candidates = families.flat_map(|it| [(it, STATUS), (it, MEASUREMENTS)]);
        candidates.find_map(|(family, command)| family.shape(command, &packet.data))
    }
}
