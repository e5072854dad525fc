//! One battery on one link.

use crate::bus::{CanListener, SerialPort, Target};
use crate::catalogue::{AnySerialHost, SerialProtocol, Wire};
use crate::{Error, Link, Options, Protocol};
use cellwire_proto::host::{Failure, Heard};
use cellwire_proto::{Reading, UnixMillis};
use std::time::Duration;

const LONGEST_TIMEOUT: Duration = Duration::from_secs(3600);

/// One battery on an open link.
pub struct Pack {
    target: Target,
    inverts_current: bool,
    source: Source,
}

enum Source {
    Polled(Box<Polled>),
    Broadcast(Box<CanListener>),
}

struct Polled {
    protocol: &'static SerialProtocol,
    host: Box<dyn AnySerialHost>,
    port: SerialPort,
}

impl Pack {
    /// Opens the link. Nothing is sent to the pack yet.
    pub async fn open(link: &Link, options: &Options) -> Result<Self, Error> {
        let protocol = match (options.protocol, link) {
            (Some(protocol), _) | (None, &Link::Sim(protocol)) => protocol,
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
        let source = match &protocol.wire {
            Wire::Serial(protocol) => Source::Polled(Box::new(Polled {
                protocol,
                host: (protocol.host)(target.address),
                port: SerialPort::open(target.clone(), protocol.framing).await?,
            })),
            Wire::Can(protocol) => {
                Source::Broadcast(Box::new(CanListener::open(target.clone(), protocol).await?))
            }
        };
        Ok(Self { target, inverts_current: options.invert_current, source })
    }

    /// The pack's state now. It never writes, and opens the link again if that had failed.
    pub async fn read(&mut self) -> Result<Reading, Error> {
        let mut reading = match &mut self.source {
            Source::Polled(polled) => polled.read(self.target.address).await?,
            Source::Broadcast(listener) => listener.read().await?,
        };
        reading.time = Some(UnixMillis(jiff::Timestamp::now().as_millisecond()));
        if self.inverts_current {
            reading.invert_current();
        }
        Ok(reading)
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

impl Polled {
    async fn read(&mut self, address: Option<u8>) -> Result<Reading, Error> {
        self.host.poll(&mut self.port).await.map_err(|failure| {
            if matches!(failure, Failure::Line | Failure::NoReply(Heard::Silence | Heard::OnlyEcho))
            {
                // The next pack to answer on this cable may be another one.
                self.host = (self.protocol.host)(address);
            }
            self.port.explain(failure)
        })
    }
}
