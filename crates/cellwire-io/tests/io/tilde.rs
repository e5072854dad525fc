//! Pace, Seplos and Pylontech packs on a line.

use crate::support::{json, open};
use cellwire_io::capture::Decoder;
use cellwire_io::control::Status;
use cellwire_io::{Bus, Error, Options, Pack};
use cellwire_sim::devices;
use serde_json::{Value, json};
use std::time::Duration;

const PROTOCOLS: [&str; 3] = ["pace", "seplos", "pylontech"];

async fn open_at(link: &str, address: u8) -> Pack {
    let mut options = Options::default();
    options.address = Some(address);
    Pack::open(&link.parse().unwrap(), &options).await.unwrap()
}

async fn state(pack: &mut Pack) -> Result<[Value; 5], Error> {
    let reading = json(&pack.read().await?);
    Ok(["voltage_v", "current_a", "cells_v", "soc_pct", "alarms"].map(|key| reading[key].clone()))
}

#[tokio::test(start_paused = true)]
async fn no_fault_of_the_line_changes_a_reading() {
    let all = "sleep,fault=echo,fault=split,fault=noise,fault=false-header";
    for protocol in PROTOCOLS {
        let clean = state(&mut open(&format!("sim:{protocol},speed=0")).await).await.unwrap();
        for fault in ["delay=700ms", all] {
            let mut pack = open(&format!("sim:{protocol},speed=0,baud=9600,fault={fault}")).await;
            for poll in 0..10 {
                assert_eq!(state(&mut pack).await.unwrap(), clean, "{protocol} {fault} {poll}");
            }
        }
        let mut pack = open(&format!("sim:{protocol},speed=0,fault=drop,fault=corrupt=0.2")).await;
        let mut good = 0;
        for _ in 0..100 {
            if let Ok(state) = state(&mut pack).await {
                assert_eq!(state, clean, "{protocol}");
                good += 1;
            }
        }
        assert!(good > 85, "{protocol}: {good}");
    }
}

#[tokio::test(start_paused = true)]
async fn every_variant_has_the_right_capacity_or_none() {
    for (link, full) in [
        ("pace,variant=no-count", json!(100.0)),
        ("pace,variant=soc-byte", json!(100.0)),
        ("pace,variant=long-tail", json!(100.0)),
        ("seplos,variant=firmware-16", json!(100.0)),
        ("pylontech,variant=us2000", json!(50.0)),
        ("pylontech,variant=pace", json!(100.0)),
        ("pylontech,variant=terse", Value::Null),
    ] {
        let reading = json(&open(&format!("sim:{link},speed=0")).await.read().await.unwrap());
        assert_eq!((&reading["full_ah"], &reading["soc_pct"]), (&full, &json!(72)), "{link}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_stack_of_sixteen_behind_one_port_is_read_pack_by_pack() {
    let addresses: String = (1..=16).map(|it| format!(",address={it}")).collect();
    let link = |variant| format!("sim:pace,speed=0,baud=9600,variant={variant}{addresses}");
    for address in [1, 2, 9, 16] {
        let direct = state(&mut open_at(&link("standard"), address).await).await.unwrap();
        assert_eq!(state(&mut open_at(&link("rs232"), address).await).await.unwrap(), direct);
    }
    let absent = open_at("sim:pace,variant=rs232,address=1,address=2", 3).await.read().await;
    assert!(matches!(absent, Err(Error::NoReply { .. })), "{absent:?}");
}

#[tokio::test(start_paused = true)]
async fn a_pack_that_also_answers_address_zero_is_found_once() {
    let options = Options::default();
    let bus = Bus::new(&"sim:pace,variant=rs232".parse().unwrap(), &options).unwrap();
    let found = bus.sweep(&options, &mut |_| {}).await.unwrap();
    assert_eq!(found.iter().map(ToString::to_string).collect::<Vec<_>>(), ["pace at address 1"]);
}

#[tokio::test(start_paused = true)]
async fn a_relative_with_an_unknown_layout_asks_for_a_recording() {
    for variant in ["eg4", "boqiang"] {
        let error = open(&format!("sim:seplos,variant={variant}")).await.read().await.unwrap_err();
        assert!(error.to_string().contains("--record"), "{error}");
    }
}

#[tokio::test(start_paused = true)]
async fn pace_fets_switch_and_the_refusal_of_both_off_is_explained() {
    let mut pack = open("sim:pace,speed=0").await;
    let both = pack.plan(&[("charge", "off"), ("discharge", "off")]).await.unwrap_err();
    assert!(both.to_string().contains("both FETs off"), "{both}");
    let mut set = async |pairs: &[(&str, &str)]| {
        let plan = pack.plan(pairs).await.unwrap();
        let report = pack.apply(plan).await;
        let reading = pack.read().await.unwrap();
        (report, [reading.charge_fet, reading.discharge_fet].map(Option::unwrap))
    };
    let (report, fets) = set(&[("charge", "off")]).await;
    assert_eq!((report.outcomes[0].status, fets), (Status::Confirmed, [false, true]));
    let (report, fets) = set(&[("discharge", "off")]).await;
    assert_eq!((report.outcomes[0].status, fets), (Status::NotTaken, [false, true]));
    assert!(report.error.unwrap().to_string().contains("both FETs off"));
    assert_eq!(set(&[("charge", "on"), ("discharge", "off")]).await.1, [true, false]);
}

#[test]
fn a_capture_gives_a_reading_for_each_module_or_one_for_the_system() {
    for (requests, addresses, has_cells) in [
        (&["~20024642E002FFFD09", "~20024644E002FFFD07"][..], &[2, 3, 4][..], true),
        (&["~201246610000FDAA", "~201246620000FDA9", "~201246630000FDA8"], &[0x12], false),
    ] {
        let mut stack =
            devices::pylontech(&"address=2,address=3,address=4".parse().unwrap()).unwrap();
        let mut decoder = Decoder::new(&Options::default()).unwrap();
        for request in requests {
            stack.receive(format!("{request}\r").as_bytes(), Duration::ZERO);
            let reply = String::from_utf8(stack.take_due(Duration::ZERO)).unwrap();
            decoder.feed(format!("TX {request}\nRX {reply}\n").as_bytes(), &mut |_| {});
        }
        decoder.finish(&mut |_| {});
        let readings = decoder.readings();
        assert_eq!(readings.iter().flat_map(|it| it.address).collect::<Vec<_>>(), addresses);
        for it in readings {
            assert_eq!((it.protocol, it.cells.is_some()), ("pylontech", has_cells));
            assert!(it.soc.is_some() && it.alarms.is_some());
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_pace_pack_of_twenty_cells_has_the_voltage_of_its_cells() {
    let reading = open("sim:pace,cells=20,speed=0").await.read().await.unwrap();
    let sum: i32 = reading.cells.unwrap().iter().map(|cell| cell.0).sum();
    assert!(sum > 65_535 && reading.voltage.unwrap().0.abs_diff(sum) <= 5, "{sum}");
}

#[tokio::test(start_paused = true)]
async fn the_first_pack_of_a_stack_is_read_at_address_zero_under_its_own() {
    let mut pack = open_at("sim:pace,variant=rs232,address=1,address=2", 0).await;
    for _ in 0..2 {
        let reading = pack.read().await.unwrap();
        assert_eq!(
            (reading.address, reading.info.serial.as_deref()),
            (Some(1), Some("SIMPACE00000001"))
        );
    }
}
