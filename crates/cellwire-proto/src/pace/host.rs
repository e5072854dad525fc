//! Polling a pack, switching its FETs, and explaining its traffic.

use super::Reply;
use super::command::{FIRMWARE, PACK_COUNT, SERIALS, SWITCH_CHARGE, SWITCH_DISCHARGE};
use crate::host::{
    Abilities, Changes, Control, Failure, Fet, Framing, Objection, Operator, Port, Profile, Record,
    Retry, SerialHost, Session, Write, sealed,
};
use crate::tilde::{
    self, Command, Dialect, Family, Follower, MEASUREMENTS, Packet, Recipe, STATUS, framing,
};
use crate::{Error, Frame, List, Reading};
use core::time::Duration;

const ADDRESS: u8 = 1;
const NOT_CARRIED_OUT: u8 = 0x09;

static RECIPE: Recipe = Recipe {
    dialect: &DIALECT,
    kept: &[MEASUREMENTS, STATUS, PACK_COUNT, FIRMWARE, SERIALS],
    identity: &[FIRMWARE, SERIALS],
    fold: |command, data, reading| Reply::parse(command, data).map(|it| it.fold(reading)),
};

static DIALECT: Dialect = Dialect {
    family: Family::Pace,
    commands: &[
        Command::read(PACK_COUNT, "pack_count", |data| data.len() == 1),
        Command::read(FIRMWARE, "firmware", is_text),
        Command::read(SERIALS, "serials", is_text),
        Command::write(SWITCH_CHARGE, "switch_charge", |data| data.len() == 1),
        Command::write(SWITCH_DISCHARGE, "switch_discharge", |data| data.len() == 1),
    ],
    is_own: |_, _| true,
};

fn is_text(data: &[u8]) -> bool {
    data.len() >= 10 && tilde::is_text(data)
}

/// The host of one Pace pack, alone or in a stack.
#[derive(Clone, Debug)]
pub struct Host(Follower);

impl sealed::Sealed for Host {}

impl SerialHost for Host {
    const PROFILE: &'static Profile = &Profile {
        name: Family::Pace.name(),
        title: "Pace, protocol 2.5",
        evidence: "captures, vendor's documents",
        default_address: Some(ADDRESS),
        addresses: Some(0..=16),
        usual_addresses: Some(0..=15),
        timeout: Duration::from_secs(2),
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

    fn keep_stack_of(&mut self, earlier: &Self) -> bool {
        self.0.station.keep_stack_of(&earlier.0.station)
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
    const ABILITIES: &'static Abilities = &Abilities {
        controls: &[Control::Fet(Fet::Charge), Control::Fet(Fet::Discharge)],
        ..Abilities::NONE
    };

    async fn inspect(&mut self, port: &mut impl Port) -> Result<Reading, Failure> {
        self.poll(port).await?;
        self.0.ask_extra(port, PACK_COUNT).await?;
        Ok(self.reading().ok_or(Error::Unexpected)?)
    }

    fn command(&self, control: Control, changes: &Changes) -> Result<Write, Objection> {
        let Control::Fet(fet) = control else { return Err(Error::Unexpected.into()) };
        let is_on = changes.fet(fet).ok_or(Error::Unexpected)?;
        if self.0.station.is_relayed() {
            return Err(Objection::Because(
                "this pack is read through the first of its stack, which passes no command on; connect to its own port",
            ));
        } else if !is_on && changes.fet(fet.other()) == Some(false) {
            return Err(Objection::Because("a Pace board will not have both FETs off"));
        }
        let command = if fet == Fet::Charge { SWITCH_CHARGE } else { SWITCH_DISCHARGE };
        Ok(Write::plain(self.0.station.request(command, &[u8::from(!is_on)])?))
    }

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
        let switches_off = Packet::parse(request)
            .is_ok_and(|it| matches!(it.code, SWITCH_CHARGE | SWITCH_DISCHARGE) && it.data == [1]);
        match self.0.station.send(port, request, retry).await {
            Err(Failure::Refused { code: NOT_CARRIED_OUT, .. }) if switches_off => {
                let reason = "it will not have both FETs off, so turn the other one on first";
                Err(Failure::Refused { code: NOT_CARRIED_OUT, reason })
            }
            outcome => outcome,
        }
    }
}
