//! How JK's blocks are asked for, over Bluetooth and over RS485, and kept out of recordings.

use crate::jk02::{PASSCODE, block, device, settings, wide};
use crate::support::*;
use cellwire_proto::Error;
use cellwire_proto::host::{
    Changes, Claim, Control, Direction, Failure, Fet, Framing, Operator, Scan, SerialHost,
};
use cellwire_proto::jk02::{Command, Host, Reply, Topic};
use proptest::collection::vec;
use proptest::prelude::*;

const FRAMING: &Framing = Host::FRAMING;
const LIVE: &str = "01 10 16 20 00 01 02 00 00 D6 F1";
const DEVICE: &str = "01 10 16 1C 00 01 02 00 00 D3 CD";

fn command(text: &str, sum: u8) -> Vec<u8> {
    [hex("AA 55 90 EB"), hex(text), vec![0; 12], vec![sum]].concat()
}

fn acknowledged(block: &[u8], address: u8, register: u8) -> Vec<u8> {
    [block, &modbus_frame(&[address, 0x10, 0x16, register, 0, 1])].concat()
}

fn over_bluetooth() -> Host {
    let mut host = Host::new(Some(1));
    host.use_bluetooth();
    host
}

fn switch(host: &Host, fet: Fet, is_on: bool) -> Vec<u8> {
    let mut changes = Changes::default();
    (changes.charge, changes.discharge) = (Some(is_on), Some(is_on));
    host.command(Control::Fet(fet), &changes).unwrap().frame.to_vec()
}

#[test]
fn the_bluetooth_commands() {
    for (message, text, sum) in [
        (Command::Ask(Topic::Device), "97 00 00", 0x11),
        (Command::Ask(Topic::Settings), "96 00 00", 0x10),
        (Command::SwitchFet(Fet::Charge, true), "1D 04 01", 0x9C),
        (Command::SwitchFet(Fet::Charge, false), "1D 04 00", 0x9B),
        (Command::SwitchFet(Fet::Discharge, true), "1E 04 01", 0x9D),
        (Command::SwitchFet(Fet::Discharge, false), "1E 04 00", 0x9C),
        (Command::SwitchBalancer(true), "1F 04 01", 0x9E),
        (Command::SwitchBalancer(false), "1F 04 00", 0x9D),
        (Command::Acknowledgement, "C8 01 01", 0x44),
    ] {
        assert_eq!(message.emit().unwrap().to_vec(), command(text, sum));
        assert_eq!(Command::parse(&command(text, sum)), Ok(message));
        if let Command::SwitchFet(fet, is_on) = message {
            assert_eq!(switch(&over_bluetooth(), fet, is_on), command(text, sum));
        }
    }
}

#[test]
fn the_rs485_requests() {
    let trigger = |topic: Topic| topic.trigger(1).unwrap().to_vec();
    let switch = |fet, is_on| switch(&Host::new(None), fet, is_on);
    for (frame, text, message) in [
        (trigger(Topic::Live), LIVE, "trigger_live"),
        (trigger(Topic::Settings), "01 10 16 1E 00 01 02 00 00 D2 2F", "trigger_settings"),
        (trigger(Topic::Device), DEVICE, "trigger_device"),
        (switch(Fet::Charge, true), "01 10 10 70 00 02 04 00000001 F8 8B", "switch_charge"),
        (switch(Fet::Charge, false), "01 10 10 70 00 02 04 00000000 39 4B", "switch_charge"),
        (switch(Fet::Discharge, true), "01 10 10 74 00 02 04 00000001 F9 78", "switch_discharge"),
        (switch(Fet::Discharge, false), "01 10 10 74 00 02 04 00000000 38 B8", "switch_discharge"),
    ] {
        assert_eq!(frame, hex(text));
        assert_eq!(observe::<Host>(&frame, None).unwrap().message, message);
        assert_eq!(FRAMING.claim(&frame, None), Claim::Sure);
    }
}

#[test]
fn only_a_jk_model_answers_the_probe() {
    let probe = modbus_read(0x1400, 10);
    assert!(Host::new(None).probes().unwrap().iter().all(|it| **it == probe));
    let model = |text: &[u8]| modbus_registers(&[text, &[0; 20]].concat()[..20]);
    assert!(FRAMING.answers(&probe, &model(b"JK_PB2A16S20P\0\0\x0015A")));
    assert!(FRAMING.answers(&probe, &model(b"JK-PB1A16S10P")));
    for other in [
        model(b""),
        model(b"JK"),
        model(b"JKS-12K inverter"),
        model(b"JK_P\x01\x02"),
        model(b"48NPFC100"),
        modbus_registers(b"JK_PB2A16S20P\0\0\0"),
        modbus_frame(&[&[2, 3, 20], &b"JK_PB2A16S20P\0\0\0\0\0\0\0"[..]].concat()),
        modbus_frame(&[1, 0x83, 2]),
        probe.clone(),
        acknowledged(&device(), 1, 0x1C),
    ] {
        assert!(!FRAMING.answers(&probe, &other), "{other:02X?}");
    }
}

#[test]
fn only_the_acknowledgement_names_the_sender() {
    let (live, asked) = (wide(&[]), hex(LIVE));
    let padded = [acknowledged(&[&live[..], &[0]].concat(), 1, 0x20), vec![0]].concat();
    for (frame, next, sender) in [
        (acknowledged(&live, 1, 0x20), vec![], Some(1)),
        (padded, vec![], Some(1)),
        (acknowledged(&live, 2, 0x20), vec![], Some(2)),
        (acknowledged(&live, 0, 0x20), vec![], Some(0)),
        (live.clone(), asked.clone(), None),
        (live.clone(), b"AT\r\n".into(), None),
        (live.clone(), live.clone(), None),
    ] {
        let found = Scan::Frame { length: frame.len(), direction: Direction::Reply };
        assert_eq!(FRAMING.scan(&[&frame[..], &next].concat(), Some(&asked)), found);
        assert_eq!(FRAMING.senders(&frame, Some(&asked)), [sender]);
        assert_eq!(FRAMING.answers(&asked, &frame), sender == Some(1));
        assert_eq!(reading_of::<Host>(&frame, Some(&asked)).address, sender);
    }
    let frame = acknowledged(&live, 1, 0x20);
    assert!((0..308).all(|end| FRAMING.scan(&frame[..end], None) == Scan::Incomplete));
    assert_eq!(FRAMING.whole_at_end(&live), Some(300));
    assert!(!FRAMING.answers(&hex(DEVICE), &frame));
    for at in 4..308 {
        let mut damaged = frame.clone();
        damaged[at] ^= 4;
        assert!(matches!(FRAMING.scan(&damaged, None), Scan::Damaged { .. }), "{at}");
    }
}

#[test]
fn a_block_that_lost_its_end_never_passes_with_the_next_ones_bytes() {
    for filler in 0..=255 {
        let cut = &wide(&[(192, &[filler])])[..200];
        let bytes = [cut, &wide(&[])].concat();
        assert_eq!(Reply::parse(&bytes), Err(Error::Truncated));
    }
}

#[test]
fn an_rs485_poll_asks_for_the_identity_once() {
    let (mut host, live) = (Host::new(None), (hex(LIVE), acknowledged(&wide(&[]), 1, 0x20)));
    let first = poll(&mut host, [live.clone(), (hex(DEVICE), acknowledged(&device(), 1, 0x1C))]);
    assert_eq!(first.as_ref().unwrap().info.firmware.as_deref(), Some("15.41"));
    assert_eq!(poll(&mut host, [live]), first);
    assert!(poll(&mut host, [(hex(LIVE), vec![])]).is_err());
    assert_eq!(host.reading().unwrap().voltage, None);
    let old_balancer = acknowledged(&block(2, &[]), 1, 0x20);
    assert!(FRAMING.answers(&hex(LIVE), &old_balancer));
    assert_eq!(poll(&mut host, [(hex(LIVE), old_balancer)]), Err(Failure::Codec(Error::Layout)));
}

#[test]
fn nothing_is_sent_to_address_zero_which_is_every_modbus_device() {
    let mut host = Host::new(Some(0));
    assert!(poll(&mut host, []).is_err() && host.probes().is_err());
    assert!(host.raw_write(0x1070, &[0; 4]).is_err());
}

#[test]
fn a_bluetooth_poll_only_listens_while_the_stream_runs() {
    let (mut host, listen) = (over_bluetooth(), (vec![], wide(&[])));
    let start = (command("96 00 00", 0x10), settings(0));
    let identify = (command("97 00 00", 0x11), device());
    let first = poll(&mut host, [identify, start.clone(), listen.clone()]);
    assert_eq!(first.as_ref().unwrap().address, None);
    assert_eq!(poll(&mut host, [listen.clone()]), first);
    assert_eq!(poll(&mut host, [(vec![], vec![]), start.clone(), listen.clone()]), first);
    assert_eq!(poll(&mut host, [(vec![], vec![]), (start.0, vec![]), listen]), first);
    assert!(!FRAMING.answers(&[], &settings(1)));
}

#[test]
fn raw_reads_stop_short_of_the_passcodes() {
    let host = Host::new(None);
    assert_eq!(host.raw_read(0x1400, &[20]).unwrap().0.to_vec(), modbus_read(0x1400, 20));
    for (code, count) in [(0x1400, 21), (0x1438, 1), (0x13F0, 100), (0x1620, 1), (0x1000, 0)] {
        assert!(host.raw_read(code, &[count]).is_err(), "{code:04X}");
    }
    assert!(over_bluetooth().raw_read(0x1D, &[]).is_err());
    let (request, reply) = (modbus_read(0x1438, 3), modbus_registers(PASSCODE));
    assert_eq!(FRAMING.claim(&reply, Some(&request)), Claim::Sure);
    assert_eq!(vendor(&observe::<Host>(&reply, Some(&request)).unwrap().values, "data"), "-");
}

/// What a recorder keeps of `bytes` that come in pieces.
pub fn recorded(framing: &Framing, bytes: &[u8], piece: usize) -> Vec<u8> {
    let (mut kept, mut held) = (Vec::new(), Vec::new());
    for piece in bytes.chunks(piece) {
        held.extend(piece);
        let safe = framing.mask_secrets(&mut held, false);
        kept.extend(held.drain(..safe));
    }
    assert_eq!(framing.mask_secrets(&mut held, true), held.len());
    [kept, held].concat()
}

pub fn leaks(bytes: &[u8]) -> bool {
    PASSCODE.windows(2).any(|part| bytes.windows(2).any(|it| it == part))
}

#[test]
fn no_passcode_is_recorded_however_its_block_arrives() {
    let (block, live) = (device(), wide(&[]));
    for piece in [1, 7, 20, 1000] {
        let record = |bytes: &[u8]| recorded(FRAMING, bytes, piece);
        let kept = record(&[&block[..], &live].concat());
        assert!(!leaks(&kept) && kept[300..] == live);
        assert_eq!(Reply::parse(&kept), Reply::parse(&block));
        assert!(!leaks(&record(&[&block[..20], &block[40..]].concat())));
        assert!(!leaks(&record(&[modbus_read(0x1438, 3), modbus_registers(PASSCODE)].concat())));
        for cut in 0..300 {
            assert!(!leaks(&record(&block[..cut])), "{cut}");
            let kept = record(&[&block[..cut], &block].concat());
            assert!(!leaks(&kept), "{cut}");
            assert_eq!(Reply::parse(&kept[cut..]), Reply::parse(&block), "{cut}");
        }
    }
    for at in 0..300 {
        let mut damaged = block.clone();
        damaged[at] ^= 0x10;
        assert!(!leaks(&recorded(FRAMING, &damaged, 20)), "{at}");
    }
}

proptest! {
    #![proptest_config(seeded(256))]

    #[test]
    fn any_bytes_do_no_harm(
        head in prop::sample::select(&["", "55AAEB9003", "AA5590EB", "01101620", "010314", "0183"][..]),
        body in vec(prop_oneof![any::<u8>(), 0..4_u8], 0..400),
    ) {
        let bytes = [hex(head), body].concat();
        let sound = modbus_frame(&bytes[..bytes.len().min(6)]);
        for pending in [None, Some(hex(LIVE)), Some(modbus_read(0x1200, 1)), Some(vec![])] {
            for frame in [&bytes, &sound] {
                let pending = pending.as_deref();
                if let Scan::Frame { length, .. } = FRAMING.scan(frame, pending) {
                    prop_assert!(length <= frame.len());
                }
                let _ = (observe::<Host>(frame, pending), FRAMING.claim(frame, pending));
                let _ = (FRAMING.senders(frame, pending), pending.map(|it| FRAMING.answers(it, frame)));
            }
        }
        prop_assert_eq!(recorded(FRAMING, &bytes, 9).len(), bytes.len());
    }
}
