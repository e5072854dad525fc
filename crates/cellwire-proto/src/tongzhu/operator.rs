//! Commands and parameters.

use super::frame::{Envelope, function};
use super::settings::{FIRST_OFFSET, LAYOUT, LENGTHS};
use super::{Capacity, Host, Reply, Request, Status};
use crate::host::{
    Abilities, Changes, Control, Failure, Fet, Objection, Operator, Past, Port, Retry, SerialHost,
    Session, Write, optional,
};
use crate::settings::Image;
use crate::{Error, Frame, Reading, Value};

impl Operator for Host {
    const ABILITIES: &'static Abilities = &Abilities {
        controls: &[
            Control::Fet(Fet::Charge),
            Control::Fet(Fet::Discharge),
            Control::Clock,
            Control::Cycles,
            Control::Remaining,
            Control::Full,
        ],
        layouts: &[&LAYOUT],
        writes_settings: false,
        history: Some("log"),
    };

    async fn inspect(&mut self, port: &mut impl Port) -> Result<Reading, Failure> {
        let info = self.poll(port).await?.info;
        if !core::mem::replace(&mut self.has_asked_pack_identity, true) {
            optional(self.fetch(port, Request::PackIdentity, Retry::Brief).await)?;
        }
        optional(self.fetch(port, Request::Clock, Retry::Brief).await)?;
        Ok(Reading { info, ..self.reading().ok_or(Error::Unexpected)? })
    }

    async fn history(
        &mut self,
        port: &mut impl Port,
        report: &mut (dyn FnMut(Past<'_>) + Send),
    ) -> Result<(), Failure> {
        self.read_log(port, report).await
    }

    fn is_held(&self, fet: Fet) -> Option<bool> {
        let Value::Flags(status) = self.state.as_ref()?.vendor.get("status")? else { return None };
        let bit = if fet == Fet::Charge { Status::CHARGE_HELD } else { Status::DISCHARGE_HELD };
        // A clear bit says nothing, as the document has that byte reserved.
        (status.bits() & bit != 0).then_some(true)
    }

    fn command(&self, control: Control, changes: &Changes) -> Result<Write, Objection> {
        let state = self.state.as_ref().ok_or(Error::Unexpected)?;
        let request = match control {
            Control::Fet(_) => Request::ControlFets {
                hold_charge: changes.charge.map(|is_on| !is_on),
                hold_discharge: changes.discharge.map(|is_on| !is_on),
            },
            Control::Clock if state.vendor.get("has_clock") == Some(Value::Bool(false)) => {
                return Err(Objection::Because("this board has no clock"));
            }
            Control::Clock => Request::SetClock(changes.clock.ok_or(Error::Unexpected)?),
            _ => Request::SetCapacity(capacity_after(state, changes)?),
        };
        Ok(Write::plain(request.emit(self.header)?))
    }

    fn raw_read(&self, code: u16, arguments: &[u8]) -> Result<(Frame, Session), Objection> {
        let frame = self.raw_write(code, arguments)?.frame;
        match Request::parse(&frame) {
            Ok((_, request)) if request.is_read() => Ok((frame, Session::None)),
            _ => Err(Objection::Because(
                "that is not known to be a read and might change the board, so send it as a write",
            )),
        }
    }

    fn raw_write(&self, code: u16, message: &[u8]) -> Result<Write, Objection> {
        let function = u8::try_from(code).map_err(|_| Error::Range("function"))?;
        Ok(Write::plain(Request::Other { function, message }.emit(self.header)?))
    }

    async fn send(
        &mut self,
        port: &mut impl Port,
        request: &[u8],
        retry: Retry,
    ) -> Result<Frame, Failure> {
        let Envelope { function, message, .. } = Envelope::open(request)?;
        // Each request for the next record moves the board's place in its log.
        let retry = if function == function::HISTORY { Retry::Never } else { retry };
        let reply = self.ask(port, Request::Other { function, message }, retry).await?;
        match Reply::parse(&reply)?.1 {
            Reply::Executed { success: false, .. } => {
                Err(Failure::Refused { code: 2, reason: "it could not carry the command out" })
            }
            _ => Ok(Frame::from_slice(Envelope::open(&reply)?.message)?),
        }
    }

    async fn read_settings(&mut self, port: &mut impl Port) -> Result<Image, Failure> {
        let request = Request::Parameters.emit(self.header)?;
        let data = self.send(port, &request, Retry::Persistent).await?;
        if !LENGTHS.contains(&data.len()) {
            return Err(Error::Length.into());
        }
        let mut image = Image::new(&LAYOUT);
        image.write(FIRST_OFFSET, &data);
        Ok(image)
    }
}

fn capacity_after(state: &Reading, changes: &Changes) -> Result<Capacity, Objection> {
    let capacity = Capacity {
        cycles: changes
            .cycles
            .or(state.cycles.map(|cycles| cycles as u16))
            .ok_or(Error::Unexpected)?,
        remaining: changes.remaining.or(state.remaining).ok_or(Error::Unexpected)?,
        full: changes.full.or(state.full).unwrap_or_default(),
    };
    Objection::check_capacity(capacity.remaining, 100)?;
    Objection::check_capacity(capacity.full, 100)?;
    if changes.full.is_some_and(|full| full.0 == 0) {
        return Err(Objection::Because("full_ah must be above 0"));
    }
    if capacity.remaining > capacity.full && changes.remaining.or(changes.full).is_some() {
        return Err(Objection::Because("remaining_ah would be above full_ah; name both"));
    }
    Ok(capacity)
}
