//! A Daly board that speaks in `A5` frames.

use super::extremes;
use crate::battery::Battery;
use crate::config::Boards;
use crate::serial::Device;
use crate::{Config, ConfigError, SerialSimulator};
use cellwire_proto::daly::{Faults, Host, Query, Reply, Request, Sender, board_of, with_board};
use cellwire_proto::host::{Fet, SerialHost};
use cellwire_proto::{Centipercent, Decicelsius, MilliampHours, Milliamps, Millivolts};

const BOARDS: Boards = Boards {
    profile: Host::PROFILE,
    usual_cells: 16,
    cells: 1..=48,
    variants: &["standard", "padded", "from-zero", "bluetooth", "inverted"],
};
const PROBES: usize = 2;

/// A Daly board that leaves old bytes in what a reply does not use. The variant `padded` always
/// sends 16 frames of cells and 2 of probes; `from-zero` also numbers them from 0; `bluetooth` pads
/// and heeds only the sender 0x80; `inverted` has the other sign of the current.
pub fn daly(config: &Config) -> Result<SerialSimulator, ConfigError> {
    SerialSimulator::new(config, &BOARDS, Host::FRAMING, |pack| Board {
        number: pack.address.unwrap_or(1),
        variant: pack.variant,
        buffer: [0; 8],
    })
}

struct Board {
    number: u8,
    variant: &'static str,
    buffer: [u8; 8],
}

impl Device for Board {
    fn respond(&mut self, battery: &mut Battery, frame: &[u8]) -> Option<Vec<u8>> {
        if board_of(frame) != Some(self.number) {
            return None;
        }
        let (sender, request) = Request::parse(&with_board(frame, 1).ok()?).ok()?;
        if self.variant == "bluetooth" && self.number == 1 && sender != Sender::Bluetooth {
            return None;
        }
        let replies = match request {
            Request::Read(query) => self.answer(query, battery)?,
            Request::SwitchFet(fet, is_on) => {
                match fet {
                    Fet::Charge => battery.held.charge = !is_on,
                    Fet::Discharge => battery.held.discharge = !is_on,
                }
                vec![Reply::Switched(fet, is_on)]
            }
            Request::SetClockAndSoc(clock, soc) => {
                clock.into_iter().for_each(|clock| battery.set_clock(clock));
                battery.set_remaining(MilliampHours(battery.full.0 / 100 * soc.0 / 100));
                vec![Reply::Other(frame[2], frame[4..12].try_into().ok()?)]
            }
            _ => return None,
        };
        let mut bytes = Vec::new();
        for reply in replies {
            let frame = reply.emit_over(&mut self.buffer).ok()?;
            bytes.extend(&with_board(&frame, self.number).ok()?);
        }
        Some(bytes)
    }

    fn false_header(&self) -> Vec<u8> {
        vec![0xA5, self.number, 0x95, 0x08]
    }
}

impl Board {
    fn answer(&self, query: Query, battery: &Battery) -> Option<Vec<Reply>> {
        let (cells, fets, current) = (battery.cell_voltages(), battery.fets(), battery.current());
        let probes = &battery.temperatures()[..PROBES];
        let reply = match query {
            Query::Rating => Reply::Rating { capacity: battery.design, cell: Millivolts(3200) },
            Query::Totals => Reply::Totals {
                voltage: battery.voltage(),
                second_voltage: 0,
                current: Milliamps(if self.variant == "inverted" { -current.0 } else { current.0 }),
                soc: Centipercent(i32::from(soc_permille(battery)) * 10),
            },
            Query::CellExtremes => Reply::CellExtremes(extremes(&cells)),
            Query::TemperatureExtremes => {
                Reply::TemperatureExtremes(extremes(probes).map(|(it, number)| (Some(it), number)))
            }
            Query::Fets => Reply::Fets {
                state: state(battery),
                charge: fets.charge,
                discharge: fets.discharge,
                heartbeat: battery.clock().map_or(0, |clock| clock.time().2),
                remaining: battery.remaining(),
            },
            Query::Status => Reply::Status {
                cells: cells.len() as u8,
                probes: PROBES as u8,
                has_charger: current.0 > 0,
                has_load: current.0 < 0,
                pins: 0,
                cycles: battery.cycles,
            },
            Query::Cells => {
                let cells: Vec<_> = cells.iter().map(|cell| cell.0 as u16).collect();
                return Some(self.series(&cells, 16, Reply::Cells));
            }
            Query::Temperatures => {
                let probes: Vec<_> = probes.iter().copied().map(raw_temperature).collect();
                return Some(self.series(&probes, 2, Reply::Temperatures));
            }
            Query::Balancing => {
                let [bits @ .., _, _] = battery.balancing().0.to_le_bytes();
                Reply::Balancing(bits)
            }
            Query::Faults => Reply::Faults(faults(battery)),
            _ => return None,
        };
        Some(vec![reply])
    }

    /// Slots without a value are zero on a board that pads, and else as in the frame before.
    fn series<T: Copy + Default, const N: usize>(
        &self,
        values: &[T],
        padded_frames: usize,
        reply: fn(u8, [T; N]) -> Reply,
    ) -> Vec<Reply> {
        let pads = matches!(self.variant, "padded" | "from-zero" | "bluetooth");
        let frames = if pads { padded_frames } else { values.len().div_ceil(N) };
        let slot = |at: usize| {
            let stale = || values.get(at.checked_sub(N)?).filter(|_| !pads);
            values.get(at).or_else(stale).copied().unwrap_or_default()
        };
        let first = u8::from(self.variant != "from-zero");
        let frame = |index| std::array::from_fn(|at| slot(index * N + at));
        (first..).zip(0..frames).map(|(number, index)| reply(number, frame(index))).collect()
    }
}

pub(super) fn state(battery: &Battery) -> u8 {
    match battery.current().0 {
        50.. => 1,
        ..=-50 => 2,
        _ => 0,
    }
}

pub(super) fn soc_permille(battery: &Battery) -> u16 {
    let (remaining, full) = (i64::from(battery.remaining().0), i64::from(battery.full.0.max(1)));
    ((remaining * 1000 + full / 2) / full).clamp(0, 1000) as u16
}

pub(super) fn raw_temperature(temperature: Decicelsius) -> u8 {
    ((temperature.0 + 405) / 10).clamp(1, 254) as u8
}

pub(super) fn faults(battery: &Battery) -> Faults {
    let mut faults = Faults::default();
    battery.protections.active().for_each(|(kind, severity)| faults.raise(kind, severity));
    faults
}
