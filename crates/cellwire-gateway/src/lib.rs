//! Watches many batteries, and serves them: a dashboard and an HTTP API, a history in SQLite, MQTT
//! with Home Assistant discovery, and Prometheus metrics.
//!
//! ```
//! use cellwire_gateway::{Config, Gateway};
//!
//! # #[tokio::main(flavor = "current_thread")]
//! # async fn main() -> Result<(), cellwire_gateway::Error> {
//! let mut config = Config::demo()?;
//! config.listen = "127.0.0.1:0".parse().expect("an address");
//! let gateway = Gateway::bind(config, |event| eprintln!("{event}")).await?;
//! assert!(gateway.address().ip().is_loopback());
//! gateway.run(async { /* until this ends */ }).await;
//! # Ok(())
//! # }
//! ```

mod alarm_log;
mod bank;
mod command;
mod command_queue;
mod config;
mod demo;
mod energy;
mod event;
mod export;
mod http;
mod identity;
mod metrics;
mod mqtt;
mod pack;
mod site;
mod store;
mod supervisor;
mod time;
#[cfg(test)]
mod troubles;

pub use config::Config;
pub use event::Event;
pub use export::{Export, Resolution};
#[doc(hidden)]
pub use identity::accept_replacement;
#[doc(hidden)]
pub use store::{SalvageError, salvage};
#[doc(hidden)]
pub use time::parse_time;

use event::{Kind, Severity};
use site::Site;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;
use tokio::net::TcpListener;
use tokio::task::JoinSet;

/// A command that is being written, and the goodbye to the broker, get this long at the end.
const CLOSING: Duration = Duration::from_secs(15);

/// Why the gateway cannot start, or a history cannot be exported.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The configuration is wrong. The text names the line and what to do.
    #[error("{0}")]
    Config(String),
    /// The address cannot be listened on.
    #[error("cannot listen on {0}: {1}")]
    Listen(SocketAddr, std::io::Error),
    /// The history cannot be read.
    #[error("{0}")]
    History(String),
    /// An export cannot be written.
    #[error(transparent)]
    Output(std::io::Error),
    /// The history is damaged. The export has every row that could be read, and the text says what
    /// could not.
    #[error("{0}")]
    Damaged(String),
}

/// A gateway that has its port, and is ready to run.
pub struct Gateway {
    site: Arc<Site>,
    jobs: store::Jobs,
    listener: TcpListener,
    address: SocketAddr,
}

impl std::fmt::Debug for Gateway {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Gateway").field("address", &self.address).finish_non_exhaustive()
    }
}

impl Gateway {
    /// Checks `config` and takes the port. `log` is told of each event, and must not block.
    pub async fn bind(
        config: Config,
        log: impl Fn(&Event) + Send + Sync + 'static,
    ) -> Result<Self, Error> {
        config.check()?;
        raise_open_file_limit();
        let failed = |cause| Error::Listen(config.listen, cause);
        let listener = TcpListener::bind(config.listen).await.map_err(failed)?;
        let address = listener.local_addr().map_err(failed)?;
        let (store, jobs) = store::Store::new(config.packs.len());
        Ok(Self { site: Site::new(config, store, Box::new(log)).into(), jobs, listener, address })
    }

    /// Where the dashboard and the API are.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Runs until `stop` ends, and then saves the history. Nothing that fails meanwhile ends it.
    pub async fn run(self, stop: impl Future<Output = ()>) {
        let Self { site, jobs, listener, .. } = self;
        let started = format!("Cellwire {} started", env!("CARGO_PKG_VERSION"));
        site.report(Event::now(None, Kind::Started, Severity::Info, started));
        let keeper = tokio::task::spawn_blocking({
            let site = site.clone();
            move || store::keep(&site, &jobs)
        });
        let mut tasks = JoinSet::new();
        supervisor::start(&site, &mut tasks);
        tasks.spawn(mqtt::run(site.clone()));
        tokio::select! {
            () = stop => {}
            () = http::serve(site.clone(), listener) => {}
            () = time::watch_clock(&site) => {}
        }
        site.stop();
        let _ = tokio::time::timeout(CLOSING, tasks.join_all()).await;
        site.report(Event::now(None, Kind::Stopped, Severity::Info, "Cellwire stopped".into()));
        site.store.close().await;
        let _ = keeper.await;
    }
}

/// Each pack on a network takes a file, and the usual limit is 1,024.
fn raise_open_file_limit() {
    #[cfg(unix)]
    {
        use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
        let limit = getrlimit(Resource::Nofile);
        let _ = setrlimit(Resource::Nofile, Rlimit { current: limit.maximum, ..limit });
    }
}
