//! Listens to a pack's broadcasts.

use super::tap::{Ear, Signal};
use super::{Bus, Target};
use crate::Error;
use crate::catalogue::{AnyCanHost, CanProtocol};
use cellwire_proto::host::{Heard, Record};
use cellwire_proto::{CanFrame, Reading};
use std::time::Duration;
use tokio::time::Instant;

/// A pack has fallen silent after two of its periods, but no sooner than this: a busy computer
/// delays frames by tenths of a second.
const MIN_SILENCE: Duration = Duration::from_secs(1);
/// How often one reading starts afresh after a break in the input, so that it ends on any link.
const MAX_RESTARTS: u32 = 3;
const PARTIAL: &str = "only some of the pack's frames come, so its alarms may be unknown; a board \
                       that no other node acknowledges repeats one frame, whose values may be old";

pub(crate) struct CanListener {
    ear: Ear,
    protocol: &'static CanProtocol,
    host: Box<dyn AnyCanHost>,
    epoch: Instant,
    /// The start of the present stretch in which an alarm frame would have been heard.
    listening_since: Instant,
    last_frame: Option<Instant>,
    /// True if a sound frame of the pack has come for the present reading.
    is_heard: bool,
    /// True from a reading that lacked frames until the pack has sent them all again.
    was_partial: bool,
    protocol_caution: Option<&'static str>,
    pub caution: Option<&'static str>,
}

impl CanListener {
    pub async fn open(
        bus: &Bus,
        target: Target,
        protocol: &'static CanProtocol,
    ) -> Result<Self, Error> {
        let host = (protocol.host)(target.address);
        let ear = Ear::open(bus, target).await?;
        Ok(Self {
            ear,
            protocol,
            host,
            epoch: Instant::now(),
            listening_since: Instant::now(),
            last_frame: None,
            is_heard: false,
            was_partial: false,
            protocol_caution: None,
            caution: None,
        })
    }

    /// Waits for a fresh set of messages, and for long enough to have heard any alarm.
    pub async fn read(&mut self) -> Result<Reading, Error> {
        let outcome = self.listen().await.and_then(|instead| self.conclude(instead));
        self.was_partial = outcome.is_err() || self.host.is_partial();
        if outcome.is_err() {
            // What speaks next may be another battery, so nothing of this one is kept.
            self.host = (self.protocol.host)(self.ear.target.address);
            self.protocol_caution = None;
        }
        let is_partial = outcome.is_ok() && self.was_partial;
        self.caution = if is_partial { Some(PARTIAL) } else { self.protocol_caution };
        outcome
    }

    /// Feeds the host, and gives what was heard besides the pack's sound frames.
    async fn listen(&mut self) -> Result<Heard, Error> {
        if self.ear.resume().await? {
            self.listening_since = Instant::now();
        }
        self.forget();
        let timeout = self.ear.target.timeout();
        let mut given_up = self.alarms_known().max(Instant::now() + timeout);
        let mut record = Box::<Record>::default();
        let mut instead = Heard::Silence;
        let mut restarts = 0;
        loop {
            let deadline = if self.host.is_complete() { self.alarms_known() } else { given_up };
            // However often the pack comes and goes, the reading ends.
            let deadline = deadline.min(given_up + self.protocol.alarm_window);
            if Instant::now() >= deadline {
                return Ok(instead);
            }
            match self.ear.next(deadline).await? {
                Some(Signal::Can(frame)) => match self.observe(&frame, &mut record) {
                    Some(heard @ Heard::Damaged(_)) => instead = heard,
                    Some(heard) if !matches!(instead, Heard::Damaged(_)) => instead = heard,
                    _ => {}
                },
                Some(Signal::Trouble(heard)) if instead == Heard::Silence => instead = heard,
                Some(Signal::Break) => {
                    self.forget();
                    self.listening_since = Instant::now();
                    if restarts < MAX_RESTARTS {
                        restarts += 1;
                        given_up = self.alarms_known().max(Instant::now() + timeout);
                    }
                }
                _ => {}
            }
        }
    }

    /// Gives what the frame was, unless it is a sound one of the pack.
    fn observe(&mut self, frame: &CanFrame, record: &mut Record) -> Option<Heard> {
        self.protocol_caution = self.protocol_caution.or((self.protocol.caution)(frame));
        if (self.protocol.sender)(frame) != self.ear.target.address.or(Some(0)) {
            return Some(Heard::OtherFrames);
        }
        if let Err(error) = self.host.observe(frame, Some(self.epoch.elapsed()), record) {
            return Some(Heard::Damaged(error));
        }
        // A pack that has only just come back has had no time to send its alarms.
        let is_whole_again = self.was_partial && !self.host.is_partial();
        if is_whole_again || self.is_silent() {
            self.listening_since = Instant::now();
        }
        self.was_partial &= !is_whole_again;
        self.last_frame = Some(Instant::now());
        self.is_heard = true;
        None
    }

    fn conclude(&self, instead: Heard) -> Result<Reading, Error> {
        let target = &self.ear.target;
        // What a pack sent before it fell silent is not its state now.
        let is_live = self.is_heard
            && self.last_frame.is_some_and(|time| time.elapsed() <= self.max_silence());
        let Some(mut reading) = self.host.reading(Some(self.epoch.elapsed())).filter(|_| is_live)
        else {
            return Err(target.no_reply("frames", instead));
        };
        if self.host.is_partial() || Instant::now() < self.alarms_known() {
            reading.alarms.take_if(|alarms| alarms.is_empty());
        }
        // The status has the current in every protocol. An active alarm is shown even without it.
        if reading.current.is_none() && reading.alarms.is_none() {
            let heard = if let Heard::Damaged(_) = instead { instead } else { Heard::SomeFrames };
            return Err(target.no_reply("status frames", heard));
        }
        Ok(reading)
    }

    fn forget(&mut self) {
        self.host.forget();
        self.is_heard = false;
    }

    fn alarms_known(&self) -> Instant {
        self.listening_since + self.protocol.alarm_window
    }

    fn max_silence(&self) -> Duration {
        MIN_SILENCE.max(2 * self.protocol.period)
    }

    /// True if the pack has sent nothing for a while, although it was listened to.
    fn is_silent(&self) -> bool {
        let since = self.last_frame.unwrap_or(self.listening_since).max(self.listening_since);
        since.elapsed() > self.max_silence()
    }
}
