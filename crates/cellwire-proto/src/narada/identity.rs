//! Function 0x11, which here is not as in the Modbus standard.

use crate::modbus::Request;
use crate::{Error, Frame, List, Reading, Text};

pub const IDENTIFY: u8 = 0x11;

/// What a pack says about itself: the model, one or two versions, the serial number and a date,
/// with `*` between them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Identity<'a>(pub &'a [u8]);

impl<'a> Identity<'a> {
    /// The request that it answers.
    pub const REQUEST: Request<'static> = Request::Other { function: IDENTIFY, data: &[0; 4] };

    /// Reads a whole reply, and returns the address that it is from too.
    pub fn parse(frame: &'a [u8]) -> Result<(u8, Self), Error> {
        match Request::parse(frame)? {
            (address, Request::Other { function: IDENTIFY, data: [length, text @ ..] }) => {
                (usize::from(*length) == text.len())
                    .then_some((address, Self(text)))
                    .ok_or(Error::Length)
            }
            _ => Err(Error::Unexpected),
        }
    }

    /// Frames the reply from the pack at `address`.
    pub fn emit(&self, address: u8) -> Result<Frame, Error> {
        let mut data = Frame::collect([u8::try_from(self.0.len()).map_err(|_| Error::Length)?])?;
        data.extend(self.0)?;
        Request::Other { function: IDENTIFY, data: &data }.emit(address)
    }

    pub(super) fn fold(&self, reading: &mut Reading) -> Result<(), Error> {
        let fields = self.0.split(|&byte| byte == b'*').map(Text::from_padded);
        let fields = List::<_, 6>::collect(fields).map_err(|_| Error::Layout)?;
        let Reading { info, vendor, .. } = reading;
        // A blank last field is what a closing `*` leaves.
        let (model, serial, date) = match fields.strip_suffix(&[None]).unwrap_or(&fields) {
            [model, firmware, hardware, serial, date] => {
                (info.firmware, info.hardware) = (firmware.clone(), hardware.clone());
                (model, serial, date)
            }
            [model, version, serial, date] if fields.len() == 4 => {
                vendor.text("version", version.as_ref());
                (model, serial, date)
            }
            // One version and a closing `*`, or two and no date.
            [model, ..] if fields.len() == 5 => {
                info.model = model.clone();
                vendor.text("identity_raw", Text::from_padded(self.0).as_ref());
                return Ok(());
            }
            _ => return Err(Error::Layout),
        };
        (info.model, info.serial) = (model.clone(), serial.clone());
        vendor.text("date_raw", date.as_ref());
        Ok(())
    }
}
