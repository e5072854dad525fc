//! Turns a capture file of any kind into bytes and CAN frames, knowing nothing of BMS protocols.
//!
//! [`signature`] recognises a binary format, which [`container`] then reads. Any other file is
//! [`plain`]: text or raw bytes.

mod ascii;
mod can;
mod clean;
mod comment;
mod container;
mod decimal;
mod dump;
mod echo;
mod encoding;
mod label;
mod lines;
mod literal;
mod log;
mod payloads;
mod plain;
mod reader;
mod row;
mod scan;
mod short_dump;
mod signature;
mod stamp;
#[cfg(test)]
mod tests;

use std::time::Duration;

use cellwire_proto::CanFrame;

use super::UnsupportedFormat;
use container::Container;
use plain::Plain;
use signature::{Kind, Verdict};

/// Where in the capture something was found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Origin {
    /// Counted from 1; always 1 for raw binary. In a container it is the record's number.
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

/// The value of a Bluetooth notification or write.
#[derive(Clone, Copy)]
pub(crate) struct Attribute<'a> {
    pub lane: Lane,
    /// Tells the characteristics of one device apart.
    pub handle: u16,
    pub value: &'a [u8],
}

/// The name to show for a CAN bus or a connection. It is safe in a terminal and in JSON.
pub(crate) fn source_name(key: &[u8]) -> Option<String> {
    let mut name = String::new();
    for &byte in key {
        if matches!(byte, b' '..=b'~') && !matches!(byte, b'"' | b'\\' | b'%') {
            name.push(byte.into());
        } else {
            name += &format!("%{byte:02X}");
        }
    }
    (!name.is_empty()).then_some(name)
}

/// Receives what the [`Lexer`] finds, in the order of the capture.
pub(crate) trait Sink {
    /// `starts_line` is true for the first bytes of a line of a log, where a frame is likely to
    /// begin; false for rows of a hexdump, raw binary, and later pieces of a long line.
    fn bytes(&mut self, origin: Origin, lane: Lane, starts_line: bool, bytes: &[u8]);

    /// `bus` is the interface or the channel as the capture writes it, or empty if it has none.
    fn can(&mut self, origin: Origin, bus: &[u8], frame: CanFrame);

    /// `connection` names the Bluetooth device, and is never empty.
    fn attribute(&mut self, origin: Origin, connection: &[u8], attribute: Attribute<'_>);

    /// A connection has ended or, with a `cause`, has lost a value.
    fn interrupted(&mut self, origin: Origin, connection: &[u8], cause: Option<&'static str>);

    /// A line that is plainly data but cannot be read. None of its bytes are delivered.
    fn unreadable(&mut self, origin: Origin, cause: &'static str);

    /// A reason to doubt the capture as a whole. It may be given more than once.
    fn caution(&mut self, caution: &'static str);
}

/// Reads a capture in chunks of any size, in bounded memory.
pub(crate) struct Lexer(State);

enum State {
    /// The first bytes, for as long as they may begin a signature.
    Undecided(Vec<u8>),
    Plain(Box<Plain>),
    Container(Box<Container>),
    Unsupported(UnsupportedFormat),
}

impl Default for Lexer {
    fn default() -> Self {
        Self(State::Undecided(Vec::new()))
    }
}

impl Lexer {
    /// Delivers all that `chunk` completes. How the input is chunked changes nothing.
    pub(crate) fn feed(&mut self, mut chunk: &[u8], sink: &mut impl Sink) {
        while let State::Undecided(start) = &mut self.0 {
            let Some(&byte) = chunk.split_off_first() else { return };
            start.push(byte);
            if let Verdict::Is(kind) = signature::recognise(start, false) {
                self.begin(kind, sink);
            }
        }
        match &mut self.0 {
            State::Plain(plain) => plain.feed(chunk, sink),
            State::Container(container) => container.feed(chunk, sink),
            State::Undecided(_) | State::Unsupported(_) => {}
        }
    }

    /// A live pipe has gone quiet: delivers what is only held for what may follow.
    pub(crate) fn idle(&mut self, sink: &mut impl Sink) {
        if let State::Plain(plain) = &mut self.0 {
            plain.idle(sink);
        }
    }

    /// The input has ended: delivers all that is held.
    pub(crate) fn finish(&mut self, sink: &mut impl Sink) {
        if let State::Undecided(start) = &self.0
            && let Verdict::Is(kind) = signature::recognise(start, true)
        {
            self.begin(kind, sink);
        }
        match &mut self.0 {
            State::Plain(plain) => plain.finish(sink),
            State::Container(container) => container.finish(sink),
            State::Undecided(_) | State::Unsupported(_) => {}
        }
    }

    pub(crate) fn unsupported_format(&self) -> Option<&UnsupportedFormat> {
        match &self.0 {
            State::Undecided(_) => None,
            State::Plain(plain) => plain.unsupported_format(),
            State::Container(container) => container.unsupported_format(),
            State::Unsupported(format) => Some(format),
        }
    }

    fn begin(&mut self, kind: Kind, sink: &mut impl Sink) {
        let state = match kind {
            Kind::Plain => State::Plain(Box::default()),
            Kind::Container(format) => State::Container(Box::new(Container::new(format))),
            Kind::Unsupported(name, next_step) => {
                State::Unsupported(UnsupportedFormat { name: name.into(), next_step })
            }
        };
        if let State::Undecided(start) = std::mem::replace(&mut self.0, state) {
            self.feed(&start, sink);
        }
    }
}
