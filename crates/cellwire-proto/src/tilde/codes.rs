//! What the status of every dialect begins with, and the words of bits that follow.

use super::shape::{MOST_CELLS, MOST_PROBES};
use crate::AlarmKind::{self, *};
use crate::cursor::Cursor;
use crate::flags::Flag;
use crate::{Error, Flags, Frame, List, Reading, Severity};

/// For each cell and probe, whether it is within its limits.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Codes {
    /// The byte that flags unread changes.
    pub flag: u8,
    /// The pack's address or group, or the count of packs. Boards differ.
    pub pack: u8,
    /// A code for each cell.
    pub cells: List<u8, MOST_CELLS>,
    /// A code for each probe.
    pub temperatures: List<u8, MOST_PROBES>,
}

impl Codes {
    /// Within the limits.
    pub const FINE: u8 = 0;
    /// Below the lower one.
    pub const LOW: u8 = 1;
    /// Above the upper one. Any further code is some other trouble.
    pub const HIGH: u8 = 2;

    pub(crate) fn parse(cursor: &mut Cursor<'_>) -> Result<Self, Error> {
        let [flag, pack, cell_count] = cursor.array()?;
        let cells = List::from_slice(cursor.take(cell_count.into())?)?;
        let probe_count = cursor.u8()?;
        Ok(Self {
            flag,
            pack,
            cells,
            temperatures: List::from_slice(cursor.take(probe_count.into())?)?,
        })
    }

    /// The codes, and then `rest`.
    pub(crate) fn emit(&self, rest: &[&[u8]]) -> Result<Frame, Error> {
        let mut data = Frame::from_slice(&[self.flag, self.pack, self.cells.len() as u8])?;
        data.extend(&self.cells)?;
        data.push(self.temperatures.len() as u8)?;
        data.extend(&self.temperatures)?;
        rest.iter().try_for_each(|bytes| data.extend(bytes))?;
        Ok(data)
    }

    /// Of six probes, the last two may be in other places than on the cells.
    pub(crate) fn fold(&self, last_probes: [Gauge; 2], reading: &mut Reading) {
        self.cells.iter().for_each(|&code| Gauge::CELL.fold(code, reading));
        for (index, &code) in self.temperatures.iter().enumerate() {
            let place = index.checked_sub(4).filter(|_| self.temperatures.len() == 6);
            place.map_or(Gauge::PROBE, |place| last_probes[place]).fold(code, reading);
        }
        for (codes, [low, high, other]) in [
            (&self.cells[..], ["low_cells", "high_cells", "troubled_cells"]),
            (&self.temperatures[..], ["low_probes", "high_probes", "troubled_probes"]),
        ] {
            reading.vendor.positions(low, codes.iter().map(|&code| code == Self::LOW));
            reading.vendor.positions(high, codes.iter().map(|&code| code == Self::HIGH));
            reading.vendor.positions(other, codes.iter().map(|&code| code > Self::HIGH));
        }
    }
}

/// The vendor's name for a code, and the warnings for its being low and high.
#[derive(Clone, Copy)]
pub(crate) struct Gauge(&'static str, AlarmKind, AlarmKind);

impl Gauge {
    const CELL: Self = Self("cell_code", CellUndervoltage, CellOvervoltage);
    pub const PROBE: Self = Self("probe_code", Undertemperature, Overtemperature);
    pub const MOSFET: Self = Self("probe_code", Undertemperature, MosfetOvertemperature);
    pub const AMBIENT: Self = Self("probe_code", AmbientUndertemperature, AmbientOvertemperature);
    pub const VOLTAGE: Self = Self("voltage_code", PackUndervoltage, PackOvervoltage);
    pub const CURRENT: Self = Self("current_code", Overcurrent, Overcurrent);
    /// The three that follow the probes in Pace's and Pylontech's status.
    pub const OF_PACK: [Self; 3] = [
        Self("charge_current_code", General, ChargeOvercurrent),
        Self::VOLTAGE,
        Self("discharge_current_code", DischargeOvercurrent, DischargeOvercurrent),
    ];

    fn fold(self, code: u8, reading: &mut Reading) {
        let kind = match code {
            Codes::FINE => return,
            Codes::LOW => self.1,
            Codes::HIGH => self.2,
            _ => General,
        };
        reading.alarms.get_or_insert_default().raise(kind, Severity::Warning, self.0);
    }

    /// Raises the warnings, and keeps each code that is not fine.
    pub fn report(gauges: &[Self], codes: &[u8], reading: &mut Reading) {
        for (gauge, &code) in gauges.iter().zip(codes).filter(|(_, code)| **code != Codes::FINE) {
            gauge.fold(code, reading);
            reading.vendor.number(gauge.0, code);
        }
    }
}

/// Some status bytes as one little-endian word: its key, the places of the bytes, and its bits.
pub(crate) struct Word(pub &'static str, pub &'static [usize], pub &'static [Flag]);

impl Word {
    pub fn report(words: &[Self], bytes: &[u8], reading: &mut Reading) {
        for Self(key, places, table) in words {
            let bits = places.iter().rfold(0, |bits, &at| bits << 8 | u32::from(bytes[at]));
            Flags::new(bits, table).report(key, reading);
        }
    }

    /// Sets the first bit that stands for this alarm, if one does.
    pub fn raise(words: &[Self], bytes: &mut [u8], kind: AlarmKind, severity: Severity) {
        let masks = words.iter().map(|word| (word.1, Flags::mask(word.2, kind, severity)));
        for (places, mask) in masks.filter(|(_, mask)| *mask != 0).take(1) {
            places.iter().zip(mask.to_le_bytes()).for_each(|(&at, bits)| bytes[at] |= bits);
        }
    }
}
