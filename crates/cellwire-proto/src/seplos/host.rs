//! Polling a pack, and explaining its traffic.

use super::Reply;
use super::command::{PARAMETERS, PRODUCT};
use crate::host::{
    Abilities, Failure, Framing, Objection, Operator, Port, Profile, Record, Retry, SerialHost,
    Session, Write, sealed,
};
use crate::tilde::{
    Command, Dialect, Family, Follower, MEASUREMENTS, Product, Recipe, STATUS, framing,
};
use crate::{Error, Frame, List, Reading};

const ADDRESS: u8 = 0;

static RECIPE: Recipe = Recipe {
    dialect: &DIALECT,
    kept: &[MEASUREMENTS, STATUS, PRODUCT],
    identity: &[PRODUCT],
    fold: |command, data, reading| Reply::parse(command, data).map(|it| it.fold(reading)),
};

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
pub struct Host(Follower);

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
        Self(Follower::new(&RECIPE, address.unwrap_or(ADDRESS)))
    }

    fn forget_identity(&mut self) {
        self.0.forget_identity();
    }

    fn probes(&self) -> Result<List<Frame, 4>, Error> {
        List::try_collect([self.0.station.probe()])
    }

    fn observe(
        &mut self,
        frame: &[u8],
        pending: Option<&[u8]>,
        record: &mut Record,
    ) -> Result<(), Error> {
        self.0.observe(frame, pending, record)
    }

    fn reading(&self) -> Option<Reading> {
        self.0.reading()
    }

    async fn poll(&mut self, port: &mut impl Port) -> Result<Reading, Failure> {
        self.0.poll(port).await
    }
}

impl Operator for Host {
    const ABILITIES: &'static Abilities = &Abilities::NONE;

    fn raw_read(&self, code: u16, arguments: &[u8]) -> Result<(Frame, Session), Objection> {
        self.0.station.raw_read(code, arguments)
    }

    fn raw_write(&self, code: u16, data: &[u8]) -> Result<Write, Objection> {
        self.0.station.raw_write(code, data)
    }

    async fn send(
        &mut self,
        port: &mut impl Port,
        request: &[u8],
        retry: Retry,
    ) -> Result<Frame, Failure> {
        self.0.station.send(port, request, retry).await
    }
}
