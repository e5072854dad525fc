//! Tells the stamps of `candump -td`, which count from the frame before, from those of `-tz`,
//! which count from the first frame. Both look like `(000.000120)`.
//!
//! Stamps that count from the first frame rise. Deltas soon fall, or stand still while an
//! identifier comes again. The first lines wait until one of the two has shown itself.

use std::time::Duration;

use super::super::{Origin, Sink, stamp};
use super::{Content, deliver};

/// Twelve deltas in rising order are too unlikely to be chance.
const RISES_OF_A_CLOCK: usize = 12;
/// If so many lines have shown nothing, their stamps are taken as they are.
const MAX_UNDECIDED: usize = 256;
/// A stamp from 1970 has ten digits.
const MAX_SHORT_STAMP: Duration = Duration::from_secs(1_000_000);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Meaning {
    Clock,
    Delta,
}

struct Line {
    origin: Origin,
    /// The sum of the stamps up to this one.
    sum: Duration,
    bus: Vec<u8>,
    content: Content,
}

#[derive(Default)]
pub(super) struct Deltas {
    meaning: Option<Meaning>,
    sum: Duration,
    highest: Duration,
    rises: usize,
    /// The lines that came while the meaning was not known.
    lines: Vec<Line>,
    /// The places in `lines` of the highest stamp, and of the first line that is still held.
    highest_at: usize,
    held_from: usize,
}

pub(super) fn has_short_stamp(line: &[u8]) -> bool {
    let time = line.strip_prefix(b"(").and_then(stamp::seconds);
    time.is_some_and(|(time, _)| time < MAX_SHORT_STAMP)
}

impl Deltas {
    pub(super) fn push(
        &mut self,
        origin: Origin,
        bus: &[u8],
        content: Content,
        sink: &mut impl Sink,
    ) {
        self.sum = self.sum.saturating_add(origin.time.unwrap_or_default());
        if self.meaning.is_some() {
            return deliver(self.corrected(origin, self.sum), bus, content, sink);
        }
        let line = Line { origin, sum: self.sum, bus: bus.to_vec(), content };
        self.meaning = self.judge(&line);
        self.lines.push(line);
        if self.meaning.is_some() {
            self.release(sink);
        }
    }

    pub(super) fn release(&mut self, sink: &mut impl Sink) {
        for line in self.lines.iter().skip(self.held_from) {
            deliver(self.corrected(line.origin, line.sum), &line.bus, line.content, sink);
        }
        self.held_from = self.lines.len();
    }

    fn corrected(&self, origin: Origin, sum: Duration) -> Origin {
        match self.meaning {
            Some(Meaning::Delta) => Origin { time: Some(sum), ..origin },
            _ => origin,
        }
    }

    fn judge(&mut self, line: &Line) -> Option<Meaning> {
        match line.origin.time {
            _ if self.lines.len() >= MAX_UNDECIDED => Some(Meaning::Clock),
            Some(stamp) if stamp > self.highest => {
                self.highest = stamp;
                self.highest_at = self.lines.len();
                self.rises += 1;
                (self.rises == RISES_OF_A_CLOCK).then_some(Meaning::Clock)
            }
            // Frames of two interfaces can be a little out of order, so a small fall shows nothing.
            Some(stamp) if stamp < self.highest / 2 => Some(Meaning::Delta),
            Some(_) if !self.highest.is_zero() && self.repeats(line) => Some(Meaning::Delta),
            _ => None,
        }
    }

    /// Whether the line's identifier has come on its bus since the stamps last rose.
    fn repeats(&self, line: &Line) -> bool {
        let Ok(Some(frame)) = line.content else { return false };
        self.lines.iter().skip(self.highest_at).any(|earlier| {
            earlier.bus == line.bus
                && matches!(earlier.content, Ok(Some(other)) if other.id() == frame.id())
        })
    }
}
