//! Takes the values of notifications and writes out of Bluetooth's HCI packets.
//!
//! The layouts are those of the Core Specification: HCI in volume 4, part E, and L2CAP and ATT in
//! volume 3, parts A and F. Numbers are little-endian.

use super::super::{Attribute, Lane, Origin, Sink};
use std::collections::BTreeMap;

const HANDLE_MASK: u16 = 0x0FFF;
/// As many as one adapter has handles.
const MAX_CONNECTIONS: usize = 4096;
const L2CAP_HEADER: usize = 4;
const ATT_CHANNEL: u16 = 4;
/// An attribute has at most 512 bytes, so a longer packet is not one of ours.
const MAX_ATT_PACKET: usize = 1024;

const WRITE_REQUEST: u8 = 0x12;
const WRITE_COMMAND: u8 = 0x52;
const NOTIFICATION: u8 = 0x1B;
const INDICATION: u8 = 0x1D;

const SHORTENED: &str = "the log keeps only the start of this Bluetooth packet";
const SHORTENED_CAUTION: &str = "the log does not keep whole packets; on Android, set \"Bluetooth \
    HCI snoop log\" to Enabled, not Filtered, and turn Bluetooth off and on";
const FRAGMENT_LOST: &str = "the fragments of a Bluetooth packet do not add up to its length";

pub(super) enum Packet<'a> {
    Acl(Lane, &'a [u8]),
    Event(&'a [u8]),
    Other,
}

/// A packet as a UART carries it, behind a byte for its type.
pub(super) fn from_h4(lane: Lane, bytes: &[u8]) -> Packet<'_> {
    match bytes {
        [2, packet @ ..] => Packet::Acl(lane, packet),
        [4, packet @ ..] => Packet::Event(packet),
        _ => Packet::Other,
    }
}

/// A packet of BlueZ's monitor channel.
pub(super) fn from_monitor(opcode: u16, packet: &[u8]) -> Packet<'_> {
    match opcode {
        3 => Packet::Event(packet),
        4 => Packet::Acl(Lane::Sent, packet),
        5 => Packet::Acl(Lane::Received, packet),
        _ => Packet::Other,
    }
}

#[derive(Default)]
pub(super) struct Hci {
    /// By adapter and handle.
    connections: BTreeMap<(u32, u16), Connection>,
}

#[derive(Default)]
struct Connection {
    /// The device's address, or else the handle. Empty while the handle is not in use.
    name: String,
    /// How many connections have had this handle. The next one may be to another device.
    uses: u64,
    /// The L2CAP packet that is being joined, for each direction.
    sent: Option<Vec<u8>>,
    received: Option<Vec<u8>>,
}

impl Hci {
    pub(super) fn read(
        &mut self,
        origin: Origin,
        adapter: u32,
        packet: Packet<'_>,
        sink: &mut impl Sink,
    ) {
        match packet {
            Packet::Acl(lane, &[low, high, length_low, length_high, ref data @ ..]) => {
                let handle = u16::from_le_bytes([low, high]) & HANDLE_MASK;
                let Some(connection) = self.connection(origin, adapter, handle, sink) else {
                    return;
                };
                if connection.name.is_empty() {
                    connection.name_by_handle(adapter, handle);
                }
                let length = usize::from(u16::from_le_bytes([length_low, length_high]));
                let fragment = Fragment {
                    lane,
                    is_first: (high >> 4) & 0b11 != 0b01,
                    is_shortened: data.len() < length,
                    data: data.get(..length).unwrap_or(data),
                };
                connection.join(origin, fragment, sink);
            }
            Packet::Event(event) => {
                let Some((handle, address)) = connection_event(event) else { return };
                let Some(connection) = self.connection(origin, adapter, handle, sink) else {
                    return;
                };
                connection.end(origin, sink);
                if let Some(address) = address {
                    let bytes = address.iter().rev().map(|byte| format!("{byte:02X}"));
                    connection.name = bytes.collect::<Vec<_>>().join(":");
                }
            }
            Packet::Acl(..) | Packet::Other => {}
        }
    }

    /// Whether a value still lacks fragments.
    pub(super) fn is_inside_value(&self) -> bool {
        let packets = self.connections.values().flat_map(|open| [&open.sent, &open.received]);
        packets.flatten().any(|packet| carries_value(packet))
    }

    pub(super) fn forget_fragments(&mut self) {
        for connection in self.connections.values_mut() {
            connection.sent = None;
            connection.received = None;
        }
    }

    fn connection(
        &mut self,
        origin: Origin,
        adapter: u32,
        handle: u16,
        sink: &mut impl Sink,
    ) -> Option<&mut Connection> {
        let key = (adapter, handle);
        if self.connections.len() == MAX_CONNECTIONS && !self.connections.contains_key(&key) {
            sink.unreadable(origin, "the capture has more than 4096 Bluetooth connection handles");
            return None;
        }
        Some(self.connections.entry(key).or_default())
    }
}

/// The handle of a connection that has begun or ended, and for one that has begun, its device.
fn connection_event(event: &[u8]) -> Option<(u16, Option<[u8; 6]>)> {
    let (handle, address) = match event {
        // Disconnection Complete, with a status of success.
        [0x05, _, 0, low, high, ..] => ([*low, *high], None),
        // The three versions of LE Connection Complete. The role and the address's type are skipped.
        [0x3E, _, 0x01 | 0x0A | 0x29, 0, low, high, _, _, address @ ..]
        // The Connection Complete of classic Bluetooth.
        | [0x03, _, 0, low, high, address @ ..] => ([*low, *high], address.first_chunk().copied()),
        _ => return None,
    };
    Some((u16::from_le_bytes(handle) & HANDLE_MASK, address))
}

struct Fragment<'a> {
    lane: Lane,
    is_first: bool,
    is_shortened: bool,
    data: &'a [u8],
}

impl Connection {
    fn name_by_handle(&mut self, adapter: u32, handle: u16) {
        self.uses += 1;
        self.name = format!("connection-{handle:#06x}");
        if adapter > 0 {
            self.name += &format!("-adapter-{adapter}");
        }
        if self.uses > 1 {
            self.name += &format!("-{}", self.uses);
        }
    }

    fn end(&mut self, origin: Origin, sink: &mut impl Sink) {
        if !self.name.is_empty() {
            sink.interrupted(origin, self.name.as_bytes(), None);
        }
        *self = Self { uses: self.uses, ..Self::default() };
    }

    fn join(&mut self, origin: Origin, fragment: Fragment<'_>, sink: &mut impl Sink) {
        let name = self.name.as_bytes();
        let held = if fragment.lane == Lane::Sent { &mut self.sent } else { &mut self.received };
        if fragment.is_first
            && let Some(unfinished) = held.replace(Vec::new())
            && carries_value(&unfinished)
        {
            sink.interrupted(origin, name, Some(FRAGMENT_LOST));
        }
        // Without a start, this is the rest of another channel's packet, or of one before the log.
        let Some(mut packet) = held.take() else { return };
        packet.extend_from_slice(fragment.data);
        if fragment.is_shortened {
            if carries_value(&packet) {
                sink.interrupted(origin, name, Some(SHORTENED));
                sink.caution(SHORTENED_CAUTION);
            }
            return;
        }
        let Some((&[low, high, channel @ ..], body)) = packet.split_first_chunk::<L2CAP_HEADER>()
        else {
            *held = Some(packet);
            return;
        };
        let length = usize::from(u16::from_le_bytes([low, high]));
        if u16::from_le_bytes(channel) != ATT_CHANNEL || length > MAX_ATT_PACKET {
            return;
        }
        if body.len() < length {
            *held = Some(packet);
        } else if body.len() > length {
            sink.interrupted(origin, name, Some(FRAGMENT_LOST));
        } else if let Some(attribute) = attribute(fragment.lane, body) {
            sink.attribute(origin, name, attribute);
        }
    }
}

/// Whether an L2CAP packet, whole or not, is a notification or a write.
fn carries_value(packet: &[u8]) -> bool {
    matches!(packet, [_, _, 4, 0, WRITE_REQUEST | WRITE_COMMAND | NOTIFICATION | INDICATION, ..])
}

fn attribute(lane: Lane, packet: &[u8]) -> Option<Attribute<'_>> {
    let &[opcode, low, high, ref value @ ..] = packet else { return None };
    let usual_lane = match (opcode, value) {
        (_, []) => return None,
        // This switches notifications on or off, and never reaches the BMS.
        (WRITE_REQUEST, [0..=3, 0]) => return None,
        (WRITE_REQUEST | WRITE_COMMAND, _) => Lane::Sent,
        (NOTIFICATION | INDICATION, _) => Lane::Received,
        _ => return None,
    };
    let lane = if lane == Lane::Unlabelled { usual_lane } else { lane };
    Some(Attribute { lane, handle: u16::from_le_bytes([low, high]), value })
}
