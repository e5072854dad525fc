//! The switches of the FETs, the settings, and raw requests.

use super::frame::Envelope;
use super::host::read_all;
use super::register::{SECRETS, switch, value_length};
use super::{Host, Register, Request, secrets, settings};
use crate::host::{
    Abilities, Changes, Control, Failure, Fet, Objection, Operator, Port, Retry, Session, Write,
};
use crate::settings::Image;
use crate::{Error, Frame, Value};

const SECRET: Objection =
    Objection::Because("that register holds the passcode or the owner's own data");
const UNKNOWN: Objection = Objection::Because("no register is known to have that tag");

impl Operator for Host {
    const ABILITIES: &'static Abilities = &Abilities {
        controls: &[Control::Fet(Fet::Charge), Control::Fet(Fet::Discharge)],
        layouts: &[&settings::LAYOUT],
        ..Abilities::NONE
    };

    fn is_held(&self, fet: Fet) -> Option<bool> {
        let key = if fet == Fet::Charge { "charge_switch" } else { "discharge_switch" };
        Some(self.state.as_ref()?.vendor.get(key)? == Value::Bool(false))
    }

    fn command(&self, control: Control, changes: &Changes) -> Result<Write, Objection> {
        let Control::Fet(fet) = control else { return Err(Error::Unexpected.into()) };
        let is_on = changes.fet(fet).ok_or(Error::Unexpected)?;
        self.raw_write(switch(fet).into(), &[is_on.into()])
    }

    fn raw_read(&self, code: u16, arguments: &[u8]) -> Result<(Frame, Session), Objection> {
        let request = match (code, arguments) {
            (0, []) => Request::ReadAll,
            (_, []) => Request::Read(public_tag(code)?),
            _ => return Err(Objection::Because("a read takes only the tag, or 0 for all")),
        };
        Ok((request.emit()?, Session::None))
    }

    fn raw_write(&self, code: u16, data: &[u8]) -> Result<Write, Objection> {
        Ok(Write::plain(Request::Write(Register::new(public_tag(code)?, data)?).emit()?))
    }

    async fn send(
        &mut self,
        port: &mut impl Port,
        request: &[u8],
        retry: Retry,
    ) -> Result<Frame, Failure> {
        let reply = port.ask_for(request, retry, 1).await?;
        let mut data = Frame::from_slice(Envelope::open(reply)?.data)?;
        secrets::blank_registers(&mut data);
        Ok(data)
    }

    async fn read_settings(&mut self, port: &mut impl Port) -> Result<Image, Failure> {
        read_all(port, settings::image).await
    }
}

fn public_tag(code: u16) -> Result<u8, Objection> {
    let tag = u8::try_from(code).ok().filter(|tag| value_length(*tag, &[]).is_some());
    Some(tag.ok_or(UNKNOWN)?).filter(|tag| !SECRETS.contains(tag)).ok_or(SECRET)
}
