//! A pack that has dropped out of its stack never gets its neighbour's values.

use crate::bench::{Bench, Fate};
use crate::support::hex_line;
use cellwire_io::proto::tilde::{MEASUREMENTS, Packet};
use cellwire_io::{Error, Options, Pack, proto};
use cellwire_sim::{SerialSimulator, devices};
use std::time::Duration;

const WHOLE: &str = "variant=rs232,speed=0,address=1,address=2,address=3";
const WITHOUT_SECOND: &str = "variant=rs232,speed=0,address=1,address=3";

fn stack(settings: &str) -> SerialSimulator {
    devices::pace(&settings.parse().unwrap()).unwrap()
}

#[tokio::test(start_paused = true)]
async fn a_silence_does_not_make_the_shorter_stack_pass_for_whole() {
    let mut bench = Bench::new("pace", WHOLE);
    bench.options.address = Some(2);
    let mut pack = bench.pack().await;
    pack.read().await.unwrap();
    bench.spoil(|_| Fate::LoseRequest);
    pack.read().await.unwrap_err();

    bench.renew(stack(WITHOUT_SECOND));
    let outcome = pack.read().await;
    assert!(matches!(outcome, Err(Error::Codec(proto::Error::StackChanged))), "{outcome:?}");
    bench.renew(stack(WHOLE));
    assert_eq!(pack.read().await.unwrap().address, Some(2));
}

#[tokio::test(start_paused = true)]
async fn a_listener_remembers_the_stack_from_one_cycle_to_the_next() {
    let request = Packet::new(0x25, 1, MEASUREMENTS, &[0xFF]).unwrap();
    let request: proto::Frame = request.emit().unwrap();
    let mut log = String::new();
    for second in 0..40 {
        let mut stack = stack(if second < 10 { WHOLE } else { WITHOUT_SECOND });
        stack.receive(&request, Duration::ZERO);
        log += &format!("(17723592{second:02}.000000) TX: {}", hex_line(&request));
        log += &format!(
            "(17723592{second:02}.500000) RX: {}",
            hex_line(&stack.take_due(Duration::ZERO))
        );
    }
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(file.path(), log).unwrap();
    let mut options = Options::for_protocol("pace").unwrap();
    options.address = Some(2);
    options.listen_only = true;
    let link = format!("replay:{}", file.path().display()).parse().unwrap();
    let mut pack = Pack::open(&link, &options).await.unwrap();

    let first = pack.read().await.unwrap();
    let mut readings = 1;
    while let Ok(reading) = pack.read().await {
        assert_eq!(reading.vendor, first.vendor);
        readings += 1;
    }
    assert!((2..=10).contains(&readings), "{readings}");
}
