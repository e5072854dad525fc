use super::round::{ADAPTER_PROBE, FILLER};
use super::schedule::{Schedule, Step};
use super::*;
use crate::capture::{Content, Decoder};
use crate::output::hex;

async fn search(link: &str, is_sweep: bool) -> (Result<Vec<String>, Error>, Duration) {
    let (bus, start) =
        (Bus::new(&link.parse().unwrap(), &Options::default()).unwrap(), Instant::now());
    let found = bus.search(&Options::default(), &mut |_| {}, is_sweep).await;
    (found.map(|found| found.iter().map(Found::to_string).collect()), start.elapsed())
}

fn at_default(protocol: &Protocol) -> String {
    let address = protocol.profile().default_address.map(|it| format!(" at address {it}"));
    format!("{protocol}{}", address.unwrap_or_default())
}

#[tokio::test(start_paused = true)]
async fn each_protocol_is_found_as_itself_within_three_seconds_even_asleep() {
    for protocol in Protocol::all() {
        let faults: &[_] = match protocol.is_can() {
            true => &["", ",fault=noise"],
            false => &["", ",fault=sleep", ",fault=sleep,fault=echo,fault=split,fault=delay=60ms"],
        };
        for fault in faults {
            let baud = protocol.profile().bit_rate;
            let (found, took) = search(&format!("sim:{protocol},baud={baud}{fault}"), false).await;
            assert_eq!(found.unwrap(), [at_default(protocol)], "{fault}");
            // Long replies that come late and in pieces take their own time, however soon we ask.
            let is_core = Protocol::all()[..4].contains(protocol);
            let most = if fault.contains("delay") && !is_core { 5 } else { 3 };
            assert!(took < Duration::from_secs(most), "{protocol}{fault}: {took:?}");
            println!("{protocol}{fault}: {took:?}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn each_dialect_is_found_as_its_protocol_within_eight_seconds() {
    // These answer only after a long wait, or in a layout that is not known.
    let unfound = ["jk02 cold", "tianpower asleep", "jk02 jk04", "seplos eg4", "seplos boqiang"];
    for protocol in Protocol::all() {
        let refusal = search(&format!("sim:{protocol},variant=?"), false).await.0.unwrap_err();
        let refusal = refusal.to_string();
        for variant in refusal.split_once(" are: ").unwrap().1.split(", ") {
            let baud = protocol.profile().bit_rate;
            let link = format!("sim:{protocol},baud={baud},variant={variant}");
            let (found, took) = search(&link, false).await;
            if unfound.contains(&format!("{protocol} {variant}").as_str()) {
                assert!(found.is_err(), "{link}");
            } else {
                assert_eq!(found.unwrap(), [at_default(protocol)], "{link}");
                assert!(took < Duration::from_secs(8), "{link}: {took:?}");
            }
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_sweep_finds_each_protocol_as_itself_and_nothing_else() {
    for protocol in Protocol::all() {
        assert_eq!(
            search(&format!("sim:{protocol}"), true).await.0.unwrap(),
            [at_default(protocol)]
        );
    }
}

#[tokio::test(start_paused = true)]
async fn other_addresses_and_slow_bridges_are_found() {
    for (link, is_sweep, expected) in [
        ("sim:npfc,address=3", false, &["npfc at address 3"][..]),
        ("sim:daly,address=2", false, &["daly at address 2"]),
        ("sim:daly,address=4", false, &["daly at address 4"]),
        ("sim:tianpower,address=5", false, &["tianpower at address 5"]),
        ("sim:npfc,address=80,address=247", true, &["npfc at address 80", "npfc at address 247"]),
        ("sim:jbd,address=1", false, &["jbd at address 1"]),
        ("sim:tongzhu,fault=delay=800ms", false, &["tongzhu at address 16"]),
        ("sim:npfc,address=2,address=79", true, &["npfc at address 2", "npfc at address 79"]),
        ("sim:jk-can,address=0,address=3", true, &["jk-can at address 0", "jk-can at address 3"]),
    ] {
        assert_eq!(search(link, is_sweep).await.0.unwrap(), expected);
    }
}

#[tokio::test(start_paused = true)]
async fn a_hopeless_link_is_given_up_within_fifteen_seconds_with_what_was_tried_and_heard() {
    for (link, heard) in [
        ("sim:jbd,fault=drop=1", "silent"),
        ("sim:jbd,fault=drop=1,fault=echo", "echo"),
        ("sim:jk-can,fault=drop=1", "silent"),
    ] {
        let (found, took) = search(link, false).await;
        let message = found.unwrap_err().to_string();
        assert!(message.contains(heard) && message.contains("tried j"), "{message}");
        assert!(took < Duration::from_secs(15), "{took:?}");
    }
}

fn every_probe() -> Vec<Vec<u8>> {
    let serial = Protocol::all().iter().filter(|it| !it.is_can()).collect();
    let schedule = Schedule { protocols: serial, address: None, baud: None, is_bluetooth: false };
    let steps =
        [schedule.for_one(), schedule.for_all(true, None), schedule.for_one_slowly(Duration::ZERO)];
    let request = |step| match step {
        Step::Ask(probe, _) => probe.request.to_vec(),
        Step::Flush => FILLER.into(),
        Step::AskAdapter => ADAPTER_PROBE.into(),
        Step::Linger(_) => Vec::new(),
    };
    steps.into_iter().flatten().map(request).collect()
}

/// The names of the messages that change something.
fn is_write(message: &str) -> bool {
    ["write", "set_", "hold", "control", "password", "switch_", "trigger"]
        .iter()
        .any(|it| message.starts_with(it))
}

#[test]
fn no_probe_is_a_write_in_any_protocol_alone_or_run_together() {
    let probes = every_probe();
    let joined = probes.windows(2).map(|pair| pair.concat());
    let inputs: std::collections::BTreeSet<_> = probes.iter().cloned().chain(joined).collect();
    for protocol in Protocol::all().iter().filter(|it| !it.is_can()) {
        let mut decoder = Decoder::new(&Options::for_protocol(protocol.name()).unwrap()).unwrap();
        // What is a write on Modbus has a test of its own.
        let is_doubtful = |message| message == "unknown" && !protocol.profile().is_modbus;
        for input in &inputs {
            // A device can pick a frame up at any byte.
            for start in 0..input.len() {
                decoder.forget(true);
                decoder.feed_line(&input[start..], &mut |event| {
                    if let Content::Frame(record) = event.content {
                        assert!(
                            !is_write(record.message) && !is_doubtful(record.message),
                            "{protocol} takes {} for {}",
                            hex(input),
                            record.message
                        );
                    }
                });
            }
        }
    }
}

#[test]
fn no_run_of_probes_is_a_write_to_a_modbus_device_that_ignores_pauses() {
    let stream = every_probe().concat();
    for start in 0..stream.len() {
        let length = match stream[start..] {
            [_, 0x05 | 0x06, ..] => 8,
            [_, 0x0F | 0x10, _, _, _, _, bytes, ..] => 9 + usize::from(bytes),
            _ => continue,
        };
        let outcome = stream.get(start..start + length).map(cellwire_proto::modbus::Request::parse);
        assert!(
            matches!(outcome, None | Some(Err(cellwire_proto::Error::Checksum { .. }))),
            "{start}"
        );
    }
}

#[test]
fn no_probe_is_a_write_to_any_modbus_device() {
    const WRITES: [u8; 7] = [0x05, 0x06, 0x08, 0x0F, 0x10, 0x15, 0x16];
    for probe in every_probe() {
        for frame in
            (0..probe.len()).flat_map(|start| (start..=probe.len()).map(move |end| start..end))
        {
            let frame = &probe[frame];
            let is_sound = !matches!(
                cellwire_proto::modbus::Request::parse(frame),
                Err(cellwire_proto::Error::Checksum { .. } | cellwire_proto::Error::Truncated)
            );
            assert!(
                !(is_sound && (WRITES.contains(&frame[1]) || frame[1] == 0x17)),
                "{}",
                hex(&probe)
            );
        }
    }
}
