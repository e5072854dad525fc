//! Narada's and Shoto's packs, among other Modbus traffic.

use crate::support::{hex_line, json, open};
use cellwire_io::Options;
use cellwire_io::capture::{Content, Decoder, Event};
use cellwire_io::proto::modbus::{Reply, Request};
use serde_json::json;

#[tokio::test(start_paused = true)]
async fn every_variant_gives_the_same_current_and_temperatures() {
    for variant in ["standard", "one-version", "shoto"] {
        let mut pack = open(&format!("sim:narada,scenario=charge,variant={variant}")).await;
        let reading = json(&pack.read().await.unwrap());
        assert_eq!(reading["current_a"], json!(35.0), "{variant}");
        assert!((23.0..26.0).contains(&reading["temperature_max_c"].as_f64().unwrap()));
        assert_eq!(reading["info"]["serial"] == "SIM0039", variant != "shoto");
    }
}

#[test]
fn the_function_tells_the_two_maps_apart_in_one_log() {
    let narada = [
        Request::ReadInputs { start: 0x0FFF, count: 1 }.emit(39),
        Reply::Inputs(&[0x13, 0x88]).emit(39),
    ];
    let npfc =
        [Request::Read { start: 4, count: 1 }.emit(1), Reply::Registers(&[0x13, 0x88]).emit(1)];
    let log: String =
        [&narada, &npfc, &narada].into_iter().flatten().flatten().map(|it| hex_line(it)).collect();
    let (mut decoder, mut voltages) = (Decoder::new(&Options::default()).unwrap(), Vec::new());
    let mut note = |event: &Event<'_>| {
        if let Content::Frame(record) = event.content {
            voltages.extend(record.values.voltage.map(|it| (record.values.protocol, it.0)));
        }
    };
    decoder.feed(log.as_bytes(), &mut note);
    decoder.finish(&mut note);
    assert_eq!(voltages, [("narada", 50_000), ("npfc", 50_000), ("narada", 50_000)]);
}
