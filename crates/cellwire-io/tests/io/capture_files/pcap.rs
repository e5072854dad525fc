//! CAN traffic in pcap and pcapng files.

use super::{boundaries, check_every_cut, decode, status, with_each_byte_damaged};
use serde_json::json;

const SOCKETCAN: u32 = 227;

/// Writes a file's numbers in its byte order.
#[derive(Clone, Copy)]
struct Order(fn(u32) -> [u8; 4]);
const LITTLE: Order = Order(u32::to_le_bytes);
const BIG: Order = Order(u32::to_be_bytes);

impl Order {
    fn words(self, words: &[u32]) -> Vec<u8> {
        words.iter().copied().flat_map(self.0).collect()
    }

    /// Two numbers of 16 bits.
    fn halves(self, first: u32, second: u32) -> Vec<u8> {
        let is_big = self.0(1)[3] == 1;
        self.words(&[if is_big { first << 16 | second } else { second << 16 | first }])
    }

    fn pcap_header(self, magic: u32, link_type: u32) -> Vec<u8> {
        [self.words(&[magic]), self.halves(2, 4), self.words(&[0, 0, 65535, link_type])].concat()
    }

    fn pcap_packet(self, fraction: u32, packet: &[u8]) -> Vec<u8> {
        let length = packet.len() as u32;
        [&self.words(&[100, fraction, length, length]), packet].concat()
    }

    fn block(self, kind: u32, body: &[u8]) -> Vec<u8> {
        let length = body.len() as u32 + 12;
        [&self.words(&[kind, length]), body, &self.words(&[length])].concat()
    }

    fn section(self) -> Vec<u8> {
        let body = [self.words(&[0x1A2B_3C4D]), self.halves(1, 0), vec![0xFF; 8]];
        self.block(0x0A0D_0D0A, &body.concat())
    }

    /// An interface that counts its time in milliseconds.
    fn interface(self, link_type: u32, name: &[u8; 4]) -> Vec<u8> {
        let options = [&self.halves(2, 4)[..], name, &self.halves(9, 1), &[3, 0, 0, 0], &[0; 4]];
        self.block(1, &[self.halves(link_type, 0), vec![0; 4], options.concat()].concat())
    }

    fn packet(self, interface: u32, millis: u32, packet: &[u8]) -> Vec<u8> {
        let length = packet.len() as u32;
        self.block(6, &[&self.words(&[interface, 0, millis, length, length]), packet].concat())
    }
}

/// The identifier is big-endian in a file of either order.
fn can(id: u32, soc: u8) -> Vec<u8> {
    [&id.to_be_bytes()[..], &[8, 0, 0, 0], &status(soc)].concat()
}

fn pcap(link_type: u32, packets: &[Vec<u8>]) -> Vec<Vec<u8>> {
    let mut parts = vec![LITTLE.pcap_header(0xA1B2_C3D4, link_type)];
    parts.extend(packets.iter().map(|packet| LITTLE.pcap_packet(0, packet)));
    parts
}

fn pcapng(order: Order) -> Vec<Vec<u8>> {
    vec![
        order.section(),
        order.interface(SOCKETCAN, b"can0"),
        order.interface(SOCKETCAN, b"can1"),
        order.packet(0, 1250, &can(0x2F4, 80)),
        order.block(0x0BAD, b"any other block."),
        order.packet(1, 1500, &can(0x2F4, 7)),
    ]
}

#[test]
fn pcap_is_read_in_both_byte_orders_and_both_units_of_time() {
    for order in [LITTLE, BIG] {
        for (magic, quarter) in [(0xA1B2_C3D4, 250_000), (0xA1B2_3C4D, 250_000_000)] {
            let packet = order.pcap_packet(quarter, &can(0x2F4, 51));
            let found = decode(&[order.pcap_header(magic, SOCKETCAN), packet].concat());
            assert_eq!((found.values("soc_pct"), found.times()), (vec![51.0], vec![100.25]));
        }
    }
}

#[test]
fn pcapng_keeps_its_interfaces_apart() {
    for order in [LITTLE, BIG] {
        let found = decode(&pcapng(order).concat());
        assert_eq!(found.by_source("soc_pct"), json!({"can0": 80, "can1": 7}));
        assert_eq!(found.times(), [1.25, 1.5]);
    }
}

#[test]
fn each_section_has_its_own_order_and_interfaces() {
    let second =
        [BIG.section(), BIG.interface(SOCKETCAN, b"can2"), BIG.packet(0, 0, &can(0x2F4, 9))];
    let found = decode(&[pcapng(LITTLE).concat(), second.concat()].concat());
    assert_eq!(found.by_source("soc_pct"), json!({"can0": 80, "can1": 7, "can2": 9}));
}

#[test]
fn only_classic_data_frames_count() {
    let mut fd = can(0x2F4, 4);
    fd[5] = 0x04;
    let packets =
        [can(0x4000_02F4, 1), can(0x2000_02F4, 2), can(0x8000_02F4, 3), fd, can(0x2F4, 51)];
    let found = decode(&pcap(SOCKETCAN, &packets).concat());
    assert_eq!((found.values("soc_pct"), found.damages), (vec![51.0], vec![]));
}

#[test]
fn cooked_packets_have_the_identifier_in_the_order_of_the_file() {
    let frame = |soc| [&[0xF4, 2, 0, 0, 8, 0, 0, 0], &status(soc)[..]].concat();
    let first_version = [&[0; 14][..], &[0, 0x0C], &frame(51)].concat();
    assert_eq!(decode(&pcap(113, &[first_version]).concat()).values("soc_pct"), [51.0]);
    let on = |index, soc| [&[0, 0x0C, 0, 0, 0, 0, 0, index][..], &[0; 12], &frame(soc)].concat();
    let found = decode(&pcap(276, &[on(3, 80), on(4, 7)]).concat());
    assert_eq!(found.by_source("soc_pct"), json!({"@3": 80, "@4": 7}));
}

#[test]
fn another_link_type_is_named() {
    assert!(decode(&pcap(1, &[can(0x2F4, 51)]).concat()).unsupported().contains("1 (Ethernet)"));
    let usb = [LITTLE.section(), LITTLE.interface(220, b"usb0"), LITTLE.packet(0, 0, &[0; 8])];
    assert!(decode(&usb.concat()).unsupported().contains("220 (USB)"));

    let mixed = decode(&[usb.concat(), pcapng(LITTLE).concat()].concat());
    assert_eq!((mixed.records.len(), mixed.unsupported()), (2, String::new()));
    assert!(mixed.decoder.cautions()[0].contains("neither CAN nor Bluetooth"));
}

#[test]
fn a_bad_packet_costs_only_itself() {
    let packets = [can(0x2F4, 1)[..12].to_vec(), can(0x12F4, 2), can(0x2F4, 51)];
    let found = decode(&pcap(SOCKETCAN, &packets).concat());
    assert_eq!((found.values("soc_pct"), found.damages.len()), (vec![51.0], 2));

    let mut parts = pcapng(LITTLE);
    parts.insert(3, LITTLE.packet(2, 0, &can(0x2F4, 1)));
    let found = decode(&parts.concat());
    found.assert_damage("interface");
    assert_eq!(found.values("soc_pct"), [80.0, 7.0]);
}

#[test]
fn a_malformed_record_ends_the_file_and_keeps_what_came_before() {
    for parts in [pcap(SOCKETCAN, &[can(0x2F4, 80), can(0x2F4, 7)]), pcapng(LITTLE)] {
        for junk in [vec![0; 16], vec![0xFC; 16], LITTLE.words(&[6, 16, 16, 8])] {
            let mut damaged = parts.clone();
            damaged.insert(parts.len() - 1, junk);
            let found = decode(&damaged.concat());
            found.assert_damage("malformed");
            assert_eq!(found.values("soc_pct"), [80.0]);
        }
    }
}

#[test]
fn a_cut_is_reported_and_damage_adds_no_frame() {
    for parts in [pcap(SOCKETCAN, &[can(0x2F4, 80), can(0x2F4, 7)]), pcapng(LITTLE), pcapng(BIG)] {
        check_every_cut(&parts.concat(), &boundaries(&parts));
        assert!(with_each_byte_damaged(&parts.concat()).all(|found| found.records.len() <= 2));
    }
}
