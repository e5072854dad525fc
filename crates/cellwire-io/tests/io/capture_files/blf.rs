//! Vector's binary logs.

use super::{check_every_cut, decode, decode_in_chunks, status, with_each_byte_damaged};
use miniz_oxide::deflate::compress_to_vec_zlib;
use serde_json::json;

const TEN_MICROS: u32 = 1;
const NANOS: u32 = 2;

fn file(objects: &[Vec<u8>]) -> Vec<u8> {
    let length = 144 + objects.concat().len() as u64;
    let mut header = [&b"LOGG\x90\0\0\0"[..], &[0; 8], &length.to_le_bytes()].concat();
    header.resize(144, 0);
    [header, objects.concat()].concat()
}

fn object(kind: u32, header_length: u8, rest: &[u8]) -> Vec<u8> {
    let length = (16 + rest.len() as u32).to_le_bytes();
    let padding = vec![0; rest.len() % 4];
    [b"LOBJ", &[header_length, 0, 1, 0], &length[..], &kind.to_le_bytes(), rest, &padding].concat()
}

fn timed(kind: u32, unit: u32, stamp: u64, body: &[u8]) -> Vec<u8> {
    object(kind, 32, &[&unit.to_le_bytes()[..], &[0; 4], &stamp.to_le_bytes(), body].concat())
}

fn body(channel: u8, flags: u8, soc: u8) -> Vec<u8> {
    [[channel, 0, flags, 8, 0xF4, 2, 0, 0], status(soc)].concat()
}

/// An object of 48 bytes for each state of charge.
fn messages(charges: &[u8]) -> Vec<u8> {
    charges.iter().flat_map(|&soc| timed(1, NANOS, 0, &body(1, 0, soc))).collect()
}

fn container(contents: &[u8]) -> Vec<u8> {
    let length = (contents.len() as u32).to_le_bytes();
    let packed = compress_to_vec_zlib(contents, 1);
    object(10, 16, &[&[2, 0, 0, 0, 0, 0, 0, 0], &length[..], &[0; 4], &packed].concat())
}

#[test]
fn objects_may_span_containers_or_stand_outside_them() {
    let contents = messages(&[1, 2, 3]);
    for size in [1, 7, 48, 50, 1000] {
        let containers: Vec<_> = contents.chunks(size).map(container).collect();
        let found = decode(&file(&containers));
        assert_eq!((found.values("soc_pct"), found.damages), (vec![1.0, 2.0, 3.0], vec![]));
    }
    assert_eq!(decode(&file(&[contents])).values("soc_pct"), [1.0, 2.0, 3.0]);
}

#[test]
fn channels_and_units_of_time_are_heeded() {
    let objects = [
        timed(1, NANOS, 250_000_000, &body(1, 0, 80)),
        timed(86, TEN_MICROS, 50_000, &body(2, 0, 7)),
    ];
    let found = decode(&file(&[container(&objects.concat())]));
    assert_eq!(found.by_source("soc_pct"), json!({"1": 80, "2": 7}));
    assert_eq!(found.times(), [0.25, 0.5]);
}

#[test]
fn only_classic_data_frames_count() {
    let fd = |flags, soc| {
        let start = [1, 0, 0, 8, 0xF4, 2, 0, 0, 0, 0, 0, 0, 0, flags, 8, 0, 0, 0, 0, 0];
        timed(100, NANOS, 0, &[&start[..], &status(soc), &[0; 56]].concat())
    };
    let fd_64 = |flags, soc| {
        let start = [1, 8, 8, 0, 0xF4, 2, 0, 0, 0, 0, 0, 0, 0, flags, 0, 0];
        timed(101, NANOS, 0, &[&start[..], &[0; 24], &status(soc)].concat())
    };
    let remote = timed(1, NANOS, 0, &body(1, 0x80, 1));
    let comment = timed(65, NANOS, 0, b"a comment");
    let objects = [remote, comment, fd(1, 2), fd_64(0x10, 3), fd(0, 50), fd_64(0, 51)];
    let found = decode(&file(&[container(&objects.concat())]));
    assert_eq!((found.values("soc_pct"), found.damages), (vec![50.0, 51.0], vec![]));
}

#[test]
fn a_damaged_container_costs_only_the_objects_in_it() {
    // The two ends that are left of objects 2 and 4 would make a whole one.
    let contents = messages(&[1, 2, 3, 4, 5]);
    let mut containers = [&contents[..80], &contents[80..176], &contents[176..]].map(container);
    containers[1][40] ^= 0xFF;
    let found = decode(&file(&containers));
    found.assert_damage("cannot be unpacked");
    assert_eq!(found.values("soc_pct"), [1.0, 5.0]);
}

#[test]
fn a_container_that_unpacks_beyond_the_limit_is_refused() {
    let containers = [container(&vec![0; (8 << 20) + 1]), container(&messages(&[51]))];
    let found = decode_in_chunks(&file(&containers), 4096);
    found.assert_damage("more than 8 MiB");
    assert_eq!(found.values("soc_pct"), [51.0]);
}

#[test]
fn a_cut_or_damaged_file_gives_no_wrong_value() {
    let file = file(&[container(&messages(&[1, 2])), container(&messages(&[3]))]);
    check_every_cut(&file, &[]);
    for found in with_each_byte_damaged(&file) {
        assert!(found.values("soc_pct").iter().all(|soc| [1.0, 2.0, 3.0].contains(soc)));
    }
}
