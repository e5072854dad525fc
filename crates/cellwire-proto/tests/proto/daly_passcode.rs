//! The passcode of a Daly board stays out of records and recordings.

use crate::daly_modbus::{registers, request};
use crate::support::{hex, modbus_frame, observe, vendor};
use cellwire_proto::daly_modbus::Host;
use cellwire_proto::host::{Operator, Scan, SerialHost};

const PASSCODES: [&[u8; 6]; 2] = [b"739164", b"Zq~508"];

/// The traffic as a recorder would keep it, if it came in pieces of `piece` bytes.
fn masked(traffic: &[u8], piece: usize) -> Vec<u8> {
    let (mut kept, mut held) = (Vec::new(), Vec::new());
    for bytes in traffic.chunks(piece) {
        held.extend(bytes);
        let safe = Host::FRAMING.mask_secrets(&mut held, false);
        kept.extend(held.drain(..safe));
    }
    Host::FRAMING.mask_secrets(&mut held, true);
    [kept, held].concat()
}

/// Requests and replies, either of which may be empty.
fn exchanges(code: &[u8; 6]) -> Vec<[Vec<u8>; 2]> {
    let within = |before, after| [&vec![0; before], &code[..], &vec![0; after]].concat();
    let write = |head, data: &[u8]| modbus_frame(&[&hex(head), data].concat());
    vec![
        [request(0xD2, 0xC9, 3), registers(0xD2, code)],
        [request(0xD2, 0xCB, 1), registers(0xD2, &code[4..])],
        // As long as the versions.
        [request(0xD2, 0xB0, 32), registers(0xD2, &within(50, 8))],
        [request(0x81, 0x100, 0x51), registers(0x51, &within(76, 80))],
        [request(0x81, 0x149, 3), registers(0x51, code)],
        [write("D2 06 00CA", &code[2..4]), write("D2 06 00CA", &code[2..4])],
        [write("81 06 0126", &code[..2]), write("51 06 0126", &code[..2])],
        [write("D2 10 00C9 0003 06", code), write("D2 10 00C9 0003", &[])],
    ]
}

#[test]
fn a_recording_is_the_same_whatever_the_passcode_and_stays_sound() {
    let [ours, theirs] = PASSCODES.map(exchanges);
    for (one, other) in ours.iter().zip(&theirs) {
        for piece in [1, 2, 7, 20, 500] {
            let kept = masked(&one.concat(), piece);
            assert_eq!(kept, masked(&other.concat(), piece), "{one:02X?}");
            let (asked, reply) = kept.split_at(one[0].len());
            assert!(matches!(Host::FRAMING.scan(reply, Some(asked)), Scan::Frame { .. }));
        }
    }
}

#[test]
fn noise_a_cut_or_a_damaged_byte_does_not_uncover_it() {
    let [ours, theirs] =
        PASSCODES.map(|code| [request(0xD2, 0xC9, 3), registers(0xD2, code)].concat());
    for at in 0..ours.len() {
        assert_eq!(masked(&ours[..at], 3), masked(&theirs[..at], 3));
        let mut damaged = ours.clone();
        // Without its request the reply cannot be recognised, which the recorder sees to.
        damaged[at.max(8)] ^= 0x40;
        let noisy = [&ours[..8], &vec![0xD2; at], &ours[8..]].concat();
        for kept in [masked(&damaged, 3), masked(&noisy, 3)] {
            assert!(
                !kept.windows(2).any(|it| PASSCODES[0].windows(2).any(|part| part == it)),
                "{at}"
            );
        }
    }
}

#[test]
fn the_usual_traffic_is_kept_as_it_is() {
    let versions = [request(0xD2, 0xA9, 32), registers(0xD2, &[b'7'; 64])].concat();
    let settings = [request(0xD2, 0x80, 0x29), registers(0xD2, &[0x74; 82])].concat();
    let traffic = [versions, settings, hex("D2 06 00 A5 00 01 4B 8A")].concat();
    assert_eq!(masked(&traffic, 5), traffic);
    assert_eq!(Host::FRAMING.mask_secrets(&mut traffic.clone(), false), traffic.len());
}

#[test]
fn records_are_the_same_whatever_the_passcode() {
    let records = |code: &[u8; 6]| {
        let explain = |[asked, reply]: [Vec<u8>; 2]| {
            let mut damaged = reply.clone();
            damaged[reply.len() - 1] ^= 1;
            let damage = (!asked.is_empty()).then(|| Host::FRAMING.scan(&damaged, Some(&asked)));
            (observe::<Host>(&asked, None), observe::<Host>(&reply, Some(&asked)), damage)
        };
        let unasked = [vec![], registers(0xD2, code)];
        exchanges(code).into_iter().chain([unasked]).map(explain).collect::<Vec<_>>()
    };
    let [ours, theirs] = PASSCODES.map(records);
    assert_eq!(ours, theirs);
    assert_eq!(vendor(&ours[0].1.as_ref().unwrap().values, "withheld"), "passcode");
}

#[test]
fn raw_access_stops_at_its_registers() {
    let host = Host::new(None);
    let is_secret = |it| matches!(it, 0xC9..=0xCB | 0x126..=0x128 | 0x149..=0x14B);
    for start in 0..0x200_u16 {
        for count in [1, 2, 32, 125] {
            let is_refused = host.raw_read(start, &[count]).is_err();
            assert_eq!(is_refused, (start..start + u16::from(count)).any(is_secret));
        }
        assert_eq!(host.raw_write(start, &[0, 1]).is_err(), is_secret(start));
    }
    assert!(host.raw_read(0xFFFF, &[125]).is_err());
}
