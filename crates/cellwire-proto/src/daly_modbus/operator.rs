//! The FETs, the settings, and raw access.

use super::dialect::{X81_SETTINGS, d2};
use super::host::read;
use super::settings::{LAYOUT, fits, offset};
use super::{Dialect, Host, secrets};
use crate::host::{
    Abilities, Changes, Control, Failure, Fet, Objection, Operator, Port, ReadBack, Retry,
    SerialHost, Session, Write, optional,
};
use crate::modbus::{self, Request};
use crate::settings::Image;
use crate::{Error, Frame, Reading};

impl Operator for Host {
    const ABILITIES: &'static Abilities = &Abilities {
        controls: &[Control::Fet(Fet::Charge), Control::Fet(Fet::Discharge)],
        layouts: &[&LAYOUT],
        ..Abilities::NONE
    };

    async fn inspect(&mut self, port: &mut impl Port) -> Result<Reading, Failure> {
        self.poll(port).await?;
        if self.dialect() == Some(Dialect::D2) {
            optional(self.fetch(port, Dialect::D2, d2::SETTINGS, Retry::Brief).await)?;
        }
        Ok(self.folded()?)
    }

    fn command(&self, control: Control, changes: &Changes) -> Result<Write, Objection> {
        let Control::Fet(fet) = control else { return Err(Error::Unexpected.into()) };
        if self.dialect().ok_or(Error::Unexpected)? != Dialect::D2 {
            return Err(Objection::Because(
                "this board speaks the 0x81 dialect, whose FET switches are not known",
            ));
        }
        let register = if fet == Fet::Charge { d2::CHARGE_SWITCH } else { d2::DISCHARGE_SWITCH };
        let value = changes.fet(fet).ok_or(Error::Unexpected)?.into();
        Ok(Write::plain(self.frame(Request::WriteOne { register, value })?))
    }

    fn raw_read(&self, start: u16, arguments: &[u8]) -> Result<(Frame, Session), Objection> {
        let count = modbus::raw_count(arguments)?;
        if start.checked_add(count - 1).is_none() {
            return Err(Error::Range("register").into());
        }
        if secrets::is_among(start, count) {
            return Err(Objection::Because(
                "that includes the passcode's registers (0xC9 to 0xCB, 0x126 to 0x128, 0x149 to \
                 0x14B), which are never read or written",
            ));
        }
        Ok((self.frame(Request::Read { start, count })?, Session::None))
    }

    fn raw_write(&self, register: u16, data: &[u8]) -> Result<Write, Objection> {
        let (frame, session) = self.raw_read(register, &[])?;
        let Ok(value) = data.try_into().map(u16::from_be_bytes) else {
            return Err(Objection::Because("a write takes one register of two bytes"));
        };
        let read_back = Some(ReadBack { frame, session, expected: Frame::from_slice(data)? });
        Ok(Write { frame: self.frame(Request::WriteOne { register, value })?, session, read_back })
    }

    async fn send(
        &mut self,
        port: &mut impl Port,
        frame: &[u8],
        retry: Retry,
    ) -> Result<Frame, Failure> {
        if secrets::is_named_by(frame) {
            return Err(Failure::Unsupported("touch the passcode"));
        }
        let request = Request::parse(frame)?.1;
        let dialect = match (request, self.dialect()) {
            // A read may have been framed before the dialect was known. A write goes as framed.
            (Request::Read { .. }, Some(dialect)) => dialect,
            (Request::Read { .. }, None) => self.find_dialect(port).await?,
            _ => Dialect::of(frame).ok_or(Error::Unexpected)?,
        };
        modbus::ask(port, dialect.address(), request, retry).await
    }

    async fn read_settings(&mut self, port: &mut impl Port) -> Result<Image, Failure> {
        let dialect = match self.dialect() {
            Some(dialect) => dialect,
            None => self.find_dialect(port).await?,
        };
        let span = if dialect == Dialect::D2 { d2::SETTINGS } else { X81_SETTINGS };
        let mut image = Image::new(&LAYOUT);
        image.write(0, &modbus::ask(port, dialect.address(), read(span), Retry::Persistent).await?);
        // Some boards of the 0x81 dialect keep other values there.
        if dialect == Dialect::X81 && !fits(&image) {
            return Err(Error::Layout.into());
        }
        let balancer = Request::Read { start: d2::BALANCER_SWITCH, count: 1 };
        let answer = optional(modbus::ask(port, dialect.address(), balancer, Retry::Brief).await)?;
        if let Some(switch @ [0, 0 | 1]) = answer.as_deref() {
            image.write(offset(d2::BALANCER_SWITCH), switch);
        }
        Ok(image)
    }
}

impl Host {
    fn frame(&self, request: Request<'_>) -> Result<Frame, Error> {
        request.emit(self.dialect().unwrap_or(Dialect::D2).address())
    }
}
