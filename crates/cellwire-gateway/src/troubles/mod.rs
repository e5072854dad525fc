//! Runs the gateway through thousands of mixed troubles, with commands, on a paused clock.
//! `TROUBLE_SEEDS` is a range of seeds, such as `1..50`.

mod world;

use crate::config::{BankConfig, Config, PackConfig};
use crate::site::{Site, Update, lock};
use crate::store::{self, Store};
use crate::time::{Millis, test_clock};
use crate::{Export, parse_time, supervisor};
use cellwire_io::Options;
use cellwire_io::proto::jbd::FetHold;
use fastrand::Rng;
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;
use tokio::task::JoinSet;
use tokio::time::{Instant, sleep};
use world::{Cable, NO_HOLDS, PROTOCOLS, TICK, World, Write};

const TROUBLES_A_SEED: u32 = 1500;
/// The second pack of each protocol takes no commands.
const CONTROLLED: [usize; 2] = [0, 2];
const DAY: Millis = 86_400_000;

type Pairs = Vec<(String, String)>;

/// What the test knows to be true.
#[derive(Default)]
struct Truth {
    /// The commands that have been given and not answered, by number, each with its pack.
    open_commands: BTreeMap<u32, (usize, Pairs)>,
    /// The holds of the last write to the first board. A restart may have ended them since.
    last_holds: Option<FetHold>,
    /// The times of the readings that each pack has shown.
    shown: [BTreeSet<Millis>; 4],
    commands: u32,
    writes: u32,
    refused_batteries: u32,
    failures: Vec<String>,
}

type Shared = Arc<Mutex<Truth>>;

impl Truth {
    /// A write has to be for a command that is still open, once, on that command's own battery.
    fn check_write(&mut self, write: Write, holds_before: FetHold) {
        let last = self.last_holds.unwrap_or(NO_HOLDS);
        let asks_for_it = |(pack, pairs): &(usize, Pairs)| {
            let fits = |key: &str, is_held: bool, is_held_now: bool, was_held: bool| match pairs
                .iter()
                .find(|(named, _)| named == key)
            {
                Some((_, value)) => is_held == (value == "off"),
                None => is_held == is_held_now || is_held && was_held,
            };
            *pack == write.board
                && write.holds.is_none_or(|holds| {
                    fits("charge", holds.charge, holds_before.charge, last.charge)
                        && fits(
                            "discharge",
                            holds.discharge,
                            holds_before.discharge,
                            last.discharge,
                        )
                })
        };
        if !self.open_commands.values().any(asks_for_it) {
            let open = &self.open_commands;
            self.failures
                .push(format!("{write:?} on {holds_before:?} was not asked for: {open:?}"));
        }
        self.last_holds = write.holds.or(self.last_holds);
        self.writes += 1;
    }

    /// Every output is made of the views that this checks.
    fn check_views(&mut self, site: &Site, world: &World) {
        let mut oldest_in_bank = Duration::ZERO;
        for (place, pack) in site.packs.iter().enumerate() {
            let view = pack.view();
            let Some(reading) = &view.reading else { continue };
            let has_failed_before = !self.failures.is_empty();
            self.shown[place].insert(pack.live().last_seen.unwrap());
            if reading.cycles != Some(place as u32) {
                self.failures.push(format!("pack {place} shows board {:?}", reading.cycles));
            }
            if reading.voltage.unwrap().0 < 10_000 {
                self.failures.push(format!("pack {place} shows {:?}", reading.voltage));
            }
            let age = world.age_of(reading.current.unwrap());
            if age > Duration::from_secs_f64(view.age_s.unwrap()) + 2 * TICK {
                self.failures
                    .push(format!("pack {place} is {age:?} old, and says {:?}", view.age_s));
            }
            if !has_failed_before && !self.failures.is_empty() {
                world.print_trace(place);
            }
            if PROTOCOLS[place] == "npfc" {
                oldest_in_bank = oldest_in_bank.max(age);
            }
        }
        let bank_age = site.banks()[0].age_s.unwrap_or(0.0);
        if oldest_in_bank > Duration::from_secs_f64(bank_age) + 2 * TICK {
            self.failures.push(format!("the bank is {oldest_in_bank:?} old, and says {bank_age}"));
        }
    }
}

/// The parts of a gateway that need no network.
struct Running {
    site: Arc<Site>,
    supervisors: JoinSet<()>,
    keeper: std::thread::JoinHandle<()>,
    observer: tokio::task::JoinHandle<()>,
}

fn config(world: &World, data: &Path) -> Config {
    let mut config = Config { data: Some(data.into()), ..Config::default() };
    for (place, protocol) in PROTOCOLS.into_iter().enumerate() {
        let mut options = Options::for_protocol(protocol).unwrap();
        options.connector = Some(world.connector(place));
        config.packs.push(PackConfig {
            id: format!("pack{place}"),
            name: String::new(),
            link: format!("tcp:bridge:{}", 4001 + place).parse().unwrap(),
            options,
            interval: Duration::from_secs(1),
            allow_control: CONTROLLED.contains(&place),
            capacity_ah: None,
        });
    }
    config.banks.push(BankConfig { id: "rack".into(), name: String::new(), packs: vec![2, 3] });
    config
}

impl Running {
    fn start(world: &World, data: &Path, truth: &Shared) -> Self {
        let (store, jobs) = Store::new(PROTOCOLS.len());
        let log = {
            let truth = truth.clone();
            move |event: &crate::Event| {
                let is_refusal =
                    event.kind == "offline" && event.message.contains("another battery");
                lock(&truth).refused_batteries += u32::from(is_refusal);
            }
        };
        let site = Arc::new(Site::new(config(world, data), store, Box::new(log)));
        // A blocking task of tokio's would keep its clock from leaping.
        let keeper = std::thread::spawn({
            let site = site.clone();
            move || store::keep(&site, &jobs)
        });
        let observer = tokio::spawn({
            let (site, world, truth) = (site.clone(), world.clone(), truth.clone());
            let mut updates = site.subscribe();
            async move {
                while let Ok(update) = updates.recv().await {
                    if let Update::Pack(_) = update {
                        lock(&truth).check_views(&site, &world);
                    }
                }
                lock(&truth).failures.push("the observer fell behind".into());
            }
        });
        let mut supervisors = JoinSet::new();
        supervisor::start(&site, &mut supervisors);
        Self { site, supervisors, keeper, observer }
    }

    /// The history's thread runs in real time, so the paused clock has to wait for it.
    async fn wait_for_history(&self) {
        let (site, runtime) = (self.site.clone(), tokio::runtime::Handle::current());
        let ask = move || runtime.block_on(site.store.ask(|_| Ok(())));
        tokio::task::spawn_blocking(ask).await.unwrap().unwrap();
    }

    async fn wait_until_online(&self) {
        let start = Instant::now();
        while !self.site.packs.iter().all(|pack| pack.view().online && !pack.view().stale) {
            assert!(start.elapsed() < Duration::from_secs(60), "a pack does not come back");
            sleep(Duration::from_secs(1)).await;
        }
    }

    async fn stop(self) {
        self.site.stop();
        self.supervisors.join_all().await;
        tokio::task::yield_now().await;
        self.observer.abort();
        self.site.store.close().await;
        self.keeper.join().unwrap();
    }
}

async fn command(site: Arc<Site>, truth: Shared, place: usize, pairs: &[(&str, &str)]) -> bool {
    let pairs: Pairs = pairs.iter().map(|&(key, value)| (key.into(), value.into())).collect();
    let number = {
        let mut truth = lock(&truth);
        truth.commands += 1;
        let number = truth.commands;
        if CONTROLLED.contains(&place) {
            truth.open_commands.insert(number, (place, pairs.clone()));
        }
        number
    };
    let outcome = site.command(place, pairs, "a test".into()).await;
    lock(&truth).open_commands.remove(&number);
    outcome.is_ok_and(|done| done.report.error.is_none())
}

fn send_some_commands(site: &Arc<Site>, truth: &Shared, random: &mut Rng) {
    for _ in 0..random.u8(1..=3) {
        let (site, truth) = (site.clone(), truth.clone());
        let place = random.usize(..PROTOCOLS.len());
        let mut value = || if random.bool() { "on" } else { "off" };
        let (first, second) = (value(), value());
        let pairs = match (PROTOCOLS[place], random.u8(..3)) {
            ("npfc", _) => vec![("clock", "2030-01-01T00:00:00")],
            (_, 0) => vec![("charge", first)],
            (_, 1) => vec![("discharge", first)],
            _ => vec![("charge", first), ("discharge", second)],
        };
        tokio::spawn(async move { command(site, truth, place, &pairs).await });
    }
}

fn between(random: &mut Rng, least_millis: u64, most_millis: u64) -> Duration {
    Duration::from_millis(random.u64(least_millis..=most_millis))
}

/// Troubles the network between the gateway and one bridge, and the board of the same number.
async fn trouble_a_cable(world: World, cable: usize, mut random: Rng, count: Arc<AtomicU32>) {
    loop {
        sleep(between(&mut random, 0, 20_000)).await;
        let length = between(&mut random, 200, 15_000);
        let change = |change: &dyn Fn(&mut Cable)| change(&mut world.state().cables[cable]);
        let (time, is_on) = (between(&mut random, 100, 4000), random.bool());
        match random.u8(..6) {
            0 => world.restart(cable),
            1 => change(&|cable| cable.delay = time),
            2 => change(&|cable| cable.stalled_until = Instant::now() + length),
            3 => change(&|cable| cable.refuses_connections = true),
            4 => change(&|cable| cable.idle_timeout = is_on.then_some(time)),
            _ => change(&|cable| cable.keeps_replies = is_on),
        }
        count.fetch_add(1, Ordering::Relaxed);
        sleep(length).await;
        change(&|cable| {
            cable.delay = Duration::ZERO;
            cable.refuses_connections = false;
        });
    }
}

/// Unplugs the cables of two like boards, and plugs them in again either way round.
async fn swap_cables(world: World, first: usize, mut random: Rng, count: Arc<AtomicU32>) {
    loop {
        sleep(between(&mut random, 1000, 40_000)).await;
        for cable in [first, first + 1] {
            world.state().cables[cable].board = None;
        }
        sleep(between(&mut random, 2500, 8000)).await;
        let crossing = usize::from(random.u8(..3) == 0);
        world.state().cables[first].board = Some(first + crossing);
        world.state().cables[first + 1].board = Some(first + 1 - crossing);
        count.fetch_add(1, Ordering::Relaxed);
    }
}

fn saved_times(data: &Path, place: usize) -> BTreeSet<Millis> {
    let export = Export { packs: vec![format!("pack{place}")], ..Export::default() };
    let mut text = Vec::new();
    export.write_csv(data, &mut text).unwrap();
    let mut rows = csv::Reader::from_reader(&text[..]);
    let column = rows.headers().unwrap().iter().position(|name| name == "time").unwrap();
    rows.records().map(|row| parse_time(&row.unwrap()[column]).unwrap()).collect()
}

async fn run(seed: u64) {
    let (data, truth) = (tempfile::tempdir().unwrap(), Shared::default());
    let mut random = Rng::with_seed(seed);
    test_clock::set(parse_time("2026-03-01T10:00:00Z").unwrap());
    let world = World::new(seed, {
        let truth = truth.clone();
        move |write, holds| lock(&truth).check_write(write, holds)
    });
    let mut gateway = Running::start(&world, data.path(), &truth);
    // The first battery that answers is the pack's, and it gets time to say who it is.
    sleep(Duration::from_secs(15)).await;
    gateway.wait_until_online().await;

    let (mut troubles, count) = (JoinSet::new(), Arc::new(AtomicU32::new(0)));
    for cable in 0..PROTOCOLS.len() {
        troubles.spawn(trouble_a_cable(world.clone(), cable, random.fork(), count.clone()));
    }
    for first in CONTROLLED {
        troubles.spawn(swap_cables(world.clone(), first, random.fork(), count.clone()));
    }
    while count.load(Ordering::Relaxed) < TROUBLES_A_SEED && lock(&truth).failures.is_empty() {
        sleep(between(&mut random, 0, 6000)).await;
        lock(&truth).check_views(&gateway.site, &world);
        gateway.wait_for_history().await;
        match random.u8(..100) {
            0..=1 => {
                gateway.stop().await;
                sleep(between(&mut random, 0, 5000)).await;
                gateway = Running::start(&world, data.path(), &truth);
            }
            2 => test_clock::jump(random.i64(-20 * DAY..20 * DAY)),
            _ => send_some_commands(&gateway.site, &truth, &mut random),
        }
    }

    troubles.shutdown().await;
    for cable in 0..PROTOCOLS.len() {
        world.state().cables[cable] = Cable::sound(cable);
    }
    sleep(Duration::from_secs(30)).await;
    gateway.wait_until_online().await;
    // The boards lose a reply now and then, and a command is sent only once.
    let mut is_released = false;
    for _ in 0..3 {
        let both = [("charge", "on"), ("discharge", "on")];
        is_released = is_released || command(gateway.site.clone(), truth.clone(), 0, &both).await;
    }
    assert!(is_released && world.state().holds[0] == NO_HOLDS, "seed {seed}");
    gateway.stop().await;

    let truth = lock(&truth);
    let readings: usize = truth.shown.iter().map(BTreeSet::len).sum();
    let Truth { commands, writes, refused_batteries, failures, .. } = &*truth;
    println!(
        "seed {seed}: {readings} readings, {commands} commands, {writes} writes, \
         {refused_batteries} other batteries refused"
    );
    assert_eq!(failures[..failures.len().min(10)], [""; 0], "seed {seed}");
    for place in 0..PROTOCOLS.len() {
        let saved = saved_times(data.path(), place);
        let differing: Vec<_> = saved.symmetric_difference(&truth.shown[place]).take(5).collect();
        assert!(differing.is_empty(), "seed {seed}, pack {place}: {differing:?}");
    }
    // A gateway that shows and sends nothing would pass all of the above.
    assert!(readings > 4000 && *writes > 200 && *refused_batteries > 50, "seed {seed}");
}

#[tokio::test(start_paused = true)]
async fn no_trouble_shows_a_wrong_or_young_value_writes_unasked_or_loses_a_row() {
    let seeds = std::env::var("TROUBLE_SEEDS").unwrap_or("1..4".into());
    let (first, end) = seeds.split_once("..").unwrap();
    for seed in first.parse().unwrap()..end.parse().unwrap() {
        run(seed).await;
    }
}
