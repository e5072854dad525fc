//! A JK board on its four-pin socket.

use crate::battery::Battery;
use crate::config::Boards;
use crate::serial::Device;
use crate::{Config, ConfigError, SerialSimulator};
use cellwire_proto::host::SerialHost;
use cellwire_proto::jk_uart::{CurrentEncoding, Host, Registers, Reply, Request, alarm_mask};
use cellwire_proto::{Decicelsius, Milliamps};

const BOARDS: Boards = Boards {
    profile: Host::PROFILE,
    usual_cells: 16,
    cells: 1..=24,
    variants: &["standard", "offset", "2020", "asleep", "locked"],
};

/// A JK board. The variant `offset` has the older encoding of the current, and `2020` also stops
/// after register B7. `asleep` is silent until it is woken, and `locked` ignores writes until it
/// is unlocked.
pub fn jk_uart(config: &Config) -> Result<SerialSimulator, ConfigError> {
    let passcode = config.password.as_deref().unwrap_or("123456");
    SerialSimulator::new(config, &BOARDS, Host::FRAMING, |pack| Board {
        variant: pack.variant,
        passcode: passcode.bytes().chain([0; 10]).take(10).collect(),
        month: month_made(config.seed),
        is_asleep: pack.variant == "asleep",
        is_locked: pack.variant == "locked",
    })
}

struct Board {
    variant: &'static str,
    passcode: Vec<u8>,
    month: String,
    is_asleep: bool,
    is_locked: bool,
}

/// Registers as they follow each other in a reply.
#[derive(Default)]
struct Data(Vec<u8>);

impl Data {
    fn bytes(&mut self, tag: u8, value: &[u8]) {
        self.0.push(tag);
        self.0.extend(value);
    }

    /// Registers of `width` bytes, from `first_tag` on.
    fn numbers(&mut self, first_tag: u8, width: usize, values: &[i32]) {
        for (tag, value) in (first_tag..).zip(values) {
            self.bytes(tag, &value.to_be_bytes()[4 - width..]);
        }
    }
}

/// `YYMM`: May 2024 with the default seed, and a month earlier for each further one.
fn month_made(seed: u64) -> String {
    const LAST_MONTH: u64 = 24 * 12 + 4;
    let month = LAST_MONTH - seed.wrapping_sub(1) % LAST_MONTH;
    format!("{:02}{:02}", month / 12, month % 12 + 1)
}

fn degrees(probe: Decicelsius) -> i32 {
    let whole = (f64::from(probe.0) / 10.0).round() as i32;
    if whole < 0 { 100 - whole.max(-40) } else { whole.min(100) }
}

impl Board {
    fn registers(&self, battery: &Battery) -> Option<Vec<u8>> {
        let is_old = matches!(self.variant, "offset" | "2020");
        let mut data = Data::default();
        state(battery, is_old, &mut data)?;
        settings(battery, &mut data);
        data.bytes(0xB2, &self.passcode);
        data.bytes(0xB3, &[0]);
        data.bytes(0xB4, b"SIM-0001");
        data.bytes(0xB5, self.month.as_bytes());
        data.numbers(0xB6, 4, &[i32::from(battery.discharge_hours()) * 60]);
        data.bytes(0xB7, b"11.XW_S11.26SIM");
        if self.variant != "2020" {
            data.bytes(0xB8, &[0]);
            data.numbers(0xB9, 4, &[battery.full.0 / 1000]);
            data.bytes(0xBA, b"Owner's textJK_B2A24SSIM");
            data.bytes(0xC0, &[(!is_old).into()]);
        }
        Some(data.0)
    }
}

fn state(battery: &Battery, is_old: bool, data: &mut Data) -> Option<()> {
    let (cells, fets, probes) = (battery.cell_voltages(), battery.fets(), battery.temperatures());
    data.bytes(0x79, &[3 * cells.len() as u8]);
    data.numbers(1, 2, &cells.iter().map(|cell| cell.0).collect::<Vec<_>>());
    data.numbers(0x80, 2, &[battery.mosfet_temperature(), probes[0], probes[1]].map(degrees));
    // A current beyond what the register holds shows as the nearest that it does.
    let (encoding, most) = match is_old {
        true => (CurrentEncoding::Offset, 100_000),
        false => (CurrentEncoding::SignBit, 327_670),
    };
    let current = encoding.encode(Milliamps(battery.current().0.clamp(-327_670, most))).ok()?;
    data.numbers(0x83, 2, &[(battery.voltage().0 + 5) / 10, current.into()]);
    data.numbers(0x85, 1, &[battery.soc().into(), 2]);
    data.numbers(0x87, 2, &[battery.cycles.into()]);
    data.numbers(0x89, 4, &[i32::from(battery.cycles) * (battery.design.0 / 1000)]);
    let is_balancing = battery.balancing().0 != 0;
    let status = [fets.charge, fets.discharge, is_balancing];
    let status = status.into_iter().rfold(0, |bits, is_on| bits << 1 | i32::from(is_on));
    data.numbers(0x8A, 2, &[cells.len() as i32, battery.alarm_bits(alarm_mask).into(), status]);
    Some(())
}

fn settings(battery: &Battery, data: &mut Data) {
    let limits = &battery.limits;
    data.numbers(0x8E, 2, &[limits.pack_high.trip / 10, limits.pack_low.trip / 10]);
    data.numbers(0x90, 2, &[limits.cell_high.trip, limits.cell_high.release, 5]);
    data.numbers(0x93, 2, &[limits.cell_low.trip, limits.cell_low.release, 5, 300]);
    data.numbers(0x97, 2, &[limits.discharge_current / 1000, 30, limits.charge_current / 1000, 3]);
    data.numbers(0x9B, 2, &[limits.balance_start, limits.balance_window]);
    data.numbers(0x9D, 1, &[1]);
    data.numbers(0x9E, 2, &[90, 70, 100, 80, 20]);
    data.numbers(0xA3, 2, &[limits.charge_hot.trip / 10, limits.discharge_hot.trip / 10]);
    data.numbers(0xA5, 2, &[limits.charge_cold.trip / 10, limits.charge_cold.release / 10]);
    data.numbers(0xA7, 2, &[limits.discharge_cold.trip / 10, limits.discharge_cold.release / 10]);
    data.numbers(0xA9, 1, &[battery.cell_voltages().len() as i32]);
    data.numbers(0xAA, 4, &[battery.design.0 / 1000]);
    data.numbers(0xAB, 1, &[(!battery.held.charge).into(), (!battery.held.discharge).into()]);
    data.numbers(0xAD, 2, &[1000]);
    data.numbers(0xAE, 1, &[1, 0]);
    data.numbers(0xB0, 2, &[10]);
    data.numbers(0xB1, 1, &[20]);
}

impl Device for Board {
    fn respond(&mut self, battery: &mut Battery, frame: &[u8]) -> Option<Vec<u8>> {
        let request = Request::parse(frame).ok()?;
        self.is_asleep &= request != Request::Wake;
        self.is_locked &= request != Request::Unlock;
        let data = self.registers(battery)?;
        let registers = Registers::new(&data).ok()?;
        let reply = match request {
            _ if self.is_asleep => return None,
            Request::Wake => Reply::Awake,
            Request::Unlock => Reply::Unlocked,
            Request::ReadAll => Reply::All(registers),
            Request::Read(tag) => Reply::One(registers.get(tag)?),
            Request::Write(register) if !self.is_locked => {
                match register.tag {
                    0xAB => battery.held.charge = register.number() == 0,
                    0xAC => battery.held.discharge = register.number() == 0,
                    _ => return None,
                }
                Reply::Written(register.tag)
            }
            _ => return None,
        };
        Some(reply.emit().ok()?.to_vec())
    }

    fn false_header(&self) -> Vec<u8> {
        vec![0x4E, 0x57, 0x01, 0x80]
    }
}
