//! Whole captures go in, and a short transcript of what the sink heard comes out.

mod ascii;
mod can;
mod can_files;
mod dumps;
mod encodings;
mod lists;
mod logs;
mod properties;
mod tools;

use std::fmt::Write;

use super::*;

#[derive(Clone, Debug, PartialEq)]
enum Event {
    Bytes(Lane, bool, Vec<u8>),
    Can(CanFrame, Vec<u8>),
    Unreadable,
}

#[derive(Debug, Default, PartialEq)]
struct Recorder(Vec<(Origin, Event)>);

impl Sink for Recorder {
    fn bytes(&mut self, origin: Origin, lane: Lane, starts_line: bool, bytes: &[u8]) {
        assert!(!bytes.is_empty());
        match self.0.last_mut() {
            Some((last, Event::Bytes(last_lane, _, held)))
                if (*last, *last_lane, starts_line) == (origin, lane, false) =>
            {
                held.extend_from_slice(bytes);
            }
            _ => self.0.push((origin, Event::Bytes(lane, starts_line, bytes.to_vec()))),
        }
    }

    fn can(&mut self, origin: Origin, bus: &[u8], frame: CanFrame) {
        self.0.push((origin, Event::Can(frame, bus.to_vec())));
    }

    fn attribute(&mut self, origin: Origin, _connection: &[u8], attribute: Attribute<'_>) {
        self.bytes(origin, attribute.lane, true, attribute.value);
    }

    fn interrupted(&mut self, _: Origin, _connection: &[u8], _cause: Option<&'static str>) {}

    fn caution(&mut self, _caution: &'static str) {}

    fn unreadable(&mut self, origin: Origin, _cause: &'static str) {
        self.0.push((origin, Event::Unreadable));
    }
}

impl Recorder {
    /// `>DDA5` was sent, `<DD03` received, `2F4#13XX` is a CAN frame and `!` an unreadable line.
    fn transcript(&self) -> String {
        let entries = self.0.iter().map(|(_, event)| match event {
            Event::Bytes(Lane::Unlabelled, _, bytes) => hex(bytes, ""),
            Event::Bytes(Lane::Sent, _, bytes) => format!(">{}", hex(bytes, "")),
            Event::Bytes(Lane::Received, _, bytes) => format!("<{}", hex(bytes, "")),
            Event::Can(frame, _) => {
                // A frame shows which of its bytes are unknown only by comparison.
                let unknown = (0..=255).find(|&mask| frame.with_unknown_bytes(mask) == *frame);
                let width = if frame.is_extended() { 8 } else { 3 };
                let mut entry = format!("{:0width$X}#", frame.id());
                for (index, byte) in frame.data().iter().enumerate() {
                    match unknown.unwrap() >> index & 1 {
                        0 => write!(entry, "{byte:02X}").unwrap(),
                        _ => entry.push_str("XX"),
                    }
                }
                entry
            }
            Event::Unreadable => "!".to_owned(),
        });
        entries.collect::<Vec<_>>().join(" ")
    }

    /// All the bytes, from a capture that must hold nothing else.
    fn only_bytes(&self) -> Vec<u8> {
        let pieces = self.0.iter().flat_map(|(origin, event)| match event {
            Event::Bytes(_, _, bytes) => bytes.clone(),
            other => panic!("{other:?} at {origin:?}"),
        });
        pieces.collect()
    }
}

fn hex(bytes: &[u8], separator: &str) -> String {
    bytes.iter().map(|byte| format!("{byte:02X}")).collect::<Vec<_>>().join(separator)
}

fn lex_in_chunks(capture: &[u8], size: usize) -> Recorder {
    let (mut lexer, mut recorder) = (Lexer::default(), Recorder::default());
    capture.chunks(size).for_each(|chunk| lexer.feed(chunk, &mut recorder));
    lexer.finish(&mut recorder);
    recorder
}

fn lex(capture: impl AsRef<[u8]>) -> Recorder {
    let whole = lex_in_chunks(capture.as_ref(), usize::MAX);
    assert_eq!(lex_in_chunks(capture.as_ref(), 1), whole);
    whole
}

/// Compares each capture with its transcript, and reports all that differ.
#[track_caller]
fn check<Capture: AsRef<[u8]>>(cases: impl IntoIterator<Item = (Capture, &'static str)>) {
    let mut report = String::new();
    for (capture, expected) in cases {
        let found = lex(&capture).transcript();
        if found != expected {
            let capture = capture.as_ref().escape_ascii();
            writeln!(report, "{capture}\n  expected {expected:?}, found {found:?}").unwrap();
        }
    }
    assert!(report.is_empty(), "\n{report}");
}

#[track_caller]
fn check_all(expected: &'static str, captures: &[&str]) {
    check(captures.iter().map(|capture| (capture, expected)));
}
