//! The switches of the FETs, the settings, and raw requests.

use super::block::{self, DATA};
use super::framing::Kind;
use super::settings::LAYOUT;
use super::{Command, Host, Parameter, Topic, command, rs485, secrets};
use crate::host::{
    Abilities, Changes, Control, Failure, Fet, Objection, Operator, Port, Retry, Session, Write,
};
use crate::modbus::{self, Request};
use crate::settings::Image;
use crate::{Error, Frame, Reading};

const MOST_REGISTERS: u8 = 122;

impl Operator for Host {
    const ABILITIES: &'static Abilities = &Abilities {
        controls: &[Control::Fet(Fet::Charge), Control::Fet(Fet::Discharge)],
        layouts: &[&LAYOUT],
        ..Abilities::NONE
    };

    async fn inspect(&mut self, port: &mut impl Port) -> Result<Reading, Failure> {
        self.refresh(port, true).await
    }

    fn is_held(&self, fet: Fet) -> Option<bool> {
        Some(self.settings?.get(Parameter::switch(fet)) == 0)
    }

    fn command(&self, control: Control, changes: &Changes) -> Result<Write, Objection> {
        let Control::Fet(fet) = control else { return Err(Error::Unexpected.into()) };
        let is_on = changes.fet(fet).ok_or(Error::Unexpected)?;
        if self.is_bluetooth {
            return Ok(Write::plain(Command::SwitchFet(fet, is_on).emit()?));
        }
        self.raw_write(Parameter::switch(fet).register(), &u32::from(is_on).to_be_bytes())
    }

    fn raw_read(&self, code: u16, arguments: &[u8]) -> Result<(Frame, Session), Objection> {
        let frame = match (self.is_bluetooth, u8::try_from(code), arguments) {
            (true, Ok(command::SETTINGS), []) => Command::Ask(Topic::Settings).emit()?,
            (true, Ok(command::DEVICE), []) => Command::Ask(Topic::Device).emit()?,
            (true, ..) => {
                return Err(Objection::Because("over Bluetooth only 0x96 and 0x97 are reads"));
            }
            (false, _, [] | [1..=MOST_REGISTERS]) => {
                let count = arguments.first().map_or(1, |&count| count.into());
                if !(rs485::SETTINGS..=rs485::PUBLIC_END - 2 * count).contains(&code) {
                    return Err(Objection::Because(
                        "only 0x1000 to 0x1427 can be read, at two numbers a register; passcodes follow",
                    ));
                }
                Request::Read { start: code, count }.emit(self.target()?)?
            }
            (false, ..) => return Err(Error::Range("number of registers").into()),
        };
        Ok((frame, Session::None))
    }

    fn raw_write(&self, code: u16, data: &[u8]) -> Result<Write, Objection> {
        let frame = match (self.is_bluetooth, data.len()) {
            (true, length @ 0..=4) => {
                let register = u8::try_from(code).map_err(|_| Error::Range("register"))?;
                let value = data.iter().rfold(0, |value, &byte| value << 8 | u32::from(byte));
                Command::Other { register, length: length as u8, value }.emit()?
            }
            (false, 1..) => Request::Write { start: code, data }.emit(self.target()?)?,
            _ => return Err(Error::Range("length of the data").into()),
        };
        if !self.is_bluetooth && !rs485::is_in_tables(&frame) {
            return Err(Objection::Because("the registers are 0x1000 to 0x16FF"));
        }
        Ok(Write::plain(frame))
    }

    async fn send(
        &mut self,
        port: &mut impl Port,
        request: &[u8],
        retry: Retry,
    ) -> Result<Frame, Failure> {
        let reply = port.ask_for(request, retry, 1).await?;
        let data = match Kind::of(reply) {
            Kind::Block if reply.get(4) == Some(&block::DEVICE) => reply.get(DATA..secrets::PUBLIC),
            Kind::Block => reply.get(DATA..block::LENGTH - 1),
            Kind::Command => None,
            Kind::Modbus => match modbus::Reply::parse(reply)?.1 {
                modbus::Reply::Registers(data) => Some(data),
                modbus::Reply::Exception { exception, .. } => {
                    return Err(Failure::Refused { code: exception.0, reason: exception.reason() });
                }
                _ => None,
            },
        };
        Ok(Frame::from_slice(data.unwrap_or_default())?)
    }

    async fn read_settings(&mut self, port: &mut impl Port) -> Result<Image, Failure> {
        self.settings = None;
        self.fetch(port, Topic::Settings, Retry::Persistent).await?;
        Ok(self.settings.ok_or(Error::Unexpected)?.image())
    }
}
