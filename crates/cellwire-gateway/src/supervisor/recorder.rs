//! Puts what came of each poll into the pack's state, the log and the history.

use crate::alarm_log::AlarmLog;
use crate::command::Refusal;
use crate::energy::{Energy, SignCheck};
use crate::event::{Event, Kind, Severity};
use crate::pack::PackState;
use crate::site::{Site, Update};
use crate::store::Sample;
use crate::time::{self, Millis};
use cellwire_io::Reading;
use std::sync::Arc;
use std::time::Duration;
use tokio::time::Instant;

pub(super) const MISSES_TO_OFFLINE: u32 = 3;
/// A wall clock that has run this much further than the steady one shows that the computer slept.
const SUSPEND_MILLIS: Millis = 5000;

/// A reading of the pack's own battery.
pub(super) struct Taken {
    pub reading: Arc<Reading>,
    /// When its oldest value was asked for or heard.
    pub at: Instant,
    pub poll_time: Duration,
    pub caution: Option<&'static str>,
    /// The FETs of which it is not known whether a command holds them off.
    pub unknown_holds: Vec<&'static str>,
}

pub(super) struct Recorder {
    site: Arc<Site>,
    place: usize,
    alarms: AlarmLog,
    sign: SignCheck,
    is_known_offline: bool,
    is_after_gap: bool,
}

impl Recorder {
    pub async fn new(site: Arc<Site>, place: usize) -> Self {
        Self {
            alarms: AlarmLog::load(&site, &site.packs[place].config.id).await,
            sign: SignCheck::default(),
            is_known_offline: false,
            is_after_gap: true,
            site,
            place,
        }
    }

    fn state(&self) -> &PackState {
        &self.site.packs[self.place]
    }

    pub fn take(&mut self, Taken { reading, at, poll_time, caution, unknown_holds }: Taken) {
        let site = self.site.clone();
        let state = &site.packs[self.place];
        let wall_time = time::now() - at.elapsed().as_millis() as Millis;
        let mut live = state.live();
        let was_online = live.reading.is_some();
        let before = live.reading.replace((reading.clone(), at)).filter(|(_, earlier)| {
            let steady_millis = (at - *earlier).as_millis() as Millis;
            let has_slept = live
                .last_seen
                .is_none_or(|seen| wall_time - seen >= steady_millis + SUSPEND_MILLIS);
            live.missed == 0 && !has_slept
        });
        if let Some((before, earlier)) = &before {
            live.flowed = live.flowed + Energy::between(before, &reading, at - *earlier);
        }
        self.sign.update(before.as_ref().map(|(before, _)| &**before), &reading);
        let cautions: Vec<_> = caution.into_iter().chain(self.sign.caution()).collect();
        let mut new_cautions = cautions.clone();
        new_cautions.retain(|caution| !live.cautions.contains(caution));
        let follows_gap =
            std::mem::take(&mut self.is_after_gap) || before.is_none() && live.missed == 0;
        live.last_seen = Some(wall_time);
        live.poll_time = Some(poll_time);
        live.cautions = cautions;
        live.unknown_holds = unknown_holds;
        live.missed = 0;
        live.polls += 1;
        live.error = None;
        drop(live);

        if !was_online {
            self.is_known_offline = false;
            let message = format!("online, speaking {}", reading.protocol);
            self.report(Kind::Online, Severity::Info, message);
        }
        for caution in new_cautions {
            self.report(Kind::Caution, Severity::Warning, caution.into());
        }
        if let Some(alarms) = reading.alarms.as_deref() {
            for event in self.alarms.update(&state.config.id, alarms) {
                site.report(event);
            }
        }
        if time::is_set(wall_time) {
            site.store.add_sample(self.place, Sample::of(&reading, wall_time, follows_gap));
        }
        site.announce(Update::Pack(self.place));
    }

    /// Counts a poll that gave no reading.
    pub fn miss(&mut self, cause: String) {
        let mut live = self.state().live();
        live.count_miss(cause.clone());
        let is_offline = live.missed >= MISSES_TO_OFFLINE || live.reading.is_none();
        drop(live);
        if is_offline {
            self.go_offline(cause);
        } else {
            self.site.announce(Update::Pack(self.place));
        }
    }

    /// Counts a poll that another battery has answered. One that `is_new` is logged even if the
    /// pack was offline already.
    pub fn reject(&mut self, cause: String, is_new: bool) {
        self.state().live().count_miss(cause.clone());
        self.sign = SignCheck::default();
        if is_new {
            self.is_known_offline = false;
        }
        self.go_offline(cause);
    }

    pub fn go_offline(&mut self, cause: String) {
        let mut live = self.state().live();
        live.reading = None;
        live.unknown_holds.clear();
        live.error = Some(cause.clone());
        drop(live);
        self.is_after_gap = true;
        if !std::mem::replace(&mut self.is_known_offline, true) {
            self.report(Kind::Offline, Severity::Warning, cause);
        }
        self.refuse_waiting_commands("the pack is offline");
        self.site.announce(Update::Pack(self.place));
    }

    pub fn refuse_waiting_commands(&self, reason: &str) {
        for command in self.state().commands.take_all() {
            command.conclude(&self.site, self.place, Err(Refusal::Unavailable(reason.into())));
        }
    }

    fn report(&self, kind: Kind, severity: Severity, message: String) {
        self.site.report(Event::now(Some(&self.state().config.id), kind, severity, message));
    }
}
