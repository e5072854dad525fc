//! The `~` framing, and telling its dialects and replies apart.

use crate::support::{be_words, hex, observe, poll, seeded};
use cellwire_proto::host::{Claim, Direction, Failure, Record, Scan, SerialHost};
use cellwire_proto::tilde::{LONGEST_FRAME, Packet};
use cellwire_proto::{Error, Reading, pace, pylontech, seplos};
use proptest::collection::vec;
use proptest::prelude::*;

/// A frame from its version, address, device and code, built without the crate.
pub fn frame(header: [u8; 4], data: &[u8]) -> Vec<u8> {
    let digits = |bytes: &[u8]| bytes.iter().map(|it| format!("{it:02X}")).collect::<String>();
    let length = 2 * data.len();
    let check = (48 - length % 16 - length / 16 % 16 - length / 256) % 16;
    let body = format!("{}{check:X}{length:03X}{}", digits(&header), digits(data));
    let sum = body.bytes().map(u32::from).sum::<u32>() % 65536;
    format!("~{body}{:04X}\r", (65536 - sum) % 65536).into_bytes()
}

pub fn literal(text: &str) -> Vec<u8> {
    format!("{text}\r").into_bytes()
}

/// A block of measurements: so many cells of 3.3 V, the probes, and then `tail`.
pub fn block(cells: u8, probes: &[u16], tail: &str) -> Vec<u8> {
    let voltages = be_words(&vec![3300; cells.into()]);
    [&[cells][..], &voltages, &[probes.len() as u8], &be_words(probes), &hex(tail)].concat()
}

/// A block of status in which every cell and probe is fine.
pub fn codes(cells: u8, probes: u8, tail: &[u8]) -> Vec<u8> {
    [&[cells][..], &vec![0; cells.into()], &[probes], &vec![0; probes.into()], tail].concat()
}

/// What each bit of `count` status bytes raises: `w` or `c` and the kind, or `-` for no alarm.
pub fn check_bits(count: usize, expected: &str, reading: impl Fn(&[u8]) -> Reading) {
    let found = (0..8 * count).map(|bit| {
        let mut bytes = vec![0; count];
        bytes[bit / 8] = 1 << (bit % 8);
        match &reading(&bytes).alarms.unwrap()[..] {
            [] => "-".into(),
            [it] => format!("{}:{}", &it.severity.name()[..1], it.kind.name()),
            more => panic!("{more:?}"),
        }
    });
    assert_eq!(found.collect::<Vec<_>>(), expected.split_whitespace().collect::<Vec<_>>());
}

/// The requests that need no data, or one byte of it, are framed as these literals.
pub fn check_requests<H: SerialHost>(requests: &[(&str, &str)]) {
    for (text, message) in requests {
        let frame = literal(text);
        assert_eq!(*Packet::parse(&frame).unwrap().emit::<32>().unwrap(), *frame);
        let record = observe::<H>(&frame, None).unwrap();
        assert_eq!((record.direction, record.message), (Direction::Request, *message), "{text}");
    }
}

fn measurements() -> [Vec<u8>; 3] {
    [
        crate::pace::measurements(2),
        crate::seplos::measurements(2),
        crate::pylontech::measurements(2),
    ]
}

fn claims(frame: &[u8], pending: Option<&[u8]>) -> [Claim; 3] {
    [pace::Host::FRAMING, seplos::Host::FRAMING, pylontech::Host::FRAMING]
        .map(|framing| framing.claim(frame, pending))
}

fn errors(frame: &[u8], pending: Option<&[u8]>) -> [Option<Error>; 3] {
    [
        observe::<pace::Host>(frame, pending).err(),
        observe::<seplos::Host>(frame, pending).err(),
        observe::<pylontech::Host>(frame, pending).err(),
    ]
}

#[test]
fn each_dialect_claims_its_own_replies_and_names_the_others() {
    let statuses = [
        crate::pace::status(2, &[0; 9]),
        crate::seplos::status(2, &[0; 20]),
        crate::pylontech::status(2, &[0; 5]),
    ];
    for replies in [measurements(), statuses] {
        for (own, name) in ["pace", "seplos", "pylontech"].into_iter().enumerate() {
            for reader in 0..3 {
                let expected = match reader == own {
                    true => (Claim::Sure, None),
                    false => (Claim::No, Some(Error::OtherProtocol(name))),
                };
                let reply = &replies[own];
                assert_eq!((claims(reply, None)[reader], errors(reply, None)[reader]), expected);
            }
        }
    }
}

#[test]
fn relatives_with_other_layouts_or_units_ask_for_a_recording() {
    let data = |tail| [vec![0, 1], block(16, &[2981; 4], tail)].concat();
    let request = frame([0x20, 1, 0x46, 0x42], &[1]);
    for reply in [
        frame([0x20, 1, 0x4A, 0], &data("0BA5 0BA5 0000 14A0 1388 2710 0005 02 32 64")),
        frame([0x26, 1, 0x46, 0], &data("0000 14A0 1388 02 2710 0005")),
        frame([0x20, 1, 0x46, 0], &data("0000 CE40 1388 03 2710 0005 2710")),
    ] {
        assert_eq!(errors(&reply, Some(&request)), [Some(Error::Layout); 3]);
        assert!(seplos::Host::FRAMING.answers(&request, &reply));
    }
    let in_centivolts = frame([0x20, 1, 0x46, 0], &data("0000 14A0 1388 02 2710 0005"));
    assert_eq!(errors(&in_centivolts, None)[2], Some(Error::Layout));
}

#[test]
fn a_late_reply_is_neither_an_answer_nor_misread() {
    fn check<H: SerialHost>(version: u8, measurements: &[u8], status: &[u8]) {
        for code in [0x42, 0x44, 0x51, 0xC1] {
            let request = frame([version, 2, 0x46, code], &[2]);
            for (reply, own, name) in
                [(measurements, 0x42, "measurements"), (status, 0x44, "status")]
            {
                assert_eq!(H::FRAMING.answers(&request, reply), code == own);
                assert_eq!(observe::<H>(reply, Some(&request)).unwrap().message, name);
            }
            assert!(!H::FRAMING.answers(&request, &request));
            assert!(!H::FRAMING.answers(&frame([version, 3, 0x46, code], &[3]), measurements));
        }
    }
    let [of_pace, of_seplos, of_pylontech] = measurements();
    check::<pace::Host>(0x25, &of_pace, &crate::pace::status(2, &[0; 9]));
    check::<seplos::Host>(0x20, &of_seplos, &crate::seplos::status(2, &[0; 20]));
    // With 15 cells and 5 probes this one is as long as the reply to 0x51.
    check::<pylontech::Host>(0x20, &of_pylontech, &crate::pylontech::status(2, &[0; 5]));
}

#[test]
fn a_refusal_in_another_version_is_followed_up_to_name_the_dialect() {
    let script = [
        (frame([0x25, 1, 0x46, 0x42], &[1]), frame([0x20, 1, 0x46, 1], &[])),
        (frame([0x20, 1, 0x46, 0x42], &[1]), crate::seplos::measurements(1)),
    ];
    let outcome = poll(&mut pace::Host::new(None), script);
    assert_eq!(outcome, Err(Failure::Codec(Error::OtherProtocol("seplos"))));
}

#[test]
fn damage_is_named_and_a_false_length_hides_nothing() {
    for (text, error) in [
        ("~20024642E00202FD34\r", Error::Checksum { found: 0xFD34, computed: 0xFD33 }),
        ("~20024642D00202FD34\r", Error::Length),
        ("~20024642F0010FD65\r", Error::Length),
        ("~20024642E00202FD3\r", Error::Truncated),
        ("~20024600F07A~2002", Error::Truncated),
        ("~20024642E002G2FD33\r", Error::Framing),
        ("~20024642E00202FD33.", Error::Framing),
    ] {
        let scan = pace::Host::FRAMING.scan(text.as_bytes(), None);
        assert!(matches!(scan, Scan::Damaged { error: it, .. } if it == error), "{text} {scan:?}");
    }
    assert_eq!(pace::Host::FRAMING.scan(b"~\x01", None), Scan::Nothing);
}

#[test]
fn a_code_that_is_both_a_command_and_a_result_goes_by_its_place() {
    let (request, either) = (frame([0x20, 3, 0x46, 0x42], &[3]), frame([0x20, 3, 0x46, 0x90], &[]));
    let message = |pending| observe::<pylontech::Host>(&either, pending).unwrap().message;
    assert_eq!([message(None), message(Some(&request))], ["unknown", "refusal"]);
}

/// Observes a frame with every host that it names.
fn observe_all<H: SerialHost>(frame: &[u8], pending: &[u8]) {
    let _ = (H::FRAMING.scan(frame, Some(pending)), H::FRAMING.claim(frame, Some(pending)));
    H::FRAMING.answers(pending, frame);
    for &address in &H::FRAMING.senders(frame, Some(pending)) {
        let mut host = H::new(address);
        let _ = (host.observe(frame, Some(pending), &mut Record::default()), host.reading());
    }
}

fn observe_in_every_dialect(frame: &[u8], pending: &[u8]) {
    observe_all::<pace::Host>(frame, pending);
    observe_all::<seplos::Host>(frame, pending);
    observe_all::<pylontech::Host>(frame, pending);
}

proptest! {
    #![proptest_config(seeded(512))]

    #[test]
    fn packets_round_trip(header: [u8; 4], data in vec(any::<u8>(), 0..=2047)) {
        let built = frame(header, &data);
        let packet = Packet::parse(&built).unwrap();
        prop_assert_eq!([packet.version, packet.address, packet.device, packet.code], header);
        prop_assert_eq!(&*packet.data, &data);
        prop_assert_eq!(&*packet.emit::<LONGEST_FRAME>().unwrap(), &built);
    }

    #[test]
    fn any_data_is_survived_and_what_parses_is_emitted_again(
        code in prop::sample::select(vec![0x42, 0x44, 0x47, 0x51, 0x60, 0x61, 0x62, 0x63, 0x92, 0x93, 0x9A, 0xC2]),
        version in prop::sample::select(vec![0x20, 0x25]),
        length in prop::sample::select(vec![0, 1, 4, 9, 10, 17, 25, 32, 49, 80]),
        data in vec(prop_oneof![0..16_u8, any::<u8>()], 80),
    ) {
        let data = &data[..length];
        observe_in_every_dialect(data, data);
        observe_in_every_dialect(&frame([version, 2, 0x46, 0], data), &frame([version, 2, 0x46, code], &[]));
        check_round_trips(code, data);
    }

    #[test]
    fn so_are_replies_with_changed_bytes(which in 0..6_usize, address: u8, changes in vec(any::<(usize, u8)>(), 0..4)) {
        let [a, b, c] = measurements();
        let replies = [a, b, c, crate::pace::status(2, &[0; 9]), crate::seplos::status(2, &[0; 20]), crate::pylontech::status(2, &[0; 5])];
        let Packet { version, mut data, .. } = Packet::parse(&replies[which]).unwrap();
        let length = data.len();
        changes.into_iter().for_each(|(at, byte)| data[at % length] = byte);
        observe_in_every_dialect(&frame([version, address, 0x46, 0], &data), &[]);
        check_round_trips(if which < 3 { 0x42 } else { 0x44 }, &data);
    }
}

fn check_round_trips(code: u8, data: &[u8]) {
    if let Ok(reply) = pace::Reply::parse(code, data) {
        assert_eq!(*reply.emit().unwrap(), *data);
    }
    if let Ok(reply) = seplos::Reply::parse(code, data) {
        assert_eq!(*reply.emit().unwrap(), *data);
    }
    // Its narrow capacities are not kept beside wide ones.
    if let Ok(reply) = pylontech::Reply::parse(code, data) {
        assert_eq!(pylontech::Reply::parse(code, &reply.emit().unwrap()), Ok(reply));
    }
}
