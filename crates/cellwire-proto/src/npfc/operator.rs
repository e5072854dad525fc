//! The clock, and raw access.

use super::register::CLOCK;
use super::{Host, Registers};
use crate::host::{
    Abilities, Changes, Control, Failure, Objection, Operator, Port, ReadBack, Retry, Session,
    Write,
};
use crate::modbus::{self, Request};
use crate::{Error, Frame};

impl Operator for Host {
    const ABILITIES: &'static Abilities =
        &Abilities { controls: &[Control::Clock], ..Abilities::NONE };

    fn command(&self, _control: Control, changes: &Changes) -> Result<Write, Objection> {
        let mut registers = Registers::default();
        registers.set(CLOCK, changes.clock.ok_or(Error::Unexpected)?)?;
        let data = registers.raw(CLOCK).ok_or(Error::Unexpected)?;
        Ok(Write::plain(Request::Write { start: CLOCK.address(), data }.emit(self.address)?))
    }

    fn raw_read(&self, start: u16, arguments: &[u8]) -> Result<(Frame, Session), Objection> {
        let count = modbus::raw_count(arguments)?;
        if super::host::may_be_secret(self.address, start, count) {
            return Err(Objection::Because(
                "above address 79 only the registers of the map can be read, as others may hold a passcode",
            ));
        }
        Ok((Request::Read { start, count }.emit(self.address)?, Session::None))
    }

    fn raw_write(&self, start: u16, data: &[u8]) -> Result<Write, Objection> {
        if !data.len().is_multiple_of(2) || !(1..=123).contains(&(data.len() / 2)) {
            return Err(Objection::Because("a Modbus write takes 1 to 123 registers of two bytes"));
        }
        let (frame, session) = self.raw_read(start, &[(data.len() / 2) as u8])?;
        let read_back = Some(ReadBack { frame, session, expected: Frame::from_slice(data)? });
        Ok(Write { frame: Request::Write { start, data }.emit(self.address)?, session, read_back })
    }

    async fn send(
        &mut self,
        port: &mut impl Port,
        request: &[u8],
        retry: Retry,
    ) -> Result<Frame, Failure> {
        modbus::ask(port, self.address, Request::parse(request)?.1, retry).await
    }
}
