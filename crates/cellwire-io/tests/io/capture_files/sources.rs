//! The interfaces of a CAN log.

use super::decode;
use crate::support::{json, open};
use cellwire_io::{Options, Pack};
use serde_json::json;

/// Two packs at one address. The one on `can1` is nearly empty, and has three alarms.
fn two_buses() -> String {
    let mut log = String::new();
    for tenth in 0..40 {
        let time = format!("({}.{}00000)", 1_772_359_200 + tenth / 10, tenth % 10);
        for (bus, soc) in [("can0", "50"), ("can1", "07")] {
            for frame in ["4F4#8C0A059209080000", "5F4#48062F013F000000"] {
                log += &format!("{time} {bus} {frame}\n");
            }
            log += &format!("{time} {bus} 2F4#1301D711{soc}006400\n");
        }
        log += &format!("{time} can1 7F4#4300200000000000\n");
    }
    log
}

#[test]
fn an_alarm_stays_on_its_interface() {
    let found = decode(two_buses().as_bytes());
    assert_eq!(found.by_source("soc_pct"), json!({"can0": 80, "can1": 7}));
    let alarms = found.by_source("alarms");
    assert_eq!((&alarms["can0"], alarms["can1"].as_array().unwrap().len()), (&json!([]), 3));
}

#[test]
fn sources_beyond_the_limit_are_reported_and_mixed_with_no_other() {
    let lines = (1..=65).map(|bus| format!("(1.0) can{bus} 2F4#1301D711{bus:02X}006400\n"));
    let found = decode(lines.collect::<String>().as_bytes());
    found.assert_damage("more than 64 sources");
    assert_eq!(found.decoder.readings().len(), 64);
    assert_eq!(found.by_source("soc_pct")["can64"], 64);
}

#[test]
fn a_name_cannot_carry_control_characters_or_quotes() {
    let log = "Timestamp: 1.5  ID: 2f4  S Rx  DL:  8  13 01 d7 11 33 00 64 00  Channel: a\"\\\x7Fé";
    let found = decode(log.as_bytes());
    let name = found.decoder.readings_by_source()[0].0.unwrap().to_owned();
    assert!(
        name.starts_with("a%22%5C") && name.bytes().all(|it| it.is_ascii_graphic() || it == b' ')
    );
}

#[tokio::test(start_paused = true)]
async fn a_replay_plays_one_source() {
    let capture = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&capture, two_buses()).unwrap();
    let link = format!("replay:{}", capture.path().display());
    for (source, soc, alarms) in [("can0", 80, 0), ("can1", 7, 3)] {
        let reading = json(&open(&format!("{link}#{source}")).await.read().await.unwrap());
        assert_eq!(reading["soc_pct"], soc);
        assert_eq!(reading["alarms"].as_array().unwrap().len(), alarms);
    }
    for (suffix, phrase) in [("", "several sources (can0, can1)"), ("#can2", "no source can2")] {
        let link = format!("{link}{suffix}").parse().unwrap();
        let error = Pack::open(&link, &Options::default()).await.unwrap_err();
        assert!(error.to_string().contains(phrase), "{error}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_replay_finds_the_only_source_with_a_pack() {
    let capture = tempfile::NamedTempFile::new().unwrap();
    let log = two_buses();
    let battery: Vec<_> = log.lines().filter(|line| line.contains("can1")).collect();
    let engine = "(1772359200.000000) can0 0CF00400#00";
    std::fs::write(&capture, format!("{engine}\n{}", battery.join("\n"))).unwrap();
    let mut pack = open(&format!("replay:{}", capture.path().display())).await;
    assert_eq!(json(&pack.read().await.unwrap())["soc_pct"], 7);
}
