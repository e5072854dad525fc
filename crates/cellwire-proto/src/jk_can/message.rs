//! The four messages.

use super::AlarmLevels;
use crate::units::to_steps;
use crate::{CanFrame, Centipercent, Decicelsius, Error, Extreme, Milliamps, Millivolts, Reading};

pub const STATUS: u32 = 0x2F4;
pub const CELL_VOLTAGES: u32 = 0x4F4;
pub const CELL_TEMPERATURES: u32 = 0x5F4;
pub const ALARM: u32 = 0x7F4;
/// A pack adds its address to each identifier. A higher one would carry into the function.
pub const LAST_ADDRESS: u8 = 11;

/// 0x2F4, `BATT_ST`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Status {
    /// The pack's voltage.
    pub voltage: Millivolts,
    /// The current, positive while charging. On the wire it is the other way round.
    pub current: Milliamps,
    /// The state of charge in percent.
    pub soc: u8,
    /// The hours of discharge so far; `None` if a log leaves them out.
    pub discharge_hours: Option<u16>,
}

/// 0x4F4, `CELL_VOLT`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct CellVoltages {
    /// The highest cell.
    pub max: Millivolts,
    /// Its number, counted from 1.
    pub max_number: u8,
    /// The lowest cell.
    pub min: Millivolts,
    /// Its number, counted from 1.
    pub min_number: u8,
}

/// 0x5F4, `CELL_TEMP`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct CellTemperatures {
    /// The warmest probe.
    pub max: Decicelsius,
    /// Its number. The document counts from 1, real boards from 0.
    pub max_number: u8,
    /// The coldest probe.
    pub min: Decicelsius,
    /// Its number.
    pub min_number: u8,
    /// The mean of the probes.
    pub mean: Decicelsius,
}

/// What a board broadcasts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Message {
    /// Sent every 20 ms.
    Status(Status),
    /// Sent every 100 ms.
    CellVoltages(CellVoltages),
    /// Sent every 100 ms.
    CellTemperatures(CellTemperatures),
    /// 0x7F4, `ALM_INFO`: sent every 100 ms, and only while there is an alarm.
    Alarms(AlarmLevels),
}

/// A frame's identifier at address 0, and the address.
#[inline]
pub fn split_id(frame: &CanFrame) -> Option<(u32, u8)> {
    let address = (frame.id() as u8).checked_sub(0xF4)?;
    let id = frame.id() - u32::from(address);
    let is_known = matches!(id, STATUS | CELL_VOLTAGES | CELL_TEMPERATURES | ALARM);
    (is_known && !frame.is_extended()).then_some((id, address))
}

impl Message {
    /// Reads a frame, and returns the address of the pack that sent it too.
    #[inline]
    pub fn parse(frame: &CanFrame) -> Result<(u8, Self), Error> {
        let (id, address) = split_id(frame).ok_or(Error::Unexpected)?;
        if frame.data().len() != 8 {
            return Err(Error::Length);
        }
        // Other makers reuse these identifiers, so the document's ranges are enforced.
        let within = |raw: Option<u16>, max, field| match raw {
            Some(raw) if raw <= max => Ok(i32::from(raw)),
            Some(_) => Err(Error::Implausible(field)),
            None => Err(Error::Truncated),
        };
        let word = |at| frame.field(at).map(u16::from_le_bytes);
        let byte = |at| frame.field(at).map(|[byte]| u16::from(byte));
        let cell = |at| within(word(at), 5000, "cell voltage").map(Millivolts);
        let probe =
            |at| within(byte(at), 250, "temperature").map(|raw| Decicelsius((raw - 50) * 10));
        let number = |at| within(byte(at), 250, "position number").map(|raw| raw as u8);
        let message = match id {
            STATUS => Self::Status(Status {
                voltage: Millivolts(within(word(0), 10_000, "voltage")? * 100),
                current: Milliamps((4000 - within(word(2), 14_000, "current")?) * 100),
                soc: within(byte(4), 100, "state of charge")? as u8,
                discharge_hours: word(6),
            }),
            CELL_VOLTAGES => Self::CellVoltages(CellVoltages {
                max: cell(0)?,
                max_number: number(2)?,
                min: cell(3)?,
                min_number: number(5)?,
            }),
            CELL_TEMPERATURES => Self::CellTemperatures(CellTemperatures {
                max: probe(0)?,
                max_number: number(1)?,
                min: probe(2)?,
                min_number: number(3)?,
                mean: probe(4)?,
            }),
            _ => Self::Alarms(AlarmLevels(u32::from_le_bytes(
                frame.field(0).ok_or(Error::Truncated)?,
            ))),
        };
        Ok((address, message))
    }

    /// Frames the message from the pack at `address`.
    pub fn emit(&self, address: u8) -> Result<CanFrame, Error> {
        let word = |quantity, step, field| to_steps(quantity, step, field).map(u16::to_le_bytes);
        let probe =
            |probe: Decicelsius| to_steps::<u8>(probe.0.saturating_add(500), 10, "temperature");
        let (id, data) = match *self {
            Self::Status(Status { voltage, current, soc, discharge_hours }) => {
                let current = 4000 - to_steps::<i32>(current.0, 100, "current")?;
                let hours = discharge_hours.unwrap_or(0).to_le_bytes();
                (
                    STATUS,
                    [
                        word(voltage.0, 100, "voltage")?,
                        word(current, 1, "current")?,
                        [soc, 0],
                        hours,
                    ],
                )
            }
            Self::CellVoltages(CellVoltages { max, max_number, min, min_number }) => {
                let [low, high] = word(min.0, 1, "cell voltage")?;
                let max = word(max.0, 1, "cell voltage")?;
                (CELL_VOLTAGES, [max, [max_number, low], [high, min_number], [0; 2]])
            }
            Self::CellTemperatures(CellTemperatures { max, max_number, min, min_number, mean }) => {
                (
                    CELL_TEMPERATURES,
                    [
                        [probe(max)?, max_number],
                        [probe(min)?, min_number],
                        [probe(mean)?, 0],
                        [0; 2],
                    ],
                )
            }
            Self::Alarms(AlarmLevels(bits)) => {
                let [a, b, c, d] = bits.to_le_bytes();
                (ALARM, [[a, b], [c, d], [0; 2], [0; 2]])
            }
        };
        let frame = CanFrame::standard(id + u32::from(address), data.as_flattened());
        let frame = frame.filter(|_| address <= LAST_ADDRESS).ok_or(Error::Range("address"))?;
        match Self::parse(&frame) {
            Err(Error::Implausible(field)) => Err(Error::Range(field)),
            _ => Ok(frame),
        }
    }

    pub(super) fn name(&self) -> &'static str {
        match self {
            Self::Status(_) => "battery_status",
            Self::CellVoltages(_) => "cell_voltages",
            Self::CellTemperatures(_) => "cell_temperatures",
            Self::Alarms(_) => "alarms",
        }
    }

    #[inline]
    pub(super) fn fold(&self, reading: &mut Reading) {
        match *self {
            Self::Status(status) => {
                reading.voltage = Some(status.voltage);
                reading.current = Some(status.current);
                reading.soc = Centipercent::from_whole(status.soc);
                if let Some(hours) = status.discharge_hours {
                    reading.vendor.number("discharge_hours", hours);
                }
            }
            Self::CellVoltages(cells) => {
                let extreme =
                    |voltage, number| Extreme { voltage, number: (number > 0).then_some(number) };
                reading.cell_max = Some(extreme(cells.max, cells.max_number));
                reading.cell_min = Some(extreme(cells.min, cells.min_number));
            }
            Self::CellTemperatures(probes) => {
                reading.temperature_max = Some(probes.max);
                reading.temperature_min = Some(probes.min);
                reading.vendor.number("temperature_max_number", probes.max_number);
                reading.vendor.number("temperature_min_number", probes.min_number);
                reading.vendor.number("temperature_mean_c", probes.mean);
            }
            Self::Alarms(levels) => levels.fold(reading),
        }
    }
}
