//! Classic CAN data frames.

use embedded_can::{ExtendedId, Id, StandardId};

/// A classic CAN data frame. It implements [`embedded_can::Frame`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CanFrame {
    id: Id,
    length: u8,
    unknown: u8,
    data: [u8; 8],
}

impl CanFrame {
    /// A frame with an 11-bit identifier; `None` if that or the data is too long.
    #[inline]
    pub fn standard(id: u32, data: &[u8]) -> Option<Self> {
        Self::with_id(StandardId::new(id.try_into().ok()?)?.into(), data)
    }

    /// A frame with a 29-bit identifier; `None` if that or the data is too long.
    #[inline]
    pub fn extended(id: u32, data: &[u8]) -> Option<Self> {
        Self::with_id(ExtendedId::new(id)?.into(), data)
    }

    /// Copies a driver's frame; `None` for a remote frame.
    pub fn from_driver(frame: &impl embedded_can::Frame) -> Option<Self> {
        Self::with_id(frame.id(), frame.data()).filter(|_| frame.is_data_frame())
    }

    /// The same frame as a driver's type.
    pub fn to_driver<F: embedded_can::Frame>(&self) -> Option<F> {
        F::new(self.id, self.data())
    }

    #[inline]
    fn with_id(id: Id, bytes: &[u8]) -> Option<Self> {
        let mut data = [0; 8];
        data.get_mut(..bytes.len())?.copy_from_slice(bytes);
        Some(Self { id, length: bytes.len() as u8, unknown: 0, data })
    }

    /// Marks bytes whose value a log does not give (`XX`). Bit 0 of `mask` is the first byte.
    #[must_use]
    #[doc(hidden)]
    pub fn with_unknown_bytes(self, mask: u8) -> Self {
        Self { unknown: mask, ..self }
    }

    /// The identifier.
    #[inline]
    pub fn id(&self) -> u32 {
        match self.id {
            Id::Standard(id) => id.as_raw().into(),
            Id::Extended(id) => id.as_raw(),
        }
    }

    /// Whether the identifier has 29 bits.
    #[inline]
    pub fn is_extended(&self) -> bool {
        matches!(self.id, Id::Extended(_))
    }

    /// The data bytes.
    #[inline]
    pub fn data(&self) -> &[u8] {
        &self.data[..self.length.into()]
    }

    /// The `N` bytes from `start` on, if the frame has them all and all are known.
    #[inline]
    pub(crate) fn field<const N: usize>(&self, start: usize) -> Option<[u8; N]> {
        let bytes = self.data().get(start..)?.first_chunk()?;
        (u32::from(self.unknown) >> start & ((1 << N) - 1) == 0).then_some(*bytes)
    }
}

impl embedded_can::Frame for CanFrame {
    fn new(id: impl Into<Id>, data: &[u8]) -> Option<Self> {
        Self::with_id(id.into(), data)
    }

    fn new_remote(_: impl Into<Id>, _: usize) -> Option<Self> {
        None
    }

    fn is_extended(&self) -> bool {
        Self::is_extended(self)
    }

    fn is_remote_frame(&self) -> bool {
        false
    }

    fn id(&self) -> Id {
        self.id
    }

    fn dlc(&self) -> usize {
        self.length.into()
    }

    fn data(&self) -> &[u8] {
        Self::data(self)
    }
}
