//! Polling a pack, and explaining its traffic.

use super::Registers;
use super::fold::SHORT_BARCODE;
use super::register::{BARCODE, CLOCK, CURRENT, MANUFACTURE_DATE, MANUFACTURER};
use crate::host::{
    Claim, Direction, Failure, Framing, Port, Profile, Record, Retry, SerialHost, sealed,
};
use crate::modbus::{self, Reply, Request};
use crate::optional_read::OptionalRead;
use crate::{Error, Frame, List, Reading, daly_modbus};
use core::ops::{Range, RangeInclusive};

// A board may refuse a read that crosses the reserved registers between these two.
const LIVE: Range<u16> = CURRENT.address()..0x32;
const IDENTITY: Range<u16> = MANUFACTURER.address()..0x50;
/// All that Modbus gives to devices. The document sets no limit of its own.
const ADDRESSES: RangeInclusive<u8> = 1..=247;

/// The host of one 48NPFC pack.
#[derive(Clone, Debug)]
pub struct Host {
    pub(super) address: u8,
    registers: Registers,
    identity: OptionalRead,
}

impl sealed::Sealed for Host {}

impl SerialHost for Host {
    const PROFILE: &'static Profile = &Profile {
        name: "npfc",
        title: "48NPFC telecom packs, over Modbus RTU",
        evidence: "document only",
        default_address: Some(1),
        addresses: Some(ADDRESSES),
        usual_addresses: Some(ADDRESSES),
        is_modbus: true,
        guess_caution: Some(
            "Modbus frames do not name their register map: these values are right only if the device is a 48NPFC pack",
        ),
        ..Profile::USUAL
    };

    const FRAMING: &'static Framing = &Framing {
        claim: |frame, _| match frame {
            [_, 0x03 | 0x10 | 0x83 | 0x90, ..] => Claim::Maybe,
            _ => Claim::No,
        },
        ..modbus::FRAMING
    };

    fn new(address: Option<u8>) -> Self {
        Self {
            address: address.unwrap_or(1),
            registers: Registers::default(),
            identity: OptionalRead::default(),
        }
    }

    fn forget_identity(&mut self) {
        self.registers = Registers::default();
        self.identity = OptionalRead::default();
    }

    fn probes(&self) -> Result<List<Frame, 4>, Error> {
        List::collect([
            Request::Read { start: LIVE.start, count: LIVE.end - LIVE.start }.emit(self.address)?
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
            explain_request(Request::parse(frame)?.1, frame, record);
            return Ok(());
        }
        match Reply::parse(frame)?.1 {
            Reply::Registers(data) => {
                let (start, count) = modbus::asked_span(Self::FRAMING, frame, pending)?;
                modbus::explain_span(record.name(Direction::Reply, "read"), start, count);
                let mut fresh = Registers::default();
                fresh.write_mapped(start, data);
                fresh.fold(&mut record.values);
                if !may_be_secret(frame[0], start, count) {
                    record.values.vendor.bytes("data", data);
                }
                self.registers.write_mapped(start, data);
            }
            Reply::Written { start, count } => {
                modbus::explain_span(record.name(Direction::Reply, "write"), start, count)
            }
            Reply::Exception { function, exception } => {
                modbus::explain_exception(record, function, exception)
            }
            _ => return Err(Error::Unexpected),
        }
        Ok(())
    }

    fn reading(&self) -> Option<Reading> {
        let mut reading = Reading::of(Self::PROFILE.name, Some(self.address));
        self.registers.fold(&mut reading);
        (!self.registers.is_empty()).then_some(reading)
    }

    fn has_foreign_values(&self) -> bool {
        self.registers.has_foreign_values()
    }

    async fn poll(&mut self, port: &mut impl Port) -> Result<Reading, Failure> {
        self.registers.forget_below(IDENTITY.start);
        self.fetch(port, LIVE, Retry::Persistent).await?;
        if self.identity.is_wanted() {
            let outcome = self.identify(port).await;
            self.identity.note(outcome, modbus::LACKING)?;
        }
        Ok(self.reading().ok_or(Error::Unexpected)?)
    }
}

impl Host {
    async fn fetch(
        &mut self,
        port: &mut impl Port,
        span: Range<u16>,
        retry: Retry,
    ) -> Result<(), Failure> {
        let request = Request::Read { start: span.start, count: span.end - span.start };
        let data = modbus::ask(port, self.address, request, retry).await?;
        Ok(self.registers.write(span.start, &data)?)
    }

    async fn identify(&mut self, port: &mut impl Port) -> Result<(), Failure> {
        match self.fetch(port, IDENTITY, Retry::Brief).await {
            Err(Failure::Refused { code: 2 | 3, .. }) => {}
            outcome => return outcome,
        }
        let before_gap = IDENTITY.start..BARCODE.address() + SHORT_BARCODE;
        let mut outcome = Ok(());
        for span in [before_gap, MANUFACTURE_DATE.address()..IDENTITY.end] {
            match self.fetch(port, span, Retry::Brief).await {
                Ok(()) => {}
                Err(Failure::Line) => return Err(Failure::Line),
                // A failure that can pass counts for more than a refusal.
                Err(refusal @ Failure::Refused { .. }) => outcome = outcome.and(Err(refusal)),
                Err(failure) => outcome = Err(failure),
            }
        }
        outcome
    }
}

/// The board at one of Daly's addresses may be a Daly, whose passcode lies beyond this map.
pub(super) fn may_be_secret(address: u8, start: u16, count: u16) -> bool {
    is_daly_address(address) && start.saturating_add(count) > IDENTITY.end
}

fn is_daly_address(address: u8) -> bool {
    daly_modbus::Dialect::of(&[address]).is_some()
}

fn explain_request(request: Request<'_>, frame: &[u8], record: &mut Record) {
    match request {
        Request::Read { start, count } => {
            modbus::explain_span(record.name(Direction::Request, "read"), start, count)
        }
        Request::Write { start, data } => {
            modbus::explain_span(
                record.name(Direction::Request, "write"),
                start,
                data.len() as u16 / 2,
            );
            let mut written = Registers::default();
            written.write_mapped(start, data);
            written
                .get(CLOCK)
                .into_iter()
                .for_each(|clock| record.values.vendor.time("clock", clock));
            if !may_be_secret(frame[0], start, data.len() as u16 / 2) {
                record.values.vendor.bytes("data", data);
            }
        }
        _ => {
            let fields = record.name(Direction::Request, "unknown");
            fields.number("function", frame[1]);
            if !is_daly_address(frame[0]) {
                fields.bytes("data", &frame[2..frame.len() - 2]);
            }
        }
    }
}
