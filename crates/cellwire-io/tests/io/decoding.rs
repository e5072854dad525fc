//! Pairing and damage in captures.

use crate::support::{hex, hex_line, json};
use cellwire_io::Options;
use cellwire_io::capture::{Content, Decoder, Event};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use serde_json::json;

const JBD_INFO: &str = "DD 03 00 1B 17 00 00 00 02 D0 03 E8 00 00 20 78 00 00 00 00 00 00 10 48 \
                        03 0F 02 0B 76 0B 82 FB FF 77";
const JBD_CELLS: &str = "DD 04 00 04 0C E4 0C E9 FE 17 77";
const MODBUS_ASK: &str = "01 03 00 04 00 01 C5 CB";
const MODBUS_REPLY: &str = "01 03 02 13 88 B5 12";
const TONGZHU_CLOCK: &str = "7F 10 02 0C 22 17 05 12 10 30 50 83";

/// Each event as its line and its message or error code.
fn decode<'a>(chunks: impl IntoIterator<Item = &'a [u8]>) -> (Vec<(u64, &'static str)>, Decoder) {
    let mut events = Vec::new();
    let mut note = |event: &Event<'_>| {
        events.push(match event.content {
            Content::Frame(record) => (event.line, record.message),
            Content::Damage(damage) => (event.line, damage.code()),
        });
    };
    let mut decoder = Decoder::new(&Options::default()).unwrap();
    chunks.into_iter().for_each(|chunk| decoder.feed(chunk, &mut note));
    decoder.finish(&mut note);
    (events, decoder)
}

fn events(text: &str) -> Vec<(u64, &'static str)> {
    decode([text.as_bytes()]).0
}

#[test]
fn a_modbus_reply_without_its_request_gives_no_value() {
    let (found, decoder) = decode([MODBUS_REPLY.as_bytes()]);
    assert_eq!((found, decoder.readings()), (vec![(1, "unpaired")], vec![]));
    let twice = format!("{MODBUS_ASK}\n{MODBUS_REPLY}\n{MODBUS_REPLY}");
    assert_eq!(events(&twice), [(1, "read"), (2, "read"), (3, "unpaired")]);
}

#[test]
fn a_reply_is_not_paired_across_a_damaged_request() {
    let text = format!("{MODBUS_ASK}\n01 03 00 0D 00 01 15 C8\n{MODBUS_REPLY}");
    assert_eq!(events(&text), [(1, "read"), (2, "checksum"), (3, "unpaired")]);
}

#[test]
fn a_cut_frame_does_not_cost_the_next() {
    for (frame, message) in [(JBD_INFO, "basic_info"), (TONGZHU_CLOCK, "clock")] {
        let bytes = hex(frame);
        for length in 5..bytes.len() {
            let text = hex_line(&bytes[..length]) + frame;
            assert_eq!(events(&text), [(1, "truncated"), (2, message)], "{text}");
        }
    }
}

#[test]
fn a_flipped_bit_gives_no_value_and_does_not_cost_the_next_frame() {
    for (frame, message) in [(JBD_INFO, "basic_info"), (TONGZHU_CLOCK, "clock")] {
        let whole = decode([frame.as_bytes()]).1.readings();
        for bit in 0..8 * hex(frame).len() {
            let mut bytes = hex(frame);
            bytes[bit / 8] ^= 1 << (bit % 8);
            assert_eq!(decode([hex_line(&bytes).as_bytes()]).1.readings(), [], "{bytes:02X?}");
            let (found, decoder) = decode([(hex_line(&bytes) + frame).as_bytes()]);
            assert_eq!((found.last(), decoder.readings()), (Some(&(2, message)), whole.clone()));
        }
    }
}

#[test]
fn a_frame_may_span_the_lines_of_a_log() {
    let text = "Cells\r\n\r\n[10:00:01][D][uart]: <<< DD:04:00:04:0C (5)\r\n\
                [10:00:01][D][uart]: <<< E4:0C:E9:FE:17:77 (6)\r\n";
    let (found, decoder) = decode([text.as_bytes()]);
    assert_eq!(found, [(3, "cells")]);
    assert_eq!(json(&decoder.readings()[0])["cells_v"], json!([3.3, 3.305]));
}

#[test]
fn a_can_alarm_expires_by_the_time_stamps_of_the_log() {
    let alarms_at = |seconds: &str| {
        let text =
            format!("(1.0) can0 7F4#4300200000000000\n({seconds}) can0 2F4#1301D71133006400\n");
        json(&decode([text.as_bytes()]).1.readings()[0])["alarms"].as_array().unwrap().len()
    };
    assert_eq!((alarms_at("1.05"), alarms_at("9.0")), (3, 0));
}

#[test]
fn a_live_source_shows_a_frame_behind_a_false_header_when_it_pauses() {
    let mut decoder = Decoder::new(&Options::default()).unwrap();
    decoder.feed(&hex(&format!("DD 03 00 F0 {JBD_CELLS}")), &mut |_| {});
    decoder.idle(&mut |_| {});
    assert_eq!(decoder.counts().frames, 1);
}

fn part() -> impl Strategy<Value = Vec<u8>> {
    let frames = [JBD_INFO, JBD_CELLS, MODBUS_ASK, MODBUS_REPLY, TONGZHU_CLOCK].map(hex);
    prop_oneof![3 => proptest::sample::select(frames.to_vec()), 1 => vec(any::<u8>(), 1..12)]
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default()
    })]

    #[test]
    fn chunking_changes_nothing(parts in vec(part(), 0..12), size in 1..40_usize) {
        let text: String = parts.iter().map(|part| hex_line(part)).collect();
        for input in [text.into_bytes(), parts.concat()] {
            let (whole, pieces) = (decode([&input[..]]), decode(input.chunks(size)));
            prop_assert_eq!((whole.0, whole.1.readings()), (pieces.0, pieces.1.readings()));
        }
    }

    #[test]
    fn any_bytes_are_accounted_for(input in vec(any::<u8>(), 0..600)) {
        let (found, decoder) = decode([&input[..]]);
        prop_assert_eq!(found.len() as u64, decoder.counts().frames + decoder.counts().damaged);
    }
}
