//! Detection, listening, gaps and recordings.

use crate::support::{Device, Running, hex, run, simulate};
use cellwire_io::proto::modbus::Reply;
use serde_json::{Value, json};
use std::io::{Read, Write};
use std::net::TcpListener;
use std::sync::mpsc;
use std::time::Duration;

#[test]
fn protocol_speed_and_address_are_found() {
    for (simulation, found) in [
        ("jbd --fault sleep", "-p jbd`"),
        ("tongzhu --baud 19200", "-p tongzhu -a 16 --baud 19200`"),
        ("npfc -a 3", "-p npfc -a 3`"),
        ("jk-can", "-p jk-can -a 0`"),
        ("jk-can --listen tcp:127.0.0.1:0", "-p jk-can -a 0`"),
    ] {
        let (_simulator, link) = simulate(simulation);
        run(&format!("read {link}")).says(0, &["searching", found, "Voltage"]);
    }
}

#[test]
fn another_modbus_device_is_not_taken_for_a_battery() {
    let meter = Device::start(|request| match request {
        [1, 3, _, _, 0, count, _, _] => {
            Reply::Registers(&[0x59, 0xD8].repeat(usize::from(*count))).emit(1).unwrap().to_vec()
        }
        _ => Vec::new(),
    });
    let outcome = run(&format!("read {} -a 1", meter.link));
    outcome.says(1, &["found no battery", "its values are not a battery's", "--record"]);
    assert_eq!(outcome.out, "");
}

#[test]
fn scan_gives_a_command_and_a_configuration_for_each_pack() {
    let (_simulator, link) = simulate("jbd -a 0,9");
    let command = format!("cellwire read {link} -p jbd -a 9");
    run(&format!("scan {link} -p jbd"))
        .says(0, &["jbd at address 0", &command, "[[pack]]", "address = 9"]);
}

#[test]
fn a_silent_pack_among_several_fails_alone() {
    let (_simulator, link) = simulate("npfc -a 1,3");
    let outcome = run(&format!("read {link} -p npfc -a 1,2,3 --format json"));
    outcome.says(1, &["\"address\":1", "\"address\":3", "from address 2"]);
}

/// A bus on which an inverter asks two packs for their voltage. What is sent to it is passed on.
fn mastered_bus() -> (String, mpsc::Receiver<Vec<u8>>) {
    let (listener, (sender, received)) =
        (TcpListener::bind("127.0.0.1:0").unwrap(), mpsc::channel());
    let link = format!("tcp:{}", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        let (mut stream, _) = listener.accept().unwrap();
        let mut input = stream.try_clone().unwrap();
        std::thread::spawn(move || {
            let mut bytes = Vec::new();
            let _ = input.read_to_end(&mut bytes);
            sender.send(bytes)
        });
        let cycle = [
            "01 03 00 04 00 01 C5 CB",
            "01 03 02 13 88 B5 12",
            "02 03 00 04 00 01 C5 F8",
            "02 03 02 13 92 70 D9",
        ];
        for frame in cycle.into_iter().cycle() {
            if stream.write_all(&hex(frame)).is_err() {
                break;
            }
            std::thread::sleep(Duration::from_millis(20));
        }
    });
    (link, received)
}

#[test]
fn listening_follows_every_pack_and_never_sends_a_byte() {
    let (link, received) = mastered_bus();
    let readings =
        run(&format!("read {link} -p npfc --listen-only -n 2 -i 0 --format json")).json();
    let mut seen: Vec<_> =
        readings.iter().map(|it| format!("{} {}", it["address"], it["voltage_v"])).collect();
    seen.sort();
    assert_eq!(seen, ["1 50.0", "1 50.0", "2 50.1", "2 50.1"]);
    assert_eq!(received.recv().unwrap(), [0_u8; 0]);
}

#[test]
fn a_search_does_not_talk_over_another_master() {
    let (link, received) = mastered_bus();
    run(&format!("read {link}")).says(1, &["another master"]);
    assert_eq!(received.recv().unwrap(), [0_u8; 0]);
    run("set sim:jbd -a 1 charge=off --listen-only -y").says(2, &["only listening"]);
}

#[test]
fn a_long_read_survives_a_replugged_adapter_and_shows_the_gap() {
    for protocol in ["jbd", "jk-can"] {
        let folder = tempfile::tempdir().unwrap();
        let port = folder.path().join("ttyUSB0");
        let plug = |cells: u8| {
            let (simulator, link) = simulate(&format!("{protocol} --cells {cells}"));
            std::os::unix::fs::symlink(link.trim_start_matches("slcan:"), &port).unwrap();
            simulator
        };
        let simulator = plug(4);
        let mut reader = Running::start(&format!(
            "read {} -p {protocol} -n 0 -i 50ms --format json",
            port.display()
        ));
        reader.line();
        std::fs::remove_file(&port).unwrap();
        drop(simulator);
        let _simulator = plug(8);
        let mut readings =
            std::iter::repeat_with(|| serde_json::from_str::<Value>(&reader.line()).unwrap());
        let first_after = readings.find(|it| it["voltage_v"].as_f64().unwrap() > 20.0).unwrap();
        assert!(first_after["gap_s"].as_f64().unwrap() > 0.0, "{first_after}");
    }
}

#[test]
fn a_recording_is_decoded_and_replayed_to_the_same_readings() {
    for protocol in ["jbd", "npfc", "tongzhu"] {
        let (folder, (_simulator, link)) =
            (tempfile::tempdir().unwrap(), simulate(&format!("{protocol} --speed 500")));
        let file = folder.path().join("pack.log").display().to_string();
        let timeless = |mut readings: Vec<Value>| {
            readings
                .iter_mut()
                .for_each(|reading| reading["time"] = json!(reading["time"].is_string()));
            readings
        };
        let live = timeless(
            run(&format!("read {link} -n 3 -i 30ms --record {file} --format json")).json(),
        );
        assert!(std::fs::read_to_string(&file).unwrap().starts_with("# cellwire recording 1\n"));
        assert_eq!(timeless(run(&format!("read replay:{file} -n 0 --format json")).json()), live);
        let summary = run(&format!("decode {file} -p {protocol} --summary --format json")).json();
        assert_eq!(summary[0]["cells_v"], live[2]["cells_v"]);
        let recording = std::fs::read_to_string(&file).unwrap();
        for line_end in ["\r\n", "\r"] {
            std::fs::write(&file, recording.replace('\n', line_end)).unwrap();
            let replayed = run(&format!("read replay:{file} -n 0 --format json")).json();
            assert_eq!(timeless(replayed), live);
        }
        run(&format!("set replay:{file} clock=now charge=off -y")).says(2, &[]);
    }
}

#[test]
fn can_traffic_and_other_peoples_captures_are_replayed_too() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("pack.log").display().to_string();
    let live =
        run(&format!("read sim:jk-can,speed=0 -n 2 -i 0 --record {file} --format json")).json();
    assert_eq!(
        run(&format!("read replay:{file} --format json")).json()[0]["voltage_v"],
        live[0]["voltage_v"]
    );
    std::fs::write(&file, "DD A5 04 00 FF FC 77\nDD 04 00 04 0C E4 0C E9 FE 17 77\n").unwrap();
    let replayed = run(&format!("read replay:{file} -p jbd -n 0 --format json")).json();
    assert_eq!((&replayed[0]["cells_v"], replayed[0].get("time")), (&json!([3.3, 3.305]), None));
    run(&format!("read sim:jbd --record {file}")).says(1, &["is no recording"]);
    std::fs::write(&file, "# cellwire recording 2\n").unwrap();
    run(&format!("read replay:{file}")).says(1, &["newer Cellwire"]);
}

#[test]
fn a_recording_masks_the_password_and_its_echo() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("pack.log").display().to_string();
    run(&format!(
        "settings show sim:jbd,password=246813,fault=echo --password 246813 --record {file}"
    ))
    .says(0, &[]);
    let text = std::fs::read_to_string(&file).unwrap();
    assert_eq!(text.matches("DD 5A 06 07 06 2A 2A 2A 2A 2A 2A").count(), 2, "{text}");
    assert!(!text.contains("32 34 36 38") && !text.contains("246813"), "{text}");
    run(&format!("decode {file} --strict")).says(0, &["password"]);
}
