//! Following a battery's broadcasts.

use super::fold::{Dialect, is_deye};
use super::message::{MESSAGES, place};
use super::{Label, Message, dbc};
use crate::arrivals::{Arrivals, Lifetime};
use crate::host::{CanHost, Direction, Profile, Record, sealed};
use crate::{CanFrame, Error, Reading};
use core::time::Duration;
use core::{array, fmt};

/// Five of the usual periods. The frames are two rounds of the talkative makes, with some to spare.
const LIFETIME: Lifetime = Lifetime { time: Duration::from_secs(5), frames: 60 };
/// Deye's 0x35E has numbers after this many bytes of name.
const MAKER_BYTES: usize = 5;

/// The host of the one battery, or bank of batteries, on a bus.
#[derive(Clone, Debug)]
pub struct Host {
    /// In the order of [`MESSAGES`].
    messages: [Option<Message>; MESSAGES.len()],
    /// Those that the last reading had, as each make sends its own choice.
    awaited: [bool; MESSAGES.len()],
    arrivals: Arrivals<{ MESSAGES.len() }>,
    /// The start of the maker's name that `dialect` was learnt under.
    maker: Option<[u8; MAKER_BYTES]>,
    dialect: Dialect,
}

/// The limits, the charge and the status, which every battery sends.
fn is_core(place: usize) -> bool {
    matches!(MESSAGES[place].0, 0x351 | 0x355 | 0x356)
}

/// What the battery says about itself, which some makes may send less often than the rest.
fn is_identity(place: usize) -> bool {
    matches!(MESSAGES[place].0, 0x35E | 0x35F | 0x379 | 0x380..=0x382)
}

impl Host {
    /// The core, and those frames of alarms that this battery has been heard to send.
    fn is_essential(&self, place: usize) -> bool {
        is_core(place)
            || matches!(MESSAGES[place].0, 0x359 | 0x35A) && self.arrivals.has_come(place)
    }

    /// Another maker's name means another battery, whose units and sign are learnt anew.
    fn note_maker(&mut self, name: [u8; 8]) {
        let maker = name.first_chunk().copied();
        if self.maker.is_some() && self.maker != maker {
            self.dialect = Dialect::default();
            for message in self.messages.iter().flatten() {
                self.dialect.learn(message);
            }
        }
        self.maker = maker;
    }
}

impl sealed::Sealed for Host {}

impl CanHost for Host {
    const PROFILE: &'static Profile = &Profile {
        name: "pylontech-can",
        title: "Rack batteries that talk to an inverter on CAN, as Pylontech's do",
        evidence: "captures, second hand",
        bit_rate: 500_000,
        timeout: Duration::from_millis(2500),
        ..Profile::USUAL
    };

    const ALARM_WINDOW: Duration = Duration::from_millis(1100);
    const PERIOD: Duration = Duration::from_secs(1);

    fn new(_address: Option<u8>) -> Self {
        // The maker's name decides the sign of the current.
        let awaited =
            array::from_fn(|at| is_core(at) || MESSAGES[at].0 == Label::Manufacturer as u32);
        Self {
            messages: [None; MESSAGES.len()],
            awaited,
            arrivals: Arrivals::default(),
            maker: None,
            dialect: Dialect::default(),
        }
    }

    #[inline]
    fn sender(frame: &CanFrame) -> Option<u8> {
        place(frame).map(|_| 0)
    }

    #[inline]
    fn caution(frame: &CanFrame) -> Option<&'static str> {
        (frame.id() == Label::Manufacturer as u32 && !frame.is_extended() && is_deye(frame.data()))
            .then_some(
                "Deye's own profile counts charging as negative, so the sign has been turned; \
                 a battery that only imitates it may need --invert-current",
            )
    }

    fn observe(
        &mut self,
        frame: &CanFrame,
        now: Option<Duration>,
        record: &mut Record,
    ) -> Result<(), Error> {
        let (place, message) = (place(frame).ok_or(Error::Unexpected)?, Message::parse(frame)?);
        // After a silence it may be another battery that speaks.
        if self.arrivals.is_silent(LIFETIME, now) {
            self.messages.fill(None);
        }
        self.messages[place] = Some(message);
        self.arrivals.note(place, now);
        if let Message::Label(Label::Manufacturer, name) = message {
            self.note_maker(name);
        }
        self.dialect.learn(&message);
        record.begin(Self::PROFILE.name, None);
        record.name(Direction::Broadcast, MESSAGES[place].1);
        self.dialect.fold(&message, &mut record.values);
        Ok(())
    }

    fn reading(&self, now: Option<Duration>) -> Option<Reading> {
        let mut reading = Reading::of(Self::PROFILE.name, None);
        for (place, message) in self.messages.iter().enumerate() {
            if let Some(message) = message
                && (is_identity(place) || !self.arrivals.has_stopped(place, LIFETIME))
            {
                self.dialect.fold(message, &mut reading);
            }
        }
        let mut essentials = (0..MESSAGES.len()).filter(|&place| self.is_essential(place));
        if essentials.any(|place| self.arrivals.is_overdue(place, LIFETIME, now)) {
            reading.alarms.take_if(|alarms| alarms.is_empty());
        }
        self.messages.iter().any(Option::is_some).then_some(reading)
    }

    fn forget(&mut self) {
        if self.messages.iter().any(Option::is_some) {
            self.awaited =
                array::from_fn(|at| self.is_essential(at) || self.messages[at].is_some());
        }
        self.messages.fill(None);
    }

    fn is_complete(&self) -> bool {
        self.messages.iter().zip(self.awaited).all(|(it, is_awaited)| it.is_some() || !is_awaited)
    }

    fn is_partial(&self) -> bool {
        (0..MESSAGES.len()).any(|place| self.is_essential(place) && self.messages[place].is_none())
    }

    fn write_dbc(&self, out: &mut dyn fmt::Write) -> fmt::Result {
        dbc::write(out)
    }
}
