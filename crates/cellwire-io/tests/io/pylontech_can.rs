//! Every profile of the simulated inverter battery.

use crate::support::{json, open};
use cellwire_io::{Bus, Options};
use serde_json::json;

const VARIANTS: [&str; 7] = ["pylontech", "old", "v2", "sma", "victron", "discover", "deye"];

#[tokio::test(start_paused = true)]
async fn every_profile_is_detected_and_gives_the_same_values_each_time() {
    for variant in VARIANTS {
        let link = format!("sim:pylontech-can,scenario=charge,speed=0,variant={variant}");
        let bus = Bus::new(&link.parse().unwrap(), &Options::default()).unwrap();
        let found = bus.sweep(&Options::default(), &mut |_| {}).await.unwrap();
        assert_eq!(found.iter().map(ToString::to_string).collect::<Vec<_>>(), ["pylontech-can"]);

        let mut pack = open(&link).await;
        let first = json(&pack.read().await.unwrap());
        assert_eq!(
            (&first["current_a"], &first["alarms"]),
            (&json!(35.0), &json!([])),
            "{variant}"
        );
        assert!((49.0..51.0).contains(&first["voltage_v"].as_f64().unwrap()), "{variant}");
        assert_eq!(first["vendor"]["charge_current_limit_a"], json!(50.0));
        assert_eq!(pack.caution().is_some(), variant == "deye");
        for _ in 0..3 {
            let mut next = json(&pack.read().await.unwrap());
            next["time"] = first["time"].clone();
            assert_eq!(next, first, "{variant}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_trip_is_critical_and_asks_for_no_charge_in_every_profile() {
    for variant in VARIANTS {
        let mut pack =
            open(&format!("sim:pylontech-can,scenario=overvoltage,variant={variant}")).await;
        let reading = json(&pack.read().await.unwrap());
        let mut alarms = reading["alarms"].as_array().unwrap().iter();
        assert!(alarms.any(|it| it["severity"] == "critical"), "{variant}");
        assert_eq!(reading["vendor"]["charge_current_limit_a"], json!(0.0));
    }
}
