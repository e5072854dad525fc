//! Another battery on the link.

use crate::bench::{Bench, Fate, board, statuses};
use crate::support::{json, open};
use cellwire_io::control::Status::NotSent;
use cellwire_io::{Error, Options, Pack, Protocol};
use std::collections::HashMap;
use std::time::Duration;
use tokio::time::sleep;

#[tokio::test(start_paused = true)]
async fn a_board_that_is_changed_between_two_polls_does_not_get_the_old_name() {
    let mut bench = Bench::new("jbd", "");
    let mut pack = bench.pack().await;
    assert_eq!(json(&pack.read().await.unwrap())["info"]["model"], "JBD-SIM-L4S-100A");
    bench.renew(board("jbd", "cells=8"));
    let reading = json(&pack.read().await.unwrap());
    assert_eq!(reading["cells_v"].as_array().unwrap().len(), 8);
    assert_eq!(reading["info"]["model"], "JBD-SIM-L8S-100A");
}

#[tokio::test(start_paused = true)]
async fn no_protocol_shows_one_batterys_values_under_the_others_name() {
    for protocol in Protocol::all().iter().filter(|protocol| !protocol.is_can()) {
        let mut pack = open(&format!("sim:{protocol},speed=0,fault=swap=10500ms")).await;
        let mut names = HashMap::new();
        for _ in 0..45 {
            // A poll during which the cable moves may fail.
            if let Ok(reading) = pack.read().await {
                let reading = json(&reading);
                let name = names.entry(reading["cells_v"].to_string());
                assert_eq!(*name.or_insert(reading["info"].clone()), reading["info"], "{protocol}");
            }
            pack.wait(Duration::from_secs(1)).await;
        }
        assert_eq!(names.len(), 2, "{protocol}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_cable_that_moves_in_the_middle_of_a_poll_mixes_no_batteries() {
    const OTHER: &str = "seed=2,scenario=undervoltage";
    let summary = |reading| {
        let reading = json(&reading);
        ["voltage_v", "cells_v", "info"].map(|key| reading[key].clone())
    };
    for protocol in ["jbd", "npfc", "tongzhu"] {
        let other = summary(Bench::new(protocol, OTHER).pack().await.read().await.unwrap());
        for step in 1..=4 {
            let bench = Bench::new(protocol, "");
            let mut pack = bench.pack().await;
            let first = summary(pack.read().await.unwrap());
            // After such a pause the board is asked who it is.
            sleep(Duration::from_secs(10)).await;
            let mut count = 0;
            bench.spoil(move |_| {
                count += 1;
                if count == step { Fate::Moved(board(protocol, OTHER).into()) } else { Fate::Pass }
            });
            let found = summary(pack.read().await.unwrap());
            assert!(found == first || found == other, "{protocol}, request {step}: {found:?}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_recording_of_a_swap_replays_each_battery_under_its_own_name() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("recording");
    let mut options = Options::default();
    options.record = Some(path.clone());
    let link = "sim:npfc,speed=0,fault=swap=9500ms".parse().unwrap();
    let mut pack = Pack::open(&link, &options).await.unwrap();
    let mut readings = Vec::new();
    for pause in [1, 1, 6].repeat(5) {
        readings.push(pack.read().await.unwrap());
        sleep(Duration::from_secs(pause)).await;
    }
    drop(pack);
    let mut replay = open(&format!("replay:{}", path.display())).await;
    for reading in readings {
        let replayed = replay.read().await.unwrap();
        assert_eq!((replayed.info, replayed.cells), (reading.info, reading.cells));
    }
}

#[tokio::test(start_paused = true)]
async fn a_plan_is_not_carried_out_on_the_battery_that_took_its_boards_place() {
    for (protocol, key, value) in [
        ("jbd", "discharge", "off"),
        ("jbd", "cell_overvoltage_v", "3.6"),
        ("jbd", "remaining_ah", "50"),
        ("tongzhu", "discharge", "off"),
        ("npfc", "clock", "2030-01-01T00:00:00"),
    ] {
        let mut bench = Bench::new(protocol, "");
        let mut pack = bench.pack().await;
        let plan = pack.plan(&[(key, value)]).await.unwrap();
        // The owner reads the question meanwhile.
        sleep(Duration::from_secs(3)).await;
        bench.renew(board(protocol, "seed=2"));
        let report = pack.apply(plan).await;
        assert!(matches!(report.error, Some(Error::OtherPack { .. })), "{key}: {report:?}");
        assert_eq!(statuses(&report), [NotSent], "{protocol} {key}");
        assert_eq!(bench.writes(), [""; 0], "{protocol} {key}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_board_without_the_settings_commands_is_not_said_to_want_a_password() {
    let bench = Bench::new("jbd", "");
    bench.spoil_all("DD 5A 00", || Fate::Answer(vec![0xDD, 0x00, 0x80, 0x00, 0xFF, 0x80, 0x77]));
    let error = bench.pack().await.settings().await.unwrap_err();
    assert!(matches!(error, Error::Refused { code: 0x80, .. }), "{error:?}");
    assert!(error.to_string().contains("lacks the commands for settings"), "{error}");
}
