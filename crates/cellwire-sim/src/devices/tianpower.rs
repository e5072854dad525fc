//! A Tian-Power or Shinwa board.

use crate::battery::Battery;
use crate::config::Boards;
use crate::serial::Device;
use crate::{Config, ConfigError, SerialSimulator};
use cellwire_proto::host::SerialHost;
use cellwire_proto::tianpower::{Cell, Host, Packet, Probe, Status, command::*};
use cellwire_proto::{AlarmKind::*, Centipercent, Error, List};

const BOARDS: Boards = Boards {
    profile: Host::PROFILE,
    usual_cells: 16,
    cells: 1..=16,
    variants: &["standard", "7c", "shoto", "asleep"],
};
const WAKING_REQUESTS: u8 = 20;

/// A Tian-Power board. The variant `7c` takes and sends only that start byte, and `shoto` answers
/// either with 0x7E; both send the later tags too. `asleep` ignores its first twenty requests.
pub fn tianpower(config: &Config) -> Result<SerialSimulator, ConfigError> {
    SerialSimulator::new(config, &BOARDS, Host::FRAMING, |pack| Board {
        address: pack.address.unwrap_or(1),
        start: if pack.variant == "7c" { 0x7C } else { 0x7E },
        variant: pack.variant,
        ignores: if pack.variant == "asleep" { WAKING_REQUESTS } else { 0 },
    })
}

struct Board {
    address: u8,
    start: u8,
    variant: &'static str,
    /// How many more requests it sleeps through.
    ignores: u8,
}

impl Device for Board {
    fn respond(&mut self, battery: &mut Battery, request: &[u8]) -> Option<Vec<u8>> {
        let request = Packet::parse(request).ok()?;
        if request.address != self.address || request.start != self.start && self.variant != "shoto"
        {
            return None;
        }
        if self.ignores > 0 {
            self.ignores -= 1;
            return None;
        }
        let payload = match request.command {
            STATUS => self.status(battery).and_then(|status| status.emit()).ok()?.to_vec(),
            FIRMWARE => b"SIM-TP-V1.1".into(),
            HARDWARE => b"SIM-TP-16S100A".into(),
            WARNING_THRESHOLDS => warning_thresholds(battery),
            command => threshold(battery, command)?.to_be_bytes().into(),
        };
        Some(Packet { start: self.start, payload: &payload, ..request }.emit().ok()?.to_vec())
    }

    fn false_header(&self) -> Vec<u8> {
        vec![self.start, self.address, STATUS, 0xF0]
    }
}

impl Board {
    fn status(&self, battery: &Battery) -> Result<Status, Error> {
        let (limits, current) = (&battery.limits, battery.current());
        let mut status = Status::default();
        status.cells =
            List::collect((1..).zip(&battery.cell_voltages()).map(|(number, &voltage)| Cell {
                voltage,
                is_balancing: battery.balancing().contains(number),
                is_high: voltage.0 > limits.cell_high.release,
                is_low: !battery.is_blank && voltage.0 < limits.cell_low.release,
            }))?;
        let [a, b, c, d, air, _] = battery.temperatures();
        let probes =
            [(a, 0), (b, 0), (c, 0), (d, 0), (battery.mosfet_temperature(), 0x80), (air, 0x20)];
        status.temperatures =
            List::collect(probes.map(|(temperature, mark)| Probe { temperature, mark }))?;
        let soc = i64::from(battery.remaining().0) * 10_000 / i64::from(battery.full.0.max(1));
        (status.soc, status.soh) = (Some(Centipercent(soc as i32)), Some(Centipercent(9800)));
        (status.voltage, status.current) = (Some(battery.voltage()), Some(current));
        (status.full, status.cycles) = (Some(battery.full), Some(battery.cycles));

        let direction = u8::from(current.0 > 0) | u8::from(current.0 < 0) << 1;
        status.flags = List::from_slice(&[0, 0, 0, direction, 0, 0, 0, 0, 0, 0])?;
        for (kind, severity) in battery.protections.active() {
            let kind = match kind {
                CellOvervoltage | PackOvervoltage => Overvoltage,
                CellUndervoltage | PackUndervoltage => Undervoltage,
                ChargeOvercurrent | DischargeOvercurrent => Overcurrent,
                kind => kind,
            };
            status.raise(kind, severity);
        }
        let tags = if matches!(self.variant, "7c" | "shoto") { status.raw.len() } else { 1 };
        let values = [0, 3800, 3700, 400_000, 360_000, 195_000, 189_000, 0, 0];
        status.raw.iter_mut().zip(values).take(tags).for_each(|(raw, value)| *raw = Some(value));
        Ok(status)
    }
}

fn threshold(Battery { limits, .. }: &Battery, command: u8) -> Option<i32> {
    Some(match command {
        0x06 => limits.cell_high.trip,
        0x07 => limits.cell_high.release,
        0x09 => limits.cell_low.trip,
        0x0A => limits.cell_low.release,
        0x2A => limits.pack_high.trip / 10,
        0x2B | 0x35 => limits.pack_high.release / 10,
        0x2E => limits.pack_low.trip / 10,
        0x2F => limits.pack_low.release / 10,
        0x32 => 3100,
        0x50 => 1440,
        _ => return None,
    })
}

/// The model warns from where a protection releases.
fn warning_thresholds(Battery { limits, .. }: &Battery) -> Vec<u8> {
    let value = |tag| match tag {
        0x00 | 0x02 => limits.cell_high.release,
        0x03 | 0x05 => limits.cell_low.release,
        0x06 | 0x08 => limits.pack_high.release / 10,
        0x09 | 0x0B => limits.pack_low.release / 10,
        0x21 | 0x22 => 20,
        0x23 | 0x24 => 100,
        _ => 0,
    };
    (0..43).flat_map(|tag| [[tag, 2], (value(tag) as u16).to_be_bytes()]).flatten().collect()
}
