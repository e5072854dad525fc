//! Explains a capture: a log, a dump or raw bytes, of any protocol.
//!
//! ```
//! use cellwire_io::capture::{Content, Decoder, Event};
//! use cellwire_io::proto::Millivolts;
//!
//! let mut messages = Vec::new();
//! let mut note = |event: &Event| match event.content {
//!     Content::Frame(record) => messages.push(record.message),
//!     Content::Damage(damage) => messages.push(damage.code()),
//! };
//! let mut decoder = Decoder::new(&Default::default())?;
//! decoder.feed(b"TX: 01 03 00 04 00 01 C5 CB\nRX: 01 03 02 13 88 B5 12\n", &mut note);
//! decoder.finish(&mut note);
//! assert_eq!(messages, ["read", "read"]);
//! assert_eq!(decoder.readings()[0].voltage, Some(Millivolts(50_000)));
//! # Ok::<(), cellwire_io::Error>(())
//! ```

mod event;
mod framer;
pub(crate) mod lexer;
mod packs;

pub use event::{Content, Counts, Damage, Event};

use crate::{Error, Options};
use cellwire_proto::{CanFrame, Reading};
use framer::Framer;
use lexer::{Lane, Lexer, Origin, Sink};
use packs::Packs;
use std::time::Duration;

/// Decodes a capture as it comes, in bounded memory.
pub struct Decoder {
    lexer: Lexer,
    frames: Frames,
}

struct Frames {
    /// One for each [`Lane`], since the pieces of a request and a reply can interleave.
    framers: [Framer; 3],
    packs: Packs,
}

impl std::fmt::Debug for Decoder {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Decoder").field("counts", &self.counts()).finish_non_exhaustive()
    }
}

impl Decoder {
    /// Heeds the protocol, the address and the sign of the current in `options`. Without a
    /// protocol it takes whichever the frames are of.
    pub fn new(options: &Options) -> Result<Self, Error> {
        options.protocol.map(|protocol| protocol.address(options.address)).transpose()?;
        let frames = Frames { framers: Default::default(), packs: Packs::new(options) };
        Ok(Self { lexer: Lexer::default(), frames })
    }

    /// Takes the next piece of the capture, and reports the frames that it completes.
    pub fn feed(&mut self, chunk: &[u8], report: &mut impl FnMut(&Event<'_>)) {
        self.lexer.feed(chunk, &mut Feed { frames: &mut self.frames, report });
    }

    /// Says that a live source has gone quiet, so that no frame waits behind a false header.
    pub fn idle(&mut self, report: &mut impl FnMut(&Event<'_>)) {
        self.lexer.idle(&mut Feed { frames: &mut self.frames, report });
        let Frames { framers, packs } = &mut self.frames;
        framers.iter_mut().for_each(|framer| framer.pause(packs, report));
        packs.decide(report);
    }

    /// Says that the capture has ended, and reports what is left.
    pub fn finish(&mut self, report: &mut impl FnMut(&Event<'_>)) {
        self.lexer.finish(&mut Feed { frames: &mut self.frames, report });
        self.frames.end_bytes(report);
        self.frames.packs.decide(report);
    }

    /// Takes bytes straight from a line.
    pub(crate) fn feed_line(&mut self, bytes: &[u8], report: &mut impl FnMut(&Event<'_>)) {
        let origin = Origin { line: 1, time: None };
        Feed { frames: &mut self.frames, report }.bytes(origin, Lane::Unlabelled, false, bytes);
    }

    /// Takes a frame straight from a bus.
    pub(crate) fn feed_can(&mut self, frame: &CanFrame, time: Duration) {
        self.frames.packs.can_frame(Origin { line: 1, time: Some(time) }, frame, &mut |_| {});
    }

    /// Forgets the packs' values, and after a break in the input the half-read frames too.
    pub(crate) fn forget(&mut self, is_after_break: bool) {
        self.frames.packs.forget_values();
        if is_after_break {
            self.frames.framers = Default::default();
            self.frames.packs.forget_requests(|_, _| true);
        }
    }

    /// The last known state of each pack, in address order.
    pub fn readings(&self) -> Vec<Reading> {
        self.frames.packs.readings()
    }

    /// What has been found so far.
    pub fn counts(&self) -> Counts {
        self.frames.packs.counts
    }

    /// Reasons found so far to doubt the values. The list only grows.
    pub fn cautions(&self) -> &[&'static str] {
        &self.frames.packs.cautions
    }
}

impl Frames {
    fn end_bytes(&mut self, report: &mut impl FnMut(&Event<'_>)) {
        self.framers.iter_mut().for_each(|framer| framer.end(&mut self.packs, report));
    }
}

struct Feed<'a, R> {
    frames: &'a mut Frames,
    report: &'a mut R,
}

impl<R: FnMut(&Event<'_>)> Sink for Feed<'_, R> {
    fn bytes(&mut self, origin: Origin, lane: Lane, starts_line: bool, bytes: &[u8]) {
        let Frames { framers, packs } = self.frames;
        for (index, framer) in framers.iter_mut().enumerate() {
            if index != lane as usize {
                framer.pause(packs, self.report);
            }
        }
        framers[lane as usize].push(origin, starts_line, bytes, packs, self.report);
    }

    #[inline]
    fn can(&mut self, origin: Origin, frame: CanFrame, unknown: u8) {
        self.frames.packs.can_frame(origin, &frame.with_unknown_bytes(unknown), self.report);
    }

    fn unreadable(&mut self, origin: Origin, cause: &'static str) {
        // No frame can span the line, and it may have been a request.
        self.frames.end_bytes(self.report);
        self.frames.packs.forget_requests(|_, _| true);
        self.frames.packs.damage(origin, Damage::Unreadable(cause), self.report);
    }
}
