//! Bluetooth traffic in btsnoop files.

use super::{boundaries, check_every_cut, decode, with_each_byte_damaged};
use crate::support::{hex, json, open};
use serde_json::json;

const SENT: u32 = 0;
const RECEIVED: u32 = 1;
const EVENT: u32 = 3;
const WRITE_COMMAND: u8 = 0x52;
const NOTIFICATION: u8 = 0x1B;

const ASK_CELLS: &str = "DD A5 04 00 FF FC 77";
const FULL_CELLS: &str = "DD 04 00 04 0C E4 0C E9 FE 17 77";
const EMPTY_CELLS: &str = "DD 04 00 04 0A F0 0A F5 FE 03 77";
const BASIC_INFO: &str = "DD 03 00 1B 17 00 00 00 02 D0 03 E8 00 00 20 78 00 00 00 00 00 00 10 48 \
                          03 0F 02 0B 76 0B 82 FB FF 77";

fn header(datalink: u32) -> Vec<u8> {
    [&b"btsnoop\0\0\0\0\x01"[..], &datalink.to_be_bytes()].concat()
}

/// A record from 2026-03-01 10:00:00.25 UTC.
fn record(flags: u32, packet: &[u8]) -> Vec<u8> {
    let length = (packet.len() as u32).to_be_bytes();
    let micros = 0x00DC_DDB3_0F2F_8000_u64 + 1_772_359_200_250_000;
    [&length[..], &length, &flags.to_be_bytes(), &[0; 4], &micros.to_be_bytes(), packet].concat()
}

fn file(records: &[Vec<u8>]) -> Vec<u8> {
    [header(1002), records.concat()].concat()
}

/// An L2CAP packet of the attribute protocol.
fn att(opcode: u8, attribute: u8, value: &[u8]) -> Vec<u8> {
    [&[value.len() as u8 + 3, 0, 4, 0, opcode, attribute, 0], value].concat()
}

/// The records of an L2CAP packet, in ACL fragments of `size` bytes.
fn fragments(flags: u32, handle: u8, packet: &[u8], size: usize) -> Vec<Vec<u8>> {
    let mut records = Vec::new();
    for (index, data) in packet.chunks(size).enumerate() {
        let boundary = if index == 0 { 0x20 } else { 0x10 };
        records.push(record(flags, &[&[2, handle, boundary, data.len() as u8, 0], data].concat()));
    }
    records
}

fn notify(handle: u8, value: &[u8]) -> Vec<u8> {
    fragments(RECEIVED, handle, &att(NOTIFICATION, 0x11, value), 27).concat()
}

/// LE Connection Complete, for the device A4:C1:38:00:00:`last`.
fn connect(handle: u8, last: u8) -> Vec<u8> {
    let event =
        format!("04 3E 13 01 00 {handle:X} 00 00 00 {last:X} 00 00 38 C1 A4 18 0 0 0 48 0 0");
    record(EVENT, &hex(&event))
}

fn disconnect(handle: u8) -> Vec<u8> {
    record(EVENT, &[4, 5, 4, 0, handle, 0, 0x13])
}

fn interleave(first: Vec<Vec<u8>>, second: Vec<Vec<u8>>) -> Vec<Vec<u8>> {
    assert_eq!(first.len(), second.len());
    first.into_iter().zip(second).flat_map(|(one, other)| [one, other]).collect()
}

#[test]
fn a_frame_is_joined_from_notifications_and_those_from_fragments_of_any_size() {
    for size in 1..=27 {
        let mut records = fragments(SENT, 0x40, &att(WRITE_COMMAND, 0x15, &hex(ASK_CELLS)), size);
        for value in hex(BASIC_INFO).chunks(20) {
            records.extend(fragments(RECEIVED, 0x40, &att(NOTIFICATION, 0x11, value), size));
        }
        let found = decode(&file(&records));
        assert_eq!((found.values("voltage_v"), &found.damages), (vec![58.88], &vec![]), "{size}");
        assert_eq!(found.records[0]["direction"], "request");
        assert_eq!(found.times(), [1_772_359_200.25; 2]);
    }
}

#[test]
fn connections_are_kept_apart() {
    let cells = |handle, frame| fragments(RECEIVED, handle, &att(NOTIFICATION, 9, &hex(frame)), 5);
    let mut records = vec![connect(1, 0x0A)];
    records.extend(interleave(cells(1, FULL_CELLS), cells(2, EMPTY_CELLS)));
    assert_eq!(
        decode(&file(&records)).by_source("cells_v"),
        json!({"A4:C1:38:00:00:0A": [3.3, 3.305], "connection-0x0002": [2.8, 2.805]})
    );
}

#[test]
fn directions_are_kept_apart() {
    let request = fragments(SENT, 1, &att(WRITE_COMMAND, 0x15, &hex(ASK_CELLS)), 5);
    let reply = fragments(RECEIVED, 1, &att(NOTIFICATION, 0x11, &hex(FULL_CELLS)), 6);
    let found = decode(&file(&interleave(request, reply)));
    assert_eq!((found.records.len(), found.damages), (2, vec![]));
}

#[test]
fn another_characteristic_stays_out_of_a_frame() {
    let frame = hex(FULL_CELLS);
    let battery_level = fragments(RECEIVED, 1, &att(NOTIFICATION, 0x2A, &[99]), 27).concat();
    let found = decode(&file(&[notify(1, &frame[..6]), battery_level, notify(1, &frame[6..])]));
    assert_eq!(found.by_source("cells_v"), json!({"connection-0x0001": [3.3, 3.305]}));
}

#[test]
fn a_handle_that_is_used_again_may_be_another_pack() {
    let full = notify(1, &hex(FULL_CELLS));
    let empty = notify(1, &hex(EMPTY_CELLS));
    assert_eq!(
        decode(&file(&[full.clone(), disconnect(1), empty.clone()])).by_source("cells_v"),
        json!({"connection-0x0001": [3.3, 3.305], "connection-0x0001-2": [2.8, 2.805]})
    );
    assert_eq!(
        decode(&file(&[connect(1, 1), full, connect(1, 2), empty])).by_source("cells_v"),
        json!({"A4:C1:38:00:00:01": [3.3, 3.305], "A4:C1:38:00:00:02": [2.8, 2.805]})
    );
}

#[test]
fn no_frame_spans_a_new_connection() {
    let frame = hex(FULL_CELLS);
    let records = [
        connect(1, 1),
        notify(1, &frame[..6]),
        disconnect(1),
        connect(2, 1),
        notify(2, &frame[6..]),
    ];
    assert!(decode(&file(&records)).records.is_empty());
}

#[test]
fn other_bluetooth_traffic_is_passed_over() {
    let frame = hex(FULL_CELLS);
    let audio = [&[frame.len() as u8, 0, 0x41, 0], &frame[..]].concat();
    let found = decode(&file(&[
        record(2, &hex("01 03 0C 00")),
        fragments(RECEIVED, 1, &audio, 6).concat(),
        // Notifications are switched on, and the services are listed.
        fragments(SENT, 1, &att(0x12, 0x12, &[1, 0]), 27).concat(),
        fragments(RECEIVED, 1, &att(0x11, 6, &frame), 27).concat(),
    ]));
    assert_eq!((found.records, found.damages), (vec![], vec![]));
}

#[test]
fn the_datalinks_of_bluez_and_of_plain_hci_are_read() {
    let acl = [&[1, 0x20, 18, 0], &att(NOTIFICATION, 0x11, &hex(FULL_CELLS))[..]].concat();
    for (datalink, flags) in [(1001, RECEIVED), (2001, 5)] {
        let found = decode(&[header(datalink), record(flags, &acl)].concat());
        assert_eq!(found.by_source("cells_v"), json!({"connection-0x0001": [3.3, 3.305]}));
    }
    assert!(decode(&header(1003)).unsupported().contains("datalink 1003"));
}

#[test]
fn a_lost_fragment_costs_only_its_frame() {
    let mut records = fragments(RECEIVED, 1, &att(NOTIFICATION, 0x11, &hex(EMPTY_CELLS)), 6);
    records.remove(1);
    records.push(notify(1, &hex(FULL_CELLS)));
    let found = decode(&file(&records));
    found.assert_damage("fragments");
    assert_eq!(found.records.len(), 1);
}

#[test]
fn no_frame_spans_packets_that_the_logger_dropped() {
    let frame = hex(FULL_CELLS);
    let mut after_drops = notify(1, &frame[6..]);
    after_drops[15] = 3;
    let found = decode(&file(&[notify(1, &frame[..6]), after_drops]));
    found.assert_damage("dropped");
    assert!(found.records.is_empty());
}

#[test]
fn a_filtered_log_is_named() {
    let mut shortened = notify(1, &hex(FULL_CELLS));
    shortened.truncate(24 + 15);
    shortened[7] = 15;
    let found = decode(&file(&[shortened]));
    found.assert_damage("only the start");
    assert!(found.decoder.cautions()[0].contains("not Filtered"));
}

#[test]
fn a_malformed_record_ends_the_file_and_keeps_what_came_before() {
    for junk in [[0; 24], [0xFF; 24]] {
        let records = [notify(1, &hex(FULL_CELLS)), junk.into(), notify(1, &hex(EMPTY_CELLS))];
        let found = decode(&file(&records));
        found.assert_damage("malformed");
        assert_eq!(found.records.len(), 1);
        assert!(found.decoder.cautions()[0].contains("only up to the damage"));
    }
}

#[test]
fn a_cut_or_damaged_file_gives_no_wrong_value() {
    let mut parts = vec![header(1002), connect(1, 1)];
    parts.extend(fragments(RECEIVED, 1, &att(NOTIFICATION, 0x11, &hex(BASIC_INFO)), 27));
    // A cut between the two fragments must be reported too.
    check_every_cut(&parts.concat(), &boundaries(&parts[..2]));
    for found in with_each_byte_damaged(&parts.concat()) {
        assert!(found.values("voltage_v").iter().all(|&volts| volts == 58.88));
    }
}

#[tokio::test(start_paused = true)]
async fn a_file_can_be_replayed() {
    let capture = tempfile::NamedTempFile::new().unwrap();
    let cells = format!("DD 04 00 1E {} FA 06 77", "0F 55 ".repeat(15));
    let poll = [notify(1, &hex(BASIC_INFO)), notify(2, b"a watch"), notify(1, &hex(&cells))];
    std::fs::write(&capture, file(&[notify(2, b"a watch"), poll.concat().repeat(3)])).unwrap();
    let mut pack = open(&format!("replay:{}", capture.path().display())).await;
    assert_eq!(json(&pack.read().await.unwrap())["voltage_v"], 58.88);
}
