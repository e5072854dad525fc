//! Several packs on one link, on a paused clock.

use cellwire_io::{Bus, Options};
use std::time::Duration;
use tokio::time::Instant;

/// How many readings each address gives in five minutes.
async fn readings(link: &str, protocol: &str, addresses: &[u8], interval: Duration) -> Vec<u32> {
    let mut options = Options::for_protocol(protocol).unwrap();
    let (bus, end) = (
        Bus::new(&link.parse().unwrap(), &options).unwrap(),
        Instant::now() + Duration::from_secs(300),
    );
    let mut tasks = Vec::new();
    for &address in addresses {
        options.address = Some(address);
        let mut pack = bus.pack(&options).await.unwrap();
        tasks.push(tokio::spawn(async move {
            let mut count = 0;
            while Instant::now() < end {
                if let Ok(reading) = pack.read().await {
                    assert_eq!(reading.address, Some(address));
                    count += 1;
                }
                pack.wait(interval).await;
            }
            count
        }));
    }
    let mut counts = Vec::new();
    for task in tasks {
        counts.push(task.await.unwrap());
    }
    counts
}

#[tokio::test(start_paused = true)]
async fn a_dead_pack_does_not_slow_the_rest() {
    for protocol in ["npfc", "jbd", "jk-can"] {
        let link = format!("sim:{protocol},address=2,address=3,baud=9600");
        let counts = readings(&link, protocol, &[1, 2, 3, 4], Duration::from_secs(1)).await;
        assert!(matches!(counts[..], [0, 295..=301, 295..=301, 0]), "{protocol}: {counts:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn back_to_back_polls_lose_little_to_a_dead_pack() {
    let link = "sim:npfc,address=2,address=3,baud=19200,fault=delay=200ms";
    let alone = readings(link, "npfc", &[2, 3], Duration::ZERO).await;
    let with_dead = readings(link, "npfc", &[1, 2, 3], Duration::ZERO).await;
    assert!(with_dead[1] * 100 > alone[0] * 92, "{alone:?} {with_dead:?}");
}

#[tokio::test(start_paused = true)]
async fn packs_on_a_lossy_shared_line_keep_going() {
    let link =
        "sim:npfc,address=1,address=2,baud=9600,fault=drop,fault=corrupt,fault=echo,fault=split";
    let counts = readings(link, "npfc", &[1, 2], Duration::from_secs(2)).await;
    // After a lost reply a pack waits for the line to settle, and is asked who it is.
    assert!(counts.iter().all(|&count| count > 115), "{counts:?}");
}
