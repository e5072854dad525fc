//! The parts that messages are made of, which the document calls paragraphs.

use super::flags;
use crate::cursor::Cursor;
use crate::decimal::divide_rounding;
use crate::units::to_steps;
use crate::{
    AlarmKind, CellSet, Cells, Centipercent, DateTime, Decicelsius, Error, Flags, Frame, List,
    MilliampHours, Milliamps, Millivolts, Reading, Severity, Temperatures,
};

/// Something that is read from and written to a message.
pub trait Paragraph: Sized {
    fn read(bytes: &mut Cursor<'_>) -> Result<Self, Error>;
    fn write(&self, out: &mut Frame) -> Result<(), Error>;

    /// Reads a message that holds this and nothing else. With so weak a checksum, the exact
    /// length is a check worth having.
    fn read_all(message: &[u8]) -> Result<Self, Error> {
        let mut bytes = Cursor(message);
        let paragraph = Self::read(&mut bytes)?;
        bytes.finish().map(|()| paragraph)
    }
}

/// The four status bytes, the first one lowest.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Status(pub u32);

impl Status {
    /// A charge current flows.
    pub const CHARGING: u32 = 1 << flags::CHARGING;
    /// A discharge current flows.
    pub const DISCHARGING: u32 = 1 << flags::DISCHARGING;
    /// A command holds the charge FET off. Not every board reports it.
    pub const CHARGE_HELD: u32 = 1 << 24;
    /// A command holds the discharge FET off. Not every board reports it.
    pub const DISCHARGE_HELD: u32 = 1 << 25;

    /// Sets the bit of this alarm, if it has one.
    pub fn raise(&mut self, kind: AlarmKind, severity: Severity) {
        self.0 |= Flags::mask(flags::STATUS, kind, severity);
    }

    pub(super) fn fold(self, reading: &mut Reading) {
        Flags::new(self.0, flags::STATUS).report("status", reading);
    }

    /// Folds the status with the current of the same message, which it should agree with.
    pub(super) fn fold_with(self, current: Milliamps, reading: &mut Reading) {
        self.fold(reading);
        reading.current = Some(current);
        let contradicts = match self.0 & (Self::CHARGING | Self::DISCHARGING) {
            Self::CHARGING => current.0 < 0,
            Self::DISCHARGING => current.0 > 0,
            _ => false,
        };
        if contradicts {
            reading.vendor.bool("current_contradicts_status", true);
        }
    }
}

impl Paragraph for Status {
    fn read(bytes: &mut Cursor<'_>) -> Result<Self, Error> {
        bytes.array().map(u32::from_le_bytes).map(Self)
    }

    fn write(&self, out: &mut Frame) -> Result<(), Error> {
        out.extend(&self.0.to_le_bytes())
    }
}

/// The switch byte.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Switches(pub u8);

impl Switches {
    /// The charge FET.
    pub const CHARGE: u8 = 0x40;
    /// The discharge FET.
    pub const DISCHARGE: u8 = 0x80;

    pub(super) fn fold(self, reading: &mut Reading) {
        reading.charge_fet = Some(self.0 & Self::CHARGE != 0);
        reading.discharge_fet = Some(self.0 & Self::DISCHARGE != 0);
        reading.vendor.flags("switches", Flags::new(self.0, flags::SWITCHES));
    }
}

impl Paragraph for Switches {
    fn read(bytes: &mut Cursor<'_>) -> Result<Self, Error> {
        bytes.u8().map(Self)
    }

    fn write(&self, out: &mut Frame) -> Result<(), Error> {
        out.push(self.0)
    }
}

/// The voltages of 1 to 32 cells, and which are being balanced.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct CellBlock {
    /// Each cell's voltage.
    pub voltages: Cells,
    /// The cells that are being balanced.
    pub balancing: CellSet,
}

impl CellBlock {
    pub(super) fn fold(&self, reading: &mut Reading) {
        reading.set_cells(&self.voltages);
        reading.voltage =
            reading.cells.as_ref().map(|cells| Millivolts(cells.iter().map(|cell| cell.0).sum()));
        reading.balancing = Some(self.balancing);
    }
}

impl Paragraph for CellBlock {
    fn read(bytes: &mut Cursor<'_>) -> Result<Self, Error> {
        let count @ 1..=32 = bytes.u8()? else { return Err(Error::Implausible("cell count")) };
        let words = bytes.take(2 * usize::from(count))?.as_chunks().0;
        let voltages = Cells::from_raw(words.iter().map(|&word| u16::from_le_bytes(word)))?;
        let mask = bytes.take(count.div_ceil(8).into())?;
        let bits = mask.iter().rfold(0, |bits, &byte| bits << 8 | u64::from(byte));
        Ok(Self { voltages, balancing: CellSet(bits & ((1 << count) - 1)) })
    }

    fn write(&self, out: &mut Frame) -> Result<(), Error> {
        let count @ 1..=32 = self.voltages.len() else { return Err(Error::Range("cell count")) };
        out.push(count as u8)?;
        self.voltages.iter().try_for_each(|cell| cell.write(out))?;
        out.extend(&self.balancing.0.to_le_bytes()[..count.div_ceil(8)])
    }
}

/// The cycle count and the capacities, which travel in steps of 0.1 Ah.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Capacity {
    /// Charge cycles so far.
    pub cycles: u16,
    /// The charge that is left.
    pub remaining: MilliampHours,
    /// The capacity when full.
    pub full: MilliampHours,
}

impl Capacity {
    pub(super) fn fold(self, reading: &mut Reading) {
        reading.cycles = Some(self.cycles.into());
        reading.remaining = Some(self.remaining);
        reading.full = Some(self.full).filter(|full| full.0 != 0);
        reading.soc = (self.full.0 > 0).then(|| {
            let permille = divide_rounding(i64::from(self.remaining.0) * 1000, self.full.0.into());
            Centipercent(permille.clamp(0, 1000) as i32 * 10)
        });
    }
}

impl Paragraph for Capacity {
    fn read(bytes: &mut Cursor<'_>) -> Result<Self, Error> {
        let cycles = bytes.u16_le()?;
        let mut charge = || bytes.u16_le().map(|raw| MilliampHours(i32::from(raw) * 100));
        Ok(Self { cycles, remaining: charge()?, full: charge()? })
    }

    fn write(&self, out: &mut Frame) -> Result<(), Error> {
        let charge = |charge: MilliampHours| to_steps(charge.0, 100, "capacity");
        let words: [u16; 3] = [self.cycles, charge(self.remaining)?, charge(self.full)?];
        out.extend(words.map(u16::to_le_bytes).as_flattened())
    }
}

/// A cell's voltage.
impl Paragraph for Millivolts {
    fn read(bytes: &mut Cursor<'_>) -> Result<Self, Error> {
        Ok(Self(bytes.u16_le()?.into()))
    }

    fn write(&self, out: &mut Frame) -> Result<(), Error> {
        out.extend(&to_steps::<u16>(self.0, 1, "cell voltage")?.to_le_bytes())
    }
}

impl Paragraph for Milliamps {
    fn read(bytes: &mut Cursor<'_>) -> Result<Self, Error> {
        Ok(Self(i32::from(i16::from_le_bytes(bytes.array()?)) * 100))
    }

    fn write(&self, out: &mut Frame) -> Result<(), Error> {
        out.extend(&to_steps::<i16>(self.0, 100, "current")?.to_le_bytes())
    }
}

impl Paragraph for Decicelsius {
    fn read(bytes: &mut Cursor<'_>) -> Result<Self, Error> {
        Ok(Self(i32::from(bytes.u8()?.cast_signed()) * 10))
    }

    fn write(&self, out: &mut Frame) -> Result<(), Error> {
        out.push(to_steps::<i8>(self.0, 10, "temperature")?.cast_unsigned())
    }
}

impl Paragraph for Temperatures {
    fn read(bytes: &mut Cursor<'_>) -> Result<Self, Error> {
        List::try_collect((0..bytes.u8()?).map(|_| Decicelsius::read(bytes)))
    }

    fn write(&self, out: &mut Frame) -> Result<(), Error> {
        out.push(self.len() as u8)?;
        self.iter().try_for_each(|probe| probe.write(out))
    }
}

/// Six BCD bytes. All zero is `None`: the board has no clock.
impl Paragraph for Option<DateTime> {
    fn read(bytes: &mut Cursor<'_>) -> Result<Self, Error> {
        let bcd: [u8; 6] = bytes.array()?;
        if bcd == [0; 6] {
            return Ok(None);
        }
        let is_bcd = bcd.iter().all(|byte| byte >> 4 < 10 && byte & 0xF < 10);
        let [year, month, day, hour, minute, second] =
            bcd.map(|byte| (byte >> 4) * 10 + (byte & 0xF));
        let clock = DateTime::new((2000 + u16::from(year), month, day), (hour, minute, second));
        clock.filter(|_| is_bcd).ok_or(Error::Implausible("date or time")).map(Some)
    }

    fn write(&self, out: &mut Frame) -> Result<(), Error> {
        let Some(clock) = self else { return out.extend(&[0; 6]) };
        let ((year @ 2000..=2099, month, day), (hour, minute, second)) =
            (clock.date(), clock.time())
        else {
            return Err(Error::Range("year"));
        };
        let numbers = [(year - 2000) as u8, month, day, hour, minute, second];
        out.extend(&numbers.map(|number| number / 10 * 16 + number % 10))
    }
}
