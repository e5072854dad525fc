//! Following one pack through the replies that tell of a whole stack.
//!
//! Such a reply has no addresses. When a pack drops out, those after it move up, so a place is a
//! pack's only while the stack is whole, or while the blocks themselves show it.

use super::shape::Shape;
use super::{Family, MEASUREMENTS};
use crate::cursor::Cursor;
use crate::{Error, List};

/// Between two polls the charge moves by far less than one part in this many of the capacity.
const CHARGE_DRIFT_DIVISOR: u32 = 200;

/// What tells a pack from its neighbours, in the units of the wire.
#[derive(Clone, Copy, Debug, Default)]
struct Traits {
    cells: u8,
    probes: u8,
    full: u32,
    cycles: u16,
    remaining: u32,
}

impl Traits {
    fn parse(family: Family, block: &[u8]) -> Result<Self, Error> {
        let mut block = Cursor(block);
        let cells = block.u8()?;
        block.take(2 * usize::from(cells))?;
        let probes = block.u8()?;
        // The probes, the current and the voltage.
        block.take(2 * usize::from(probes) + 4)?;
        let mut remaining = block.u16_be()?.into();
        let word_count = block.u8()?;
        let mut full = block.u16_be()?.into();
        let cycles = block.u16_be()?;
        if family == Family::Pylontech && word_count == 4 {
            let [a, b, c, d, e, f] = block.array()?;
            remaining = u32::from_be_bytes([0, a, b, c]);
            full = u32::from_be_bytes([0, d, e, f]);
        }
        Ok(Self { cells, probes, full, cycles, remaining })
    }

    /// Whether this can be the pack that `earlier` was, after any time.
    fn may_follow(&self, earlier: &Self) -> bool {
        self.cells == earlier.cells
            && self.probes == earlier.probes
            && self.cycles.wrapping_sub(earlier.cycles) <= 1
    }

    /// Whether the two can be one pack, a poll apart.
    fn is_like(&self, other: &Self) -> bool {
        let fixed = |pack: &Self| (pack.cells, pack.probes, pack.full, pack.cycles);
        fixed(self) == fixed(other)
            && self.remaining.abs_diff(other.remaining) <= self.full / CHARGE_DRIFT_DIVISOR
    }
}

type Packs = List<Traits, 16>;

/// Where one pack is in its stack's replies.
#[derive(Clone, Debug, Default)]
pub(super) struct Stack {
    /// The most packs that a reply has had.
    whole_size: usize,
    /// The packs of the last measurements.
    packs: Packs,
    /// This pack's place among those, if it is known to be there.
    place: Option<usize>,
}

impl Stack {
    pub fn is_known(&self) -> bool {
        self.whole_size > 1
    }

    /// The pack's place in `reply`, given the one that it has when the stack is whole.
    pub fn locate(&mut self, reply: &Shape<'_>, usual_place: usize) -> Result<usize, Error> {
        let size = reply.blocks.len();
        self.whole_size = self.whole_size.max(size);
        let is_whole = size == self.whole_size;
        if reply.command == MEASUREMENTS {
            let traits = reply.blocks.iter().map(|block| Traits::parse(reply.family, block));
            let packs = Packs::try_collect(traits)?;
            self.place = if is_whole { Some(usual_place) } else { self.place_among(&packs) };
            self.packs = packs;
        }
        // The first block is that of the pack that replies.
        if is_whole || usual_place == 0 {
            return Ok(usual_place);
        }
        self.place.filter(|_| size == self.packs.len()).ok_or(Error::StackChanged)
    }

    /// The pack's place among `packs`, if only one is possible.
    fn place_among(&self, packs: &[Traits]) -> Option<usize> {
        let place = self.place?;
        if packs.len() == self.packs.len() {
            packs.get(place)?.may_follow(self.packs.get(place)?).then_some(place)
        } else if packs.len() > self.packs.len() {
            *certain_places(&self.packs, packs)?.get(place)?
        } else {
            certain_places(packs, &self.packs)?.iter().position(|old| *old == Some(place))
        }
    }
}

/// For each pack of `part`, its place in `whole` if it can have only one. Packs keep their order,
/// so that is where the earliest and the latest match agree.
fn certain_places(part: &[Traits], whole: &[Traits]) -> Option<List<Option<usize>, 16>> {
    let mut places = List::new();
    let mut candidates = 0..whole.len();
    for pack in part {
        places.push(Some(candidates.find(|&at| whole[at].is_like(pack))?)).ok()?;
    }
    // The first pack is the one that replies, so it is in both.
    let mut candidates = 1..whole.len();
    for (pack, place) in part.iter().zip(places.iter_mut()).skip(1).rev() {
        if candidates.rfind(|&at| whole[at].is_like(pack)) != *place {
            *place = None;
        }
    }
    Some(places)
}
