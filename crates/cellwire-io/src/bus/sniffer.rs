//! Follows another master's exchanges, and finds where its cycle of questions ends.

use crate::capture::{Content, Damage, Decoder, Event};
use crate::plausibility::Implausible;
use crate::{Error, Options};
use cellwire_proto::Reading;
use cellwire_proto::host::{Direction, Heard};
use std::collections::BTreeSet;
use std::time::Duration;
use tokio::time::Instant;

/// A master that has been quiet for this long has ended its cycle.
const CYCLE_GAP: Duration = Duration::from_millis(1500);
const MOST_QUESTIONS: usize = 1024;

pub(crate) struct Sniffer {
    decoder: Decoder,
    tally: Tally,
    /// The questions of the last cycle.
    usual: BTreeSet<String>,
}

#[derive(Default)]
struct Tally {
    answered: BTreeSet<String>,
    /// The addresses that have been asked.
    asked: BTreeSet<Option<u8>>,
    has_repeated: bool,
    /// The last reply, or a first question to another address after it.
    last_progress: Option<Instant>,
    first_reply: Option<Instant>,
    requests: usize,
    replies: usize,
    bytes: usize,
    damage: Option<cellwire_proto::Error>,
    /// Why the last reply that was sound gave no values.
    withheld: Option<Damage>,
}

impl Tally {
    fn note(&mut self, event: &Event<'_>) {
        match event.content {
            Content::Frame(record) if record.direction == Direction::Request => {
                self.requests += 1;
                // A master may spend seconds on addresses where nobody answers.
                if self.asked.insert(record.values.address) {
                    self.last_progress = self.last_progress.map(|_| Instant::now());
                }
            }
            Content::Frame(record) => {
                let Reading { address, vendor, .. } = &record.values;
                let part = ["register", "frame"].map(|key| vendor.get(key));
                let question = format!("{address:?} {} {part:?}", record.message);
                self.first_reply.get_or_insert_with(Instant::now);
                self.has_repeated |=
                    self.answered.len() > MOST_QUESTIONS || !self.answered.insert(question);
                (self.last_progress, self.replies) = (Some(Instant::now()), self.replies + 1);
            }
            Content::Damage(Damage::Frame(_, error)) => self.damage = Some(error),
            Content::Damage(damage @ (Damage::Implausible(..) | Damage::OtherMap(_))) => {
                self.first_reply.get_or_insert_with(Instant::now);
                self.last_progress = Some(Instant::now());
                self.replies += 1;
                self.withheld = Some(damage);
            }
            Content::Damage(_) => {}
        }
    }
}

impl Sniffer {
    /// Heeds the protocol and the address in `options`.
    pub fn new(options: &Options) -> Result<Self, Error> {
        let options = Options { invert_current: false, ..options.clone() };
        Ok(Self {
            decoder: Decoder::new(&options)?,
            tally: Tally::default(),
            usual: BTreeSet::new(),
        })
    }

    pub fn feed(&mut self, bytes: &[u8]) {
        self.tally.bytes = self.tally.bytes.saturating_add(bytes.len());
        self.decoder.feed_line(bytes, &mut |event| self.tally.note(event));
    }

    pub fn pause(&mut self) {
        self.decoder.idle(&mut |event| self.tally.note(event));
    }

    /// When the cycle ends, unless more comes; `None` until a pack has told something of its state.
    pub fn cycle_end(&self) -> Option<Instant> {
        let Tally { answered, has_repeated, last_progress, .. } = &self.tally;
        let is_whole = *has_repeated || !self.usual.is_empty() && self.usual.is_subset(answered);
        let end = (*last_progress)? + if is_whole { Duration::ZERO } else { CYCLE_GAP };
        (self.tally.withheld.is_some() || !self.readings().is_empty()).then_some(end)
    }

    /// When the first reply of this cycle came.
    pub fn first_reply(&self) -> Option<Instant> {
        self.tally.first_reply
    }

    /// Why a reply of this cycle cannot be true.
    pub fn implausible(&self) -> Option<Implausible> {
        match self.tally.withheld {
            Some(Damage::Implausible(_, reason)) => Some(reason),
            _ => None,
        }
    }

    pub fn readings(&self) -> Vec<Reading> {
        let tells_state = |it: &Reading| {
            let has_values = it.voltage.is_some() || it.current.is_some() || it.soc.is_some();
            has_values
                || it.cell_max.is_some()
                || it.cells.is_some()
                || it.temperature_max.is_some()
                || it.alarms.is_some()
        };
        self.decoder.readings().into_iter().filter(tells_state).collect()
    }

    /// Starts a cycle, with no value left from the last one. After a `break` in listening, the
    /// request that was heard last may not be the one that the next reply answers.
    pub fn restart(&mut self, is_after_break: bool) {
        let answered = std::mem::take(&mut self.tally).answered;
        if !answered.is_empty() {
            self.usual = answered;
        }
        self.decoder.forget(is_after_break);
    }

    /// Whether someone else is asking on this bus. A reply or two may be left in a bridge's buffer.
    pub fn is_mastered(&self) -> bool {
        self.tally.requests > 0 || self.tally.replies > 3
    }

    pub fn heard(&self) -> Heard {
        match self.tally {
            Tally { bytes: 0, .. } => Heard::Silence,
            Tally { damage: Some(error), .. } => Heard::Damaged(error),
            Tally { bytes, requests: 0, replies: 0, .. } if self.decoder.counts().foreign == 0 => {
                Heard::Garbage(bytes)
            }
            _ => Heard::OtherFrames,
        }
    }
}
