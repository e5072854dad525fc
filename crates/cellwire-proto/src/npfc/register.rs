//! The register map.

use super::{Register, flags};
use crate::flags::Flag;
use crate::units::to_steps;
use crate::{
    AlarmKind, Centipercent, DateTime, Decicelsius, Error, Flags, MilliampHours, Milliamps,
    Millivolts, Severity,
};

/// The current. The document gives no sign; it is taken as positive while charging.
pub const CURRENT: Register<Milliamps> = Register {
    address: 0x01,
    decode: |raw| Some(Milliamps(i32::from(i16::from_be_bytes(raw)) * 10)),
    encode: |current| to_steps(current.0, 10, "current").map(i16::to_be_bytes),
};
/// The highest cell.
pub const CELL_MAX: Register<Millivolts> = cell_voltage(0x02);
/// The lowest cell.
pub const CELL_MIN: Register<Millivolts> = cell_voltage(0x03);
/// The sum of the cells.
pub const CELL_SUM: Register<Millivolts> = pack_voltage(0x04);
/// The warmest cell probe.
pub const TEMPERATURE_MAX: Register<Decicelsius> = probe(0x05);
/// The coldest cell probe.
pub const TEMPERATURE_MIN: Register<Decicelsius> = probe(0x06);
/// Bit 0: the discharge FET conducts. Bit 1: the charge FET conducts. Bit 2: both are enabled.
pub const FETS: Register<u16> = word(0x07);
/// The charge that is left.
pub const REMAINING: Register<MilliampHours> = capacity(0x08);
/// The capacity when full.
pub const FULL: Register<MilliampHours> = capacity(0x09);
/// The state of charge.
pub const SOC: Register<Centipercent> = percentage(0x0A);
/// The state of health.
pub const SOH: Register<Centipercent> = percentage(0x0B);
/// Charge cycles so far.
pub const CYCLES: Register<u16> = word(0x0C);
/// The voltage that the board measures for the pack.
pub const PACK_VOLTAGE: Register<Millivolts> = pack_voltage(0x0D);
/// Why the charge FET is open: two words.
pub const CHARGE_PROTECTIONS: [FlagWord; 2] = [
    FlagWord::new(0x0E, "charge_protect", flags::CHARGE_PROTECT),
    FlagWord::new(0x0F, "charge_protect_2", flags::CHARGE_PROTECT_2),
];
/// Why the discharge FET is open: two words.
pub const DISCHARGE_PROTECTIONS: [FlagWord; 2] = [
    FlagWord::new(0x10, "discharge_protect", flags::DISCHARGE_PROTECT),
    FlagWord::new(0x11, "discharge_protect_2", flags::DISCHARGE_PROTECT_2),
];
/// The board's clock.
pub const CLOCK: Register<DateTime, 8> = Register {
    address: 0x12,
    decode: |[_, hour, minute, second, _, year, month, day]| {
        DateTime::new((2000 + u16::from(year), month, day), (hour, minute, second))
    },
    encode: |clock| {
        let ((year, month, day), (hour, minute, second)) = (clock.date(), clock.time());
        let year = to_steps(i32::from(year) - 2000, 1, "year")?;
        Ok([0, hour, minute, second, 0, year, month, day])
    },
};
/// The parallel mode, 0 to 7, and the document's "parallel number".
pub const PARALLEL: Register<[u8; 2]> = bytes(0x16);
/// The limits that are near while charging.
pub const CHARGE_ALARMS: FlagWord = FlagWord::new(0x17, "charge_alarm", flags::CHARGE_ALARM);
/// The limits that are near while discharging.
pub const DISCHARGE_ALARMS: FlagWord =
    FlagWord::new(0x18, "discharge_alarm", flags::DISCHARGE_ALARM);
/// The maker's debug controls.
pub const CONTROLS: [Register<u16>; 3] = [word(0x19), word(0x1A), word(0x1B)];
/// The six temperature probes.
pub const TEMPERATURES: [Register<Decicelsius>; 6] = consecutive(probe(0x1C));
/// The sixteen cell slots. One that is not fitted reads 0.
pub const CELLS: [Register<Millivolts>; 16] = consecutive(cell_voltage(0x22));
/// The manufacturer, in ASCII.
pub const MANUFACTURER: Register<[u8; 4], 4> = bytes(0x3C);
/// The barcode, in ASCII. Some boards have only the first five of its ten registers.
pub const BARCODE: Register<[u8; 20], 20> = bytes(0x3E);
/// The date of manufacture, as two ASCII characters.
pub const MANUFACTURE_DATE: Register<[u8; 2]> = bytes(0x48);
/// The week of manufacture, as two ASCII characters.
pub const MANUFACTURE_WEEK: Register<[u8; 2]> = bytes(0x49);
/// The serial number, in ASCII.
pub const SERIAL: Register<[u8; 4], 4> = bytes(0x4A);
/// The main firmware's version: a letter and a number, twice.
pub const FIRMWARE: Register<[u8; 4], 4> = bytes(0x4C);
/// The hardware version: a letter and a number.
pub const HARDWARE: Register<[u8; 2]> = bytes(0x4E);
/// The second processor's firmware version: a letter and a number.
pub const SUB_FIRMWARE: Register<[u8; 2]> = bytes(0x4F);

/// One of the six words of protections and alarms.
#[derive(Clone, Copy, Debug)]
pub struct FlagWord {
    address: u16,
    pub(super) key: &'static str,
    pub(super) table: &'static [Flag],
}

impl FlagWord {
    const fn new(address: u16, key: &'static str, table: &'static [Flag]) -> Self {
        Self { address, key, table }
    }

    /// Its register.
    pub const fn register(self) -> Register<u16> {
        word(self.address)
    }

    /// The bit that reports this alarm, or 0 if the word has none.
    pub fn alarm_mask(self, kind: AlarmKind, severity: Severity) -> u16 {
        Flags::mask(self.table, kind, severity) as u16
    }
}

const fn consecutive<T: Copy, const N: usize>(first: Register<T>) -> [Register<T>; N] {
    let mut registers = [first; N];
    let mut index = 0;
    while index < N {
        registers[index].address += index as u16;
        index += 1;
    }
    registers
}

const fn bytes<const N: usize>(address: u16) -> Register<[u8; N], N> {
    Register { address, decode: Some, encode: Ok }
}

const fn word(address: u16) -> Register<u16> {
    Register {
        address,
        decode: |raw| Some(u16::from_be_bytes(raw)),
        encode: |word| Ok(word.to_be_bytes()),
    }
}

fn times_ten(raw: [u8; 2]) -> i32 {
    i32::from(u16::from_be_bytes(raw)) * 10
}

fn unsigned(quantity: i32, step: i32, field: &'static str) -> Result<[u8; 2], Error> {
    to_steps(quantity, step, field).map(u16::to_be_bytes)
}

const fn cell_voltage(address: u16) -> Register<Millivolts> {
    Register {
        address,
        decode: |raw| Millivolts::of_cell(u16::from_be_bytes(raw)).ok(),
        encode: |voltage| unsigned(voltage.0, 1, "cell voltage"),
    }
}

const fn pack_voltage(address: u16) -> Register<Millivolts> {
    Register {
        address,
        decode: |raw| Some(Millivolts(times_ten(raw))),
        encode: |voltage| unsigned(voltage.0, 10, "voltage"),
    }
}

const fn capacity(address: u16) -> Register<MilliampHours> {
    Register {
        address,
        decode: |raw| Some(MilliampHours(times_ten(raw))),
        encode: |charge| unsigned(charge.0, 10, "capacity"),
    }
}

const fn percentage(address: u16) -> Register<Centipercent> {
    Register {
        address,
        decode: |raw| Centipercent::from_whole(u16::from_be_bytes(raw)),
        encode: |share| unsigned(share.0, 100, "percentage"),
    }
}

const fn probe(address: u16) -> Register<Decicelsius> {
    Register {
        address,
        decode: |raw| Some(Decicelsius::from_decikelvin(u16::from_be_bytes(raw))),
        encode: |temperature| temperature.to_decikelvin().map(u16::to_be_bytes),
    }
}
