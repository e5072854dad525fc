//! A JK board that speaks version 2 of its CAN protocol.

use super::jk_can;
use crate::battery::Battery;
use crate::config::{Boards, Pack};
use crate::{CanSimulator, Config, ConfigError};
use cellwire_proto::host::CanHost;
use cellwire_proto::jk_can::{CellTemperatures, Message as Shared, Status};
use cellwire_proto::jk_can_v2::{Host, Message};
use cellwire_proto::{AlarmKind::*, CanFrame, MilliampHours, Milliamps, Millivolts, Severity};

const BOARDS: Boards = Boards {
    profile: Host::PROFILE,
    usual_cells: 16,
    cells: 1..=25,
    variants: &["standard", "two-probes"],
};
const TICKS_A_SECOND: u64 = 50;
/// What real boards send, however many probes they have.
const PROBE_MASK: u8 = 0x10;

/// A JK board that broadcasts version 2 of its CAN protocol, as often as real ones do. The variant
/// `two-probes` lacks three of the five probes.
pub fn jk_can_v2(config: &Config) -> Result<CanSimulator, ConfigError> {
    CanSimulator::new(config, &BOARDS, broadcast)
}

fn broadcast(Pack { address, variant, battery }: &Pack, tick: u64) -> Vec<CanFrame> {
    let is_due = |milliseconds: u64| tick.is_multiple_of(milliseconds * TICKS_A_SECOND / 1000);
    if !is_due(100) {
        return Vec::new();
    }
    let mut messages = shared(battery, is_due(1000));
    let faults = battery.alarm_bits(|kind, severity| match (kind, severity) {
        (CellOvervoltage, Severity::Critical) => 1 << 4,
        (PackOvervoltage, Severity::Critical) => 1 << 5,
        (ChargeOvercurrent, Severity::Critical) => 1 << 6,
        _ => 0,
    });
    messages.extend((faults != 0).then_some(Message::Faults(faults.into())));
    if is_due(200) {
        let (remaining, full, cycles) = (battery.remaining(), battery.full, battery.cycles);
        let cumulative = MilliampHours(i32::from(cycles % 64) * 100_000);
        messages.push(Message::Capacity { remaining, full, cumulative, cycles });
    }
    if is_due(500) {
        let (fets, is_balancing) = (battery.fets(), battery.balancing().0 != 0);
        let switches =
            [fets.charge, fets.discharge, is_balancing, false, battery.current().0 > 0, true];
        messages.push(Message::Switches(
            switches.iter().rfold(0, |bits, &is| bits << 1 | u8::from(is)),
        ));
        messages.push(Message::ChargerRequest {
            voltage: Millivolts(battery.limits.pack_high.release),
            current: Milliamps(battery.limits.charge_current),
            is_off: !fets.charge,
            is_heating: false,
        });
    }
    if is_due(1000) {
        let fitted = if *variant == "two-probes" { 2 } else { 5 };
        let temperatures =
            std::array::from_fn(|at| (at < fitted).then(|| battery.temperatures()[at]));
        messages.push(Message::Temperatures { mask: PROBE_MASK, temperatures });
        let running_seconds = 86_400 + (tick / TICKS_A_SECOND) as u32;
        messages.push(Message::Health { running_seconds, heater: Milliamps(0), soh: 98 });
    }
    if is_due(1500) {
        for (group, cells) in (0..).zip(battery.cell_voltages().chunks(4)) {
            let cells = std::array::from_fn(|at| cells.get(at).copied().unwrap_or_default());
            messages.push(Message::Cells { group, cells });
        }
    }
    messages.iter().filter_map(|message| message.emit(address.unwrap_or(0)).ok()).collect()
}

/// The older messages as these boards send them: without hours, and with probes counted from 0.
fn shared(battery: &Battery, with_temperatures: bool) -> Vec<Message> {
    let adapt = |message| match message {
        Shared::Status(status) => Some(Shared::Status(Status { discharge_hours: None, ..status })),
        Shared::CellTemperatures(it) => with_temperatures.then(|| {
            let (max_number, min_number) = (it.max_number - 1, it.min_number - 1);
            Shared::CellTemperatures(CellTemperatures { max_number, min_number, ..it })
        }),
        other => Some(other),
    };
    jk_can::messages(battery, true).into_iter().filter_map(adapt).map(Message::Shared).collect()
}
