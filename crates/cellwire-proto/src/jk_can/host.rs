//! Following a board's broadcasts.

use super::message::{LAST_ADDRESS, split_id};
use super::{AlarmLevels, Message, dbc};
use crate::arrivals::{Arrivals, Lifetime};
use crate::host::{CanHost, Direction, Profile, Record, sealed};
use crate::{CanFrame, Error, Reading};
use core::fmt;
use core::time::Duration;

/// No frame says that an alarm has ended; its frame just stops coming.
pub(super) const ALARM_LIFETIME: Duration = Duration::from_secs(2);
/// The status frames that the lifetime spans on real boards, for logs without times.
const UNTIMED_LIFETIME: u32 = 20;
/// The status frames that it spans at the document's rate, for logs whose times do not advance.
const LONGEST_LIFETIME: u32 = 100;

/// The messages that come ten times a second are overdue as soon as an alarm would end, so that an
/// alarm frame that stops together with them is not taken for an alarm that has ended.
pub(crate) const FAST_LIFETIME: Lifetime =
    Lifetime { time: ALARM_LIFETIME, frames: UNTIMED_LIFETIME as u64 };
/// Just over twice the period of the slowest message of captured boards, which is 1.5 s. They send
/// about 35 frames a second.
pub(crate) const VALUE_LIFETIME: Lifetime =
    Lifetime { time: Duration::from_millis(3200), frames: 120 };

// The places of the messages in `Host::periodic` and `Host::arrivals`.
const STATUS: usize = 0;
const VOLTAGES: usize = 1;
const TEMPERATURES: usize = 2;

/// The host of one JK board.
#[derive(Clone, Debug, Default)]
pub struct Host {
    address: u8,
    periodic: [Option<Message>; 3],
    arrivals: Arrivals<3>,
    alarm: Option<LastAlarm<AlarmLevels>>,
}

/// A frame that is sent only for as long as it is true.
#[derive(Clone, Copy, Debug)]
pub(crate) struct LastAlarm<T> {
    content: T,
    time: Option<Duration>,
    statuses_since: u32,
}

impl<T> LastAlarm<T> {
    pub fn new(content: T, time: Option<Duration>) -> Self {
        Self { content, time, statuses_since: 0 }
    }

    /// The alarm after one more status frame, if it lasts.
    pub fn aged(self, now: Option<Duration>) -> Option<Self> {
        Some(Self { statuses_since: self.statuses_since + 1, ..self })
            .filter(|it| it.is_active(now))
    }

    /// What it says, if that still holds.
    pub fn at(self, now: Option<Duration>) -> Option<T> {
        self.is_active(now).then_some(self.content)
    }

    fn is_active(&self, now: Option<Duration>) -> bool {
        match self.time.zip(now) {
            Some((then, now)) => {
                now.saturating_sub(then) <= ALARM_LIFETIME
                    && self.statuses_since <= LONGEST_LIFETIME
            }
            None => self.statuses_since <= UNTIMED_LIFETIME,
        }
    }
}

impl Host {
    /// A missing alarm frame means "no alarm" only while the board's other frames get through.
    fn can_send_alarms(&self, now: Option<Duration>) -> bool {
        let arrivals = &self.arrivals;
        // A board that nobody acknowledges repeats its status, and gets no further.
        let is_repeating = arrivals.count() > 1
            && !arrivals.has_come(VOLTAGES)
            && !arrivals.has_come(TEMPERATURES);
        self.periodic[STATUS].is_some()
            && !is_repeating
            && !arrivals.is_overdue(STATUS, FAST_LIFETIME, now)
            && !arrivals.is_overdue(VOLTAGES, FAST_LIFETIME, now)
            && !arrivals.is_overdue(TEMPERATURES, VALUE_LIFETIME, now)
    }
}

impl sealed::Sealed for Host {}

impl CanHost for Host {
    const PROFILE: &'static Profile = &Profile {
        name: "jk-can",
        title: "JK (Jikong) on CAN, version 1.02",
        evidence: "document, frames from newer boards",
        bit_rate: 250_000,
        default_address: Some(0),
        addresses: Some(0..=LAST_ADDRESS),
        timeout: Duration::from_millis(1500),
        ..Profile::USUAL
    };

    const ALARM_WINDOW: Duration = Duration::from_millis(250);
    const PERIOD: Duration = Duration::from_millis(100);

    fn new(address: Option<u8>) -> Self {
        Self { address: address.unwrap_or(0), ..Self::default() }
    }

    #[inline]
    fn sender(frame: &CanFrame) -> Option<u8> {
        split_id(frame).map(|(_, address)| address)
    }

    fn caution(frame: &CanFrame) -> Option<&'static str> {
        let [first, function, target, source] = frame.id().to_be_bytes();
        let is_version_2 =
            matches!((first, function, target, source), (0x18, 0xE0..=0xF5, 0x28, 0xF4..));
        is_version_2.then_some(
            "this board also sends JK's 29-bit frames, and such boards very probably count charging as positive: \
             read it with -p jk-can-v2, which also gives every cell",
        )
    }

    #[inline]
    fn observe(
        &mut self,
        frame: &CanFrame,
        now: Option<Duration>,
        record: &mut Record,
    ) -> Result<(), Error> {
        let (address, message) = Message::parse(frame)?;
        record.begin(Self::PROFILE.name, Some(address));
        record.name(Direction::Broadcast, message.name());
        message.fold(&mut record.values);
        let place = match message {
            Message::Status(_) => {
                self.alarm = self.alarm.and_then(|alarm| alarm.aged(now));
                STATUS
            }
            Message::CellVoltages(_) => VOLTAGES,
            Message::CellTemperatures(_) => TEMPERATURES,
            Message::Alarms(levels) => {
                self.alarm = Some(LastAlarm::new(levels, now));
                return Ok(());
            }
        };
        self.periodic[place] = Some(message);
        self.arrivals.note(place, now);
        Ok(())
    }

    fn reading(&self, now: Option<Duration>) -> Option<Reading> {
        let mut reading = Reading::of(Self::PROFILE.name, Some(self.address));
        for (place, message) in self.periodic.iter().enumerate() {
            if let Some(message) = message
                && !self.arrivals.has_stopped(place, VALUE_LIFETIME)
            {
                message.fold(&mut reading);
            }
        }
        let alarm = self.alarm.and_then(|alarm| alarm.at(now));
        if alarm.is_some() || self.can_send_alarms(now) {
            alarm.unwrap_or_default().fold(&mut reading);
        }
        (alarm.is_some() || self.periodic.iter().any(Option::is_some)).then_some(reading)
    }

    fn forget(&mut self) {
        self.periodic = [None; 3];
    }

    fn is_complete(&self) -> bool {
        self.periodic.iter().all(Option::is_some)
    }

    fn write_dbc(&self, out: &mut dyn fmt::Write) -> fmt::Result {
        dbc::write(self.address, out)
    }
}
