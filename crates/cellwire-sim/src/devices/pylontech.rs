//! A Pylontech module on RS485, and packs that imitate one.

use super::tilde::{Firmware, Place, Refusal, Stack, UNKNOWN_COMMAND, analog, codes, padded};
use super::{extremes, serial_number};
use crate::battery::Battery;
use crate::config::Boards;
use crate::{Config, ConfigError, SerialSimulator};
use cellwire_proto::AlarmKind::*;
use cellwire_proto::host::SerialHost;
use cellwire_proto::pylontech::command::*;
use cellwire_proto::pylontech::{
    Host, Limits, Measurements, Reply, Spread, Status, Summary, SystemAlarms, VERSION,
};
use cellwire_proto::tilde::{MEASUREMENTS, Packet, Product, STATUS};
use cellwire_proto::{Decicelsius, Error, Frame, MilliampHours, Millivolts};

const BOARDS: Boards = Boards {
    profile: Host::PROFILE,
    usual_cells: 15,
    cells: 4..=16,
    variants: &["standard", "us2000", "pace", "terse"],
};
const US2000: MilliampHours = MilliampHours(50_000);

/// Pylontech modules, of which the first also answers for all; its system replies tell of itself
/// alone. `us2000` has 50 Ah and narrow capacities. `pace` is a Pace board in this mode, which
/// counts them in 10 mAh. `terse` does too, and ignores all but measurements and an inverter.
pub fn pylontech(config: &Config) -> Result<SerialSimulator, ConfigError> {
    let stack = Stack::default();
    SerialSimulator::new(config, &BOARDS, Host::FRAMING, |pack| {
        if pack.variant == "us2000" {
            let battery = &mut pack.battery;
            battery.set_remaining(MilliampHours(battery.remaining().0 / 2));
            (battery.full, battery.design) = (US2000, US2000);
        }
        stack.add(pack.address.unwrap_or(2), Module { variant: pack.variant, seed: config.seed })
    })
}

struct Module {
    variant: &'static str,
    seed: u64,
}

impl Firmware for Module {
    fn header(&self) -> (u8, u8) {
        (VERSION, 0x46)
    }

    fn hears(&self, request: &Packet, place: Place) -> bool {
        let is_own = request.address == place.address;
        match request.code {
            // Inverters ask at 0x02 or at 0x12.
            SYSTEM_PRODUCT..=SYSTEM_LIMITS => place.is_first && (is_own || request.address == 0x12),
            MEASUREMENTS => is_own,
            _ if self.variant == "terse" => false,
            VERSION_QUERY | PRODUCT => is_own || place.is_first && request.address == 0,
            _ => is_own,
        }
    }

    fn ignores_version(&self, command: u8) -> bool {
        command == VERSION_QUERY || self.variant == "pace"
    }

    fn answer(
        &self,
        battery: &mut Battery,
        request: &Packet,
        place: Place,
    ) -> Result<Frame, Refusal> {
        let (address, parameters) = (place.address, parameters(battery));
        let serials = [padded(&format!("SIMPYLON{:08}", serial_number(self.seed, address, 8)))];
        let reply = match request.code {
            MEASUREMENTS => Reply::Measurements(self.measurements(battery, address)?),
            STATUS => Reply::Status(self.status(battery, address)?),
            PARAMETERS => Reply::Other(&parameters),
            VERSION_QUERY => Reply::Other(&[]),
            PRODUCT => Reply::Product(self.product()),
            LIMITS => Reply::Limits(address, limits(battery, self.is_genuine())),
            SERIAL => Reply::Serial(address, serials[0]),
            SYSTEM_PRODUCT => Reply::SystemProduct(self.product(), &serials),
            SYSTEM_SUMMARY => Reply::SystemSummary(summary(battery, address)),
            SYSTEM_ALARMS => Reply::SystemAlarms(system_alarms(battery)),
            SYSTEM_LIMITS => Reply::SystemLimits(limits(battery, false)),
            _ => return Err(UNKNOWN_COMMAND),
        };
        Ok(reply.emit()?)
    }
}

impl Module {
    fn is_genuine(&self) -> bool {
        matches!(self.variant, "standard" | "us2000")
    }

    fn product(&self) -> Product {
        let mut product = Product::default();
        (product.model, product.firmware) = (padded("SIM-US"), [2, 8]);
        product.manufacturer =
            padded(if self.is_genuine() { "Pylon---------------" } else { "Simulated PACE" });
        product
    }

    fn measurements(&self, battery: &Battery, address: u8) -> Result<Measurements, Error> {
        let (mut it, [a, b, c, d, ..]) = (Measurements::default(), battery.temperatures());
        let (flag, step) = if self.is_genuine() { (0x11, 1) } else { (0x00, 10) };
        it.analog = analog(battery, address, &[battery.mosfet_temperature(), a, b, c, d])?;
        (it.analog.flag, it.is_wide, it.cycles) =
            (flag, self.variant == "standard", battery.cycles);
        [it.remaining, it.full] =
            [battery.remaining(), battery.full].map(|charge| charge.0.unsigned_abs() / step);
        Ok(it)
    }

    fn status(&self, battery: &Battery, address: u8) -> Result<Status, Error> {
        let (mut status, fets, current) = (Status::default(), battery.fets(), battery.current().0);
        status.codes = codes(battery, address, 5, 1..5)?;
        status.extra = (!self.is_genuine()).then_some([0; 2]);
        status.bits[1] = u8::from(fets.charge) << 1 | u8::from(fets.discharge) << 2 | 0x08;
        status.bits[2] = u8::from(current < 0) << 6 | u8::from(current > 0) << 7;
        battery.protections.active().for_each(|(kind, severity)| status.raise(kind, severity));
        Ok(status)
    }
}

fn parameters(battery: &Battery) -> Vec<u8> {
    let (it, kelvin) = (&battery.limits, |decicelsius: i32| decicelsius + 2731);
    let words = [
        [it.cell_high.trip, it.cell_low.release, it.cell_low.trip],
        [kelvin(it.charge_hot.trip), kelvin(it.charge_cold.trip), it.charge_current / 100],
        [it.pack_high.trip, it.pack_low.release, it.pack_low.trip],
        [
            kelvin(it.discharge_hot.trip),
            kelvin(it.discharge_cold.trip),
            -it.discharge_current / 100,
        ],
    ];
    let bytes = words.into_iter().flatten().flat_map(|word| (word as u16).to_be_bytes());
    [0x11].into_iter().chain(bytes).collect()
}

fn limits(battery: &Battery, negates_discharge: bool) -> Limits {
    let (mut limits, fets, stored) = (Limits::default(), battery.fets(), &battery.limits);
    let allowed = |conducts: bool, milliamps: i32| i16::from(conducts) * (milliamps / 200) as i16;
    let sign = if negates_discharge { -1 } else { 1 };
    limits.charge_voltage = Millivolts(stored.pack_high.release);
    limits.discharge_voltage = Millivolts(stored.pack_low.release);
    limits.charge_current = allowed(fets.charge, stored.charge_current);
    limits.discharge_current = sign * allowed(fets.discharge, stored.discharge_current);
    limits.requests = u8::from(fets.charge) << 7 | u8::from(fets.discharge) << 6;
    limits
}

fn summary(battery: &Battery, address: u8) -> Summary {
    let spread = |probes: &[Decicelsius]| {
        let mut spread = Spread::default();
        spread.mean = Decicelsius(probes.iter().map(|it| it.0).sum::<i32>() / probes.len() as i32);
        spread.extremes = extremes(probes).map(|(probe, _)| (probe, address.into()));
        spread
    };
    let (mut it, board) = (Summary::default(), spread(&[battery.mosfet_temperature()]));
    (it.voltage, it.current) = (battery.voltage(), (battery.current().0 / 10) as i16);
    (it.soc, it.cycles, it.soh) = (battery.soc(), [battery.cycles; 2], [98; 2]);
    it.cells = extremes(&battery.cell_voltages()).map(|(cell, _)| (cell, address.into()));
    it.temperatures = [spread(&battery.temperatures()[..4]), board, board];
    it
}

fn system_alarms(battery: &Battery) -> SystemAlarms {
    let mut alarms = SystemAlarms::default();
    for (kind, severity) in battery.protections.active() {
        let kind = match kind {
            ChargeOvertemperature | DischargeOvertemperature => Overtemperature,
            ChargeUndertemperature | DischargeUndertemperature => Undertemperature,
            other => other,
        };
        alarms.raise(kind, severity);
    }
    alarms
}
