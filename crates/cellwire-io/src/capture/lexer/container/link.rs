//! The packets of pcap and pcapng, by their link type as tcpdump.org lists them.

use super::super::can::{self, BAD_ID};
use super::super::{Lane, Origin, Sink, UnsupportedFormat, scan};
use super::hci::{self, Hci};
use super::{field, word};
use cellwire_proto::CanFrame;

const LINUX_COOKED: u16 = 113;
const BLUETOOTH_H4: u16 = 187;
const BLUETOOTH_H4_WITH_DIRECTION: u16 = 201;
const SOCKETCAN: u16 = 227;
const BLUETOOTH_MONITOR: u16 = 254;
const LINUX_COOKED_2: u16 = 276;

/// From `linux/can.h` and `linux/if_ether.h`.
const EXTENDED_FLAG: u32 = 0x8000_0000;
const REMOTE_FLAG: u32 = 0x4000_0000;
const ERROR_FLAG: u32 = 0x2000_0000;
const FD_FLAG: u8 = 0x04;
const FD_FRAME_LENGTH: usize = 72;
const CAN_PROTOCOL: [u8; 2] = [0x00, 0x0C];
const CAN_FD_PROTOCOL: [u8; 2] = [0x00, 0x0D];

const CUT_OFF: &str = "the CAN packet is shorter than its length says";

/// Where packets were captured.
pub(super) struct Interface {
    pub link_type: u16,
    /// Empty in a pcap file, which has only one.
    pub name: Vec<u8>,
    pub number: u32,
    /// The file's byte order.
    pub is_big_endian: bool,
}

#[derive(Default)]
pub(super) struct Links {
    pub hci: Hci,
    has_known_packet: bool,
    /// The link type of the first packet that was neither CAN nor Bluetooth.
    skipped: Option<u16>,
}

impl Links {
    pub(super) fn read(
        &mut self,
        origin: Origin,
        interface: &Interface,
        packet: &[u8],
        sink: &mut impl Sink,
    ) {
        let &Interface { link_type, ref name, number, is_big_endian } = interface;
        match link_type {
            SOCKETCAN => read_can(origin, name, packet, true, sink),
            // Behind these two headers the identifier is in the byte order of the file.
            LINUX_COOKED if field(packet, 14) == Some(CAN_PROTOCOL) => {
                if name.is_empty() || name == b"any" {
                    sink.caution(
                        "link type 113 does not name a frame's interface: if the capture was \
                         taken on `any`, its CAN buses are mixed",
                    );
                }
                read_can(origin, name, scan::tail(packet, 16), is_big_endian, sink);
            }
            LINUX_COOKED_2 if field(packet, 0) == Some(CAN_PROTOCOL) => {
                let index = word(packet, 4, true).unwrap_or_default();
                let bus = [name.as_slice(), format!("@{index}").as_bytes()].concat();
                read_can(origin, &bus, scan::tail(packet, 20), is_big_endian, sink);
            }
            LINUX_COOKED if field(packet, 14) == Some(CAN_FD_PROTOCOL) => {}
            LINUX_COOKED_2 if field(packet, 0) == Some(CAN_FD_PROTOCOL) => {}
            BLUETOOTH_H4 => {
                self.hci.read(origin, number, hci::from_h4(Lane::Unlabelled, packet), sink);
            }
            BLUETOOTH_H4_WITH_DIRECTION => {
                let is_sent = word(packet, 0, true).is_some_and(|direction| direction & 1 == 0);
                let lane = if is_sent { Lane::Sent } else { Lane::Received };
                self.hci.read(origin, number, hci::from_h4(lane, scan::tail(packet, 4)), sink);
            }
            BLUETOOTH_MONITOR => {
                let header = word(packet, 0, true).unwrap_or_default();
                let packet = hci::from_monitor(header as u16, scan::tail(packet, 4));
                self.hci.read(origin, number << 16 | header >> 16, packet, sink);
            }
            _ => return self.skip(link_type),
        }
        self.has_known_packet = true;
    }

    /// Notes an interface, so that a file without packets is named too.
    pub(super) fn describe(&mut self, link_type: u16) {
        if !is_supported(link_type) {
            self.skip(link_type);
        }
    }

    /// Names the link type of a file that had nothing to read.
    pub(super) fn finish(&self, sink: &mut impl Sink) -> Option<UnsupportedFormat> {
        let link_type = self.skipped?;
        if self.has_known_packet {
            sink.caution("the capture also has traffic that is neither CAN nor Bluetooth HCI");
            return None;
        }
        Some(unsupported(link_type))
    }

    fn skip(&mut self, link_type: u16) {
        self.skipped.get_or_insert(link_type);
    }
}

pub(super) fn is_supported(link_type: u16) -> bool {
    matches!(
        link_type,
        SOCKETCAN
            | LINUX_COOKED
            | LINUX_COOKED_2
            | BLUETOOTH_H4
            | BLUETOOTH_H4_WITH_DIRECTION
            | BLUETOOTH_MONITOR
    )
}

pub(super) fn unsupported(link_type: u16) -> UnsupportedFormat {
    const FROM_TCP: &str = "print the payloads as hex: \
        `tshark -r FILE -T fields -e tcp.payload | cellwire decode`";
    let (traffic, next_step) = match link_type {
        1 => ("Ethernet", FROM_TCP),
        0 | 108 => ("loopback", FROM_TCP),
        101 | 228 | 229 => ("raw IP", FROM_TCP),
        105 | 127 => ("Wi-Fi", FROM_TCP),
        LINUX_COOKED | LINUX_COOKED_2 => ("Linux cooked, without CAN frames", FROM_TCP),
        189 | 220 | 249 => (
            "USB",
            "print the payloads as hex: `tshark -r FILE -T fields -e usb.capdata | cellwire decode`",
        ),
        251 | 256 | 272 => (
            "Bluetooth LE over the air",
            "print the values as hex: `tshark -r FILE -T fields -e btatt.value | cellwire decode`",
        ),
        _ => ("neither SocketCAN nor Bluetooth HCI", "export the payloads as hex with Wireshark"),
    };
    let name = format!("a pcap or pcapng capture of link type {link_type} ({traffic})");
    UnsupportedFormat { name, next_step }
}

fn read_can(origin: Origin, bus: &[u8], packet: &[u8], is_big_endian: bool, sink: &mut impl Sink) {
    match can_frame(packet, is_big_endian) {
        Ok(Some(frame)) => sink.can(origin, bus, frame),
        Ok(None) => {}
        Err(cause) => sink.unreadable(origin, cause),
    }
}

/// Reads Linux's `struct can_frame`. Remote, error, CAN FD and CAN XL frames give `None`.
fn can_frame(packet: &[u8], is_big_endian: bool) -> Result<Option<CanFrame>, &'static str> {
    let id = word(packet, 0, is_big_endian).ok_or(CUT_OFF)?;
    let [length, flags, reserved @ ..] = field::<4>(packet, 4).ok_or(CUT_OFF)?;
    // Old kernels leave junk in these bytes, so the flag counts only among clean ones.
    let has_fd_flag = flags & FD_FLAG != 0 && flags < 8 && reserved == [0, 0];
    let is_fd = length > 8 || has_fd_flag || packet.len() == FD_FRAME_LENGTH;
    if is_fd || id & (REMOTE_FLAG | ERROR_FLAG) != 0 {
        return Ok(None);
    }
    let data = packet.get(8..8 + usize::from(length)).ok_or(CUT_OFF)?;
    can::frame((id & !EXTENDED_FLAG).into(), id & EXTENDED_FLAG != 0, data).map(Some).ok_or(BAD_ID)
}
