//! Keeps the sources of a capture apart: CAN interfaces and channels, and Bluetooth connections.
//! Each has its own framers and packs, so that two packs with one address never mix.

use super::framer::Framer;
use super::lexer::{Attribute, Lane, Origin, Sink, source_name};
use super::packs::Packs;
use super::{Counts, Damage, Event};
use crate::Options;
use cellwire_proto::{CanFrame, Reading};

/// Four times the 16 interfaces that candump can be given. It bounds the memory.
const MAX_SOURCES: usize = 64;
const TOO_MANY_SOURCES: &str = "the capture has more than 64 sources; split it by source";
/// A BMS uses two or three characteristics. Beyond this, one gives its framer to the new one.
const MAX_FRAMERS: usize = 16;

/// Receives each event with the name of its source.
pub(super) trait Report: FnMut(Option<&str>, &Event<'_>) {}
impl<R: FnMut(Option<&str>, &Event<'_>)> Report for R {}

pub(super) struct Sources {
    options: Options,
    /// In the order of their first traffic, and never empty.
    all: Vec<Source>,
    /// The source of the last CAN frame. A frame that names none belongs to it too.
    last_can: usize,
    pub has_serial_bytes: bool,
    pub cautions: Vec<&'static str>,
}

struct Source {
    /// As the capture writes it; empty if the capture names none.
    key: Vec<u8>,
    name: Option<String>,
    /// One for each direction and Bluetooth characteristic, since their pieces can interleave.
    framers: Vec<((Lane, u16), Framer)>,
    packs: Packs,
}

impl Sources {
    pub fn new(options: &Options) -> Self {
        Self {
            options: options.clone(),
            all: vec![Source::new(b"", options)],
            last_can: 0,
            has_serial_bytes: false,
            cautions: Vec::new(),
        }
    }

    /// No frame may go on waiting behind a false header.
    pub fn pause(&mut self, report: &mut impl Report) {
        for Source { name, framers, packs, .. } in &mut self.all {
            let report = &mut named(name.as_deref(), report);
            for (_, framer) in framers {
                framer.pause(packs, report);
            }
            packs.decide(report);
        }
    }

    pub fn finish(&mut self, report: &mut impl Report) {
        for source in &mut self.all {
            source.end_frames(report);
            source.packs.decide(&mut named(source.name.as_deref(), report));
            source.packs.finish();
        }
    }

    pub fn forget(&mut self, is_after_break: bool) {
        for source in &mut self.all {
            source.packs.forget_values();
            if is_after_break {
                source.framers.clear();
                source.packs.forget_requests(|_, _| true);
            }
        }
    }

    /// Adds what the packs of any source have found since the last call.
    pub fn collect_cautions(&mut self) {
        for caution in self.all.iter().flat_map(|source| &source.packs.cautions) {
            if !self.cautions.contains(caution) {
                self.cautions.push(caution);
            }
        }
    }

    /// The packs of each source that had a sound frame.
    pub fn readings(&self) -> Vec<(Option<&str>, Vec<Reading>)> {
        let mut all = Vec::new();
        for Source { name, packs, .. } in &self.all {
            let readings = packs.readings();
            if !readings.is_empty() || packs.counts.frames > 0 || packs.counts.foreign > 0 {
                all.push((name.as_deref(), readings));
            }
        }
        all
    }

    pub fn counts(&self) -> Counts {
        let mut total = Counts::default();
        for source in &self.all {
            total.frames += source.packs.counts.frames;
            total.damaged += source.packs.counts.damaged;
            total.foreign += source.packs.counts.foreign;
        }
        total
    }

    /// Finds or adds a source. If there is no room for it, that is reported as damage.
    fn select(&mut self, key: &[u8], origin: Origin, report: &mut impl Report) -> Option<usize> {
        if let Some(index) = self.all.iter().position(|source| source.key == key) {
            return Some(index);
        }
        // A log that was cut at its start can begin with a frame that has lost its interface.
        if let [only] = self.all.as_mut_slice()
            && only.key.is_empty()
            && only.framers.is_empty()
        {
            only.key = key.to_vec();
            only.name = source_name(key);
            return Some(0);
        }
        if self.all.len() == MAX_SOURCES {
            self.report_unreadable(origin, TOO_MANY_SOURCES, report);
            return None;
        }
        self.all.push(Source::new(key, &self.options));
        Some(self.all.len() - 1)
    }

    /// Reports damage whose source is not known.
    fn report_unreadable(&mut self, origin: Origin, cause: &'static str, report: &mut impl Report) {
        let Source { name, packs, .. } = &mut self.all[self.last_can];
        packs.decide(&mut named(name.as_deref(), report));
        packs.damage(origin, Damage::Unreadable(cause), &mut named(None, report));
    }
}

impl Source {
    fn new(key: &[u8], options: &Options) -> Self {
        let packs = Packs::new(options);
        Self { key: key.to_vec(), name: source_name(key), framers: Vec::new(), packs }
    }

    fn push(
        &mut self,
        origin: Origin,
        stream: (Lane, u16),
        starts_line: bool,
        bytes: &[u8],
        report: &mut impl Report,
    ) {
        let Self { name, framers, packs, .. } = self;
        let report = &mut named(name.as_deref(), report);
        for (other, framer) in framers.iter_mut() {
            if *other != stream {
                framer.pause(packs, report);
            }
        }
        let index = match framers.iter().position(|(known, _)| *known == stream) {
            Some(index) => index,
            None => {
                if framers.len() == MAX_FRAMERS {
                    framers.remove(0).1.end(packs, report);
                }
                framers.push((stream, Framer::default()));
                framers.len() - 1
            }
        };
        framers[index].1.push(origin, starts_line, bytes, packs, report);
    }

    fn end_frames(&mut self, report: &mut impl Report) {
        for (_, framer) in &mut self.framers {
            framer.end(&mut self.packs, &mut named(self.name.as_deref(), report));
        }
    }

    /// No frame can span a hole in the traffic, and the hole may have held a request.
    fn interrupt(&mut self, report: &mut impl Report) {
        self.end_frames(report);
        self.packs.forget_requests(|_, _| true);
    }
}

#[inline]
fn named(name: Option<&str>, report: &mut impl Report) -> impl FnMut(&Event<'_>) {
    move |event| report(name, event)
}

/// Passes what the lexer finds to its source.
pub(super) struct Router<'a, R> {
    pub sources: &'a mut Sources,
    pub report: &'a mut R,
}

impl<R: Report> Sink for Router<'_, R> {
    fn bytes(&mut self, origin: Origin, lane: Lane, starts_line: bool, bytes: &[u8]) {
        self.sources.has_serial_bytes = true;
        if let Some(index) = self.sources.select(b"", origin, self.report) {
            self.sources.all[index].push(origin, (lane, 0), starts_line, bytes, self.report);
        }
    }

    #[inline]
    fn can(&mut self, origin: Origin, bus: &[u8], frame: CanFrame) {
        let sources = &mut *self.sources;
        if !bus.is_empty() && sources.all[sources.last_can].key != bus {
            let Some(index) = sources.select(bus, origin, self.report) else { return };
            sources.last_can = index;
        }
        let Source { name, packs, .. } = &mut sources.all[sources.last_can];
        packs.can_frame(origin, &frame, &mut named(name.as_deref(), self.report));
    }

    fn attribute(&mut self, origin: Origin, connection: &[u8], attribute: Attribute<'_>) {
        if let Some(index) = self.sources.select(connection, origin, self.report) {
            let Attribute { lane, handle, value } = attribute;
            self.sources.all[index].push(origin, (lane, handle), true, value, self.report);
        }
    }

    fn interrupted(&mut self, origin: Origin, connection: &[u8], cause: Option<&'static str>) {
        let known = self.sources.all.iter_mut().find(|source| source.key == connection);
        if let Some(source) = known {
            source.interrupt(self.report);
        }
        if let Some(cause) = cause
            && let Some(index) = self.sources.select(connection, origin, self.report)
        {
            let Source { name, packs, .. } = &mut self.sources.all[index];
            let report = &mut named(name.as_deref(), self.report);
            packs.damage(origin, Damage::Unreadable(cause), report);
        }
    }

    fn unreadable(&mut self, origin: Origin, cause: &'static str) {
        for source in &mut self.sources.all {
            source.interrupt(self.report);
        }
        self.sources.report_unreadable(origin, cause, self.report);
    }

    fn caution(&mut self, caution: &'static str) {
        if !self.sources.cautions.contains(&caution) {
            self.sources.cautions.push(caution);
        }
    }
}
