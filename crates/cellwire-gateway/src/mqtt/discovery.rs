//! Home Assistant's discovery messages, one for each device.

use super::entities::{self, Entity, Kind, Rank, Source};
use super::topics::Base;
use super::{OFFLINE, ONLINE};
use crate::pack::PackView;
use cellwire_io::Reading;
use cellwire_io::proto::Info;
use serde_json::{Map, Value, json};
use std::time::Duration;

const VERSION: &str = env!("CARGO_PKG_VERSION");
/// Beyond three polls, a sensor without news lasts this long. That matters when a broker restarts
/// with a saved `online`, and the gateway has died meanwhile.
const EXPIRY: Duration = Duration::from_secs(60);

/// All that a pack has reported since the start, so that a probe that drops out keeps its entity.
#[derive(Default)]
pub(super) struct Shape {
    /// For each of `entities::PACK`.
    counts: Vec<usize>,
    info: Info,
    protocol: &'static str,
}

impl Shape {
    pub fn is_known(&self) -> bool {
        !self.counts.is_empty()
    }

    /// Takes a reading in, and says whether it brought anything new.
    pub fn grow(&mut self, reading: &Reading, view: &PackView) -> bool {
        let mut info = reading.info.clone();
        info.fill_from(&self.info);
        let mut has_grown = info != self.info || reading.protocol != self.protocol;
        (self.info, self.protocol) = (info, reading.protocol);
        self.counts.resize(entities::PACK.len(), 0);
        for (known, (_, count)) in self.counts.iter_mut().zip(entities::PACK) {
            let count = count(reading, view);
            has_grown |= count > *known;
            *known = count.max(*known);
        }
        has_grown
    }
}

/// A device, as Home Assistant is to know it.
pub(super) struct Description {
    root: Map<String, Value>,
    components: Map<String, Value>,
}

/// What a pack and a bank have in common.
pub(super) struct Battery<'a> {
    pub base: &'a Base,
    pub gateway: &'a Base,
    pub name: &'a str,
    pub interval: Duration,
}

impl Description {
    pub fn of_gateway(base: &Base, name: &str) -> Self {
        let name = format!("Cellwire {name}");
        let device = json!({"name": name, "model": "Cellwire gateway", "sw_version": VERSION});
        Self::new(base, device, entities::GATEWAY.iter().map(|it| (it, 1)), None)
    }

    pub fn of_pack(pack: &Battery<'_>, shape: &Shape) -> Self {
        let info = &shape.info;
        let device = json!({
            "manufacturer": info.manufacturer.as_deref(),
            "model": info.model.as_deref().unwrap_or(shape.protocol),
            "serial_number": info.serial.as_deref(),
            "hw_version": info.hardware.as_deref(),
            "sw_version": info.firmware.as_deref(),
        });
        let entities = entities::PACK.iter().map(|(entity, _)| entity);
        Self::of_battery(pack, device, entities.zip(shape.counts.iter().copied()))
    }

    pub fn of_bank(bank: &Battery<'_>) -> Self {
        Self::of_battery(bank, json!({"model": "Bank"}), entities::BANK.iter().map(|it| (it, 1)))
    }

    fn of_battery(
        battery: &Battery<'_>,
        mut device: Value,
        entities: impl Iterator<Item = (&'static Entity, usize)>,
    ) -> Self {
        let Battery { base, gateway, name, interval } = *battery;
        device["name"] = name.into();
        device["via_device"] = gateway.identifier().into();
        let expiry = interval.saturating_mul(3).saturating_add(EXPIRY).as_secs();
        let mut description = Self::new(base, device, entities, Some(expiry));
        description.root.extend(known(json!({
            "state_topic": base.state(),
            "availability": [{"topic": gateway.availability()}, {"topic": base.availability()}],
            "availability_mode": "all",
        })));
        description
    }

    fn new(
        base: &Base,
        mut device: Value,
        entities: impl Iterator<Item = (&'static Entity, usize)>,
        expiry: Option<u64>,
    ) -> Self {
        let identifier = base.identifier();
        device["identifiers"] = json!([identifier]);
        let origin = json!({"name": "Cellwire", "sw_version": VERSION});
        let numbered = entities.flat_map(|(entity, count)| (1..=count).map(move |it| (entity, it)));
        let components = numbered.map(|(entity, number)| {
            let (key, name) = match entity.source {
                Source::Series(_) => {
                    (format!("{}_{number}", entity.key), format!("{} {number}", entity.name))
                }
                _ => (entity.key.into(), entity.name.into()),
            };
            let mut component = known(json!({
                "name": name,
                "unique_id": format!("{identifier}_{key}"),
                "value_template": template(entity, number),
                "entity_category": (entity.rank != Rank::Main).then_some("diagnostic"),
                "enabled_by_default": (entity.rank == Rank::Chatty).then_some(false),
                "expire_after": expiry.filter(|_| !matches!(entity.kind, Kind::Switch)),
            }));
            component.extend(known(particulars(entity, base)));
            (key, component.into())
        });
        Self {
            root: known(json!({"device": known(device), "origin": origin})),
            components: components.collect(),
        }
    }

    /// Each as `PLATFORM/KEY`, which is all that its removal takes.
    pub fn components(&self) -> impl Iterator<Item = String> {
        let platform = |it: &Value| it["platform"].as_str().unwrap_or_default().to_owned();
        self.components.iter().map(move |(key, it)| format!("{}/{key}", platform(it)))
    }

    /// Home Assistant deletes the components in `removed`, which are reduced to their platform.
    pub fn payload(&self, removed: &[&str]) -> Vec<u8> {
        let (mut root, mut components) = (self.root.clone(), self.components.clone());
        for (platform, key) in removed.iter().filter_map(|it| it.split_once('/')) {
            components.insert(key.into(), json!({"platform": platform}));
        }
        root.insert("components".into(), components.into());
        Value::from(root).to_string().into()
    }
}

fn particulars(entity: &Entity, base: &Base) -> Value {
    match (entity.kind, entity.source) {
        (Kind::Number { device_class, state_class, unit, places }, _) => json!({
            "platform": "sensor",
            "device_class": device_class,
            "state_class": state_class,
            "unit_of_measurement": unit,
            "suggested_display_precision": places,
        }),
        (Kind::Text, _) => json!({"platform": "sensor"}),
        (Kind::Binary(class), Source::Availability) => json!({
            "platform": "binary_sensor",
            "device_class": class,
            "state_topic": base.availability(),
            "payload_on": ONLINE,
            "payload_off": OFFLINE,
        }),
        (Kind::Binary(class), _) => json!({"platform": "binary_sensor", "device_class": class}),
        (Kind::Switch, _) => {
            json!({"platform": "switch", "command_topic": base.command(entity.key)})
        }
    }
}

/// A missing value renders as `None`, which makes the entity unknown. An empty result would leave
/// the old value showing.
fn template(entity: &Entity, number: usize) -> Option<String> {
    let (lookup, value) = match entity.source {
        Source::Key(key) => (format!("value_json.get('{key}')"), "it"),
        Source::Formula(key, formula) => (format!("value_json.get('{key}')"), formula),
        Source::Series(key) => {
            (format!("value_json.get('{key}', [])[{}] | default(none)", number - 1), "it")
        }
        Source::Availability => return None,
    };
    Some(match (entity.kind, value) {
        (Kind::Binary(_) | Kind::Switch, _) => format!(
            "{{% set it = {lookup} %}}{{{{ none if it is none else 'ON' if {value} else 'OFF' }}}}"
        ),
        (_, "it") => format!("{{{{ {lookup} }}}}"),
        _ => format!("{{% set it = {lookup} %}}{{{{ none if it is none else {value} }}}}"),
    })
}

/// The members of `object` that are not null.
fn known(object: Value) -> Map<String, Value> {
    let Value::Object(mut members) = object else { return Map::new() };
    members.retain(|_, value| !value.is_null());
    members
}
