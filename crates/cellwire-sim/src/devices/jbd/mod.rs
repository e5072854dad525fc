//! A JBD board.

mod memory;

use crate::battery::{Battery, Sides};
use crate::config::Boards;
use crate::serial::Device;
use crate::{Config, ConfigError, SerialSimulator};
use cellwire_proto::AlarmKind::*;
use cellwire_proto::host::SerialHost;
use cellwire_proto::jbd::{Addressed, BasicInfo, Extension, Extras, Host, Reply, Request};
use cellwire_proto::{Frame, MilliampHours, Severity, Temperatures};
use memory::Memory;

const BOARDS: Boards = Boards {
    profile: Host::PROFILE,
    usual_cells: 4,
    cells: 1..=32,
    variants: &["classic", "modern", "no-rollback", "lax"],
};

const UNKNOWN: u8 = 0x80;
const NOT_NOW: u8 = 0x81;
const WRONG_PASSWORD: u8 = 0x83;

/// A JBD board. The variant `classic` keeps its settings in registers; `modern` has the 0xFA
/// parameters and the longer 0x03 reply; `no-rollback` is a classic board that keeps unsaved
/// settings until it restarts; `lax` also answers reads with a wrong checksum. With an address it
/// speaks the addressed framing.
pub fn jbd(config: &Config) -> Result<SerialSimulator, ConfigError> {
    if config.password.as_ref().is_some_and(|password| password.len() != 6) {
        return Err(ConfigError("a JBD board's password has six characters".into()));
    }
    SerialSimulator::new(config, &BOARDS, Host::FRAMING, |pack| Board {
        address: pack.address,
        is_lax: pack.variant == "lax",
        is_modern: pack.variant == "modern",
        saved: Memory::new(&pack.battery, board_number(config.seed, pack.address)),
        draft: None,
        keeps_unsaved: pack.variant == "no-rollback",
        unsaved: None,
        password: config.password.clone(),
        is_unlocked: config.password.is_none(),
    })
}

/// Boards of other seeds and addresses were made on later days, so that they can be told apart.
fn board_number(seed: u64, address: Option<u8>) -> u16 {
    (seed.wrapping_sub(1).wrapping_add(address.unwrap_or(0).into()) % 300) as u16
}

struct Board {
    address: Option<u8>,
    is_lax: bool,
    is_modern: bool,
    saved: Memory,
    /// The settings as changed in factory mode, which only the saving exit keeps.
    draft: Option<Memory>,
    keeps_unsaved: bool,
    unsaved: Option<Memory>,
    password: Option<String>,
    is_unlocked: bool,
}

impl Device for Board {
    fn respond(&mut self, battery: &mut Battery, frame: &[u8]) -> Option<Vec<u8>> {
        let Some(address) = self.address else {
            return Some(self.respond_plainly(battery, frame)?.to_vec());
        };
        let request = Addressed::parse(frame).ok().filter(|it| it.address == address)?.plain;
        let extras = (Request::parse(&request) == Ok(Request::BasicInfo)).then(|| Extras {
            warnings: 0,
            ambient: battery.temperatures()[2],
            mosfet: battery.mosfet_temperature(),
        });
        Addressed { address, plain: self.respond_plainly(battery, &request)?, extras }
            .emit()
            .ok()
            .map(|it| it.to_vec())
    }

    fn mend(&self, junk: &[u8]) -> Option<Frame> {
        let &[0xDD, 0xA5, register, 0, _, _, 0x77] = junk else { return None };
        Request::Read { register, data: &[] }.emit().ok().filter(|_| self.is_lax)
    }

    fn restart(&mut self, battery: &mut Battery) {
        self.draft = None;
        self.unsaved = None;
        self.is_unlocked = self.password.is_none();
        battery.held = Sides::default();
    }

    fn false_header(&self) -> Vec<u8> {
        vec![0xDD, 0x03, 0x00, 0xF0]
    }
}

impl Board {
    fn respond_plainly(&mut self, battery: &mut Battery, frame: &[u8]) -> Option<Frame> {
        let request = Request::parse(frame).ok()?;
        let outcome = match request {
            Request::BasicInfo => return Reply::BasicInfo(self.basic_info(battery)).emit().ok(),
            Request::Cells => return Reply::Cells(battery.cell_voltages()).emit().ok(),
            Request::Model => Ok(self.saved.model()),
            Request::UserText => Ok(b"Cellwire simulator".to_vec()),
            Request::HoldFets(hold) => {
                battery.held = Sides { charge: hold.charge, discharge: hold.discharge };
                Ok(Vec::new())
            }
            Request::Read { register, data } => self.read(battery, register, data),
            Request::Write { register, data } => {
                self.write(battery, register, data).map(|()| Vec::new())
            }
            _ => Err(UNKNOWN),
        };
        let register = request.register();
        match &outcome {
            Ok(data) => Reply::Other { register, data },
            &Err(status) => Reply::Refused { register, status },
        }
        .emit()
        .ok()
    }

    fn basic_info(&self, battery: &Battery) -> BasicInfo {
        let (fets, is_held) = (battery.fets(), battery.held != Sides::default());
        let mut info = BasicInfo::default();
        info.voltage = battery.voltage();
        info.current = battery.current();
        info.remaining = battery.remaining();
        info.design = battery.design;
        info.cycles = battery.cycles;
        info.manufactured = self.saved.manufactured();
        info.balancing = battery.balancing();
        info.version = 0x21;
        info.soc = battery.soc();
        info.fets = u8::from(fets.charge) | u8::from(fets.discharge) << 1;
        info.cell_count = battery.cell_voltages().len() as u8;
        info.temperatures =
            Temperatures::from_slice(&battery.temperatures()[..2]).unwrap_or_default();
        if self.is_modern {
            info.fets |= u8::from(self.draft.is_some()) << 6;
            let extension = info.extension.insert(Extension::default());
            extension.full = battery.full;
        }
        let held = is_held.then_some((FetHeldOff, Severity::Notice));
        battery
            .protections
            .active()
            .chain(held)
            .for_each(|(kind, severity)| info.raise(kind, severity));
        info
    }

    fn read(&self, battery: &Battery, register: u8, data: &[u8]) -> Result<Vec<u8>, u8> {
        match (register, data) {
            (0x00, []) => Ok(vec![0, self.is_modern.into()]),
            (0xAA, []) => {
                let counted = [
                    ShortCircuit,
                    ChargeOvercurrent,
                    DischargeOvercurrent,
                    CellOvervoltage,
                    CellUndervoltage,
                    ChargeOvertemperature,
                    ChargeUndertemperature,
                    DischargeOvertemperature,
                    DischargeUndertemperature,
                    PackOvervoltage,
                    PackUndervoltage,
                ];
                let restarts = self.is_modern.then_some(1);
                let counts =
                    counted.map(|kind| battery.protections.count(kind)).into_iter().chain(restarts);
                Ok(counts.flat_map(u16::to_be_bytes).collect())
            }
            (0xFA, &[high, low, count @ 1..=95]) if self.is_modern => {
                let memory = self.draft.as_ref().unwrap_or(&self.saved);
                let words =
                    memory.parameters(u16::from_be_bytes([high, low]), count).ok_or(NOT_NOW)?;
                Ok([data, &words].concat())
            }
            (0x10..=0xA2, []) if !self.is_modern => {
                self.draft.as_ref().ok_or(NOT_NOW)?.register(register).ok_or(UNKNOWN)
            }
            _ => Err(UNKNOWN),
        }
    }

    fn write(&mut self, battery: &mut Battery, register: u8, data: &[u8]) -> Result<(), u8> {
        match (register, data, &mut self.draft) {
            (0x06, [6, presented @ ..], _) => {
                self.is_unlocked =
                    self.password.as_ref().is_none_or(|it| it.as_bytes() == presented);
                return if self.is_unlocked { Ok(()) } else { Err(WRONG_PASSWORD) };
            }
            (0x00, [0x56, 0x78], draft) if self.is_unlocked => {
                let memory = self.unsaved.as_ref().unwrap_or(&self.saved);
                draft.get_or_insert_with(|| memory.with_cycles(battery.cycles));
            }
            (0x01, [0x28, 0x28], Some(draft)) => {
                draft.apply_to(battery);
                battery.protections.clear_counts();
                self.saved = draft.clone();
                (self.draft, self.unsaved) = (None, None);
            }
            (0x01, [0, 0], draft) => {
                self.unsaved = draft.take().or(self.unsaved.take()).filter(|_| self.keeps_unsaved);
            }
            (0x0E, [0x81, 0x18], draft) => (*draft, self.unsaved) = (None, None),
            (0xE0, &[high, low], Some(_)) => {
                battery
                    .set_remaining(MilliampHours(i32::from(u16::from_be_bytes([high, low])) * 10));
            }
            (0xFA, &[high, low, count, ref words @ ..], Some(draft))
                if self.is_modern && words.len() == 2 * usize::from(count) =>
            {
                draft.set_parameters(u16::from_be_bytes([high, low]), words).ok_or(NOT_NOW)?;
            }
            (0x10..=0xA2, _, Some(draft)) if !self.is_modern => {
                draft.set_register(register, data).ok_or(UNKNOWN)?
            }
            (0x00 | 0x01 | 0x10..=0xA2 | 0xE0 | 0xFA, _, None) => return Err(NOT_NOW),
            _ => return Err(UNKNOWN),
        }
        Ok(())
    }
}
