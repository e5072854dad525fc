//! Reads `KEY=VALUE` pairs.

use crate::settings::{Role, Wish};
use crate::typed::suggestion;
use crate::{Error, Protocol};
use cellwire_proto::host::{Changes, Control, Fet, Objection};
use cellwire_proto::{DateTime, Decimal, MilliampHours};
use jiff::{Timestamp, ZonedDateTime, civil, tz::TimeZone};

/// The new values of controls.
#[derive(Clone, Debug, Default)]
pub(super) struct Commands {
    pub controls: Vec<Control>,
    values: Changes,
    sets_clock_to_now: bool,
}

impl Commands {
    /// The values at this moment.
    pub fn changes(&self) -> Changes {
        let mut changes = self.values;
        if self.sets_clock_to_now {
            let rounded = ZonedDateTime::now().datetime().round(jiff::Unit::Second);
            changes.clock = rounded.ok().and_then(board_time);
        }
        changes
    }

    fn add(&mut self, control: Control, text: &str) -> Result<(), Objection> {
        let values = &mut self.values;
        match control {
            Control::Fet(Fet::Charge) => values.charge = Some(on_or_off(text)?),
            Control::Fet(Fet::Discharge) => values.discharge = Some(on_or_off(text)?),
            Control::Clock if text.eq_ignore_ascii_case("now") => self.sets_clock_to_now = true,
            Control::Clock => values.clock = Some(time(text)?),
            Control::Cycles => {
                values.cycles = Some(
                    text.parse()
                        .or(Err(Objection::Because("give a whole number from 0 to 65535")))?,
                );
            }
            Control::Remaining => values.remaining = Some(charge(text)?),
            Control::Full => values.full = Some(charge(text)?),
            _ => return Err(Objection::Because("this version cannot set it")),
        }
        self.controls.push(control);
        Ok(())
    }
}

/// Sorts `pairs` into controls and settings.
pub(super) fn read_pairs(
    protocol: &Protocol,
    pairs: &[(&str, &str)],
) -> Result<(Commands, Vec<Wish>), Error> {
    let abilities = protocol.abilities();
    let settings = || abilities.layouts.iter().flat_map(|layout| layout.settings());
    let settable = || settings().filter(|it| it.role != Role::Shown).map(|it| it.name);
    let (mut commands, mut wishes) = (Commands::default(), Vec::new());
    for (index, &(name, value)) in pairs.iter().enumerate() {
        let wish = Wish { name: name.into(), value: value.into(), line: None };
        let named = |control: &&Control| control.name() == name;
        let mut roles = settings().filter(|it| it.name == name).map(|it| it.role).peekable();
        if pairs[..index].iter().any(|(earlier, _)| *earlier == name) {
            return Err(Error::Usage(format!("{name} is given twice")));
        } else if let Some(&control) = abilities.controls.iter().find(named) {
            commands.add(control, value).map_err(|it| Error::Usage(wish.objection(it)))?;
        } else if roles.peek().is_some() {
            if roles.all(|role| role == Role::Shown) {
                return Err(protocol.lacks(format!("set {name}, which is only shown")));
            }
            wishes.push(wish);
        } else if Protocol::all().iter().flat_map(|it| it.abilities().controls).any(|it| named(&it))
        {
            let advice = suggestion(name, settable());
            return Err(protocol.lacks(format!("set {name}{advice}")));
        } else {
            let names = abilities.controls.iter().map(|it| it.name()).chain(settable());
            let advice = suggestion(name, names);
            return Err(Error::Usage(format!(
                "{protocol} has nothing called {name:?} to set{advice}"
            )));
        }
    }
    Ok((commands, wishes))
}

fn on_or_off(text: &str) -> Result<bool, Objection> {
    match text.to_ascii_lowercase().as_str() {
        "on" | "true" => Ok(true),
        "off" | "false" => Ok(false),
        _ => Err(Objection::Because("give on or off")),
    }
}

fn charge(text: &str) -> Result<MilliampHours, Objection> {
    let amp_hours: Decimal = text.parse()?;
    if amp_hours.scaled(9) % 1_000_000 != 0 {
        return Err(Objection::Because("no board stores so many decimal places"));
    }
    let charge = i32::try_from(amp_hours.scaled(3)).ok().filter(|charge| *charge >= 0);
    charge.map(MilliampHours).ok_or(Objection::Because("no battery holds that"))
}

/// A board's clock knows no zone, so a time that names one is turned into this computer's.
fn time(text: &str) -> Result<DateTime, Objection> {
    let local =
        text.parse::<Timestamp>().map(|it| it.to_zoned_datetime(TimeZone::system()).datetime());
    let time = local.or_else(|_| text.parse()).ok().and_then(board_time);
    let time = time.ok_or(Objection::Because("give now, or a time such as 2026-03-01T10:00:00"))?;
    match time.date() {
        (2000..=2099, ..) => Ok(time),
        _ => Err(Objection::Because("the year must be from 2000 to 2099")),
    }
}

fn board_time(time: civil::DateTime) -> Option<DateTime> {
    let [month, day, hour, minute, second] =
        [time.month(), time.day(), time.hour(), time.minute(), time.second()]
            .map(i8::cast_unsigned);
    DateTime::new((time.year().try_into().ok()?, month, day), (hour, minute, second))
}
