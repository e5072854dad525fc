//! Every protocol that Cellwire speaks. Nothing outside this file knows one by name.

mod busy;
mod hosts;

pub(crate) use busy::Depth;
pub(crate) use hosts::{AnyCanHost, AnySerialHost, CanProtocol, Pending, SerialProtocol};

use crate::Error;
use cellwire_proto::host::{Abilities, Framing, Profile};
use cellwire_proto::{
    daly, daly_modbus, jbd, jk_can, jk_can_v2, jk_uart, jk02, narada, npfc, pace, pylontech,
    pylontech_can, seplos, tianpower, tongzhu,
};
use cellwire_sim::devices;
use std::fmt;

/// The vendors' documents lead. Detection asks in this order.
static CATALOGUE: [Protocol; 15] = [
    Protocol::serial::<jbd::Host>(devices::jbd),
    Protocol::serial::<npfc::Host>(devices::npfc),
    Protocol::serial::<tongzhu::Host>(devices::tongzhu),
    Protocol::can::<jk_can::Host>(devices::jk_can),
    Protocol::can::<jk_can_v2::Host>(devices::jk_can_v2),
    Protocol::serial::<jk02::Host>(devices::jk02),
    Protocol::serial::<jk_uart::Host>(devices::jk_uart),
    Protocol::serial::<daly_modbus::Host>(devices::daly_modbus),
    Protocol::serial::<daly::Host>(devices::daly),
    Protocol::serial::<narada::Host>(devices::narada),
    Protocol::serial::<tianpower::Host>(devices::tianpower),
    Protocol::serial::<pace::Host>(devices::pace),
    // Before Seplos, so that a first request that could be either goes by its address.
    Protocol::serial::<pylontech::Host>(devices::pylontech),
    Protocol::serial::<seplos::Host>(devices::seplos),
    Protocol::can::<pylontech_can::Host>(devices::pylontech_can),
];

/// One of the protocols that Cellwire speaks.
pub struct Protocol {
    profile: &'static Profile,
    abilities: &'static Abilities,
    pub(crate) wire: Wire,
}

pub(crate) enum Wire {
    Serial(SerialProtocol),
    Can(CanProtocol),
}

impl Protocol {
    /// All protocols.
    pub fn all() -> &'static [Self] {
        &CATALOGUE
    }

    /// The protocol with this name.
    pub fn named(name: &str) -> Result<&'static Self, Error> {
        let wanted = name.trim().replace('_', "-");
        CATALOGUE.iter().find(|it| it.name().eq_ignore_ascii_case(&wanted)).ok_or_else(|| {
            Error::Usage(format!("there is no protocol {name:?}; choose from {}", Self::names()))
        })
    }

    pub(crate) fn names() -> String {
        CATALOGUE.iter().map(Self::name).collect::<Vec<_>>().join(", ")
    }

    /// The name that selects it.
    pub fn name(&self) -> &'static str {
        self.profile.name
    }

    /// Its defaults, and what it rests on.
    pub fn profile(&self) -> &'static Profile {
        self.profile
    }

    /// What it can do beyond reading.
    pub fn abilities(&self) -> &'static Abilities {
        self.abilities
    }

    /// The error for asking it to do what it cannot.
    pub(crate) fn lacks(&self, what: impl Into<String>) -> Error {
        Error::Unsupported { protocol: self.name(), what: what.into() }
    }

    /// Whether it travels on a CAN bus rather than a serial line.
    pub fn is_can(&self) -> bool {
        matches!(self.wire, Wire::Can(_))
    }

    /// How its frames are found, if it is serial.
    pub(crate) fn framing(&self) -> Option<&'static Framing> {
        if let Wire::Serial(serial) = &self.wire { Some(serial.framing) } else { None }
    }

    /// The messages of the pack at `address` as a DBC file.
    pub fn dbc(&self, address: Option<u8>) -> Result<String, Error> {
        let Wire::Can(can) = &self.wire else {
            let name = self.name();
            return Err(Error::Usage(format!("a DBC file describes CAN frames; {name} is serial")));
        };
        Ok((can.host)(self.address(address)?).dbc())
    }

    /// `wanted` if a pack can have that address, else the default.
    pub(crate) fn address(&self, wanted: Option<u8>) -> Result<Option<u8>, Error> {
        let name = self.name();
        match (wanted, &self.profile.addresses) {
            (None, _) => Ok(self.profile.default_address),
            (Some(_), None) => Err(Error::Usage(format!("{name} has no addresses"))),
            (Some(address), Some(range)) if range.contains(&address) => Ok(wanted),
            (Some(address), Some(range)) => {
                let (first, last) = (range.start(), range.end());
                Err(Error::Usage(format!("{name} has addresses {first} to {last}, not {address}")))
            }
        }
    }
}

impl PartialEq for Protocol {
    fn eq(&self, other: &Self) -> bool {
        self.name() == other.name()
    }
}

impl Eq for Protocol {}

impl fmt::Debug for Protocol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl fmt::Display for Protocol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
