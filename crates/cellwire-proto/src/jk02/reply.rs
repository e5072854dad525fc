//! The blocks that a board sends.

use super::block::{self, Block, DATA};
use super::secrets::{self, Fingerprint};
use super::{Layout, Live, Settings};
use crate::{Error, Frame};

/// What a block of 300 bytes holds.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[expect(clippy::large_enum_variant, reason = "there is no allocator to box the state")]
pub enum Reply {
    /// Type 01.
    Settings(Settings),
    /// Type 02.
    Live(Live),
    /// Type 03.
    Device(Device),
    /// Any other type, such as the log (05). Its content is not known, and is not kept.
    Other(u8),
}

/// The board's identity. The rest of its block holds passcodes, and is never shown.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Device {
    /// The model, in ASCII padded with zeros.
    pub model: [u8; 16],
    /// The hardware version, likewise.
    pub hardware: [u8; 8],
    /// The firmware version, likewise.
    pub firmware: [u8; 8],
    /// How long the board has run, in seconds.
    pub uptime: u32,
    /// How often it has been turned on.
    pub boots: u32,
    /// What stands for the serial number, or zeros.
    pub(super) fingerprint: Fingerprint,
}

impl Device {
    /// The layout of the live blocks that this firmware sends, if it is known.
    pub(super) fn layout(&self) -> Option<Layout> {
        let major = self.firmware.split(|byte| !byte.is_ascii_digit()).next()?;
        match core::str::from_utf8(major).ok()?.parse::<u8>().ok()? {
            11.. => Some(Layout::Cells32),
            4.. => Some(Layout::Cells24),
            // The balancers that send floats have firmware 3.
            _ => None,
        }
    }
}

impl Reply {
    /// Reads the block that starts `frame`. On RS485 an acknowledgement follows it.
    pub fn parse(frame: &[u8]) -> Result<Self, Error> {
        Self::parse_from(frame, None)
    }

    /// The same for a board whose firmware may be known.
    pub(super) fn parse_from(frame: &[u8], device: Option<&Device>) -> Result<Self, Error> {
        let block = Block::open(frame)?;
        Ok(match block.kind() {
            block::SETTINGS => Self::Settings(Settings::parse(&block)?),
            block::LIVE => Self::Live(Live::parse(&block, device.and_then(Device::layout))?),
            block::DEVICE => Self::Device(Device {
                model: block.array(DATA),
                hardware: block.array(22),
                firmware: block.array(30),
                uptime: block.u32(38),
                boots: block.u32(42),
                fingerprint: secrets::fingerprint(&block),
            }),
            kind => Self::Other(kind),
        })
    }

    /// Frames the block. A board counts its blocks in `counter`.
    pub fn emit(&self, counter: u8) -> Result<Frame, Error> {
        let mut block = Block::new(self.kind(), counter);
        match self {
            Self::Settings(settings) => settings.emit(&mut block),
            Self::Live(live) => live.emit(&mut block)?,
            Self::Device(device) => {
                block.put(DATA, &device.model);
                block.put(22, &device.hardware);
                block.put(30, &device.firmware);
                block.put(38, &device.uptime.to_le_bytes());
                block.put(42, &device.boots.to_le_bytes());
                block.put(secrets::SERIAL.start, &device.fingerprint);
            }
            Self::Other(_) => {}
        }
        block.seal()
    }

    fn kind(&self) -> u8 {
        match self {
            Self::Settings(_) => block::SETTINGS,
            Self::Live(_) => block::LIVE,
            Self::Device(_) => block::DEVICE,
            Self::Other(kind) => *kind,
        }
    }
}
