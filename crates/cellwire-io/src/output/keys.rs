//! The keys of a reading, in the one order that every output has them in.

use cellwire_proto::{Alarm, Decimal, Reading, Temperatures, UnixMillis, Value};

pub(super) trait Visitor {
    fn value(&mut self, key: &'static str, value: Value<'_>);
    fn series(&mut self, key: &'static str, numbers: impl Iterator<Item = Decimal>);
    fn alarms(&mut self, alarms: &[Alarm]);
    fn group<'a>(
        &mut self,
        key: &'static str,
        members: impl Iterator<Item = (&'static str, Value<'a>)>,
    );

    #[inline(always)]
    fn number(&mut self, key: &'static str, number: Option<impl Into<Decimal>>) {
        if let Some(number) = number {
            self.value(key, Value::Number(number.into()));
        }
    }

    #[inline(always)]
    fn probes(&mut self, key: &'static str, probes: Option<&Temperatures>) {
        if let Some(probes) = probes {
            self.series(key, probes.iter().map(|probe| probe.decimal()));
        }
    }
}

/// Visits all that is known of `reading`, but for its protocol.
#[inline]
pub(super) fn visit(reading: &Reading, visitor: &mut impl Visitor) {
    visitor.number("address", reading.address);
    if let Some(time) = reading.time.and_then(time_text) {
        visitor.value("time", Value::Text(&time));
    }
    visitor.number("voltage_v", reading.voltage);
    visitor.number("current_a", reading.current);
    visitor.number("power_w", reading.power());
    visitor.number("soc_pct", reading.soc.map(|it| it.decimal()));
    visitor.number("soh_pct", reading.soh.map(|it| it.decimal()));
    visitor.number("remaining_ah", reading.remaining);
    visitor.number("full_ah", reading.full);
    visitor.number("design_ah", reading.design);
    visitor.number("cycles", reading.cycles);
    if let Some(cells) = &reading.cells {
        visitor.series("cells_v", cells.iter().map(|cell| cell.decimal()));
    }
    visitor.number("cell_max_v", reading.cell_max.map(|it| it.voltage));
    visitor.number("cell_max_number", reading.cell_max.and_then(|it| it.number));
    visitor.number("cell_min_v", reading.cell_min.map(|it| it.voltage));
    visitor.number("cell_min_number", reading.cell_min.and_then(|it| it.number));
    if let Some(cells) = reading.balancing {
        visitor.value("balancing", Value::Positions(cells));
    }
    visitor.probes("temperatures_c", reading.temperatures.as_ref());
    visitor.number("temperature_max_c", reading.temperature_max);
    visitor.number("temperature_min_c", reading.temperature_min);
    visitor.probes("mosfet_temperatures_c", reading.mosfet_temperatures.as_ref());
    visitor.number("ambient_temperature_c", reading.ambient_temperature);
    for (key, fet) in [("charge_fet", reading.charge_fet), ("discharge_fet", reading.discharge_fet)]
    {
        fet.into_iter().for_each(|conducts| visitor.value(key, Value::Bool(conducts)));
    }
    if let Some(alarms) = &reading.alarms {
        visitor.alarms(alarms);
    }
    if reading.info.iter().next().is_some() {
        visitor.group("info", reading.info.iter().map(|(key, text)| (key, Value::Text(text))));
    }
    if !reading.vendor.is_empty() {
        visitor.group("vendor", reading.vendor.iter());
    }
}

fn time_text(time: UnixMillis) -> Option<String> {
    jiff::Timestamp::from_millisecond(time.0).ok().map(|time| format!("{time:.3}"))
}

/// The name of a bit that is set.
pub(super) fn flag_name((bit, name): (u8, Option<&'static str>)) -> std::borrow::Cow<'static, str> {
    name.map_or_else(|| format!("bit_{bit}").into(), Into::into)
}

/// Bytes as upper-case hex with spaces between.
pub fn hex(bytes: &[u8]) -> String {
    let digit = |nibble: u8| char::from(b"0123456789ABCDEF"[usize::from(nibble & 0xF)]);
    bytes.iter().flat_map(|&byte| [' ', digit(byte >> 4), digit(byte)]).skip(1).collect()
}

/// A log's time stamp in seconds, to the microsecond.
pub(super) fn seconds(time: std::time::Duration) -> Decimal {
    let whole = i64::try_from(time.as_secs()).unwrap_or(i64::MAX);
    Decimal::new(whole.saturating_mul(1_000_000).saturating_add(time.subsec_micros().into()), 6)
}
