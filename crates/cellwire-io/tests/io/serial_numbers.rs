//! Two simulated packs can be told apart by their first reading.

use crate::support::open;

#[tokio::test(start_paused = true)]
async fn the_serial_number_or_the_date_follows_from_the_seed() {
    for (protocol, usual) in [
        ("jbd", "2024-05-19"),
        ("npfc", "0001"),
        ("narada", "SIM0039"),
        ("tongzhu", "240519001"),
        ("tongzhu,variant=modern", "SIM240519001"),
        ("pace", "SIMPACE00000001"),
        ("pylontech", "SIMPYLON00000002"),
        ("jk-uart", "2024-05"),
        ("jk02", "#69C0C6"),
    ] {
        let mut known = Vec::new();
        for seed in [1, 2, 3, 0, 100] {
            let mut pack = open(&format!("sim:{protocol},seed={seed}")).await;
            let info = pack.read().await.unwrap().info;
            let name = info.serial.or(info.manufactured).unwrap().to_string();
            assert!(!known.contains(&name), "{protocol} {seed}");
            known.push(name);
        }
        assert_eq!(known[0], usual);
    }
}
