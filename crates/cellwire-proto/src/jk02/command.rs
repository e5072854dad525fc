//! The commands of the Bluetooth link: header, register, length, value, nine spare bytes, sum.

use super::block::{self, sum};
use crate::host::Fet;
use crate::{Error, Frame};

pub const HEADER: [u8; 4] = [0xAA, 0x55, 0x90, 0xEB];
pub const LENGTH: usize = 20;

pub const SETTINGS: u8 = 0x96;
pub const DEVICE: u8 = 0x97;
const CHARGE: u8 = 0x1D;
const DISCHARGE: u8 = 0x1E;
const BALANCER: u8 = 0x1F;
const ACKNOWLEDGEMENT: u8 = 0xC8;

/// What a reply can be asked to tell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Topic {
    /// The settings.
    Settings,
    /// The pack's state.
    Live,
    /// The board's identity.
    Device,
}

impl Topic {
    /// The type of the block that tells it.
    pub(super) fn kind(self) -> u8 {
        match self {
            Self::Settings => block::SETTINGS,
            Self::Live => block::LIVE,
            Self::Device => block::DEVICE,
        }
    }
}

/// A frame of 20 bytes on the Bluetooth link.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Command {
    /// Asks for a block. Live blocks cannot be asked for: they follow the settings, without end.
    Ask(Topic),
    /// Turns a FET's switch on or off.
    SwitchFet(Fet, bool),
    /// Turns the balancer's switch on or off.
    SwitchBalancer(bool),
    /// The board's answer to a command.
    Acknowledgement,
    /// Any other register.
    Other {
        /// Its number.
        register: u8,
        /// How many bytes of the value count.
        length: u8,
        /// The value.
        value: u32,
    },
}

impl Command {
    /// Reads a whole frame.
    pub fn parse(frame: &[u8]) -> Result<Self, Error> {
        let frame: &[u8; LENGTH] = frame.try_into().map_err(|_| Error::Length)?;
        let [_, _, _, _, register, length, a, b, c, d, .., found] = *frame;
        if !frame.starts_with(&HEADER) {
            return Err(Error::Framing);
        }
        Error::check_sum(found.into(), sum(&frame[..LENGTH - 1]).into())?;
        Ok(match (register, length, u32::from_le_bytes([a, b, c, d])) {
            (SETTINGS, ..) => Self::Ask(Topic::Settings),
            (DEVICE, ..) => Self::Ask(Topic::Device),
            (CHARGE, 4, value @ 0..=1) => Self::SwitchFet(Fet::Charge, value == 1),
            (DISCHARGE, 4, value @ 0..=1) => Self::SwitchFet(Fet::Discharge, value == 1),
            (BALANCER, 4, value @ 0..=1) => Self::SwitchBalancer(value == 1),
            (ACKNOWLEDGEMENT, ..) => Self::Acknowledgement,
            (.., value) => Self::Other { register, length, value },
        })
    }

    /// Frames the command.
    pub fn emit(&self) -> Result<Frame, Error> {
        let (register, length, value) = match *self {
            Self::Ask(Topic::Settings) => (SETTINGS, 0, 0),
            Self::Ask(Topic::Device) => (DEVICE, 0, 0),
            Self::Ask(Topic::Live) => return Err(Error::Range("topic")),
            Self::SwitchFet(Fet::Charge, is_on) => (CHARGE, 4, is_on.into()),
            Self::SwitchFet(Fet::Discharge, is_on) => (DISCHARGE, 4, is_on.into()),
            Self::SwitchBalancer(is_on) => (BALANCER, 4, is_on.into()),
            Self::Acknowledgement => (ACKNOWLEDGEMENT, 1, 1),
            Self::Other { register, length, value } => (register, length, value),
        };
        let mut frame = Frame::from_slice(&HEADER)?;
        frame.extend(&[register, length])?;
        frame.extend(&value.to_le_bytes())?;
        frame.extend(&[0; 9])?;
        frame.push(sum(&frame))?;
        Ok(frame)
    }
}
