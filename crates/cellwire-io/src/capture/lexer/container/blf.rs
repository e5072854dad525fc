//! Vector's binary logs. Numbers are little-endian.
//!
//! After its header the file is a row of objects, most of which are containers. The contents of
//! the containers, put end to end, are another row of objects, and those hold the frames.

use super::super::can::{self, BAD_ID};
use super::super::{Sink, scan};
use super::{Counter, MAX_RECORD, Stop, field, record, word};
use cellwire_proto::CanFrame;
use miniz_oxide::inflate::TINFLStatus;
use miniz_oxide::inflate::core::{DecompressorOxide, decompress, inflate_flags};
use std::time::Duration;

/// The file's header has its own length at 4, and the file's length at 16.
const MIN_FILE_HEADER: u32 = 24;
const SIGNATURE: &[u8] = b"LOBJ";
/// The signature, the header's length and version, and the object's length and type.
const BASE_HEADER: usize = 16;
/// Then come the method of compression and the length before it.
const CONTAINER_HEADER: usize = 32;
/// Objects are padded, by rules that differ from type to type.
const MAX_PADDING: usize = 7;

const CAN_MESSAGE: u32 = 1;
const CONTAINER: u32 = 10;
const CAN_MESSAGE_2: u32 = 86;
const CAN_FD_MESSAGE: u32 = 100;
const CAN_FD_MESSAGE_64: u32 = 101;

const UNCOMPRESSED: [u8; 2] = [0, 0];
const ZLIB: [u8; 2] = [2, 0];
/// With any other flag, times are in nanoseconds.
const TIME_IN_TEN_MICROS: u32 = 1;
const EXTENDED_FLAG: u32 = 0x8000_0000;
const REMOTE_FLAG: u8 = 0x80;
const FD_FLAG: u8 = 0x01;
const REMOTE_OR_FD_FLAGS_64: u32 = 0x0010 | 0x1000;

const NO_OBJECT: &str = "bytes that are no BLF object";
const SHORT_OBJECT: &str = "a BLF object is too short for its CAN frame";

#[derive(Default)]
pub(super) struct Blf {
    /// The file's length as its header gives it; `None` until the header has been read.
    stated_length: Option<u64>,
    length: u64,
    outer: Objects,
    inner: Objects,
    /// The contents of the containers, from the first object that is not whole yet.
    contents: Vec<u8>,
    inflated: Vec<u8>,
}

/// Cuts a row of objects, and finds the next one after damage.
#[derive(Default)]
struct Objects {
    /// The bytes since the last object.
    skipped: usize,
    /// Damage has been reported, and no object has come since.
    is_lost: bool,
}

impl Objects {
    /// The number of bytes taken, and the object if they are one.
    fn next<'a>(
        &mut self,
        bytes: &'a [u8],
        counter: &mut Counter,
        sink: &mut impl Sink,
    ) -> Result<(usize, Option<&'a [u8]>), Stop> {
        let mut skip = match memchr::memmem::find(bytes, SIGNATURE) {
            Some(start) => start,
            None => bytes.len().saturating_sub(SIGNATURE.len() - 1),
        };
        if skip == 0 {
            let length = word(bytes, 8, false).ok_or(Stop::Incomplete)? as usize;
            if (BASE_HEADER..=MAX_RECORD).contains(&length) {
                let object = bytes.get(..length).ok_or(Stop::Incomplete)?;
                *self = Self::default();
                return Ok((length, Some(object)));
            }
            skip = SIGNATURE.len();
        }
        self.skipped = self.skipped.saturating_add(skip);
        if self.skipped > MAX_PADDING && !self.is_lost {
            self.is_lost = true;
            sink.unreadable(counter.next(None), NO_OBJECT);
        }
        Ok((skip, None))
    }
}

impl Blf {
    pub(super) fn read(
        &mut self,
        bytes: &[u8],
        counter: &mut Counter,
        sink: &mut impl Sink,
    ) -> Result<usize, Stop> {
        let length = if self.stated_length.is_none() {
            self.read_header(bytes)?
        } else {
            let (length, object) = self.outer.next(bytes, counter, sink)?;
            match object {
                Some(object) if is_container(object) => self.unpack(object, true, counter, sink),
                Some(object) => read_object(object, counter, sink),
                None if self.outer.is_lost => self.lose_contents(),
                None => {}
            }
            length
        };
        self.length += length as u64;
        Ok(length)
    }

    /// Reads what there is of the `last` object, and tells whether the file is cut off.
    pub(super) fn finish(
        &mut self,
        last: &[u8],
        counter: &mut Counter,
        sink: &mut impl Sink,
    ) -> bool {
        if last.starts_with(SIGNATURE) && is_container(last) {
            self.unpack(last, false, counter, sink);
        }
        let is_short = self.stated_length.is_none_or(|all| all > self.length + last.len() as u64);
        is_short || holds_start_of_object(last) || holds_start_of_object(&self.contents)
    }

    fn read_header(&mut self, bytes: &[u8]) -> Result<usize, Stop> {
        let length = word(bytes, 4, false).ok_or(Stop::Incomplete)?;
        if length < MIN_FILE_HEADER {
            return Err(Stop::Broken);
        }
        let header = record(bytes, length.into())?;
        self.stated_length = field(header, 16).map(u64::from_le_bytes);
        Ok(header.len())
    }

    fn unpack(
        &mut self,
        container: &[u8],
        is_whole: bool,
        counter: &mut Counter,
        sink: &mut impl Sink,
    ) {
        let packed = scan::tail(container, CONTAINER_HEADER);
        let contents = match field(container, BASE_HEADER) {
            Some(UNCOMPRESSED) => Ok(packed),
            Some(ZLIB) => inflate(packed, is_whole, &mut self.inflated),
            None if !is_whole => return,
            _ => Err("a BLF container has an unknown method of compression"),
        };
        match contents {
            Ok(contents) => self.contents.extend_from_slice(contents),
            Err(cause) => {
                sink.unreadable(counter.next(None), cause);
                return self.lose_contents();
            }
        }
        let mut taken = 0;
        while let Ok((length, object)) =
            self.inner.next(scan::tail(&self.contents, taken), counter, sink)
        {
            if let Some(object) = object {
                read_object(object, counter, sink);
            }
            taken += length;
        }
        self.contents.drain(..taken);
    }

    /// An object must not be joined across a container that was lost.
    fn lose_contents(&mut self) {
        self.contents.clear();
        self.inner.is_lost = true;
    }
}

/// What is left at the end is either padding, or some part of an object with its signature.
fn holds_start_of_object(rest: &[u8]) -> bool {
    rest.iter().any(|byte| SIGNATURE.first() == Some(byte))
}

fn is_container(object: &[u8]) -> bool {
    word(object, 12, false) == Some(CONTAINER)
}

/// A container is inflated at once, so that no frame is shown before its checksum has held. Only
/// one that the end of the file cuts off is read without that.
fn inflate<'a>(
    packed: &[u8],
    is_whole: bool,
    buffer: &'a mut Vec<u8>,
) -> Result<&'a [u8], &'static str> {
    if buffer.is_empty() {
        // The system gives memory only for the pages that come to be written.
        *buffer = vec![0; MAX_RECORD];
    }
    let flags = inflate_flags::TINFL_FLAG_PARSE_ZLIB_HEADER
        | inflate_flags::TINFL_FLAG_USING_NON_WRAPPING_OUTPUT_BUF
        | inflate_flags::TINFL_FLAG_HAS_MORE_INPUT;
    let (status, _, length) = decompress(&mut DecompressorOxide::new(), packed, buffer, 0, flags);
    match status {
        TINFLStatus::Done => Ok(scan::head(buffer, length)),
        TINFLStatus::NeedsMoreInput if !is_whole => Ok(scan::head(buffer, length)),
        TINFLStatus::HasMoreOutput => Err("a BLF container unpacks to more than 8 MiB"),
        _ => Err("a BLF container is damaged, and cannot be unpacked"),
    }
}

fn read_object(object: &[u8], counter: &mut Counter, sink: &mut impl Sink) {
    // Both versions of the header have the flags and the time at these places.
    let is_coarse = word(object, 16, false) == Some(TIME_IN_TEN_MICROS);
    let time = field(object, 24).map(u64::from_le_bytes).map(|stamp| {
        Duration::from_nanos(stamp).saturating_mul(if is_coarse { 10_000 } else { 1 })
    });
    let origin = counter.next(time);
    match can_frame(object) {
        Ok(Some((channel, frame))) => sink.can(origin, channel.to_string().as_bytes(), frame),
        Ok(None) => {}
        Err(cause) => sink.unreadable(origin, cause),
    }
}

/// The channel and the frame, if the object is a classic data frame.
fn can_frame(object: &[u8]) -> Result<Option<(u16, CanFrame)>, &'static str> {
    let header_length = field(object, 4).map_or(0, u16::from_le_bytes);
    let body = scan::tail(object, header_length.into());
    let start = field::<4>(body, 0).ok_or(SHORT_OBJECT);
    let (channel, length_code, is_data, data_offset) = match word(object, 12, false) {
        Some(CAN_MESSAGE | CAN_MESSAGE_2) => {
            let [low, high, flags, length_code] = start?;
            (u16::from_le_bytes([low, high]), length_code, flags & REMOTE_FLAG == 0, 8)
        }
        // A channel that can carry CAN FD logs its classic frames in these two types.
        Some(CAN_FD_MESSAGE) => {
            let [low, high, flags, length_code] = start?;
            let [fd_flags] = field(body, 13).ok_or(SHORT_OBJECT)?;
            let is_data = flags & REMOTE_FLAG == 0 && fd_flags & FD_FLAG == 0;
            (u16::from_le_bytes([low, high]), length_code, is_data, 20)
        }
        Some(CAN_FD_MESSAGE_64) => {
            let [channel, length_code, ..] = start?;
            let flags = word(body, 12, false).ok_or(SHORT_OBJECT)?;
            (channel.into(), length_code, flags & REMOTE_OR_FD_FLAGS_64 == 0, 40)
        }
        _ => return Ok(None),
    };
    if !is_data {
        return Ok(None);
    }
    let id = word(body, 4, false).ok_or(SHORT_OBJECT)?;
    let length = usize::from(length_code.min(8));
    let data = body.get(data_offset..data_offset + length).ok_or(SHORT_OBJECT)?;
    let frame = can::frame((id & !EXTENDED_FLAG).into(), id & EXTENDED_FLAG != 0, data);
    Ok(Some((channel, frame.ok_or(BAD_ID)?)))
}
