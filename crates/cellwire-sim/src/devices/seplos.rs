//! A Seplos V2 board, and two relatives that Cellwire must not take for one.

use super::tilde::{Firmware, Place, Refusal, Stack, UNKNOWN_COMMAND, analog, codes, padded};
use crate::battery::Battery;
use crate::config::Boards;
use crate::{Config, ConfigError, SerialSimulator};
use cellwire_proto::host::SerialHost;
use cellwire_proto::seplos::{Host, Measurements, Reply, Status, VERSION, command};
use cellwire_proto::tilde::{MEASUREMENTS, Packet, Product, STATUS};
use cellwire_proto::{Centipercent, Error, Frame};

const BOARDS: Boards = Boards {
    profile: Host::PROFILE,
    usual_cells: 16,
    cells: 4..=16,
    variants: &["standard", "firmware-16", "eg4", "boqiang"],
};
/// Every pack reports this group, whatever its address.
const GROUP: u8 = 1;

/// A Seplos V2 pack. The variant `firmware-16` fills the reserved words. `eg4` and `boqiang` have
/// those makes' headers, and stand for packs whose layout is not known.
pub fn seplos(config: &Config) -> Result<SerialSimulator, ConfigError> {
    SerialSimulator::new(config, &BOARDS, Host::FRAMING, |pack| {
        // On RS485 no pack answers for another.
        Stack::default().add(pack.address.unwrap_or(0), Seplos { variant: pack.variant })
    })
}

struct Seplos {
    variant: &'static str,
}

impl Firmware for Seplos {
    fn header(&self) -> (u8, u8) {
        match self.variant {
            "eg4" => (VERSION, 0x4A),
            "boqiang" => (0x26, 0x46),
            _ => (VERSION, 0x46),
        }
    }

    fn answer(&self, battery: &mut Battery, request: &Packet, _: Place) -> Result<Frame, Refusal> {
        let reply = match request.code {
            MEASUREMENTS => Reply::Measurements(self.measurements(battery)?),
            STATUS => Reply::Status(status(battery)?),
            command::PRODUCT => {
                let mut product = Product::default();
                (product.model, product.firmware) = (padded("1101-SIM"), [16, 4]);
                product.manufacturer = padded("CANProtocol:Pylon");
                Reply::Product(product)
            }
            _ => return Err(UNKNOWN_COMMAND),
        };
        Ok(reply.emit()?)
    }
}

impl Seplos {
    fn measurements(&self, battery: &Battery) -> Result<Measurements, Error> {
        let (mut it, mut probes) = (Measurements::default(), battery.temperatures());
        probes[5] = battery.mosfet_temperature();
        it.analog = analog(battery, GROUP, &probes)?;
        (it.remaining, it.full, it.design) = (battery.remaining(), battery.full, battery.design);
        (it.soc, it.soh) = (Centipercent(i32::from(battery.soc()) * 100), Centipercent(9800));
        (it.cycles, it.terminal_voltage) = (battery.cycles, battery.voltage());
        if self.variant == "firmware-16" {
            it.reserved = [0xFF, 0xF6, 0x00, 0x14, 0x07, 0x80, 0x07, 0x62];
        }
        Ok(it)
    }
}

fn status(battery: &Battery) -> Result<Status, Error> {
    let (mut status, fets) = (Status::default(), battery.fets());
    status.codes = codes(battery, GROUP, 6, 0..4)?;
    status.bits[6] = u8::from(fets.discharge) | u8::from(fets.charge) << 1;
    status.bits[7..9].copy_from_slice(&battery.balancing().0.to_le_bytes()[..2]);
    status.bits[9] = match battery.current().0 {
        ..0 => 0x01,
        0 => 0x10,
        1.. => 0x02,
    };
    battery.protections.active().for_each(|(kind, severity)| status.raise(kind, severity));
    Ok(status)
}
