//! One battery on one link.

use crate::bus::{CanListener, Target};
use crate::catalogue::Wire;
use crate::polled::Polled;
use crate::{Error, Interrupter, Link, Options, Protocol};
use cellwire_proto::host::Past;
use cellwire_proto::{Reading, UnixMillis};
use std::time::Duration;

const LONGEST_TIMEOUT: Duration = Duration::from_secs(3600);

/// One battery on an open link.
pub struct Pack {
    target: Target,
    inverts_current: bool,
    interrupter: Interrupter,
    source: Source,
}

enum Source {
    Polled(Box<Polled>),
    Broadcast(Box<CanListener>),
}

impl Pack {
    /// Opens the link. Nothing is sent to the pack yet.
    pub async fn open(link: &Link, options: &Options) -> Result<Self, Error> {
        let protocol = match (options.protocol, link) {
            (Some(protocol), _) | (None, &Link::Sim(protocol, _)) => protocol,
            _ => {
                let names = Protocol::names();
                return Err(Error::Usage(format!("name the pack's protocol: one of {names}")));
            }
        };
        link.check_carries(protocol)?;
        let target = Target {
            link: link.clone(),
            protocol,
            address: protocol.address(options.address)?,
            baud: options.baud.unwrap_or(protocol.profile().bit_rate),
            timeout: options.timeout.unwrap_or(protocol.profile().timeout).min(LONGEST_TIMEOUT),
        };
        let interrupter = Interrupter::default();
        let source = match &protocol.wire {
            Wire::Serial(protocol) => {
                let polled = Polled::open(target.clone(), protocol, options, interrupter.clone());
                Source::Polled(Box::new(polled.await?))
            }
            Wire::Can(protocol) => {
                Source::Broadcast(Box::new(CanListener::open(target.clone(), protocol).await?))
            }
        };
        Ok(Self { target, inverts_current: options.invert_current, interrupter, source })
    }

    /// The pack's state now. It never writes, and opens the link again if that had failed.
    pub async fn read(&mut self) -> Result<Reading, Error> {
        let reading = match &mut self.source {
            Source::Polled(polled) => polled.read().await?,
            Source::Broadcast(listener) => listener.read().await?,
        };
        Ok(self.stamped(reading))
    }

    /// As [`read`](Self::read), but with all of the board's identity, and its `clock` under
    /// `vendor` if it has one.
    pub async fn inspect(&mut self) -> Result<Reading, Error> {
        let Source::Polled(polled) = &mut self.source else { return self.read().await };
        let reading = polled.inspect().await?;
        Ok(self.stamped(reading))
    }

    /// Reports what the board keeps of its past: the records of its log, or its counters.
    pub async fn history(&mut self, mut report: impl FnMut(Past<'_>) + Send) -> Result<(), Error> {
        const WHAT: &str = "read a history";
        self.protocol().abilities().history.ok_or_else(|| self.protocol().lacks(WHAT))?;
        let inverts_current = self.inverts_current;
        let mut adjusted = |past: Past<'_>| match past {
            Past::Record(record) if inverts_current => {
                let mut record = record.clone();
                record.invert_current();
                report(Past::Record(&record));
            }
            _ => report(past),
        };
        self.polled(WHAT)?.history(&mut adjusted).await
    }

    fn stamped(&self, mut reading: Reading) -> Reading {
        reading.time = Some(UnixMillis(jiff::Timestamp::now().as_millisecond()));
        if self.inverts_current {
            reading.invert_current();
        }
        reading
    }

    /// The pack as one that answers requests, which doing `what` needs.
    pub(crate) fn polled(&mut self, what: &str) -> Result<&mut Polled, Error> {
        match &mut self.source {
            Source::Polled(polled) => Ok(polled),
            Source::Broadcast(_) => Err(self.target.protocol.lacks(what)),
        }
    }

    /// Stops this pack's longer operations at a safe point.
    pub fn interrupter(&self) -> Interrupter {
        self.interrupter.clone()
    }

    /// The protocol that the pack speaks.
    pub fn protocol(&self) -> &'static Protocol {
        self.target.protocol
    }

    /// A warning, if other traffic on the link casts doubt on the readings.
    pub fn caution(&self) -> Option<&'static str> {
        match &self.source {
            Source::Polled(_) => None,
            Source::Broadcast(listener) => listener.caution,
        }
    }
}
