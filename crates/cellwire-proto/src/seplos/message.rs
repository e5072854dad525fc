//! The data of replies.

use super::{command, flags};
use crate::cursor::Cursor;
use crate::tilde::{self, Analog, Codes, Gauge, Product, Scale, Word, fold_charge, put_words};
use crate::{
    AlarmKind, CellSet, Centipercent, Decicelsius, Error, Frame, MilliampHours, Millivolts,
    Reading, Severity, Text,
};

const SCALE: Scale =
    Scale { milliamps: 10, millivolts: 10, has_coarse_voltage: false, freezing: 2731 };
/// Capacities, shares and the terminal voltage all count in ten of our units.
const STEP: i32 = 10;
const WORD_COUNT: u8 = 10;
const STATUS_BYTES: u8 = 20;
/// What a real board reads with a probe unplugged.
const OPEN_PROBE: Decicelsius = Decicelsius(-500);
/// The probes of one pack are never the 30 K apart that lie between this and [`OPEN_PROBE`].
const MILD: Decicelsius = Decicelsius(-200);

/// The measurements. Of six probes the last two are the air's and the FETs'.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Measurements {
    /// Cells, probes, current and voltage.
    pub analog: Analog,
    /// The charge that is left.
    pub remaining: MilliampHours,
    /// The capacity when full.
    pub full: MilliampHours,
    /// The state of charge.
    pub soc: Centipercent,
    /// The rated capacity.
    pub design: MilliampHours,
    /// Charge cycles so far.
    pub cycles: u16,
    /// The state of health.
    pub soh: Centipercent,
    /// The voltage beyond the FETs.
    pub terminal_voltage: Millivolts,
    /// Four words that newer firmware fills.
    pub reserved: [u8; 8],
}

/// The alarms and switches.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Status {
    /// The codes of the cells and the probes.
    pub codes: Codes,
    /// Those of the current and the voltage.
    pub pack_codes: [u8; 2],
    /// Events (6), switches, balancing (2), state, lost leads (2), events (2) and reserved bytes.
    pub bits: [u8; STATUS_BYTES as usize],
}

/// The data of a successful reply.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[expect(clippy::large_enum_variant, reason = "there is no allocator to box it with")]
pub enum Reply<'a> {
    /// To [`tilde::MEASUREMENTS`].
    Measurements(Measurements),
    /// To [`tilde::STATUS`].
    Status(Status),
    /// What the board is.
    Product(Product),
    /// To any other command.
    Other(&'a [u8]),
}

impl<'a> Reply<'a> {
    /// Reads the data that answers `command`.
    pub fn parse(command: u8, data: &'a [u8]) -> Result<Self, Error> {
        let mut cursor = Cursor(data);
        let reply = match command {
            tilde::MEASUREMENTS => Self::Measurements(Measurements::parse(&mut cursor)?),
            tilde::STATUS => {
                let (codes, pack_codes) = (Codes::parse(&mut cursor)?, cursor.array()?);
                expect(&mut cursor, STATUS_BYTES)?;
                Self::Status(Status { codes, pack_codes, bits: cursor.array()? })
            }
            command::PRODUCT => Self::Product(Product::parse(cursor.rest())?),
            _ => Self::Other(cursor.rest()),
        };
        cursor.finish().map(|()| reply)
    }

    /// The data, for a [`Packet`](tilde::Packet).
    pub fn emit(&self) -> Result<Frame, Error> {
        match self {
            Self::Measurements(measurements) => measurements.emit(),
            Self::Status(it) => it.codes.emit(&[&it.pack_codes, &[STATUS_BYTES], &it.bits]),
            Self::Product(product) => product.emit(),
            Self::Other(data) => Frame::from_slice(data),
        }
    }

    pub(super) fn fold(&self, reading: &mut Reading) {
        match self {
            Self::Measurements(measurements) => measurements.fold(reading),
            Self::Status(status) => status.fold(reading),
            Self::Product(product) => {
                product.fold(&mut reading.info);
                // It is often the inverter that the CAN port is set to, so not a manufacturer.
                let text = Text::from_padded(&product.manufacturer);
                reading.vendor.text("maker_or_can_protocol", text.as_ref());
            }
            Self::Other(data) => reading.vendor.bytes("data", data),
        }
    }
}

fn expect(cursor: &mut Cursor<'_>, count: u8) -> Result<(), Error> {
    if cursor.u8()? == count { Ok(()) } else { Err(Error::Layout) }
}

impl Measurements {
    fn parse(cursor: &mut Cursor<'_>) -> Result<Self, Error> {
        let stepped = |cursor: &mut Cursor<'_>| cursor.u16_be().map(|it| i32::from(it) * STEP);
        let (analog, remaining) = (Analog::parse(cursor, &SCALE)?, MilliampHours(stepped(cursor)?));
        expect(cursor, WORD_COUNT)?;
        let measurements = Self {
            analog,
            remaining,
            full: MilliampHours(stepped(cursor)?),
            soc: Centipercent(stepped(cursor)?),
            design: MilliampHours(stepped(cursor)?),
            cycles: cursor.u16_be()?,
            soh: Centipercent(stepped(cursor)?),
            terminal_voltage: Millivolts(stepped(cursor)?),
            reserved: cursor.array()?,
        };
        match measurements {
            Self { soc: Centipercent(10_001..), .. } => Err(Error::Implausible("state of charge")),
            Self { soh: Centipercent(20_001..), .. } => Err(Error::Implausible("state of health")),
            _ => Ok(measurements),
        }
    }

    fn emit(&self) -> Result<Frame, Error> {
        let mut data = self.analog.emit(&SCALE)?;
        put_words(&mut data, [(self.remaining.0, STEP)], "capacity")?;
        data.push(WORD_COUNT)?;
        let words = [self.full.0, self.soc.0, self.design.0].map(|it| (it, STEP));
        put_words(&mut data, words, "capacity")?;
        let words = [(self.cycles.into(), 1), (self.soh.0, STEP), (self.terminal_voltage.0, STEP)];
        put_words(&mut data, words, "state of health or terminal voltage")?;
        data.extend(&self.reserved).map(|()| data)
    }

    /// The status that reports the fault may not be at hand, but no probe is so cold beside a
    /// mild one.
    fn without_open_probes(&self) -> Analog {
        let mut analog = self.analog.clone();
        if analog.temperatures.iter().any(|probe| *probe > MILD) {
            for probe in analog.temperatures.iter_mut().filter(|probe| **probe == OPEN_PROBE) {
                *probe = Decicelsius::ABSENT;
            }
        }
        analog
    }

    fn fold(&self, reading: &mut Reading) {
        self.analog.fold(reading);
        self.without_open_probes().fold_probes(5, 4, reading);
        fold_charge(self.remaining, self.full, reading);
        (reading.soc, reading.soh) = (Some(self.soc), Some(self.soh));
        reading.design = (self.design.0 > 0).then_some(self.design);
        reading.cycles = Some(self.cycles.into());
        reading.vendor.number("group", self.analog.pack);
        reading.vendor.number("terminal_voltage_v", self.terminal_voltage);
        reading.vendor.bytes("measurements_reserved_raw", &self.reserved);
    }
}

impl Status {
    /// Sets the bit of this alarm, if it has one.
    pub fn raise(&mut self, kind: AlarmKind, severity: Severity) {
        Word::raise(flags::WORDS, &mut self.bits, kind, severity);
    }

    fn fold(&self, reading: &mut Reading) {
        let cells = |at: usize| u16::from_le_bytes([self.bits[at], self.bits[at + 1]]);
        Word::report(flags::WORDS, &self.bits, reading);
        self.codes.fold([Gauge::AMBIENT, Gauge::MOSFET], reading);
        Gauge::report(&[Gauge::CURRENT, Gauge::VOLTAGE], &self.pack_codes, reading);
        let is_on = |bit: u8| Some(self.bits[flags::SWITCH_BYTE] >> bit & 1 == 1);
        reading.charge_fet = is_on(flags::CHARGE_FET);
        reading.discharge_fet = is_on(flags::DISCHARGE_FET);
        reading.balancing = Some(CellSet(cells(7).into()));
        reading.vendor.positions("lost_leads", (0..16).map(|cell| cells(10) >> cell & 1 == 1));
        if cells(10) != 0 {
            let alarms = reading.alarms.get_or_insert_default();
            alarms.raise(AlarmKind::CellWireFault, Severity::Critical, "lead_lost");
        }
        reading.vendor.bytes("status_reserved_raw", &self.bits[14..]);
    }
}
