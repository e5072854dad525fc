//! The state of a pack, in terms that all makes share.

use crate::decimal::divide_rounding;
use crate::{
    AlarmKind, Alarms, Centipercent, Decicelsius, Decimal, Fields, List, MilliampHours, Milliamps,
    Millivolts, Severity, Text, UnixMillis, Value,
};
use core::time::Duration;

const CONTRADICTION: &str = "current_contradicts_status";

/// Cell voltages, cell 1 first.
pub type Cells = List<Millivolts, 64>;

/// The readings of temperature probes.
pub type Temperatures = List<Decicelsius, 32>;

/// A set of cells. The lowest bit is cell 1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct CellSet(pub u64);

impl CellSet {
    /// The numbers of the cells in the set, counted from 1.
    pub fn numbers(self) -> impl Iterator<Item = u8> {
        (1..=64).filter(move |&number| self.contains(number))
    }

    /// Whether the cell with this number, counted from 1, is in the set.
    pub fn contains(self, number: u8) -> bool {
        (1..=64).contains(&number) && self.0 >> (number - 1) & 1 == 1
    }
}

/// The highest or the lowest cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Extreme {
    /// Its voltage.
    pub voltage: Millivolts,
    /// Its number, counted from 1.
    pub number: Option<u8>,
}

/// What a board says about itself.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Info {
    /// The model of the board or the pack.
    pub model: Option<Text>,
    /// Who made it.
    pub manufacturer: Option<Text>,
    /// The hardware version.
    pub hardware: Option<Text>,
    /// The firmware version.
    pub firmware: Option<Text>,
    /// The serial number.
    pub serial: Option<Text>,
    /// When it was made, in ISO 8601: a day, or a week.
    pub manufactured: Option<Text>,
}

impl Info {
    /// Takes from `earlier` what is not known here.
    #[doc(hidden)]
    pub fn fill_from(&mut self, earlier: &Self) {
        for (field, known) in [
            (&mut self.model, &earlier.model),
            (&mut self.manufacturer, &earlier.manufacturer),
            (&mut self.hardware, &earlier.hardware),
            (&mut self.firmware, &earlier.firmware),
            (&mut self.serial, &earlier.serial),
            (&mut self.manufactured, &earlier.manufactured),
        ] {
            *field = field.take().or_else(|| known.clone());
        }
    }

    /// The fields that are known, each with its key.
    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = (&'static str, &str)> {
        [
            ("model", &self.model),
            ("manufacturer", &self.manufacturer),
            ("hardware", &self.hardware),
            ("firmware", &self.firmware),
            ("serial", &self.serial),
            ("manufactured", &self.manufactured),
        ]
        .into_iter()
        .filter_map(|(key, text)| Some((key, text.as_deref()?)))
    }
}

/// The state of a pack. What the pack does not report is `None`, never zero.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Reading {
    /// The name of the protocol.
    pub protocol: &'static str,
    /// The pack's address on its bus.
    pub address: Option<u8>,
    /// When it was read from a live pack.
    pub time: Option<UnixMillis>,
    /// The pack's voltage.
    pub voltage: Option<Millivolts>,
    /// The current, positive while charging.
    pub current: Option<Milliamps>,
    /// The state of charge.
    pub soc: Option<Centipercent>,
    /// The state of health.
    pub soh: Option<Centipercent>,
    /// The charge that is left.
    pub remaining: Option<MilliampHours>,
    /// What the board says the pack holds now, when full.
    pub full: Option<MilliampHours>,
    /// The rated capacity.
    pub design: Option<MilliampHours>,
    /// Charge cycles so far.
    pub cycles: Option<u32>,
    /// Every cell's voltage.
    pub cells: Option<Cells>,
    /// The highest cell.
    pub cell_max: Option<Extreme>,
    /// The lowest cell. A board that samples the two apart may put it above the highest.
    pub cell_min: Option<Extreme>,
    /// The cells that are being balanced.
    pub balancing: Option<CellSet>,
    /// Cell probes, and probes whose place is not known.
    pub temperatures: Option<Temperatures>,
    /// The warmest of those probes.
    pub temperature_max: Option<Decicelsius>,
    /// The coldest of those probes.
    pub temperature_min: Option<Decicelsius>,
    /// Probes on the FETs.
    pub mosfet_temperatures: Option<Temperatures>,
    /// The air around the pack.
    pub ambient_temperature: Option<Decicelsius>,
    /// Whether the charge FET conducts.
    pub charge_fet: Option<bool>,
    /// Whether the discharge FET conducts.
    pub discharge_fet: Option<bool>,
    /// The active alarms.
    pub alarms: Option<Alarms>,
    /// The board's identity.
    pub info: Info,
    /// All that has no common key.
    pub vendor: Fields,
}

impl Reading {
    pub(crate) fn of(protocol: &'static str, address: Option<u8>) -> Self {
        Self { protocol, address, ..Self::default() }
    }

    /// The power in watts, to a tenth, positive while charging.
    #[inline]
    pub fn power(&self) -> Option<Decimal> {
        let microwatts = i64::from(self.voltage?.0) * i64::from(self.current?.0);
        Some(Decimal::new(divide_rounding(microwatts, 100_000), 1))
    }

    /// How long the pack takes to fill at the present current. A charger that tapers takes longer.
    ///
    /// `None` unless it is charging and has room left, and if the current is negligible: below
    /// 50 mA, or a thousandth of the capacity an hour.
    pub fn time_to_full(&self) -> Option<Duration> {
        self.time_to_move(self.capacity()? - self.charge()?, self.current?.0.into())
    }

    /// How long the charge lasts at the present current. `None` unless the pack is discharging and
    /// has charge left, and if the current is negligible, as for [`Self::time_to_full`].
    pub fn time_to_empty(&self) -> Option<Duration> {
        self.time_to_move(self.charge()?, -i64::from(self.current?.0))
    }

    fn time_to_move(&self, milliamp_hours: i64, milliamps: i64) -> Option<Duration> {
        // Less than this is within the offset of a board's current sensor.
        let least = (self.capacity().unwrap_or(0) / 1000).max(50);
        (milliamps >= least && milliamp_hours > 0)
            .then(|| Duration::from_secs((milliamp_hours * 3600 / milliamps).unsigned_abs()))
    }

    /// In mAh. A board that has not learnt its capacity reports 0.
    fn capacity(&self) -> Option<i64> {
        [self.full, self.design].into_iter().flatten().map(|it| it.0.into()).find(|it| *it > 0)
    }

    /// In mAh.
    fn charge(&self) -> Option<i64> {
        let by_share = || Some(self.capacity()? * i64::from(self.soc?.0.clamp(0, 10_000)) / 10_000);
        self.remaining.map(|it| it.0.into()).or_else(by_share)
    }

    /// How far the highest cell is above the lowest.
    pub fn cell_spread(&self) -> Option<Millivolts> {
        let spread = self.cell_max?.voltage.0.saturating_sub(self.cell_min?.voltage.0);
        Some(Millivolts(spread.max(0)))
    }

    /// Turns the sign of the current, for a board that counts the other way round.
    pub fn invert_current(&mut self) {
        self.current = self.current.map(|current| Milliamps(current.0.saturating_neg()));
        if let Some(Value::Bool(contradicts)) = self.vendor.get(CONTRADICTION) {
            self.vendor.bool(CONTRADICTION, !contradicts);
        }
    }

    /// Whether the board says that it charges while the current says the opposite, or vice versa.
    pub fn has_doubtful_sign(&self) -> bool {
        self.vendor.get(CONTRADICTION) == Some(Value::Bool(true))
    }

    /// Raises the alarm for a board that counts fewer cells than its battery is known to have.
    #[doc(hidden)]
    pub fn raise_missing_cells(&mut self) {
        let alarms = self.alarms.get_or_insert_default();
        if !alarms.iter().any(|alarm| alarm.kind == AlarmKind::CellWireFault) {
            alarms.raise(AlarmKind::CellWireFault, Severity::Warning, "fewer_cells_than_before");
        }
    }

    /// Sets the cells and their extremes. Of equal cells the first counts.
    pub(crate) fn set_cells(&mut self, cells: &Cells) {
        let highest = cells.iter().max();
        if highest.is_some_and(|cell| !cell.is_possible_cell()) {
            return self.set_impossible_cells(cells);
        }
        let extreme = |voltage: &Millivolts| Extreme::among(*voltage, cells);
        self.cell_max = highest.map(extreme);
        self.cell_min = cells.iter().min().map(extreme);
        self.cells = Some(cells.clone());
    }

    /// Sets the probes that can be believed and their extremes, and numbers those left out.
    pub(crate) fn set_temperatures(&mut self, probes: &[Decicelsius]) {
        let believed = List::first_of(probes.iter().copied().filter(|probe| probe.is_possible()));
        self.temperature_max = believed.iter().max().copied();
        self.temperature_min = believed.iter().min().copied();
        self.temperatures = Some(believed);
        self.vendor.positions("absent_probes", probes.iter().map(|probe| !probe.is_possible()));
    }

    /// Empties the reading in place, which is much cheaper than making a new one.
    #[inline]
    pub(crate) fn clear(&mut self) {
        (self.address, self.time, self.voltage, self.current) = (None, None, None, None);
        (self.soc, self.soh, self.cycles) = (None, None, None);
        (self.remaining, self.full, self.design) = (None, None, None);
        (self.cell_max, self.cell_min, self.balancing) = (None, None, None);
        (self.temperature_max, self.temperature_min, self.ambient_temperature) = (None, None, None);
        (self.charge_fet, self.discharge_fet) = (None, None);
        self.cells = None;
        self.temperatures = None;
        self.mosfet_temperatures = None;
        self.alarms = None;
        self.info = Info::default();
        self.vendor.clear();
    }
}

impl Extreme {
    /// A voltage, numbered as the first of `cells` that has it.
    pub(crate) fn among(voltage: Millivolts, cells: &[Millivolts]) -> Self {
        let number = (1..).zip(cells).find(|(_, cell)| **cell == voltage).map(|(number, _)| number);
        Self { voltage, number }
    }
}
