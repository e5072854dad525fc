//! The messages, as they are on the wire.

use super::{Conditions, Protections};
use crate::units::to_steps;
use crate::{CanFrame, Decicelsius, Error, List, Milliamps, Millivolts};

/// Every identifier, with the name of its message and the fewest bytes that it can have.
pub const MESSAGES: [(u32, &str, usize); 25] = [
    (0x351, "limits", 6),
    (0x355, "charge", 4),
    (0x356, "status", 6),
    (0x359, "protections", 4),
    (0x35A, "conditions", 8),
    (0x35C, "requests", 1),
    (0x35E, "manufacturer", 1),
    (0x35F, "product", 6),
    (0x360, "forced_charge", 1),
    (0x361, "deye_extremes", 8),
    (0x363, "deye_versions", 1),
    (0x364, "deye_modules", 5),
    (0x370, "name_or_extremes", 1),
    (0x371, "name_or_grid_limits", 1),
    (0x372, "modules", 8),
    (0x373, "extremes", 8),
    (0x374, "lowest_cell", 1),
    (0x375, "highest_cell", 1),
    (0x376, "coldest_cell", 1),
    (0x377, "hottest_cell", 1),
    (0x378, "energy", 8),
    (0x379, "installed_capacity", 2),
    (0x380, "serial_start", 1),
    (0x381, "serial_end", 1),
    (0x382, "model", 1),
];

/// What a battery broadcasts, each once a second.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Message {
    /// 0x351: what the battery asks the inverter to keep within.
    Limits {
        /// The highest voltage.
        charge_voltage: Millivolts,
        /// The highest charge current.
        charge_current: Milliamps,
        /// The highest discharge current, which is positive too.
        discharge_current: Milliamps,
        /// The lowest voltage. Old batteries have none.
        discharge_voltage: Option<Millivolts>,
    },
    /// 0x355.
    Charge {
        /// The state of charge in percent.
        soc: u16,
        /// The state of health in percent.
        soh: u16,
        /// The state of charge in hundredths of a percent.
        fine_soc: Option<u16>,
    },
    /// 0x356.
    Status {
        /// In 0.01 V, or for a few makes in 0.1 V.
        voltage: u16,
        /// Positive while charging, but for Deye's own profile.
        current: Milliamps,
        /// The mean of the cells.
        temperature: Decicelsius,
    },
    /// 0x359.
    Protections(Protections),
    /// 0x35A.
    Conditions(Conditions),
    /// 0x35C. From bit 7 down: charge allowed, discharge allowed, force charge twice, full charge.
    Requests(u8),
    /// 0x35F.
    Product {
        /// The type of battery.
        code: u16,
        /// Major and minor.
        firmware: [u8; 2],
        /// In Ah: what is available for Victron, and what is rated for SMA.
        capacity: u16,
        /// A code for the maker or the hardware.
        maker: u16,
    },
    /// 0x360: whether the battery wants to be charged at once.
    ForcedCharge(bool),
    /// 0x361: the highest and the lowest cell, and the highest and the lowest temperature.
    DeyeExtremes([Millivolts; 2], [Decicelsius; 2]),
    /// 0x364: the modules that are normal, block charging, block discharging, are offline, and all.
    DeyeModules([u8; 5]),
    /// 0x372: the modules that are online, block charging, block discharging, and are offline.
    Modules([u16; 4]),
    /// 0x373: the lowest and the highest cell, and the lowest and the highest temperature in kelvin.
    Extremes([Millivolts; 2], [u16; 2]),
    /// 0x378: the energy that has gone in and come out, in 0.1 kWh.
    Energy([u32; 2]),
    /// 0x379: the installed capacity in Ah.
    Installed(u16),
    /// Text that is padded with zeros, or bytes whose meaning depends on the make.
    Label(Label, [u8; 8]),
}

/// The frames that hold text, or bytes whose meaning depends on the make.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Label {
    /// The maker's name.
    Manufacturer = 0x35E,
    /// Deye's version numbers.
    DeyeVersions = 0x363,
    /// The battery's name, or the extremes of its cells.
    NameStart = 0x370,
    /// The rest of the name, or Deye's limits on the grid.
    NameEnd,
    /// Where the lowest cell is.
    LowestCell = 0x374,
    /// Where the highest is.
    HighestCell,
    /// Where the coldest is.
    ColdestCell,
    /// Where the hottest is.
    HottestCell,
    /// The serial number.
    SerialStart = 0x380,
    /// The rest of it.
    SerialEnd,
    /// The product's name.
    Model,
}

const LABELS: [Label; 11] = {
    use Label::*;
    [
        Manufacturer,
        DeyeVersions,
        NameStart,
        NameEnd,
        LowestCell,
        HighestCell,
        ColdestCell,
        HottestCell,
        SerialStart,
        SerialEnd,
        Model,
    ]
};

/// A frame's place in [`MESSAGES`].
#[inline]
pub fn place(frame: &CanFrame) -> Option<usize> {
    if frame.is_extended() || !(0x351..=0x382).contains(&frame.id()) {
        return None;
    }
    MESSAGES.iter().position(|(id, ..)| *id == frame.id())
}

impl Message {
    /// Reads a frame, whether or not it is padded to eight bytes.
    pub fn parse(frame: &CanFrame) -> Result<Self, Error> {
        let (id, _, shortest) = MESSAGES[place(frame).ok_or(Error::Unexpected)?];
        if frame.data().len() < shortest {
            return Err(Error::Length);
        }
        let mut data = [0; 8];
        for (at, byte) in data.iter_mut().enumerate().take(frame.data().len()) {
            [*byte] = frame.field(at).ok_or(Error::Truncated)?;
        }
        let words = [0, 2, 4, 6].map(|at| u16::from_le_bytes([data[at], data[at + 1]]));
        let [first, second, third, fourth] = words;
        let volts = |raw: u16| Millivolts(i32::from(raw) * 100);
        let amps = |raw: u16| Milliamps(i32::from(raw.cast_signed()) * 100);
        let celsius = |raw: u16| Decicelsius(raw.cast_signed().into());
        let cells = || Ok::<_, Error>([Millivolts::of_cell(first)?, Millivolts::of_cell(second)?]);
        // Padding, and SMA's mark for no value.
        let given = |raw| Some(raw).filter(|raw| !matches!(raw, 0 | 0xFFFF));
        let [a, b, c, d, e, f, g, h] = data;
        Ok(match id {
            0x351 => Self::Limits {
                charge_voltage: volts(first),
                charge_current: amps(second),
                discharge_current: amps(third),
                discharge_voltage: given(fourth).map(volts),
            },
            0x355 if first > 100 => return Err(Error::Implausible("state of charge")),
            0x355 => Self::Charge { soc: first, soh: second, fine_soc: given(third) },
            0x356 if first.cast_signed() < 0 => return Err(Error::Implausible("voltage")),
            0x356 => {
                Self::Status { voltage: first, current: amps(second), temperature: celsius(third) }
            }
            0x359 => Self::Protections(Protections([a, b, c, d, e, f, g])),
            0x35A => Self::Conditions(Conditions(u64::from_le_bytes(data))),
            0x35C => Self::Requests(a),
            0x35F => {
                Self::Product { code: first, firmware: [c, d], capacity: third, maker: fourth }
            }
            0x360 => Self::ForcedCharge(a == 0xFF),
            0x361 => Self::DeyeExtremes(cells()?, [third, fourth].map(celsius)),
            0x364 => Self::DeyeModules([a, b, c, d, e]),
            0x372 => Self::Modules(words),
            0x373 => Self::Extremes(cells()?, [third, fourth]),
            0x378 => Self::Energy([[a, b, c, d], [e, f, g, h]].map(u32::from_le_bytes)),
            0x379 => Self::Installed(first),
            _ => {
                let label = LABELS.into_iter().find(|label| *label as u32 == id);
                Self::Label(label.ok_or(Error::Unexpected)?, data)
            }
        })
    }

    /// Frames the message without padding, as Pylontech does.
    pub fn emit(&self) -> Result<CanFrame, Error> {
        let volts = |it: Millivolts| to_steps::<u16>(it.0, 100, "voltage");
        let cell = |it: Millivolts| to_steps::<u16>(it.0, 1, "cell voltage");
        let amps = |it: Milliamps| to_steps(it.0, 100, "current").map(i16::cast_unsigned);
        let celsius = |it: Decicelsius| to_steps(it.0, 1, "temperature").map(i16::cast_unsigned);
        let words = |words: &[u16], last: Option<u16>| {
            List::<u8, 8>::collect(words.iter().copied().chain(last).flat_map(u16::to_le_bytes))
        };
        let (id, data) = match *self {
            Self::Limits {
                charge_voltage,
                charge_current,
                discharge_current,
                discharge_voltage,
            } => {
                let limits =
                    [volts(charge_voltage)?, amps(charge_current)?, amps(discharge_current)?];
                (0x351, words(&limits, discharge_voltage.map(volts).transpose()?))
            }
            Self::Charge { soc, soh, fine_soc } => (0x355, words(&[soc, soh], fine_soc)),
            Self::Status { voltage, current, temperature } => {
                (0x356, words(&[voltage, amps(current)?, celsius(temperature)?], None))
            }
            Self::Protections(it) => (0x359, List::from_slice(&it.0)),
            Self::Conditions(it) => (0x35A, List::from_slice(&it.0.to_le_bytes())),
            Self::Requests(bits) => (0x35C, List::from_slice(&[bits, 0])),
            Self::Product { code, firmware, capacity, maker } => {
                (0x35F, words(&[code, u16::from_le_bytes(firmware), capacity, maker], None))
            }
            Self::ForcedCharge(is_wanted) => (0x360, List::collect([0xFF * u8::from(is_wanted)])),
            Self::DeyeExtremes([max, min], [hottest, coldest]) => (
                0x361,
                words(&[cell(max)?, cell(min)?, celsius(hottest)?, celsius(coldest)?], None),
            ),
            Self::DeyeModules(counts) => (0x364, List::from_slice(&counts)),
            Self::Modules(counts) => (0x372, words(&counts, None)),
            Self::Extremes([min, max], [coldest, hottest]) => {
                (0x373, words(&[cell(min)?, cell(max)?, coldest, hottest], None))
            }
            Self::Energy(both) => {
                (0x378, List::from_slice(both.map(u32::to_le_bytes).as_flattened()))
            }
            Self::Installed(capacity) => (0x379, words(&[capacity], None)),
            Self::Label(label, data) => (label as u32, List::from_slice(&data)),
        };
        let frame = CanFrame::standard(id, &data?).ok_or(Error::Length)?;
        match Self::parse(&frame) {
            Err(Error::Implausible(field)) => Err(Error::Range(field)),
            _ => Ok(frame),
        }
    }
}
