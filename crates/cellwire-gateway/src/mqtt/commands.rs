//! Commands over MQTT.

use crate::event::{Event, Kind, Severity};
use crate::site::Site;
use futures_util::FutureExt;
use rumqttc::v5::mqttbytes::v5::Publish;
use std::collections::HashMap;
use std::time::Duration;
use tokio::time::Instant;

const LONGEST: usize = 64;
/// An automation that has run wild must not flush the log.
const QUIET_PERIOD: Duration = Duration::from_secs(10);
const LOGGED_A_PERIOD: u32 = 20;
/// Time enough for a person to find and flip a second switch. It is our choice.
const PAIRING_TIME: Duration = Duration::from_secs(30);

#[derive(Default)]
pub(super) struct Commands {
    /// When the present period began, and how many commands were ignored in it.
    ignored: Option<(Instant, u32)>,
    /// By the pack's place.
    half_commands: HashMap<usize, HalfCommand>,
}

/// A command for one FET that waits for one for the other.
struct HalfCommand {
    key: String,
    value: String,
    sent: Instant,
}

impl Commands {
    /// `is_contested` says that another gateway has a pack on the same topics.
    pub fn take(
        &mut self,
        site: &Site,
        place: usize,
        key: &str,
        message: &Publish,
        is_contested: bool,
    ) {
        let value = str::from_utf8(&message.payload).ok().map(str::trim);
        let reason = match value.filter(|value| is_word(key) && is_word(value)) {
            // This is how a retained command is cleared away.
            _ if message.retain && message.payload.is_empty() => return,
            _ if message.retain => "it is retained; send it without that flag",
            _ if is_contested => "it may be meant for another gateway's pack with the same id",
            Some(value) if message.payload.len() <= LONGEST => {
                return self.send(site, place, key, value);
            }
            _ => "it is malformed; send a short text, such as on or off",
        };
        let (since, count) = self
            .ignored
            .filter(|(since, _)| since.elapsed() < QUIET_PERIOD)
            .unwrap_or((Instant::now(), 0));
        self.ignored = Some((since, count.saturating_add(1)));
        if count < LOGGED_A_PERIOD {
            let (id, key) = (&site.packs[place].config.id, Some(key).filter(|it| is_word(it)));
            let message = format!("{} from MQTT: ignored: {reason}", key.unwrap_or("a command"));
            site.report(Event::now(Some(id), Kind::Command, Severity::Warning, message));
        }
    }

    /// A topic names one key. Where a command has to name both FETs, the first of two messages
    /// waits for the second.
    fn send(&mut self, site: &Site, place: usize, key: &str, value: &str) {
        let mut pairs = vec![(key.to_owned(), value.to_owned())];
        let other = match key {
            "charge" => Some("discharge"),
            "discharge" => Some("charge"),
            _ => None,
        };
        if let Some(other) = other {
            let unknown_holds = site.packs[place].live().unknown_holds.clone();
            let waiting = self.half_commands.remove(&place).filter(|half| {
                half.key == other
                    && unknown_holds.contains(&key)
                    && half.sent.elapsed() < PAIRING_TIME
            });
            if let Some(half) = waiting {
                pairs.push((half.key, half.value));
            } else if unknown_holds.contains(&other) {
                let half =
                    HalfCommand { key: key.into(), value: value.into(), sent: Instant::now() };
                self.half_commands.insert(place, half);
                let message = format!(
                    "{key}={value} from MQTT: not sent yet: the board sets both FETs at once, and it \
                     is not known whether {other} is held off. Send on or off for {other} too, \
                     within {} s",
                    PAIRING_TIME.as_secs()
                );
                let id = &site.packs[place].config.id;
                site.report(Event::now(Some(id), Kind::Command, Severity::Warning, message));
                return;
            }
        }
        // One poll hands it to the pack, in the order of arrival. Its outcome is logged.
        site.command(place, pairs, "MQTT".into()).now_or_never();
    }
}

fn is_word(text: &str) -> bool {
    (1..=LONGEST).contains(&text.len()) && text.bytes().all(|it| (b' '..=b'~').contains(&it))
}
