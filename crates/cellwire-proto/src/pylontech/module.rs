//! The measurements and the status of one module.

use super::flags;
use crate::cursor::Cursor;
use crate::tilde::{
    Analog, Codes, Gauge, Product, Scale, Word, fold_charge, possible, put_words, share,
};
use crate::{AlarmKind, Error, Frame, MilliampHours, Reading, Severity};

const SCALE: Scale =
    Scale { milliamps: 100, millivolts: 1, has_coarse_voltage: false, freezing: 2731 };
/// What stands in the narrow capacity fields when there are wide ones.
const UNUSED: i32 = 0xFFFF;

/// Whom a module names as its maker.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Maker {
    Pylontech,
    Pace,
    Unknown,
}

impl Maker {
    pub fn of(product: &Product) -> Self {
        let mut words = product.manufacturer.split(|byte| !byte.is_ascii_alphabetic());
        if words.any(|word| word.eq_ignore_ascii_case(b"PACE")) {
            Self::Pace
        } else if product.maker_starts_with("PYLON") {
            Self::Pylontech
        } else {
            Self::Unknown
        }
    }
}

/// The measurements of one module. The first probe is the board's.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Measurements {
    /// Cells, probes, current and voltage.
    pub analog: Analog,
    /// Whether the capacities have 24 bits, and count mAh. With 16, Pylontech counts mAh too, but
    /// Pace boards count 10 mAh.
    pub is_wide: bool,
    /// The charge that is left, in that unit.
    pub remaining: u32,
    /// The capacity when full, in that unit.
    pub full: u32,
    /// Charge cycles so far.
    pub cycles: u16,
}

impl Measurements {
    pub(super) fn parse(cursor: &mut Cursor<'_>) -> Result<Self, Error> {
        let analog = Analog::parse(cursor, &SCALE)?;
        let (remaining, count) = (cursor.u16_be()?, cursor.u8()?);
        let (full, cycles) = (cursor.u16_be()?, cursor.u16_be()?);
        let mut wide = || cursor.array().map(|[a, b, c]| u32::from_be_bytes([0, a, b, c]));
        let (remaining, full) = match count {
            2 => (remaining.into(), full.into()),
            4 => (wide()?, wide()?),
            _ => return Err(Error::Layout),
        };
        Ok(Self { analog, is_wide: count == 4, remaining, full, cycles })
    }

    pub(super) fn emit(&self) -> Result<Frame, Error> {
        let mut data = self.analog.emit(&SCALE)?;
        if self.remaining.max(self.full) >= 1 << 24 {
            return Err(Error::Range("capacity"));
        }
        let narrow = |charge: u32| (if self.is_wide { UNUSED } else { charge as i32 }, 1);
        put_words(&mut data, [narrow(self.remaining)], "capacity")?;
        data.push(if self.is_wide { 4 } else { 2 })?;
        put_words(&mut data, [narrow(self.full), (self.cycles.into(), 1)], "capacity")?;
        for charge in [self.remaining, self.full].into_iter().filter(|_| self.is_wide) {
            data.extend(&charge.to_be_bytes()[1..])?;
        }
        Ok(data)
    }

    /// The mAh in one step of the capacities, if that is known. Imitators borrow Pylontech's name,
    /// so the module must also look like its 50 Ah one, the only kind with narrow fields.
    fn step(&self, maker: Maker) -> Option<i32> {
        let has_fifteen_cells = self.analog.cells.len() == 15;
        // Pylontech sets this bit in every reply that has been seen, and Pace in none.
        let has_own_flag = self.analog.flag & 0x10 != 0;
        match maker {
            _ if self.is_wide => Some(1),
            Maker::Pace => Some(10),
            Maker::Pylontech => (has_fifteen_cells && self.full >= 40_000).then_some(1),
            Maker::Unknown => {
                (has_fifteen_cells && self.full == 50_000 && has_own_flag).then_some(1)
            }
        }
    }

    pub(super) fn fold(&self, maker: Maker, reading: &mut Reading) {
        self.analog.fold(reading);
        if let Some((&board, cells)) = self.analog.temperatures.split_first() {
            reading.set_temperatures(cells);
            possible(board)
                .into_iter()
                .for_each(|it| reading.vendor.number("board_temperature_c", it));
        }
        reading.cycles = Some(self.cycles.into());
        let (remaining, full) = (self.remaining as i32, self.full as i32);
        // A narrow field that is full has overflowed, or is unused.
        let is_overflowed = !self.is_wide && remaining.max(full) == UNUSED;
        match self.step(maker).filter(|_| !is_overflowed) {
            Some(step) => {
                fold_charge(MilliampHours(remaining * step), MilliampHours(full * step), reading);
            }
            None => {
                reading.soc = share(remaining.min(full), full).filter(|_| !is_overflowed);
                reading.vendor.number("remaining_raw", remaining);
                reading.vendor.number("full_raw", full);
            }
        }
    }
}

/// The alarms and switches of one module.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Status {
    /// The codes of the cells and the probes.
    pub codes: Codes,
    /// Those of the charge current, the voltage and the discharge current.
    pub pack_codes: [u8; 3],
    /// Two more bytes that an imitator sends. Where among these five the codes are is not known.
    pub extra: Option<[u8; 2]>,
    /// Protections, switches, state, and failed cells (2).
    pub bits: [u8; 5],
}

impl Status {
    /// Sets the bit of this alarm, if it has one.
    pub fn raise(&mut self, kind: AlarmKind, severity: Severity) {
        Word::raise(flags::OF_MODULE, &mut self.bits, kind, severity);
    }

    pub(super) fn parse(cursor: &mut Cursor<'_>) -> Result<Self, Error> {
        let (codes, pack_codes) = (Codes::parse(cursor)?, cursor.array()?);
        let extra = (cursor.0.len() > 5).then(|| cursor.array()).transpose()?;
        Ok(Self { codes, pack_codes, extra, bits: cursor.array()? })
    }

    pub(super) fn emit(&self) -> Result<Frame, Error> {
        self.codes.emit(&[&self.pack_codes, self.extra.as_slice().as_flattened(), &self.bits])
    }

    pub(super) fn fold(&self, reading: &mut Reading) {
        Word::report(flags::OF_MODULE, &self.bits, reading);
        self.codes.fold([Gauge::PROBE; 2], reading);
        match (self.pack_codes, self.extra) {
            (codes, None) => Gauge::report(&Gauge::OF_PACK, &codes, reading),
            ([a, b, c], Some([d, e])) => reading.vendor.bytes("pack_codes_raw", &[a, b, c, d, e]),
        }
        let is_on = |bit: u8| self.bits[flags::SWITCH_BYTE] >> bit & 1 == 1;
        reading.charge_fet = Some(is_on(flags::CHARGE_FET));
        reading.discharge_fet = Some(is_on(flags::DISCHARGE_FET));
        let failed = u16::from_le_bytes([self.bits[3], self.bits[4]]);
        reading.vendor.positions("failed_cells", (0..16).map(|cell| failed >> cell & 1 == 1));
        let alarms = reading.alarms.get_or_insert_default();
        if failed != 0 {
            alarms.raise(AlarmKind::CellFault, Severity::Critical, "failed_cell");
        }
        // This protection has no bit. It shows as a high cell behind an open FET.
        if self.codes.cells.contains(&Codes::HIGH) && !is_on(flags::CHARGE_FET) {
            alarms.raise(AlarmKind::CellOvervoltage, Severity::Critical, "cell_code");
        }
    }
}
