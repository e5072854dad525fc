//! Daly boards, from the link up.

use crate::bench::statuses;
use crate::support::{hex_line, json, open};
use cellwire_io::capture::{Content, Decoder};
use cellwire_io::control::Status;
use cellwire_io::proto::daly::{Query, Request, Sender};
use cellwire_io::proto::modbus;
use cellwire_io::{Error, Options, Pack};
use cellwire_sim::devices;
use serde_json::{Value, json};
use std::io::Write;
use std::time::Duration;

const BOARDS: [(&str, &str); 7] = [
    ("daly", "standard"),
    ("daly", "padded"),
    ("daly", "from-zero"),
    ("daly", "bluetooth"),
    ("daly-modbus", "standard"),
    ("daly-modbus", "short"),
    ("daly-modbus", "81"),
];
const PASSCODE: &str = "739164";

async fn state(pack: &mut Pack) -> Result<[Value; 6], String> {
    let reading = json(&pack.read().await.map_err(|error| error.to_string())?);
    let keys = ["voltage_v", "current_a", "cells_v", "temperatures_c", "charge_fet", "alarms"];
    Ok(keys.map(|key| reading[key].clone()))
}

async fn open_with(link: &str, change: impl FnOnce(&mut Options)) -> Pack {
    let mut options = Options::default();
    change(&mut options);
    Pack::open(&link.parse().unwrap(), &options).await.unwrap()
}

#[tokio::test(start_paused = true)]
async fn every_board_is_found_and_has_the_cells_of_the_model() {
    for cells in [1, 4, 16, 32] {
        let expected = state(&mut open(&format!("sim:jbd,speed=0,cells={cells}")).await).await;
        for (protocol, variant) in BOARDS {
            let link = format!("sim:{protocol},variant={variant},speed=0,cells={cells},baud=9600");
            let bus = cellwire_io::Bus::new(&link.parse().unwrap(), &Options::default()).unwrap();
            let found = bus.find(&Options::default(), &mut |_| {}).await.unwrap();
            assert_eq!(found[0].to_string(), protocol);
            let state = state(&mut open(&link).await).await.unwrap();
            assert_eq!(state[1..3], expected.as_ref().unwrap()[1..3], "{link}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn no_fault_of_the_line_changes_a_reading() {
    let all = "sleep,fault=echo,fault=split,fault=noise,fault=false-header";
    for (protocol, variant) in BOARDS {
        let link = format!("sim:{protocol},variant={variant},speed=0,baud=9600");
        let clean = state(&mut open(&link).await).await;
        for fault in ["sleep", "echo", "split", "noise", "false-header", "delay=700ms", all] {
            let mut pack = open(&format!("{link},fault={fault}")).await;
            for poll in 0..10 {
                assert_eq!(state(&mut pack).await, clean, "{link} {fault} {poll}");
            }
        }
        let (mut pack, mut good) = (open(&format!("{link},fault=drop,fault=corrupt=0.2")).await, 0);
        for _ in 0..200 {
            if let Ok(state) = state(&mut pack).await {
                assert_eq!(Ok(state), clean, "{link}");
                good += 1;
            }
        }
        assert!(good > 170, "{link}: {good}");
    }
}

#[tokio::test(start_paused = true)]
async fn each_fet_is_switched_alone() {
    for link in ["daly", "daly,variant=bluetooth", "daly-modbus", "daly-modbus,fault=echo"] {
        let mut pack = open(&format!("sim:{link}")).await;
        for (pair, fets) in [
            (("charge", "off"), [false, true]),
            (("discharge", "off"), [false, false]),
            (("charge", "on"), [true, false]),
        ] {
            let plan = pack.plan(&[pair]).await.unwrap();
            assert_eq!(statuses(&pack.apply(plan).await), [Status::Confirmed], "{link}");
            let reading = pack.read().await.unwrap();
            assert_eq!([reading.charge_fet, reading.discharge_fet], fets.map(Some), "{link}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn numbered_boards_share_a_bus_and_are_found_read_and_switched_apart() {
    let link = "sim:daly,speed=0,address=1,address=2,address=16".parse().unwrap();
    let bus = cellwire_io::Bus::new(&link, &Options::default()).unwrap();
    let mut options = Options::for_protocol("daly").unwrap();
    for options in [&Options::default(), &options] {
        let found = bus.sweep(options, &mut |_| {}).await.unwrap();
        let found: Vec<_> = found.iter().map(ToString::to_string).collect();
        assert_eq!(found, ["daly", "daly at address 2", "daly at address 16"]);
    }
    let mut packs = Vec::new();
    for address in [None, Some(1), Some(2), Some(16)] {
        options.address = address;
        packs.push(bus.pack(&options).await.unwrap());
    }
    let plan = packs[2].plan(&[("charge", "off")]).await.unwrap();
    assert_eq!(statuses(&packs[2].apply(plan).await), [Status::Confirmed]);
    let mut states = Vec::new();
    for pack in &mut packs {
        let reading = pack.read().await.unwrap();
        states.push((reading.address, reading.charge_fet.unwrap()));
    }
    assert_eq!(states, [(None, true), (Some(1), true), (Some(2), false), (Some(16), true)]);
    assert_eq!(packs[2].read_raw(0x93, &[]).await.unwrap()[1..3], [0, 1]);
}

#[test]
fn a_capture_keeps_the_boards_of_a_bus_apart() {
    let capture = "A5 40 90 08 00 00 00 00 00 00 00 00 7D\nA5 01 90 08 01 09 00 00 75 62 02 58 79\n\
                   A5 41 90 08 00 00 00 00 00 00 00 00 7E\nA5 02 90 08 00 84 00 00 75 30 01 F4 5D\n";
    let (first, second) = ((None, 26_500), (Some(2), 13_200));
    for (address, expected) in
        [(None, &[first, second][..]), (Some(1), &[first]), (Some(2), &[second])]
    {
        let mut options = Options::for_protocol("daly").unwrap();
        options.address = address;
        let mut decoder = Decoder::new(&options).unwrap();
        decoder.feed(capture.as_bytes(), &mut |_| {});
        decoder.finish(&mut |_| {});
        let readings = decoder.readings();
        let found: Vec<_> =
            readings.iter().map(|pack| (pack.address, pack.voltage.unwrap().0)).collect();
        assert_eq!(found, expected);
    }
}

#[test]
fn a_capture_warns_of_a_current_that_the_boards_state_contradicts() {
    // 5 A out of the pack, and then the state: discharging, charging or idle.
    let totals = "A5 01 90 08 01 09 00 00 75 62 02 58 79\n";
    for (state, is_inverted, warns) in
        [(2, false, false), (1, false, true), (0, false, false), (1, true, false), (2, true, true)]
    {
        let fets = format!("A5 01 93 08 {state:02X} 01 01 00 00 00 00 00 {:02X}\n", 0x43 + state);
        for capture in [format!("{totals}{fets}"), format!("{fets}{totals}")] {
            let mut options = Options::default();
            options.invert_current = is_inverted;
            let mut decoder = Decoder::new(&options).unwrap();
            decoder.feed(capture.as_bytes(), &mut |_| {});
            decoder.finish(&mut |_| {});
            assert_eq!(decoder.counts().frames, 2);
            let has_warned = decoder.cautions().iter().any(|it| it.contains("--invert-current"));
            assert_eq!(has_warned, warns, "state {state}, inverted: {is_inverted}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn board_one_is_overheard_with_its_number_or_without() {
    let exchange = "TX: A5 40 90 08 00 00 00 00 00 00 00 00 7D\n\
                    RX: A5 01 90 08 01 09 00 00 75 62 02 58 79\n";
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(file.path(), exchange.repeat(600)).unwrap();
    let link = format!("replay:{}", file.path().display()).parse().unwrap();
    for address in [None, Some(1)] {
        let mut options = Options::for_protocol("daly").unwrap();
        options.address = address;
        options.listen_only = true;
        let reading = Pack::open(&link, &options).await.unwrap().read().await.unwrap();
        assert_eq!((reading.address, reading.voltage.unwrap().0), (address, 26_500));
    }
}

#[tokio::test(start_paused = true)]
async fn the_newer_dialect_is_only_read() {
    let mut pack = open("sim:daly-modbus,variant=81").await;
    assert_eq!(pack.read_raw(0x3C, &[]).await.unwrap(), [0, 16]);
    assert!(matches!(pack.plan(&[("charge", "off")]).await, Err(Error::Rejected(_))));
}

#[tokio::test(start_paused = true)]
async fn the_newer_dialects_settings_are_shown_only_if_they_fit_the_layout() {
    let shown = async |variant| {
        let settings = open(&format!("sim:daly-modbus,variant={variant}")).await.settings().await?;
        let toml = settings.to_toml();
        let values = toml.lines().skip_while(|it| !it.contains("cell_overvoltage"));
        Ok(values.filter(|it| it.contains(" = ")).map(String::from).collect::<Vec<_>>())
    };
    let (older, newer) = (shown("standard").await.unwrap(), shown("81").await.unwrap());
    let lacking: Vec<_> = older.iter().filter(|line| !newer.contains(line)).collect();
    let lacking: Vec<_> = lacking.iter().filter_map(|it| it.split(' ').next()).collect();
    assert_eq!(lacking, ["charge_switch", "discharge_switch", "soc_setting_pct"]);
    assert_eq!(newer.len() + 3, older.len());
    assert!(matches!(shown("81-other").await, Err(Error::Codec(cellwire_proto::Error::Layout))));
}

#[tokio::test(start_paused = true)]
async fn settings_are_shown_in_real_units() {
    let settings = open("sim:daly-modbus").await.settings().await.unwrap();
    assert!(settings.iter().all(|(.., value)| value.is_some()));
    for (name, value) in [
        ("cell_overvoltage_v", "3.65"),
        ("pack_undervoltage_v", "39.2"),
        ("charge_overcurrent_a", "100.0"),
        ("discharge_overcurrent_warning_a", "135.0"),
        ("discharge_undertemperature_c", "-20"),
        ("design_ah", "100.0"),
        ("balancing", "true"),
    ] {
        assert_eq!(settings.get(name).unwrap().to_string(), value, "{name}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_board_with_the_other_sign_is_cautioned_against_until_it_is_inverted() {
    for protocol in ["daly", "daly-modbus"] {
        for (variant, inverts, amps) in
            [("inverted", false, -35.0), ("inverted", true, 35.0), ("standard", true, -35.0)]
        {
            let link = format!("sim:{protocol},variant={variant},scenario=charge");
            let mut pack = open_with(&link, |it| it.invert_current = inverts).await;
            let reading = json(&pack.read().await.unwrap());
            assert_eq!(reading["current_a"], json!(amps));
            assert_eq!(reading["vendor"]["current_contradicts_status"], json!(amps < 0.0));
            assert_eq!(pack.caution().is_some(), amps < 0.0);
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_recording_replays_even_where_a_reply_ends_like_the_start_of_a_secret() {
    let folder = tempfile::TempDir::new().unwrap();
    for (protocol, variant) in BOARDS {
        let path = folder.path().join(format!("{protocol}-{variant}"));
        let link = format!("sim:{protocol},variant={variant},speed=600");
        let mut pack = open_with(&link, |it| it.record = Some(path.clone())).await;
        let mut states = Vec::new();
        for _ in 0..100 {
            states.push(state(&mut pack).await);
            tokio::time::sleep(Duration::from_millis(100)).await;
        }
        drop(pack);
        let mut replay = open(&format!("replay:{}", path.display())).await;
        for expected in states {
            assert_eq!(state(&mut replay).await, expected, "{link}");
        }
    }
}

fn assert_has_no_passcode(text: &str) {
    let squeezed = text.replace([' ', '\n'], "");
    let in_hex = hex_line(PASSCODE.as_bytes()).replace([' ', '\n'], "");
    for spelling in [PASSCODE, &in_hex[..8], &in_hex[4..], "55,51,57,49"] {
        assert!(!squeezed.contains(spelling), "{text}");
    }
}

#[tokio::test(start_paused = true)]
async fn nothing_that_can_be_asked_for_reads_the_passcode() {
    for variant in ["standard", "81"] {
        let folder = tempfile::TempDir::new().unwrap();
        let path = folder.path().join("recording");
        let link = format!("sim:daly-modbus,variant={variant},password={PASSCODE}");
        let mut pack = open_with(&link, |it| it.record = Some(path.clone())).await;
        let mut shown = json(&pack.inspect().await.unwrap()).to_string();
        shown += &pack.settings().await.map(|it| it.to_toml()).unwrap_or_default();
        for start in (0..0x200).step_by(8) {
            shown += &hex_line(&pack.read_raw(start, &[8]).await.unwrap_or_default());
        }
        drop(pack);
        assert_has_no_passcode(&shown);
        let mut decoder = Decoder::new(&Options::default()).unwrap();
        decoder.feed(&std::fs::read(&path).unwrap(), &mut |event| {
            let Content::Frame(record) = event.content else { panic!("{event:?}") };
            assert_eq!(record.values.vendor.get("withheld"), None);
        });
        assert!(decoder.counts().frames > 100);
    }
}

/// What a listener hears while another master sends these requests over and over.
fn other_master(mut board: cellwire_sim::SerialSimulator, requests: &[Vec<u8>]) -> Vec<u8> {
    let exchange = |request: &Vec<u8>| {
        board.receive(request, Duration::ZERO);
        [request.clone(), board.take_due(Duration::ZERO)].concat()
    };
    requests.iter().cycle().take(3 * requests.len()).flat_map(exchange).collect()
}

/// A link on which `traffic` comes in small pieces, again and again.
fn overheard(traffic: Vec<u8>) -> String {
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let link = format!("tcp:{}", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        let (mut stream, _) = listener.accept().unwrap();
        for piece in traffic.chunks(13).cycle() {
            std::thread::sleep(Duration::from_millis(25));
            if stream.write_all(piece).is_err() {
                break;
            }
        }
    });
    link
}

#[tokio::test]
async fn another_masters_read_of_the_passcode_is_neither_shown_nor_recorded() {
    for (variant, address, reads) in [
        ("standard", 0xD2, [(0xC9, 3), (0xB0, 32), (0, 62)]),
        ("81", 0x81, [(0x100, 0x51), (0, 64), (0x41, 62)]),
    ] {
        let config = format!("variant={variant},password={PASSCODE}").parse().unwrap();
        let read = |(start, count)| modbus::Request::Read { start, count }.emit(address);
        let requests = reads.map(|it| read(it).unwrap().to_vec());
        let traffic = other_master(devices::daly_modbus(&config).unwrap(), &requests);
        assert!(traffic.windows(6).any(|it| it == PASSCODE.as_bytes()));

        let (mut decoder, mut shown) = (Decoder::new(&Options::default()).unwrap(), String::new());
        decoder.feed(hex_line(&traffic).as_bytes(), &mut |event| shown += &format!("{event:?}"));
        assert!(shown.contains("withheld"));
        assert_has_no_passcode(&shown);

        let folder = tempfile::TempDir::new().unwrap();
        let path = folder.path().join("recording");
        let mut options = Options::for_protocol("daly-modbus").unwrap();
        (options.listen_only, options.record) = (true, Some(path.clone()));
        let mut pack = Pack::open(&overheard(traffic).parse().unwrap(), &options).await.unwrap();
        let reading = json(&pack.read().await.unwrap());
        assert_eq!(reading["cells_v"].as_array().unwrap().len(), 16);
        drop(pack);
        let recording = std::fs::read_to_string(&path).unwrap();
        let bytes: String =
            recording.lines().filter_map(|it| Some(it.split_once("RX:")?.1)).collect();
        assert!(bytes.contains("2A 2A 2A 2A 2A 2A"));
        assert_has_no_passcode(&format!("{reading}{bytes}"));
    }
}

#[tokio::test]
async fn the_frames_of_one_reply_do_not_end_another_masters_cycle() {
    let queries = [Query::Totals, Query::Cells, Query::Status];
    let requests = queries.map(|it| Request::Read(it).emit(Sender::Wired).unwrap().to_vec());
    let traffic = other_master(devices::daly(&Default::default()).unwrap(), &requests);
    let mut options = Options::for_protocol("daly").unwrap();
    options.listen_only = true;
    let mut pack = Pack::open(&overheard(traffic).parse().unwrap(), &options).await.unwrap();
    assert_eq!(pack.read().await.unwrap().cells.unwrap().len(), 16);
}
