//! Polls a pack whose values stand still over a line that damages its replies, on a paused clock,
//! and counts the readings that differ. `SOAK_EXCHANGES` is the count for all protocols together.
#![cfg(test)]

use cellwire_io::{Options, Pack, Protocol, Reading};

/// At most one flipped bit in a reply, which every checksum but [`BLIND`]'s can tell.
const TELLING: &str =
    "fault=corrupt=0.2,fault=drop=0.03,fault=late=0.02,fault=split=0.3,fault=echo";
/// Its check misses half of all flipped bits.
const BLIND: &str = "tianpower";
/// Any number of flipped, dropped, repeated and delayed bytes.
const GARBLING: &str = "fault=garble=0.5";

#[derive(Default)]
struct Tally {
    exchanges: u64,
    readings: u64,
    wrong: u64,
}

async fn open(protocol: &Protocol, faults: &str, options: &Options) -> Pack {
    let link = format!("sim:{protocol},speed=0,scenario=balancing,{faults}");
    Pack::open(&link.parse().unwrap(), options).await.unwrap()
}

/// The values of the battery in which a reading differs from the truth. A missing one differs too.
fn differences(reading: &Reading, truth: &Reading) -> Vec<&'static str> {
    let mut names = Vec::new();
    macro_rules! compare {
        ($($field:ident)*) => {
            $(if reading.$field != truth.$field {
                names.push(stringify!($field));
            })*
        };
    }
    compare!(address voltage current soc soh remaining full design cycles cells cell_max cell_min
        balancing temperatures temperature_max temperature_min mosfet_temperatures
        ambient_temperature charge_fet discharge_fet alarms);
    names
}

/// The true reading, and the requests that a poll takes when nothing goes wrong.
async fn truth(protocol: &Protocol) -> (Reading, u64) {
    let (file, mut options) = (tempfile::NamedTempFile::new().unwrap(), Options::default());
    options.record = Some(file.path().into());
    let requests = || std::fs::read_to_string(file.path()).unwrap().matches("TX:").count() as u64;
    let mut pack = open(protocol, "", &options).await;
    pack.read().await.unwrap();
    let before = requests();
    (pack.read().await.unwrap(), requests() - before)
}

async fn soak(faults: &str, left_out: &[&str]) -> Tally {
    let wanted: u64 = std::env::var("SOAK_EXCHANGES").map_or(6000, |it| it.parse().unwrap());
    let protocols: Vec<_> = Protocol::all()
        .iter()
        .filter(|it| !it.is_can() && !left_out.contains(&it.name()))
        .collect();
    let mut total = Tally::default();
    let mut failed = Vec::new();
    for protocol in &protocols {
        let ((truth, requests), mut tally) = (truth(protocol).await, Tally::default());
        let mut pack = open(protocol, faults, &Options::default()).await;
        while tally.exchanges < wanted.div_ceil(protocols.len() as u64) {
            // Repeated requests are not counted, so the true count is higher.
            let reading = pack.read().await.ok();
            tally.exchanges += if reading.is_some() { requests } else { 1 };
            tally.readings += u64::from(reading.is_some());
            let wrong_values = reading.map_or(Vec::new(), |it| differences(&it, &truth));
            if !wrong_values.is_empty() {
                println!("reading {} of {protocol} is wrong in {wrong_values:?}", tally.readings);
                tally.wrong += 1;
            }
        }
        let Tally { exchanges, readings, wrong } = tally;
        println!(
            "{faults:.12} {protocol:12} {exchanges} exchanges, {readings} readings, {wrong} wrong"
        );
        if readings == 0 || wrong > 1 + readings / 1000 {
            failed.push(protocol.name());
        }
        total = Tally {
            exchanges: total.exchanges + exchanges,
            readings: total.readings + readings,
            wrong: total.wrong + wrong,
        };
    }
    assert!(failed.is_empty(), "{failed:?}");
    total
}

#[tokio::test(start_paused = true)]
async fn a_value_that_is_missing_changed_or_made_up_counts_as_wrong() {
    let (truth, _) = truth(Protocol::named("jbd").unwrap()).await;
    assert!(differences(&truth, &truth).is_empty());

    let mut reading = truth.clone();
    reading.alarms = None;
    assert_eq!(differences(&reading, &truth), ["alarms"]);
    assert_eq!(differences(&truth, &reading), ["alarms"]);
    reading.invert_current();
    assert_eq!(differences(&reading, &truth), ["current", "alarms"]);

    let empty = differences(&Reading::default(), &truth);
    for name in ["voltage", "current", "soc", "cells", "temperatures", "charge_fet", "alarms"] {
        assert!(empty.contains(&name), "{name}");
    }
}

#[tokio::test(start_paused = true)]
async fn no_reading_is_wrong_where_the_checksum_can_tell() {
    assert_eq!(soak(TELLING, &[BLIND]).await.wrong, 0);
}

#[tokio::test(start_paused = true)]
async fn few_readings_are_wrong_where_it_cannot() {
    let Tally { readings, wrong, .. } = soak(GARBLING, &[]).await;
    assert!(wrong * 500 < readings, "{wrong} of {readings}");
}
