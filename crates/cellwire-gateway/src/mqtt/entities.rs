//! What Home Assistant shows of a pack, a bank and the gateway.

use crate::pack::PackView;
use cellwire_io::Reading;

/// One entity, or a numbered series of them.
#[derive(Clone, Copy)]
pub(super) struct Entity {
    /// Part of the unique id, so it never changes.
    pub key: &'static str,
    pub name: &'static str,
    pub kind: Kind,
    pub source: Source,
    pub rank: Rank,
}

#[derive(Clone, Copy)]
pub(super) enum Kind {
    Number {
        device_class: Option<&'static str>,
        state_class: Option<&'static str>,
        unit: Option<&'static str>,
        places: u8,
    },
    Text,
    /// With its device class.
    Binary(Option<&'static str>),
    /// Its key is that of a command.
    Switch,
}

/// Where in the state the value is.
#[derive(Clone, Copy)]
pub(super) enum Source {
    Key(&'static str),
    /// A list with an entity for each item.
    Series(&'static str),
    /// Jinja that makes the value of `it`, which is the value of the key.
    Formula(&'static str, &'static str),
    /// Not in the state: the device's availability.
    Availability,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Rank {
    Main,
    Diagnostic,
    /// Disabled until the user wants it, since it would fill the recorder.
    Chatty,
}

use {Kind::*, Rank::*, Source::*};

const fn measure(device_class: Option<&'static str>, unit: &'static str, places: u8) -> Kind {
    Number { device_class, state_class: Some("measurement"), unit: Some(unit), places }
}

const VOLTS: Kind = measure(Some("voltage"), "V", 2);
const CELL_VOLTS: Kind = measure(Some("voltage"), "V", 3);
const WATTS: Kind = measure(Some("power"), "W", 0);
const CELSIUS: Kind = measure(Some("temperature"), "°C", 1);
const AMP_HOURS: Kind = measure(None, "Ah", 1);
const PROBLEM: Kind = Binary(Some("problem"));
const COUNT: Kind =
    Number { device_class: None, state_class: Some("measurement"), unit: None, places: 0 };
const MINUTES: Kind =
    Number { device_class: Some("duration"), state_class: None, unit: Some("min"), places: 0 };
const METER: Kind = Number {
    device_class: Some("energy"),
    state_class: Some("total_increasing"),
    unit: Some("kWh"),
    places: 2,
};

const fn entity(
    key: &'static str,
    name: &'static str,
    kind: Kind,
    source: Source,
    rank: Rank,
) -> Entity {
    Entity { key, name, kind, source, rank }
}

const VOLTAGE: Entity = entity("voltage", "Voltage", VOLTS, Key("voltage_v"), Main);
const CURRENT: Entity =
    entity("current", "Current", measure(Some("current"), "A", 2), Key("current_a"), Main);
const POWER: Entity = entity("power", "Power", WATTS, Key("power_w"), Main);
/// The Energy dashboard counts a battery's power as positive while it discharges.
const POWER_OUT: Entity =
    entity("power_out", "Net discharge power", WATTS, Formula("power_w", "0 - it"), Main);
const SOC: Entity =
    entity("soc", "State of charge", measure(Some("battery"), "%", 0), Key("soc_pct"), Main);
const REMAINING: Entity =
    entity("remaining", "Charge remaining", AMP_HOURS, Key("remaining_ah"), Main);

const IN_MINUTES: &str = "(it / 60) | round | int";
const ANY: &str = "it | length > 0";
const ANY_WARNING: &str = "it | rejectattr('severity', 'eq', 'notice') | list | length > 0";
const ANY_CRITICAL: &str = "it | selectattr('severity', 'eq', 'critical') | list | length > 0";
/// A state has at most 255 characters.
const KINDS: &str = "(it | map(attribute='kind') | unique | join(', '))[:255] or 'ok'";

/// How many of an entity a pack has.
type Count = fn(&Reading, &PackView) -> usize;

fn one<T>(value: &Option<T>) -> usize {
    value.iter().len()
}

fn each<T>(list: Option<&[T]>) -> usize {
    list.map_or(0, <[T]>::len)
}

#[rustfmt::skip]
pub(super) static PACK: &[(Entity, Count)] = &[
    (VOLTAGE, |it, _| one(&it.voltage)),
    (CURRENT, |it, _| one(&it.current)),
    (POWER, |it, _| one(&it.power())),
    (POWER_OUT, |it, _| one(&it.power())),
    (SOC, |it, _| one(&it.soc)),
    (REMAINING, |it, _| one(&it.remaining)),
    (entity("energy_in", "Energy charged", METER, Key("energy_in_kwh"), Main),
        |it, _| one(&it.power())),
    (entity("energy_out", "Energy discharged", METER, Key("energy_out_kwh"), Main),
        |it, _| one(&it.power())),
    (entity("energy_remaining", "Energy remaining", measure(Some("energy_storage"), "kWh", 2),
        Key("remaining_kwh"), Main), |it, _| one(&it.remaining.and(it.voltage))),
    (entity("time_to_full", "Time to full", MINUTES, Formula("time_to_full_s", IN_MINUTES), Main),
        |it, _| one(&it.full.or(it.design).and(it.current))),
    (entity("time_to_empty", "Time to empty", MINUTES, Formula("time_to_empty_s", IN_MINUTES), Main),
        |it, _| one(&it.remaining.or(it.full).or(it.design).and(it.current))),
    (entity("soh", "State of health", measure(None, "%", 0), Key("soh_pct"), Diagnostic),
        |it, _| one(&it.soh)),
    (entity("full", "Capacity", AMP_HOURS, Key("full_ah"), Diagnostic), |it, _| one(&it.full)),
    (entity("design", "Rated capacity", AMP_HOURS, Key("design_ah"), Diagnostic),
        |it, _| one(&it.design)),
    (entity("cycles", "Cycles", COUNT, Key("cycles"), Diagnostic), |it, _| one(&it.cycles)),

    (entity("cell_max", "Highest cell", CELL_VOLTS, Key("cell_max_v"), Diagnostic),
        |it, _| one(&it.cell_max)),
    (entity("cell_min", "Lowest cell", CELL_VOLTS, Key("cell_min_v"), Diagnostic),
        |it, _| one(&it.cell_min)),
    (entity("cell_spread", "Cell spread", CELL_VOLTS, Key("cell_spread_v"), Diagnostic),
        |it, _| one(&it.cell_spread())),
    (entity("cell", "Cell", CELL_VOLTS, Series("cells_v"), Chatty),
        |it, _| each(it.cells.as_deref())),
    (entity("balancing", "Balancing", Binary(Some("running")), Formula("balancing", ANY), Diagnostic),
        |it, _| one(&it.balancing)),

    (entity("temperature_max", "Highest temperature", CELSIUS, Key("temperature_max_c"), Main),
        |it, _| one(&it.temperature_max)),
    (entity("temperature_min", "Lowest temperature", CELSIUS, Key("temperature_min_c"), Main),
        |it, _| one(&it.temperature_min)),
    (entity("temperature", "Temperature", CELSIUS, Series("temperatures_c"), Diagnostic),
        |it, _| each(it.temperatures.as_deref())),
    (entity("mosfet_temperature", "FET temperature", CELSIUS, Series("mosfet_temperatures_c"),
        Diagnostic), |it, _| each(it.mosfet_temperatures.as_deref())),
    (entity("ambient_temperature", "Ambient temperature", CELSIUS, Key("ambient_temperature_c"),
        Diagnostic), |it, _| one(&it.ambient_temperature)),

    (entity("alarm", "Alarm", PROBLEM, Formula("alarms", ANY_WARNING), Main),
        |it, _| one(&it.alarms)),
    (entity("protection", "Protection tripped", PROBLEM, Formula("alarms", ANY_CRITICAL), Main),
        |it, _| one(&it.alarms)),
    (entity("alarms", "Active alarms", Text, Formula("alarms", KINDS), Main),
        |it, _| one(&it.alarms)),
    (entity("caution", "Doubtful values", PROBLEM, Formula("cautions", ANY), Diagnostic), |_, _| 1),

    (entity("charge_fet", "Charge FET", Binary(None), Key("charge_fet"), Diagnostic),
        |it, _| one(&it.charge_fet)),
    (entity("discharge_fet", "Discharge FET", Binary(None), Key("discharge_fet"), Diagnostic),
        |it, _| one(&it.discharge_fet)),
    (entity("charge", "Charge", Switch, Key("charge_fet"), Main),
        |_, pack| pack.controls.contains(&"charge").into()),
    (entity("discharge", "Discharge", Switch, Key("discharge_fet"), Main),
        |_, pack| pack.controls.contains(&"discharge").into()),
];

pub(super) static BANK: &[Entity] = &[
    VOLTAGE,
    CURRENT,
    POWER,
    POWER_OUT,
    SOC,
    REMAINING,
    entity("capacity", "Capacity", AMP_HOURS, Key("capacity_ah"), Diagnostic),
    entity("cell_max", "Highest cell", CELL_VOLTS, Formula("cell_max", "it.voltage_v"), Diagnostic),
    entity("cell_min", "Lowest cell", CELL_VOLTS, Formula("cell_min", "it.voltage_v"), Diagnostic),
    entity("packs_online", "Packs online", COUNT, Key("packs_online"), Diagnostic),
    entity("incomplete", "Pack missing", PROBLEM, Formula("complete", "not it"), Main),
];

pub(super) static GATEWAY: &[Entity] =
    &[entity("connected", "Connected", Binary(Some("connectivity")), Availability, Diagnostic)];
