//! A reading as plain text pairs.

use super::keys::{self, Visitor};
use cellwire_proto::{Alarm, Decimal, Reading, Value};

/// All that is known of `reading` but for its protocol, as keys and [`printable`] text. Lists
/// have spaces between their items, and nested keys are written `info.model`.
pub fn pairs(reading: &Reading) -> Vec<(String, String)> {
    let mut pairs = Pairs(Vec::new());
    keys::visit(reading, &mut pairs);
    pairs.0
}

/// Spells out the characters of a device's text that a terminal would obey or hide.
pub fn printable(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for character in text.chars() {
        if is_unprintable(character) {
            safe.extend(character.escape_default());
        } else {
            safe.push(character);
        }
    }
    safe
}

/// Control characters, and those that break a line or turn its direction.
pub(super) fn is_unprintable(character: char) -> bool {
    character.is_control()
        || matches!(character, '\u{200B}'..='\u{200F}' | '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}')
}

struct Pairs(Vec<(String, String)>);

fn join(items: impl Iterator<Item = impl ToString>) -> String {
    items.map(|item| item.to_string()).collect::<Vec<_>>().join(" ")
}

fn text(value: Value<'_>) -> String {
    match value {
        Value::Bool(is_true) => is_true.to_string(),
        Value::Number(number) => number.to_string(),
        Value::Text(text) => printable(text),
        Value::Bytes(bytes) => keys::hex(bytes),
        Value::Flags(flags) => join(flags.iter().map(keys::flag_name)),
        Value::Positions(set) => join(set.numbers()),
        Value::Time(time) => time.to_string(),
        _ => String::new(),
    }
}

impl Visitor for Pairs {
    fn value(&mut self, key: &'static str, value: Value<'_>) {
        self.0.push((key.into(), text(value)));
    }

    fn series(&mut self, key: &'static str, numbers: impl Iterator<Item = Decimal>) {
        self.0.push((key.into(), join(numbers)));
    }

    fn alarms(&mut self, alarms: &[Alarm]) {
        let name = |alarm: &Alarm| format!("{}:{}", alarm.kind.name(), alarm.severity.name());
        self.0.push(("alarms".into(), join(alarms.iter().map(name))));
    }

    fn group<'a>(
        &mut self,
        group: &'static str,
        members: impl Iterator<Item = (&'static str, Value<'a>)>,
    ) {
        self.0.extend(members.map(|(key, value)| (format!("{group}.{key}"), text(value))));
    }
}
