//! Reads the rows of a SQLite file page by page, without SQLite.
//!
//! SQLite reaches a page only through the pages above it, so one damaged page can hide thousands of
//! sound ones. Its own recovery extension is not part of the library that we link. The layout is
//! that of <https://www.sqlite.org/fileformat2.html>, whose sections the comments name.

use super::folder;
use rusqlite::types::Value;
use std::collections::{HashMap, HashSet};
use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::path::Path;

const MAGIC: &[u8] = b"SQLite format 3\0";
const HEADER_BYTES: usize = 100;
/// SQLite's default, which every history has.
const DEFAULT_PAGE_SIZE: usize = 4096;
/// The page at this offset is never used (1.4).
const LOCK_BYTE_OFFSET: usize = 1 << 30;
/// Its lowest bit says that the checksums are big-endian (4.1).
const WAL_MAGIC: u32 = 0x377F_0682;
const WAL_HEADER_BYTES: usize = 32;
const FRAME_HEADER_BYTES: usize = 24;
/// Far more than the longest row, which is a note.
const MAX_PAYLOAD_BYTES: usize = 64 << 20;

const INDEX_INTERIOR: u8 = 2;
const TABLE_INTERIOR: u8 = 5;
const INDEX_LEAF: u8 = 10;
const TABLE_LEAF: u8 = 13;

/// A database file together with its write-ahead log.
pub(super) struct PageFile {
    file: File,
    wal: Option<Wal>,
    page_size: usize,
    /// The pages that the files hold.
    pub pages: u32,
}

struct Wal {
    file: File,
    page_size: usize,
    /// Where the newest committed copy of each page is.
    offsets: HashMap<u32, u64>,
    /// The size of the database in pages, after the last commit.
    pages: u32,
}

/// What the first page says of the database (1.3).
pub(super) struct Header {
    pub application: i64,
    pub version: i64,
    pub pages: u32,
    first_free_trunk: u32,
}

/// A page of a b-tree (1.6).
pub(super) struct TreePage {
    pub is_leaf: bool,
    pub rows: Vec<RawRow>,
    /// The page with the rows after the last of these.
    pub last_child: Option<u32>,
    pub unreadable_rows: u64,
    /// The pages that hold the ends of long rows.
    pub overflow_pages: Vec<u32>,
}

pub(super) struct RawRow {
    /// `None` in an index, and in a table without row ids.
    pub id: Option<i64>,
    /// The page with the rows before this one.
    pub child: Option<u32>,
    pub values: Vec<Value>,
}

fn u16_at(bytes: &[u8], offset: usize) -> Option<usize> {
    Some(u16::from_be_bytes(*bytes.get(offset..)?.first_chunk()?).into())
}

fn u32_at(bytes: &[u8], offset: usize) -> Option<u32> {
    Some(u32::from_be_bytes(*bytes.get(offset..)?.first_chunk()?))
}

fn checked_page_size(size: usize) -> Option<usize> {
    (size.is_power_of_two() && (512..=65_536).contains(&size)).then_some(size)
}

impl PageFile {
    pub fn open(path: &Path) -> io::Result<Self> {
        let mut file = File::open(path)?;
        let wal = match File::open(folder::wal_of(path)) {
            Ok(wal) => Wal::read(wal),
            Err(error) if error.kind() == io::ErrorKind::NotFound => None,
            Err(error) => return Err(error),
        };
        let mut header = [0; HEADER_BYTES];
        let has_header = file.read_exact(&mut header).is_ok() && header.starts_with(MAGIC);
        let stated_size = u16_at(&header, 16).filter(|_| has_header).and_then(checked_page_size);
        let page_size =
            wal.as_ref().map(|wal| wal.page_size).or(stated_size).unwrap_or(DEFAULT_PAGE_SIZE);
        let in_file = u32::try_from(file.metadata()?.len() / page_size as u64).unwrap_or(u32::MAX);
        let pages = match &wal {
            Some(wal) => wal.pages.min(in_file.saturating_add(wal.offsets.len() as u32)),
            None => in_file,
        };
        Ok(Self { file, wal, page_size, pages })
    }

    /// `None` if the disk cannot give it. Pages count from 1.
    fn read(&self, number: u32) -> Option<Vec<u8>> {
        let in_wal =
            self.wal.as_ref().and_then(|wal| Some((&wal.file, *wal.offsets.get(&number)?)));
        let offset = u64::from(number.checked_sub(1)?) * self.page_size as u64;
        let (mut file, offset) = in_wal.unwrap_or((&self.file, offset));
        let mut page = vec![0; self.page_size];
        file.seek(SeekFrom::Start(offset)).ok()?;
        file.read_exact(&mut page).ok()?;
        Some(page)
    }

    pub fn header(&self) -> Option<Header> {
        let page = self.read(1).filter(|page| page.starts_with(MAGIC))?;
        Some(Header {
            application: u32_at(&page, 68)?.into(),
            version: u32_at(&page, 60)?.into(),
            pages: u32_at(&page, 28)?,
            first_free_trunk: u32_at(&page, 32)?,
        })
    }

    /// The pages that hold no rows, or only deleted ones, as far as their list can be read (1.5).
    pub fn unused_pages(&self) -> HashSet<u32> {
        let mut unused = HashSet::from([(LOCK_BYTE_OFFSET / self.page_size) as u32 + 1]);
        let mut trunk = self.header().map_or(0, |header| header.first_free_trunk);
        while let Some((next, leaves)) = self.free_trunk(trunk)
            && unused.insert(trunk)
        {
            unused.extend(leaves);
            trunk = next;
        }
        unused
    }

    pub fn bytes_of(&self, pages: u64) -> u64 {
        pages * self.page_size as u64
    }

    fn free_trunk(&self, number: u32) -> Option<(u32, Vec<u32>)> {
        let page = self.read(number)?;
        let count = u32_at(&page, 4)? as usize;
        let leaf =
            |index| u32_at(&page, 8 + 4 * index).filter(|leaf| (2..=self.pages).contains(leaf));
        Some((u32_at(&page, 0)?, (0..count).map(leaf).collect::<Option<_>>()?))
    }

    /// `None` if the page is damaged, or is of another kind.
    pub fn tree_page(&self, number: u32) -> Option<TreePage> {
        let page = self.read(number)?;
        let start = if number == 1 { HEADER_BYTES } else { 0 };
        let kind = *page.get(start)?;
        let is_leaf = match kind {
            INDEX_LEAF | TABLE_LEAF => true,
            INDEX_INTERIOR | TABLE_INTERIOR => false,
            _ => return None,
        };
        let pointers = start + if is_leaf { 8 } else { 12 };
        let pointers = page.get(pointers..pointers + 2 * u16_at(&page, start + 3)?)?;
        let mut tree_page = TreePage {
            is_leaf,
            rows: Vec::new(),
            last_child: u32_at(&page, start + 8).filter(|_| !is_leaf),
            unreadable_rows: 0,
            overflow_pages: Vec::new(),
        };
        if kind == TABLE_INTERIOR {
            return Some(tree_page);
        }
        for pointer in pointers.chunks(2) {
            let cell = u16_at(pointer, 0).and_then(|offset| page.get(offset..));
            match cell.and_then(|cell| self.row(kind, cell, &mut tree_page.overflow_pages)) {
                Some(row) => tree_page.rows.push(row),
                None => tree_page.unreadable_rows += 1,
            }
        }
        Some(tree_page)
    }

    fn row(&self, kind: u8, mut cell: &[u8], overflow_pages: &mut Vec<u32>) -> Option<RawRow> {
        let mut child = None;
        if kind == INDEX_INTERIOR {
            child = u32_at(cell.split_off(..4)?, 0);
        }
        let length = usize::try_from(varint(&mut cell)?).ok()?;
        if length > MAX_PAYLOAD_BYTES {
            return None;
        }
        let id = if kind == TABLE_LEAF { Some(varint(&mut cell)?) } else { None };
        let mut payload = cell.split_off(..self.bytes_on_page(kind, length))?.to_vec();
        let mut next = u32_at(cell, 0);
        while payload.len() < length {
            overflow_pages.push(next?);
            let page = self.read(next?)?;
            payload.extend(page.iter().skip(4).take(length - payload.len()));
            next = u32_at(&page, 0);
        }
        Some(RawRow { id, child, values: record(&payload)? })
    }

    /// How much of a payload is in its cell, and not in overflow pages.
    fn bytes_on_page(&self, kind: u8, length: usize) -> usize {
        let size = self.page_size;
        let max = if kind == TABLE_LEAF { size - 35 } else { (size - 12) * 64 / 255 - 23 };
        if length <= max {
            return length;
        }
        let min = (size - 12) * 32 / 255 - 23;
        let filling = min + (length - min) % (size - 4);
        if filling <= max { filling } else { min }
    }
}

impl Wal {
    /// Takes the frames up to the last commit whose checksums hold (4.1 to 4.3).
    fn read(file: File) -> Option<Self> {
        let mut reader = BufReader::new(&file);
        let mut header = [0; WAL_HEADER_BYTES];
        reader.read_exact(&mut header).ok()?;
        let magic = u32_at(&header, 0).filter(|magic| magic & !1 == WAL_MAGIC)?;
        let page_size = checked_page_size(u32_at(&header, 8)? as usize)?;
        let word = if magic & 1 == 1 { u32::from_be_bytes } else { u32::from_le_bytes };
        let mut sums = checksum([0, 0], &header[..24], word);
        let mut frame = vec![0; FRAME_HEADER_BYTES + page_size];
        let mut offset = WAL_HEADER_BYTES as u64;
        let mut uncommitted = Vec::new();
        let mut offsets = HashMap::new();
        let mut pages = None;
        while reader.read_exact(&mut frame).is_ok() {
            let (head, page) = frame.split_at(FRAME_HEADER_BYTES);
            sums = checksum(checksum(sums, &head[..8], word), page, word);
            if head[8..16] != header[16..24] || [u32_at(head, 16)?, u32_at(head, 20)?] != sums {
                break;
            }
            uncommitted.push((u32_at(head, 0)?, offset + FRAME_HEADER_BYTES as u64));
            if let size @ 1.. = u32_at(head, 4)? {
                offsets.extend(uncommitted.drain(..));
                pages = Some(size);
            }
            offset += frame.len() as u64;
        }
        Some(Self { file, page_size, offsets, pages: pages? })
    }
}

fn checksum([mut first, mut second]: [u32; 2], bytes: &[u8], word: fn([u8; 4]) -> u32) -> [u32; 2] {
    for &[a, b, c, d, e, f, g, h] in bytes.as_chunks().0 {
        first = first.wrapping_add(word([a, b, c, d])).wrapping_add(second);
        second = second.wrapping_add(word([e, f, g, h])).wrapping_add(first);
    }
    [first, second]
}

/// Seven bits a byte, the highest first, and all eight of a ninth byte.
fn varint(bytes: &mut &[u8]) -> Option<i64> {
    let mut number = 0;
    for _ in 0..8 {
        let byte = *bytes.split_off_first()?;
        number = number << 7 | i64::from(byte & 0x7F);
        if byte & 0x80 == 0 {
            return Some(number);
        }
    }
    Some(number << 8 | i64::from(*bytes.split_off_first()?))
}

/// The values of a row, which must fill its payload exactly (2.1).
fn record(payload: &[u8]) -> Option<Vec<Value>> {
    let header_length = usize::try_from(varint(&mut &*payload)?).ok()?;
    let (mut types, mut body) = payload.split_at_checked(header_length)?;
    varint(&mut types)?;
    let mut values = Vec::new();
    while !types.is_empty() {
        values.push(value(varint(&mut types)?, &mut body)?);
    }
    body.is_empty().then_some(values)
}

fn value(serial_type: i64, body: &mut &[u8]) -> Option<Value> {
    let mut integer = |length| {
        let (first, rest) = body.split_off(..length)?.split_first()?;
        let sign = i64::from(first.cast_signed());
        Some(rest.iter().fold(sign, |number, byte| number << 8 | i64::from(*byte)))
    };
    Some(match serial_type {
        0 => Value::Null,
        1..=4 => Value::Integer(integer(serial_type as usize)?),
        5 => Value::Integer(integer(6)?),
        6 => Value::Integer(integer(8)?),
        7 => Value::Real(f64::from_bits(integer(8)?.cast_unsigned())),
        8 | 9 => Value::Integer(serial_type - 8),
        12.. => {
            let bytes = body.split_off(..usize::try_from((serial_type - 12) / 2).ok()?)?;
            if serial_type % 2 == 0 {
                Value::Blob(bytes.into())
            } else {
                Value::Text(String::from_utf8_lossy(bytes).into())
            }
        }
        _ => return None,
    })
}
