//! What the messages mean, given what the battery's other frames have shown.

use super::{Label, Message};
use crate::flags::Flag;
use crate::{
    Centipercent, Decicelsius, Decimal, Extreme, Flags, List, MilliampHours, Milliamps, Millivolts,
    Reading, Text,
};
use core::cmp::Ordering;

const REQUESTS: &[Flag] = &[
    Flag::state(3, "FullCharge"),
    Flag::state(4, "ForceCharge2"),
    Flag::state(5, "ForceCharge1"),
    Flag::state(6, "DischargeAllowed"),
    Flag::state(7, "ChargeAllowed"),
];
const MODULE_KEYS: [&str; 5] = [
    "modules_online",
    "modules_blocking_charge",
    "modules_blocking_discharge",
    "modules_offline",
    "modules",
];
/// As 0.01 V, less than this is no battery that feeds an inverter.
const LEAST_HUNDREDTHS: u16 = 800;
/// How far the mean may lie outside the extremes, in tenths of a degree. It is our estimate for a
/// board that sends another probe in the mean's place.
const MAX_DISTANCE: u32 = 100;

/// What it takes other frames to know about a frame.
#[derive(Clone, Copy, Debug, Default)]
pub struct Dialect {
    is_deye: bool,
    is_jk: bool,
    /// The last temperature of 0x356, which every make counts in tenths of a degree.
    mean_temperature: Option<Decicelsius>,
    /// The last voltage limit that was not 0.
    limit: Option<Millivolts>,
    voltage: Option<u16>,
    /// The millivolts in a step of the voltage, once a voltage near the limit has shown them.
    step: Option<i32>,
    name_start: Option<[u8; 8]>,
    serial_start: Option<[u8; 8]>,
}

pub fn is_deye(manufacturer: &[u8]) -> bool {
    manufacturer.starts_with(b"DY0")
}

/// The characters before the first byte that is none.
fn printable(bytes: &[u8]) -> &[u8] {
    bytes.split(|byte| !(b' '..=b'~').contains(byte)).next().unwrap_or_default()
}

fn is_text(bytes: &[u8; 8]) -> bool {
    bytes[printable(bytes).len()..].iter().all(|&byte| byte == 0)
}

/// A text of two frames; `None` if the first is missing.
fn joined(start: Option<[u8; 8]>, end: [u8; 8]) -> Option<Text> {
    Text::from_padded(printable([start?, end].as_flattened()))
}

impl Dialect {
    pub fn learn(&mut self, message: &Message) {
        match *message {
            Message::Limits { charge_voltage, .. } if charge_voltage.0 > 0 => {
                self.limit = Some(charge_voltage)
            }
            Message::Status { voltage, temperature, .. } => {
                self.voltage = Some(voltage);
                self.mean_temperature = temperature.is_possible().then_some(temperature);
            }
            Message::Label(Label::Manufacturer, name) => {
                self.is_deye = is_deye(&name);
                self.is_jk = name.starts_with(b"JK");
            }
            Message::Label(Label::NameStart, name) => self.name_start = Some(name).filter(is_text),
            Message::Label(Label::SerialStart, serial) => self.serial_start = Some(serial),
            _ => {}
        }
        if let (None, Some(Millivolts(limit)), Some(raw)) = (self.step, self.limit, self.voltage) {
            let is_near = |step: &i32| (limit / 2..limit * 2).contains(&(i32::from(raw) * step));
            self.step = [10, 100].into_iter().find(is_near);
        }
    }

    pub fn fold(&self, message: &Message, reading: &mut Reading) {
        let vendor = &mut reading.vendor;
        match *message {
            Message::Limits {
                charge_voltage,
                charge_current,
                discharge_current,
                discharge_voltage,
            } => {
                vendor.number("charge_voltage_limit_v", charge_voltage);
                vendor.number("charge_current_limit_a", charge_current);
                vendor.number("discharge_current_limit_a", Milliamps(discharge_current.0.abs()));
                if let Some(voltage) = discharge_voltage {
                    vendor.number("discharge_voltage_limit_v", voltage);
                }
            }
            Message::Charge { soc, soh, fine_soc } => {
                reading.soc = Centipercent::from_whole(soc);
                reading.soh = Centipercent::from_whole(soh).filter(|_| soh > 0);
                if soh > 100 {
                    vendor.number("soh_raw", soh);
                }
                match fine_soc {
                    Some(fine) if fine.abs_diff(soc.saturating_mul(100)) <= 100 => {
                        vendor.number("fine_soc_pct", Decimal::new(fine.into(), 2))
                    }
                    Some(other) => vendor.number("fine_soc_raw", other),
                    None => {}
                }
            }
            Message::Status { voltage, current, temperature } => {
                match self.step.or((voltage >= LEAST_HUNDREDTHS).then_some(10)) {
                    Some(step) => reading.voltage = Some(Millivolts(i32::from(voltage) * step)),
                    None => vendor.number("voltage_raw", voltage),
                }
                reading.current =
                    Some(Milliamps(if self.is_deye { -current.0 } else { current.0 }));
                reading.temperatures =
                    temperature.is_possible().then(|| List::first_of([temperature]));
            }
            Message::Protections(bits) if self.is_deye => bits.fold_as_deye(reading),
            Message::Protections(bits) => bits.fold(reading),
            Message::Conditions(conditions) => conditions.fold(reading),
            Message::Requests(bits) => {
                vendor.bool("charge_allowed", bits & 0x80 != 0);
                vendor.bool("discharge_allowed", bits & 0x40 != 0);
                vendor.flags("requests", Flags::new(bits, REQUESTS));
            }
            Message::Product { code, firmware: [major, minor], capacity, maker } => {
                vendor.number("product_code", code);
                vendor.number("capacity_ah", capacity);
                vendor.number("maker_code", maker);
                reading.info.firmware =
                    Text::format(format_args!("{major}.{minor}")).filter(|_| major | minor != 0);
            }
            Message::ForcedCharge(is_wanted) => vendor.bool("forced_charge", is_wanted),
            Message::DeyeExtremes(cells, temperatures) => {
                set_extremes(cells, temperatures, reading)
            }
            Message::DeyeModules(counts) => {
                MODULE_KEYS.into_iter().zip(counts).for_each(|(key, it)| vendor.number(key, it))
            }
            Message::Modules(counts) => {
                MODULE_KEYS.into_iter().zip(counts).for_each(|(key, it)| vendor.number(key, it))
            }
            Message::Extremes([min, max], [coldest, hottest]) => {
                let celsius = |kelvin: u16| Decicelsius::from_decikelvin(kelvin.saturating_mul(10));
                set_extremes([max, min], [hottest, coldest].map(celsius), reading);
            }
            Message::Energy([charged, discharged]) => {
                vendor.number("charged_kwh", Decimal::new(charged.into(), 1));
                vendor.number("discharged_kwh", Decimal::new(discharged.into(), 1));
            }
            Message::Installed(0) => {}
            Message::Installed(it) => reading.design = Some(MilliampHours(i32::from(it) * 1000)),
            Message::Label(label, data) => self.fold_label(label, data, reading),
        }
    }

    /// JK's boards send the hottest and the coldest cell in whole degrees, and other makes in
    /// tenths. The scale that puts them nearer to the mean is taken. If neither comes near, the
    /// make decides.
    fn in_tenths(&self, as_sent: [Decicelsius; 2]) -> [Decicelsius; 2] {
        let as_whole = as_sent.map(|raw| Decicelsius(raw.0.saturating_mul(10)));
        let distance = |[hottest, coldest]: [Decicelsius; 2]| match self.mean_temperature {
            Some(mean) => mean.0.abs_diff(mean.min(hottest).max(coldest).0).min(MAX_DISTANCE),
            None => MAX_DISTANCE,
        };
        let is_whole = match distance(as_whole).cmp(&distance(as_sent)) {
            Ordering::Less => true,
            Ordering::Equal => self.is_jk,
            Ordering::Greater => false,
        };
        if is_whole { as_whole } else { as_sent }
    }

    fn fold_label(&self, label: Label, data: [u8; 8], reading: &mut Reading) {
        let Reading { vendor, info, .. } = reading;
        let text = Text::from_padded(printable(&data));
        let words = [0, 2, 4, 6].map(|at| i32::from(i16::from_le_bytes([data[at], data[at + 1]])));
        let is_cell = |raw| (1000..=5000).contains(&raw);
        match label {
            Label::Manufacturer if is_deye(&data) => {
                info.manufacturer = Text::from_padded(&data[..5]);
                vendor.number("cell_maker_code", data[5]);
                let capacity = u16::from_le_bytes([data[6], data[7]]);
                vendor.number("capacity_ah", Decimal::new(capacity.into(), 1));
            }
            Label::Manufacturer => info.manufacturer = text,
            Label::DeyeVersions => vendor.bytes("versions_raw", &data),
            Label::NameStart if is_text(&data) => vendor.text("name", text.as_ref()),
            Label::NameStart if is_cell(words[2]) && is_cell(words[3]) => {
                let [hottest, coldest, max, min] = words;
                set_extremes(
                    [max, min].map(Millivolts),
                    self.in_tenths([hottest, coldest].map(Decicelsius)),
                    reading,
                )
            }
            Label::NameStart => vendor.bytes("frame_370_raw", &data),
            Label::NameEnd if self.is_deye => {
                vendor.number("grid_charge_current_limit_a", Milliamps(words[0] * 100));
                vendor.number("grid_discharge_current_limit_a", Milliamps(words[1].abs() * 100));
            }
            Label::NameEnd if self.name_start.is_some() && is_text(&data) => {
                vendor.text("name", joined(self.name_start, data).as_ref())
            }
            Label::NameEnd => vendor.bytes("frame_371_raw", &data),
            Label::LowestCell => vendor.text("cell_min_label", text.as_ref()),
            Label::HighestCell => vendor.text("cell_max_label", text.as_ref()),
            Label::ColdestCell => vendor.text("temperature_min_label", text.as_ref()),
            Label::HottestCell => vendor.text("temperature_max_label", text.as_ref()),
            // Eight characters may be only the first half.
            Label::SerialStart => info.serial = text.filter(|_| data[7] == 0),
            Label::SerialEnd => info.serial = joined(self.serial_start, data),
            Label::Model => info.model = text,
        }
    }
}

/// Takes the highest of each pair first. A battery that does not know them sends zeros.
fn set_extremes(cells: [Millivolts; 2], temperatures: [Decicelsius; 2], reading: &mut Reading) {
    let [max, min] = cells.map(|voltage| Extreme { voltage, number: None });
    if max.voltage.0 > 0 {
        (reading.cell_max, reading.cell_min) = (Some(max), Some(min));
    }
    let is_blank = max.voltage.0 == 0 && temperatures == [Decicelsius(0); 2];
    if !is_blank && temperatures.iter().all(|it| it.is_possible()) {
        [reading.temperature_max, reading.temperature_min] = temperatures.map(Some);
    }
}
