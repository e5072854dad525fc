//! The messages that carry the whole state of the pack.

use super::paragraph::Paragraph;
use super::{Capacity, CellBlock, Status, Switches};
use crate::cursor::Cursor;
use crate::units::to_steps;
use crate::{
    DateTime, Decicelsius, Error, Extreme, Frame, Milliamps, Millivolts, Reading, Temperatures,
};

/// "Monitoring 3": everything, with each cell and probe.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Monitor3 {
    /// The status bits.
    pub status: Status,
    /// The current, positive while charging.
    pub current: Milliamps,
    /// The cells.
    pub cells: CellBlock,
    /// The probes on the cells.
    pub temperatures: Temperatures,
    /// The probes on the FETs.
    pub mosfet_temperatures: Temperatures,
    /// Cycles and capacities.
    pub capacity: Capacity,
    /// The FETs.
    pub switches: Switches,
}

impl Monitor3 {
    pub(super) fn fold(&self, reading: &mut Reading) {
        self.status.fold_with(self.current, reading);
        self.cells.fold(reading);
        reading.set_temperatures(&self.temperatures);
        let fitted = self.mosfet_temperatures.iter().copied().filter(|it| it.is_possible());
        reading.mosfet_temperatures = Some(crate::List::first_of(fitted));
        reading.leave_out_open_probes();
        self.capacity.fold(reading);
        self.switches.fold(reading);
    }
}

impl Paragraph for Monitor3 {
    fn read(bytes: &mut Cursor<'_>) -> Result<Self, Error> {
        Ok(Self {
            status: Paragraph::read(bytes)?,
            current: Paragraph::read(bytes)?,
            cells: Paragraph::read(bytes)?,
            temperatures: Paragraph::read(bytes)?,
            mosfet_temperatures: Paragraph::read(bytes)?,
            capacity: Paragraph::read(bytes)?,
            switches: Paragraph::read(bytes)?,
        })
    }

    fn write(&self, out: &mut Frame) -> Result<(), Error> {
        self.status.write(out)?;
        self.current.write(out)?;
        self.cells.write(out)?;
        self.temperatures.write(out)?;
        self.mosfet_temperatures.write(out)?;
        self.capacity.write(out)?;
        self.switches.write(out)
    }
}

/// "Monitoring 2": the summary meant for motor controllers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Monitor2 {
    /// The status bits.
    pub status: Status,
    /// The current, positive while charging.
    pub current: Milliamps,
    /// The highest cell.
    pub cell_max: Millivolts,
    /// The lowest cell.
    pub cell_min: Millivolts,
    /// The sum of the cells.
    pub voltage: Millivolts,
    /// The warmest cell probe.
    pub temperature_max: Decicelsius,
    /// The coldest cell probe.
    pub temperature_min: Decicelsius,
    /// Cycles and capacities.
    pub capacity: Capacity,
    /// The FETs.
    pub switches: Switches,
}

impl Monitor2 {
    pub(super) fn fold(&self, reading: &mut Reading) {
        self.status.fold_with(self.current, reading);
        reading.voltage = Some(self.voltage);
        // Older lists of cells and probes would contradict these extremes.
        (reading.cells, reading.balancing, reading.temperatures) = (None, None, None);
        let extreme = |cell: Millivolts| cell.is_possible_cell().then(|| Extreme::among(cell, &[]));
        reading.cell_max = extreme(self.cell_max);
        reading.cell_min = extreme(self.cell_min);
        reading.temperature_max = Some(self.temperature_max).filter(|it| it.is_possible());
        reading.temperature_min = Some(self.temperature_min).filter(|it| it.is_possible());
        reading.leave_out_open_probes();
        self.capacity.fold(reading);
        self.switches.fold(reading);
    }
}

impl Paragraph for Monitor2 {
    fn read(bytes: &mut Cursor<'_>) -> Result<Self, Error> {
        Ok(Self {
            status: Paragraph::read(bytes)?,
            current: Paragraph::read(bytes)?,
            cell_max: Paragraph::read(bytes)?,
            cell_min: Paragraph::read(bytes)?,
            voltage: Millivolts(i32::from(bytes.u16_le()?) * 10),
            temperature_max: Paragraph::read(bytes)?,
            temperature_min: Paragraph::read(bytes)?,
            capacity: Paragraph::read(bytes)?,
            switches: Paragraph::read(bytes)?,
        })
    }

    fn write(&self, out: &mut Frame) -> Result<(), Error> {
        self.status.write(out)?;
        self.current.write(out)?;
        self.cell_max.write(out)?;
        self.cell_min.write(out)?;
        out.extend(&to_steps::<u16>(self.voltage.0, 10, "voltage")?.to_le_bytes())?;
        self.temperature_max.write(out)?;
        self.temperature_min.write(out)?;
        self.capacity.write(out)?;
        self.switches.write(out)
    }
}

/// One entry of the board's own log.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct HistoryRecord {
    /// When it was made, by the board's clock.
    pub time: Option<DateTime>,
    /// The seconds that were left until the board would shut itself down.
    pub shutdown_seconds: u16,
    /// The state of the pack then.
    pub state: Monitor3,
}

impl HistoryRecord {
    pub(super) fn fold(&self, reading: &mut Reading) {
        self.time.into_iter().for_each(|time| reading.vendor.time("recorded", time));
        reading.vendor.number("shutdown_in_s", self.shutdown_seconds);
        self.state.fold(reading);
    }
}

impl Paragraph for HistoryRecord {
    fn read(bytes: &mut Cursor<'_>) -> Result<Self, Error> {
        // A clock that was never set must not cost the record, nor those after it.
        let time = Paragraph::read_all(bytes.take(6)?).unwrap_or(None);
        Ok(Self { time, shutdown_seconds: bytes.u16_le()?, state: Paragraph::read(bytes)? })
    }

    fn write(&self, out: &mut Frame) -> Result<(), Error> {
        self.time.write(out)?;
        out.extend(&self.shutdown_seconds.to_le_bytes())?;
        self.state.write(out)
    }
}
