//! A JK board on CAN.

use super::extremes;
use crate::battery::Battery;
use crate::config::{Boards, Pack};
use crate::{CanSimulator, Config, ConfigError};
use cellwire_proto::host::CanHost;
use cellwire_proto::jk_can::{AlarmLevels, CellTemperatures, CellVoltages, Host, Message, Status};
use cellwire_proto::{AlarmKind::*, CanFrame, Decicelsius};

const BOARDS: Boards =
    Boards { profile: Host::PROFILE, usual_cells: 8, cells: 1..=32, variants: &["standard"] };

/// A JK board that broadcasts version 1.02 of its CAN protocol.
pub fn jk_can(config: &Config) -> Result<CanSimulator, ConfigError> {
    CanSimulator::new(config, &BOARDS, broadcast)
}

fn broadcast(Pack { address, battery, .. }: &Pack, tick: u64) -> Vec<CanFrame> {
    let messages = messages(battery, tick.is_multiple_of(5));
    messages.iter().filter_map(|message| message.emit(address.unwrap_or(0)).ok()).collect()
}

/// The status, and `with_slower` the other messages too.
pub(super) fn messages(battery: &Battery, with_slower: bool) -> Vec<Message> {
    let mut messages = vec![Message::Status(Status {
        voltage: battery.voltage(),
        current: battery.current(),
        soc: battery.soc(),
        discharge_hours: Some(battery.discharge_hours()),
    })];
    if with_slower {
        let [(max, max_number), (min, min_number)] = extremes(&battery.cell_voltages());
        messages.push(Message::CellVoltages(CellVoltages { max, max_number, min, min_number }));

        let probes = battery.temperatures();
        let [(max, max_number), (min, min_number)] = extremes(&probes);
        let mean =
            Decicelsius(probes.iter().map(|probe| probe.0).sum::<i32>() / probes.len() as i32);
        messages.push(Message::CellTemperatures(CellTemperatures {
            max,
            max_number,
            min,
            min_number,
            mean,
        }));

        let mut levels = AlarmLevels::default();
        for (kind, severity) in battery.protections.active() {
            let kind = match kind {
                ChargeOvertemperature | DischargeOvertemperature => Overtemperature,
                ChargeUndertemperature | DischargeUndertemperature => Undertemperature,
                kind => kind,
            };
            levels.raise(kind, severity);
        }
        messages.extend((levels.0 != 0).then_some(Message::Alarms(levels)));
    }
    messages
}
