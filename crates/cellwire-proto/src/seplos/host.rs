//! Polling a pack, and explaining its traffic.

use super::Reply;
use super::command::{PARAMETERS, PRODUCT};
use crate::host::{
    Abilities, Failure, Framing, Objection, Operator, Port, Profile, Record, Retry, SerialHost,
    Session, Write, sealed,
};
use crate::tilde::{
    Command, Dialect, Family, MEASUREMENTS, Memory, Product, STATUS, Station, framing,
};
use crate::{Error, Frame, List, Reading};

const ADDRESS: u8 = 0;
/// The commands whose answers make a reading.
const KEPT: [u8; 3] = [MEASUREMENTS, STATUS, PRODUCT];

static DIALECT: Dialect = Dialect {
    family: Family::Seplos,
    commands: &[
        Command::opaque_read(PARAMETERS, "parameters"),
        Command::read(PRODUCT, "product", |data| data.len() == Product::LENGTH),
    ],
    is_own: |command, data| {
        let is_seplos = |it: Product| it.maker_starts_with("CAN") || it.maker_starts_with("SEPLOS");
        command == PRODUCT && Product::parse(data).is_ok_and(is_seplos)
    },
};

/// The host of one Seplos V2 pack.
#[derive(Clone, Debug)]
pub struct Host {
    station: Station,
    memory: Memory,
    has_asked_identity: bool,
}

impl sealed::Sealed for Host {}

impl SerialHost for Host {
    const PROFILE: &'static Profile = &Profile {
        name: Family::Seplos.name(),
        title: "Seplos V2",
        evidence: "captures, vendor's document",
        default_address: Some(ADDRESS),
        addresses: Some(0..=15),
        usual_addresses: Some(0..=15),
        has_weak_checksum: true,
        ..Profile::USUAL
    };

    const FRAMING: &'static Framing = &framing!(DIALECT);

    fn new(address: Option<u8>) -> Self {
        let station = Station::new(&DIALECT, address.unwrap_or(ADDRESS));
        Self { station, memory: Memory::default(), has_asked_identity: false }
    }

    fn probes(&self) -> Result<List<Frame, 4>, Error> {
        List::try_collect([self.station.probe()])
    }

    fn observe(
        &mut self,
        frame: &[u8],
        pending: Option<&[u8]>,
        record: &mut Record,
    ) -> Result<(), Error> {
        if let Some(answer) = DIALECT.observe(frame, pending, self.station.address, record)? {
            Reply::parse(answer.command, &answer.data)?.fold(&mut record.values);
            self.memory.keep(KEPT.contains(&answer.command).then_some(answer));
        }
        Ok(())
    }

    fn reading(&self) -> Option<Reading> {
        self.memory.reading(Self::PROFILE.name, &KEPT, |answer, reading| {
            Reply::parse(answer.command, &answer.data).iter().for_each(|it| it.fold(reading));
        })
    }

    async fn poll(&mut self, port: &mut impl Port) -> Result<Reading, Failure> {
        self.memory.keep_only(&[PRODUCT]);
        let (measurements, status) = self.station.poll(port).await?;
        Reply::parse(MEASUREMENTS, &measurements.data)?;
        self.memory.keep([measurements].into_iter().chain(status));
        if !self.has_asked_identity {
            self.memory.keep(self.station.ask_extra(port, PRODUCT, &[]).await?);
            self.has_asked_identity = true;
        }
        Ok(self.reading().ok_or(Error::Unexpected)?)
    }
}

impl Operator for Host {
    const ABILITIES: &'static Abilities = &Abilities::NONE;

    fn raw_read(&self, code: u16, arguments: &[u8]) -> Result<(Frame, Session), Objection> {
        self.station.raw_read(code, arguments)
    }

    fn raw_write(&self, code: u16, data: &[u8]) -> Result<Write, Objection> {
        self.station.raw_write(code, data)
    }

    async fn send(
        &mut self,
        port: &mut impl Port,
        request: &[u8],
        retry: Retry,
    ) -> Result<Frame, Failure> {
        self.station.send(port, request, retry).await
    }
}
