//! Topics and lasting ids. They are made only of ids and prefixes, whose characters the
//! configuration restricts, and never of a display name or of what a device says.

use crate::config::MqttConfig;
use crate::site::Site;

/// Home Assistant's default, which is a setting of its own and does not follow the discovery prefix.
const BIRTH: &str = "homeassistant/status";

#[derive(Clone, Copy)]
pub(super) struct Topics<'a> {
    pub site: &'a Site,
    pub config: &'a MqttConfig,
}

/// What a topic that the gateway listens to means. Packs are given by their place.
pub(super) enum Incoming<'a> {
    Command(usize, &'a str),
    State(usize),
    Availability(usize),
    /// The gateway's own availability.
    Gateway,
    /// Home Assistant's availability.
    Birth,
}

/// The stem of the topics of a pack, a bank or the gateway.
#[derive(Clone)]
pub(super) struct Base(pub String);

impl Base {
    pub fn state(&self) -> String {
        format!("{}/state", self.0)
    }

    pub fn availability(&self) -> String {
        format!("{}/availability", self.0)
    }

    pub fn command(&self, key: &str) -> String {
        format!("{}/set/{key}", self.0)
    }

    /// Names the device in Home Assistant. Its topics are the one thing that must be unique on a
    /// broker anyway, and they outlast a new board, host name or SD card. Serial numbers repeat.
    pub fn identifier(&self) -> String {
        let id = self.0.rsplit('/').next().unwrap_or_default();
        format!("cellwire_{id}_{:016x}", fingerprint([self.0.as_str()]))
    }
}

impl Topics<'_> {
    pub fn of(&self, id: &str) -> Base {
        Base(format!("{}/{id}", self.config.prefix))
    }

    /// No pack may have the id `gateway`.
    pub fn gateway(&self) -> Base {
        Base(format!("{}/gateway/{}", self.config.prefix, self.site.config.name))
    }

    pub fn discovery(&self, base: &Base) -> Option<String> {
        let prefix = self.config.discovery_prefix.as_ref()?;
        Some(format!("{prefix}/device/{}/config", base.identifier()))
    }

    /// The same after a restart, which ends a half-open connection, but different for two
    /// computers that both kept the name `raspberrypi`. Every broker takes 23 letters and digits.
    pub fn client_id(&self) -> String {
        let gateway = self.gateway();
        let parts = [gateway.0.as_str()].into_iter().chain(self.site.config.pack_ids());
        format!("cellwire{:015x}", fingerprint(parts) >> 4)
    }

    /// Home Assistant's birth topic, and the one that owners of another prefix often change it to.
    fn births(&self) -> Vec<String> {
        let Some(prefix) = &self.config.discovery_prefix else { return Vec::new() };
        let mut topics = vec![BIRTH.to_owned(), format!("{prefix}/status")];
        topics.dedup();
        topics
    }

    /// One for each pack, since a wildcard would bring in the readings of the whole fleet.
    pub fn filters(&self) -> Vec<String> {
        let packs = self.site.config.pack_ids().map(|id| format!("{}/#", self.of(id).0));
        packs.chain([self.gateway().availability()]).chain(self.births()).collect()
    }

    pub fn sort<'a>(&self, topic: &'a [u8]) -> Option<Incoming<'a>> {
        let topic = str::from_utf8(topic).ok()?;
        if self.births().iter().any(|birth| birth == topic) {
            return Some(Incoming::Birth);
        } else if topic == self.gateway().availability() {
            return Some(Incoming::Gateway);
        }
        let (id, rest) =
            topic.strip_prefix(&self.config.prefix)?.strip_prefix('/')?.split_once('/')?;
        let place = self.site.place_of(id)?;
        match rest {
            "state" => Some(Incoming::State(place)),
            "availability" => Some(Incoming::Availability(place)),
            _ => Some(Incoming::Command(place, rest.strip_prefix("set/")?)),
        }
    }
}

/// FNV-1a, since the standard library's hash may change between releases.
fn fingerprint<'a>(parts: impl IntoIterator<Item = &'a str>) -> u64 {
    let bytes = parts.into_iter().flat_map(|part| part.bytes().chain([0]));
    bytes.fold(0xcbf2_9ce4_8422_2325, |hash, byte| {
        (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn identifier(base: &str) -> String {
        Base(base.into()).identifier()
    }

    /// A change would cut every user's entities off from their history.
    #[test]
    fn identifiers_never_change() {
        assert_eq!(identifier("cellwire/house"), "cellwire_house_9e9d46c8f3edbd41");
    }

    #[test]
    fn topics_that_only_look_alike_have_different_identifiers() {
        let bases = ["a/b/c", "a_b/c", "a/b_c", "a-b/c", "A/b/c", "a/gateway/c", "a/c"];
        let identifiers: std::collections::BTreeSet<_> = bases.map(identifier).into();
        assert_eq!(identifiers.len(), bases.len());
    }
}
