//! nRF Connect logs one payload up to three times; this lets only the first through.

use super::Lane;
use super::scan::{self, contains, head, tail};

/// The lines that tell of one payload, in the order they are logged.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Stage {
    /// `gatt.writeCharacteristic(…, value=0xDDA5)`
    Call,
    /// `Data written to …, value: (0x) DD-A5`
    Callback,
    /// `"(0x) DD-A5" sent`
    Summary,
}

/// Recognises a line of nRF Connect, and returns the part of it that may hold a payload.
pub(super) fn recognise(line: &[u8]) -> Option<(Stage, &[u8])> {
    let (stage, text) = match scan::find(line, b"(0x)") {
        Some(at) => {
            let stage =
                if head(line, at).ends_with(b"\"") { Stage::Summary } else { Stage::Callback };
            // A printable value is shown a second time, in quotes.
            let quoted = scan::find(tail(line, at), b", \"").filter(|_| stage == Stage::Callback);
            (stage, quoted.map_or(line, |length| head(line, at + length)))
        }
        None if contains(line, b"gatt.write") => (Stage::Call, line),
        // The summary of a printable value has only its text, which may look like hex.
        None if is_summary(line) => (Stage::Summary, head(line, 0)),
        None => return None,
    };
    // Writing a descriptor switches notifications on, and never reaches the BMS.
    let is_descriptor = contains(line, b"descr.") || contains(line, b"Descriptor(");
    // Nor do the standard characteristics, such as the device's name, carry its protocol.
    let is_standard = contains(line, b" from 00002a");
    Some((stage, if is_descriptor || is_standard { &[] } else { text }))
}

/// Recognises a payload in the log of the iOS app, and returns its groups of hex digits.
pub(super) fn recognise_ios(line: &[u8]) -> Option<(Stage, Lane, &[u8])> {
    let around_to = |opening: &[u8]| {
        let rest = tail(line, scan::find(line, opening)? + opening.len());
        let to = scan::find(rest, b" to ")?;
        Some((head(rest, to), tail(rest, to + " to ".len())))
    };
    let (stage, lane, value) = match around_to(b"Updated Value of Characteristic ") {
        Some(([b'2', b'A', b'0'..=b'2', _], _)) => (Stage::Callback, Lane::Received, head(line, 0)),
        Some((_, value)) => (Stage::Callback, Lane::Received, value),
        None if !contains(line, b" Characteristic") => return None,
        None => match around_to(b"Writing value ") {
            Some((value, _)) => (Stage::Call, Lane::Sent, value),
            None => (Stage::Callback, Lane::Sent, around_to(b"Wrote ")?.0),
        },
    };
    let value = scan::strip_0x(value).unwrap_or(value);
    let groups = scan::split_while(value, |&byte| byte != b'.' && byte != b'"').0;
    scan::fields(groups)
        .all(|group| scan::is_hex(group) && group.len().is_multiple_of(2))
        .then_some((stage, lane, groups))
}

fn is_summary(line: &[u8]) -> bool {
    let line = line.trim_ascii_end();
    let is_android = matches!(line, [b'A', b' ' | b'\t', ..])
        && (line.ends_with(b"\" received") || line.ends_with(b"\" sent"));
    is_android || contains(line, b"\" value received.") || contains(line, b"\" value sent.")
}

/// The last payload in each direction, as a notification can come between the lines of a write.
#[derive(Default)]
pub(super) struct Echoes {
    sent: Last,
    received: Last,
}

#[derive(Default)]
struct Last {
    stage: Option<Stage>,
    payload: Vec<u8>,
}

impl Echoes {
    /// The same bytes at the same stage or an earlier one are a real repeat.
    pub(super) fn is_echo(&mut self, stage: Stage, lane: Lane, payload: &[u8]) -> bool {
        let last = if lane == Lane::Sent { &mut self.sent } else { &mut self.received };
        let is_echo = last.stage.is_some_and(|earlier| earlier < stage) && last.payload == payload;
        last.stage = Some(stage);
        payload.clone_into(&mut last.payload);
        is_echo
    }
}
