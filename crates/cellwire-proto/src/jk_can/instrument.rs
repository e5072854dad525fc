//! The display of sections 6.4 and 7 of the document.

use super::host::ALARM_LIFETIME;
use super::{AlarmLevels, Message};
use crate::{AlarmKind, CanFrame, List, Millivolts, Reading, Value};
use core::time::Duration;

/// The document's limit on the alarms that take turns.
const MOST_IN_TURN: usize = 4;
// The document gives no periods, so these are guesses.
const TURN_MILLIS: u128 = 2000;
const BLINK_MILLIS: u128 = 500;

/// The vendor's dashboard display. It is fed frames or readings, and owns no clock: each `now` is
/// the time since any fixed moment.
///
/// ```
/// use cellwire_proto::jk_can::Instrument;
/// use cellwire_proto::{CanFrame, Millivolts};
/// use core::time::Duration;
///
/// let data = [0x13, 0x01, 0xD7, 0x11, 0x33, 0x00, 0x64, 0x00];
/// let mut instrument = Instrument::new(0);
/// instrument.observe(&CanFrame::standard(0x2F4, &data).expect("a frame"), Duration::ZERO);
/// let face = instrument.face(Duration::from_millis(10));
/// assert_eq!((face.voltage, face.soc, face.bars), (Some(Millivolts(27_500)), Some(51), Some(2)));
/// ```
#[derive(Clone, Debug, Default)]
pub struct Instrument {
    address: u8,
    status: Expiring<Status>,
    /// The numbers of the highest and the lowest cell.
    cells: Expiring<[Option<u8>; 2]>,
    /// The numbers of the warmest and the coldest.
    probes: Expiring<[Option<u8>; 2]>,
    alarms: Expiring<Rota>,
}

/// What the display shows at one moment. A field that is `None` is dark.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Face {
    /// The pack's voltage, unless an alarm's number has taken its place.
    pub voltage: Option<Millivolts>,
    /// The number of the alarm whose turn it is.
    pub alarm: Option<u8>,
    /// Whether the AL mark, which blinks during an alarm, is lit.
    pub is_mark_lit: bool,
    /// The state of charge in percent.
    pub soc: Option<u8>,
    /// How many of the gauge's [`BARS`](Self::BARS) are lit.
    pub bars: Option<u8>,
    /// The hours of discharge, unless the alarm is about one cell.
    pub hours: Option<u16>,
    /// The number of that cell, in the hour meter's place.
    pub cell: Option<u8>,
}

impl Face {
    /// The bars of a full gauge. The document says only that 51 % lights two and 16 % one, which
    /// rounding to quarters gives.
    pub const BARS: u8 = 4;
}

#[derive(Clone, Copy, Debug, Default)]
struct Status {
    voltage: Option<Millivolts>,
    soc: Option<u8>,
    hours: Option<u16>,
}

#[derive(Clone, Debug, Default)]
struct Expiring<T> {
    value: T,
    until: Duration,
}

impl<T: Clone + Default> Expiring<T> {
    fn at(&self, now: Duration) -> T {
        if now <= self.until { self.value.clone() } else { T::default() }
    }
}

/// The active alarms, and whose turn it is.
#[derive(Clone, Debug, Default)]
struct Rota {
    /// Oldest first. Those past the fourth wait for a place.
    numbers: List<u8, 15>,
    /// The place in `numbers` whose turn began at `turn_start`.
    turn: usize,
    turn_start: Duration,
    blink_start: Duration,
}

impl Rota {
    /// The place whose turn it is, and when that turn began.
    fn turn_at(&self, now: Duration) -> (usize, Duration) {
        let millis = now.saturating_sub(self.turn_start).as_millis();
        let places = self.numbers.len().clamp(1, MOST_IN_TURN) as u128;
        let place = (self.turn as u128 + millis / TURN_MILLIS) % places;
        (place as usize, now.saturating_sub(Duration::from_millis((millis % TURN_MILLIS) as u64)))
    }

    fn update(mut self, levels: AlarmLevels, now: Duration) -> Self {
        let is_active = |number: &u8| levels.severity(*number).is_some();
        let kept = || self.numbers.iter().copied().filter(is_active);
        let arisen = (1..=15).filter(|it| is_active(it) && !self.numbers.contains(it));
        let numbers = List::first_of(kept().chain(arisen));
        if numbers == self.numbers {
            return self;
        }
        if self.numbers.is_empty() {
            self.blink_start = now;
        }
        // The number on show finishes its turn; if it has ended, the next one begins at once.
        let (place, start) = self.turn_at(now);
        self.turn_start = if self.numbers.get(place).is_some_and(is_active) { start } else { now };
        self.turn = self.numbers.iter().take(place).filter(|it| is_active(it)).count();
        Self { numbers, ..self }
    }
}

impl Instrument {
    /// A dark display for the pack at `address`, which is 0 in the document.
    pub fn new(address: u8) -> Self {
        Self { address, ..Self::default() }
    }

    /// Takes a frame from the bus, and ignores it unless it is a sound one from this pack. What a
    /// frame says is shown for two seconds.
    pub fn observe(&mut self, frame: &CanFrame, now: Duration) {
        let until = now.saturating_add(ALARM_LIFETIME);
        let Some((_, message)) = Message::parse(frame).ok().filter(|it| it.0 == self.address)
        else {
            return;
        };
        match message {
            Message::Status(it) => {
                let (voltage, soc) = (Some(it.voltage), Some(it.soc));
                let value = Status { voltage, soc, hours: it.discharge_hours };
                self.status = Expiring { value, until };
            }
            Message::CellVoltages(it) => {
                let value = [it.max_number, it.min_number].map(|it| (it > 0).then_some(it));
                self.cells = Expiring { value, until };
            }
            Message::CellTemperatures(it) => {
                self.probes = Expiring { value: [it.max_number, it.min_number].map(Some), until };
            }
            Message::Alarms(levels) => {
                self.alarms = Expiring { value: self.alarms.at(now).update(levels, now), until };
            }
        }
    }

    /// Takes a reading of any make, which is shown until the next or for `lifetime`. Alarms for
    /// which the document has no number are left out.
    #[doc(hidden)]
    pub fn observe_reading(&mut self, reading: &Reading, now: Duration, lifetime: Duration) {
        let until = now.saturating_add(lifetime);
        let vendor = |key| match reading.vendor.get(key)? {
            Value::Number(number) => u16::try_from(number.scaled(0)).ok(),
            _ => None,
        };
        let soc = reading.soc.map(|soc| soc.decimal().scaled(0).clamp(0, 100) as u8);
        let value = Status { voltage: reading.voltage, soc, hours: vendor("discharge_hours") };
        self.status = Expiring { value, until };

        let value = [reading.cell_max, reading.cell_min].map(|extreme| extreme?.number);
        self.cells = Expiring { value, until };
        let keys = ["temperature_max_number", "temperature_min_number"];
        self.probes = Expiring { value: keys.map(|key| vendor(key)?.try_into().ok()), until };

        let mut levels = AlarmLevels::default();
        for alarm in reading.alarms.as_deref().unwrap_or_default() {
            levels.raise(nearest_kind(alarm.kind), alarm.severity);
        }
        self.alarms = Expiring { value: self.alarms.at(now).update(levels, now), until };
    }

    /// What the display shows.
    pub fn face(&self, now: Duration) -> Face {
        let (status, rota) = (self.status.at(now), self.alarms.at(now));
        let ([highest, lowest], [warmest, coldest]) = (self.cells.at(now), self.probes.at(now));
        let alarm = rota.numbers.get(rota.turn_at(now).0).copied();
        let (hours, cell) = match alarm {
            Some(1) => (None, highest),
            Some(2) => (None, lowest),
            Some(8) => (None, warmest),
            Some(9) => (None, coldest),
            _ => (status.hours, None),
        };
        let blinks = now.saturating_sub(rota.blink_start).as_millis() / BLINK_MILLIS;
        let bars = |soc| ((u16::from(soc) * u16::from(Face::BARS) + 50) / 100) as u8;
        Face {
            voltage: status.voltage.filter(|_| alarm.is_none()),
            is_mark_lit: alarm.is_some() && blinks.is_multiple_of(2),
            soc: status.soc,
            bars: status.soc.map(bars),
            alarm,
            hours,
            cell,
        }
    }
}

/// Other makes tell charging from discharging in their temperature alarms.
fn nearest_kind(kind: AlarmKind) -> AlarmKind {
    use AlarmKind::*;
    match kind {
        ChargeOvertemperature | DischargeOvertemperature => Overtemperature,
        ChargeUndertemperature | DischargeUndertemperature => Undertemperature,
        kind => kind,
    }
}
