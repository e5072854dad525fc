//! Captures in binary files, and captures with several sources.

mod blf;
mod btsnoop;
mod pcap;
mod sources;

use crate::support::json;
use cellwire_io::Options;
use cellwire_io::capture::{Content, Decoder, Event};
use cellwire_io::output::write_event_json;
use serde_json::Value;

/// The data of JK's status frame 0x2F4, with this state of charge.
fn status(soc: u8) -> [u8; 8] {
    [0x13, 0x01, 0xD7, 0x11, soc, 0x00, 0x64, 0x00]
}

struct Decoded {
    /// The JSON of each sound frame.
    records: Vec<Value>,
    damages: Vec<String>,
    decoder: Decoder,
}

impl Decoded {
    fn values(&self, key: &str) -> Vec<f64> {
        self.records.iter().filter_map(|record| record["values"][key].as_f64()).collect()
    }

    fn times(&self) -> Vec<f64> {
        self.records.iter().map(|record| record["time_s"].as_f64().unwrap()).collect()
    }

    /// An object with the `key` of each source's one pack.
    fn by_source(&self, key: &str) -> Value {
        let mut found = serde_json::Map::new();
        for (name, readings) in self.decoder.readings_by_source() {
            let [reading] = &readings[..] else { panic!("{name:?} has {readings:?}") };
            found.insert(name.unwrap_or_default().into(), json(reading)[key].clone());
        }
        found.into()
    }

    #[track_caller]
    fn assert_damage(&self, phrase: &str) {
        assert!(self.damages.iter().any(|it| it.contains(phrase)), "{:?}", self.damages);
    }

    fn unsupported(&self) -> String {
        self.decoder.unsupported_format().map(|format| format.name.clone()).unwrap_or_default()
    }
}

fn decode_in_chunks(file: &[u8], size: usize) -> Decoded {
    let mut records = Vec::new();
    let mut damages = Vec::new();
    let mut note = |event: &Event<'_>| match event.content {
        Content::Frame(_) => {
            let mut text = Vec::new();
            write_event_json(event, &mut text);
            records.push(serde_json::from_slice(&text).unwrap());
        }
        Content::Damage(damage) => damages.push(damage.to_string()),
    };
    let mut decoder = Decoder::new(&Options::default()).unwrap();
    for chunk in file.chunks(size) {
        decoder.feed(chunk, &mut note);
    }
    decoder.finish(&mut note);
    Decoded { records, damages, decoder }
}

/// Checks too that it does not matter how the file arrives.
fn decode(file: &[u8]) -> Decoded {
    let whole = decode_in_chunks(file, usize::MAX);
    let bytewise = decode_in_chunks(file, 1);
    assert_eq!((&bytewise.records, &bytewise.damages), (&whole.records, &whole.damages));
    whole
}

/// Cuts the file at each length after its signature. The records must be the first of the whole
/// file's, and the cut must be reported unless it is at one of the `boundaries` between records.
fn check_every_cut(file: &[u8], boundaries: &[usize]) {
    let whole = decode(file);
    assert!(!whole.records.is_empty() && whole.damages.is_empty(), "{:?}", whole.damages);
    for length in 12..file.len() {
        let cut = decode_in_chunks(&file[..length], usize::MAX);
        assert!(whole.records.starts_with(&cut.records), "cut at {length}");
        let is_reported = cut.decoder.cautions().iter().any(|it| it.contains("cut off"));
        assert!(is_reported || boundaries.contains(&length), "cut at {length}");
    }
}

/// Decodes the file once for each of its bytes, with that byte inverted.
fn with_each_byte_damaged(file: &[u8]) -> impl Iterator<Item = Decoded> {
    (0..file.len()).map(|offset| {
        let mut damaged = file.to_vec();
        damaged[offset] ^= 0xFF;
        decode_in_chunks(&damaged, 7)
    })
}

/// The offset at which each of a file's parts ends.
fn boundaries(parts: &[Vec<u8>]) -> Vec<usize> {
    (1..=parts.len()).map(|count| parts[..count].concat().len()).collect()
}

#[test]
fn known_formats_that_cannot_be_read_are_named() {
    let zip =
        |name: &[u8]| [b"PK\x03\x04", &[0; 22][..], &[name.len() as u8, 0, 0, 0], name].concat();
    for (start, name) in [
        (&b"\x1F\x8B\x08\x00"[..], "gzip"),
        (b"\xFD7zXZ\0", "xz"),
        (b"MDF     4.10    ", "MF4"),
        (b"UnFinMF 4.11    ", "MF4"),
        (b"SQLite format 3\0", "SQLite"),
        (b"%PDF-1.7", "PDF"),
        (b"<SALEAE>", "Saleae"),
        (&zip(b"bugreport.txt"), "zip"),
        (&zip(b"version"), "sigrok"),
        (&zip(b"[Content_Types].xml"), "spreadsheet"),
        (b"***BUSMASTER Ver 3.2.2***", "BUSMASTER"),
        (b"== dumpstate\n--- BEGIN:BTSNOOP_LOG_SUMMARY (9 bytes in) ---", "btsnooz"),
    ] {
        let found = decode(&[start, b"\nDD 04 00 04 0C E4 0C E9 FE 17 77\n"].concat());
        assert!(found.unsupported().contains(name), "{name}: {}", found.unsupported());
        assert_eq!((found.records, found.damages), (vec![], vec![]), "{name}");
    }
}

#[test]
fn a_text_that_begins_like_a_signature_is_a_text() {
    for title in ["LOGGING started", "btsnoop export", "BZh", "MDF     notes", "\n\r\r"] {
        let found = decode(format!("{title}\nDD 04 00 04 0C E4 0C E9 FE 17 77\n").as_bytes());
        assert_eq!(found.records.len(), 1, "{title}");
    }
}
