//! The messages.

use crate::jk_can::{self, LAST_ADDRESS, Status};
use crate::units::to_steps;
use crate::{CanFrame, Decicelsius, Error, MilliampHours, Milliamps, Millivolts};

pub const CAPACITY: u32 = 0x18F1_28F4;
pub const TEMPERATURES: u32 = 0x18F2_28F4;
pub const FAULTS: u32 = 0x18F3_28F4;
pub const HEALTH: u32 = 0x18F4_28F4;
pub const SWITCHES: u32 = 0x18F5_28F4;
pub const CHARGER_REQUEST: u32 = 0x1806_E5F4;
pub const CONTROL: u32 = 0x18F0_F428;
pub const SUMMARY: u32 = 0x01F2_1400;
const FIRST_CELLS: u32 = 0x18E0_28F4;
/// The frames that the cells take, four to a frame.
pub const GROUPS: usize = 7;
pub const MOST_CELLS: usize = 25;

/// What a board broadcasts, and the one message that it is sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Message {
    /// One of the 11-bit messages. Its current is positive while charging, as on the wire.
    Shared(jk_can::Message),
    /// 0x18F128F4.
    Capacity {
        /// The charge that is left.
        remaining: MilliampHours,
        /// What the pack holds when full.
        full: MilliampHours,
        /// The charge that has passed through it.
        cumulative: MilliampHours,
        /// Charge cycles so far.
        cycles: u16,
    },
    /// 0x18F228F4.
    Temperatures {
        /// Meant to say which probes are fitted, which on real boards it does not.
        mask: u8,
        /// `None` where no probe is fitted.
        temperatures: [Option<Decicelsius>; 5],
    },
    /// 0x18F328F4: sent only during a fault. The sources agree on the lowest eight bits.
    Faults(u32),
    /// 0x18F428F4.
    Health {
        /// How long the board has run.
        running_seconds: u32,
        /// The heater's current.
        heater: Milliamps,
        /// The state of health in percent.
        soh: u8,
    },
    /// 0x18F528F4. From bit 0: charge FET, discharge FET, balancer, heater, charger, ACC.
    Switches(u8),
    /// 0x18E028F4 to 0x18E628F4.
    Cells {
        /// 0 for cells 1 to 4, up to 6 for cell 25.
        group: u8,
        /// Their voltages, and 0 after the last cell.
        cells: [Millivolts; 4],
    },
    /// 0x1806E5F4: what the board wants of a charger. It measures nothing.
    ChargerRequest {
        /// The highest voltage.
        voltage: Millivolts,
        /// The highest current.
        current: Milliamps,
        /// Whether the charger is to stop.
        is_off: bool,
        /// Whether the current is for the heater.
        is_heating: bool,
    },
    /// 0x18F0F428, to the board: the charge FET, the discharge FET and the balancer, each `None`
    /// to leave it as it is.
    Control([Option<bool>; 3]),
    /// 0x01F21400, which no document has.
    Summary([u8; 8]),
}

pub const fn cells_id(group: u8) -> u32 {
    FIRST_CELLS + ((group as u32) << 16)
}

/// A 29-bit frame's identifier at address 0, and the address.
#[inline]
pub fn split_id(frame: &CanFrame) -> Option<(u32, u8)> {
    let (address, shift) = match frame.id().to_be_bytes() {
        [0x18, 0xE0..=0xE6 | 0xF1..=0xF5, 0x28, source @ 0xF4..=0xFF]
        | [0x18, 0x06, 0xE5, source @ 0xF4..=0xFF] => (source - 0xF4, 0),
        [0x01, 0xF2, 0x14, address @ ..=LAST_ADDRESS] => (address, 0),
        // Hosts disagree about where this one's address goes.
        [0x18, 0xF0, target @ 0xF4..=0xFF, 0x28] => (target - 0xF4, 8),
        [0x18, 0xF0, 0xF4, last @ 0x28..=0x33] => (last - 0x28, 0),
        _ => return None,
    };
    Some((frame.id() - (u32::from(address) << shift), address))
}

/// Between the two versions' signs of the current, either way.
fn turned(message: jk_can::Message) -> jk_can::Message {
    match message {
        jk_can::Message::Status(status) => jk_can::Message::Status(Status {
            current: Milliamps(status.current.0.saturating_neg()),
            ..status
        }),
        other => other,
    }
}

impl Message {
    /// Reads a frame, and returns the address of its pack too.
    #[inline]
    pub fn parse(frame: &CanFrame) -> Result<(u8, Self), Error> {
        let Some((id, address)) = split_id(frame) else {
            let (address, message) = jk_can::Message::parse(frame)?;
            return Ok((address, Self::Shared(turned(message))));
        };
        if frame.data().len() != 8 {
            return Err(Error::Length);
        }
        let byte = |at| frame.field(at).map(u8::from_le_bytes).ok_or(Error::Truncated);
        let word = |at| frame.field(at).map(u16::from_le_bytes).ok_or(Error::Truncated);
        let long = |at| frame.field(at).map(u32::from_le_bytes).ok_or(Error::Truncated);
        let message = match id {
            CAPACITY => {
                let charge = |at| word(at).map(|raw| MilliampHours(i32::from(raw) * 100));
                let (remaining, full, cumulative) = (charge(0)?, charge(2)?, charge(4)?);
                Self::Capacity { remaining, full, cumulative, cycles: word(6)? }
            }
            TEMPERATURES => {
                // Boards mark a missing probe with 0xFF or with 0.
                let probe = |raw| matches!(raw, 1..=0xFE).then(|| Decicelsius((raw - 50) * 10));
                let temperatures = frame.field(1).ok_or(Error::Truncated)?;
                Self::Temperatures {
                    mask: byte(0)?,
                    temperatures: temperatures.map(|raw| probe(i32::from(raw))),
                }
            }
            FAULTS => Self::Faults(long(0)?),
            HEALTH if byte(6)? > 100 => return Err(Error::Implausible("state of health")),
            HEALTH => Self::Health {
                running_seconds: long(0)?,
                heater: Milliamps(word(4)?.into()),
                soh: byte(6)?,
            },
            SWITCHES => Self::Switches(byte(0)?),
            CHARGER_REQUEST => {
                let tenths = |at| word(at).map(|raw| i32::from(raw.swap_bytes()) * 100);
                Self::ChargerRequest {
                    voltage: Millivolts(tenths(0)?),
                    current: Milliamps(tenths(2)?),
                    is_off: byte(4)? != 0,
                    is_heating: byte(5)? != 0,
                }
            }
            CONTROL => {
                let [mask, states @ ..] = frame.field::<4>(0).ok_or(Error::Truncated)?;
                Self::Control([0, 1, 2].map(|at| (mask >> at & 1 == 1).then_some(states[at] == 1)))
            }
            SUMMARY => Self::Summary(frame.field(0).ok_or(Error::Truncated)?),
            _ => {
                let cell = |at| Millivolts::of_cell(word(at)?);
                let cells = [cell(0)?, cell(2)?, cell(4)?, cell(6)?];
                let group = ((id - FIRST_CELLS) >> 16) as u8;
                let mut beyond = cells.iter().skip(MOST_CELLS - 4 * usize::from(group));
                if beyond.any(|cell| cell.0 != 0) {
                    return Err(Error::Layout);
                }
                Self::Cells { group, cells }
            }
        };
        Ok((address, message))
    }

    /// Frames the message of the pack at `address`.
    pub fn emit(&self, address: u8) -> Result<CanFrame, Error> {
        let word = |quantity, step, field| to_steps(quantity, step, field).map(u16::to_le_bytes);
        let words = |words: [[u8; 2]; 4]| core::array::from_fn(|at| words[at / 2][at % 2]);
        let (id, data): (u32, [u8; 8]) = match *self {
            Self::Shared(message) => return turned(message).emit(address),
            Self::Capacity { remaining, full, cumulative, cycles } => {
                let [a, b, c] = [remaining, full, cumulative].map(|it| word(it.0, 100, "capacity"));
                (CAPACITY, words([a?, b?, c?, cycles.to_le_bytes()]))
            }
            Self::Temperatures { mask, temperatures } => {
                let raw = |it: Decicelsius| match to_steps(it.0.saturating_add(500), 10, "probe") {
                    Ok(raw @ 1..=0xFE) => Ok(raw),
                    _ => Err(Error::Range("temperature")),
                };
                let [a, b, c, d, e] = temperatures.map(|probe| probe.map_or(Ok(0xFF), raw));
                (TEMPERATURES, [mask, a?, b?, c?, d?, e?, 0, 0])
            }
            Self::Faults(bits) => (FAULTS, u64::from(bits).to_le_bytes()),
            Self::Health { running_seconds, heater, soh } => {
                let [a, b, c, d] = running_seconds.to_le_bytes();
                (HEALTH, words([[a, b], [c, d], word(heater.0, 1, "heater current")?, [soh, 0]]))
            }
            Self::Switches(bits) => (SWITCHES, u64::from(bits).to_le_bytes()),
            Self::Cells { group, .. } if usize::from(group) >= GROUPS => {
                return Err(Error::Range("cell number"));
            }
            Self::Cells { group, cells } => {
                let [a, b, c, d] = cells.map(|cell| word(cell.0, 1, "cell voltage"));
                (cells_id(group), words([a?, b?, c?, d?]))
            }
            Self::ChargerRequest { voltage, current, is_off, is_heating } => {
                let [a, b] = word(voltage.0, 100, "voltage")?;
                let [c, d] = word(current.0, 100, "current")?;
                (CHARGER_REQUEST, [b, a, d, c, is_off.into(), is_heating.into(), 0, 0])
            }
            Self::Control(wanted) => {
                let mask = wanted.iter().rfold(0, |mask, it| mask << 1 | u8::from(it.is_some()));
                let [a, b, c] = wanted.map(|it| u8::from(it == Some(true)));
                (CONTROL, [mask, a, b, c, 0, 0, 0, 0])
            }
            Self::Summary(data) => (SUMMARY, data),
        };
        let frame = CanFrame::extended(id + u32::from(address), &data);
        let frame = frame.filter(|_| address <= LAST_ADDRESS).ok_or(Error::Range("address"))?;
        match Self::parse(&frame) {
            Err(Error::Implausible(field)) => Err(Error::Range(field)),
            Err(_) => Err(Error::Range("cell number")),
            Ok(_) => Ok(frame),
        }
    }
}
