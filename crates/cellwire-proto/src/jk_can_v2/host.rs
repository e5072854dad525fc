//! Following a board's broadcasts.

use super::fold::fold;
use super::message::{CHARGER_REQUEST, CONTROL, GROUPS, SUMMARY, split_id};
use super::{Message, dbc};
use crate::host::{CanHost, Direction, Profile, Record, sealed};
use crate::jk_can::{self, LAST_ADDRESS, LastAlarm};
use crate::{CanFrame, Cells, Error, List, Millivolts, Reading, Value};
use core::fmt;
use core::time::Duration;

/// So many of [`Host::periodic`] come from every board.
const NEEDED: usize = 4;

/// The host of one JK board that speaks version 2.
#[derive(Clone, Debug, Default)]
pub struct Host {
    address: u8,
    older: jk_can::Host,
    /// Capacity, probes, health and switches; then the charger's request and the summary.
    periodic: [Option<Message>; 6],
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
                self.faults = self.faults.and_then(|faults| faults.aged(now));
            }
            return Ok(());
        }
        let (address, message) = Message::parse(frame)?;
        record.begin(Self::PROFILE.name, Some(address));
        record.message = fold(&message, &mut record.values);
        record.direction = Direction::Broadcast;
        match message {
            Message::Capacity { .. } => self.periodic[0] = Some(message),
            Message::Temperatures { .. } => self.periodic[1] = Some(message),
            Message::Health { .. } => self.periodic[2] = Some(message),
            Message::Switches(_) => self.periodic[3] = Some(message),
            Message::ChargerRequest { .. } => self.periodic[4] = Some(message),
            Message::Summary(_) => self.periodic[5] = Some(message),
            Message::Faults(_) => self.faults = Some(LastAlarm::new(message, now)),
            Message::Cells { group, cells } => {
                self.groups[usize::from(group)] = Some(cells);
                self.has_added_up |= self.voltage.is_some() && self.cells().is_some();
            }
            Message::Control(_) | Message::Shared(_) => record.direction = Direction::Request,
        }
        Ok(())
    }

    fn reading(&self, now: Option<Duration>) -> Option<Reading> {
        let mut older = self.older.reading(now);
        older.iter_mut().for_each(translate);
        let faults = self.faults.and_then(|faults| faults.at(now));
        let (messages, cells) = (self.periodic.iter().flatten().chain(&faults), self.cells());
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

    fn write_dbc(&self, out: &mut dyn fmt::Write) -> fmt::Result {
        dbc::write(self.address, out)
    }
}

impl Host {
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
