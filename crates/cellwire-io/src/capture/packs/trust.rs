//! Keeps values that cannot be true out of a capture's frames and readings.

use super::{Packs, SerialPacks};
use crate::capture::Damage;
use crate::catalogue::AnySerialHost;
use crate::plausibility::{self, Extent};
use cellwire_proto::Reading;
use cellwire_proto::host::Profile;

const OTHER_MAP: &str = "some Modbus replies fit no register map that Cellwire knows, so their \
                         values are left out; if you know the protocol, name it with -p";
const IMPOSSIBLE: &str = "a pack's last values are ones that no battery has, as from a board that \
                          is starting, so they make no reading";

/// One pack on a serial line.
pub(super) struct SerialPack {
    pub host: Box<dyn AnySerialHost>,
    map: Map,
}

/// What the values have shown of a register map that the frames do not name.
#[derive(Clone, Copy, PartialEq)]
enum Map {
    /// Too few registers have been read to tell.
    Unproven,
    Right,
    Wrong,
}

impl SerialPack {
    pub fn new(host: Box<dyn AnySerialHost>, is_guess: bool) -> Self {
        Self { host, map: if is_guess { Map::Unproven } else { Map::Right } }
    }

    /// Why the `values` of the frame that the host has just observed cannot be shown.
    pub fn objection(&mut self, profile: &Profile, values: &Reading) -> Option<Damage> {
        if self.map != Map::Right
            && has_state(values)
            && let Some(reading) = self.host.reading()
        {
            if plausibility::proves_map(&reading, profile) {
                self.map = Map::Right;
            } else if self.host.has_foreign_values() || plausibility::refutes_map(&reading) {
                self.map = Map::Wrong;
            }
            if self.map == Map::Wrong {
                return Some(Damage::OtherMap(profile.name));
            }
        }
        // An alarm in another frame may explain this frame's values, so the whole reading decides.
        plausibility::check(values, Extent::Overheard).err()?;
        let reason = plausibility::check(&self.host.reading()?, Extent::Overheard).err()?;
        Some(Damage::Implausible(profile.name, reason))
    }
}

fn has_state(values: &Reading) -> bool {
    values.voltage.is_some()
        || values.current.is_some()
        || values.soc.is_some()
        || values.soh.is_some()
        || values.remaining.is_some()
        || values.full.is_some()
        || values.cycles.is_some()
        || values.cells.is_some()
        || values.cell_max.is_some()
        || values.cell_min.is_some()
        || values.temperatures.is_some()
        || values.temperature_max.is_some()
        || values.temperature_min.is_some()
        || values.charge_fet.is_some()
        || values.alarms.is_some()
}

impl Packs {
    /// The latest state of each pack, unless it cannot be true.
    pub fn readings(&self) -> Vec<Reading> {
        let mut readings = self.unchecked_readings();
        readings.retain(|reading| plausibility::check(reading, Extent::Overheard).is_ok());
        readings.sort_by_key(|reading| (reading.address, reading.protocol));
        if self.options.invert_current {
            readings.iter_mut().for_each(Reading::invert_current);
        }
        readings
    }

    /// Adds the cautions that only the end of a capture can show.
    pub fn finish(&mut self) {
        self.check_signs();
        let mut packs = self.serial.iter().flat_map(|packs| packs.hosts.values());
        if packs.any(|pack| pack.map == Map::Wrong) {
            self.caution(Some(OTHER_MAP));
        }
        for reading in self.unchecked_readings() {
            if plausibility::check(&reading, Extent::Overheard).is_err() {
                self.caution(Some(IMPOSSIBLE));
            }
        }
    }

    fn unchecked_readings(&self) -> Vec<Reading> {
        let mut readings = Vec::new();
        for SerialPacks { hosts, .. } in &self.serial {
            for pack in hosts.values().filter(|pack| pack.map != Map::Wrong) {
                readings.extend(pack.host.reading());
            }
        }
        for host in self.can.iter().flat_map(|packs| packs.hosts.values()) {
            readings.extend(host.reading(self.now));
        }
        readings
    }
}
