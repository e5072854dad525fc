//! Tian-Power boards: their start bytes, their sleep and their thresholds.

use crate::support::{json, open};
use cellwire_io::{Bus, Options};
use serde_json::json;

#[tokio::test(start_paused = true)]
async fn every_variant_is_read_and_named() {
    for variant in ["standard", "7c", "shoto", "asleep"] {
        for fault in ["", ",fault=echo,fault=split"] {
            let link = format!("sim:tianpower,scenario=charge,baud=9600,variant={variant}{fault}");
            let reading = json(&open(&link).await.read().await.unwrap());
            assert_eq!(reading["current_a"], json!(35.0), "{link}");
            assert_eq!(reading["info"]["firmware"], "SIM-TP-V1.1", "{link}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_board_that_takes_only_the_other_start_is_found() {
    let bus = Bus::new(&"sim:tianpower,variant=7c".parse().unwrap(), &Options::default()).unwrap();
    let found = bus.sweep(&Options::default(), &mut |_| {}).await.unwrap();
    assert_eq!(found[0].to_string(), "tianpower at address 1");
}

#[tokio::test(start_paused = true)]
async fn damage_on_the_line_does_not_change_a_threshold() {
    let clean = open("sim:tianpower").await.settings().await.unwrap();
    assert!(clean.iter().all(|(.., value)| value.is_some()));
    assert_eq!(clean.get("pack_overvoltage_v").unwrap().to_string(), "59.2");
    assert_eq!(clean.get("low_soc_warning_pct").unwrap().to_string(), "20");
    for seed in 1..=10 {
        let mut pack = open(&format!("sim:tianpower,fault=corrupt=0.1,seed={seed}")).await;
        for (_, setting, value) in pack.settings().await.unwrap().iter() {
            assert!(value.is_none() || value == clean.get(setting.name), "{}", setting.name);
        }
    }
}
