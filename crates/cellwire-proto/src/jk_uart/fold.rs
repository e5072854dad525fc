//! What the registers say, in the terms of a reading. The limits among them are shown as settings.

use super::flags::{ALARMS, STATUS};
use super::register::{CELLS, CHARGE_SWITCH, DISCHARGE_SWITCH, VERSION};
use super::{CurrentEncoding, Register, Registers};
use crate::{
    AlarmKind, Cells, Centipercent, Decicelsius, Error, Flags, List, MilliampHours, Millivolts,
    Reading, Severity, Temperatures, Text,
};

const PROBES: [u8; 2] = [0x81, 0x82];
/// What no probe reads, for one that is outside the protocol's range.
const ABSENT: Decicelsius = Decicelsius(i32::MIN);

/// Folds the reply to a read of every register.
pub fn all(registers: &Registers<'_>, reading: &mut Reading) -> Result<(), Error> {
    let unknown = registers.rest().first();
    let encoding = match (registers.get(VERSION).map(Register::number), unknown) {
        (Some(1), _) => Some(CurrentEncoding::SignBit),
        (Some(0), _) | (None, None) => Some(CurrentEncoding::Offset),
        // The version is new, or lies behind a tag that cannot be passed.
        _ => None,
    };
    registers.clone().try_for_each(|register| one(register, encoding, reading))?;
    let probes = PROBES.into_iter().filter_map(|tag| registers.get(tag)).map(temperature);
    let probes = Temperatures::first_of(probes);
    if !probes.is_empty() {
        reading.set_temperatures(&probes);
    }
    unknown.into_iter().for_each(|&tag| reading.vendor.number("unknown_tag", tag));
    Ok(())
}

pub fn one(
    register: Register<'_>,
    encoding: Option<CurrentEncoding>,
    reading: &mut Reading,
) -> Result<(), Error> {
    let (number, fields) = (register.number(), &mut reading.vendor);
    match register.tag {
        CELLS => reading.set_cells(&cells(register.value)?),
        0x80 => {
            let probe = Some(temperature(register)).filter(|probe| probe.is_possible());
            reading.mosfet_temperatures = probe.map(|probe| List::first_of([probe]));
        }
        0x83 => reading.voltage = Some(Millivolts(10 * number as i32)),
        0x84 => match encoding {
            Some(encoding) => reading.current = Some(encoding.decode(number as u16)),
            None => fields.number("current_raw", number),
        },
        0x85 => {
            let soc = Centipercent::from_whole(number as u8);
            reading.soc = Some(soc.ok_or(Error::Implausible("state of charge"))?);
        }
        0x86 => fields.number("probe_count", number),
        0x87 => reading.cycles = Some(number),
        0x89 => fields.number("cycled_ah", number),
        0x8A => fields.number("cell_count", number),
        0x8B => Flags::new(number, ALARMS).report("alarms", reading),
        0x8C => {
            fields.flags("status", Flags::new(number, STATUS));
            reading.charge_fet = Some(number & 1 != 0);
            reading.discharge_fet = Some(number & 2 != 0);
        }
        0x9D => fields.bool("balancer_switch", number != 0),
        0xAA => {
            let charge = i32::try_from(number).ok().and_then(|whole| whole.checked_mul(1000));
            reading.design = charge.filter(|charge| *charge > 0).map(MilliampHours);
        }
        CHARGE_SWITCH => switch("charge_switch", number != 0, reading),
        DISCHARGE_SWITCH => switch("discharge_switch", number != 0, reading),
        0xAF => match ["LFP", "NMC", "LTO"].get(number as usize) {
            Some(chemistry) => fields.name("chemistry", chemistry),
            None => fields.number("chemistry_raw", number),
        },
        0xB5 => reading.info.manufactured = month(register.value),
        0xB6 => fields.number("run_time_min", number),
        0xB7 => reading.info.firmware = Text::from_padded(register.value),
        0xB8 => fields.bool("calibrating", number != 0),
        0xB9 => fields.number("actual_capacity_ah", number),
        VERSION => fields.number("protocol_version", number),
        _ => {}
    }
    Ok(())
}

fn cells(value: &[u8]) -> Result<Cells, Error> {
    let (cells @ [_, ..], []) = value.get(1..).unwrap_or_default().as_chunks() else {
        return Err(Error::Length);
    };
    if (1..).zip(cells).any(|(expected, &[number, _, _])| u16::from(number) != expected) {
        return Err(Error::Implausible("cell number"));
    }
    Cells::from_raw(cells.iter().map(|&[_, high, low]| u16::from_be_bytes([high, low])))
}

fn temperature(register: Register<'_>) -> Decicelsius {
    match register.number() as i32 {
        degrees @ 0..=100 => Decicelsius(10 * degrees),
        below @ 101..=140 => Decicelsius(10 * (100 - below)),
        _ => ABSENT,
    }
}

/// A switch alone does not show that there is no other alarm.
fn switch(key: &'static str, is_on: bool, reading: &mut Reading) {
    reading.vendor.bool(key, is_on);
    if let (false, Some(alarms)) = (is_on, &mut reading.alarms) {
        alarms.raise(AlarmKind::FetHeldOff, Severity::Notice, key);
    }
}

/// From `YYMM` in ASCII.
fn month(value: &[u8]) -> Option<Text> {
    let (year, month) = core::str::from_utf8(value).ok()?.split_at_checked(2)?;
    let (year, month @ 1..=12) = (year.parse::<u8>().ok()?, month.parse::<u8>().ok()?) else {
        return None;
    };
    Text::format(format_args!("20{year:02}-{month:02}"))
}
