//! Puts the numbered frames of one reply together.
//!
//! Boards count from 1 and the vendor's document from 0, so a reply that begins with frame 1 may
//! be whole, or may have lost its first frame. Values are given only if they cannot be shifted,
//! and only from one reply.

use crate::{Error, List};

const MOST_FRAMES: u8 = 16;
const MOST_VALUES: usize = 48;

fn is_blank(value: &u16) -> bool {
    matches!(value, 0 | 0xFF | 0xFFFF)
}

/// The frames of one reply, of `N` values each.
#[derive(Clone, Debug)]
struct Run<const N: usize> {
    first: u8,
    last: u8,
    /// Whether the last frame is blank, as padding is on most boards.
    ends_blank: bool,
    /// The frames from the first up to the first that is missing.
    unbroken: List<[u16; N], { MOST_FRAMES as usize }>,
}

/// The replies to one query, whose frames have `N` values.
#[derive(Clone, Debug, Default)]
pub struct Series<const N: usize> {
    latest: Option<Run<N>>,
    /// The best of the replies before it, which stands if the latest has lost a frame.
    earlier: Option<Run<N>>,
    /// Whether the latest reply may still go on.
    is_open: bool,
    /// The number of this board's first frame, once it has shown that.
    origin: Option<u8>,
}

impl<const N: usize> Series<N> {
    /// The frames that carry `count` values.
    pub fn frames_for(count: u8) -> u8 {
        count.div_ceil(N as u8)
    }

    /// Says that something else was sent, so that the next frame is of another reply.
    pub fn close(&mut self) {
        self.is_open = false;
    }

    /// Forgets the values, but not how the board counts.
    pub fn forget(&mut self) {
        *self = Self { origin: self.origin, ..Self::default() };
    }

    /// Takes a frame. `count` is the number of values that the board has, if that is known.
    pub fn push(&mut self, number: u8, values: [u16; N], count: Option<u8>) -> Result<(), Error> {
        match number {
            0 => self.origin = Some(0),
            MOST_FRAMES => self.origin = self.origin.or(Some(1)),
            1..MOST_FRAMES => {}
            _ => return Err(Error::Implausible("frame number")),
        }
        let ends_blank = values.iter().all(is_blank);
        let was_open = core::mem::replace(&mut self.is_open, true);
        if let Some(run) = self.latest.as_mut().filter(|_| was_open) {
            let next = run.first + run.unbroken.len() as u8;
            // Bluetooth modules repeat notifications.
            let is_repeat = number == run.last && run.unbroken.last() == Some(&values);
            if number > run.last || is_repeat {
                run.last = number;
                run.ends_blank = ends_blank;
                if number == next && !is_repeat {
                    // Only a seventeenth frame does not fit, and that is padding.
                    let _ = run.unbroken.push(values);
                }
                return Ok(());
            }
        }
        let run =
            Run { first: number, last: number, ends_blank, unbroken: List::first_of([values]) };
        let ended = self.latest.replace(run);
        let worth = |run: &Option<Run<N>>| match (run, count) {
            (None, _) => 0,
            (Some(run), Some(count)) => usize::from(self.values_of(run, count).is_some()),
            (Some(run), None) => run.unbroken.len() * usize::from(run.first <= 1),
        };
        if worth(&ended) >= worth(&self.earlier) {
            self.earlier = ended;
        }
        Ok(())
    }

    /// The `count` values of the last reply that has them all.
    pub fn values(&self, count: u8) -> Option<List<u16, MOST_VALUES>> {
        self.latest.iter().chain(&self.earlier).find_map(|run| self.values_of(run, count))
    }

    /// The values of the latest reply, if the frame that came last is the one that completed it.
    pub fn just_completed(&self, count: u8) -> Option<List<u16, MOST_VALUES>> {
        let run = self.latest.as_ref()?;
        self.values_of(run, count).filter(|_| run.last - run.first + 1 == Self::frames_for(count))
    }

    fn values_of(&self, run: &Run<N>, count: u8) -> Option<List<u16, MOST_VALUES>> {
        let values = run.unbroken.as_flattened().get(..count.into())?;
        // Had frame 0 been lost, padding would have moved up into the last frame's worth of values,
        // and a padded reply would end one short of 16. A reply that was cut off ends so too, but
        // blank padding would then be the last value.
        let may_be_shifted = || {
            let ends_short = run.last == MOST_FRAMES - 1 && run.last > Self::frames_for(count);
            let may_end_in_padding = !run.ends_blank || values.last().is_some_and(is_blank);
            values.iter().rev().take(N).all(is_blank) || ends_short && may_end_in_padding
        };
        let is_from_start = match self.origin {
            Some(origin) => run.first == origin,
            None => run.first == 1 && !may_be_shifted(),
        };
        List::from_slice(values).ok().filter(|_| is_from_start)
    }
}
