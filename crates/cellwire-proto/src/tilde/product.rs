//! The reply to command 0x51, which Seplos and Pylontech share.

use crate::cursor::Cursor;
use crate::{Error, Frame, Info, Text};

/// What a board is. Texts are padded with spaces or zeros.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Product {
    /// The model.
    pub model: [u8; 10],
    /// The major and the minor version of the firmware.
    pub firmware: [u8; 2],
    /// The maker. A Seplos board may name the protocol of its CAN port here.
    pub manufacturer: [u8; 20],
}

impl Product {
    pub(crate) const LENGTH: usize = 32;

    pub(crate) fn parse(data: &[u8]) -> Result<Self, Error> {
        let mut cursor = Cursor(data);
        let (model, firmware, manufacturer) = (cursor.array()?, cursor.array()?, cursor.array()?);
        cursor.finish().map(|()| Self { model, firmware, manufacturer })
    }

    pub(crate) fn emit(&self) -> Result<Frame, Error> {
        Frame::collect(self.model.into_iter().chain(self.firmware).chain(self.manufacturer))
    }

    pub(crate) fn maker_starts_with(&self, name: &str) -> bool {
        let start = self.manufacturer.trim_ascii_start().get(..name.len());
        start.is_some_and(|start| start.eq_ignore_ascii_case(name.as_bytes()))
    }

    /// Folds the model and the firmware.
    pub(crate) fn fold(&self, info: &mut Info) {
        let [major, minor] = self.firmware;
        info.model = Text::from_padded(&self.model);
        info.firmware = Text::format(format_args!("{major}.{minor}"));
    }
}

/// Whether the bytes are all printable, or padding.
pub(crate) fn is_text(bytes: &[u8]) -> bool {
    bytes.iter().all(|byte| matches!(byte, 0 | b' '..=b'~' | 0xFF))
}
