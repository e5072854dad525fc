//! The words and arrows with which logs announce bytes and their direction.

use super::Lane;
use super::scan::{self, contains, is_one_of};

const SENT: &[&str] = &[
    "send",
    "sends",
    "sent",
    "sending",
    "write",
    "writes",
    "writing",
    "written",
    "wrote",
    "request",
    "req",
    "query",
    "transmit",
    "transmitted",
    "writeCharacteristic",
];
const RECEIVED: &[&str] = &[
    "recv",
    "rcv",
    "rcvd",
    "receive",
    "receives",
    "received",
    "receiving",
    "response",
    "resp",
    "responds",
    "reply",
    "replies",
    "answer",
    "answers",
    "notification",
    "notify",
    "indication",
];
/// These announce bytes without giving a direction.
const NEUTRAL: &[&str] = &[
    "value", "data", "hex", "raw", "payload", "frame", "packet", "chunk", "buffer", "byte",
    "bytes", "read", "0x",
];
/// When one of these "sends", the host receives.
const DEVICES: &[&str] = &["bms", "battery", "board", "device", "pack", "slave"];

/// 发 and 發 in UTF-8, then 发 in GBK.
const SENT_MARKS: &[&[u8]] = &[b">>", "发".as_bytes(), "發".as_bytes(), b"\xB7\xA2"];
/// 收 in UTF-8, then in GBK.
const RECEIVED_MARKS: &[&[u8]] = &[b"<<", b"<-", "收".as_bytes(), b"\xCA\xD5", "←".as_bytes()];

/// The direction that `text` names. `TX` and `RX` outrank arrows, and arrows outrank prose.
pub(super) fn lane(text: &[u8]) -> Option<Lane> {
    let words = text.split(|byte| !byte.is_ascii_alphabetic()).filter(|word| !word.is_empty());
    let in_prose = || {
        let previous_words = std::iter::once(&b""[..]).chain(words.clone());
        words.clone().zip(previous_words).find_map(|(word, previous)| {
            let device_sends = is_one_of(word, &["sends", "sent"]) && is_one_of(previous, DEVICES);
            if device_sends { Some(Lane::Received) } else { of_verb(word) }
        })
    };
    words.clone().rev().find_map(of_pin).or_else(|| of_marks(text)).or_else(in_prose).or_else(
        || {
            // Elsewhere on a line these are prompts, or the Arduino monitor's separator.
            match scan::fields(text).next()? {
                b">" | b"->" | b"-->" | b"=>" => Some(Lane::Sent),
                b"<" | b"<=" if text.ends_with(b" ") => Some(Lane::Received),
                arrow => (arrow == "→".as_bytes()).then_some(Lane::Sent),
            }
        },
    )
}

/// The direction that a line without bytes, such as `Reply:`, gives to the lines below it.
pub(super) fn lane_of_heading(line: &[u8]) -> Option<Lane> {
    let line = line.trim_ascii();
    let is_heading = matches!(line, [.., b':'] | [b'<' | b'>', ..]) || !line.contains(&b' ');
    if is_heading { lane(line) } else { None }
}

pub(super) fn announces_bytes(word: &[u8]) -> bool {
    of_pin(word).or_else(|| of_verb(word)).is_some() || is_one_of(word, NEUTRAL)
}

/// The direction given by arrows or Chinese labels.
pub(super) fn of_marks(text: &[u8]) -> Option<Lane> {
    let has_any = |marks: &[&[u8]]| marks.iter().any(|mark| contains(text, mark));
    choose(has_any(SENT_MARKS), has_any(RECEIVED_MARKS))
}

fn of_pin(word: &[u8]) -> Option<Lane> {
    choose(is_one_of(word, &["tx", "txd"]), is_one_of(word, &["rx", "rxd"]))
}

fn of_verb(word: &[u8]) -> Option<Lane> {
    choose(is_one_of(word, SENT), is_one_of(word, RECEIVED))
}

fn choose(sent: bool, received: bool) -> Option<Lane> {
    match (sent, received) {
        (true, false) => Some(Lane::Sent),
        (false, true) => Some(Lane::Received),
        _ => None,
    }
}
