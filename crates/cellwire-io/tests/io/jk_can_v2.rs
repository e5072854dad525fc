//! Telling JK's two CAN protocols apart, and reading the newer one.

use crate::support::{json, open};
use cellwire_io::capture::{Content, Decoder, Event};
use cellwire_io::{Bus, Options};
use serde_json::json;

/// 12.5 A above the wire's zero, from addresses 0 and 1.
const STATUS: [&str; 2] = ["2F4#08011D1032000000", "2F5#08011D1032000000"];
const CAPACITY: [&str; 2] = ["18F128F4#EE02E80310272C01", "18F128F5#EE02E80310272C01"];
const CHARGER: &str = "1806E5F4#023001F400000000";
const OLD: (&str, i32) = ("jk-can", -12_500);
const NEW: (&str, i32) = ("jk-can-v2", 12_500);

/// The protocol and the current of each status frame.
fn decode(options: &Options, frames: &[&str]) -> (Vec<(&'static str, i32)>, Decoder) {
    let (mut decoder, mut statuses) = (Decoder::new(options).unwrap(), Vec::new());
    let mut note = |event: &Event<'_>| {
        if let Content::Frame(record) = event.content {
            statuses.extend(record.values.current.map(|it| (record.values.protocol, it.0)));
        }
    };
    for frame in frames {
        decoder.feed(format!("(1.0) can0 {frame}\n").as_bytes(), &mut note);
    }
    decoder.finish(&mut note);
    (statuses, decoder)
}

#[test]
fn a_later_frame_decides_the_sign_of_the_earlier_ones_for_each_pack() {
    for (frames, expected) in [
        (&[STATUS[0], STATUS[0]][..], &[OLD, OLD][..]),
        (&[STATUS[0], CAPACITY[0], STATUS[0]], &[NEW, NEW]),
        (&[STATUS[0], STATUS[1], CAPACITY[0], CAPACITY[1]], &[NEW, NEW]),
        (&[STATUS[0], STATUS[1], CAPACITY[1], STATUS[0]], &[OLD, NEW, OLD]),
    ] {
        let (statuses, decoder) = decode(&Options::default(), frames);
        assert_eq!((&statuses[..], decoder.cautions()), (expected, &[][..]), "{frames:?}");
    }
}

#[test]
fn the_request_to_a_charger_is_no_sign_of_the_newer_protocol() {
    let (statuses, decoder) = decode(&Options::default(), &[CHARGER, STATUS[0], CHARGER]);
    assert_eq!((statuses, decoder.counts().foreign), (vec![OLD], 2));
    let (_, decoder) = decode(&Options::default(), &[CHARGER, CAPACITY[0]]);
    assert_eq!(json(&decoder.readings()[0])["vendor"]["charge_voltage_limit_v"], json!(56.0));
}

#[test]
fn a_pack_that_shows_its_protocol_too_late_gets_one_reading_and_a_caution() {
    let (_, decoder) =
        decode(&Options::default(), &[&[STATUS[0]; 100][..], &CAPACITY[..1]].concat());
    let protocols: Vec<_> = decoder.readings().iter().map(|it| it.protocol).collect();
    assert_eq!((protocols, decoder.cautions().len()), (vec!["jk-can-v2"], 1));
}

#[test]
fn a_named_protocol_holds_and_the_older_points_to_the_newer() {
    let named = |name, frames: &[&str]| decode(&Options::for_protocol(name).unwrap(), frames);
    assert_eq!(named("jk-can-v2", &STATUS[..1]).0, [NEW]);
    let (statuses, decoder) = named("jk-can", &[STATUS[0], CAPACITY[0]]);
    assert_eq!(statuses, [OLD]);
    assert!(decoder.cautions()[0].contains("-p jk-can-v2"));
}

#[tokio::test(start_paused = true)]
async fn a_sweep_finds_every_address_as_the_newer_protocol() {
    let addresses: String = (0..12).map(|it| format!(",address={it}")).collect();
    let link = format!("sim:jk-can-v2{addresses}").parse().unwrap();
    let bus = Bus::new(&link, &Options::default()).unwrap();
    let found = bus.sweep(&Options::default(), &mut |_| {}).await.unwrap();
    let expected: Vec<_> = (0..12).map(|it| format!("jk-can-v2 at address {it}")).collect();
    assert_eq!(found.iter().map(ToString::to_string).collect::<Vec<_>>(), expected);
}

#[tokio::test(start_paused = true)]
async fn a_reading_has_every_cell_or_none() {
    for cells in [1, 4, 7, 16, 24, 25] {
        let mut pack = open(&format!("sim:jk-can-v2,cells={cells}")).await;
        assert_eq!(pack.read().await.unwrap().cells.unwrap().len(), cells);
    }
    let (mut pack, mut whole) = (open("sim:jk-can-v2,fault=drop=0.3").await, 0);
    for _ in 0..50 {
        let count = pack.read().await.unwrap().cells.map(|it| it.len());
        assert!(matches!(count, None | Some(16)), "{count:?}");
        whole += usize::from(count.is_some());
    }
    assert!(whole > 20, "{whole}");
}
