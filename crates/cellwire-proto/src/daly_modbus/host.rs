//! Finding a board's dialect, polling it, and explaining its traffic.

use super::dialect::{X81_SECOND_BLOCK, d2};
use super::registers::Registers;
use super::{Dialect, framing, secrets};
use crate::daly::BLUETOOTH;
use crate::host::{
    Direction, Failure, Framing, Heard, Port, Profile, Record, Retry, SerialHost, sealed,
};
use crate::modbus::{self, Exception, Reply, Request};
use crate::optional_read::OptionalRead;
use crate::{Error, Fields, Frame, List, Reading};
use core::ops::Range;

/// The host of one Daly board, in either dialect.
#[derive(Clone, Debug, Default)]
pub struct Host {
    /// `None` until the board has answered, which shows its dialect.
    registers: Option<Registers>,
    extras: OptionalRead,
    versions: OptionalRead,
}

impl sealed::Sealed for Host {}

impl SerialHost for Host {
    const PROFILE: &'static Profile = &Profile {
        name: "daly-modbus",
        title: "Daly, with Modbus at address D2 or 81",
        evidence: "captures, and other hosts' register maps",
        is_modbus: true,
        bluetooth: Some(BLUETOOTH),
        ..Profile::USUAL
    };

    const FRAMING: &'static Framing = &framing::FRAMING;

    fn new(_address: Option<u8>) -> Self {
        Self::default()
    }

    fn forget_identity(&mut self) {
        self.registers = self.dialect().map(Registers::new);
        self.extras.ask_again();
        self.versions = OptionalRead::default();
    }

    fn probes(&self) -> Result<List<Frame, 4>, Error> {
        List::try_collect(Dialect::ALL.map(|it| read(it.first_block()).emit(it.address())))
    }

    fn observe(
        &mut self,
        frame: &[u8],
        pending: Option<&[u8]>,
        record: &mut Record,
    ) -> Result<(), Error> {
        let dialect = Dialect::of(frame).ok_or(Error::Unexpected)?;
        record.begin(Self::PROFILE.name, None);
        if !modbus::is_reply(Self::FRAMING, frame, pending) {
            explain_request(Request::parse(frame)?.1, frame[1], record);
            return Ok(());
        }
        match Reply::parse(frame)?.1 {
            Reply::Registers(data) => {
                let (start, count) = match modbus::asked_span(Self::FRAMING, frame, pending) {
                    Err(_) if Registers::is_first_block(frame) => (0, data.len() as u16 / 2),
                    span => span?,
                };
                explain_span(record.name(Direction::Reply, "read"), start, count, &[]);
                if !secrets::is_among(start, count) {
                    let mut fresh = Registers::new(dialect);
                    fresh.write(start, data);
                    fresh.fold(&mut record.values)?;
                    record.values.vendor.bytes("data", data);
                    self.remember(dialect, start, data);
                }
            }
            Reply::WrittenOne { register, value } => {
                let fields = record.name(Direction::Reply, "write");
                explain_span(fields, register, 1, &value.to_be_bytes());
            }
            Reply::Written { start, count } => {
                explain_span(record.name(Direction::Reply, "write"), start, count, &[])
            }
            Reply::Exception { function, exception } => {
                modbus::explain_exception(record, function, exception)
            }
            _ => return Err(Error::Unexpected),
        }
        Ok(())
    }

    fn reading(&self) -> Option<Reading> {
        self.folded().ok()
    }

    async fn poll(&mut self, port: &mut impl Port) -> Result<Reading, Failure> {
        self.registers.iter_mut().for_each(Registers::forget_all_but_identity);
        let dialect = match self.dialect() {
            Some(it) => {
                self.fetch(port, it, it.first_block(), Retry::Persistent).await.map(|()| it)?
            }
            None => self.find_dialect(port).await?,
        };
        match dialect {
            Dialect::D2 => self.fetch_d2_extras(port).await?,
            Dialect::X81 => self.fetch(port, dialect, X81_SECOND_BLOCK, Retry::Persistent).await?,
        }
        Ok(self.folded()?)
    }
}

impl Host {
    pub(super) fn dialect(&self) -> Option<Dialect> {
        self.registers.as_ref().map(|registers| registers.dialect)
    }

    pub(super) fn folded(&self) -> Result<Reading, Error> {
        let registers = self.registers.as_ref().filter(|it| !it.is_empty());
        let mut reading = Reading::of(Self::PROFILE.name, None);
        registers.ok_or(Error::Unexpected)?.fold(&mut reading).map(|()| reading)
    }

    /// Asks for the first block in each dialect: briefly, and then with the whole time-out.
    pub(super) async fn find_dialect(&mut self, port: &mut impl Port) -> Result<Dialect, Failure> {
        let mut telling = Failure::NoReply(Heard::Silence);
        for retry in [Retry::Brief, Retry::Never] {
            for dialect in Dialect::ALL {
                match self.fetch(port, dialect, dialect.first_block(), retry).await {
                    Ok(()) => return Ok(dialect),
                    Err(Failure::Line) => return Err(Failure::Line),
                    // The board is there, so the other dialect need not be waited for.
                    Err(busy @ Failure::Refused { code, .. }) if Exception(code).is_busy() => {
                        return Err(busy);
                    }
                    Err(failure) => {
                        if matches!(telling, Failure::NoReply(Heard::Silence | Heard::OnlyEcho)) {
                            telling = failure;
                        }
                    }
                }
            }
        }
        Err(telling)
    }

    async fn fetch_d2_extras(&mut self, port: &mut impl Port) -> Result<(), Failure> {
        if self.extras.is_due() {
            let mut outcome = self.fetch(port, Dialect::D2, d2::EXTRAS, self.extras.retry()).await;
            if self.extras.deserves_more(&outcome) {
                outcome = self.fetch(port, Dialect::D2, d2::EXTRAS, Retry::Persistent).await;
            }
            self.extras.note_changing(outcome, modbus::LACKING)?;
        }
        if self.versions.is_wanted() {
            let outcome = self.fetch(port, Dialect::D2, d2::VERSIONS, Retry::Brief).await;
            self.versions.note(outcome, modbus::LACKING)?;
        }
        Ok(())
    }

    pub(super) async fn fetch(
        &mut self,
        port: &mut impl Port,
        dialect: Dialect,
        span: Range<u16>,
        retry: Retry,
    ) -> Result<(), Failure> {
        let data = modbus::ask(port, dialect.address(), read(span.clone()), retry).await?;
        self.remember(dialect, span.start, &data);
        Ok(())
    }

    fn remember(&mut self, dialect: Dialect, start: u16, data: &[u8]) {
        self.registers.take_if(|registers| registers.dialect != dialect);
        self.registers.get_or_insert_with(|| Registers::new(dialect)).write(start, data);
    }
}

pub fn read(span: Range<u16>) -> Request<'static> {
    Request::Read { start: span.start, count: span.end - span.start }
}

fn explain_span(fields: &mut Fields, start: u16, count: u16, data: &[u8]) {
    modbus::explain_span(fields, start, count);
    match secrets::is_among(start, count) {
        true => fields.name("withheld", "passcode"),
        false => fields.bytes("data", data),
    }
}

fn explain_request(request: Request<'_>, function: u8, record: &mut Record) {
    let direction = Direction::Request;
    match request {
        Request::Read { start, count } => {
            explain_span(record.name(direction, "read"), start, count, &[])
        }
        Request::WriteOne { register, value } => {
            explain_span(record.name(direction, "write"), register, 1, &value.to_be_bytes())
        }
        Request::Write { start, data } => {
            explain_span(record.name(direction, "write"), start, data.len() as u16 / 2, data)
        }
        _ => record.name(direction, "unknown").number("function", function),
    }
}
