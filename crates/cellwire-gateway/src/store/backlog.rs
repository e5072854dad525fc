//! The rows that wait in memory: for the next batch, or for a trouble with the disk to end.

use super::Sample;
use crate::event::Event;
use crate::time::Millis;
use std::collections::{BTreeMap, VecDeque};

/// About a day of one pack of 16 cells that is read each second.
const MAX_BYTES: usize = 8_000_000;
/// About three minutes more for each pack, so that a large site outlasts a lock or a stall.
const MAX_BYTES_PER_PACK: usize = 16_000;
/// What a row takes besides its bytes: its time, its pointer, and the allocator's header.
const ROW_OVERHEAD: usize = 40;
/// About 2 MB.
const MAX_EVENTS: usize = 10_000;
/// Room for every pack to go offline and come back with an alarm.
const MAX_EVENTS_PER_PACK: usize = 4;
/// A long backlog is saved in several transactions, so that it needs no large write-ahead log.
const MAX_BATCH_READINGS_PER_PACK: usize = 2000;

/// A reading as the database holds it.
#[derive(Clone, Debug)]
pub(super) struct Row {
    pub time: Millis,
    pub bytes: Box<[u8]>,
}

impl From<Sample> for Row {
    fn from(sample: Sample) -> Self {
        Self { time: sample.time, bytes: sample.pack().into() }
    }
}

impl Row {
    pub fn sample(&self) -> Option<Sample> {
        Sample::unpack(self.time, &self.bytes)
    }

    fn size(&self) -> usize {
        self.bytes.len() + ROW_OVERHEAD
    }
}

/// What one transaction saves.
pub(super) struct Batch {
    /// By the pack's place.
    pub readings: Vec<Vec<Row>>,
    pub events: VecDeque<Event>,
    pub notes: BTreeMap<String, String>,
    /// False if readings were left for another batch.
    pub is_last: bool,
}

pub(super) struct Backlog {
    /// By the pack's place, and then in the order in which they came.
    readings: Vec<VecDeque<Row>>,
    bytes: usize,
    pub events: VecDeque<Event>,
    pub notes: BTreeMap<String, String>,
}

impl Backlog {
    pub fn new(packs: usize) -> Self {
        Self {
            readings: vec![VecDeque::new(); packs],
            bytes: 0,
            events: VecDeque::new(),
            notes: BTreeMap::new(),
        }
    }

    /// Returns how many of the pack's oldest readings had to make room for it.
    pub fn add_reading(&mut self, place: usize, row: Row) -> u64 {
        let max_bytes = MAX_BYTES + MAX_BYTES_PER_PACK * self.readings.len();
        let Some(rows) = self.readings.get_mut(place) else { return 1 };
        self.bytes += row.size();
        rows.push_back(row);
        let mut dropped = 0;
        while self.bytes > max_bytes && rows.len() > 1 {
            self.bytes -= rows.pop_front().map_or(0, |oldest| oldest.size());
            dropped += 1;
        }
        if dropped > 0
            && let Some(oldest) = rows.front_mut()
            && let Some(mut sample) = oldest.sample()
        {
            sample.follows_gap = true;
            self.bytes -= oldest.size();
            *oldest = sample.into();
            self.bytes += oldest.size();
        }
        dropped
    }

    /// Returns how many of the oldest events had to make room for it.
    pub fn add_event(&mut self, event: Event) -> u64 {
        self.events.push_back(event);
        let max_events = MAX_EVENTS + MAX_EVENTS_PER_PACK * self.readings.len();
        let excess = self.events.len().saturating_sub(max_events);
        self.events.drain(..excess);
        excess as u64
    }

    pub fn readings_of(&self, place: usize) -> impl Iterator<Item = &Row> {
        self.readings.get(place).into_iter().flatten()
    }

    /// The number of readings and events.
    pub fn records(&self) -> u64 {
        let readings: usize = self.readings.iter().map(VecDeque::len).sum();
        (readings + self.events.len()) as u64
    }

    pub fn take_batch(&mut self) -> Batch {
        let mut readings = Vec::with_capacity(self.readings.len());
        for rows in &mut self.readings {
            let count = rows.len().min(MAX_BATCH_READINGS_PER_PACK);
            let taken: Vec<Row> = rows.drain(..count).collect();
            self.bytes -= taken.iter().map(Row::size).sum::<usize>();
            if rows.is_empty() {
                rows.shrink_to(16);
            }
            readings.push(taken);
        }
        Batch {
            readings,
            events: std::mem::take(&mut self.events),
            notes: std::mem::take(&mut self.notes),
            is_last: self.readings.iter().all(VecDeque::is_empty),
        }
    }

    /// Takes back a batch that could not be saved, ahead of what has come since.
    pub fn put_back(&mut self, mut batch: Batch) {
        for (rows, taken) in self.readings.iter_mut().zip(batch.readings) {
            for row in taken.into_iter().rev() {
                self.bytes += row.size();
                rows.push_front(row);
            }
        }
        batch.events.append(&mut self.events);
        self.events = batch.events;
        batch.notes.append(&mut self.notes);
        self.notes = batch.notes;
    }
}
