//! Following a battery's broadcasts.

use super::fold::{Dialect, is_deye};
use super::message::{MESSAGES, place};
use super::{Label, Message, dbc};
use crate::host::{CanHost, Direction, Profile, Record, sealed};
use crate::{CanFrame, Error, Reading};
use core::time::Duration;
use core::{array, fmt};

/// The host of the one battery, or bank of batteries, on a bus.
#[derive(Clone, Debug)]
pub struct Host {
    /// In the order of [`MESSAGES`].
    messages: [Option<Message>; MESSAGES.len()],
    /// Those that the last reading had, as each make sends its own choice.
    awaited: [bool; MESSAGES.len()],
    dialect: Dialect,
}

/// The limits, the charge and the status, which every battery sends.
fn is_core(place: usize) -> bool {
    matches!(MESSAGES[place].0, 0x351 | 0x355 | 0x356)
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
        Self { messages: [None; MESSAGES.len()], awaited, dialect: Dialect::default() }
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
        _now: Option<Duration>,
        record: &mut Record,
    ) -> Result<(), Error> {
        let (place, message) = (place(frame).ok_or(Error::Unexpected)?, Message::parse(frame)?);
        self.messages[place] = Some(message);
        self.dialect.learn(&message);
        record.begin(Self::PROFILE.name, None);
        record.name(Direction::Broadcast, MESSAGES[place].1);
        self.dialect.fold(&message, &mut record.values);
        Ok(())
    }

    fn reading(&self, _now: Option<Duration>) -> Option<Reading> {
        let mut reading = Reading::of(Self::PROFILE.name, None);
        self.messages.iter().flatten().for_each(|message| self.dialect.fold(message, &mut reading));
        self.messages.iter().any(Option::is_some).then_some(reading)
    }

    fn forget(&mut self) {
        if self.messages.iter().any(Option::is_some) {
            self.awaited = array::from_fn(|at| is_core(at) || self.messages[at].is_some());
        }
        self.messages.fill(None);
    }

    fn is_complete(&self) -> bool {
        self.messages.iter().zip(self.awaited).all(|(it, is_awaited)| it.is_some() || !is_awaited)
    }

    fn write_dbc(&self, out: &mut dyn fmt::Write) -> fmt::Result {
        dbc::write(out)
    }
}
