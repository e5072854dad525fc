//! A Tongzhu board.

use super::{extremes, serial_number};
use crate::battery::{Battery, Threshold};
use crate::config::{Boards, Pack};
use crate::serial::Device;
use crate::{Config, ConfigError, SerialSimulator};
use cellwire_proto::Temperatures;
use cellwire_proto::host::SerialHost;
use cellwire_proto::tongzhu::{
    Capacity, CellBlock, Header, History, HistoryRecord, HistoryStep, Host, Monitor2, Monitor3,
    Reply, Request, Status, Switches,
};
use std::time::Duration;

const BOARDS: Boards = Boards {
    profile: Host::PROFILE,
    usual_cells: 16,
    cells: 1..=32,
    variants: &["standard", "modern", "no-clock", "empty-log"],
};
const FIRST_SERIAL: u32 = 240_519_001;
const LOG_RECORDS: u32 = 24;
const LOG_PERIOD: Duration = Duration::from_secs(1800);

/// A Tongzhu board with a log of 24 records. The variant `modern` speaks version 3 and has a
/// serial number in ASCII; `no-clock` and `empty-log` are what they say.
pub fn tongzhu(config: &Config) -> Result<SerialSimulator, ConfigError> {
    SerialSimulator::new(config, &BOARDS, Host::FRAMING, |pack| Board::new(pack, config.seed))
}

struct Board {
    header: Header,
    serial: u32,
    is_modern: bool,
    has_clock: bool,
    log: Vec<HistoryRecord>,
    log_position: usize,
}

impl Board {
    fn new(pack: &mut Pack, seed: u64) -> Self {
        let is_modern = pack.variant == "modern";
        let address = pack.address.unwrap_or(Header::default().address);
        let mut past = pack.battery.clone();
        past.rewind_clock(LOG_PERIOD * (LOG_RECORDS + 1));
        let record = |_| {
            past.live(LOG_PERIOD.as_secs_f64());
            HistoryRecord { time: past.clock(), shutdown_seconds: 3600, state: monitor_3(&past) }
        };
        let records =
            if matches!(pack.variant, "no-clock" | "empty-log") { 0 } else { LOG_RECORDS };
        let place = address.wrapping_sub(Header::default().address);
        Self {
            serial: FIRST_SERIAL + serial_number(seed, place, 8) as u32,
            header: Header { address, version: if is_modern { 3 } else { 2 } },
            is_modern,
            has_clock: pack.variant != "no-clock",
            log: (0..records).map(record).collect(),
            log_position: 0,
        }
    }

    fn history(&mut self, step: HistoryStep) -> History {
        self.log_position = match step {
            HistoryStep::First => 0,
            HistoryStep::Next => self.log_position.saturating_add(1),
            HistoryStep::Again => self.log_position,
        };
        let is_last = self.log_position + 1 == self.log.len();
        let record = self.log.get(self.log_position).cloned();
        record.map_or(History::Empty, |record| History::Record { record, is_last })
    }

    /// Carries out a write, and says whether it could.
    fn execute(&self, battery: &mut Battery, request: Request<'_>) -> Option<bool> {
        match request {
            Request::SetClock(_) if !self.has_clock => return Some(false),
            Request::SetClock(clock) => battery.set_clock(clock),
            Request::SetCapacity(capacity) if capacity.remaining > capacity.full => {
                return Some(false);
            }
            Request::SetCapacity(Capacity { cycles, remaining, full }) => {
                (battery.cycles, battery.full) = (cycles, full);
                battery.set_remaining(remaining);
            }
            Request::ControlFets { hold_charge, hold_discharge } => {
                battery.held.charge = hold_charge.unwrap_or(battery.held.charge);
                battery.held.discharge = hold_discharge.unwrap_or(battery.held.discharge);
            }
            _ => return None,
        }
        Some(true)
    }
}

impl Device for Board {
    fn respond(&mut self, battery: &mut Battery, frame: &[u8]) -> Option<Vec<u8>> {
        if frame.get(1) != Some(&self.header.address) {
            return None;
        }
        let Ok((_, request)) = Request::parse(frame) else {
            return Some(Reply::Error.emit(self.header).ok()?.to_vec());
        };
        let state = monitor_3(battery);
        let parameters = parameters(battery);
        let serial_text = format!("SIM{}", self.serial);
        let reply = match request {
            Request::Parameters => Reply::Parameters(&parameters),
            Request::Monitor2 => Reply::Monitor2(monitor_2(&state, battery)),
            Request::Monitor3 => Reply::Monitor3(state),
            Request::Status => Reply::Status(state.status),
            Request::Current => Reply::Current(state.current),
            Request::Cells => Reply::Cells(state.cells),
            Request::Temperatures => Reply::Temperatures(state.temperatures),
            Request::Capacity => Reply::Capacity(state.capacity),
            Request::Switches => Reply::Switches(state.switches),
            Request::Product if self.is_modern => Reply::Product(b"BWBM-SIM 100A H:v03 F:V12 B7\0"),
            Request::Product => Reply::Product(b"BWBM-SIM H:v02 F:v05\0"),
            Request::Serial if self.is_modern => Reply::SerialText(serial_text.as_bytes()),
            Request::Serial => Reply::SerialNumber(self.serial),
            Request::PackIdentity if self.is_modern => Reply::PackIdentity(b"SIMPACK P0001"),
            Request::Clock => Reply::Clock(battery.clock().filter(|_| self.has_clock)),
            Request::History(step) => Reply::History(self.history(step)),
            write => match self.execute(battery, write) {
                Some(success) => Reply::Executed { function: write.function(), success },
                None => Reply::Error,
            },
        };
        Some(reply.emit(self.header).ok()?.to_vec())
    }

    fn false_header(&self) -> Vec<u8> {
        vec![0x7F, self.header.address, self.header.version, 0xF0, 0x12]
    }
}

/// The message of 0x19. Offsets count from the start of its frame of 102 bytes.
fn parameters(battery: &Battery) -> Vec<u8> {
    let (limits, mut frame) = (&battery.limits, [0; 102]);
    let pair = |it: Threshold, step| [it.trip / step, it.release / step];
    let bytes = [
        (5, [90, 70]),
        (7, [30, 20]),
        (9, pair(limits.charge_hot, 10)),
        (11, pair(limits.discharge_hot, 10)),
        (13, pair(limits.charge_cold, 10)),
        (15, pair(limits.discharge_cold, 10)),
        (17, [15, 10]),
        (19, [20, 15]),
        (21, [3, 1]),
        (67, [60, 120]),
        (87, [battery.cell_voltages().len() as i32, 2]),
        (89, [1, 0]),
        (91, [0, 1]),
    ];
    let words = [
        (23, [battery.design.0 / 100, 0]),
        (25, pair(limits.pack_high, 10)),
        (29, pair(limits.pack_low, 10)),
        (33, pair(limits.cell_high, 1)),
        (37, pair(limits.cell_low, 1)),
        (41, [3900, 2000]),
        (45, [limits.balance_start, limits.balance_window]),
        (49, [3450, 2900]),
        (53, [2200, 1500]),
        (57, [800, limits.charge_current / 100]),
        (63, [limits.discharge_current / 100, 0]),
        (69, [100, 200]),
        (81, [3, 3]),
        (83, [3, 200]),
    ];
    for (at, pair) in bytes {
        frame[at..at + 2].copy_from_slice(&pair.map(|byte| byte as u8));
    }
    for (at, pair) in words {
        frame[at..at + 4]
            .copy_from_slice(pair.map(|word| (word as u16).to_le_bytes()).as_flattened());
    }
    frame[5..101].to_vec()
}

fn monitor_3(battery: &Battery) -> Monitor3 {
    let (current, fets) = (battery.current(), battery.fets());
    let states = [
        (current.0 >= 50, Status::CHARGING),
        (current.0 <= -50, Status::DISCHARGING),
        (battery.held.charge, Status::CHARGE_HELD),
        (battery.held.discharge, Status::DISCHARGE_HELD),
    ];
    let state_bits: u32 =
        states.into_iter().filter_map(|(is_set, bit)| is_set.then_some(bit)).sum();
    let mut status = Status(state_bits);
    battery.protections.active().for_each(|(kind, severity)| status.raise(kind, severity));
    Monitor3 {
        status,
        current,
        cells: CellBlock { voltages: battery.cell_voltages(), balancing: battery.balancing() },
        temperatures: Temperatures::from_slice(&battery.temperatures()[..2]).unwrap_or_default(),
        mosfet_temperatures: Temperatures::from_slice(&[battery.mosfet_temperature()])
            .unwrap_or_default(),
        capacity: Capacity {
            cycles: battery.cycles,
            remaining: battery.remaining(),
            full: battery.full,
        },
        switches: Switches(
            u8::from(fets.charge) * Switches::CHARGE
                + u8::from(fets.discharge) * Switches::DISCHARGE,
        ),
    }
}

fn monitor_2(state: &Monitor3, battery: &Battery) -> Monitor2 {
    let [(cell_max, _), (cell_min, _)] = extremes(&state.cells.voltages);
    let [(temperature_max, _), (temperature_min, _)] = extremes(&state.temperatures);
    let Monitor3 { status, current, capacity, switches, .. } = *state;
    let voltage = battery.voltage();
    Monitor2 {
        status,
        current,
        cell_max,
        cell_min,
        voltage,
        temperature_max,
        temperature_min,
        capacity,
        switches,
    }
}
