//! Following a board's broadcasts.

use super::fold::fold;
use super::message::{CHARGER_REQUEST, CONTROL, GROUPS, SUMMARY, split_id};
use super::{Message, dbc};
use crate::arrivals::Arrivals;
use crate::host::{CanHost, Direction, Profile, Record, sealed};
use crate::jk_can::{self, FAST_LIFETIME, LAST_ADDRESS, LastAlarm, VALUE_LIFETIME};
use crate::{CanFrame, Cells, Error, List, Millivolts, Reading, Value};
use core::fmt;
use core::time::Duration;

/// So many of [`Host::periodic`] come from every board.
const NEEDED: usize = 4;
// The places in `Host::arrivals`: those of `Host::periodic`, the status, and the groups of cells.
const CAPACITY: usize = 0;
const STATUS: usize = 6;
const FIRST_GROUP: usize = 7;

/// The host of one JK board that speaks version 2.
#[derive(Clone, Debug, Default)]
pub struct Host {
    address: u8,
    older: jk_can::Host,
    /// Capacity, probes, health and switches; then the charger's request and the summary.
    periodic: [Option<Message>; 6],
    arrivals: Arrivals<{ FIRST_GROUP + GROUPS }>,
    faults: Option<LastAlarm<Message>>,
    groups: [Option<[Millivolts; 4]>; GROUPS],
    voltage: Option<Millivolts>,
    /// Whether the cells have added up to the voltage. They may not later, as they come seldom.
    has_added_up: bool,
}

impl sealed::Sealed for Host {}

impl CanHost for Host {
    const PROFILE: &'static Profile = &Profile {
        name: "jk-can-v2",
        title: "JK (Jikong) on CAN, versions 2.0 and 2.1",
        evidence: "captures, second hand",
        bit_rate: 250_000,
        default_address: Some(0),
        addresses: Some(0..=LAST_ADDRESS),
        // The cells come every 1.5 s.
        timeout: Duration::from_millis(3200),
        ..Profile::USUAL
    };

    const ALARM_WINDOW: Duration = jk_can::Host::ALARM_WINDOW;
    const PERIOD: Duration = jk_can::Host::PERIOD;
    const EXTENDS: Option<&'static str> = Some(jk_can::Host::PROFILE.name);

    fn new(address: Option<u8>) -> Self {
        Self { address: address.unwrap_or(0), older: jk_can::Host::new(address), ..Self::default() }
    }

    #[inline]
    fn sender(frame: &CanFrame) -> Option<u8> {
        jk_can::Host::sender(frame).or_else(|| Some(split_id(frame)?.1))
    }

    /// Many makes send the charger's request, and any host the control message.
    fn is_telling(frame: &CanFrame) -> bool {
        !matches!(split_id(frame), Some((CHARGER_REQUEST | CONTROL | SUMMARY, _)))
    }

    fn caution(_frame: &CanFrame) -> Option<&'static str> {
        None
    }

    #[inline]
    fn observe(
        &mut self,
        frame: &CanFrame,
        now: Option<Duration>,
        record: &mut Record,
    ) -> Result<(), Error> {
        if !frame.is_extended() {
            self.older.observe(frame, now, record)?;
            translate(&mut record.values);
            if record.values.voltage.is_some() {
                self.voltage = record.values.voltage;
                self.arrivals.note(STATUS, now);
                self.faults = self.faults.and_then(|faults| faults.aged(now));
            }
            return Ok(());
        }
        let (address, message) = Message::parse(frame)?;
        record.begin(Self::PROFILE.name, Some(address));
        record.message = fold(&message, &mut record.values);
        record.direction = Direction::Broadcast;
        match message {
            Message::Capacity { .. } => self.keep(CAPACITY, message, now),
            Message::Temperatures { .. } => self.keep(1, message, now),
            Message::Health { .. } => self.keep(2, message, now),
            Message::Switches(_) => self.keep(3, message, now),
            Message::ChargerRequest { .. } => self.keep(4, message, now),
            Message::Summary(_) => self.keep(5, message, now),
            Message::Faults(_) => self.faults = Some(LastAlarm::new(message, now)),
            Message::Cells { group, cells } => {
                self.groups[usize::from(group)] = Some(cells);
                self.arrivals.note(FIRST_GROUP + usize::from(group), now);
                self.has_added_up |= self.voltage.is_some() && self.cells().is_some();
            }
            Message::Control(_) | Message::Shared(_) => record.direction = Direction::Request,
        }
        Ok(())
    }

    fn reading(&self, now: Option<Duration>) -> Option<Reading> {
        let has_stopped = |place| self.arrivals.has_stopped(place, VALUE_LIFETIME);
        let mut older = self.older.reading(now);
        older.iter_mut().for_each(translate);
        // The older host does not see the 29-bit frames, so it cannot tell that they go on alone.
        if has_stopped(STATUS)
            && let Some(older) = &mut older
        {
            let alarms = older.alarms.take();
            *older = Reading { alarms, ..Reading::of(older.protocol, older.address) };
        }
        let faults = self.faults.and_then(|faults| faults.at(now));
        let periodic = self.periodic.iter().enumerate().filter(|(place, _)| !has_stopped(*place));
        let messages = periodic.filter_map(|(_, message)| message.as_ref()).chain(&faults);
        let has_old_cells = (0..GROUPS)
            .any(|group| self.groups[group].is_some() && has_stopped(FIRST_GROUP + group));
        let cells = self.cells().filter(|_| !has_old_cells);
        let is_empty = older.is_none() && cells.is_none() && messages.clone().next().is_none();

        let mut reading =
            older.unwrap_or_else(|| Reading::of(Self::PROFILE.name, Some(self.address)));
        let Reading { cell_max, cell_min, temperature_max, temperature_min, .. } = reading;
        messages.for_each(|message| _ = fold(message, &mut reading));
        cells.iter().for_each(|cells| reading.set_cells(cells));
        // The board's own extremes are fresher, and leave out the probe on the FETs.
        reading.cell_max = cell_max.or(reading.cell_max);
        reading.cell_min = cell_min.or(reading.cell_min);
        reading.temperature_max = temperature_max.or(reading.temperature_max);
        reading.temperature_min = temperature_min.or(reading.temperature_min);
        if has_stopped(STATUS) || !self.can_send_faults(now) {
            reading.alarms.take_if(|alarms| alarms.is_empty());
        }
        (!is_empty).then_some(reading)
    }

    fn forget(&mut self) {
        self.older.forget();
        (self.periodic, self.groups, self.has_added_up) = Default::default();
    }

    fn is_complete(&self) -> bool {
        self.older.is_complete()
            && self.periodic[..NEEDED].iter().all(Option::is_some)
            && self.cells().is_some()
    }

    fn is_partial(&self) -> bool {
        let is_lost =
            |place: usize| self.arrivals.has_come(place) && self.periodic[place].is_none();
        let has_lost_cells =
            self.arrivals.has_come(FIRST_GROUP) && self.groups.iter().all(Option::is_none);
        self.older.is_partial() || (0..NEEDED).any(is_lost) || has_lost_cells
    }

    fn write_dbc(&self, out: &mut dyn fmt::Write) -> fmt::Result {
        dbc::write(self.address, out)
    }
}

impl Host {
    #[inline]
    fn keep(&mut self, place: usize, message: Message, now: Option<Duration>) {
        self.periodic[place] = Some(message);
        self.arrivals.note(place, now);
    }

    /// A missing fault frame means "no fault" only while the other 29-bit frames get through.
    fn can_send_faults(&self, now: Option<Duration>) -> bool {
        !self.arrivals.is_overdue(CAPACITY, FAST_LIFETIME, now)
            && !(0..NEEDED).any(|place| self.arrivals.is_overdue(place, VALUE_LIFETIME, now))
    }

    /// Every cell, or none. No frame has their count, so a list that does not end in padding is
    /// whole only if it adds up to the pack's voltage.
    fn cells(&self) -> Option<Cells> {
        let groups = &self.groups[..=self.groups.iter().rposition(Option::is_some)?];
        if groups.contains(&None) {
            return None;
        }
        let mut cells: Cells = List::first_of(groups.iter().flatten().flatten().copied());
        let count = cells.iter().rposition(|cell| cell.0 != 0)? + 1;
        let is_padded = count < cells.len();
        cells.truncate(count);
        let sum: i32 = cells.iter().map(|cell| cell.0).sum();
        let adds_up = self.voltage.is_none_or(|pack| pack.0 - sum < sum / count as i32 / 2);
        (is_padded || adds_up || self.has_added_up).then_some(cells)
    }
}

/// Makes what the older protocol's host has read into this protocol's values.
#[inline]
fn translate(reading: &mut Reading) {
    reading.protocol = Host::PROFILE.name;
    reading.invert_current();
    // Version 2 has no such field, and real boards leave it 0.
    if let Some(Value::Number(hours)) = reading.vendor.get("discharge_hours") {
        reading.vendor.remove("discharge_hours");
        if hours.scaled(0) != 0 {
            reading.vendor.number("discharge_hours_raw", hours);
        }
    }
}
