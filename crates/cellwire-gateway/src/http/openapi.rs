//! The parts of the API's description that no type gives by itself.

use crate::export::SUFFIXES;
use crate::store::{EXTRAS, MEASURES};
use utoipa::openapi::schema::{ArrayBuilder, Object, ObjectBuilder, SchemaType, Type};
use utoipa::openapi::security::{Http, HttpAuthScheme, SecurityScheme};
use utoipa::openapi::{self, Array};
use utoipa::{Modify, OpenApi};

#[derive(OpenApi)]
#[openapi(info(title = "Cellwire gateway"), modifiers(&Token), security((), ("token" = [])))]
pub(super) struct Api;

struct Token;

impl Modify for Token {
    fn modify(&self, document: &mut openapi::OpenApi) {
        let scheme = SecurityScheme::Http(Http::new(HttpAuthScheme::Bearer));
        document.components.get_or_insert_default().add_security_scheme("token", scheme);
    }
}

fn with_each(object: ObjectBuilder, keys: &str, kind: Type) -> ObjectBuilder {
    keys.split_whitespace()
        .fold(object, |object, key| object.property(key, Object::with_type(kind.clone())))
}

fn list_of(kind: impl Into<SchemaType>) -> ArrayBuilder {
    ArrayBuilder::new().items(Object::with_type(kind))
}

pub(crate) fn reading_schema() -> Object {
    let about = "The newest reading, or null while offline. A key that the pack does not report is left out. \
                 Current and power are positive while charging, and cells count from 1.";
    let object = ObjectBuilder::new()
        .schema_type(SchemaType::from_iter([Type::Object, Type::Null]))
        .description(Some(about));
    let numbers = "voltage_v current_a power_w soc_pct soh_pct remaining_ah full_ah design_ah cell_max_v \
                   cell_min_v temperature_max_c temperature_min_c ambient_temperature_c";
    let kinds = [
        ("protocol time", Type::String),
        (numbers, Type::Number),
        ("address cycles cell_max_number cell_min_number", Type::Integer),
        ("charge_fet discharge_fet", Type::Boolean),
        ("info vendor", Type::Object),
    ];
    let object =
        kinds.into_iter().fold(object, |object, (keys, kind)| with_each(object, keys, kind));
    let alarm = with_each(ObjectBuilder::new(), "kind severity vendor_name", Type::String);
    let lists = ["cells_v", "temperatures_c", "mosfet_temperatures_c"].into_iter();
    let object = lists.fold(object, |object, key| object.property(key, list_of(Type::Number)));
    object
        .property("balancing", list_of(Type::Integer))
        .property("alarms", ArrayBuilder::new().items(alarm))
        .required("protocol")
        .build()
}

pub(super) fn points_schema() -> Array {
    let keys = MEASURES
        .iter()
        .flat_map(|(key, _)| SUFFIXES.map(|suffix| format!("{key}{suffix} ")))
        .collect::<String>();
    let about = "The means of so many `readings` around `time`; `_min` and `_max` are their extremes. With \
                 `follows_gap`, the pack was not read between the point before and this one.";
    let point = with_each(ObjectBuilder::new().description(Some(about)), &keys, Type::Number);
    let kinds =
        [("time", Type::String), ("readings", Type::Integer), ("follows_gap", Type::Boolean)];
    let point = kinds.into_iter().fold(point, |point, (key, kind)| with_each(point, key, kind));
    let point = EXTRAS.into_iter().fold(point, |point, (key, places)| {
        with_each(point, key, if places == 0 { Type::Integer } else { Type::Number })
    });
    let cells = list_of(SchemaType::from_iter([Type::Number, Type::Null]));
    ArrayBuilder::new()
        .items(point.property("cells_v", cells).required("time").required("readings"))
        .build()
}
