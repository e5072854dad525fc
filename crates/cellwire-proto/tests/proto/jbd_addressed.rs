//! The addressed framing, and the masking of passwords.

use crate::support::{hex, jbd_frame};
use cellwire_proto::Decicelsius;
use cellwire_proto::host::{Direction, Record, Scan, SerialHost};
use cellwire_proto::jbd::Host;

fn addressed(body: &str) -> Vec<u8> {
    let body = hex(body);
    let sum: u16 = body.iter().map(|&byte| u16::from(byte)).sum();
    [&[0xDD], &body[..], &(!sum).wrapping_add(1).to_be_bytes(), &[0x77]].concat()
}

#[test]
fn requests_are_those_seen_on_real_buses() {
    for (address, frame) in [(0, "DD 00 A5 03 00 FF 58 77"), (1, "DD 01 A5 03 00 FF 57 77")] {
        assert_eq!(Host::new(Some(address)).probes().unwrap()[0][..], hex(frame));
        assert_eq!(
            Host::FRAMING.scan(&hex(frame), None),
            Scan::Frame { length: 8, direction: Direction::Request }
        );
    }
}

#[test]
fn the_state_has_its_own_layout_and_answers_only_its_own_address() {
    let reply = addressed(
        "03 03 00 21 14C8 FF06 1770 2710 0009 2E4F 0000 0000 0000 21 3C 03 10 0004 0B73 0BD7 02 0BA5 0BAF",
    );
    let (mut host, mut record) = (Host::new(Some(3)), Record::default());
    for length in 0..reply.len() {
        assert_eq!(Host::FRAMING.scan(&reply[..length], None), Scan::Incomplete, "{length}");
    }
    host.observe(&reply, None, &mut record).unwrap();
    let reading = host.reading().unwrap();
    assert_eq!((reading.address, reading.ambient_temperature), (Some(3), Some(Decicelsius(200))));
    assert_eq!(reading.mosfet_temperatures.unwrap(), [Decicelsius(300)]);
    assert_eq!(reading.temperatures.unwrap(), [Decicelsius(250), Decicelsius(260)]);
    for (asked, is_answer) in [(Some(3), true), (Some(2), false), (None, false)] {
        assert_eq!(
            Host::FRAMING.answers(&Host::new(asked).probes().unwrap()[0], &reply),
            is_answer
        );
    }
}

#[test]
fn no_piece_of_a_password_is_let_through_however_the_traffic_is_cut() {
    let frames = [
        jbd_frame(0x5A, 0x06, b"\x06123456"),
        jbd_frame(0x5A, 0x07, b"\x0C123456654321"),
        addressed("02 5A 06 07 06 313233343536"),
        hex("FF AA 16 06 313233343536 51"),
    ];
    for frame in frames {
        let traffic = [&[0x00, 0xDD][..], &frame, &frame[..frame.len() - 4]].concat();
        for size in 1..=traffic.len() {
            let (mut held, mut kept) = (Vec::new(), Vec::new());
            for piece in traffic.chunks(size) {
                held.extend(piece);
                let safe = Host::FRAMING.mask_secrets(&mut held, false);
                kept.extend(held.drain(..safe));
            }
            Host::FRAMING.mask_secrets(&mut held, true);
            kept.extend(held);
            assert_eq!(kept.len(), traffic.len());
            assert!(!kept.iter().any(u8::is_ascii_digit), "{kept:02X?}");
            assert!(
                frame[0] == 0xFF
                    || matches!(Host::FRAMING.scan(&kept[2..], None), Scan::Frame { .. })
            );
        }
    }
}
