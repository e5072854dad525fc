//! What is known of one pack and of its link. Times count from the start of the watch.

use super::history::History;
use crate::following::Update;
use crate::hints::hint;
use cellwire_io::output::printable;
use cellwire_io::proto::Alarm;
use cellwire_io::proto::jk_can::Instrument;
use cellwire_io::{Error, Link, Protocol, Reading};
use std::cmp::Reverse;
use std::time::Duration;

/// How late a reading may be, beyond the time that polls take, before the last one is stale.
const GRACE: Duration = Duration::from_secs(2);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum State {
    /// There has been no reading yet.
    Waiting,
    Live,
    /// The last poll failed, or the next is overdue.
    Stale,
    /// The recording is over.
    Ended,
}

/// A poll that failed.
pub struct Miss {
    pub time: Duration,
    pub cause: String,
    pub hint: Option<String>,
}

pub struct Watched {
    pub link: String,
    pub protocol: &'static str,
    pub address: Option<u8>,
    pub is_recording: bool,
    pub reading: Option<Box<Reading>>,
    /// How long the poll of that reading took.
    pub took: Duration,
    pub polls: u64,
    pub missed: u64,
    pub last_miss: Option<Miss>,
    pub is_failing: bool,
    pub caution: Option<&'static str>,
    pub history: History,
    pub instrument: Instrument,
    interval: Duration,
    read_at: Duration,
    has_ended: bool,
}

impl Watched {
    pub fn new(link: &Link, protocol: &Protocol, address: Option<u8>, interval: Duration) -> Self {
        Self {
            link: printable(&link.to_string()),
            protocol: protocol.name(),
            is_recording: matches!(link, Link::Replay(_)),
            reading: None,
            took: Duration::ZERO,
            polls: 0,
            missed: 0,
            last_miss: None,
            is_failing: false,
            caution: None,
            history: History::default(),
            instrument: Instrument::default(),
            read_at: Duration::ZERO,
            has_ended: false,
            address,
            interval,
        }
    }

    pub(super) fn update(&mut self, Update { outcome, took, caution, .. }: Update, now: Duration) {
        self.caution = caution;
        match outcome {
            Ok(reading) => {
                self.history.push(&reading, now, self.state(now) != State::Live);
                (self.read_at, self.took, self.is_failing) = (now, took, false);
                self.instrument.observe_reading(&reading, now, self.lifetime());
                self.reading = Some(reading);
                self.polls += 1;
            }
            Err(Error::Ended) => self.has_ended = true,
            Err(error) => {
                let cause = error.to_string().lines().map(printable).collect::<Vec<_>>().join("; ");
                let hint = hint(&error).map(|hint| printable(&hint));
                (self.last_miss, self.is_failing) = (Some(Miss { time: now, cause, hint }), true);
                (self.polls, self.missed) = (self.polls + 1, self.missed + 1);
            }
        }
    }

    fn lifetime(&self) -> Duration {
        self.interval + 2 * self.took + GRACE
    }

    pub(super) fn age(&self, now: Duration) -> Option<Duration> {
        self.reading.as_ref().map(|_| now.saturating_sub(self.read_at))
    }

    pub(super) fn state(&self, now: Duration) -> State {
        match self.age(now) {
            _ if self.has_ended => State::Ended,
            None => State::Waiting,
            Some(age) if self.is_failing || age > self.lifetime() => State::Stale,
            Some(_) => State::Live,
        }
    }

    /// The reading, unless it is stale.
    pub(super) fn live(&self, now: Duration) -> Option<&Reading> {
        self.reading.as_deref().filter(|_| self.state(now) == State::Live)
    }

    /// The worst first; `None` if the pack reports no such thing.
    pub(super) fn alarms(&self) -> Option<Vec<Alarm>> {
        let mut alarms = self.reading.as_ref()?.alarms.as_ref()?.to_vec();
        alarms.sort_by_key(|alarm| Reverse(alarm.severity));
        Some(alarms)
    }
}
