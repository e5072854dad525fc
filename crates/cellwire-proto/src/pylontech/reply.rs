//! The data of replies.

use super::module::Maker;
use super::{Limits, Measurements, Status, Summary, SystemAlarms, command, flags};
use crate::cursor::Cursor;
use crate::tilde::{self, Product, Word};
use crate::{Error, Frame, Reading, Text};

const SERIAL_LENGTH: usize = 16;

/// The data of a successful reply about one module, or about the system.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[expect(clippy::large_enum_variant, reason = "there is no allocator to box it with")]
pub enum Reply<'a> {
    /// To [`tilde::MEASUREMENTS`].
    Measurements(Measurements),
    /// To [`tilde::STATUS`].
    Status(Status),
    /// What the module is.
    Product(Product),
    /// The module's address, and what it allows.
    Limits(u8, Limits),
    /// The module's address, and its serial number as padded text.
    Serial(u8, [u8; SERIAL_LENGTH]),
    /// What the system is, and each module's serial number.
    SystemProduct(Product, &'a [[u8; SERIAL_LENGTH]]),
    /// The system's totals, means and extremes.
    SystemSummary(Summary),
    /// The system's alarms.
    SystemAlarms(SystemAlarms),
    /// What the system allows.
    SystemLimits(Limits),
    /// To any other command. The parameters are read as [settings](crate::settings).
    Other(&'a [u8]),
}

impl<'a> Reply<'a> {
    /// Reads the data that answers `command`.
    pub fn parse(command: u8, data: &'a [u8]) -> Result<Self, Error> {
        let mut cursor = Cursor(data);
        let reply = match command {
            tilde::MEASUREMENTS => Self::Measurements(Measurements::parse(&mut cursor)?),
            tilde::STATUS => Self::Status(Status::parse(&mut cursor)?),
            command::PRODUCT => Self::Product(Product::parse(cursor.rest())?),
            command::LIMITS => Self::Limits(cursor.u8()?, Limits::parse(&mut cursor)?),
            command::SERIAL => Self::Serial(cursor.u8()?, cursor.array()?),
            command::SYSTEM_PRODUCT => {
                let (model, manufacturer, firmware) =
                    (cursor.array()?, cursor.array()?, cursor.array()?);
                if !tilde::is_text(&model) {
                    return Err(Error::Layout);
                }
                let count = usize::from(cursor.u8()?);
                let serials = cursor.take(count * SERIAL_LENGTH)?.as_chunks().0;
                Self::SystemProduct(Product { model, firmware, manufacturer }, serials)
            }
            command::SYSTEM_SUMMARY => Self::SystemSummary(Summary::parse(&mut cursor)?),
            command::SYSTEM_ALARMS => Self::SystemAlarms(SystemAlarms { bits: cursor.array()? }),
            command::SYSTEM_LIMITS => Self::SystemLimits(Limits::parse(&mut cursor)?),
            _ => Self::Other(cursor.rest()),
        };
        cursor.finish().map(|()| reply)
    }

    /// The data, for a [`Packet`](tilde::Packet).
    pub fn emit(&self) -> Result<Frame, Error> {
        match self {
            Self::Measurements(measurements) => measurements.emit(),
            Self::Status(status) => status.emit(),
            Self::Product(product) => product.emit(),
            Self::Limits(address, limits) => limits.emit_after(&[*address]),
            Self::Serial(address, text) => Frame::collect([*address].into_iter().chain(*text)),
            Self::SystemProduct(Product { model, firmware, manufacturer }, serials) => {
                let count = [serials.len() as u8];
                let parts = [&model[..], manufacturer, firmware, &count, serials.as_flattened()];
                Frame::collect(parts.into_iter().flatten().copied())
            }
            Self::SystemSummary(summary) => summary.emit(),
            Self::SystemAlarms(alarms) => Frame::from_slice(&alarms.bits),
            Self::SystemLimits(limits) => limits.emit_after(&[]),
            Self::Other(data) => Frame::from_slice(data),
        }
    }

    pub(super) fn fold(&self, maker: Maker, reading: &mut Reading) {
        if matches!(self, Self::SystemSummary(_) | Self::SystemAlarms(_) | Self::SystemLimits(_)) {
            reading.vendor.name("scope", "system");
        }
        if let Self::Product(product) | Self::SystemProduct(product, _) = self {
            product.fold(&mut reading.info);
            // Pylontech pads its name with dashes.
            let end = product.manufacturer.iter().rposition(|byte| !b"- \0".contains(byte));
            reading.info.manufacturer =
                end.and_then(|end| Text::from_padded(&product.manufacturer[..=end]));
        }
        match self {
            Self::Measurements(measurements) => measurements.fold(maker, reading),
            Self::Status(status) => status.fold(reading),
            Self::Product(_) => {}
            Self::Limits(_, limits) => limits.fold(false, reading),
            Self::Serial(_, text) => reading.info.serial = Text::from_padded(text),
            Self::SystemProduct(_, serials) => {
                reading.vendor.number("module_count", serials.len() as u32);
                reading.vendor.bytes("module_serials_raw", serials.as_flattened());
            }
            Self::SystemSummary(summary) => summary.fold(reading),
            Self::SystemAlarms(alarms) => Word::report(flags::OF_SYSTEM, &alarms.bits, reading),
            Self::SystemLimits(limits) => limits.fold(true, reading),
            Self::Other(data) => reading.vendor.bytes("data", data),
        }
    }
}
