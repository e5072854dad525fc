//! MQTT 5, with Home Assistant discovery.
//!
//! Nothing is ever queued. A pack is only marked as due, and its messages are made from its present
//! state once the broker has taken the round before. So a slow broker gets fewer readings, not
//! older ones.

mod commands;
mod connection;
mod discovery;
mod entities;
mod ledger;
mod packet;
mod publisher;
mod round;
mod state;
mod tls;
mod topics;

use crate::config::MqttConfig;
use crate::site::{Site, Update};
use commands::Commands;
use connection::{CLOSED, Connection};
use ledger::Ledger;
use publisher::Publisher;
use rumqttc::v5::mqttbytes::v5::Publish;
use std::sync::Arc;
use std::time::Duration;
use tokio::sync::broadcast::Receiver;
use tokio::sync::broadcast::error::TryRecvError;
use tokio::time::{Instant, MissedTickBehavior, interval_at, sleep, timeout};
use topics::{Incoming, Topics};

const SHORTEST_RETRY: Duration = Duration::from_millis(250);
const LONGEST_RETRY: Duration = Duration::from_secs(8);
const TICK: Duration = Duration::from_secs(1);
/// Lets the readings of many packs gather into one round.
const PAUSE: Duration = Duration::from_millis(20);
/// What a broker gets at a stop. After that the last will speaks for the gateway.
const GOODBYE: Duration = Duration::from_secs(3);
/// A sign of another gateway on our topics counts this long, and for three polls more.
const RIVALRY: Duration = Duration::from_secs(30);
/// How often messages that the broker has refused are tried again, since its rules can be mended
/// while the connection stands. Our choice: rare enough for a fleet's discovery to cost little.
const REFUSAL_RETRY: Duration = Duration::from_secs(30);

const ONLINE: &str = "online";
const OFFLINE: &str = "offline";

/// Runs until the gateway stops.
pub(crate) async fn run(site: Arc<Site>) {
    let Some(config) = &site.config.mqtt else { return };
    let topics = Topics { site: &site, config };
    let ledger = tokio::select! {
        ledger = Ledger::load(&site) => ledger,
        () = site.stopping() => return,
    };
    let mut client = Client {
        site: &site,
        config,
        topics,
        publisher: Publisher::new(topics, ledger),
        commands: Commands::default(),
        rivals: vec![None; site.packs.len()],
        namesake: None,
    };
    let out_of_time = async {
        site.stopping().await;
        sleep(GOODBYE).await;
    };
    tokio::select! {
        () = client.stay_connected() => {}
        () = out_of_time => {}
    }
    client.publisher.ledger.save(&site).await;
}

struct Client<'a> {
    site: &'a Site,
    config: &'a MqttConfig,
    topics: Topics<'a>,
    publisher: Publisher<'a>,
    commands: Commands,
    /// For each pack, until when another gateway is taken to have one with the same id.
    rivals: Vec<Option<Instant>>,
    /// The same for the gateway's name.
    namesake: Option<Instant>,
}

fn lasts(until: &Option<Instant>) -> bool {
    until.is_some_and(|it| Instant::now() < it)
}

impl Client<'_> {
    async fn stay_connected(&mut self) {
        let (site, mut retry) = (self.site, SHORTEST_RETRY);
        loop {
            let start = Instant::now();
            let opened = tokio::select! {
                biased;
                () = site.stopping() => return,
                opened = Connection::open(self.topics) => opened,
            };
            let cause = match opened {
                Ok(connection) => match self.serve(connection).await {
                    Ok(()) => return,
                    // Some brokers answer a message that they forbid in this way.
                    Err(cause) if cause == CLOSED && start.elapsed() < LONGEST_RETRY => {
                        format!(
                            "{cause} soon after the login; check its access rules and size limit"
                        )
                    }
                    Err(cause) => cause,
                },
                Err(cause) => cause,
            };
            let MqttConfig { host, port, .. } = self.config;
            let problem = format!("no connection to the MQTT broker {host}:{port}: {cause}");
            site.set_problem("MQTT", Some(problem));
            retry = if start.elapsed() > 4 * LONGEST_RETRY { SHORTEST_RETRY } else { retry };
            let _ = timeout(scattered(retry), site.stopping()).await;
            retry = LONGEST_RETRY.min(2 * retry);
        }
    }

    /// Ends well only when the gateway stops.
    async fn serve(&mut self, mut connection: Connection) -> Result<(), String> {
        let (site, mut updates) = (self.site, self.site.subscribe());
        let mut ticks = interval_at(Instant::now() + TICK, TICK);
        ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
        self.publisher.start_over();
        let mut next_retry = Instant::now() + REFUSAL_RETRY;
        connection.subscribe(self.topics.filters());
        connection.exchange(Vec::new(), |it| self.hear(&it)).await?;
        loop {
            tokio::select! {
                biased;
                () = site.stopping() => break,
                _ = ticks.tick() => {
                    site.set_problem("MQTT", connection.complaint().or_else(|| self.clash()));
                    if connection.has_refused() && Instant::now() >= next_retry {
                        next_retry = Instant::now() + REFUSAL_RETRY;
                        self.publisher.announce_soon();
                    }
                    self.publisher.tick();
                    self.publisher.ledger.save_at_times(site).await;
                }
                // What is due must get its turn, however much the broker sends.
                () = async {}, if self.publisher.is_due() => {}
                update = updates.recv() => self.note(update.ok()),
                message = connection.receive() => message?.iter().for_each(|it| self.hear(it)),
            }
            self.catch_up(&mut updates);
            if self.publisher.is_due() || connection.needs_ping() {
                let round = self.publisher.round();
                connection.exchange(round.messages, |it| self.hear(&it)).await?;
                self.publisher.ledger.record(round.announced, |topic| connection.refuses(topic));
                sleep(PAUSE).await;
            }
        }
        connection.close(self.publisher.goodbye()).await
    }

    fn catch_up(&mut self, updates: &mut Receiver<Update>) {
        loop {
            match updates.try_recv() {
                Err(TryRecvError::Empty | TryRecvError::Closed) => return,
                update => self.note(update.ok()),
            }
        }
    }

    /// `None` stands for updates that were missed.
    fn note(&mut self, update: Option<Update>) {
        match update {
            Some(Update::Pack(place)) => self.publisher.pack_changed(place),
            Some(_) => {}
            None => (0..self.site.packs.len()).for_each(|it| self.publisher.pack_changed(it)),
        }
    }

    /// The broker sends none of the gateway's own messages back.
    fn hear(&mut self, message: &Publish) {
        let says_online = message.payload == ONLINE;
        match self.topics.sort(&message.topic) {
            Some(Incoming::Command(place, key)) => {
                self.commands.take(self.site, place, key, message, lasts(&self.rivals[place]));
            }
            Some(Incoming::Birth) if says_online => self.publisher.announce_soon(),
            Some(Incoming::State(place)) if !message.payload.is_empty() => {
                let polls = self.site.packs[place].config.interval.saturating_mul(3);
                self.rivals[place] = Instant::now().checked_add(polls.saturating_add(RIVALRY));
            }
            // The gateway that had this pack before has cleared it away. Home Assistant then clears
            // its discovery too, so an answer at once could be lost.
            Some(Incoming::Availability(_)) if message.payload.is_empty() => {
                self.publisher.announce_soon()
            }
            Some(Incoming::Availability(place)) if !says_online => self.publisher.restore(place),
            Some(Incoming::Gateway) if says_online => {
                self.namesake = Some(Instant::now() + RIVALRY);
            }
            // The will of an earlier connection, whose end the broker has noticed only now.
            Some(Incoming::Gateway) => self.publisher.restore_gateway(),
            _ => {}
        }
    }

    fn clash(&self) -> Option<String> {
        let rival = self.rivals.iter().position(lasts).map(|place| {
            format!(
                "another gateway publishes a pack {} under the same MQTT prefix; give each site a \
                 prefix of its own, or each pack an id of its own",
                self.site.packs[place].config.id
            )
        });
        rival.or_else(|| {
            let name = &self.site.config.name;
            lasts(&self.namesake).then(|| {
                format!("another gateway on the MQTT broker is called {name}; set a different name")
            })
        })
    }
}

/// From half of `time` to all of it, so that the gateways of a fleet do not all act at once.
fn scattered(time: Duration) -> Duration {
    time / 2 + time * (getrandom::u32().unwrap_or_default() % 128) / 256
}
