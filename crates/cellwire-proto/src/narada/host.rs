//! Polling a pack, and explaining its traffic.

use super::framing::FRAMING;
use super::identity::IDENTIFY;
use super::image::COUNT;
use super::register::VOLTAGE;
use super::{Identity, Registers};
use crate::cursor::words_be;
use crate::host::{
    Abilities, Direction, Failure, Framing, Objection, Operator, Port, Profile, Record, Retry,
    SerialHost, Session, Write, sealed,
};
use crate::modbus::{self, Reply, Request};
use crate::optional_read::OptionalRead;
use crate::{Error, Frame, List, Reading};

/// With the first of the DIP switches on.
const DEFAULT_ADDRESS: u8 = 39;
/// What a Shoto is known to answer: the map up to its tenth probe.
const SHORT_COUNT: u16 = 41;

/// The host of one Narada or Shoto pack.
#[derive(Clone, Debug)]
pub struct Host {
    address: u8,
    registers: Registers,
    /// How many registers the pack gives, once it has answered.
    count: Option<u16>,
    identity: Frame,
    identity_read: OptionalRead,
}

impl sealed::Sealed for Host {}

impl SerialHost for Host {
    const PROFILE: &'static Profile = &Profile {
        name: "narada",
        title: "Narada and Shoto telecom packs, over Modbus RTU",
        evidence: "captures at rest, part of a document",
        default_address: Some(DEFAULT_ADDRESS),
        addresses: Some(1..=247),
        usual_addresses: Some(38..=53),
        is_modbus: true,
        guess_caution: Some(
            "Modbus frames do not name their register map: these values are right only if the device is a Narada or Shoto pack",
        ),
        ..Profile::USUAL
    };

    const FRAMING: &'static Framing = &FRAMING;

    fn new(address: Option<u8>) -> Self {
        Self {
            address: address.unwrap_or(DEFAULT_ADDRESS),
            registers: Registers::default(),
            count: None,
            identity: Frame::new(),
            identity_read: OptionalRead::default(),
        }
    }

    fn forget_identity(&mut self) {
        *self = Self::new(Some(self.address));
    }

    fn probes(&self) -> Result<List<Frame, 4>, Error> {
        // Both makes are known to answer so many.
        List::collect([
            Request::ReadInputs { start: VOLTAGE, count: SHORT_COUNT }.emit(self.address)?
        ])
    }

    fn observe(
        &mut self,
        frame: &[u8],
        pending: Option<&[u8]>,
        record: &mut Record,
    ) -> Result<(), Error> {
        record.begin(Self::PROFILE.name, Some(self.address));
        if !modbus::is_reply(Self::FRAMING, frame, pending) {
            explain_request(Request::parse(frame)?.1, frame[1], record);
            return Ok(());
        }
        if frame[1] == IDENTIFY {
            record.name(Direction::Reply, "identity");
            return self.take_identity(frame, &mut record.values);
        }
        match Reply::parse(frame)?.1 {
            Reply::Inputs(data) => {
                let (start, count) = modbus::asked_span(Self::FRAMING, frame, pending)?;
                modbus::explain_span(record.name(Direction::Reply, "read"), start, count);
                let mut fresh = Registers::default();
                fresh.write(start, words_be(data));
                fresh.fold(&mut record.values)?;
                record.values.vendor.bytes("data", data);
                self.registers.write(start, words_be(data));
            }
            Reply::Exception { function, exception } => {
                modbus::explain_exception(record, function, exception)
            }
            _ => return Err(Error::Unexpected),
        }
        Ok(())
    }

    fn reading(&self) -> Option<Reading> {
        let is_empty = self.registers == Registers::default() && self.identity.is_empty();
        self.fold().ok().filter(|_| !is_empty)
    }

    async fn poll(&mut self, port: &mut impl Port) -> Result<Reading, Failure> {
        self.registers = Registers::default();
        match self.fetch(port, self.count.unwrap_or(COUNT)).await {
            Err(Failure::Refused { code: 2 | 3, .. }) if self.count.is_none() => {
                self.fetch(port, SHORT_COUNT).await?
            }
            outcome => outcome?,
        }
        self.fold()?;
        if self.identity_read.is_wanted() {
            let request = Identity::REQUEST.emit(self.address)?;
            let outcome = modbus::ask_frame(port, &request, Retry::Brief).await;
            if let Some(reply) = self.identity_read.note(outcome, modbus::LACKING)? {
                // A pack that names itself in another way is still read.
                let _ = self.take_identity(&reply, &mut Reading::default());
            }
        }
        Ok(self.fold()?)
    }
}

impl Host {
    fn fold(&self) -> Result<Reading, Error> {
        let mut reading = Reading::of(Self::PROFILE.name, Some(self.address));
        self.registers.fold(&mut reading)?;
        if !self.identity.is_empty() {
            Identity(&self.identity).fold(&mut reading)?;
        }
        Ok(reading)
    }

    fn take_identity(&mut self, frame: &[u8], values: &mut Reading) -> Result<(), Error> {
        let (_, identity) = Identity::parse(frame)?;
        identity.fold(values)?;
        self.identity = Frame::from_slice(identity.0)?;
        Ok(())
    }

    async fn fetch(&mut self, port: &mut impl Port, count: u16) -> Result<(), Failure> {
        let request = Request::ReadInputs { start: VOLTAGE, count }.emit(self.address)?;
        let data = self.send(port, &request, Retry::Persistent).await?;
        self.registers.write(VOLTAGE, words_be(&data));
        self.count = Some(count);
        Ok(())
    }
}

impl Operator for Host {
    const ABILITIES: &'static Abilities = &Abilities::NONE;

    fn raw_read(&self, start: u16, arguments: &[u8]) -> Result<(Frame, Session), Objection> {
        let count = modbus::raw_count(arguments)?;
        Ok((Request::ReadInputs { start, count }.emit(self.address)?, Session::None))
    }

    fn raw_write(&self, _start: u16, _data: &[u8]) -> Result<Write, Objection> {
        Err(Objection::Because("these packs have only input registers, which cannot be written"))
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

fn explain_request(request: Request<'_>, function: u8, record: &mut Record) {
    let name = match request {
        Request::ReadInputs { start, count } => {
            return modbus::explain_span(record.name(Direction::Request, "read"), start, count);
        }
        Request::Other { function: IDENTIFY, .. } => "identity",
        Request::Write { .. } | Request::WriteOne { .. } => "write",
        _ => "unknown",
    };
    record.name(Direction::Request, name).number("function", function);
}
