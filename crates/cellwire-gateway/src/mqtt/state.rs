//! The payloads of the `state` topics.

use crate::bank::BankView;
use crate::pack::{PackView, rounded};
use crate::time;
use cellwire_io::Reading;
use cellwire_io::output::write_json;
use serde_json::{Value, json};

/// The reading as over HTTP, and after its keys what the gateway works out.
pub(super) fn of_pack(view: &PackView, reading: &Reading) -> Vec<u8> {
    let remaining_kwh = reading
        .remaining
        .zip(reading.voltage)
        .map(|(charge, voltage)| rounded(f64::from(charge.0) * f64::from(voltage.0) / 1e9, 3));
    let extras = [
        ("cell_spread_v", json!(reading.cell_spread().map(|it| it.decimal().to_f64()))),
        ("remaining_kwh", json!(remaining_kwh)),
        ("energy_in_kwh", json!(view.energy_in_kwh)),
        ("energy_out_kwh", json!(view.energy_out_kwh)),
        ("time_to_full_s", json!(view.time_to_full_s)),
        ("time_to_empty_s", json!(view.time_to_empty_s)),
        ("cautions", json!(view.cautions)),
        ("age_s", json!(view.age_s)),
    ];
    let mut payload = Vec::with_capacity(1024);
    write_json(reading, &mut payload);
    payload.pop();
    for (key, value) in extras.iter().filter(|(_, value)| !value.is_null()) {
        payload.extend_from_slice(format!(r#","{key}":{value}"#).as_bytes());
    }
    payload.push(b'}');
    payload
}

/// As in a reading, `time` is when the values were taken, and what is not known is left out.
pub(super) fn of_bank(view: &BankView) -> Vec<u8> {
    let mut state = json!(view);
    if let Value::Object(members) = &mut state {
        members.retain(|_, value| !value.is_null());
        let age_millis = (view.age_s.unwrap_or(0.0) * 1000.0) as i64;
        members.insert("time".into(), time::text(time::now() - age_millis).into());
    }
    state.to_string().into()
}
