//! Listens to a pack's broadcasts.

use super::Target;
use crate::Error;
use crate::catalogue::{AnyCanHost, CanProtocol};
use crate::link::CanLink;
use cellwire_proto::Reading;
use cellwire_proto::host::{Heard, Record};
use std::io;
use std::time::Duration;
use tokio::time::{Instant, timeout_at};

/// After a longer pause, the frames that wait in the link are too old to be shown as live.
const LONGEST_PAUSE: Duration = Duration::from_millis(100);

pub(crate) struct CanListener {
    target: Target,
    protocol: &'static CanProtocol,
    host: Box<dyn AnyCanHost>,
    link: Option<CanLink>,
    epoch: Instant,
    /// The last stretch of unbroken listening.
    listened: (Instant, Instant),
    pub caution: Option<&'static str>,
}

impl CanListener {
    pub async fn open(target: Target, protocol: &'static CanProtocol) -> Result<Self, Error> {
        let link = Some(open_link(&target).await?);
        let (host, epoch) = ((protocol.host)(target.address), Instant::now());
        Ok(Self { target, protocol, host, link, epoch, listened: (epoch, epoch), caution: None })
    }

    /// Waits for a fresh set of messages, and for long enough to have heard any alarm.
    pub async fn read(&mut self) -> Result<Reading, Error> {
        let mut link = match self.link.take() {
            Some(link) => link,
            None => open_link(&self.target).await?,
        };
        let heard = self.listen(&mut link).await.map_err(|it| self.target.link.disconnected(it))?;
        self.link = Some(link);
        let reading = self.host.reading(Some(self.epoch.elapsed()));
        match (heard, reading) {
            (None, Some(reading)) => Ok(reading),
            _ => Err(self.target.no_reply(heard.unwrap_or(Heard::Silence))),
        }
    }

    /// Returns what was heard in place of the pack, if it was not heard.
    async fn listen(&mut self, link: &mut CanLink) -> io::Result<Option<Heard>> {
        let start = Instant::now();
        if start > self.listened.1 + LONGEST_PAUSE {
            link.discard_input().await?;
            self.listened.0 = start;
        }
        self.host.forget();
        let alarms_known = self.listened.0 + self.protocol.alarm_window;
        let given_up = alarms_known.max(start + self.target.timeout);
        let mut record = Box::<Record>::default();
        let mut instead = Some(Heard::Silence);
        loop {
            let deadline = if self.host.is_complete() { alarms_known } else { given_up };
            self.listened.1 = Instant::now();
            if self.listened.1 >= deadline {
                break;
            }
            let Ok(frame) = timeout_at(deadline, link.receive()).await else { continue };
            let frame = frame?;
            self.caution = self.caution.or((self.protocol.caution)(&frame));
            instead = if (self.protocol.sender)(&frame) != self.target.address {
                instead.map(|it| if it == Heard::Silence { Heard::OtherFrames } else { it })
            } else {
                let outcome = self.host.observe(&frame, Some(self.epoch.elapsed()), &mut record);
                instead.and(outcome.err()).map(Heard::Damaged)
            };
        }
        Ok(match (instead, link.take_garbage()) {
            (Some(Heard::Silence), count @ 1..) => Some(Heard::Garbage(count)),
            _ => instead,
        })
    }
}

async fn open_link(target: &Target) -> Result<CanLink, Error> {
    CanLink::open(&target.link, target.baud, target.address.as_slice()).await
}
