//! Polling a board, and explaining its traffic.

use super::addressed::{self, Addressed, Extras, LAST_ADDRESS, unwrap};
use super::frame::{Envelope, READ};
use super::message::{HOLD_FETS, MODEL, USER_TEXT, refusal_reason};
use super::secrets::{self, PASSWORD_REGISTERS};
use super::store::{PARAMETERS, explain_register};
use super::{BasicInfo, Reply, Request};
use crate::host::{
    Bluetooth, Direction, Failure, Framing, Heard, Login, Port, Profile, Record, Retry, SerialHost,
    Service, Verdict, sealed,
};
use crate::optional_read::OptionalRead;
use crate::{Cells, Error, Frame, List, Reading, Text};
use core::time::Duration;

/// The status of a request that arrived damaged.
const BAD_CHECKSUM: u8 = 0x82;
/// The status of a request that the board does not have.
const UNKNOWN_COMMAND: u8 = 0x80;

/// The host of one JBD board.
#[derive(Clone, Debug, Default)]
pub struct Host {
    address: Option<u8>,
    extras: Option<Extras>,
    pub(super) basic_info: Option<BasicInfo>,
    cells: Option<Cells>,
    model: Option<Text>,
    user_text: Option<Text>,
    model_read: OptionalRead,
    pub(super) has_asked_user_text: bool,
    pub(super) has_asked_layout: bool,
    pub(super) is_modern: bool,
    pub(super) lacks_cell_count: bool,
}

impl sealed::Sealed for Host {}

impl SerialHost for Host {
    const PROFILE: &'static Profile = &Profile {
        name: "jbd",
        title: "JBD, Xiaoxiang, Overkill Solar, active-balancer board",
        evidence: "two documents, real captures",
        addresses: Some(0..=LAST_ADDRESS),
        usual_addresses: Some(0..=LAST_ADDRESS),
        timeout: Duration::from_secs(2),
        has_weak_checksum: true,
        bluetooth: Some(&Bluetooth {
            services: &[
                Service { uuid: 0xFF00, notify: 0xFF01, write: 0xFF02 },
                Service { uuid: 0xFFF0, notify: 0xFFF1, write: 0xFFF2 },
                Service { uuid: 0xFF06, notify: 0xFF07, write: 0xFF08 },
            ],
            name_prefixes: &["JBD", "xiaoxiang", "SP0", "SP1", "SP2"],
            pause: Duration::ZERO,
            login: Some(Login::JbdModule),
        }),
        ..Profile::USUAL
    };

    const FRAMING: &'static Framing = &Framing {
        scan: addressed::scan,
        judge,
        senders: |frame, _| List::first_of([addressed::address_of(frame)]),
        mask: secrets::mask,
        may_hide_request: |skipped, _| skipped.len() >= 4,
        ..Framing::USUAL
    };

    fn new(address: Option<u8>) -> Self {
        Self { address, ..Self::default() }
    }

    fn forget_identity(&mut self) {
        self.model = None;
        self.model_read = OptionalRead::default();
        self.user_text = None;
        self.has_asked_user_text = false;
        // The layout stays until it is asked for again, as it belongs to the settings last read.
        self.has_asked_layout = false;
    }

    fn probes(&self) -> Result<List<Frame, 4>, Error> {
        List::collect([self.frame(Request::BasicInfo)?])
    }

    fn observe(
        &mut self,
        frame: &[u8],
        pending: Option<&[u8]>,
        record: &mut Record,
    ) -> Result<(), Error> {
        let (address, ref frame, extras) = unwrap(frame)?;
        let pending = pending.and_then(|request| unwrap(request).ok());
        let pending = pending.as_ref().filter(|(asked, ..)| *asked == address).map(|it| &it.1[..]);
        record.begin(Self::PROFILE.name, address);
        if Envelope::open(frame)?.direction(pending) == Direction::Request {
            explain_request(Request::parse(frame)?, record);
            return Ok(());
        }
        let pending = pending.and_then(|frame| Request::parse(frame).ok());
        let reply = Reply::parse_for(frame, pending.as_ref())?;
        explain_reply(&reply, record);
        extras.into_iter().for_each(|extras| extras.fold(&mut record.values));
        self.remember(reply);
        self.extras = extras.or(self.extras);
        Ok(())
    }

    fn reading(&self) -> Option<Reading> {
        let mut reading = Reading::of(Self::PROFILE.name, self.address);
        self.basic_info.iter().for_each(|info| info.fold(&mut reading));
        self.extras.into_iter().for_each(|extras| extras.fold(&mut reading));
        self.cells.iter().for_each(|cells| reading.set_cells(cells));
        reading.info.model.clone_from(&self.model);
        reading.vendor.text("user_text", self.user_text.as_ref());
        let has_text = self.model.is_some() || self.user_text.is_some();
        (has_text || self.basic_info.is_some() || self.cells.is_some()).then_some(reading)
    }

    async fn poll(&mut self, port: &mut impl Port) -> Result<Reading, Failure> {
        (self.basic_info, self.cells, self.extras) = (None, None, None);
        self.fetch(port, Request::BasicInfo, Retry::Persistent).await?;
        match self.fetch(port, Request::Cells, Retry::Persistent).await {
            Ok(()) | Err(Failure::Refused { .. }) => {}
            // A failed front end gives no usable cell, and the state has the alarm that says so.
            Err(Failure::NoReply(Heard::Damaged(Error::Implausible(_)))) => {}
            Err(failure) => return Err(failure),
        }
        if self.model_read.is_wanted() {
            let outcome = self.fetch(port, Request::Model, Retry::Brief).await;
            self.model_read.note(outcome, &[UNKNOWN_COMMAND])?;
        }
        Ok(self.reading().ok_or(Error::Unexpected)?)
    }
}

impl Host {
    pub(super) fn frame(&self, request: Request<'_>) -> Result<Frame, Error> {
        let plain = request.emit()?;
        match self.address {
            Some(address) => Addressed { address, plain, extras: None }.emit(),
            None => Ok(plain),
        }
    }

    /// Sends a request and returns its answer as a plain frame. A refusal is a failure.
    pub(super) async fn ask(
        &mut self,
        port: &mut impl Port,
        request: &[u8],
        retry: Retry,
    ) -> Result<Frame, Failure> {
        let mut answer = unwrap(&port.ask(request, retry).await?)?;
        if answer.1.get(2) == Some(&BAD_CHECKSUM) && retry != Retry::Never {
            answer = unwrap(&port.ask(request, retry).await?)?;
        }
        let (_, frame, extras) = answer;
        self.extras = extras.or(self.extras);
        match Envelope::open(&frame)?.head {
            [_, 0] => Ok(frame),
            [_, status] => Err(Failure::Refused { code: status, reason: refusal_reason(status) }),
        }
    }

    pub(super) async fn fetch(
        &mut self,
        port: &mut impl Port,
        request: Request<'_>,
        retry: Retry,
    ) -> Result<(), Failure> {
        let frame = self.ask(port, &self.frame(request)?, retry).await?;
        self.remember(Reply::parse_for(&frame, Some(&request))?);
        Ok(())
    }

    fn remember(&mut self, reply: Reply<'_>) {
        match reply {
            Reply::BasicInfo(info) => self.basic_info = Some(info),
            Reply::Cells(cells) => self.cells = Some(cells),
            Reply::Model(text) => self.model = Text::from_padded(text),
            Reply::UserText(text) => self.user_text = Text::from_padded(text),
            _ => {}
        }
    }
}

fn judge(request: &[u8], reply: &[u8]) -> Verdict {
    match (unwrap(request), unwrap(reply)) {
        (Ok((asked, request, _)), Ok((sender, reply, _))) if asked == sender => {
            judge_plain(&request, &reply)
        }
        _ => Verdict::Unrelated,
    }
}

fn judge_plain(request: &[u8], reply: &[u8]) -> Verdict {
    let (Ok(request), Some(&named)) = (Request::parse(request), reply.get(1)) else {
        return Verdict::Unrelated;
    };
    if named != request.register() && named != READ {
        return Verdict::Unrelated;
    }
    let is_write = matches!(request, Request::HoldFets(_) | Request::Write { .. });
    match Reply::parse_for(reply, Some(&request)) {
        // A late acknowledgement of a write is no answer to a read.
        Ok(Reply::Done { register }) if !is_write && !matches!(register, MODEL | USER_TEXT) => {
            Verdict::Unrelated
        }
        Ok(Reply::Other { register: PARAMETERS, data }) if !repeats(request, data) => {
            Verdict::Unrelated
        }
        Ok(_) if named == READ => Verdict::Anonymous,
        Ok(_) => Verdict::Answer,
        Err(Error::Unexpected) => Verdict::Unrelated,
        Err(error) => Verdict::Damaged(error),
    }
}

/// Whether the reply to a read of parameters is of the ones that were asked for.
fn repeats(request: Request<'_>, reply: &[u8]) -> bool {
    match request {
        Request::Read { data: asked @ &[_, _, count], .. } => {
            reply.starts_with(asked) && reply.len() == 3 + 2 * usize::from(count)
        }
        _ => true,
    }
}

fn explain_request(request: Request<'_>, record: &mut Record) {
    let message = match request {
        Request::BasicInfo => "basic_info",
        Request::Cells => "cells",
        Request::Model => "model",
        Request::UserText => "user_text",
        Request::HoldFets(_) => "hold_fets",
        Request::Read { .. } => "read",
        Request::Write { register, .. } if PASSWORD_REGISTERS.contains(&register) => "password",
        Request::Write { .. } => "write",
    };
    let arguments = record.name(Direction::Request, message);
    match request {
        Request::HoldFets(hold) => {
            arguments.bool("hold_charge_off", hold.charge);
            arguments.bool("hold_discharge_off", hold.discharge);
        }
        Request::Read { register, data } | Request::Write { register, data } => {
            arguments.number("register", register);
            if message != "password" {
                arguments.bytes("data", data);
                explain_register(register, data, arguments);
            }
        }
        _ => {}
    }
}

fn explain_reply(reply: &Reply<'_>, record: &mut Record) {
    let from_pack = Direction::Reply;
    match *reply {
        Reply::BasicInfo(ref info) => {
            record.name(from_pack, "basic_info");
            info.fold(&mut record.values);
        }
        Reply::Cells(ref cells) => {
            record.name(from_pack, "cells");
            record.values.set_cells(cells);
        }
        Reply::Model(text) => {
            record.name(from_pack, "model");
            record.values.info.model = Text::from_padded(text);
        }
        Reply::UserText(text) => {
            record.name(from_pack, "user_text").text("user_text", Text::from_padded(text).as_ref());
        }
        Reply::Done { register: HOLD_FETS } => {
            record.name(from_pack, "hold_fets").bool("accepted", true)
        }
        Reply::Done { register } => record.name(from_pack, "done").number("register", register),
        Reply::Refused { register, status } => {
            let fields = record.name(from_pack, "refused");
            fields.number("register", register);
            fields.number("status", status);
            fields.name("reason", refusal_reason(status));
        }
        Reply::Other { register, data } => {
            let fields = record.name(from_pack, "read");
            fields.number("register", register);
            fields.bytes("data", data);
            explain_register(register, data, fields);
        }
    }
}
