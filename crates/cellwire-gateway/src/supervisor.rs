//! One task for each pack: it finds the pack, polls it, and carries out its commands.

use crate::alarm_log::AlarmLog;
use crate::command::{Command, Refusal};
use crate::config::PackConfig;
use crate::energy::{Energy, SignCheck};
use crate::event::{Event, Kind, Severity};
use crate::pack::PackState;
use crate::site::{Site, Update};
use crate::store::Sample;
use crate::time;
use cellwire_io::control::Report;
use cellwire_io::{Bus, Error, Pack, Reading};
use std::sync::Arc;
use std::time::Duration;
use tokio::sync::mpsc;
use tokio::task::JoinSet;
use tokio::time::{Instant, sleep, sleep_until};

const MISSES_TO_OFFLINE: u32 = 3;
/// A silent pack's polls are slow to fail, so it is also offline this long after three were due.
const GRACE: Duration = Duration::from_secs(5);
const LONGEST_RETRY: Duration = Duration::from_secs(5);
/// A pack that was found by searching is searched for again after this many failed polls.
const MISSES_TO_SEARCH: u32 = 20;
const QUEUED_COMMANDS: usize = 4;

pub(crate) fn start(site: &Arc<Site>, tasks: &mut JoinSet<()>) {
    let mut buses: Vec<(&PackConfig, Bus)> = Vec::new();
    for (place, pack) in site.packs.iter().enumerate() {
        let config = &pack.config;
        let mut shared =
            buses.iter().find(|(first, _)| first.shares_link_with(config)).map(|it| it.1.clone());
        if shared.is_none()
            && site.packs[place + 1..].iter().any(|it| it.config.shares_link_with(config))
        {
            shared = Bus::new(&config.link, &config.options).ok();
            buses.extend(shared.clone().map(|bus| (config, bus)));
        }
        let (sender, commands) = mpsc::channel(QUEUED_COMMANDS);
        let _ = pack.commands.set(sender);
        let supervisor = Supervisor {
            site: site.clone(),
            place,
            commands,
            alarms: AlarmLog::default(),
            sign: SignCheck::default(),
            is_known_offline: false,
            is_after_gap: true,
        };
        tasks.spawn(supervisor.run(shared));
    }
}

struct Supervisor {
    site: Arc<Site>,
    place: usize,
    commands: mpsc::Receiver<Command>,
    alarms: AlarmLog,
    sign: SignCheck,
    is_known_offline: bool,
    is_after_gap: bool,
}

impl Supervisor {
    fn state(&self) -> &PackState {
        &self.site.packs[self.place]
    }

    async fn run(mut self, shared: Option<Bus>) {
        let site = self.site.clone();
        let config = &site.packs[self.place].config;
        self.alarms = AlarmLog::load(&site, &config.id).await;
        // Spreads the polls of many packs over the interval.
        let mut pause = config.interval.min(Duration::from_secs(1)) * self.place as u32
            / site.packs.len() as u32;
        loop {
            let open = Box::pin(async {
                sleep(pause).await;
                shared
                    .clone()
                    .map_or_else(|| Bus::new(&config.link, &config.options), Ok)?
                    .pack(&config.options)
                    .await
            });
            let opened = tokio::select! {
                biased;
                () = site.stopping() => return,
                opened = open => opened,
            };
            match opened {
                Ok(pack) => {
                    self.state().live().protocol = Some(pack.protocol());
                    self.follow(pack).await;
                }
                Err(error) => self.miss(&error),
            }
            pause = (2 * pause).clamp(Duration::from_millis(250), LONGEST_RETRY);
        }
    }

    /// Ends when the gateway stops, or the pack should be searched for again.
    async fn follow(&mut self, mut pack: Pack) {
        let site = self.site.clone();
        let config = &site.packs[self.place].config;
        let mut failures = 0;
        while config.options.protocol.is_some() || failures < MISSES_TO_SEARCH {
            let command = tokio::select! {
                biased;
                () = site.stopping() => return,
                command = self.commands.recv() => command,
                () = pack.wait(config.interval) => None,
            };
            let outcome = match &command {
                Some(command) => Some(self.watching(Box::pin(carry_out(command, &mut pack))).await),
                None => None,
            };
            let start = Instant::now();
            let polled = tokio::select! {
                biased;
                () = site.stopping() => Err(Error::Interrupted),
                polled = self.watching(Box::pin(async { pack.read().await.map(Arc::new) })) => polled,
            };
            failures = if polled.is_ok() { 0 } else { failures + 1 };
            match polled {
                Ok(reading) => self.take(reading, start.elapsed(), pack.caution()),
                Err(Error::Interrupted) => {}
                Err(error) => self.miss(&error),
            }
            command
                .zip(outcome)
                .into_iter()
                .for_each(|(it, outcome)| it.conclude(&site, self.place, outcome));
        }
    }

    /// Does `work`, and takes the pack offline if its reading grows too old meanwhile.
    async fn watching<T>(&mut self, mut work: impl Future<Output = T> + Unpin) -> T {
        let expiry = {
            let (live, interval) = (self.state().live(), self.state().config.interval);
            let period = interval.max(live.poll_time.unwrap_or_default());
            live.reading.as_ref().map(|(_, time)| *time + period * MISSES_TO_OFFLINE + GRACE)
        };
        if let Some(expiry) = expiry {
            tokio::select! {
                outcome = &mut work => return outcome,
                () = sleep_until(expiry) => self.go_offline("no reading has come for three polls".into()),
            }
        }
        work.await
    }

    fn take(&mut self, reading: Arc<Reading>, took: Duration, caution: Option<&'static str>) {
        let (site, now) = (self.site.clone(), time::now());
        let state = &site.packs[self.place];
        let mut live = state.live();
        let was_online = live.reading.is_some();
        let before =
            live.reading.replace((reading.clone(), Instant::now())).filter(|_| live.missed == 0);
        // A computer that was suspended has a gap that its steady clock does not show.
        let is_unbroken = |time: &Instant| {
            live.last_seen.is_some_and(|it| now - it < time.elapsed().as_millis() as i64 + 5000)
        };
        let before = before.filter(|(_, time)| is_unbroken(time));
        if let Some((before, time)) = &before {
            live.flowed = live.flowed + Energy::between(before, &reading, time.elapsed());
        }
        self.sign.update(before.as_ref().map(|(before, _)| &**before), &reading);
        let cautions: Vec<_> = caution.into_iter().chain(self.sign.caution()).collect();
        let fresh: Vec<_> =
            cautions.iter().filter(|it| !live.cautions.contains(it)).copied().collect();
        let follows_gap =
            std::mem::take(&mut self.is_after_gap) || before.is_none() && live.missed == 0;
        (live.last_seen, live.poll_time, live.cautions) = (Some(now), Some(took), cautions);
        (live.missed, live.polls, live.error) = (0, live.polls + 1, None);
        drop(live);

        if !was_online {
            self.is_known_offline = false;
            self.report(
                Kind::Online,
                Severity::Info,
                format!("online, speaking {}", reading.protocol),
            );
        }
        fresh
            .into_iter()
            .for_each(|caution| self.report(Kind::Caution, Severity::Warning, caution.into()));
        if let Some(alarms) = reading.alarms.as_deref() {
            for event in self.alarms.update(&state.config.id, alarms) {
                site.report(event);
            }
        }
        if time::is_set(now) {
            site.store.add_sample(self.place, Sample::of(&reading, now, follows_gap));
        }
        site.announce(Update::Pack(self.place));
    }

    fn miss(&mut self, error: &Error) {
        let (cause, mut live) = (error.to_string().replace('\n', "; "), self.state().live());
        (live.missed, live.polls, live.failed_polls) =
            (live.missed.saturating_add(1), live.polls + 1, live.failed_polls + 1);
        live.error = Some(cause.clone());
        let is_offline = live.missed >= MISSES_TO_OFFLINE || live.reading.is_none();
        drop(live);
        if is_offline {
            self.go_offline(cause)
        } else {
            self.site.announce(Update::Pack(self.place))
        }
    }

    fn go_offline(&mut self, cause: String) {
        let mut live = self.state().live();
        (live.reading, live.error) = (None, Some(cause.clone()));
        drop(live);
        self.is_after_gap = true;
        if !std::mem::replace(&mut self.is_known_offline, true) {
            self.report(Kind::Offline, Severity::Warning, cause);
        }
        while let Ok(command) = self.commands.try_recv() {
            command.conclude(
                &self.site,
                self.place,
                Err(Refusal::Unavailable("the pack is offline".into())),
            );
        }
        self.site.announce(Update::Pack(self.place));
    }

    fn report(&self, kind: Kind, severity: Severity, message: String) {
        self.site.report(Event::now(Some(&self.state().config.id), kind, severity, message));
    }
}

async fn carry_out(command: &Command, pack: &mut Pack) -> Result<Report, Refusal> {
    let pairs: Vec<_> =
        command.pairs.iter().map(|(key, value)| (key.as_str(), value.as_str())).collect();
    let plan = pack.plan(&pairs).await?;
    if command.is_expired() {
        return Err(Refusal::Unavailable(
            "it waited too long for the pack, and was dropped".into(),
        ));
    }
    Ok(pack.apply(plan).await)
}
