//! Folds a board's replies into a reading.

use super::series::Series;
use super::{Reply, values};
use crate::flags::Flag;
use crate::{Cells, Error, Extreme, Flags, List, Reading};
use core::mem::discriminant;

/// What the three frames of the document's reply carry. With a higher count no probe is given.
pub const MAX_PROBES: u8 = 21;

const PINS: &[Flag] = &[
    Flag::state(0, "input_1"),
    Flag::state(1, "input_2"),
    Flag::state(2, "input_3"),
    Flag::state(3, "input_4"),
    Flag::state(4, "output_1"),
    Flag::state(5, "output_2"),
    Flag::state(6, "output_3"),
    Flag::state(7, "output_4"),
];

/// The latest answer to each query. The counts that give the series their meaning may come last.
#[derive(Clone, Debug, Default)]
pub struct State {
    singles: List<Reply, 8>,
    pub cells: Series<3>,
    pub probes: Series<7>,
}

impl State {
    pub fn forget(&mut self) {
        self.singles.clear();
        self.cells.forget();
        self.probes.forget();
    }

    /// Ends the replies of several frames.
    pub fn close(&mut self) {
        self.cells.close();
        self.probes.close();
    }

    /// The numbers of cells and of probes.
    pub fn counts(&self) -> Option<(u8, u8)> {
        self.singles.iter().find_map(|reply| match *reply {
            Reply::Status { cells, probes, .. } => Some((cells, probes)),
            _ => None,
        })
    }

    pub fn remember(&mut self, reply: Reply) -> Result<(), Error> {
        let (cells, probes) = self.counts().unzip();
        match reply {
            Reply::Cells(number, values) => {
                self.probes.close();
                self.cells.push(number, values, cells)
            }
            Reply::Temperatures(number, values) => {
                self.cells.close();
                self.probes.push(number, values.map(u16::from), probes)
            }
            Reply::Switched(..) | Reply::Other(..) => {
                self.close();
                Ok(())
            }
            _ => {
                self.close();
                self.singles.retain(|known| discriminant(known) != discriminant(&reply));
                self.singles.push(reply)
            }
        }
    }

    /// What `reply` says, which has just been remembered, and the series that it completes.
    pub fn explain(&self, reply: Reply, reading: &mut Reading) -> Result<(), Error> {
        fold_single(reply, reading);
        match (reply, self.counts()) {
            (Reply::Cells(..), Some((cells, _))) => {
                self.cells.just_completed(cells).map_or(Ok(()), |it| report_cells(&it, reading))?
            }
            (Reply::Temperatures(..), Some((_, probes @ ..=MAX_PROBES))) => {
                if let Some(probes) = self.probes.just_completed(probes) {
                    values::report_probes(probes.iter().copied(), reading);
                }
            }
            _ => {}
        }
        Ok(())
    }

    /// Fills `reading` in. If most cells are impossible it fails, with all but the cells filled in.
    pub fn fold(&self, reading: &mut Reading) -> Result<(), Error> {
        // The state is held against the current, so that goes first.
        let is_totals = |reply: &&Reply| matches!(reply, Reply::Totals { .. });
        let others = self.singles.iter().filter(|reply| !is_totals(reply));
        let replies = self.singles.iter().filter(is_totals).chain(others);
        replies.for_each(|reply| fold_single(*reply, reading));
        let Some((cells, probes)) = self.counts() else { return Ok(()) };
        if let Some(probes) = self.probes.values(probes).filter(|_| probes <= MAX_PROBES) {
            values::report_probes(probes.iter().copied(), reading);
        }
        self.cells.values(cells).map_or(Ok(()), |cells| report_cells(&cells, reading))
    }

    pub fn is_empty(&self) -> bool {
        self.singles.is_empty()
    }
}

fn report_cells(raw: &[u16], reading: &mut Reading) -> Result<(), Error> {
    reading.set_cells(&Cells::from_raw(raw.iter().copied())?);
    Ok(())
}

fn fold_single(reply: Reply, reading: &mut Reading) {
    let vendor = &mut reading.vendor;
    match reply {
        Reply::Rating { capacity, cell } => {
            reading.design = Some(capacity);
            vendor.number("nominal_cell_v", cell);
        }
        Reply::Totals { voltage, second_voltage, current, soc } => {
            (reading.voltage, reading.current) = (Some(voltage), Some(current));
            reading.soc = Some(soc);
            vendor.number("second_voltage_raw", second_voltage);
        }
        Reply::CellExtremes(extremes) => {
            [reading.cell_max, reading.cell_min] = extremes.map(|(voltage, number)| {
                Some(Extreme { voltage, number: (1..=48).contains(&number).then_some(number) })
            });
        }
        Reply::TemperatureExtremes([(high, warmest), (low, coldest)]) => {
            (reading.temperature_max, reading.temperature_min) = (high, low);
            vendor.number("warmest_probe", warmest);
            vendor.number("coldest_probe", coldest);
        }
        Reply::Fets { state, charge, discharge, heartbeat, remaining } => {
            (reading.charge_fet, reading.discharge_fet) = (Some(charge), Some(discharge));
            reading.remaining = Some(remaining);
            vendor.number("heartbeat", heartbeat);
            values::report_state(state.into(), reading);
        }
        Reply::Status { cells, probes, has_charger, has_load, pins, cycles } => {
            reading.cycles = Some(cycles.into());
            vendor.number("cell_count", cells);
            vendor.number("probe_count", probes);
            vendor.bool("has_charger", has_charger);
            vendor.bool("has_load", has_load);
            vendor.flags("pins", Flags::new(pins, PINS));
        }
        Reply::Cells(number, slots) => {
            vendor.number("frame", number);
            let keys = ["slot_1_raw", "slot_2_raw", "slot_3_raw"];
            keys.into_iter().zip(slots).for_each(|(key, slot)| vendor.number(key, slot));
        }
        Reply::Temperatures(number, slots) => {
            vendor.number("frame", number);
            vendor.bytes("slots_raw", &slots);
        }
        Reply::Balancing(bits) => {
            vendor.bool("is_balancing", bits != [0; 6]);
            vendor.bytes("balancing_raw", &bits);
        }
        Reply::Faults(faults) => faults.report(reading),
        Reply::Switched(_, is_on) => vendor.bool("on", is_on),
        Reply::Other(command, data) => {
            vendor.number("command", command);
            vendor.bytes("data", &data);
        }
    }
}
