//! Reads a capture that has no signature: text, or raw bytes.
//!
//! [`Sniffer`] tells the two apart, [`Splitter`] cuts text into lines, and [`Reader`] offers each
//! line to the formats in turn. Formats are recognised line by line, so one file may mix them.

use encoding_rs::{CoderResult, Decoder, UTF_16BE, UTF_16LE};

use super::encoding::{Encoding, Sniffer};
use super::lines::Splitter;
use super::reader::Reader;
use super::{Lane, Origin, Sink, UnsupportedFormat, scan};

#[derive(Default)]
pub(super) struct Plain {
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

impl Plain {
    /// Delivers every line that `chunk` completes. How the input is chunked changes nothing.
    pub(super) fn feed(&mut self, mut chunk: &[u8], sink: &mut impl Sink) {
        if self.source.is_none() {
            let Some(encoding) = self.sniffer.take_from(&mut chunk) else { return };
            self.settle(encoding, sink);
        }
        self.deliver(chunk, sink);
    }

    /// A live pipe has gone quiet: settles text or binary on what has come, and delivers held
    /// binary. An unfinished line of text goes on waiting.
    pub(super) fn idle(&mut self, sink: &mut impl Sink) {
        if self.source.is_none() && self.sniffer.holds_enough_to_guess() {
            self.settle(self.sniffer.best_guess(), sink);
        }
        self.reader.idle(sink);
    }

    /// The input has ended: delivers all that is held.
    pub(super) fn finish(&mut self, sink: &mut impl Sink) {
        if self.source.is_none() {
            self.settle(self.sniffer.best_guess(), sink);
        }
        self.splitter.finish(|line| self.reader.read(line, sink));
        self.reader.finish(sink);
    }

    pub(super) fn unsupported_format(&self) -> Option<&UnsupportedFormat> {
        self.reader.unsupported.as_ref()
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
