//! A Daly board that speaks Modbus.

use super::daly::{faults, raw_temperature, soc_permille, state};
use super::extremes;
use crate::battery::{Battery, Threshold};
use crate::config::Boards;
use crate::serial::Device;
use crate::{Config, ConfigError, SerialSimulator};
use cellwire_proto::Decicelsius;
use cellwire_proto::daly::Faults;
use cellwire_proto::daly_modbus::{Dialect, Host};
use cellwire_proto::host::SerialHost;
use cellwire_proto::modbus::{Exception, Reply, Request};

const VARIANTS: &[&str] = &["standard", "short", "81", "81-other", "inverted"];
const PROBES: usize = 4;
const NO_CURRENT: i32 = 30_000;
const CHARGE_SWITCH: u16 = 0xA5;
const DISCHARGE_SWITCH: u16 = 0xA6;
const BALANCER_SWITCH: u16 = 0xCF;

/// A Daly board at address 0xD2, whose passcode is the password or else 123456. The variant `short`
/// ignores reads of the state beyond its 62 registers, `81` speaks the newer dialect, `81-other`
/// also has its settings in an unknown layout, and `inverted` has the other sign of the current.
pub fn daly_modbus(config: &Config) -> Result<SerialSimulator, ConfigError> {
    let is_newer = matches!(config.variant.as_deref(), Some("81" | "81-other"));
    let dialect = if is_newer { Dialect::X81 } else { Dialect::D2 };
    let cells = 1..=dialect.map().cell_slots as u8;
    let boards = Boards { profile: Host::PROFILE, usual_cells: 16, cells, variants: VARIANTS };
    let Ok(passcode) = config.password.as_deref().unwrap_or("123456").as_bytes().try_into() else {
        return Err(ConfigError("a Daly passcode has six characters".into()));
    };
    SerialSimulator::new(config, &boards, Host::FRAMING, |pack| Board {
        dialect,
        variant: pack.variant,
        passcode,
        may_balance: true,
    })
}

struct Board {
    dialect: Dialect,
    variant: &'static str,
    passcode: [u8; 6],
    may_balance: bool,
}

/// All registers, high byte first.
struct Memory([u8; 0x400]);

impl Memory {
    fn bytes(&mut self, start: u16, bytes: &[u8]) {
        self.0[2 * usize::from(start)..][..bytes.len()].copy_from_slice(bytes);
    }

    fn words(&mut self, start: u16, words: impl IntoIterator<Item = i32>) {
        for (register, word) in (start..).zip(words) {
            self.bytes(register, &(word as u16).to_be_bytes());
        }
    }

    fn read(&self, start: u16, count: u16) -> Option<&[u8]> {
        self.0.get(2 * usize::from(start)..)?.get(..2 * usize::from(count))
    }
}

impl Device for Board {
    fn respond(&mut self, battery: &mut Battery, frame: &[u8]) -> Option<Vec<u8>> {
        let (_, request) =
            Request::parse(frame).ok().filter(|it| it.0 == self.dialect.address())?;
        let refuse = |exception| Reply::Exception { function: frame[1], exception };
        let memory = self.memory(battery);
        let reply = match request {
            Request::Read { count: 0 | 128.., .. } => refuse(Exception::RANGE),
            Request::Read { start: start @ ..0x80, count }
                if self.variant == "short" && start + count > 0x3E =>
            {
                return None;
            }
            Request::Read { start, count } => {
                memory.read(start, count).map_or(refuse(Exception::REGISTER), Reply::Registers)
            }
            Request::WriteOne { register, value } => (self.write(battery, register, value))
                .map_or_else(refuse, |()| Reply::WrittenOne { register, value }),
            _ => refuse(Exception::FUNCTION),
        };
        Some(reply.emit(self.dialect.reply_address()).ok()?.to_vec())
    }

    fn false_header(&self) -> Vec<u8> {
        vec![self.dialect.reply_address(), 0x03, 0xF0]
    }
}

impl Board {
    /// Only the switches can be written.
    fn write(&mut self, battery: &mut Battery, register: u16, value: u16) -> Result<(), Exception> {
        match (self.dialect, register, value) {
            (Dialect::D2, CHARGE_SWITCH, 0 | 1) => battery.held.charge = value == 0,
            (Dialect::D2, DISCHARGE_SWITCH, 0 | 1) => battery.held.discharge = value == 0,
            (_, BALANCER_SWITCH, 0 | 1) => self.may_balance = value == 1,
            _ => return Err(Exception::REGISTER),
        }
        Ok(())
    }

    fn memory(&self, battery: &Battery) -> Memory {
        let mut memory = Memory([0; _]);
        self.store_state(battery, &mut memory);
        memory.words(BALANCER_SWITCH, [self.may_balance.into()]);
        if self.dialect == Dialect::D2 {
            let Faults(faults) = faults(battery);
            let words = faults.as_chunks().0.iter().map(|pair| u16::from_le_bytes(*pair).into());
            memory.words(self.dialect.map().faults, words);
            store_settings(battery, &mut memory);
            memory.bytes(0xA9, b"SIM-1.0");
            memory.bytes(0xB9, b"SIM-DALY");
            memory.bytes(0xC9, &self.passcode);
        } else {
            let mut settings = Memory([0; _]);
            store_settings(battery, &mut settings);
            let first = if self.variant == "81-other" { 0x81 } else { 0x80 };
            memory.bytes(0x100, settings.read(first, 0x25).unwrap_or_default());
            memory.bytes(0x126, &self.passcode);
        }
        memory
    }

    fn store_state(&self, battery: &Battery, memory: &mut Memory) {
        let (map, fets) = (self.dialect.map(), battery.fets());
        let cells: Vec<_> = battery.cell_voltages().iter().map(|cell| cell.0).collect();
        let probes = &battery.temperatures().map(|it| degrees(it.0))[..PROBES];
        let ([(highest, _), (lowest, _)], [(warmest, _), (coldest, _)]) =
            (extremes(&cells), extremes(probes));
        let (voltage, current) = (battery.voltage().0, tenths(battery.current().0));
        let balancing = if self.may_balance { battery.balancing().0 } else { 0 };
        memory.words(0, cells.iter().copied());
        memory.words(map.temperatures, probes.iter().copied());
        let balancing_words = (0..map.cell_slots / 16).map(|at| (balancing >> (16 * at)) as i32);
        memory.words(map.balancing, balancing_words);
        for (register, word) in [
            (map.voltage, tenths(voltage)),
            (map.current, NO_CURRENT + if self.variant == "inverted" { -current } else { current }),
            (map.soc, soc_permille(battery).into()),
            (map.cell_max, highest),
            (map.temperature_max, warmest),
            (map.temperature_min, coldest),
            (map.state, state(battery).into()),
            (map.remaining, tenths(battery.remaining().0)),
            (map.cell_count, cells.len() as i32),
            (map.probe_count, PROBES as i32),
            (map.cycles, battery.cycles.into()),
            (map.balancer, (balancing != 0).into()),
            (map.charge_fet, fets.charge.into()),
            (map.discharge_fet, fets.discharge.into()),
            (map.cell_mean, voltage / cells.len() as i32),
            (map.power, tenths(voltage) * current.abs() / 100),
            (map.balance_current, NO_CURRENT),
            (map.mosfet_temperature, degrees(battery.mosfet_temperature().0)),
            (map.board_temperature, 0xFFFF),
        ] {
            memory.words(register, [word]);
        }
        map.cell_min.into_iter().for_each(|register| memory.words(register, [lowest]));
        map.cell_spread.into_iter().for_each(|register| memory.words(register, [highest - lowest]));
    }
}

/// The model warns between a protection's release and its trip.
fn store_settings(battery: &Battery, memory: &mut Memory) {
    let (limits, cells) = (&battery.limits, battery.cell_voltages().len() as i32);
    let pair = |it: Threshold| [it.release, it.trip];
    let currents = |trip: i32| [trip - trip / 10, trip].map(|it| NO_CURRENT + tenths(it));
    let temperatures =
        [limits.charge_hot, limits.charge_cold, limits.discharge_hot, limits.discharge_cold];
    memory.words(0x80, [tenths(battery.design.0), 3200, 1, cells]);
    memory.words(0x8A, [3600]);
    memory.words(0x8B, [limits.cell_high, limits.cell_low].into_iter().flat_map(pair));
    memory.words(0x8F, [limits.pack_high, limits.pack_low].into_iter().flat_map(pair).map(tenths));
    memory.words(
        0x93,
        [-limits.charge_current, limits.discharge_current].into_iter().flat_map(currents),
    );
    memory.words(0x97, temperatures.into_iter().flat_map(pair).map(degrees));
    memory.words(0xA3, [limits.balance_start, limits.balance_window]);
    memory.words(CHARGE_SWITCH, [!battery.held.charge, !battery.held.discharge].map(i32::from));
    memory.words(0xA7, [soc_permille(battery).into()]);
}

fn tenths(thousandths: i32) -> i32 {
    (thousandths + 50 * thousandths.signum()) / 100
}

fn degrees(decicelsius: i32) -> i32 {
    raw_temperature(Decicelsius(decicelsius)).into()
}
