//! Bytes of any kind, cut up in any way: no panic, and no result that the bytes do not bear out.

use crate::exchange::cases;
use crate::support::*;
use cellwire_proto::host::{CanHost, Direction, Record, Retry, Scan, SerialHost};
use cellwire_proto::{CanFrame, jbd, jk_can, modbus, npfc, tongzhu};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use std::time::Duration;

/// Marks and small counts reach much further into a parser than uniform bytes do.
fn byte() -> impl Strategy<Value = u8> + Clone {
    let marks = select(&[0xDD_u8, 0x77, 0xA5, 0x5A, 0x7F, 0x10, 0x83, 0x88, 0xFF, b' '][..]);
    prop_oneof![2 => any::<u8>(), 3 => 0..=6_u8, 1 => marks]
}

fn payload() -> impl Strategy<Value = Vec<u8>> {
    prop_oneof![3 => vec(byte(), 0..8), 3 => vec(byte(), 0..64), 1 => vec(byte(), 0..250)]
}

fn jbd_sound() -> impl Strategy<Value = Vec<u8>> {
    let any = (byte(), prop_oneof![Just(0), byte()], payload());
    // Random bytes are seldom a plausible pack, so tails also get a real one in front.
    let tail = (byte(), vec(byte(), 0..200)).prop_map(|(humidity, rest)| {
        (3, 0, [jbd_state(), vec![humidity], hex("FFFF 2710 1770"), rest].concat())
    });
    prop_oneof![4 => any, 1 => tail]
        .prop_map(|(first, second, data)| jbd_frame(first, second, &data))
}

fn tongzhu_sound() -> impl Strategy<Value = Vec<u8>> {
    let any = (prop_oneof![0x11..=0x25_u8, select(&[0_u8, 0x30, 0x32, 0x41, 0x51][..])], payload());
    let text = (
        select(&[0x20_u8, 0x21, 0x25][..]),
        "( H:| F:| |\0|é|x){1,80}".prop_map(String::into_bytes),
    );
    prop_oneof![4 => any, 1 => text]
        .prop_map(|(function, message)| tongzhu_frame(function, &message))
}

/// A read with a reply that fits it, or a CRC around anything.
fn modbus_sound() -> impl Strategy<Value = Vec<Vec<u8>>> {
    let start = prop_oneof![4 => 0..0x58_u16, 1 => any::<u16>()];
    let read = (start, vec([byte(), byte()], 1..=125)).prop_map(|(start, words)| {
        vec![modbus_read(start, words.len() as u16), modbus_registers(words.as_flattened())]
    });
    let other = (byte(), payload())
        .prop_map(|(function, body)| vec![modbus_frame(&[&[1, function], &body[..]].concat())]);
    prop_oneof![read, other]
}

/// Feeds frames to one host, each with the one before as its request.
fn observe_all<H: SerialHost>(frames: &[Vec<u8>]) {
    let (mut host, mut reused, mut pending) = (H::new(None), Record::default(), None);
    for frame in frames {
        if let Scan::Frame { length, .. } | Scan::Damaged { length, .. } =
            H::FRAMING.scan(frame, pending)
        {
            assert!((1..=frame.len()).contains(&length));
        }
        let before = host.reading();
        match host.observe(frame, pending, &mut reused) {
            Ok(()) => {
                assert_eq!(Ok(&reused), observe::<H>(frame, pending).as_ref(), "a stale value")
            }
            Err(_) => assert_eq!(host.reading(), before, "a rejected frame changed the reading"),
        }
        if reused.direction == Direction::Request {
            assert_eq!(host.reading(), before, "a request changed the reading");
        }
        if let Some(request) = pending {
            H::FRAMING.answers(request, frame);
            H::FRAMING.may_hide_request(frame, request);
        }
        pending = Some(frame);
    }
}

/// Whatever a parser accepts, it can emit again, and that parses to the same.
fn parse_every_way(frame: &[u8]) {
    if let Ok(request) = jbd::Request::parse(frame) {
        assert_eq!(*request.emit().unwrap(), *frame);
    }
    if let Ok(reply) = jbd::Reply::parse(frame) {
        assert_eq!(jbd::Reply::parse(&reply.emit().unwrap()), Ok(reply));
    }
    if let Ok((address, request)) = modbus::Request::parse(frame) {
        assert_eq!(*request.emit(address).unwrap(), *frame);
    }
    if let Ok((address, reply)) = modbus::Reply::parse(frame) {
        assert_eq!(*reply.emit(address).unwrap(), *frame);
    }
    if let Ok((header, request)) = tongzhu::Request::parse(frame) {
        assert_eq!(tongzhu::Request::parse(&request.emit(header).unwrap()), Ok((header, request)));
    }
    if let Ok((header, reply)) = tongzhu::Reply::parse(frame) {
        assert_eq!(tongzhu::Reply::parse(&reply.emit(header).unwrap()), Ok((header, reply)));
    }
}

fn check_everywhere(frames: &[Vec<u8>]) {
    frames.iter().for_each(|frame| parse_every_way(frame));
    observe_all::<jbd::Host>(frames);
    observe_all::<npfc::Host>(frames);
    observe_all::<tongzhu::Host>(frames);
}

/// `stream` cut at `cuts`, with all of the pieces arriving at one moment.
fn pieces<'a>(stream: &'a [u8], cuts: &[Index]) -> Vec<(u64, &'a [u8])> {
    let mut ends = Vec::from_iter(cuts.iter().map(|cut| cut.index(stream.len() + 1)));
    ends.extend([0, stream.len()]);
    ends.sort_unstable();
    ends.windows(2).map(|ends| (40, &stream[ends[0]..ends[1]])).collect()
}

proptest! {
    #![proptest_config(seeded(512))]

    #[test]
    fn arbitrary_bytes(frames in vec(prop_oneof![payload(), vec(byte(), 250..400)], 1..4)) {
        check_everywhere(&frames);
    }

    #[test]
    fn jbd_checksums_around_anything(frames in vec(jbd_sound(), 1..8)) {
        check_everywhere(&frames);
    }

    #[test]
    fn modbus_checksums_around_anything(frames in vec(modbus_sound(), 1..4)) {
        check_everywhere(&frames.concat());
    }

    #[test]
    fn tongzhu_checksums_around_anything(frames in vec(tongzhu_sound(), 1..12)) {
        check_everywhere(&frames);
    }

    #[test]
    fn any_can_frames(
        frames in vec(
            (
                prop_oneof![select(&[0x2F4_u32, 0x4F4, 0x5F4, 0x7F4, 0x7FF][..]), 0..0x800_u32],
                prop_oneof![4 => vec(byte(), 8), 1 => vec(byte(), 0..8)],
                prop_oneof![4 => Just(0), 1 => any::<u8>()],
                any::<Option<u64>>(),
            ),
            1..20,
        ),
    ) {
        let mut host = jk_can::Host::new(None);
        for (id, data, unknown, now) in frames {
            let frame = CanFrame::standard(id, &data).unwrap().with_unknown_bytes(unknown);
            let now = now.map(Duration::from_secs);
            let before = host.reading(now);
            match host.observe(&frame, now, &mut Record::default()) {
                Ok(()) => prop_assert!(host.reading(now).is_some()),
                Err(_) => prop_assert_eq!(host.reading(now), before),
            }
        }
    }

    #[test]
    fn a_reply_is_found_behind_noise_in_any_pieces(
        (before, after) in (vec(byte(), 0..40), vec(byte(), 0..10)),
        (echo, other) in any::<(bool, bool)>(),
        cuts in vec(any::<Index>(), 0..40),
    ) {
        for case in cases() {
            let echo = if echo { &case.request[..] } else { &[] };
            let other = if other { &case.other[..] } else { &[] };
            let stream = [echo, &before, other, &case.reply, &after].concat();
            let outcome = case.run(Retry::Persistent, &pieces(&stream, &cuts));
            prop_assert_eq!(outcome, (vec![0], 40, Ok(case.reply)));
        }
    }

    #[test]
    fn the_outcome_does_not_depend_on_the_pieces(
        parts in vec((0..6_usize, vec(byte(), 0..8), any::<Index>(), 1..=255_u8), 0..5),
        cuts in vec(any::<Index>(), 0..60),
    ) {
        for case in cases() {
            let stream = Vec::from_iter(parts.iter().flat_map(|(kind, noise, at, flip)| {
                let at = at.index(case.reply.len());
                let mut damaged = case.reply.clone();
                damaged[at] ^= flip;
                let cut = &case.reply[..at];
                [&case.request, &case.other, &case.false_header, noise, &damaged, cut][*kind].to_vec()
            }));
            // Half an echo behind junk can pass for damage, so the wording of a failure may differ.
            let run = |arrivals: &[(u64, &[u8])]| {
                let (sent, at, outcome) = case.run(Retry::Persistent, arrivals);
                (sent, at, outcome.ok())
            };
            prop_assert_eq!(run(&pieces(&stream, &cuts)), run(&[(40, &stream)]), "{:02X?}", stream);
        }
    }
}

#[test]
fn no_flipped_bit_gives_a_reply_with_other_values() {
    for case in cases() {
        for bit in 0..8 * case.reply.len() {
            let mut damaged = case.reply.clone();
            damaged[bit / 8] ^= 1 << (bit % 8);
            let (.., outcome) = case.run(Retry::Never, &[(40, &damaged)]);
            assert!(outcome.is_err(), "{damaged:02X?}");
        }
    }
}
