//! Modbus packs on a line that a test can spoil.

use crate::bench::{Bench, Fate};
use crate::support::hex;
use cellwire_io::Error;

const BUSY: &str = "01 83 06 C1 32";

#[tokio::test(start_paused = true)]
async fn a_pack_that_is_busy_for_a_while_is_waited_for() {
    let bench = Bench::new("npfc", "");
    let mut busy_replies = 0..7;
    bench.spoil(move |_| busy_replies.next().map_or(Fate::Pass, |_| Fate::Answer(hex(BUSY))));
    let reading = bench.pack().await.read().await.unwrap();
    assert_eq!(reading.info.serial.as_deref(), Some("0001"));
}

#[tokio::test(start_paused = true)]
async fn a_pack_that_stays_busy_is_given_up_with_that_reason() {
    let bench = Bench::new("npfc", "");
    bench.spoil(|_| Fate::Answer(hex(BUSY)));
    let outcome = bench.pack().await.read().await;
    assert!(matches!(outcome, Err(Error::Refused { code: 6, .. })), "{outcome:?}");
    assert_eq!(bench.requests().len(), 12);
}
