//! A JK board that answers both the Bluetooth commands and RS485.

use super::{extremes, serial_number};
use crate::battery::Battery;
use crate::config::{Boards, Pack};
use crate::serial::Device;
use crate::{Config, ConfigError, SerialSimulator};
use cellwire_proto::host::{Fet, SerialHost};
use cellwire_proto::jk02::{self, Command, Host, Layout, Live, Parameter, Reply, Settings, Topic};
use cellwire_proto::modbus::{self, Exception};
use std::ops::Range;

const BOARDS: Boards = Boards {
    profile: Host::PROFILE,
    usual_cells: 16,
    cells: 1..=32,
    variants: &["32s", "24s", "padded", "lossy", "cold", "jk04"],
};
const CHARGE: u16 = Parameter::ChargeSwitch.register();
const DISCHARGE: u16 = Parameter::DischargeSwitch.register();
const BALANCER: u16 = Parameter::BalancerSwitch.register();
const FIRST_SERIAL: u64 = 4_051_900;
const DATA: Range<usize> = 6..299;

/// A JK board with the `32s` or the `24s` layout. The variant `padded` puts a zero on either side
/// of its acknowledgements, `lossy` misses every other Modbus read, `cold` misses them all until
/// it has had a trigger, and `jk04` is an old balancer that sends floats.
pub fn jk02(config: &Config) -> Result<SerialSimulator, ConfigError> {
    let is_narrow = matches!(config.variant.as_deref(), Some("24s" | "jk04"));
    let boards = Boards { cells: if is_narrow { 1..=24 } else { BOARDS.cells }, ..BOARDS };
    let passcode = config.password.as_deref().unwrap_or("123456");
    SerialSimulator::new(config, &boards, Host::FRAMING, |pack| {
        Board::new(pack, passcode, config.seed)
    })
}

struct Board {
    address: u8,
    serial: u64,
    variant: &'static str,
    passcode: [u8; 16],
    is_balancer_on: bool,
    misses_read: bool,
    counter: u8,
}

fn padded<const N: usize>(text: &str) -> [u8; N] {
    std::array::from_fn(|at| text.as_bytes().get(at).copied().unwrap_or(0))
}

impl Board {
    fn new(pack: &mut Pack, passcode: &str, seed: u64) -> Self {
        let address = pack.address.unwrap_or(1);
        Self {
            address,
            serial: FIRST_SERIAL + serial_number(seed, address.wrapping_sub(1), 6),
            variant: pack.variant,
            passcode: padded(passcode),
            is_balancer_on: true,
            misses_read: matches!(pack.variant, "lossy" | "cold"),
            counter: 0,
        }
    }

    fn block(&mut self, topic: Topic, battery: &Battery) -> Option<Vec<u8>> {
        self.counter = self.counter.wrapping_add(1);
        let reply = match topic {
            Topic::Live => Reply::Live(self.live(battery)),
            Topic::Settings => Reply::Settings(self.settings(battery)),
            _ => Reply::Device(self.device()),
        };
        let mut block = reply.emit(self.counter).ok()?.to_vec();
        if topic == Topic::Device {
            let (name, serial) = (padded("JK-SIM"), padded(&format!("24051901{}", self.serial)));
            let private = [name, self.passcode, serial];
            block[46..94].copy_from_slice(private.as_flattened());
            block[118..134].copy_from_slice(&self.passcode);
        } else if self.variant == "jk04" {
            let cells = battery.cell_voltages();
            let volts = cells.iter().flat_map(|cell| (cell.0 as f32 / 1000.0).to_le_bytes());
            let floats = volts.chain(std::iter::repeat(0));
            block[DATA].iter_mut().zip(floats).for_each(|(byte, new)| *byte = new);
        }
        block[DATA.end] = block[..DATA.end].iter().fold(0, |sum, &byte| byte.wrapping_add(sum));
        Some(block)
    }

    fn device(&self) -> jk02::Device {
        let (model, hardware, firmware) = match self.variant {
            "24s" => ("JK-B2A24S-SIM", "10.XW", "10.07"),
            "jk04" => ("JK-B2A16S-SIM", "3.0", "3.3.0"),
            _ => ("JK_PB2A16S-SIM", "15A", "15.38"),
        };
        let mut device = jk02::Device::default();
        (device.model, device.hardware) = (padded(model), padded(hardware));
        (device.firmware, device.uptime, device.boots) = (padded(firmware), 3_600_000, 12);
        device
    }

    fn live(&self, battery: &Battery) -> Live {
        let (mut live, cells, probes) =
            (Live::default(), battery.cell_voltages(), battery.temperatures());
        let [(highest, highest_number), (lowest, lowest_number)] = extremes(&cells);
        (live.voltage, live.current) = (battery.voltage(), battery.current());
        live.power = (i64::from(live.voltage.0) * i64::from(live.current.0.abs()) / 1000) as u32;
        live.cells_present = u32::MAX >> (32 - cells.len());
        live.cell_mean = (live.voltage.0 / cells.len() as i32) as u16;
        live.cell_spread = (highest.0 - lowest.0) as u16;
        live.extremes = [highest_number - 1, lowest_number - 1];
        (0..).zip(&mut live.leads[..cells.len()]).for_each(|(at, lead)| *lead = 52 + at % 5);
        live.cells = cells;
        live.mosfet_temperature = battery.mosfet_temperature();
        live.temperatures = [probes[0], probes[1], live.mosfet_temperature, probes[2], probes[3]];
        live.probes_present = 0xFF;
        battery.protections.active().for_each(|(kind, severity)| live.raise(kind, severity));
        if self.is_balancer_on && battery.balancing().0 != 0 {
            (live.balance_current, live.balance_state) = (-150, 2);
        }
        (live.soc, live.soh) = (battery.soc(), 100);
        (live.remaining, live.full) = (battery.remaining(), battery.full);
        live.cycles = battery.cycles.into();
        live.cycled = live.cycles.saturating_mul(battery.design.0.unsigned_abs());
        live.run_time = u32::from(battery.discharge_hours()) * 3600;
        (live.charge_fet, live.discharge_fet) = (battery.fets().charge, battery.fets().discharge);
        if self.variant == "24s" {
            (live.layout, live.probes_present) = (Layout::Cells24, 0b111);
            live.alarms &= 0xFFFF;
        }
        live
    }

    fn settings(&self, battery: &Battery) -> Settings {
        use Parameter::*;
        let (limits, mut settings) = (&battery.limits, Settings::default());
        for (trip, release, threshold) in [
            (CellOvervoltage, CellOvervoltageRelease, limits.cell_high),
            (CellUndervoltage, CellUndervoltageRelease, limits.cell_low),
            (ChargeOvertemperature, ChargeOvertemperatureRelease, limits.charge_hot),
            (ChargeUndertemperature, ChargeUndertemperatureRelease, limits.charge_cold),
            (DischargeOvertemperature, DischargeOvertemperatureRelease, limits.discharge_hot),
        ] {
            settings.set(trip, threshold.trip);
            settings.set(release, threshold.release);
        }
        for (parameter, value) in [
            (Shutdown, 2400),
            (ChargeOvercurrent, limits.charge_current),
            (DischargeOvercurrent, limits.discharge_current),
            (MosfetOvertemperature, 900),
            (MosfetOvertemperatureRelease, 700),
            (BalancerSwitch, self.is_balancer_on.into()),
            (BalanceStart, limits.balance_start),
            (BalanceWindow, limits.balance_window),
            (BalanceCurrent, 150),
            (CellCount, battery.cell_voltages().len() as i32),
            (Capacity, battery.design.0),
            (ChargeSwitch, (!battery.held.charge).into()),
            (DischargeSwitch, (!battery.held.discharge).into()),
        ] {
            settings.set(parameter, value);
        }
        if self.variant != "24s" {
            let newer =
                [(CellFull, 3450), (CellEmpty, 2900), (CellCharge, 3500), (CellFloat, 3375)];
            newer.into_iter().for_each(|(parameter, value)| settings.set(parameter, value));
        }
        settings
    }

    /// Carries out a write, and says whether it could.
    fn switch(&mut self, battery: &mut Battery, register: u16, is_on: bool) -> bool {
        match register {
            CHARGE => battery.held.charge = !is_on,
            DISCHARGE => battery.held.discharge = !is_on,
            BALANCER => self.is_balancer_on = is_on,
            _ => return false,
        }
        true
    }

    fn obey(&mut self, battery: &mut Battery, command: Command) -> Option<Vec<u8>> {
        let (register, is_on) = match command {
            // Of the stream that this starts, only the first block is played.
            Command::Ask(Topic::Settings) => {
                let blocks = [Topic::Settings, Topic::Live].map(|it| self.block(it, battery));
                return Some(blocks.into_iter().flatten().flatten().collect());
            }
            Command::Ask(topic) => return self.block(topic, battery),
            Command::SwitchFet(Fet::Charge, is_on) => (CHARGE, is_on),
            Command::SwitchFet(Fet::Discharge, is_on) => (DISCHARGE, is_on),
            Command::SwitchBalancer(is_on) => (BALANCER, is_on),
            _ => return None,
        };
        self.switch(battery, register, is_on);
        Some(Command::Acknowledgement.emit().ok()?.to_vec())
    }

    fn read(&mut self, battery: &Battery, start: u16, count: u16) -> Option<Vec<u8>> {
        // The stretches of each block that hold numbers, and how wide those are.
        let (topic, numbers): (_, &[(Range<usize>, usize)]) = match start & !0x1FF {
            0x1000 => (Topic::Settings, &[(6..282, 4)]),
            0x1200 => (
                Topic::Live,
                &[
                    (6..70, 2),
                    (70..74, 4),
                    (74..78, 2),
                    (80..146, 2),
                    (146..162, 4),
                    (162..166, 2),
                    (166..170, 4),
                    (170..172, 2),
                    (174..190, 4),
                    (194..198, 4),
                    (254..260, 2),
                ],
            ),
            0x1400 => (Topic::Device, &[(38..46, 4)]),
            _ => return None,
        };
        let mut block = self.block(topic, battery)?;
        for (stretch, width) in numbers {
            block[stretch.clone()].chunks_mut(*width).for_each(<[u8]>::reverse);
        }
        let data = block[DATA].get(usize::from(start & 0x1FF)..)?.get(..2 * usize::from(count))?;
        (1..=122).contains(&count).then(|| data.to_vec())
    }

    fn serve(&mut self, battery: &mut Battery, request: modbus::Request<'_>) -> Option<Vec<u8>> {
        let address = self.address;
        let emit = |reply: modbus::Reply<'_>| reply.emit(address).ok().map(|it| it.to_vec());
        let refusal =
            |function| emit(modbus::Reply::Exception { function, exception: Exception::REGISTER });
        match request {
            modbus::Request::Read { start, count } => {
                let is_missed = self.misses_read;
                self.misses_read ^= self.variant == "lossy";
                match self.read(battery, start, count) {
                    _ if is_missed => None,
                    Some(data) => emit(modbus::Reply::Registers(&data)),
                    None => refusal(0x03),
                }
            }
            modbus::Request::Write { start, data } => {
                let written = emit(modbus::Reply::Written { start, count: data.len() as u16 / 2 })?;
                match (Topic::of_register(start), data) {
                    (Some(topic), [_, _]) => {
                        self.misses_read &= self.variant != "cold";
                        let padding = vec![0; usize::from(self.variant == "padded")];
                        let block = self.block(topic, battery)?;
                        Some([block, padding.clone(), written, padding].concat())
                    }
                    (_, &[0, 0, 0, value @ 0..=1]) if self.switch(battery, start, value == 1) => {
                        Some(written)
                    }
                    _ => refusal(0x10),
                }
            }
            _ => None,
        }
    }
}

impl Device for Board {
    fn respond(&mut self, battery: &mut Battery, frame: &[u8]) -> Option<Vec<u8>> {
        if let Ok(command) = Command::parse(frame) {
            return self.obey(battery, command);
        }
        let (_, request) = modbus::Request::parse(frame).ok().filter(|it| it.0 == self.address)?;
        self.serve(battery, request)
    }

    fn false_header(&self) -> Vec<u8> {
        vec![0x55, 0xAA, 0xEB, 0x90, 0x02]
    }
}
