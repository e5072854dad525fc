//! Decides what the broker has yet to be told.

use super::discovery::{Battery, Description, Shape};
use super::ledger::{Entry, Ledger};
use super::round::Round;
use super::topics::{Base, Topics};
use super::{OFFLINE, ONLINE, scattered, state};
use crate::bank::BankView;
use crate::site::Site;
use rumqttc::v5::mqttbytes::v5::Publish;
use std::cell::LazyCell;
use std::collections::{HashSet, VecDeque};
use std::time::Duration;
use tokio::time::Instant;

/// The time that Home Assistant gets to subscribe, after its birth and after an announcement.
const SUBSCRIBING: Duration = Duration::from_secs(2);
/// A pack's first readings may lack parts, so an entity counts as gone only after so many.
const SETTLING: u64 = 3;

#[derive(Clone, Copy)]
enum Subject {
    Pack(usize),
    Bank(usize),
    Gateway,
}

struct Device {
    subject: Subject,
    base: Base,
    shape: Shape,
    is_due: bool,
    /// Whether the entities of earlier runs that it no longer has may be removed.
    is_settled: bool,
    told: Told,
}

/// What the broker has of a device. It is forgotten with the connection.
#[derive(Default)]
struct Told {
    is_announced: bool,
    is_online: Option<bool>,
    /// The count of readings at the last state.
    readings: Option<u64>,
    /// When to send the state again, for a listener that was not ready.
    repeat: Option<Instant>,
}

pub(super) struct Publisher<'a> {
    site: &'a Site,
    topics: Topics<'a>,
    pub ledger: Ledger,
    /// The packs at their places, then the banks, then the gateway.
    devices: Vec<Device>,
    /// Places among the devices, each at most once.
    due: VecDeque<usize>,
    is_starting: bool,
    restart: Option<Instant>,
}

impl<'a> Publisher<'a> {
    pub fn new(topics: Topics<'a>, ledger: Ledger) -> Self {
        let (site, config) = (topics.site, &topics.site.config);
        let packs = config.pack_ids().zip(0..).map(|(id, it)| (Subject::Pack(it), topics.of(id)));
        let banks =
            (0..).zip(&config.banks).map(|(it, bank)| (Subject::Bank(it), topics.of(&bank.id)));
        let all = packs.chain(banks).chain([(Subject::Gateway, topics.gateway())]);
        let devices = all.map(|(subject, base)| Device {
            subject,
            base,
            shape: Shape::default(),
            is_due: false,
            is_settled: !matches!(subject, Subject::Pack(_)),
            told: Told::default(),
        });
        let (devices, due) = (devices.collect(), VecDeque::new());
        Self { site, topics, ledger, devices, due, is_starting: true, restart: None }
    }

    /// Tells everything anew. The gateway goes online last, when no pack's `online` from before a
    /// crash is left.
    pub fn start_over(&mut self) {
        for device in &mut self.devices {
            (device.told, device.is_due) = (Told::default(), true);
        }
        self.due = (0..self.devices.len()).collect();
        (self.is_starting, self.restart) = (true, None);
    }

    pub fn announce_soon(&mut self) {
        self.restart.get_or_insert_with(|| Instant::now() + scattered(SUBSCRIBING));
    }

    pub fn pack_changed(&mut self, place: usize) {
        self.mark(place);
    }

    /// Undoes what another client has said of a pack. An offline one stays silent, or two gateways
    /// would answer each other for ever.
    pub fn restore(&mut self, place: usize) {
        if self.devices[place].told.is_online == Some(true) {
            self.devices[place].told = Told::default();
            self.mark(place);
        }
    }

    pub fn restore_gateway(&mut self) {
        self.restore(self.devices.len() - 1);
    }

    /// To be called every second.
    pub fn tick(&mut self) {
        let now = Instant::now();
        if self.restart.is_some_and(|it| it <= now) {
            self.start_over();
        }
        for index in 0..self.devices.len() {
            let Device { subject, told, .. } = &mut self.devices[index];
            if told.repeat.take_if(|it| *it <= now).is_some() {
                told.readings = None;
            } else if !matches!(subject, Subject::Bank(_)) {
                continue;
            }
            self.mark(index);
        }
    }

    fn mark(&mut self, index: usize) {
        if !std::mem::replace(&mut self.devices[index].is_due, true) {
            self.due.push_back(index);
        }
    }

    pub fn is_due(&self) -> bool {
        !self.due.is_empty()
    }

    pub fn round(&mut self) -> Round {
        let (site, mut round) = (self.site, Round::default());
        if std::mem::take(&mut self.is_starting) {
            self.clear_what_is_gone(&mut round);
            // The packs name the gateway as their `via_device`, so it must be known first.
            self.announce(self.devices.len() - 1, &mut round);
        }
        let banks = LazyCell::new(|| site.banks());
        while !round.is_full()
            && let Some(index) = self.due.pop_front()
        {
            self.devices[index].is_due = false;
            match self.devices[index].subject {
                Subject::Pack(place) => self.tell_of_pack(place, &mut round),
                Subject::Bank(bank) => self.tell_of_bank(index, bank, &banks[bank], &mut round),
                Subject::Gateway => {
                    self.announce(index, &mut round);
                    self.tell_availability(index, true, &mut round);
                }
            }
        }
        round
    }

    pub fn goodbye(&self) -> Vec<Publish> {
        let mut round = Round::default();
        self.devices.iter().for_each(|it| round.retain(it.base.availability(), OFFLINE));
        round.messages
    }

    fn tell_of_pack(&mut self, place: usize, round: &mut Round) {
        let (view, device) = (self.site.packs[place].view(), &mut self.devices[place]);
        let readings = view.health.polls - view.health.failed_polls;
        if let Some(reading) = &view.reading {
            let has_grown = device.shape.grow(reading, &view);
            let settles = !device.is_settled && readings >= SETTLING;
            device.is_settled |= settles;
            if has_grown || settles && self.has_leftovers(place) {
                self.devices[place].told.is_announced = false;
            }
        }
        self.announce(place, round);
        let Device { base, told, .. } = &mut self.devices[place];
        if let Some(reading) = view.reading.as_ref().filter(|_| !view.stale)
            && told.readings.replace(readings) != Some(readings)
        {
            round.state(base, state::of_pack(&view, reading));
        }
        // A pack that is about to go offline is not brought online without a state.
        let is_online = view.online && (!view.stale || told.is_online == Some(true));
        self.tell_availability(place, is_online, round);
    }

    fn tell_of_bank(&mut self, index: usize, bank: usize, view: &BankView, round: &mut Round) {
        self.announce(index, round);
        let (mut readings, mut is_stale) = (0, false);
        for &place in &self.site.config.banks[bank].packs {
            let pack = self.site.packs[place].view();
            // A pack that drops out changes the totals as a reading does.
            readings +=
                2 * (pack.health.polls - pack.health.failed_polls) + u64::from(!pack.online);
            is_stale |= pack.stale;
        }
        let (Device { base, told, .. }, is_online) =
            (&mut self.devices[index], view.packs_online > 0);
        if is_online && !is_stale && told.readings.replace(readings) != Some(readings) {
            round.state(base, state::of_bank(view));
        }
        let is_online = is_online && (!is_stale || told.is_online == Some(true));
        self.tell_availability(index, is_online, round);
    }

    /// It follows the state, or Home Assistant would show the values from before an outage.
    fn tell_availability(&mut self, index: usize, is_online: bool, round: &mut Round) {
        let Device { base, told, .. } = &mut self.devices[index];
        if told.is_online.replace(is_online) == Some(is_online) {
            return;
        }
        round.retain(base.availability(), if is_online { ONLINE } else { OFFLINE });
    }

    fn interval(&self, subject: Subject) -> Duration {
        let of_pack = |place: &usize| self.site.packs[*place].config.interval;
        match subject {
            Subject::Pack(place) => of_pack(&place),
            Subject::Bank(bank) => {
                self.site.config.banks[bank].packs.iter().map(of_pack).min().unwrap_or_default()
            }
            Subject::Gateway => Duration::ZERO,
        }
    }

    /// `None` for a pack that has not been read yet.
    fn describe(&self, index: usize) -> Option<Description> {
        let (Device { subject, base, shape, .. }, config) =
            (&self.devices[index], &self.site.config);
        let (gateway, interval) = (&self.topics.gateway(), self.interval(*subject));
        let battery = |id: &'a String, name: &'a String| {
            let name = if name.trim().is_empty() { id } else { name };
            Battery { base, gateway, name, interval }
        };
        match *subject {
            Subject::Pack(place) => {
                let pack = &config.packs[place];
                shape
                    .is_known()
                    .then(|| Description::of_pack(&battery(&pack.id, &pack.name), shape))
            }
            Subject::Bank(bank) => {
                let bank = &config.banks[bank];
                Some(Description::of_bank(&battery(&bank.id, &bank.name)))
            }
            Subject::Gateway => Some(Description::of_gateway(base, &config.name)),
        }
    }

    /// The components that were announced once, and are not among `present`.
    fn leftovers(&self, index: usize, present: &[String]) -> Vec<&str> {
        let entry = self.ledger.entries.get(&self.devices[index].base.0);
        let earlier = entry.into_iter().flat_map(|it| it.components.split_whitespace());
        earlier.filter(|earlier| !present.iter().any(|it| it == earlier)).collect()
    }

    fn has_leftovers(&self, index: usize) -> bool {
        let present = self.describe(index).map(|it| it.components().collect::<Vec<_>>());
        present.is_some_and(|present| !self.leftovers(index, &present).is_empty())
    }

    fn announce(&mut self, index: usize, round: &mut Round) {
        if std::mem::replace(&mut self.devices[index].told.is_announced, true) {
            return;
        }
        let Device { subject, base, is_settled, .. } = &self.devices[index];
        let topic = self.topics.discovery(base);
        let mut entry = self.ledger.entries.get(&base.0).cloned().unwrap_or_default();
        if let Some(moved) = entry.discovery_topic.take_if(|it| Some(&*it) != topic.as_ref()) {
            round.retain(moved, "");
            entry.components.clear();
        }
        let mut repeat = None;
        if let Some((topic, description)) = topic.and_then(|it| Some((it, self.describe(index)?))) {
            let mut components: Vec<_> = description.components().collect();
            let leftovers = self.leftovers(index, &components);
            if !is_settled {
                components.extend(leftovers.iter().map(|it| it.to_string()));
            } else if !leftovers.is_empty() {
                round.retain(topic.clone(), description.payload(&leftovers));
            }
            round.retain(topic.clone(), description.payload(&[]));
            entry = Entry { discovery_topic: Some(topic), components: components.join(" ") };
            // Home Assistant subscribes only now, and the next reading may be minutes away.
            repeat =
                (self.interval(*subject) > 2 * SUBSCRIBING).then(|| Instant::now() + SUBSCRIBING);
        }
        round.announced.push((base.0.clone(), Some(entry)));
        self.devices[index].told.repeat = repeat;
    }

    fn clear_what_is_gone(&self, round: &mut Round) {
        let present: HashSet<_> = self.devices.iter().map(|it| &it.base.0).collect();
        for (base, entry) in self.ledger.entries.iter().filter(|(it, _)| !present.contains(it)) {
            entry.discovery_topic.iter().for_each(|topic| round.retain(topic.clone(), ""));
            round.retain(Base(base.clone()).availability(), "");
            round.announced.push((base.clone(), None));
        }
    }
}
