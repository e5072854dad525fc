//! Turns a capture file of any kind into bytes and CAN frames, knowing nothing of BMS protocols.
//!
//! [`encoding`] tells text from raw binary, [`lines`] splits the text, and [`reader`] offers each
//! line to the formats in turn. Formats are recognised line by line, so one file may mix them.

mod ascii;
mod can;
mod clean;
mod comment;
mod dump;
mod echo;
mod encoding;
mod label;
mod lines;
mod literal;
mod log;
mod payloads;
mod reader;
mod row;
mod scan;
mod stamp;
#[cfg(test)]
mod tests;

use std::time::Duration;

use cellwire_proto::CanFrame;
use encoding_rs::{CoderResult, Decoder, UTF_16BE, UTF_16LE};

use encoding::{Encoding, Sniffer};
use lines::Splitter;
use reader::Reader;

/// Where in the capture something was found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Origin {
    /// Counted from 1; always 1 for raw binary.
    pub line: u64,
    /// The log's own stamp: seconds as written, or the time of day.
    pub time: Option<Duration>,
}

/// The direction a log gives its bytes. A line of only hex keeps the lane of the line before.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Lane {
    Unlabelled,
    Sent,
    Received,
}

/// Receives what the [`Lexer`] finds, in the order of the capture.
pub(crate) trait Sink {
    /// `starts_line` is true for the first bytes of a line of a log, where a frame is likely to
    /// begin; false for rows of a hexdump, raw binary, and later pieces of a long line.
    fn bytes(&mut self, origin: Origin, lane: Lane, starts_line: bool, bytes: &[u8]);

    /// Bit n of `unknown` is set when data byte n was written `XX` (its value is then 0).
    fn can(&mut self, origin: Origin, frame: CanFrame, unknown: u8);

    /// A line that is plainly data but cannot be read. None of its bytes are delivered.
    fn unreadable(&mut self, origin: Origin, cause: &'static str);
}

/// Reads a capture in chunks of any size, in bounded memory.
#[derive(Default)]
pub(crate) struct Lexer {
    sniffer: Sniffer,
    /// `None` while the sniffer holds the input back.
    source: Option<Source>,
    splitter: Splitter,
    reader: Reader,
}

enum Source {
    Binary,
    Text,
    Utf16(Decoder),
}

impl Lexer {
    /// Delivers every line that `chunk` completes. How the input is chunked changes nothing.
    pub(crate) fn feed(&mut self, mut chunk: &[u8], sink: &mut impl Sink) {
        if self.source.is_none() {
            let Some(encoding) = self.sniffer.take_from(&mut chunk) else { return };
            self.settle(encoding, sink);
        }
        self.deliver(chunk, sink);
    }

    /// A live pipe has gone quiet: settles text or binary on what has come, and delivers held
    /// binary. An unfinished line of text goes on waiting.
    pub(crate) fn idle(&mut self, sink: &mut impl Sink) {
        if self.source.is_none() && self.sniffer.holds_enough_to_guess() {
            self.settle(self.sniffer.best_guess(), sink);
        }
    }

    /// The input has ended: delivers all that is held.
    pub(crate) fn finish(&mut self, sink: &mut impl Sink) {
        if self.source.is_none() {
            self.settle(self.sniffer.best_guess(), sink);
        }
        self.splitter.finish(|line| self.reader.read(line, sink));
        self.reader.finish(sink);
    }

    fn settle(&mut self, encoding: Encoding, sink: &mut impl Sink) {
        self.source = Some(match encoding {
            Encoding::Binary => Source::Binary,
            Encoding::Text => Source::Text,
            Encoding::Utf16Le => Source::Utf16(UTF_16LE.new_decoder_without_bom_handling()),
            Encoding::Utf16Be => Source::Utf16(UTF_16BE.new_decoder_without_bom_handling()),
        });
        let held = std::mem::take(&mut self.sniffer).into_held();
        self.deliver(&held, sink);
    }

    fn deliver(&mut self, mut chunk: &[u8], sink: &mut impl Sink) {
        match &mut self.source {
            None => {}
            Some(_) if chunk.is_empty() => {}
            Some(Source::Binary) => {
                sink.bytes(Origin { line: 1, time: None }, Lane::Unlabelled, false, chunk);
            }
            Some(Source::Text) => self.splitter.feed(chunk, |line| self.reader.read(line, sink)),
            Some(Source::Utf16(decoder)) => loop {
                let mut utf8 = [0; 1024];
                let (result, read, written, _) = decoder.decode_to_utf8(chunk, &mut utf8, false);
                self.splitter.feed(scan::head(&utf8, written), |line| self.reader.read(line, sink));
                chunk = scan::tail(chunk, read);
                if result == CoderResult::InputEmpty {
                    break;
                }
            },
        }
    }
}
