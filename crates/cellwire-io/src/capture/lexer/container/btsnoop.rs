//! The btsnoop files that Android and `btmon -w` write. Their numbers are big-endian.

use super::super::{Lane, Sink, UnsupportedFormat, scan};
use super::hci::{self, Hci};
use super::{Counter, Stop, field, is_blank, record, word};
use std::time::Duration;

const FILE_HEADER: usize = 16;
/// The packet's length, the length that was kept, flags, drops, and eight bytes of time.
const RECORD_HEADER: usize = 24;
/// Times are microseconds since the year 0. This is the format's value for 1970.
const UNIX_EPOCH: u64 = 0x00DC_DDB3_0F2F_8000;

const FLAG_RECEIVED: u32 = 1;
const FLAG_COMMAND_OR_EVENT: u32 = 2;

#[derive(Clone, Copy)]
enum Datalink {
    /// The flags tell the packet's type.
    Unencapsulated,
    /// The packet's first byte tells its type.
    H4,
    /// The flags hold the adapter's number and an opcode of BlueZ's monitor.
    Monitor,
}

#[derive(Default)]
pub(super) struct Btsnoop {
    datalink: Option<Datalink>,
    /// How many packets the logger has dropped so far.
    drops: Option<u32>,
    pub hci: Hci,
}

impl Btsnoop {
    pub(super) fn read(
        &mut self,
        bytes: &[u8],
        counter: &mut Counter,
        sink: &mut impl Sink,
    ) -> Result<usize, Stop> {
        let number = |offset| word(bytes, offset, true).ok_or(Stop::Incomplete);
        let Some(datalink) = self.datalink else {
            self.datalink = Some(datalink(number(8)?, number(12)?)?);
            return Ok(FILE_HEADER);
        };
        let kept = number(4)?;
        if kept > number(0)? || is_blank(bytes, RECORD_HEADER) {
            return Err(Stop::Broken);
        }
        let record = record(bytes, RECORD_HEADER as u64 + u64::from(kept))?;
        let flags = number(8)?;
        let drops = number(12)?;
        let micros = u64::from_be_bytes(field(record, 16).ok_or(Stop::Incomplete)?);
        let origin = counter.next(micros.checked_sub(UNIX_EPOCH).map(Duration::from_micros));
        if self.drops.replace(drops).is_some_and(|before| drops > before) {
            self.hci.forget_fragments();
            sink.unreadable(origin, "the logger dropped packets before this one");
        }
        let data = scan::tail(record, RECORD_HEADER);
        let lane = if flags & FLAG_RECEIVED == 0 { Lane::Sent } else { Lane::Received };
        let (adapter, packet) = match datalink {
            Datalink::H4 => (0, hci::from_h4(lane, data)),
            Datalink::Monitor => (flags >> 16, hci::from_monitor(flags as u16, data)),
            Datalink::Unencapsulated if flags & FLAG_COMMAND_OR_EVENT == 0 => {
                (0, hci::Packet::Acl(lane, data))
            }
            Datalink::Unencapsulated if lane == Lane::Received => (0, hci::Packet::Event(data)),
            Datalink::Unencapsulated => (0, hci::Packet::Other),
        };
        self.hci.read(origin, adapter, packet, sink);
        Ok(record.len())
    }
}

fn datalink(version: u32, number: u32) -> Result<Datalink, Stop> {
    match (version, number) {
        (1, 1001) => Ok(Datalink::Unencapsulated),
        (1, 1002) => Ok(Datalink::H4),
        (1, 2001) => Ok(Datalink::Monitor),
        _ => Err(Stop::Unsupported(UnsupportedFormat {
            name: format!("a btsnoop file of version {version} with datalink {number}"),
            next_step: "record with Android's HCI snoop log, or with `btmon -w FILE`",
        })),
    }
}
