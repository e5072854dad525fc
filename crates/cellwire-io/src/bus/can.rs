//! Listens to a pack's broadcasts.

use super::tap::{Ear, Signal};
use super::{Bus, Target};
use crate::Error;
use crate::catalogue::{AnyCanHost, CanProtocol};
use cellwire_proto::Reading;
use cellwire_proto::host::{Heard, Record};
use tokio::time::Instant;

pub(crate) struct CanListener {
    ear: Ear,
    protocol: &'static CanProtocol,
    host: Box<dyn AnyCanHost>,
    epoch: Instant,
    /// The start of the present stretch of unbroken listening.
    listening_since: Instant,
    pub caution: Option<&'static str>,
}

impl CanListener {
    pub async fn open(
        bus: &Bus,
        target: Target,
        protocol: &'static CanProtocol,
    ) -> Result<Self, Error> {
        let host = (protocol.host)(target.address);
        let (ear, epoch) = (Ear::open(bus, target).await?, Instant::now());
        Ok(Self { ear, protocol, host, epoch, listening_since: epoch, caution: None })
    }

    /// Waits for a fresh set of messages, and for long enough to have heard any alarm.
    pub async fn read(&mut self) -> Result<Reading, Error> {
        if self.ear.resume().await? {
            self.listening_since = Instant::now();
        }
        self.host.forget();
        let alarms_known = self.listening_since + self.protocol.alarm_window;
        let given_up = alarms_known.max(Instant::now() + self.ear.target.timeout());
        let mut record = Box::<Record>::default();
        // What was heard in place of the pack, until the pack is heard.
        let mut instead = Some(Heard::Silence);
        loop {
            let deadline = if self.host.is_complete() { alarms_known } else { given_up };
            if Instant::now() >= deadline {
                break;
            }
            instead = match (self.ear.next(deadline).await?, instead) {
                (Some(Signal::Can(frame)), _) => {
                    self.caution = self.caution.or((self.protocol.caution)(&frame));
                    if (self.protocol.sender)(&frame) == self.ear.target.address.or(Some(0)) {
                        let outcome =
                            self.host.observe(&frame, Some(self.epoch.elapsed()), &mut record);
                        instead.and(outcome.err()).map(Heard::Damaged)
                    } else {
                        instead.map(|it| {
                            if let Heard::Damaged(_) = it { it } else { Heard::OtherFrames }
                        })
                    }
                }
                (Some(Signal::Garbage(count @ 1..)), Some(Heard::Silence)) => {
                    Some(Heard::Garbage(count))
                }
                _ => instead,
            };
        }
        match (instead, self.host.reading(Some(self.epoch.elapsed()))) {
            (None, Some(reading)) => Ok(reading),
            _ => Err(self.ear.target.no_reply("frames", instead.unwrap_or(Heard::Silence))),
        }
    }
}
