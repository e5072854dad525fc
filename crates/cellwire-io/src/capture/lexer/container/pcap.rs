//! The pcap and pcapng files of tcpdump and Wireshark.

use super::super::can::MAX_BUS_NAME;
use super::super::{Sink, scan};
use super::link::{self, Interface, Links};
use super::{Counter, Stop, field, is_blank, record, word};
use pcap_parser::traits::PcapNGPacketBlock;
use pcap_parser::{Block, InterfaceDescriptionBlock, OptionCode};
use std::time::Duration;

const FILE_HEADER: usize = 24;
const PACKET_HEADER: usize = 16;
/// A block has its type, and its length at both ends.
const MIN_BLOCK: u32 = 12;
/// It bounds the memory, and is far more than a machine has.
const MAX_INTERFACES: usize = 1024;
const NANOS_PER_SECOND: u64 = 1_000_000_000;

#[derive(Default)]
pub(super) struct Pcap {
    /// The one interface, and the nanoseconds in a unit of its times.
    header: Option<(Interface, u64)>,
    pub links: Links,
}

impl Pcap {
    pub(super) fn read(
        &mut self,
        bytes: &[u8],
        counter: &mut Counter,
        sink: &mut impl Sink,
    ) -> Result<usize, Stop> {
        let Some((interface, nanos_per_unit)) = &self.header else {
            return self.read_header(bytes);
        };
        let number = |offset| word(bytes, offset, interface.is_big_endian).ok_or(Stop::Incomplete);
        let kept = number(8)?;
        // The format has no checksum, so only the two lengths can show that we are out of step.
        if kept > number(12)? || is_blank(bytes, PACKET_HEADER) {
            return Err(Stop::Broken);
        }
        let record = record(bytes, PACKET_HEADER as u64 + u64::from(kept))?;
        let parsed = if interface.is_big_endian {
            pcap_parser::parse_pcap_frame_be(record)
        } else {
            pcap_parser::parse_pcap_frame(record)
        };
        let (_, packet) = parsed.map_err(|_| Stop::Broken)?;
        let fraction = Duration::from_nanos(u64::from(packet.ts_usec) * nanos_per_unit);
        let origin = counter.next(Some(Duration::from_secs(packet.ts_sec.into()) + fraction));
        self.links.read(origin, interface, packet.data, sink);
        Ok(record.len())
    }

    fn read_header(&mut self, bytes: &[u8]) -> Result<usize, Stop> {
        let bytes = record(bytes, FILE_HEADER as u64)?;
        let (_, header) = pcap_parser::parse_pcap_header(bytes).map_err(|_| Stop::Broken)?;
        // The upper half of the field tells of checksums.
        let link_type = header.network.0 as u16;
        if !link::is_supported(link_type) {
            return Err(Stop::Unsupported(link::unsupported(link_type)));
        }
        let is_big_endian = header.is_bigendian();
        let interface = Interface { link_type, name: Vec::new(), number: 0, is_big_endian };
        self.header = Some((interface, if header.is_nanosecond_precision() { 1 } else { 1000 }));
        Ok(FILE_HEADER)
    }
}

#[derive(Default)]
pub(super) struct Pcapng {
    /// Each section of a file has its own byte order and interfaces.
    is_big_endian: bool,
    interfaces: Vec<(Interface, Clock)>,
    pub links: Links,
}

struct Clock {
    units_per_second: Option<u64>,
    offset_seconds: i64,
}

impl Pcapng {
    pub(super) fn read(
        &mut self,
        bytes: &[u8],
        counter: &mut Counter,
        sink: &mut impl Sink,
    ) -> Result<usize, Stop> {
        if word(bytes, 0, true) == Some(pcap_parser::SHB_MAGIC) {
            let mark = word(bytes, 8, true).ok_or(Stop::Incomplete)?;
            self.is_big_endian = mark == pcap_parser::BOM_MAGIC;
        }
        let length = word(bytes, 4, self.is_big_endian).ok_or(Stop::Incomplete)?;
        if length < MIN_BLOCK || !length.is_multiple_of(4) {
            return Err(Stop::Broken);
        }
        let record = record(bytes, length.into())?;
        if word(record, record.len() - 4, self.is_big_endian) != Some(length) {
            return Err(Stop::Broken);
        }
        // Other blocks hold no traffic, so a flaw in one must not end the file.
        let is_needed = matches!(
            word(record, 0, self.is_big_endian),
            Some(
                pcap_parser::SHB_MAGIC
                    | pcap_parser::IDB_MAGIC
                    | pcap_parser::EPB_MAGIC
                    | pcap_parser::SPB_MAGIC
            )
        );
        if is_needed {
            let parsed = if self.is_big_endian {
                pcap_parser::parse_block_be(record)
            } else {
                pcap_parser::parse_block_le(record)
            };
            self.read_block(&parsed.map_err(|_| Stop::Broken)?.1, counter, sink);
        }
        Ok(record.len())
    }

    fn read_block(&mut self, block: &Block<'_>, counter: &mut Counter, sink: &mut impl Sink) {
        let (number, stamp, packet) = match block {
            Block::SectionHeader(_) => return self.interfaces.clear(),
            Block::InterfaceDescription(description) => return self.add_interface(description),
            Block::EnhancedPacket(packet) => {
                let stamp = u64::from(packet.ts_high) << 32 | u64::from(packet.ts_low);
                (packet.if_id, Some(stamp), packet.packet_data())
            }
            Block::SimplePacket(packet) => (0, None, packet.packet_data()),
            _ => return,
        };
        let Some((interface, clock)) = self.interfaces.get(number as usize) else {
            let cause = "the packet's interface is not among the file's first 1024";
            return sink.unreadable(counter.next(None), cause);
        };
        let origin = counter.next(stamp.and_then(|stamp| clock.time(stamp)));
        self.links.read(origin, interface, packet, sink);
    }

    fn add_interface(&mut self, description: &InterfaceDescriptionBlock<'_>) {
        let number = self.interfaces.len();
        if number == MAX_INTERFACES {
            return;
        }
        let option = |code| {
            let option = description.options.iter().find(|option| option.code == code)?;
            option.as_bytes().ok()
        };
        let written = option(OptionCode::IfName).unwrap_or_default();
        let (written, _) = scan::split_while(scan::head(written, MAX_BUS_NAME), |&byte| byte != 0);
        let mut name = written.to_vec();
        if name.is_empty() {
            name = format!("interface-{number}").into_bytes();
        }
        // A merged file can have the `can0` of two machines.
        if self.interfaces.iter().any(|(other, _)| other.name == name) {
            name.extend(format!("-{number}").bytes());
        }
        let is_big_endian = self.is_big_endian;
        let offset = option(OptionCode::IfTsoffset).and_then(|bytes| field(bytes, 0));
        let in_order = if is_big_endian { i64::from_be_bytes } else { i64::from_le_bytes };
        let clock = Clock {
            units_per_second: units_per_second(description.if_tsresol),
            offset_seconds: offset.map_or(0, in_order),
        };
        let link_type = description.linktype.0 as u16;
        self.links.describe(link_type);
        let interface = Interface { link_type, name, number: number as u32, is_big_endian };
        self.interfaces.push((interface, clock));
    }
}

/// The top bit of the resolution chooses between powers of ten and of two.
fn units_per_second(resolution: u8) -> Option<u64> {
    let base: u64 = if resolution & 0x80 == 0 { 10 } else { 2 };
    base.checked_pow((resolution & 0x7F).into())
}

impl Clock {
    fn time(&self, stamp: u64) -> Option<Duration> {
        let units = self.units_per_second?;
        let seconds = (stamp / units).checked_add_signed(self.offset_seconds)?;
        let nanos = u128::from(stamp % units) * u128::from(NANOS_PER_SECOND) / u128::from(units);
        Some(Duration::new(seconds, nanos as u32))
    }
}
