//! A Narada or Shoto pack on Modbus.

use super::serial_number;
use crate::battery::Battery;
use crate::config::Boards;
use crate::serial::Device;
use crate::{Config, ConfigError, SerialSimulator};
use cellwire_proto::host::SerialHost;
use cellwire_proto::modbus::{Exception, Reply, Request};
use cellwire_proto::narada::{Host, Identity, Registers, register::*};
use cellwire_proto::{AlarmKind::*, Decicelsius, Severity};

const BOARDS: Boards = Boards {
    profile: Host::PROFILE,
    usual_cells: 15,
    cells: 1..=16,
    variants: &["standard", "one-version", "shoto"],
};
/// The end of what a Shoto is known to answer.
const SHOTO_END: u16 = VOLTAGE + 41;
const NO_VALUE: u16 = 0xFFFF;

/// A Narada pack. The variant `one-version` names itself with four fields. `shoto` has probes in
/// whole degrees, counts charging as negative, gives only 41 registers and does not name itself.
pub fn narada(config: &Config) -> Result<SerialSimulator, ConfigError> {
    SerialSimulator::new(config, &BOARDS, Host::FRAMING, |pack| Board {
        address: pack.address.unwrap_or_default(),
        serial: serial_number(config.seed, pack.address.unwrap_or_default(), 4),
        variant: pack.variant,
    })
}

struct Board {
    address: u8,
    serial: u64,
    variant: &'static str,
}

impl Device for Board {
    fn respond(&mut self, battery: &mut Battery, frame: &[u8]) -> Option<Vec<u8>> {
        let (address, request) = Request::parse(frame).ok().filter(|it| it.0 == self.address)?;
        let refuse = |exception| Reply::Exception { function: frame[1], exception }.emit(address);
        let is_shoto = self.variant == "shoto";
        let reply = match request {
            Request::ReadInputs { count: 0 | 126.., .. } => refuse(Exception::RANGE),
            Request::ReadInputs { start, count } => {
                let data = registers(battery, is_shoto).read(start, count);
                match data.filter(|_| !is_shoto || start + count <= SHOTO_END) {
                    Some(data) => Reply::Inputs(&data).emit(address),
                    None => refuse(Exception::REGISTER),
                }
            }
            _ if request == Identity::REQUEST && !is_shoto => {
                let versions = if self.variant == "one-version" { "V1.6" } else { "V1.6*H2" };
                let text = format!("SIM48NPFC100*{versions}*SIM{:04}*20240519", self.serial);
                Identity(text.as_bytes()).emit(address)
            }
            _ => refuse(Exception::FUNCTION),
        };
        Some(reply.ok()?.to_vec())
    }

    fn false_header(&self) -> Vec<u8> {
        vec![self.address, 0x04, 0xF0]
    }
}

fn steps(quantity: i32, step: i32) -> u16 {
    (quantity + step / 2).div_euclid(step) as u16
}

fn registers(battery: &Battery, is_shoto: bool) -> Registers {
    let (cells, probes, fets) = (battery.cell_voltages(), battery.temperatures(), battery.fets());
    let (current, remaining, full) = (battery.current().0, battery.remaining().0, battery.full.0);
    let celsius = |it: Decicelsius| steps(it.0 + 400, 1);
    let mean = Decicelsius(probes.iter().map(|it| it.0).sum::<i32>() / probes.len() as i32);
    let minutes = |charge: i32, flow: i32| match flow {
        1.. => (charge * 60 / flow).clamp(0, 0xFFFE) as u16,
        _ => NO_VALUE,
    };
    let states = [current > 0, current < 0, fets.charge, fets.discharge];
    let mut image = Registers::default();
    for (register, word) in [
        (VOLTAGE, steps(battery.voltage().0, 10)),
        (CURRENT, steps(1_000_000 + if is_shoto { -current } else { current }, 100)),
        (REMAINING, steps(remaining, 100)),
        (TEMPERATURE_MEAN, celsius(mean)),
        (AMBIENT_TEMPERATURE, celsius(Decicelsius(mean.0 - 15))),
        (WARNINGS, 0),
        (PROTECTIONS, 0),
        (STATUS, states.iter().rfold(0, |bits, &is| bits << 1 | u16::from(is)) << 8),
        (SOC, (i64::from(remaining) * 10_000 / i64::from(full.max(1))) as u16),
        (CYCLES, battery.cycles),
        (SOH, 9800),
        (BOARD_TEMPERATURE, celsius(battery.mosfet_temperature())),
        (DISCHARGED, battery.cycles.saturating_mul(10)),
        (CELLS, cells.len() as u16),
        (TEMPERATURES, probes.len() as u16),
        (FULL, steps(full, 100)),
        (TIME_TO_FULL, minutes(full - remaining, current)),
        (TIME_TO_EMPTY, minutes(remaining, -current)),
        (CELL_UNDERVOLTAGE, 0),
    ] {
        image.write(register, [word]);
    }
    let unused = std::iter::repeat(if is_shoto { 0 } else { NO_VALUE });
    let probes = probes.map(|it| if is_shoto { steps(it.0, 10) } else { celsius(it) });
    image.write(CELLS + 1, cells.iter().map(|it| it.0 as u16).chain(unused.clone()).take(16));
    image.write(TEMPERATURES + 1, probes.into_iter().chain(unused).take(16));
    for (kind, severity) in battery.protections.active() {
        let kind = match (kind, severity) {
            (ChargeOvercurrent | DischargeOvercurrent, Severity::Critical) => General,
            (ChargeOvertemperature | DischargeOvertemperature, Severity::Warning) => {
                Overtemperature
            }
            (ChargeUndertemperature | DischargeUndertemperature, Severity::Warning) => {
                Undertemperature
            }
            _ => kind,
        };
        image.raise(kind, severity);
    }
    image
}
