//! Polling a module, and explaining its traffic.

use super::command::*;
use super::module::Maker;
use super::{Limits, Reply, Summary, settings};
use crate::host::{
    Abilities, Failure, Framing, Objection, Operator, Port, Profile, Record, Retry, SerialHost,
    Session, Write, optional, sealed,
};
use crate::optional_read::OptionalRead;
use crate::settings::Image;
use crate::tilde::{
    Command, Dialect, Family, MEASUREMENTS, Memory, Product, STATUS, Station, framing,
};
use crate::{Error, Frame, List, Reading};

const ADDRESS: u8 = 2;
/// The commands whose answers make the reading of one module, and those for the whole system. Both
/// come from one address, but must not mix.
const OF_MODULE: [u8; 5] = [MEASUREMENTS, STATUS, LIMITS, PRODUCT, SERIAL];
const OF_SYSTEM: [u8; 5] = [SYSTEM_SUMMARY, SYSTEM_ALARMS, SYSTEM_LIMITS, SYSTEM_PRODUCT, PRODUCT];

static DIALECT: Dialect = Dialect {
    family: Family::Pylontech,
    commands: &[
        Command::read(PARAMETERS, "parameters", |data| data.len() == settings::LENGTH),
        Command::read(VERSION_QUERY, "protocol_version", <[u8]>::is_empty),
        Command::read(PRODUCT, "product", |data| data.len() == Product::LENGTH),
        Command::read(SYSTEM_PRODUCT, "system_product", |data| {
            Reply::parse(SYSTEM_PRODUCT, data).is_ok()
        }),
        Command::read(SYSTEM_SUMMARY, "system_summary", |data| {
            // The product of a system of one module is as long.
            data.len() == Summary::LENGTH && Reply::parse(SYSTEM_PRODUCT, data).is_err()
        }),
        Command::read(SYSTEM_ALARMS, "system_alarms", |data| data.len() == 4),
        Command::read(SYSTEM_LIMITS, "system_limits", |data| data.len() == Limits::LENGTH),
        Command::read(LIMITS, "limits", |data| data.len() == 1 + Limits::LENGTH),
        Command::read(SERIAL, "serial", |data| data.len() == 17),
        Command::write(0x64, "switch_system_off", <[u8]>::is_empty),
        Command::write(0x94, "set_limits", <[u8]>::is_empty),
        Command::write(0x95, "switch_off", <[u8]>::is_empty),
    ],
    is_own: |command, data| {
        command != PRODUCT || Product::parse(data).is_ok_and(|it| Maker::of(&it) != Maker::Unknown)
    },
};

/// The host of one Pylontech module, or of a pack that imitates one.
#[derive(Clone, Debug)]
pub struct Host {
    station: Station,
    memory: Memory,
    limits: OptionalRead,
    product: OptionalRead,
    serial: OptionalRead,
}

impl sealed::Sealed for Host {}

impl SerialHost for Host {
    const PROFILE: &'static Profile = &Profile {
        name: Family::Pylontech.name(),
        title: "Pylontech on RS485, and its imitators",
        evidence: "captures, vendor's document",
        bit_rate: 115_200,
        default_address: Some(ADDRESS),
        addresses: Some(0..=254),
        usual_addresses: Some(2..=17),
        has_weak_checksum: true,
        ..Profile::USUAL
    };

    const FRAMING: &'static Framing = &framing!(DIALECT);

    fn new(address: Option<u8>) -> Self {
        Self {
            station: Station::new(&DIALECT, address.unwrap_or(ADDRESS)),
            memory: Memory::default(),
            limits: OptionalRead::default(),
            product: OptionalRead::default(),
            serial: OptionalRead::default(),
        }
    }

    fn forget_identity(&mut self) {
        self.station.forget_own_address();
        self.memory = Memory::default();
        self.product = OptionalRead::default();
        self.serial = OptionalRead::default();
    }

    fn keep_stack_of(&mut self, earlier: &Self) -> bool {
        self.station.keep_stack_of(&earlier.station)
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
        if let Some(answer) = self.station.observe(frame, pending, record)? {
            Reply::parse(answer.command, &answer.data)?.fold(self.maker(), &mut record.values);
            if answer.command == PARAMETERS {
                settings::explain(&answer.data, &mut record.values.vendor);
            }
            let is_kept =
                OF_MODULE.contains(&answer.command) || OF_SYSTEM.contains(&answer.command);
            self.memory.keep(is_kept.then_some(answer));
        }
        Ok(())
    }

    fn reading(&self) -> Option<Reading> {
        let has = |commands: &[u8]| commands.iter().any(|&it| self.memory.get(it).is_some());
        let is_system = !has(&[MEASUREMENTS]) && has(&OF_SYSTEM[..4]);
        let (commands, maker) = (if is_system { &OF_SYSTEM } else { &OF_MODULE }, self.maker());
        self.memory.reading(Self::PROFILE.name, commands, |answer, reading| {
            Reply::parse(answer.command, &answer.data)
                .iter()
                .for_each(|it| it.fold(maker, reading));
        })
    }

    async fn poll(&mut self, port: &mut impl Port) -> Result<Reading, Failure> {
        self.memory.keep_only(&[PRODUCT, SERIAL]);
        let (measurements, status) = self.station.poll(port).await?;
        Reply::parse(MEASUREMENTS, &measurements.data)?;
        self.memory.keep([measurements].into_iter().chain(status));
        if !self.station.is_relayed() {
            let limits = self.station.ask_if_supported(port, LIMITS, &mut self.limits).await;
            self.memory.keep(optional(limits)?.flatten());
        }
        self.memory.keep(self.station.ask_once(port, PRODUCT, &[], &mut self.product).await?);
        let own = [self.station.address];
        self.memory.keep(self.station.ask_once(port, SERIAL, &own, &mut self.serial).await?);
        Ok(self.reading().ok_or(Error::Unexpected)?)
    }
}

impl Host {
    fn maker(&self) -> Maker {
        let product = self.memory.get(PRODUCT).and_then(|it| Product::parse(&it.data).ok());
        product.as_ref().map_or(Maker::Unknown, Maker::of)
    }
}

impl Operator for Host {
    const ABILITIES: &'static Abilities =
        &Abilities { layouts: &[&settings::LAYOUT], ..Abilities::NONE };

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

    async fn read_settings(&mut self, port: &mut impl Port) -> Result<Image, Failure> {
        let answer = self.station.ask(port, PARAMETERS, &[], Retry::Persistent).await?;
        let mut image = Image::new(&settings::LAYOUT);
        image.write(0, &answer.data);
        Ok(image)
    }
}
