//! A 48NPFC pack.

use super::{extremes, serial_number};
use crate::battery::Battery;
use crate::config::Boards;
use crate::serial::Device;
use crate::{Config, ConfigError, SerialSimulator};
use cellwire_proto::host::SerialHost;
use cellwire_proto::modbus::{Exception, Reply, Request};
use cellwire_proto::npfc::{Host, Registers, register::*};
use cellwire_proto::{Centipercent, Error, Frame, Millivolts};

const BOARDS: Boards = Boards {
    profile: Host::PROFILE,
    usual_cells: 15,
    cells: 1..=16,
    variants: &["standard", "short-barcode"],
};
const MOST_REGISTERS: u16 = 125;

/// A 48NPFC pack. It refuses reads of the reserved registers; the variant `short-barcode` also
/// those of the second half of the barcode.
pub fn npfc(config: &Config) -> Result<SerialSimulator, ConfigError> {
    SerialSimulator::new(config, &BOARDS, Host::FRAMING, |pack| Board {
        address: pack.address.unwrap_or(1),
        serial: serial_number(config.seed, pack.address.unwrap_or(1), 4),
        has_short_barcode: pack.variant == "short-barcode",
        controls: [0; 3],
    })
}

struct Board {
    address: u8,
    serial: u64,
    has_short_barcode: bool,
    controls: [u16; 3],
}

impl Device for Board {
    fn respond(&mut self, battery: &mut Battery, request: &[u8]) -> Option<Vec<u8>> {
        let &[address, function, ..] = request else { return None };
        if address != self.address {
            return None;
        }
        let refuse = |exception| Reply::Exception { function, exception };
        let mut registers = self.registers(battery).ok()?;
        let reply = match Request::parse(request).ok()?.1 {
            Request::Read { count, .. } if !(1..=MOST_REGISTERS).contains(&count) => {
                refuse(Exception::RANGE)
            }
            Request::Read { start, .. } if registers.read(start, 1).is_none() => {
                refuse(Exception::REGISTER)
            }
            Request::Read { start, count } => {
                registers.read(start, count).map_or(refuse(Exception::RANGE), Reply::Registers)
            }
            Request::Write { start, data } => {
                match self.write(battery, &mut registers, start, data) {
                    Ok(count) => Reply::Written { start, count },
                    Err(exception) => refuse(exception),
                }
            }
            _ => refuse(Exception::FUNCTION),
        };
        Some(reply.emit(address).ok()?.to_vec())
    }

    fn respond_to_junk(&mut self, bytes: &[u8]) -> Option<Frame> {
        let &[address, function @ 0..0x80, _, _, ..] = bytes else { return None };
        let exception = match Request::parse(bytes) {
            Ok(_) => Exception::FUNCTION,
            Err(Error::Checksum { .. }) => Exception::DEVICE,
            Err(_) => Exception::RANGE,
        };
        Reply::Exception { function, exception }
            .emit(address)
            .ok()
            .filter(|_| address == self.address)
    }

    fn false_header(&self) -> Vec<u8> {
        vec![self.address, 0x03, 0xF0]
    }
}

impl Board {
    /// Only the clock and the debug controls can be written.
    fn write(
        &mut self,
        battery: &mut Battery,
        registers: &mut Registers,
        start: u16,
        data: &[u8],
    ) -> Result<u16, Exception> {
        let count = data.len() as u16 / 2;
        let is_within = |first: u16, length: u16| {
            start >= first && start.saturating_add(count) <= first + length
        };
        let is_clock = is_within(CLOCK.address(), CLOCK.count());
        if !is_clock && !is_within(CONTROLS[0].address(), 3) {
            return Err(Exception::REGISTER);
        }
        registers.write(start, data).ok().filter(|()| count > 0).ok_or(Exception::RANGE)?;
        if is_clock {
            battery.set_clock(registers.get(CLOCK).ok_or(Exception::RANGE)?);
        }
        self.controls = CONTROLS.map(|control| registers.get(control).unwrap_or(0));
        Ok(count)
    }

    fn registers(&self, battery: &Battery) -> Result<Registers, Error> {
        let mut image = Registers::default();
        let (cells, probes, fets) =
            (battery.cell_voltages(), battery.temperatures(), battery.fets());
        let ([(cell_max, _), (cell_min, _)], [(hottest, _), (coldest, _)]) =
            (extremes(&cells), extremes(&probes));
        image.set(CURRENT, battery.current())?;
        image.set(CELL_MAX, cell_max)?;
        image.set(CELL_MIN, cell_min)?;
        image.set(CELL_SUM, battery.voltage())?;
        image.set(TEMPERATURE_MAX, hottest)?;
        image.set(TEMPERATURE_MIN, coldest)?;
        image.set(FETS, u16::from(fets.discharge) | u16::from(fets.charge) << 1 | 4)?;
        image.set(REMAINING, battery.remaining())?;
        image.set(FULL, battery.full)?;
        image.set(SOC, Centipercent(i32::from(battery.soc()) * 100))?;
        image.set(SOH, Centipercent(9800))?;
        image.set(CYCLES, battery.cycles)?;
        image.set(PACK_VOLTAGE, Millivolts(battery.voltage().0 + battery.current().0 / 1000))?;
        let words = [CHARGE_PROTECTIONS, DISCHARGE_PROTECTIONS, [CHARGE_ALARMS, DISCHARGE_ALARMS]];
        for (word, conducts) in
            words.as_flattened().iter().zip([fets.charge, true, fets.discharge, true, false, false])
        {
            // A protection word says why its own FET is open; the second ones are for faults.
            let bits = battery.alarm_bits(|kind, severity| word.alarm_mask(kind, severity));
            image.set(word.register(), if conducts { 0 } else { bits })?;
        }
        image.set(CLOCK, battery.clock().ok_or(Error::Range("clock"))?)?;
        image.set(PARALLEL, [4, 1])?;
        CONTROLS
            .into_iter()
            .zip(self.controls)
            .try_for_each(|(register, word)| image.set(register, word))?;
        TEMPERATURES
            .into_iter()
            .zip(probes)
            .try_for_each(|(register, probe)| image.set(register, probe))?;
        for (index, slot) in CELLS.into_iter().enumerate() {
            image.set(slot, cells.get(index).copied().unwrap_or_default())?;
        }

        let barcode =
            if self.has_short_barcode { &b"SIM48NPFC1"[..] } else { b"SIM48NPFC100-0001\0\0\0" };
        image.write(BARCODE.address(), barcode)?;
        image.set(MANUFACTURER, *b"SIMU")?;
        image.set(MANUFACTURE_DATE, *b"24")?;
        image.set(MANUFACTURE_WEEK, *b"19")?;
        image.write(SERIAL.address(), format!("{:04}", self.serial).as_bytes())?;
        image.set(FIRMWARE, *b"V\x02.\x10")?;
        image.set(HARDWARE, *b"H\x03")?;
        image.set(SUB_FIRMWARE, *b"S\x01")?;
        Ok(image)
    }
}
