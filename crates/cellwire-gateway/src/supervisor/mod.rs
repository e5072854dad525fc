//! One task for each pack: it finds the pack, polls it, and carries out its commands.

mod recorder;
mod search;

use crate::command::{Command, Done, Refusal};
use crate::identity::{self, Files, Verdict};
use crate::pack::PackState;
use crate::site::Site;
use cellwire_io::identity::Recognition;
use cellwire_io::proto::host::Control;
use cellwire_io::{Bus, Error, Link, Pack, Reading};
use recorder::{MISSES_TO_OFFLINE, Recorder, Taken};
use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;
use tokio::task::{JoinHandle, JoinSet};
use tokio::time::{Instant, sleep, sleep_until};

/// A silent pack's polls are slow to fail, so it is also offline this long after three were due.
const GRACE: Duration = Duration::from_secs(5);
/// The longest pause between two attempts to open a pack. It is our choice.
const MAX_BACKOFF: Duration = Duration::from_secs(5);
/// A pack that was found by searching is searched for again after this many failed polls.
const MISSES_TO_SEARCH: u32 = 20;
/// How often a pack's identity is saved again while the disk fails. It is our choice.
const SAVE_RETRY: Duration = Duration::from_secs(10);

pub(crate) fn start(site: &Arc<Site>, tasks: &mut JoinSet<()>) {
    let mut sharers = HashMap::<_, Vec<usize>>::new();
    for (place, pack) in site.packs.iter().enumerate() {
        if let Some(key) = pack.config.link_key() {
            sharers.entry(key).or_default().push(place);
        }
    }
    let mut buses = HashMap::new();
    for places in sharers.into_values().filter(|places| places.len() > 1) {
        let first = &site.packs[places[0]].config;
        if let Ok(bus) = Bus::new(&first.link, &first.options) {
            buses.extend(places.into_iter().map(|place| (place, bus.clone())));
        }
    }
    for place in 0..site.packs.len() {
        let site = site.clone();
        let shared = buses.remove(&place);
        tasks.spawn(async move {
            identity::load(&site, place).await;
            let recorder = Recorder::new(site.clone(), place).await;
            let mut supervisor = Supervisor { site, place, recorder, saving: None };
            supervisor.run(shared).await;
            supervisor.finish().await;
        });
    }
}

struct Supervisor {
    site: Arc<Site>,
    place: usize,
    recorder: Recorder,
    /// Saves the pack's identity beside the polling, which must not wait for a disk.
    saving: Option<JoinHandle<()>>,
}

/// What came of one poll.
#[derive(Clone, Copy, PartialEq)]
enum Poll {
    Own,
    Foreign,
    Failed,
}

impl Supervisor {
    fn state(&self) -> &PackState {
        &self.site.packs[self.place]
    }

    async fn run(&mut self, shared: Option<Bus>) {
        let site = self.site.clone();
        let state = &site.packs[self.place];
        let config = &state.config;
        // Spreads the polls of many packs over the interval.
        let mut pause = config.interval.min(Duration::from_secs(1)) * self.place as u32
            / site.packs.len() as u32;
        let mut is_wide = false;
        loop {
            let open = Box::pin(async {
                sleep(pause).await;
                let bus = match &shared {
                    Some(bus) => bus.clone(),
                    None => Bus::new(&config.link, &config.options)?,
                };
                search::open(state, &bus, is_wide).await
            });
            let opened = tokio::select! {
                biased;
                () = site.stopping() => return,
                opened = open => opened,
            };
            match opened {
                Ok(pack) => {
                    self.follow(pack).await;
                    is_wide = false;
                }
                Err(error) => {
                    self.miss(&error, is_wide || !matches!(error, Error::NotDetected { .. }));
                    is_wide = !is_wide && matches!(error, Error::NotDetected { .. });
                }
            }
            pause = (2 * pause).clamp(Duration::from_millis(250), MAX_BACKOFF);
        }
    }

    async fn finish(self) {
        self.recorder.refuse_waiting_commands("the gateway is stopping");
        if let Some(saving) = self.saving {
            let _ = saving.await;
        }
        identity::save(&self.site, self.place).await;
    }

    /// Ends when the gateway stops, or the pack should be searched for again.
    async fn follow(&mut self, mut pack: Pack) {
        let site = self.site.clone();
        let state = &site.packs[self.place];
        let config = &state.config;
        if search::is_in_known_place(state, &pack) {
            state.live().protocol = Some(pack.protocol());
        }
        if config.allow_control
            && let Some(files) = Files::of(&site, config)
        {
            pack.remember_holds_in(files.holds).await;
        }
        let mut failures = 0;
        while config.options.protocol.is_some() || failures < MISSES_TO_SEARCH {
            let command = tokio::select! {
                biased;
                () = site.stopping() => return,
                command = state.commands.next() => Some(command),
                () = pack.wait(config.interval) => None,
            };
            let mut outcome = None;
            if let Some(command) = &command {
                outcome = Some(self.watching(Box::pin(carry_out(state, command, &mut pack))).await);
            }
            let poll = tokio::select! {
                biased;
                () = site.stopping() => Poll::Failed,
                poll = Box::pin(self.poll(&mut pack)) => poll,
            };
            if let (Some(command), Some(outcome)) = (command, outcome) {
                command.conclude(&site, self.place, outcome);
            }
            failures = if poll == Poll::Failed { failures + 1 } else { 0 };
            // A search has found a neighbour, and the pack's own address has to be tried again.
            if poll == Poll::Foreign
                && search::is_open_to_search(&config.options)
                && !search::is_in_known_place(state, &pack)
            {
                return;
            }
        }
    }

    async fn poll(&mut self, pack: &mut Pack) -> Poll {
        let start = Instant::now();
        let polled = self.watching(Box::pin(async { pack.read().await.map(Arc::new) })).await;
        let mut reading = match polled {
            Ok(reading) => reading,
            Err(error) => {
                let is_gone = self.state().live().missed + 1 >= MISSES_TO_OFFLINE;
                self.miss(&error, is_gone);
                return Poll::Failed;
            }
        };
        let verdict = self.judge(&reading, pack.is_asked()).await;
        self.save_identity();
        match verdict {
            Verdict::Own => {}
            Verdict::OwnWithoutCells => Arc::make_mut(&mut reading).raise_missing_cells(),
            Verdict::Unsure(what) => {
                pack.forget_identity();
                self.recorder.miss(format!("the board did not give its {what} when it was asked"));
                return Poll::Failed;
            }
            Verdict::Foreign { difference, is_new } => {
                pack.doubt_identity();
                self.recorder.reject(foreign_reason(self.state(), &difference), is_new);
                return Poll::Foreign;
            }
        }
        let mut unknown_holds = Vec::new();
        if self.state().config.allow_control {
            for fet in pack.note_holds(&reading).await {
                unknown_holds.push(Control::Fet(fet).name());
            }
        }
        self.state().live().protocol = Some(pack.protocol());
        let at = pack.taken_at();
        // Waiting for a line to settle is no part of how long the pack's polls take.
        let poll_time = if pack.is_asked() { at.elapsed() } else { start.elapsed() };
        self.recorder.take(Taken {
            reading,
            at,
            poll_time,
            caution: pack.caution(),
            unknown_holds,
        });
        Poll::Own
    }

    async fn judge(&self, reading: &Reading, is_asked: bool) -> Verdict {
        let verdict = self.state().batteries().judge(reading, is_asked);
        let may_be_accepted = matches!(verdict, Verdict::Foreign { .. } | Verdict::OwnWithoutCells);
        if may_be_accepted && Box::pin(identity::take_acceptance(&self.site, self.place)).await {
            return self.state().batteries().judge(reading, is_asked);
        }
        verdict
    }

    /// `is_link_empty` says that no battery at all answers on the link.
    fn miss(&mut self, error: &Error, is_link_empty: bool) {
        let mut batteries = self.state().batteries();
        if is_link_empty {
            batteries.withdraw_offer();
        }
        let difference = batteries.replacement.as_ref().map(|offer| offer.difference.clone());
        drop(batteries);
        self.save_identity();
        let is_offline = self.state().live().reading.is_none();
        match difference {
            Some(difference) if is_offline => {
                self.recorder.miss(foreign_reason(self.state(), &difference));
            }
            _ => self.recorder.miss(error.to_string().replace('\n', "; ")),
        }
    }

    fn save_identity(&mut self) {
        self.saving.take_if(|saving| saving.is_finished());
        if self.saving.is_some() || !self.state().batteries().is_unsaved {
            return;
        }
        let (site, place) = (self.site.clone(), self.place);
        self.saving = Some(tokio::spawn(async move {
            if !identity::save(&site, place).await {
                let _ = tokio::time::timeout(SAVE_RETRY, site.stopping()).await;
            }
        }));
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
                () = sleep_until(expiry) => {
                    self.recorder.go_offline("no reading has come for three polls".into());
                }
            }
        }
        work.await
    }
}

/// Why a pack is offline although a battery answers on its link, and what to do about it.
fn foreign_reason(state: &PackState, difference: &str) -> String {
    let has_passing_name = match &state.config.link {
        Link::Serial(path) | Link::Slcan(path) => path.starts_with("/dev/tty"),
        _ => false,
    };
    let advice = if has_passing_name {
        "Adapters swap their names when they are plugged in again, so use the one under /dev/serial/by-id"
    } else {
        "Check the cables"
    };
    format!(
        "another battery answers: {difference}. {advice}. If it replaces this pack's, accept it on \
         the pack's page, or with `cellwire accept {}`",
        state.config.id
    )
}

async fn carry_out(state: &PackState, command: &Command, pack: &mut Pack) -> Result<Done, Refusal> {
    let mut plan = pack.plan(&command.borrowed_pairs()).await?;
    let known = state.batteries().known.clone();
    let recognition = known.zip(plan.board()).map(|(known, board)| known.recognise(board));
    let doubt = match recognition {
        Some(Recognition::Same | Recognition::LacksCells) => None,
        Some(Recognition::Other(difference)) => {
            Some(format!("another battery answers: {difference}"))
        }
        _ => Some("the board did not say which battery it is".into()),
    };
    if let Some(doubt) = doubt {
        return Err(Refusal::Unavailable(doubt));
    }
    if Instant::now() > command.deadline {
        return Err(Refusal::Unavailable(
            "it waited too long for the pack, and was dropped".into(),
        ));
    }
    plan.set_deadline(command.deadline);
    let warnings = plan.warnings().to_vec();
    Done::of(pack.apply(plan).await, warnings)
}
