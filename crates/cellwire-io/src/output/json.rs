//! JSON, written straight from integers: no float rounds a value, and nothing is allocated.

use super::digits::write_decimal;
use super::keys::{self, Visitor};
use super::pairs::is_unprintable;
use crate::capture::{Content, Event};
use cellwire_proto::{Alarm, Decimal, Reading, Value};
use std::io::Write;

/// Appends `reading` as one JSON object.
pub fn write_json(reading: &Reading, out: &mut Vec<u8>) {
    let mut json = Json(out);
    json.raw("{");
    json.name("protocol", reading.protocol);
    keys::visit(reading, &mut json);
    if reading.vendor.is_empty() {
        json.raw(r#""vendor":{},"#);
    }
    json.close(b'}');
    out.pop();
}

/// Appends a frame or a damage of a capture as one JSON object.
pub fn write_event_json(event: &Event<'_>, out: &mut Vec<u8>) {
    let mut json = Json(out);
    json.raw("{");
    json.number("line", i64::try_from(event.line).ok());
    json.number("time_s", event.time.map(keys::seconds));
    match event.content {
        Content::Frame(record) => {
            json.name("protocol", record.values.protocol);
            json.name("direction", record.direction.name());
            json.name("message", record.message);
            json.raw(r#""values":{"#);
            keys::visit(&record.values, &mut json);
            json.close(b'}');
        }
        Content::Damage(damage) => {
            json.name("error", damage.code());
            json.value("detail", Value::Text(&damage.to_string()));
        }
    }
    json.close(b'}');
    out.pop();
}

/// Every item is written with a comma after it, which closing its parent takes back.
struct Json<'a>(&'a mut Vec<u8>);

impl Json<'_> {
    #[inline(always)]
    fn raw(&mut self, text: &str) {
        self.0.extend_from_slice(text.as_bytes());
    }

    #[inline(always)]
    fn key(&mut self, key: &'static str) {
        self.0.push(b'"');
        self.raw(key);
        self.raw("\":");
    }

    /// One of our own names, which need no escaping.
    #[inline(always)]
    fn name(&mut self, key: &'static str, name: &'static str) {
        self.key(key);
        self.0.push(b'"');
        self.raw(name);
        self.raw("\",");
    }

    #[inline]
    fn close(&mut self, bracket: u8) {
        self.0.pop_if(|last| *last == b',');
        self.0.extend_from_slice(&[bracket, b',']);
    }

    #[inline(always)]
    fn decimal(&mut self, number: Decimal) {
        write_decimal(number, self.0);
        self.0.push(b',');
    }

    fn text(&mut self, text: &str) {
        self.0.push(b'"');
        for character in text.chars() {
            if is_unprintable(character) {
                for unit in character.encode_utf16(&mut [0; 2]) {
                    // Writing to a vector cannot fail.
                    let _ = write!(self.0, "\\u{unit:04x}");
                }
            } else {
                self.0.extend(matches!(character, '"' | '\\').then_some(b'\\'));
                self.raw(character.encode_utf8(&mut [0; 4]));
            }
        }
        self.raw("\",");
    }

    fn list<T>(&mut self, items: impl Iterator<Item = T>, write: impl Fn(&mut Self, T)) {
        self.0.push(b'[');
        items.for_each(|item| write(self, item));
        self.close(b']');
    }

    fn any(&mut self, value: Value<'_>) {
        match value {
            Value::Number(number) => self.decimal(number),
            Value::Bool(is_true) => self.raw(if is_true { "true," } else { "false," }),
            Value::Text(text) => self.text(text),
            Value::Bytes(bytes) => self.text(&keys::hex(bytes)),
            Value::Time(time) => self.text(&time.to_string()),
            Value::Flags(flags) => {
                self.list(flags.iter(), |json, flag| json.text(&keys::flag_name(flag)));
            }
            Value::Positions(set) => self.list(set.numbers(), |json, it| json.decimal(it.into())),
            _ => self.raw("null,"),
        }
    }
}

impl Visitor for Json<'_> {
    #[inline(always)]
    fn value(&mut self, key: &'static str, value: Value<'_>) {
        self.key(key);
        match value {
            Value::Number(number) => self.decimal(number),
            other => self.any(other),
        }
    }

    fn series(&mut self, key: &'static str, numbers: impl Iterator<Item = Decimal>) {
        self.key(key);
        self.list(numbers, Self::decimal);
    }

    fn alarms(&mut self, alarms: &[Alarm]) {
        self.key("alarms");
        self.list(alarms.iter(), |json, alarm| {
            json.raw("{");
            json.name("kind", alarm.kind.name());
            json.name("severity", alarm.severity.name());
            json.name("vendor_name", alarm.vendor_name);
            json.close(b'}');
        });
    }

    #[inline]
    fn group<'a>(
        &mut self,
        key: &'static str,
        members: impl Iterator<Item = (&'static str, Value<'a>)>,
    ) {
        self.key(key);
        self.raw("{");
        members.for_each(|(key, value)| self.value(key, value));
        self.close(b'}');
    }
}
