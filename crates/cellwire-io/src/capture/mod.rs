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
mod sources;

pub use event::{Content, Counts, Damage, Event, UnsupportedFormat};

use crate::{Error, Options};
use cellwire_proto::{CanFrame, Reading};
use lexer::{Lane, Lexer, Origin, Sink};
use sources::{Router, Sources};
use std::time::Duration;

/// Decodes a capture as it comes, in bounded memory.
///
/// Each CAN interface or channel and each Bluetooth connection is a source with its own packs.
pub struct Decoder {
    lexer: Lexer,
    sources: Sources,
}

/// What comes next from a capture.
#[doc(hidden)]
#[derive(Clone, Copy, Debug)]
pub enum Piece<'a> {
    /// See [`Decoder::feed`].
    Bytes(&'a [u8]),
    /// See [`Decoder::idle`].
    Quiet,
    /// See [`Decoder::finish`].
    End,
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
        Ok(Self { lexer: Lexer::default(), sources: Sources::new(options) })
    }

    /// Takes the next piece of the capture, and reports the frames that it completes.
    pub fn feed(&mut self, chunk: &[u8], report: &mut impl FnMut(&Event<'_>)) {
        self.decode(Piece::Bytes(chunk), &mut without_source(report));
    }

    /// Says that a live source has gone quiet, so that no frame waits behind a false header.
    pub fn idle(&mut self, report: &mut impl FnMut(&Event<'_>)) {
        self.decode(Piece::Quiet, &mut without_source(report));
    }

    /// Says that the capture has ended, and reports what is left.
    pub fn finish(&mut self, report: &mut impl FnMut(&Event<'_>)) {
        self.decode(Piece::End, &mut without_source(report));
    }

    /// Reports each event with its source, if the capture names one. A source's name is printable
    /// ASCII without quotes or backslashes, so JSON needs no escapes for it.
    #[doc(hidden)]
    pub fn decode(&mut self, piece: Piece<'_>, report: &mut impl FnMut(Option<&str>, &Event<'_>)) {
        let router = &mut Router { sources: &mut self.sources, report };
        match piece {
            Piece::Bytes(chunk) => self.lexer.feed(chunk, router),
            Piece::Quiet => {
                self.lexer.idle(router);
                self.sources.pause(report);
            }
            Piece::End => {
                self.lexer.finish(router);
                self.sources.finish(report);
            }
        }
        self.sources.collect_cautions();
    }

    /// Takes bytes straight from a line.
    pub(crate) fn feed_line(&mut self, bytes: &[u8], report: &mut impl FnMut(&Event<'_>)) {
        let origin = Origin { line: 1, time: None };
        let report = &mut without_source(report);
        Router { sources: &mut self.sources, report }.bytes(origin, Lane::Unlabelled, false, bytes);
        self.sources.collect_cautions();
    }

    /// Takes a frame straight from a bus.
    pub(crate) fn feed_can(&mut self, frame: &CanFrame, time: Duration) {
        let origin = Origin { line: 1, time: Some(time) };
        let report = &mut |_: Option<&str>, _: &Event<'_>| {};
        Router { sources: &mut self.sources, report }.can(origin, b"", *frame);
        self.sources.collect_cautions();
    }

    /// Forgets the packs' values, and after a break in the input the half-read frames too.
    pub(crate) fn forget(&mut self, is_after_break: bool) {
        self.sources.forget(is_after_break);
    }

    /// The last known state of each pack, source by source and in address order.
    pub fn readings(&self) -> Vec<Reading> {
        self.readings_by_source().into_iter().flat_map(|(_, readings)| readings).collect()
    }

    /// Each source that had a sound frame, with its name if the capture gives one, and its packs.
    pub fn readings_by_source(&self) -> Vec<(Option<&str>, Vec<Reading>)> {
        self.sources.readings()
    }

    /// What has been found so far.
    pub fn counts(&self) -> Counts {
        self.sources.counts()
    }

    /// Reasons found so far to doubt the values. The list only grows.
    pub fn cautions(&self) -> &[&'static str] {
        &self.sources.cautions
    }

    /// The capture's format, if it is a known one that cannot be read. Further input is ignored.
    pub fn unsupported_format(&self) -> Option<&UnsupportedFormat> {
        self.lexer.unsupported_format()
    }

    /// Whether any of the capture may come from a serial line, whose speed may have been wrong.
    #[doc(hidden)]
    pub fn has_serial_bytes(&self) -> bool {
        self.sources.has_serial_bytes
    }
}

fn without_source(report: &mut impl FnMut(&Event<'_>)) -> impl FnMut(Option<&str>, &Event<'_>) {
    move |_, event| report(event)
}
