//! `jk02` and `jk-uart` against their simulators: reading, switching, listening and secrets.

use crate::bench::statuses;
use crate::support::{hex, hex_line, json, open};
use cellwire_io::capture::Decoder;
use cellwire_io::control::Status::{Confirmed, NotTaken};
use cellwire_io::proto::jk02::{Command, Topic};
use cellwire_io::proto::modbus::{Exception, Reply, Request};
use cellwire_io::{Bus, Error, Link, Options, Pack, proto};
use cellwire_sim::{SerialSimulator, devices};
use serde_json::json;
use std::path::Path;
use std::sync::{Arc, Mutex};
use std::time::Duration;
use tempfile::TempDir;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpListener;

const PASSCODE: &str = "Zq7Xw2";
const BOARDS: [&str; 6] = [
    "jk02",
    "jk02,variant=24s",
    "jk02,variant=padded",
    "jk-uart",
    "jk-uart,variant=2020",
    "jk-uart,variant=asleep",
];

fn recording_to(path: &Path) -> Options {
    let mut options = Options::default();
    options.record = Some(path.into());
    options
}

/// The lines of a recording that go one way.
fn traffic(path: &Path, lane: &str) -> Vec<Vec<u8>> {
    let text = std::fs::read_to_string(path).unwrap();
    text.lines().filter_map(|line| Some(hex(line.split_once(lane)?.1))).collect()
}

fn ask(board: &mut SerialSimulator, request: &[u8]) -> Vec<u8> {
    board.receive(request, Duration::ZERO);
    board.take_due(Duration::ZERO)
}

fn summary(capture: &str) -> Vec<cellwire_io::Reading> {
    let mut decoder = Decoder::new(&Options::default()).unwrap();
    decoder.feed(capture.as_bytes(), &mut |_| {});
    decoder.finish(&mut |_| {});
    decoder.readings()
}

#[tokio::test(start_paused = true)]
async fn no_fault_of_the_line_changes_a_reading() {
    let all = "sleep,fault=echo,fault=split,fault=noise,fault=false-header";
    for board in BOARDS {
        let read = async |pack: &mut Pack| {
            let reading = json(&pack.read().await.unwrap());
            ["current_a", "voltage_v", "cells_v", "alarms"].map(|key| reading[key].clone())
        };
        let clean = read(&mut open(&format!("sim:{board},speed=0")).await).await;
        assert_eq!(clean[0], json!(-18.0), "{board}");
        for fault in ["echo", "split", "noise", "false-header", "delay=700ms", all] {
            let mut pack = open(&format!("sim:{board},speed=0,baud=115200,fault={fault}")).await;
            for _ in 0..10 {
                assert_eq!(read(&mut pack).await, clean, "{board} {fault}");
            }
        }
    }
}

#[tokio::test(start_paused = true)]
async fn an_old_balancer_is_neither_read_nor_written_to() {
    let mut pack = open("sim:jk02,variant=jk04").await;
    assert!(matches!(pack.read().await, Err(Error::Codec(proto::Error::Layout))));
    assert!(pack.plan(&[("charge", "off")]).await.is_err());
}

#[tokio::test(start_paused = true)]
async fn fets_are_switched_and_the_settings_show_it() {
    for board in BOARDS {
        let mut pack = open(&format!("sim:{board}")).await;
        for (charge, discharge) in [("off", "on"), ("on", "off")] {
            let plan = pack.plan(&[("charge", charge), ("discharge", discharge)]).await.unwrap();
            assert_eq!(statuses(&pack.apply(plan).await), [Confirmed; 2], "{board}");
            assert_eq!(pack.read().await.unwrap().charge_fet, Some(charge == "on"));
        }
        let settings = pack.settings().await.unwrap();
        for (name, value) in [
            ("discharge_switch", "false"),
            ("cell_overvoltage_v", "3.65"),
            ("balance_window_v", "0.03"),
            ("cell_count", "16"),
        ] {
            assert_eq!(settings.get(name).unwrap().to_string(), value, "{board}");
        }
        assert!(pack.plan(&[("cell_overvoltage_v", "3.6")]).await.is_err());
    }
}

#[tokio::test(start_paused = true)]
async fn a_write_that_is_ignored_is_not_confirmed_by_a_protection() {
    let mut pack = open("sim:jk-uart,variant=locked,scenario=overvoltage,speed=0").await;
    let plan = pack.plan(&[("charge", "off")]).await.unwrap();
    assert_eq!(statuses(&pack.apply(plan).await), [NotTaken]);
}

#[tokio::test(start_paused = true)]
async fn the_passcode_is_in_no_output_and_no_recording() {
    let leaks = |bytes: &[u8]| {
        PASSCODE.as_bytes().windows(3).any(|part| bytes.windows(3).any(|it| it == part))
    };
    let config = format!("password={PASSCODE}").parse().unwrap();
    for (protocol, device, request, codes) in [
        ("jk02", devices::jk02(&config), Topic::Device.trigger(1), 0x13F0..0x1480),
        ("jk-uart", devices::jk_uart(&config), proto::jk_uart::Request::ReadAll.emit(), 0..0xC1),
    ] {
        let frame = ask(&mut device.unwrap(), &request.unwrap());
        assert!(leaks(&frame));
        let decoded = summary(&hex_line(&frame));
        assert!(decoded.len() == 1 && !leaks(format!("{decoded:?}").as_bytes()));
        for fault in ["echo", "split,fault=false-header", "corrupt=0.5", "split,fault=delay=900ms"]
        {
            let folder = TempDir::new().unwrap();
            let path = folder.path().join("recording");
            let link = format!("sim:{protocol},password={PASSCODE},fault={fault}");
            let mut pack = Pack::open(&link.parse().unwrap(), &recording_to(&path)).await.unwrap();
            let mut output = format!("{:?}", pack.inspect().await).into_bytes();
            for code in codes.clone() {
                let count: &[u8] = if protocol == "jk02" { &[8] } else { &[] };
                output.extend(pack.read_raw(code, count).await.unwrap_or_default());
            }
            drop(pack);
            let received = traffic(&path, "RX:").concat();
            assert!(received.len() > 600 && !leaks(&received) && !leaks(&output), "{link}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_masked_recording_replays_the_same_readings() {
    let folder = TempDir::new().unwrap();
    for protocol in ["jk02", "jk-uart"] {
        let path = folder.path().join(protocol);
        let link = format!("sim:{protocol},speed=60").parse().unwrap();
        let (mut pack, mut live) = (Pack::open(&link, &recording_to(&path)).await.unwrap(), vec![]);
        for _ in 0..50 {
            live.push(pack.read().await.unwrap().cells);
        }
        drop(pack);
        let mut replayed = open(&format!("replay:{}", path.display())).await;
        for cells in live {
            assert_eq!(replayed.read().await.unwrap().cells, cells);
        }
    }
}

#[tokio::test(start_paused = true)]
async fn boards_that_miss_questions_are_found_and_other_makes_get_no_trigger() {
    for (board, expected) in [
        ("jk02,variant=lossy", "jk02 at address 1"),
        ("jk02,address=3", "jk02 at address 3"),
        ("jk-uart,variant=asleep", "jk-uart"),
        ("npfc", "npfc at address 1"),
        ("npfc,address=3", "npfc at address 3"),
    ] {
        let folder = TempDir::new().unwrap();
        let path = folder.path().join("recording");
        let bus = Bus::new(&format!("sim:{board}").parse().unwrap(), &recording_to(&path)).unwrap();
        let found = bus.sweep(&Options::default(), &mut |_| {}).await.unwrap();
        assert_eq!(found.iter().map(ToString::to_string).collect::<Vec<_>>(), [expected]);
        let sent = traffic(&path, "TX:");
        assert!(sent.iter().any(|it| is_probe(it)));
        assert_eq!(sent.iter().any(|it| is_write(it)), board.starts_with("jk02"), "{board}");
    }
}

fn is_probe(request: &[u8]) -> bool {
    request.windows(5).any(|it| it == [0x03, 0x14, 0, 0, 10])
}

fn is_write(request: &[u8]) -> bool {
    request.windows(2).any(|it| it == [0x10, 0x16])
        || matches!(Request::parse(request), Ok((_, Request::Write { .. })))
}

/// A device on loopback that sends `chatter` all the time, and keeps what it is sent.
async fn serve(
    chatter: Vec<u8>,
    answer: impl Fn(&[u8]) -> Option<Vec<u8>> + Send + 'static,
) -> (Bus, Arc<Mutex<Vec<Vec<u8>>>>) {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let link = Link::Tcp(listener.local_addr().unwrap().to_string());
    let heard = Arc::new(Mutex::new(Vec::new()));
    let kept = heard.clone();
    tokio::spawn(async move {
        let ((mut stream, _), mut buffer) = (listener.accept().await.unwrap(), [0; 512]);
        loop {
            let read = tokio::time::timeout(Duration::from_millis(20), stream.read(&mut buffer));
            let bytes = match read.await {
                Ok(Ok(count @ 1..)) => {
                    kept.lock().unwrap().push(buffer[..count].to_vec());
                    answer(&buffer[..count]).unwrap_or_default()
                }
                Ok(_) => return,
                Err(_) => chatter.clone(),
            };
            let _ = stream.write_all(&bytes).await;
        }
    });
    (Bus::new(&link, &Options::default()).unwrap(), heard)
}

#[tokio::test]
async fn a_device_that_answers_or_refuses_every_read_gets_no_trigger() {
    let search = async |filler: Option<&'static [u8]>| {
        let answer = move |request: &[u8]| {
            let (address, Request::Read { count, .. }) = Request::parse(request).ok()? else {
                return None;
            };
            let data: Option<Vec<_>> =
                filler.map(|it| it.iter().copied().cycle().take(2 * usize::from(count)).collect());
            let refusal = Reply::Exception { function: 3, exception: Exception::REGISTER };
            Some(data.as_deref().map_or(refusal, Reply::Registers).emit(address).ok()?.to_vec())
        };
        let (bus, heard) = serve(Vec::new(), answer).await;
        assert!(bus.find(&Options::default(), &mut |_| {}).await.is_err());
        let heard = heard.lock().unwrap();
        assert!(heard.iter().any(|it| is_probe(it)) && !heard.iter().any(|it| is_write(it)));
    };
    tokio::join!(search(Some(&[0])), search(Some(b"METER ")), search(None));
}

/// A cycle of the board at address 0, with two others among the fifteen that it asks.
fn masters_cycle() -> Vec<Vec<u8>> {
    let mut boards = devices::jk02(&"address=0,address=1,address=2".parse().unwrap()).unwrap();
    let mut turn = |address, topic: Topic| {
        let request = topic.trigger(address).unwrap().to_vec();
        let reply = ask(&mut boards, &request);
        if address == 0 { reply } else { [request, reply].concat() }
    };
    let topics = |address| &[Topic::Live, Topic::Settings][..if address < 3 { 2 } else { 1 }];
    let turns = (1..=15).chain([0]).flat_map(|it| topics(it).iter().map(move |&topic| (it, topic)));
    turns.map(|(address, topic)| turn(address, topic)).collect()
}

#[tokio::test(start_paused = true)]
async fn every_board_on_a_masters_bus_is_heard_across_its_unanswered_questions() {
    let folder = TempDir::new().unwrap();
    let (path, cycle) = (folder.path().join("bus.log"), masters_cycle());
    let line = |(turn, bytes): (u32, &Vec<u8>)| {
        format!("({:.6}) RX: {}", 1.7e9 + 0.22 * f64::from(turn), hex_line(bytes))
    };
    let capture: String = (0..).zip(cycle.iter().cycle().take(3 * cycle.len())).map(line).collect();
    std::fs::write(&path, &capture).unwrap();
    let expected = summary(&capture);
    assert_eq!(expected.iter().map(|it| it.address).collect::<Vec<_>>(), [0, 1, 2].map(Some));
    assert_ne!(expected[0].cells, expected[1].cells);

    let bus = Bus::new(&Link::Replay(path.display().to_string()), &Options::default()).unwrap();
    let found = bus.find(&Options::default(), &mut |_| {}).await.unwrap();
    assert_eq!(found.len(), 3);
    let reading = bus.open(found[0].clone()).await.unwrap().read().await.unwrap();
    assert_eq!((reading.address, &reading.cells), (Some(0), &expected[0].cells));
}

#[tokio::test]
async fn nothing_is_sent_on_a_masters_bus() {
    let (bus, heard) = serve(masters_cycle().concat(), |_| None).await;
    let found = bus.find(&Options::default(), &mut |_| {}).await.unwrap();
    assert!(found.len() == 3 && found.iter().all(|it| it.options.listen_only));
    assert!(heard.lock().unwrap().is_empty());
}

#[tokio::test(start_paused = true)]
async fn bare_blocks_are_decoded_and_replayed_without_an_address() {
    let mut board = devices::jk02(&"".parse().unwrap()).unwrap();
    let trigger = Topic::Live.trigger(1).unwrap();
    let frame = ask(&mut board, &trigger);
    let lines = |bytes: &[u8]| bytes.chunks(20).map(hex_line).collect::<String>();
    let addresses = |text: &str| summary(text).iter().map(|it| it.address).collect::<Vec<_>>();
    assert_eq!(addresses(&lines(&frame)), [Some(1)]);
    assert_eq!(addresses(&(hex_line(&trigger) + &lines(&frame[..300]))), [None]);

    let start = Command::Ask(Topic::Settings).emit().unwrap();
    let stream = hex_line(&ask(&mut board, &start)) + &hex_line(b"AT\r\n");
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("radio.log");
    std::fs::write(&path, stream.repeat(3)).unwrap();
    let reading = open(&format!("replay:{}", path.display())).await.read().await.unwrap();
    assert_eq!((reading.address, reading.cycles), (None, Some(37)));
}
