//! The reply to command 0x01: groups of a tag, a count, and so many big-endian items.

use super::flags::FLAGS;
use crate::cursor::{Cursor, words_be};
use crate::units::to_steps;
use crate::{
    AlarmKind, CellSet, Cells, Centipercent, Decicelsius, Error, Flags, Frame, List, MilliampHours,
    Milliamps, Millivolts, Reading, Severity,
};

const NO_CURRENT: i32 = 30_000;
/// The bits of a cell's word that are its voltage.
const CELL_VOLTAGE: u16 = 0x1FFF;
const FIRST_RAW_TAG: u8 = 0x0A;
const RAW_KEYS: [&str; 9] = [
    "tag_0a_raw",
    "tag_0b_raw",
    "tag_0c_raw",
    "tag_0d_raw",
    "tag_0e_raw",
    "tag_0f_raw",
    "tag_10_raw",
    "tag_11_raw",
    "tag_12_raw",
];

/// One cell.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Cell {
    /// Its voltage.
    pub voltage: Millivolts,
    /// Whether it is being balanced.
    pub is_balancing: bool,
    /// Whether the board finds it too high.
    pub is_high: bool,
    /// Whether the board finds it too low.
    pub is_low: bool,
}

/// One temperature probe.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Probe {
    /// In whole degrees.
    pub temperature: Decicelsius,
    /// Seems to say where it is.
    pub mark: u8,
}

/// The state of a pack. A group that the board leaves out is `None` or empty.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Status {
    /// Tag 0x01.
    pub cells: List<Cell, 32>,
    /// Tag 0x02, positive while charging.
    pub current: Option<Milliamps>,
    /// Tag 0x03, the state of charge.
    pub soc: Option<Centipercent>,
    /// Tag 0x04, what the pack holds when full.
    pub full: Option<MilliampHours>,
    /// Tag 0x05.
    pub temperatures: List<Probe, 16>,
    /// Tag 0x06, usually ten bytes.
    pub flags: List<u8, 32>,
    /// Tag 0x07.
    pub cycles: Option<u16>,
    /// Tag 0x08, the pack's voltage.
    pub voltage: Option<Millivolts>,
    /// Tag 0x09, the state of health.
    pub soh: Option<Centipercent>,
    /// Tags 0x0A to 0x12, whose meaning is not known.
    pub raw: [Option<u32>; RAW_KEYS.len()],
}

/// The bytes of one item. The count does not tell, so nothing after an unknown tag can be read.
fn item_size(tag: u8) -> Result<usize, Error> {
    match tag {
        0x01..=0x0A | 0x11 | 0x12 => Ok(2),
        0x0B..=0x10 => Ok(4),
        _ => Err(Error::Layout),
    }
}

/// Takes the next group off `rest`: its tag, and its items.
pub fn next_group<'a>(rest: &mut Cursor<'a>) -> Result<(u8, core::slice::Chunks<'a, u8>), Error> {
    let [tag, count] = rest.array().map_err(|_| Error::Layout)?;
    let size = item_size(tag)?;
    Ok((tag, rest.take(size * usize::from(count)).map_err(|_| Error::Layout)?.chunks(size)))
}

impl Status {
    /// Reads the payload of a reply.
    pub fn parse(payload: &[u8]) -> Result<Self, Error> {
        let (mut status, mut rest, mut seen) = (Self::default(), Cursor(payload), 0_u32);
        while !rest.0.is_empty() {
            let (tag, items) = next_group(&mut rest)?;
            if seen >> tag & 1 == 1 {
                return Err(Error::Layout);
            }
            seen |= 1 << tag;
            status.take(tag, items).map_err(|error| match error {
                Error::Length => Error::Layout,
                other => other,
            })?;
        }
        Ok(status)
    }

    fn take(&mut self, tag: u8, items: core::slice::Chunks<'_, u8>) -> Result<(), Error> {
        let (count, bytes) = (items.len(), items.clone().flatten().copied());
        let value = bytes.clone().fold(0_u32, |value, byte| value << 8 | u32::from(byte));
        let share = |field| match value {
            ..=10_000 => Ok(Some(Centipercent(value as i32))),
            _ => Err(Error::Implausible(field)),
        };
        let cell = |word: u16| {
            let [is_balancing, is_high, is_low] = [15, 14, 13].map(|bit| word >> bit & 1 == 1);
            Cell {
                voltage: Millivolts((word & CELL_VOLTAGE).into()),
                is_balancing,
                is_high,
                is_low,
            }
        };
        let probe = |[mark, raw]: [u8; 2]| Probe {
            temperature: Decicelsius((i32::from(raw) - 50) * 10),
            mark,
        };
        let words = items.flat_map(words_be);
        match tag {
            0x01 => {
                Cells::from_raw(words.clone().map(|word| word & CELL_VOLTAGE))?;
                self.cells = List::collect(words.map(cell))?;
            }
            0x05 => self.temperatures = List::collect(words.map(u16::to_be_bytes).map(probe))?,
            0x06 if count >= 2 => self.flags = List::collect(bytes)?,
            _ if count != 1 || tag == 0x06 => return Err(Error::Layout),
            0x02 => self.current = Some(Milliamps((NO_CURRENT - value as i32) * 10)),
            0x03 => self.soc = share("state of charge")?,
            0x04 => self.full = Some(MilliampHours(value as i32 * 10)),
            0x07 => self.cycles = Some(value as u16),
            0x08 => self.voltage = Some(Millivolts(value as i32 * 10)),
            0x09 => self.soh = share("state of health")?,
            _ => self.raw[usize::from(tag - FIRST_RAW_TAG)] = Some(value),
        }
        Ok(())
    }

    /// The payload of a reply.
    pub fn emit(&self) -> Result<Frame, Error> {
        let mut payload = Frame::new();
        let mut group = |tag, items: &mut dyn Iterator<Item = Result<i64, Error>>| {
            let (size, items) = (item_size(tag)?, List::<_, 32>::try_collect(items)?);
            if !items.is_empty() {
                payload.extend(&[tag, items.len() as u8])?;
            }
            items.iter().try_for_each(|item| match item >> (8 * size) {
                0 => payload.extend(&item.to_be_bytes()[8 - size..]),
                _ => Err(Error::Range("value")),
            })
        };
        let cell = |cell: &Cell| match cell.voltage.0 {
            voltage @ 0..0x2000 => {
                let marks = [cell.is_balancing, cell.is_high, cell.is_low];
                Ok(marks.iter().fold(0, |bits, &is| bits << 1 | i64::from(is)) << 13
                    | i64::from(voltage))
            }
            _ => Err(Error::Range("cell voltage")),
        };
        let probe = |probe: &Probe| {
            let raw: u8 = to_steps(probe.temperature.0.saturating_add(500), 10, "temperature")?;
            Ok(u16::from_be_bytes([probe.mark, raw]).into())
        };
        let current =
            |it: &Milliamps| Ok(i64::from(NO_CURRENT) - to_steps::<i64>(it.0, 10, "current")?);
        group(0x01, &mut self.cells.iter().map(cell))?;
        group(0x02, &mut self.current.iter().map(current))?;
        group(0x03, &mut self.soc.iter().map(|it| Ok(it.0.into())))?;
        group(0x04, &mut self.full.iter().map(|it| to_steps(it.0, 10, "capacity")))?;
        group(0x05, &mut self.temperatures.iter().map(probe))?;
        group(0x06, &mut words_be(&self.flags).map(|word| Ok(word.into())))?;
        group(0x07, &mut self.cycles.iter().map(|&it| Ok(it.into())))?;
        group(0x08, &mut self.voltage.iter().map(|it| to_steps(it.0, 10, "voltage")))?;
        group(0x09, &mut self.soh.iter().map(|it| Ok(it.0.into())))?;
        for (tag, value) in (FIRST_RAW_TAG..).zip(self.raw) {
            group(tag, &mut value.iter().map(|&it| Ok(it.into())))?;
        }
        Ok(payload)
    }

    /// Sets the flag of an alarm, unless the protocol has none of this kind and severity.
    pub fn raise(&mut self, kind: AlarmKind, severity: Severity) {
        let mask = Flags::mask(FLAGS, kind, severity).to_le_bytes();
        self.flags.iter_mut().zip(mask).for_each(|(byte, bits)| *byte |= bits);
    }

    pub(super) fn fold(&self, reading: &mut Reading) {
        (reading.voltage, reading.current) = (self.voltage, self.current);
        (reading.soc, reading.soh, reading.full) = (self.soc, self.soh, self.full);
        reading.cycles = self.cycles.map(Into::into);
        if let Some((known, reserved)) = self.flags.split_first_chunk() {
            Flags::new(u32::from_le_bytes(*known), FLAGS).report("flags", reading);
            reading.vendor.bytes("reserved_flags_raw", reserved);
        }
        if !self.cells.is_empty() {
            self.fold_cells(reading);
        }
        if !self.temperatures.is_empty() {
            let probes = self.temperatures.iter();
            reading.set_temperatures(&List::<_, 16>::first_of(
                probes.clone().map(|it| it.temperature),
            ));
            reading
                .vendor
                .bytes("probe_marks_raw", &List::<_, 16>::first_of(probes.map(|it| it.mark)));
        }
        reading.leave_out_open_probes();
        for (key, value) in RAW_KEYS.into_iter().zip(self.raw) {
            value.into_iter().for_each(|value| reading.vendor.number(key, value));
        }
    }

    fn fold_cells(&self, reading: &mut Reading) {
        let cells = self.cells.iter();
        reading.set_cells(&List::first_of(cells.clone().map(|cell| cell.voltage)));
        let balancing = cells.clone().rfold(0, |bits, it| bits << 1 | u64::from(it.is_balancing));
        reading.balancing = Some(CellSet(balancing));
        let mut mark = |key, kind, name, is_marked: fn(&Cell) -> bool| {
            reading.vendor.positions(key, cells.clone().map(is_marked));
            if cells.clone().any(is_marked) {
                reading.alarms.get_or_insert_default().raise(kind, Severity::Warning, name);
            }
        };
        mark("high_cells", AlarmKind::CellOvervoltage, "CellHigh", |cell| cell.is_high);
        mark("low_cells", AlarmKind::CellUndervoltage, "CellLow", |cell| cell.is_low);
    }
}
