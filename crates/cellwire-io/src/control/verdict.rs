//! What a pack's state says about a control.

use super::{Change, Status};
use crate::catalogue::AnySerialHost;
use cellwire_proto::host::{Changes, Control, Fet};
use cellwire_proto::{DateTime, MilliampHours, Reading, Severity, Value};
use tokio::time::Instant;

/// Clocks tick, and are read, in whole seconds.
const CLOCK_SLACK_SECONDS: i64 = 2;

/// A command that has been sent.
pub(super) struct Sent {
    pub changes: Changes,
    pub at: Instant,
    pub is_acknowledged: bool,
    /// The pack's state just before.
    pub before: Reading,
}

type Verdict = (Status, Option<String>);

/// From what to what `control` is to change.
pub(super) fn change(
    control: Control,
    changes: &Changes,
    state: &Reading,
    host: &dyn AnySerialHost,
) -> Change {
    let on_or_off = |is_on| if is_on { "on" } else { "off" }.to_owned();
    let amp_hours = |charge: MilliampHours| charge.decimal().to_string();
    let to = match control {
        Control::Fet(fet) => changes.fet(fet).map(on_or_off),
        Control::Clock => changes.clock.map(|clock| clock.to_string()),
        Control::Cycles => changes.cycles.map(|cycles| cycles.to_string()),
        Control::Remaining => changes.remaining.map(amp_hours),
        _ => changes.full.map(amp_hours),
    };
    Change::new(control.name(), shown(control, state, host), to.unwrap_or_default())
}

fn shown(control: Control, state: &Reading, host: &dyn AnySerialHost) -> Option<String> {
    Some(match control {
        Control::Fet(fet) => {
            match (conducts(fet, state)?, host.is_held(fet), protection(fet, state)) {
                (true, Some(true), _) => "held off".into(),
                (true, ..) => "on".into(),
                (false, Some(true), _) | (false, _, None) => "off".into(),
                (false, _, Some(_)) => "off by a protection".into(),
            }
        }
        Control::Clock => clock(state)?.to_string(),
        Control::Cycles => state.cycles?.to_string(),
        Control::Remaining => state.remaining?.decimal().to_string(),
        _ => state.full?.decimal().to_string(),
    })
}

/// Whether `state` shows the command.
pub(super) fn judge(
    control: Control,
    sent: &Sent,
    state: &Reading,
    host: &dyn AnySerialHost,
) -> Verdict {
    let (changes, seconds) = (&sent.changes, sent.at.elapsed().as_secs() as i64);
    let is_shown = match control {
        Control::Fet(fet) => return judge_fet(fet, sent, state, host.is_held(fet)),
        Control::Clock => clock(state).zip(changes.clock).map(|(shown, written)| {
            let ahead = shown.seconds_since(written);
            (-CLOCK_SLACK_SECONDS..=seconds + CLOCK_SLACK_SECONDS).contains(&ahead)
        }),
        Control::Cycles => state.cycles.map(|cycles| Some(cycles) == changes.cycles.map(u32::from)),
        Control::Remaining => state.remaining.zip(changes.remaining).map(|(shown, written)| {
            // The count runs on meanwhile, and may cross one of the board's steps.
            let milliamps = i64::from(state.current.unwrap_or_default().0).abs();
            let drift = milliamps * (seconds + 2) / 3600 + if milliamps > 0 { 100 } else { 10 };
            let has_moved = sent.is_acknowledged || sent.before.remaining != Some(shown);
            shown == written || has_moved && i64::from(shown.0.abs_diff(written.0)) <= drift
        }),
        _ => state.full.map(|full| Some(full) == changes.full),
    };
    match is_shown {
        Some(true) => (Status::Confirmed, None),
        Some(false) => (
            Status::NotTaken,
            shown(control, state, host).map(|it| format!("the board shows {it}")),
        ),
        None => (Status::Unknown, Some("the board does not show it".into())),
    }
}

fn judge_fet(fet: Fet, sent: &Sent, state: &Reading, is_held: Option<bool>) -> Verdict {
    let verdict = |status, detail: &str| (status, Some(detail.to_owned()));
    let has_turned = conducts(fet, &sent.before) != conducts(fet, state);
    let (Some(is_wanted_on), Some(conducts)) = (sent.changes.fet(fet), conducts(fet, state)) else {
        return verdict(Status::Unknown, "the board does not show its FETs");
    };
    match (is_wanted_on, conducts, is_held, protection(fet, state)) {
        (true, _, Some(true), _) => verdict(Status::NotTaken, "a command still holds it off"),
        (true, true, ..) | (false, false, Some(true), _) => (Status::Confirmed, None),
        (false, false, _, None) if has_turned => (Status::Confirmed, None),
        (false, false, _, None) if sent.is_acknowledged => {
            verdict(Status::Confirmed, "it was off already, which hides whether the hold stands")
        }
        (false, false, _, None) => {
            verdict(Status::Unknown, "the board did not answer, and it was off already")
        }
        (true, false, _, Some(cause)) => verdict(
            Status::StillOff,
            &format!("a protection holds it off until its cause is gone ({cause})"),
        ),
        (true, false, _, None) if sent.is_acknowledged => {
            verdict(Status::StillOff, "the board shows no protection; check its external switch")
        }
        (true, false, _, None) => {
            verdict(Status::NotTaken, "the board did not answer, and it is still off")
        }
        (false, true, Some(true), _) => verdict(
            Status::Confirmed,
            "it is held, and conducts only while current flows the other way",
        ),
        (false, true, ..) => verdict(Status::NotTaken, "it is still on"),
        (false, false, None, Some(_)) if sent.is_acknowledged => verdict(
            Status::Confirmed,
            "a protection has it off too, which hides whether the hold stands",
        ),
        (false, false, None, Some(_)) => {
            verdict(Status::Unknown, "a protection has it off, which hides whether the hold stands")
        }
        (false, false, Some(false), Some(_)) => {
            verdict(Status::NotTaken, "only a protection has it off, so it will come on again")
        }
    }
}

fn conducts(fet: Fet, state: &Reading) -> Option<bool> {
    if fet == Fet::Charge { state.charge_fet } else { state.discharge_fet }
}

/// The tripped protection that can have turned `fet` off.
fn protection(fet: Fet, state: &Reading) -> Option<String> {
    let mut tripped =
        state.alarms.as_deref()?.iter().filter(|it| it.severity == Severity::Critical);
    let kind = tripped.find(|alarm| fet.is_opened_by(alarm.kind))?.kind;
    Some(format!("{}: {}", kind.name(), kind.description()))
}

fn clock(state: &Reading) -> Option<DateTime> {
    match state.vendor.get("clock")? {
        Value::Time(clock) => Some(clock),
        _ => None,
    }
}
