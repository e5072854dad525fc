//! Polling over lines that misbehave, on a paused clock.

use crate::support::{json, open};
use cellwire_io::proto::host::Heard;
use cellwire_io::{Error, Options, Pack};
use serde_json::{Value, json};
use std::time::Duration;
use tokio::time::Instant;

const SERIAL: [&str; 5] = ["jbd", "npfc", "tongzhu", "narada", "tianpower"];

async fn state(pack: &mut Pack) -> Result<[Value; 4], Error> {
    let reading = json(&pack.read().await?);
    Ok(["voltage_v", "current_a", "cells_v", "alarms"].map(|key| reading[key].clone()))
}

#[tokio::test(start_paused = true)]
async fn no_fault_of_the_line_changes_a_reading() {
    let all = "sleep,fault=echo,fault=split,fault=noise,fault=false-header";
    for protocol in SERIAL {
        let clean = state(&mut open(&format!("sim:{protocol},speed=0")).await).await.unwrap();
        for fault in ["sleep", "echo", "split", "noise", "false-header", "delay=700ms", all] {
            let mut pack = open(&format!("sim:{protocol},speed=0,baud=9600,fault={fault}")).await;
            for poll in 0..20 {
                let state = state(&mut pack).await.map_err(|error| error.to_string());
                assert_eq!(state.as_ref(), Ok(&clean), "{protocol} {fault} {poll}");
            }
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_lossy_line_gives_the_right_reading_or_none() {
    for protocol in SERIAL {
        let clean = state(&mut open(&format!("sim:{protocol},speed=0")).await).await.unwrap();
        let mut pack = open(&format!("sim:{protocol},speed=0,fault=drop,fault=corrupt=0.2")).await;
        let mut good = 0;
        for _ in 0..300 {
            if let Ok(state) = state(&mut pack).await {
                assert_eq!(state, clean, "{protocol}");
                good += 1;
            }
        }
        assert!(good > 270, "{protocol}: {good}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_poll_ends_with_its_last_byte_even_behind_a_false_header() {
    let mut pack = open("sim:jbd,fault=false-header").await;
    let start = Instant::now();
    pack.read().await.unwrap();
    assert_eq!(start.elapsed(), Duration::ZERO);
}

#[tokio::test(start_paused = true)]
async fn silence_an_echo_and_damage_are_told_apart() {
    let heard = async |link| match open(link).await.read().await {
        Err(Error::NoReply { heard, .. }) => heard,
        other => panic!("{other:?}"),
    };
    assert_eq!(heard("sim:npfc,fault=drop=1").await, Heard::Silence);
    assert_eq!(heard("sim:tongzhu,fault=drop=1,fault=echo").await, Heard::OnlyEcho);
    assert!(matches!(heard("sim:npfc,fault=corrupt=1").await, Heard::Damaged(_)));
    assert_eq!(heard("sim:jk-can,fault=drop=1").await, Heard::Silence);
}

#[tokio::test(start_paused = true)]
async fn every_protocol_has_the_same_sign_and_the_same_alarms() {
    for protocol in cellwire_io::Protocol::all() {
        let read = async |scenario| {
            json(&open(&format!("sim:{protocol},scenario={scenario}")).await.read().await.unwrap())
        };
        assert_eq!(read("charge").await["current_a"], json!(35.0), "{protocol}");
        assert!(read("discharge").await["power_w"].as_f64().unwrap() < -100.0, "{protocol}");
        let alarms = read("overvoltage").await["alarms"].clone();
        // Some protocols do not say whether it is a cell or the pack.
        let is_trip = |it: &Value| {
            matches!(it["kind"].as_str(), Some("cell_overvoltage" | "overvoltage"))
                && it["severity"] == "critical"
        };
        assert!(alarms.as_array().unwrap().iter().any(is_trip), "{protocol}: {alarms}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_can_alarm_ends_when_its_frame_stops() {
    let mut pack = open("sim:jk-can,scenario=hot,speed=10").await;
    assert_ne!(json(&pack.read().await.unwrap())["alarms"], json!([]));
    tokio::time::sleep(Duration::from_secs(120)).await;
    assert_eq!(json(&pack.read().await.unwrap())["alarms"], json!([]));
}

#[tokio::test(start_paused = true)]
async fn the_current_can_be_inverted() {
    let mut options = Options::default();
    options.invert_current = true;
    let link = "sim:jbd,scenario=charge".parse().unwrap();
    let reading = json(&Pack::open(&link, &options).await.unwrap().read().await.unwrap());
    assert_eq!(reading["current_a"], json!(-35.0));
    assert!(reading["power_w"].as_f64().unwrap() < 0.0);
}
