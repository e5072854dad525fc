//! A rack battery that talks to an inverter on CAN.

use super::extremes;
use crate::battery::Battery;
use crate::config::{Boards, Pack};
use crate::{CanSimulator, Config, ConfigError};
use cellwire_proto::AlarmKind::{self, *};
use cellwire_proto::host::CanHost;
use cellwire_proto::pylontech_can::{Conditions, Host, Label, Message, Protections};
use cellwire_proto::{CanFrame, Decicelsius, Milliamps, Millivolts, Severity};

const BOARDS: Boards = Boards {
    profile: Host::PROFILE,
    usual_cells: 15,
    cells: 4..=32,
    variants: &["pylontech", "old", "v2", "sma", "victron", "discover", "deye", "jk"],
};
const TICKS_A_SECOND: u64 = 50;
const FORCE_CHARGE_BELOW_PERCENT: u8 = 10;

/// A battery that broadcasts once a second. The variants are the profiles of different makes.
pub fn pylontech_can(config: &Config) -> Result<CanSimulator, ConfigError> {
    CanSimulator::new(config, &BOARDS, broadcast)
}

fn broadcast(&Pack { variant, ref battery, .. }: &Pack, tick: u64) -> Vec<CanFrame> {
    if !tick.is_multiple_of(TICKS_A_SECOND) {
        return Vec::new();
    }
    let messages = [core(variant, battery), own(variant, battery)].concat();
    let frames = messages.iter().filter_map(|message| message.emit().ok());
    let pad = |frame: CanFrame| CanFrame::standard(frame.id(), &padded(frame.data()));
    match variant {
        "v2" | "victron" | "deye" | "jk" => frames.filter_map(pad).collect(),
        _ => frames.collect(),
    }
}

fn padded(bytes: &[u8]) -> [u8; 8] {
    std::array::from_fn(|at| bytes.get(at).copied().unwrap_or(0))
}

fn label(label: Label, bytes: impl AsRef<[u8]>) -> Message {
    Message::Label(label, padded(bytes.as_ref()))
}

/// The most current that it asks for, in and out.
fn current_limits(battery: &Battery) -> [Milliamps; 2] {
    let (fets, limits) = (battery.fets(), &battery.limits);
    [(fets.charge, limits.charge_current), (fets.discharge, limits.discharge_current)]
        .map(|(conducts, trip)| Milliamps(if conducts { trip / 2 } else { 0 }))
}

fn core(variant: &str, battery: &Battery) -> Vec<Message> {
    let ([charge_current, discharge_current], probes) =
        (current_limits(battery), battery.temperatures());
    let step = if variant == "discover" { 100 } else { 10 };
    let sign = if variant == "deye" { -1 } else { 1 };
    let fine_soc = i64::from(battery.remaining().0) * 10_000 / i64::from(battery.full.0.max(1));
    vec![
        Message::Limits {
            charge_voltage: Millivolts(battery.limits.pack_high.release),
            charge_current,
            discharge_current,
            discharge_voltage: (variant != "old")
                .then_some(Millivolts(battery.limits.pack_low.release)),
        },
        Message::Charge {
            soc: battery.soc().into(),
            soh: 98,
            fine_soc: (variant == "sma").then_some(fine_soc as u16),
        },
        Message::Status {
            voltage: ((battery.voltage().0 + step / 2) / step) as u16,
            current: Milliamps(sign * battery.current().0),
            temperature: Decicelsius(
                probes.iter().map(|it| it.0).sum::<i32>() / probes.len() as i32,
            ),
        },
    ]
}

/// The nearest kind that both frames of alarms have.
fn coarse(kind: AlarmKind) -> AlarmKind {
    match kind {
        CellOvervoltage | PackOvervoltage => Overvoltage,
        CellUndervoltage | PackUndervoltage => Undervoltage,
        ChargeOvertemperature | DischargeOvertemperature => Overtemperature,
        ChargeUndertemperature | DischargeUndertemperature => Undertemperature,
        kind => kind,
    }
}

/// What differs between the makes.
fn own(variant: &str, battery: &Battery) -> Vec<Message> {
    let (mut protections, mut conditions) = (Protections::none(1), Conditions::CLEAR);
    for (kind, severity) in battery.protections.active() {
        protections.raise(coarse(kind), severity);
        conditions.raise(coarse(kind), severity);
    }
    let (protections, conditions) =
        (Message::Protections(protections), Message::Conditions(conditions));
    let (fets, is_empty) = (battery.fets(), battery.soc() < FORCE_CHARGE_BELOW_PERCENT);
    let requests = Message::Requests(
        u8::from(fets.charge) << 7 | u8::from(fets.discharge) << 6 | u8::from(is_empty) << 5,
    );
    let capacity = (battery.design.0 / 1000) as u16;
    let product = Message::Product { code: 1, firmware: [1, 23], capacity, maker: 0 };
    let pylontech = vec![protections, requests, label(Label::Manufacturer, "PYLON   ")];
    let sma = vec![conditions, label(Label::Manufacturer, "SIMULATE"), product];

    let [(max, max_number), (min, min_number)] = extremes(&battery.cell_voltages());
    let [(hottest, hot_number), (coldest, cold_number)] = extremes(&battery.temperatures());
    let kelvin = |it: Decicelsius| ((it.0 + 2736) / 10) as u16;
    let [blocks_charge, blocks_discharge] = [!fets.charge, !fets.discharge].map(u8::from);
    let details = vec![
        Message::Modules([1, blocks_charge.into(), blocks_discharge.into(), 0]),
        Message::Extremes([min, max], [coldest, hottest].map(kelvin)),
        label(Label::LowestCell, format!("01{min_number:02}")),
        label(Label::HighestCell, format!("01{max_number:02}")),
        label(Label::ColdestCell, format!("01{cold_number:02}")),
        label(Label::HottestCell, format!("01{hot_number:02}")),
        Message::Installed(capacity),
    ];
    let words =
        |words: &[i32]| words.iter().flat_map(|&it| (it as i16).to_le_bytes()).collect::<Vec<_>>();
    match variant {
        "v2" => {
            let numbers = label(Label::NameStart, words(&[hottest.0, coldest.0, max.0, min.0]));
            [pylontech, vec![numbers], details].concat()
        }
        "jk" => {
            let degrees = |probe: Decicelsius| (probe.0 + 5).div_euclid(10);
            let numbers = words(&[degrees(hottest), degrees(coldest), max.0, min.0]);
            vec![
                protections,
                requests,
                label(Label::Manufacturer, "JK-BMS"),
                label(Label::NameStart, numbers),
            ]
        }
        "sma" | "discover" => sma,
        "victron" => {
            let extras = vec![
                Message::ForcedCharge(is_empty),
                label(Label::NameStart, "Simulate"),
                label(Label::NameEnd, "d pack"),
                Message::Energy([1950, 1894]),
                label(Label::SerialStart, "SIM00000"),
                label(Label::SerialEnd, "0001"),
                label(Label::Model, "SIM-100"),
            ];
            [sma, details, extras].concat()
        }
        "deye" => {
            // Its bits are not Pylontech's: the first four bytes are trips, the rest warnings.
            let has = |wanted| u8::from(battery.protections.active().any(|(_, it)| it == wanted));
            let bits = [has(Severity::Critical), 0, 0, 0, has(Severity::Warning), 0, 0];
            vec![
                Message::Protections(Protections(bits)),
                requests,
                label(
                    Label::Manufacturer,
                    [b"DY001\x01", &(capacity * 10).to_le_bytes()[..]].concat(),
                ),
                Message::DeyeExtremes([max, min], [hottest, coldest]),
                label(Label::DeyeVersions, [1, 2, 3, 4]),
                Message::DeyeModules([1, blocks_charge, blocks_discharge, 0, 1]),
                label(Label::NameEnd, words(&current_limits(battery).map(|it| it.0 / 100))),
            ]
        }
        _ => pylontech,
    }
}
