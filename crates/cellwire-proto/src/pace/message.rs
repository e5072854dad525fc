//! The data of replies.

use super::{command, flags};
use crate::cursor::Cursor;
use crate::tilde::{self, Analog, Codes, Gauge, Scale, Word, fold_charge, put_words, share};
use crate::{
    AlarmKind, CellSet, Error, Flags, Frame, List, MilliampHours, Reading, Severity, Text,
};

const SCALE: Scale =
    Scale { milliamps: 10, millivolts: 1, has_coarse_voltage: true, freezing: 2730 };
const CHARGE_STEP: i32 = 10;

/// The measurements of one pack. Of six probes the last two are the FETs' and the air's.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Measurements {
    /// Cells, probes, current and voltage.
    pub analog: Analog,
    /// The charge that is left.
    pub remaining: MilliampHours,
    /// Meant to count the words that follow, but three follow whatever it says.
    pub word_count: u8,
    /// The capacity when full.
    pub full: MilliampHours,
    /// Charge cycles so far.
    pub cycles: u16,
    /// The rated capacity.
    pub design: MilliampHours,
    /// What the firmware adds.
    pub extra: List<u8, 40>,
}

/// The alarms and switches of one pack.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Status {
    /// The codes of the cells and the probes.
    pub codes: Codes,
    /// Those of the charge current, the voltage and the discharge current.
    pub pack_codes: [u8; 3],
    /// Protections (2), state, options, faults, balancing (2) and warnings (2).
    pub bits: [u8; 9],
    /// What the firmware adds.
    pub extra: List<u8, 8>,
}

/// The data of a successful reply about one pack.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[expect(clippy::large_enum_variant, reason = "there is no allocator to box it with")]
pub enum Reply<'a> {
    /// To [`tilde::MEASUREMENTS`].
    Measurements(Measurements),
    /// To [`tilde::STATUS`].
    Status(Status),
    /// The packs in the stack.
    PackCount(u8),
    /// The state byte after a FET was switched.
    Switched(u8),
    /// The firmware's version, as padded text.
    Firmware(&'a [u8]),
    /// The board's serial number in 20 characters, and perhaps the pack's after it.
    Serials(&'a [u8]),
    /// To any other command.
    Other(&'a [u8]),
}

impl<'a> Reply<'a> {
    /// Reads the data that answers `command`.
    pub fn parse(command: u8, data: &'a [u8]) -> Result<Self, Error> {
        let mut cursor = Cursor(data);
        let charge = |word: u16| MilliampHours(i32::from(word) * CHARGE_STEP);
        let reply = match command {
            tilde::MEASUREMENTS => Self::Measurements(Measurements {
                analog: Analog::parse(&mut cursor, &SCALE)?,
                remaining: charge(cursor.u16_be()?),
                word_count: cursor.u8()?,
                full: charge(cursor.u16_be()?),
                cycles: cursor.u16_be()?,
                design: charge(cursor.u16_be()?),
                extra: List::from_slice(cursor.rest())?,
            }),
            tilde::STATUS => Self::Status(Status {
                codes: Codes::parse(&mut cursor)?,
                pack_codes: cursor.array()?,
                bits: cursor.array()?,
                extra: List::from_slice(cursor.rest())?,
            }),
            command::PACK_COUNT => Self::PackCount(cursor.u8()?),
            command::SWITCH_CHARGE | command::SWITCH_DISCHARGE => Self::Switched(cursor.u8()?),
            command::FIRMWARE => Self::Firmware(cursor.rest()),
            command::SERIALS => Self::Serials(cursor.rest()),
            _ => Self::Other(cursor.rest()),
        };
        cursor.finish().map(|()| reply)
    }

    /// The data, for a [`Packet`](tilde::Packet).
    pub fn emit(&self) -> Result<Frame, Error> {
        match self {
            Self::Measurements(it) => {
                let mut data = it.analog.emit(&SCALE)?;
                put_words(&mut data, [(it.remaining.0, CHARGE_STEP)], "capacity")?;
                data.push(it.word_count)?;
                let words =
                    [(it.full.0, CHARGE_STEP), (it.cycles.into(), 1), (it.design.0, CHARGE_STEP)];
                put_words(&mut data, words, "capacity")?;
                data.extend(&it.extra).map(|()| data)
            }
            Self::Status(it) => it.codes.emit(&[&it.pack_codes, &it.bits, &it.extra]),
            Self::PackCount(byte) | Self::Switched(byte) => Frame::from_slice(&[*byte]),
            Self::Firmware(data) | Self::Serials(data) | Self::Other(data) => {
                Frame::from_slice(data)
            }
        }
    }

    pub(super) fn fold(&self, reading: &mut Reading) {
        match self {
            Self::Measurements(measurements) => measurements.fold(reading),
            Self::Status(status) => status.fold(reading),
            Self::PackCount(count) => reading.vendor.number("pack_count", *count),
            Self::Switched(state) => {
                reading.vendor.flags("state", Flags::new(*state, flags::STATE));
                fold_fets(*state, reading);
            }
            Self::Firmware(text) => reading.info.firmware = Text::from_padded(text),
            Self::Serials(text) => {
                let (board, pack) = text.split_at(text.len().min(20));
                reading.info.serial = Text::from_padded(board);
                reading.vendor.text("pack_serial", Text::from_padded(pack).as_ref());
            }
            Self::Other(data) => reading.vendor.bytes("data", data),
        }
    }
}

impl Measurements {
    fn fold(&self, reading: &mut Reading) {
        self.analog.fold(reading);
        self.analog.fold_probes(4, 5, reading);
        fold_charge(self.remaining, self.full, reading);
        reading.design = (self.design.0 > 0).then_some(self.design);
        reading.soh = reading.full.and_then(|full| share(full.0, self.design.0));
        reading.cycles = Some(self.cycles.into());
        reading.vendor.number("word_count", self.word_count);
        reading.vendor.bytes("measurements_extra_raw", &self.extra);
    }
}

impl Status {
    /// Sets the bit of this alarm, if it has one.
    pub fn raise(&mut self, kind: AlarmKind, severity: Severity) {
        Word::raise(flags::WORDS, &mut self.bits, kind, severity);
    }

    fn fold(&self, reading: &mut Reading) {
        Word::report(flags::WORDS, &self.bits, reading);
        self.codes.fold([Gauge::MOSFET, Gauge::AMBIENT], reading);
        Gauge::report(&Gauge::OF_PACK, &self.pack_codes, reading);
        fold_fets(self.bits[flags::STATE_BYTE], reading);
        // Which byte has the lower cells is disputed, so only "none" is a fact.
        reading.balancing = (self.bits[5..7] == [0, 0]).then_some(CellSet(0));
        reading.vendor.bytes("balancing_raw", &self.bits[5..7]);
        reading.vendor.bytes("status_extra_raw", &self.extra);
    }
}

fn fold_fets(state: u8, reading: &mut Reading) {
    reading.charge_fet = Some(state >> flags::CHARGE_FET & 1 == 1);
    reading.discharge_fet = Some(state >> flags::DISCHARGE_FET & 1 == 1);
}
