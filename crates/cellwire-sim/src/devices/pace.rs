//! A Pace board.

use super::serial_number;
use super::tilde::{
    BAD_DATA, Firmware, Place, Refusal, Stack, UNKNOWN_COMMAND, analog, codes, padded,
};
use crate::battery::Battery;
use crate::config::Boards;
use crate::{Config, ConfigError, SerialSimulator};
use cellwire_proto::host::SerialHost;
use cellwire_proto::pace::{Host, Measurements, Reply, Status, VERSION, command};
use cellwire_proto::tilde::{MEASUREMENTS, Packet, STATUS};
use cellwire_proto::{Error, Frame, List};

const BOARDS: Boards = Boards {
    profile: Host::PROFILE,
    usual_cells: 16,
    cells: 4..=24,
    variants: &["standard", "rs232", "no-count", "soc-byte", "long-tail"],
};
const BOTH_FETS_OFF: Refusal = Refusal(0x09);

/// Pace packs, of which the first also answers for all. In the variant `rs232` only the first is
/// on the line, and it answers address 0 too. `no-count`, `soc-byte` and `long-tail` end their
/// measurements as some firmware does.
pub fn pace(config: &Config) -> Result<SerialSimulator, ConfigError> {
    let stack = Stack::default();
    SerialSimulator::new(config, &BOARDS, Host::FRAMING, |pack| {
        stack.add(pack.address.unwrap_or(1), Pace { variant: pack.variant, seed: config.seed })
    })
}

struct Pace {
    variant: &'static str,
    seed: u64,
}

impl Firmware for Pace {
    fn header(&self) -> (u8, u8) {
        (VERSION, 0x46)
    }

    fn hears(&self, request: &Packet, place: Place) -> bool {
        match self.variant {
            "rs232" => place.is_first && [0, place.address].contains(&request.address),
            _ => request.address == place.address,
        }
    }

    fn answer(
        &self,
        battery: &mut Battery,
        request: &Packet,
        place: Place,
    ) -> Result<Frame, Refusal> {
        let serials: [u8; 40] =
            padded(&format!("SIMPACE{:08}", serial_number(self.seed, place.address, 8)));
        let reply = match request.code {
            MEASUREMENTS => Reply::Measurements(self.measurements(battery, place.address)?),
            STATUS => Reply::Status(self.status(battery, place.address)?),
            command::PACK_COUNT => Reply::PackCount(place.stack_size),
            command::FIRMWARE => Reply::Firmware(b"P16S100A-SIM-1.00   "),
            command::SERIALS => Reply::Serials(&serials),
            command::SWITCH_CHARGE | command::SWITCH_DISCHARGE => {
                let &[hold @ (0 | 1)] = &request.data[..] else { return Err(BAD_DATA) };
                let mut held = battery.held;
                match request.code {
                    command::SWITCH_CHARGE => held.charge = hold == 1,
                    _ => held.discharge = hold == 1,
                }
                if held.charge && held.discharge {
                    return Err(BOTH_FETS_OFF);
                }
                battery.held = held;
                battery.live(0.0);
                Reply::Switched(state(battery))
            }
            _ => return Err(UNKNOWN_COMMAND),
        };
        Ok(reply.emit()?)
    }
}

impl Pace {
    fn measurements(&self, battery: &Battery, address: u8) -> Result<Measurements, Error> {
        let (mut it, mut probes) = (Measurements::default(), battery.temperatures());
        probes[4] = battery.mosfet_temperature();
        it.analog = analog(battery, address, &probes)?;
        (it.remaining, it.full, it.design) = (battery.remaining(), battery.full, battery.design);
        it.cycles = battery.cycles;
        (it.word_count, it.extra) = match self.variant {
            "no-count" => (0, List::new()),
            "soc-byte" => (2, List::from_slice(&[battery.soc()])?),
            "long-tail" => (9, List::from_slice(&[battery.soc(); 14])?),
            _ => (3, List::new()),
        };
        Ok(it)
    }

    fn status(&self, battery: &Battery, address: u8) -> Result<Status, Error> {
        let mut status = Status::default();
        status.codes = codes(battery, address, 6, 0..4)?;
        status.bits[2] = state(battery);
        status.bits[5..7].copy_from_slice(&battery.balancing().0.to_le_bytes()[..2]);
        battery.protections.active().for_each(|(kind, severity)| status.raise(kind, severity));
        if matches!(self.variant, "soc-byte" | "long-tail") {
            status.extra.push(0)?;
        }
        Ok(status)
    }
}

fn state(battery: &Battery) -> u8 {
    let supply = if battery.current().0 > 0 { 0x20 } else { 0x08 };
    u8::from(battery.fets().charge) << 1 | u8::from(battery.fets().discharge) << 2 | supply
}
