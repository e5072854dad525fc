//! Register 0x03: the state of the pack.

use super::flags::{FETS, PROTECTIONS, STATUS, WARNINGS};
use super::message::{is_text, parse_cells};
use crate::cursor::{Cursor, words_be};
use crate::time::packed_date_text;
use crate::units::to_steps;
use crate::{
    CellSet, Centipercent, Decicelsius, Error, Flags, Frame, List, MilliampHours, Milliamps,
    Millivolts, Reading, Temperatures, Text,
};

const FET_LARGE_UNITS: u8 = 0x80;
const HUMIDITY_LARGE_UNITS: u8 = 0x88;
/// What [`Temperatures`] holds.
const MAX_PROBES: u8 = 32;
/// What real boards read with a probe unplugged. It is also a possible temperature.
const OPEN_PROBE: Decicelsius = Decicelsius(-300);

/// The reply to a read of register 0x03.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct BasicInfo {
    /// The pack's voltage.
    pub voltage: Millivolts,
    /// The current, positive while charging.
    pub current: Milliamps,
    /// The charge that is left. It can exceed the rated capacity.
    pub remaining: MilliampHours,
    /// The rated capacity.
    pub design: MilliampHours,
    /// Charge cycles so far.
    pub cycles: u16,
    /// The date of manufacture: seven bits of year from 2000, four of month, five of day.
    pub manufactured: u16,
    /// The cells that are being balanced, of the first 32.
    pub balancing: CellSet,
    /// The protections that have tripped; see [`raise`](Self::raise).
    pub protections: u16,
    /// The firmware version: 0x10 is 1.0.
    pub version: u8,
    /// The state of charge in percent.
    pub soc: u8,
    /// Bit 0: the charge FET conducts. Bit 1: the discharge FET conducts. Bit 7: current and
    /// capacities travel in steps of 100 mA and 100 mAh, not 10.
    pub fets: u8,
    /// The number of cells.
    pub cell_count: u8,
    /// The probes.
    pub temperatures: Temperatures,
    /// What newer boards add.
    pub extension: Option<Extension>,
    /// The bytes after all of the above.
    pub rest: List<u8, 232>,
    /// A count of probes that the frame has no room for. Where the probes end is then not known,
    /// so all that follows the count is in `rest`.
    impossible_probe_count: Option<u8>,
}

/// The fields that newer boards add to [`BasicInfo`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Extension {
    /// The humidity in percent. 0x88 instead means the same as bit 7 of [`BasicInfo::fets`].
    pub humidity: u8,
    /// The limits that are near; see [`BasicInfo::raise`].
    pub warnings: u16,
    /// The capacity that the board has learnt.
    pub full: MilliampHours,
    /// The balancer's current.
    pub balance_current: Milliamps,
}

/// The step of current and capacities, in mA and mAh.
fn step(fets: u8, first_of_tail: Option<u8>) -> i32 {
    if fets & FET_LARGE_UNITS != 0 || first_of_tail == Some(HUMIDITY_LARGE_UNITS) {
        100
    } else {
        10
    }
}

impl BasicInfo {
    /// Fills a default value in place, since moving its lists takes longer than parsing.
    #[inline]
    pub(super) fn fill(&mut self, payload: &[u8]) -> Result<(), Error> {
        let mut data = Cursor(payload);
        let (voltage, current) = (data.u16_be()?, data.i16_be()?);
        let (remaining, design) = (data.u16_be()?, data.u16_be()?);
        let (cycles, manufactured) = (data.u16_be()?, data.u16_be()?);
        let (balancing_low, balancing_high) = (data.u16_be()?, data.u16_be()?);
        let protections = data.u16_be()?;
        let [version, soc, fets, cell_count, probes] = data.array()?;
        let has_probes = probes <= MAX_PROBES && 2 * usize::from(probes) <= data.0.len();
        if !has_probes {
            // Without the count, nothing else shows that the payload is not another register's,
            // and the flag for large units cannot be found.
            let may_have_large_units =
                data.0.iter().step_by(2).any(|&byte| byte == HUMIDITY_LARGE_UNITS);
            if may_have_large_units || is_text(payload) || parse_cells(payload).is_ok() {
                return Err(Error::Length);
            }
            self.impossible_probe_count = Some(probes);
        }
        let temperatures =
            words_be(data.take(if has_probes { 2 * usize::from(probes) } else { 0 })?);
        // With the register outside the checksum, this may be another register's payload.
        if cell_count > 64
            || i32::from(voltage) > 700 * i32::from(cell_count.max(1)) && cell_count != 0
        {
            return Err(Error::Implausible("pack voltage or cell count"));
        }

        let step = step(fets, data.0.first().copied());
        let capacity = |raw: u16| MilliampHours(i32::from(raw) * step);
        // Clones append other things. Only the real extension repeats the remaining capacity.
        let extension = match data.0.get(5..9) {
            Some(&[high, low, _, _])
                if has_probes && u16::from_be_bytes([high, low]) == remaining =>
            {
                let (humidity, warnings, full) = (data.u8()?, data.u16_be()?, data.u16_be()?);
                data.take(2)?;
                let balance_current = Milliamps(data.i16_be()?.into());
                Some(Extension { humidity, warnings, full: capacity(full), balance_current })
            }
            _ => None,
        };
        self.voltage = Millivolts(i32::from(voltage) * 10);
        self.current = Milliamps(i32::from(current) * step);
        (self.remaining, self.design) = (capacity(remaining), capacity(design));
        (self.cycles, self.manufactured, self.protections) = (cycles, manufactured, protections);
        self.balancing = CellSet(u64::from(balancing_high) << 16 | u64::from(balancing_low));
        (self.version, self.soc, self.fets, self.cell_count) = (version, soc, fets, cell_count);
        self.extension = extension;
        for probe in temperatures {
            self.temperatures.push(Decicelsius::from_decikelvin(probe))?;
        }
        self.rest.extend(data.rest())
    }

    pub(super) fn step(&self) -> i32 {
        step(self.fets, self.extension.map(|it| it.humidity).or(self.rest.first().copied()))
    }

    pub(super) fn emit(&self) -> Result<Frame, Error> {
        let capacity = |charge: MilliampHours| to_steps::<u16>(charge.0, self.step(), "capacity");
        let balancing = u32::try_from(self.balancing.0).map_err(|_| Error::Range("balancing"))?;
        let mut data = Frame::new();
        for word in [
            to_steps(self.voltage.0, 10, "voltage")?,
            to_steps::<i16>(self.current.0, self.step(), "current")?.cast_unsigned(),
            capacity(self.remaining)?,
            capacity(self.design)?,
            self.cycles,
            self.manufactured,
            balancing as u16,
            (balancing >> 16) as u16,
            self.protections,
        ] {
            data.extend(&word.to_be_bytes())?;
        }
        let probes = self.impossible_probe_count.unwrap_or(self.temperatures.len() as u8);
        data.extend(&[self.version, self.soc, self.fets, self.cell_count, probes])?;
        for probe in &self.temperatures {
            data.extend(&probe.to_decikelvin()?.to_be_bytes())?;
        }
        if let Some(Extension { humidity, warnings, full, balance_current }) = self.extension {
            let balance = to_steps::<i16>(balance_current.0, 1, "balance current")?.cast_unsigned();
            data.push(humidity)?;
            for word in [warnings, capacity(full)?, capacity(self.remaining)?, balance] {
                data.extend(&word.to_be_bytes())?;
            }
        }
        data.extend(&self.rest)?;
        Ok(data)
    }

    pub(super) fn fold(&self, reading: &mut Reading) {
        reading.voltage = Some(self.voltage);
        reading.current = Some(self.current);
        reading.soc = Centipercent::from_whole(self.soc);
        reading.remaining = Some(self.remaining);
        reading.design = Some(self.design);
        reading.cycles = Some(self.cycles.into());
        reading.balancing = Some(self.balancing);
        reading.charge_fet = Some(self.fets & 1 != 0);
        reading.discharge_fet = Some(self.fets & 2 != 0);
        reading.info.manufactured = packed_date_text(self.manufactured);
        if self.version != 0 {
            let (major, minor) = (self.version >> 4, self.version & 0xF);
            reading.info.firmware = Text::format(format_args!("{major:X}.{minor:X}"));
        }

        reading.vendor.number("cell_count", self.cell_count);
        if reading.soc.is_none() {
            reading.vendor.number("soc_raw", self.soc);
        }
        if reading.info.manufactured.is_none() && self.manufactured != 0 {
            reading.vendor.number("manufactured_raw", self.manufactured);
        }
        match self.impossible_probe_count {
            Some(count) => reading.vendor.number("probe_count_raw", count),
            None => reading.set_temperatures(&self.temperatures),
        }
        let is_open = self.temperatures.iter().map(|probe| *probe == OPEN_PROBE);
        reading.vendor.positions("possibly_open_probes", is_open);
        reading.vendor.flags("fet_status", Flags::new(self.fets, FETS));
        Flags::new(self.protections, PROTECTIONS).report("protections", reading);
        match self.extension {
            Some(extension) => extension.fold(&self.rest, reading),
            None => reading.vendor.bytes("unknown_tail", &self.rest),
        }
    }
}

impl Extension {
    fn fold(self, rest: &[u8], reading: &mut Reading) {
        reading.full = Some(self.full).filter(|full| full.0 != 0);
        Flags::new(self.warnings, WARNINGS).report("warnings", reading);
        let vendor = &mut reading.vendor;
        match self.humidity {
            HUMIDITY_LARGE_UNITS => vendor.bool("large_units", true),
            // Boards without the sensor send 0.
            0 => {}
            1..=100 => vendor.number("humidity_pct", self.humidity),
            _ => vendor.number("humidity_raw", self.humidity),
        }
        vendor.number("balance_current_a", self.balance_current);

        let mut rest = Cursor(rest);
        if let Ok(heater) = rest.u16_be() {
            vendor.number("heater_current_a", Milliamps(i32::from(heater) * 10));
            if let Ok(version) = rest.u8() {
                vendor.number("protocol_version", version);
            }
            if let Ok([first, second, high, low]) = rest.array() {
                vendor.bytes("unknown_word", &[first, second]);
                vendor.flags("status", Flags::new(u16::from_be_bytes([high, low]), STATUS));
            }
        }
        vendor.bytes("unknown_tail", rest.rest());
    }
}
