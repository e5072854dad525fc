//! Which battery a reading is of.

use crate::output::printable;
use crate::plausibility::{is_living, sum_of};
use cellwire_proto::{AlarmKind, Reading};
use std::fmt;

/// An open sense wire takes the two cells beside it out of the count, at most.
const MAX_CELLS_OF_ONE_WIRE: u8 = 2;

/// What tells a battery from others. Two that agree in all of it cannot be told apart.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Identity {
    /// The name of its protocol.
    pub protocol: String,
    /// Its address on its bus.
    pub address: Option<u8>,
    /// Its model.
    pub model: Option<String>,
    /// Its serial number.
    pub serial: Option<String>,
    /// When it was made.
    pub manufactured: Option<String>,
    /// Its cells in series.
    pub cells: Option<u8>,
}

/// How a reading compares with a known [`Identity`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Recognition {
    /// Nothing differs.
    Same,
    /// It is the same battery, but its board counts fewer cells.
    LacksCells,
    /// Nothing differs, but the board has not given this part of its identity.
    Incomplete(&'static str),
    /// It is another battery, which differs in this.
    Other(String),
}

impl Identity {
    /// What `reading` says of its battery.
    pub fn of(reading: &Reading) -> Self {
        let text = |text: Option<&str>| text.map(String::from);
        Self {
            protocol: reading.protocol.into(),
            address: reading.address,
            model: text(reading.info.model.as_deref()),
            serial: text(reading.info.serial.as_deref()),
            manufactured: text(reading.info.manufactured.as_deref()),
            cells: cell_count(reading),
        }
    }

    /// Whether `reading` is of this battery.
    pub fn recognise(&self, reading: &Reading) -> Recognition {
        let other = |what: &str, found: &dyn fmt::Display, known: &dyn fmt::Display| {
            Recognition::Other(printable(&format!("its {what} is {found}, not {known}")))
        };
        if reading.protocol != self.protocol {
            return other("protocol", &reading.protocol, &self.protocol);
        }
        if let (Some(found), Some(known)) = (reading.address, self.address)
            && found != known
        {
            return other("address", &found, &known);
        }
        let mut recognition = Recognition::Same;
        let mut is_named_alike = false;
        for (what, known, found) in [
            ("serial number", &self.serial, &reading.info.serial),
            ("model", &self.model, &reading.info.model),
            ("date of manufacture", &self.manufactured, &reading.info.manufactured),
        ] {
            match (known.as_deref(), found.as_deref()) {
                (Some(known), Some(found)) if known != found => return other(what, &found, &known),
                (Some(_), Some(_)) => is_named_alike = true,
                (Some(_), None) => recognition = Recognition::Incomplete(what),
                (None, _) => {}
            }
        }
        let (Some(known), Some(found)) = (self.cells, cell_count(reading)) else {
            return recognition;
        };
        if found == known {
            return recognition;
        }
        let is_near = known.abs_diff(found) <= MAX_CELLS_OF_ONE_WIRE.min(known.max(found) / 4);
        let is_fault = found < known && shows_cell_fault(reading);
        if !(is_fault && (is_near || is_named_alike) || is_near && is_named_alike) {
            return other("number of cells", &found, &known);
        }
        if found < known && recognition == Recognition::Same {
            return Recognition::LacksCells;
        }
        recognition
    }

    /// Adds what a reading of the same battery tells for the first time. True if there was any.
    pub fn learn(&mut self, reading: &Reading) -> bool {
        let mut has_learnt = false;
        for (known, found) in [
            (&mut self.serial, &reading.info.serial),
            (&mut self.model, &reading.info.model),
            (&mut self.manufactured, &reading.info.manufactured),
        ] {
            if let (None, Some(found)) = (&known, found) {
                *known = Some(found.to_string());
                has_learnt = true;
            }
        }
        if cell_count(reading) > self.cells {
            self.cells = cell_count(reading);
            has_learnt = true;
        }
        has_learnt
    }

    /// Whether the board gives neither a model, a serial number nor a date.
    pub fn is_nameless(&self) -> bool {
        self.model.is_none() && self.serial.is_none() && self.manufactured.is_none()
    }
}

fn cell_count(reading: &Reading) -> Option<u8> {
    let count = reading.cells.as_ref()?.len();
    u8::try_from(count).ok().filter(|count| *count > 0)
}

/// Whether a reading itself suggests that a cell or its wire has failed.
fn shows_cell_fault(reading: &Reading) -> bool {
    use AlarmKind::*;
    let has_alarm = reading.alarms.as_deref().unwrap_or_default().iter().any(|alarm| {
        matches!(
            alarm.kind,
            CellWireFault
                | CellCountMismatch
                | CellFault
                | FrontEndFault
                | VoltageSensorFault
                | CellUndervoltage
        )
    });
    let has_dead_cell = reading.cell_min.is_some_and(|cell| !is_living(cell.voltage));
    let has_uncounted_voltage = match (reading.voltage, &reading.cells) {
        (Some(pack), Some(cells)) => pack.0 > sum_of(cells).0 + pack.0 / (2 * cells.len() as i32),
        _ => false,
    };
    has_alarm || has_dead_cell || has_uncounted_voltage
}

/// As in `SP04S034, serial number 17, 4 cells, jbd`. It is safe to print.
impl fmt::Display for Identity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(model) = &self.model {
            write!(f, "{}, ", printable(model))?;
        }
        if let Some(serial) = &self.serial {
            write!(f, "serial number {}, ", printable(serial))?;
        }
        if let Some(date) = &self.manufactured {
            write!(f, "made {}, ", printable(date))?;
        }
        if let Some(cells) = self.cells {
            write!(f, "{cells} cells, ")?;
        }
        f.write_str(&printable(&self.protocol))?;
        if let Some(address) = self.address {
            write!(f, " at address {address}")?;
        }
        Ok(())
    }
}
