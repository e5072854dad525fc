//! The hosts of all protocols behind two object types, so that they can be chosen at run time.

use super::{Protocol, Wire};
use crate::bus::SerialPort;
use cellwire_proto::host::{CanHost, Failure, Framing, Record, SerialHost};
use cellwire_proto::{CanFrame, Error, Reading};
use cellwire_sim::{CanSimulator, Config, ConfigError, SerialSimulator};
use std::pin::Pin;
use std::time::Duration;

type Pending<'a, T> = Pin<Box<dyn Future<Output = T> + Send + 'a>>;
type Simulate<T> = fn(&Config) -> Result<T, ConfigError>;

pub(crate) struct SerialProtocol {
    pub framing: &'static Framing,
    pub host: fn(Option<u8>) -> Box<dyn AnySerialHost>,
    pub simulator: Simulate<SerialSimulator>,
}

pub(crate) struct CanProtocol {
    pub sender: fn(&CanFrame) -> Option<u8>,
    pub caution: fn(&CanFrame) -> Option<&'static str>,
    pub alarm_window: Duration,
    pub host: fn(Option<u8>) -> Box<dyn AnyCanHost>,
    pub simulator: Simulate<CanSimulator>,
}

impl Protocol {
    pub(super) const fn serial<H: SerialHost>(simulator: Simulate<SerialSimulator>) -> Self {
        let wire = Wire::Serial(SerialProtocol {
            framing: H::FRAMING,
            host: |address| Box::new(H::new(address)),
            simulator,
        });
        Self { profile: H::PROFILE, wire }
    }

    pub(super) const fn can<H: CanHost>(simulator: Simulate<CanSimulator>) -> Self {
        let wire = Wire::Can(CanProtocol {
            sender: H::sender,
            caution: H::caution,
            alarm_window: H::ALARM_WINDOW,
            host: |address| Box::new(H::new(address)),
            simulator,
        });
        Self { profile: H::PROFILE, wire }
    }
}

/// A [`SerialHost`] as an object.
pub(crate) trait AnySerialHost: Send {
    fn observe(
        &mut self,
        frame: &[u8],
        pending: Option<&[u8]>,
        record: &mut Record,
    ) -> Result<(), Error>;
    fn reading(&self) -> Option<Reading>;
    fn poll<'a>(&'a mut self, port: &'a mut SerialPort) -> Pending<'a, Result<Reading, Failure>>;
}

impl<H: SerialHost> AnySerialHost for H {
    fn observe(
        &mut self,
        frame: &[u8],
        pending: Option<&[u8]>,
        record: &mut Record,
    ) -> Result<(), Error> {
        SerialHost::observe(self, frame, pending, record)
    }

    fn reading(&self) -> Option<Reading> {
        SerialHost::reading(self)
    }

    fn poll<'a>(&'a mut self, port: &'a mut SerialPort) -> Pending<'a, Result<Reading, Failure>> {
        Box::pin(SerialHost::poll(self, port))
    }
}

/// A [`CanHost`] as an object.
pub(crate) trait AnyCanHost: Send {
    fn observe(
        &mut self,
        frame: &CanFrame,
        now: Option<Duration>,
        record: &mut Record,
    ) -> Result<(), Error>;
    fn reading(&self, now: Option<Duration>) -> Option<Reading>;
    fn forget(&mut self);
    fn is_complete(&self) -> bool;
    fn dbc(&self) -> String;
}

impl<H: CanHost> AnyCanHost for H {
    fn observe(
        &mut self,
        frame: &CanFrame,
        now: Option<Duration>,
        record: &mut Record,
    ) -> Result<(), Error> {
        CanHost::observe(self, frame, now, record)
    }

    fn reading(&self, now: Option<Duration>) -> Option<Reading> {
        CanHost::reading(self, now)
    }

    fn forget(&mut self) {
        CanHost::forget(self);
    }

    fn is_complete(&self) -> bool {
        CanHost::is_complete(self)
    }

    fn dbc(&self) -> String {
        let mut text = String::new();
        // Writing to a string cannot fail.
        let _ = self.write_dbc(&mut text);
        text
    }
}
