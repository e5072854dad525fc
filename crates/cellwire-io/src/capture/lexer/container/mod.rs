//! Binary files that are made of records: btsnoop, pcap, pcapng and BLF.
//!
//! [`Container`] gathers the input until a record is whole, and hands it to the format's reader.

mod blf;
mod btsnoop;
mod hci;
mod link;
mod pcap;

use super::{Origin, Sink, UnsupportedFormat};
use std::time::Duration;

/// It bounds the memory. libpcap keeps at most 256 KiB of a packet, and Vector's tools put
/// 128 KiB in a container.
const MAX_RECORD: usize = 8 << 20;
/// A large chunk is taken in pieces of this size, so that it is never copied whole.
const PIECE: usize = 64 << 10;

const CUT_OFF: &str = "the file is cut off here";
const CUT_OFF_CAUTION: &str = "the capture is cut off, so its end is missing";
const BROKEN: &str = "a record is malformed or larger than 8 MiB, so the rest cannot be read";
const BROKEN_CAUTION: &str = "the capture is damaged, and was read only up to the damage";

#[derive(Clone, Copy)]
pub(super) enum Format {
    Btsnoop,
    Pcap,
    Pcapng,
    Blf,
}

enum Reader {
    Btsnoop(btsnoop::Btsnoop),
    Pcap(pcap::Pcap),
    Pcapng(pcap::Pcapng),
    Blf(blf::Blf),
}

/// Why a reader takes nothing from the bytes that it is given.
enum Stop {
    /// They do not hold the whole record yet.
    Incomplete,
    /// Nothing tells where the next record begins.
    Broken,
    Unsupported(UnsupportedFormat),
}

/// Numbers the records, as lines are numbered in a text.
#[derive(Default)]
struct Counter(u64);

impl Counter {
    fn next(&mut self, time: Option<Duration>) -> Origin {
        self.0 += 1;
        Origin { line: self.0, time }
    }
}

pub(super) struct Container {
    reader: Reader,
    counter: Counter,
    /// The start of the record that is not whole yet.
    held: Vec<u8>,
    has_ended: bool,
    unsupported: Option<UnsupportedFormat>,
}

impl Container {
    pub(super) fn new(format: Format) -> Self {
        let reader = match format {
            Format::Btsnoop => Reader::Btsnoop(Default::default()),
            Format::Pcap => Reader::Pcap(Default::default()),
            Format::Pcapng => Reader::Pcapng(Default::default()),
            Format::Blf => Reader::Blf(Default::default()),
        };
        let counter = Counter::default();
        Self { reader, counter, held: Vec::new(), has_ended: false, unsupported: None }
    }

    pub(super) fn feed(&mut self, chunk: &[u8], sink: &mut impl Sink) {
        for piece in chunk.chunks(PIECE) {
            if self.has_ended {
                return;
            }
            self.held.extend_from_slice(piece);
            self.read_records(sink);
        }
    }

    pub(super) fn finish(&mut self, sink: &mut impl Sink) {
        if std::mem::replace(&mut self.has_ended, true) {
            return;
        }
        let mut is_cut_off = !self.held.is_empty();
        match &mut self.reader {
            Reader::Btsnoop(reader) => is_cut_off |= reader.hci.is_inside_value(),
            Reader::Pcap(pcap::Pcap { links, .. }) | Reader::Pcapng(pcap::Pcapng { links, .. }) => {
                is_cut_off |= links.hci.is_inside_value();
                self.unsupported = links.finish(sink);
            }
            Reader::Blf(reader) => is_cut_off = reader.finish(&self.held, &mut self.counter, sink),
        }
        if is_cut_off {
            sink.unreadable(self.counter.next(None), CUT_OFF);
            sink.caution(CUT_OFF_CAUTION);
        }
    }

    pub(super) fn unsupported_format(&self) -> Option<&UnsupportedFormat> {
        self.unsupported.as_ref()
    }

    fn read_records(&mut self, sink: &mut impl Sink) {
        let mut taken = 0;
        let stop = loop {
            let bytes = self.held.get(taken..).unwrap_or_default();
            let counter = &mut self.counter;
            let outcome = match &mut self.reader {
                Reader::Btsnoop(reader) => reader.read(bytes, counter, sink),
                Reader::Pcap(reader) => reader.read(bytes, counter, sink),
                Reader::Pcapng(reader) => reader.read(bytes, counter, sink),
                Reader::Blf(reader) => reader.read(bytes, counter, sink),
            };
            match outcome {
                Ok(length) => taken += length,
                Err(stop) => break stop,
            }
        };
        self.held.drain(..taken.min(self.held.len()));
        match stop {
            Stop::Incomplete => return,
            Stop::Broken => {
                sink.unreadable(self.counter.next(None), BROKEN);
                sink.caution(BROKEN_CAUTION);
            }
            Stop::Unsupported(format) => self.unsupported = Some(format),
        }
        self.has_ended = true;
    }
}

/// The `N` bytes at `offset`.
fn field<const N: usize>(bytes: &[u8], offset: usize) -> Option<[u8; N]> {
    bytes.get(offset..)?.first_chunk().copied()
}

fn word(bytes: &[u8], offset: usize, is_big_endian: bool) -> Option<u32> {
    field(bytes, offset).map(if is_big_endian { u32::from_be_bytes } else { u32::from_le_bytes })
}

/// Whether a record's header is all zeros, as a power cut or a bad sector leaves it.
fn is_blank(bytes: &[u8], header_length: usize) -> bool {
    bytes.get(..header_length).is_some_and(|header| header.iter().all(|&byte| byte == 0))
}

/// The record at the start of `bytes`, whose header says that it has `length` bytes in all.
fn record(bytes: &[u8], length: u64) -> Result<&[u8], Stop> {
    if length > MAX_RECORD as u64 {
        return Err(Stop::Broken);
    }
    bytes.get(..length as usize).ok_or(Stop::Incomplete)
}
