//! Sound frames with values that no battery has, and real faults that look like them.

use crate::bench::{Bench, Fate};
use crate::support::{hex_line, json, open};
use cellwire_io::capture::{Content, Decoder, Event};
use cellwire_io::proto::jbd::{BasicInfo, Reply};
use cellwire_io::proto::{Cells, Millivolts, Reading, modbus};
use cellwire_io::{Error, Options, Protocol};
use serde_json::json;
use std::time::Duration;

fn read_request(start: u16, count: usize) -> Vec<u8> {
    modbus::Request::Read { start, count: count as u16 }.emit(1).unwrap().to_vec()
}

fn registers_reply(words: &[u16]) -> Vec<u8> {
    let data: Vec<u8> = words.iter().flat_map(|word| word.to_be_bytes()).collect();
    modbus::Reply::Registers(&data).emit(1).unwrap().to_vec()
}

fn exchange(start: u16, words: &[u16]) -> String {
    hex_line(&read_request(start, words.len())) + &hex_line(&registers_reply(words))
}

/// What `decode` makes of a capture.
struct Decoded {
    errors: Vec<&'static str>,
    /// The voltages of single frames.
    voltages: Vec<i32>,
    readings: Vec<Reading>,
    cautions: String,
}

fn decode(protocol: Option<&str>, capture: &str) -> Decoded {
    let options = protocol.map_or_else(Options::default, |it| Options::for_protocol(it).unwrap());
    let mut decoder = Decoder::new(&options).unwrap();
    let (mut errors, mut voltages) = (Vec::new(), Vec::new());
    let mut note = |event: &Event<'_>| match event.content {
        Content::Frame(record) => voltages.extend(record.values.voltage.map(|it| it.0)),
        Content::Damage(damage) => errors.push(damage.code()),
    };
    decoder.feed(capture.as_bytes(), &mut note);
    decoder.finish(&mut note);
    Decoded {
        errors,
        voltages,
        readings: decoder.readings(),
        cautions: decoder.cautions().concat(),
    }
}

#[tokio::test(start_paused = true)]
async fn registers_full_of_filler_are_a_failed_poll_and_no_decoded_reading() {
    for filler in [0xFFFF, 0x7FFF, 0x8000, 0] {
        let bench = Bench::new("npfc", "");
        bench.spoil(move |request| Fate::Answer(registers_reply(&vec![filler; request[5].into()])));
        let mut pack = bench.pack().await;
        let error = pack.read().await.unwrap_err();
        assert!(matches!(error, Error::Implausible { .. }), "{filler:04X}: {error}");
        assert!(pack.inspect().await.is_err(), "{filler:04X}");
        bench.mend();
        assert!(pack.read().await.unwrap().info.serial.is_some());

        let decoded = decode(Some("npfc"), &exchange(1, &[filler; 0x31]));
        assert_eq!(decoded.errors, ["implausible"], "{filler:04X}");
        assert!(decoded.voltages.is_empty() && decoded.readings.is_empty(), "{filler:04X}");
        assert!(decoded.cautions.contains("no battery has"), "{}", decoded.cautions);
    }
}

/// A JBD board's two replies.
fn jbd_frames(millivolts: [i32; 4], protections: u16, fets: u8) -> [Vec<u8>; 2] {
    let mut info = BasicInfo::default();
    info.voltage = Millivolts(millivolts.iter().sum());
    info.cell_count = 4;
    info.protections = protections;
    info.fets = fets;
    let cells = Cells::from_slice(&millivolts.map(Millivolts)).unwrap();
    [Reply::BasicInfo(info), Reply::Cells(cells)].map(|reply| reply.emit().unwrap().to_vec())
}

#[tokio::test(start_paused = true)]
async fn zeros_are_shown_only_with_a_sign_of_a_fault_and_a_dead_cell_always() {
    const UNDERVOLTAGE: u16 = 1 << 1;
    for (cells, protections, fets, is_shown) in [
        ([0; 4], 0, 0b00, false),
        ([0; 4], 0, 0b11, false),
        ([0; 4], 0, 0b01, true),
        ([0; 4], UNDERVOLTAGE, 0b00, true),
        ([3300, 0, 3300, 3300], 0, 0b11, true),
        ([3300, 3300, 6600, 0], 0, 0b11, true),
    ] {
        let frames = jbd_frames(cells, protections, fets);
        let capture = hex_line(&frames[0]) + &hex_line(&frames[1]);
        assert_eq!(decode(None, &capture).readings.len(), usize::from(is_shown), "{cells:?}");

        let bench = Bench::new("jbd", "");
        bench.spoil(move |request| match request[2] {
            register @ (3 | 4) => Fate::Answer(frames[usize::from(register) - 3].clone()),
            _ => Fate::Pass,
        });
        assert_eq!(bench.pack().await.read().await.is_ok(), is_shown, "{cells:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn no_protocol_shows_the_zeros_of_a_board_that_restarts() {
    let mut all_failures = 0;
    for protocol in Protocol::all().iter().filter(|protocol| !protocol.is_can()) {
        let mut pack = open(&format!("sim:{protocol},speed=0,fault=restart=20s")).await;
        let sound = json(&pack.read().await.unwrap());
        let mut failures = 0;
        for _ in 0..50 {
            match pack.read().await.as_ref().map(json) {
                Ok(reading) => {
                    for key in ["voltage_v", "soc_pct", "cells_v"] {
                        assert_eq!(reading[key], sound[key], "{reading}");
                    }
                }
                Err(_) => failures += 1,
            }
            pack.wait(Duration::from_millis(900)).await;
        }
        assert!(failures < 15, "{protocol}: {failures}");
        all_failures += failures;
    }
    assert!(all_failures > 10, "the boards hardly restart: {all_failures}");
}

#[test]
fn other_makes_register_maps_are_not_taken_for_npfc() {
    // Current, voltage, state of charge and of health, three capacities, cycles, and flags.
    let pace = [0xFFB4, 5598, 89, 100, 446, 500, 500, 3, 0, 0, 0, 0x0E00, 0];
    // Voltage, current, 16 cells, three temperatures, and the rest of the state.
    let mut eg4 = vec![5366, 120];
    eg4.extend([3354; 16]);
    eg4.extend([25, 27, 24, 97, 100, 100, 97, 1, 0, 0, 0, 0, 11, 0x1575, 0x2A00, 0x1818, 0x1818]);
    // Voltage, cell count, state of charge, capacity, health, current, temperatures and cells.
    let mut china_tower = vec![5320, 16, 80, 4000, 100, 0, 25, 26, 25];
    china_tower.extend([3325; 16]);
    // Status, error, state of charge, voltage, current, temperature, limits and capacities.
    let growatt = [0x67, 0, 80, 5320, 0xFE0C, 25, 5000, 8000, 10_000, 0, 0, 12, 0, 100, 5680];
    for (make, capture) in [
        ("Pace", exchange(0, &pace)),
        ("Pace, one by one", exchange(1, &[5598]) + &exchange(2, &[89]) + &exchange(4, &[446])),
        ("EG4", exchange(0, &eg4)),
        ("EG4, in part", exchange(0, &eg4[..18])),
        ("China Tower", exchange(0, &china_tower)),
        ("Growatt", exchange(0x13, &growatt)),
    ] {
        let decoded = decode(None, &capture);
        assert!(decoded.readings.is_empty() && decoded.voltages.is_empty(), "{make}");
        assert!(decoded.errors.contains(&"other_map"), "{make}: {:?}", decoded.errors);
        assert!(decoded.cautions.contains("fit no register map"), "{make}");
    }
}

#[test]
fn an_npfc_pack_is_still_known_from_some_of_its_registers() {
    let overview = [0xF8F8, 3310, 3290, 5280, 2981, 2971, 7, 7200, 10_000, 72, 100, 12, 5279];
    for capture in [exchange(1, &overview), exchange(4, &[5280]) + &exchange(0x22, &[3300; 4])] {
        let decoded = decode(None, &capture);
        assert_eq!((decoded.errors, decoded.voltages), (vec![], vec![52_800]));
        assert_eq!(json(&decoded.readings[0])["voltage_v"], json!(52.8));
    }
}

#[tokio::test(start_paused = true)]
async fn a_listener_says_why_what_it_hears_cannot_be_true() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(file.path(), exchange(1, &[0xFFFF; 0x31]).repeat(600)).unwrap();
    let mut options = Options::for_protocol("npfc").unwrap();
    options.listen_only = true;
    let link = format!("replay:{}", file.path().display()).parse().unwrap();
    let error = cellwire_io::Pack::open(&link, &options).await.unwrap().read().await.unwrap_err();
    assert!(error.to_string().contains("no such pack has 655.35"), "{error}");
}
