//! Whose a reply is, where packs share the `~` framing and one may answer for others.

use crate::support::{observe, poll_board, reading_of, vendor};
use crate::tilde::{block, codes, frame, literal};
use cellwire_proto::host::{Claim, Failure, Heard, Record, SerialHost};
use cellwire_proto::{Error, pace, pylontech, seplos};

const CHANGED: Result<i32, Failure> = Err(Failure::Codec(Error::StackChanged));

/// A pack of a stack: its number, which its current gives away, and its cycles.
type Pack = (u8, u8);

fn pace_measurements(packs: &[Pack]) -> Vec<u8> {
    let blocks = packs.iter().flat_map(|(number, cycles)| {
        block(16, &[2980; 6], &format!("{number:04X} CE40 1450 03 28A0 {cycles:04X} 2710"))
    });
    frame([0x25, 1, 0x46, 0], &Vec::from_iter([0, packs.len() as u8].into_iter().chain(blocks)))
}

fn pace_status(packs: &[Pack]) -> Vec<u8> {
    let blocks = codes(16, 6, &[0; 12]).repeat(packs.len());
    frame([0x25, 1, 0x46, 0], &[vec![0, packs.len() as u8], blocks].concat())
}

/// The number of the pack whose values the host gives.
fn poll_stack(host: &mut pace::Host, packs: &[Pack]) -> Result<i32, Failure> {
    let reading = poll_board(host, |request| match &request[3..9] {
        b"014642" => pace_measurements(packs),
        b"014644" => pace_status(packs),
        _ => Vec::new(),
    });
    Ok(reading?.current.unwrap().0 / 10)
}

#[test]
fn of_packs_that_look_alike_none_is_read_while_one_is_missing() {
    let whole = [(1, 9), (2, 9), (3, 9)];
    for address in [2, 3] {
        let mut host = pace::Host::new(Some(address));
        assert_eq!(poll_stack(&mut host, &whole), Ok(address.into()));
        for packs in [&[(1, 9), (3, 9)][..], &[(1, 9), (3, 9)], &[(1, 9)], &[(1, 9), (3, 9)]] {
            assert_eq!(poll_stack(&mut host, packs), CHANGED);
            host.forget_identity();
        }
        assert_eq!(poll_stack(&mut host, &whole), Ok(address.into()));
    }
}

#[test]
fn a_pack_that_can_be_told_from_its_neighbours_is_followed_to_its_new_place() {
    let [first, second, third, fourth] = [(1, 10), (2, 20), (3, 30), (4, 40)];
    let mut hosts = [2, 3, 4].map(|address| pace::Host::new(Some(address)));
    for (packs, expected) in [
        (&[first, second, third, fourth][..], [Ok(2), Ok(3), Ok(4)]),
        (&[first, third, fourth], [CHANGED, Ok(3), Ok(4)]),
        (&[first, (3, 31), fourth], [CHANGED, Ok(3), Ok(4)]),
        (&[first, fourth], [CHANGED, CHANGED, Ok(4)]),
        (&[first, second, fourth], [CHANGED, CHANGED, Ok(4)]),
        (&[first, second, third], [CHANGED, CHANGED, CHANGED]),
        (&[first, second, third, fourth], [Ok(2), Ok(3), Ok(4)]),
    ] {
        assert_eq!(hosts.each_mut().map(|host| poll_stack(host, packs)), expected, "{packs:?}");
    }
}

#[test]
fn a_capture_never_gives_a_dead_pack_its_neighbours_values() {
    let (whole, short) = ([(1, 9), (2, 9), (3, 9)], [(1, 9), (3, 9)]);
    let (mut host, mut record) = (pace::Host::new(Some(2)), Record::default());
    host.observe(&pace_measurements(&whole), None, &mut record).unwrap();
    for reply in [pace_status(&short), pace_measurements(&short), pace_status(&short)] {
        assert_eq!(host.observe(&reply, None, &mut record), Err(Error::StackChanged));
    }
    assert_eq!(host.reading().unwrap().current.unwrap().0, 20);
}

#[test]
fn a_dead_pylontech_module_is_not_its_neighbour_either() {
    let mut host = pylontech::Host::new(Some(3));
    let mut poll = |numbers: &[u8]| {
        let blocks = numbers.iter().flat_map(|number| {
            block(15, &[2981; 5], &format!("{number:04X} C15C FFFF 04 FFFF 0009 009088 012110"))
        });
        let data = Vec::from_iter([0x11, numbers.len() as u8].into_iter().chain(blocks));
        let reading = poll_board(&mut host, |request| match &request[3..9] {
            b"024642" => frame([0x20, 2, 0x46, 0], &data),
            _ => Vec::new(),
        });
        Ok(reading?.current.unwrap().0 / 100)
    };
    assert_eq!([poll(&[2, 3, 4]), poll(&[2, 4]), poll(&[2, 3, 4])], [Ok(3), CHANGED, Ok(3)]);
}

/// The answer of the Pace pack at `address`, whose second byte is `repeated`.
fn pace_answer(request: &[u8], address: u8, repeated: u8) -> Vec<u8> {
    let data = match &request[7..9] {
        b"42" => block(16, &[2980; 6], &format!("{address:04X} CE40 1450 03 28A0 0009 2710")),
        b"44" => codes(16, 6, &[0; 12]),
        _ => {
            return frame(
                [0x25, address, 0x46, 0],
                &[&request[7..9], &[b'0' + address; 10]].concat(),
            );
        }
    };
    frame([0x25, address, 0x46, 0], &[vec![0, repeated], data].concat())
}

#[test]
fn address_zero_does_not_take_the_late_reply_of_address_one() {
    for repeated in [1, 0] {
        let mut late = vec![pace_answer(b"~25014642", 1, repeated)];
        let mut host = pace::Host::new(Some(0));
        let dead = poll_board(&mut host, |_| late.pop().unwrap_or_default());
        assert!(matches!(dead, Err(Failure::NoReply(_))), "{dead:?}");

        // A neighbour that is always too late never gets to ask for its status.
        let always = poll_board(&mut host, |_| pace_answer(b"~25014642", 1, repeated));
        assert_eq!(always, Err(Failure::NoReply(Heard::OtherFrames)));

        let mut late = vec![pace_answer(b"~25014642", 1, repeated)];
        let alive = poll_board(&mut host, |request| {
            [late.pop().unwrap_or_default(), pace_answer(request, 0, 0)].concat()
        });
        let alive = alive.unwrap();
        assert_eq!((alive.address, alive.current.unwrap().0), (Some(0), 0));

        let replaced = poll_board(&mut host, |request| pace_answer(request, 1, repeated));
        assert_eq!(replaced, Err(Failure::NoReply(Heard::OtherFrames)));
        host.forget_identity();
        let named = poll_board(&mut host, |request| pace_answer(request, 1, repeated));
        assert_eq!(named.unwrap().address, Some(1));
    }
}

#[test]
fn address_zero_does_not_take_the_serial_number_of_address_one() {
    let reading = poll_board(&mut pace::Host::new(Some(0)), |request| {
        pace_answer(request, u8::from(&request[7..9] == b"C2"), 0)
    });
    assert_eq!(reading.unwrap().info.serial, None);
}

#[test]
fn a_pack_that_answers_zero_under_its_own_address_is_still_read() {
    for repeated in [4, 0] {
        let mut host = pace::Host::new(Some(0));
        for _ in 0..2 {
            let reading = poll_board(&mut host, |request| pace_answer(request, 4, repeated));
            let reading = reading.unwrap();
            assert_eq!((reading.address, reading.charge_fet), (Some(4), Some(false)));
        }
    }
}

#[test]
fn an_overheard_reply_under_another_address_answers_the_open_request() {
    let framing = pylontech::Host::FRAMING;
    let request = frame([0x20, 0x22, 0x46, 0x62], &[]);
    let reply = frame([0x20, 2, 0x46, 0], &[0x20, 0, 0, 0]);
    assert_eq!(framing.claim(&reply, Some(&request)), Claim::Sure);
    let reading = reading_of::<pylontech::Host>(&reply, Some(&request));
    assert_eq!((reading.address, vendor(&reading, "warnings")), (Some(2), "cell_high".into()));
    // A host that asks must not take it: on a bus it is a neighbour's.
    assert!(!framing.answers(&request, &reply));
    let other_layout = frame([0x20, 0x22, 0x46, 0x63], &[]);
    assert_eq!(observe::<pylontech::Host>(&reply, Some(&other_layout)), Err(Error::Unpaired));
}

#[test]
fn a_refusal_with_a_header_of_zeros_is_a_refusal() {
    let (request, refusal) = (literal("~200246610000FDAB"), literal("~000000020000FDBE"));
    for (pending, address) in [(None, None), (Some(&request[..]), Some(2))] {
        let record = observe::<pylontech::Host>(&refusal, pending).unwrap();
        assert_eq!((record.message, record.values.address), ("refusal", address));
        assert_eq!(vendor(&record.values, "reason"), "the request arrived damaged");
    }
    let claims = [pace::Host::FRAMING, seplos::Host::FRAMING, pylontech::Host::FRAMING]
        .map(|framing| framing.claim(&refusal, None));
    assert_eq!(claims, [Claim::No, Claim::No, Claim::Maybe]);
    let outcome = poll_board(&mut pylontech::Host::new(None), |_| refusal.clone());
    assert_eq!(outcome, Err(Failure::Refused { code: 2, reason: "the request arrived damaged" }));
}
