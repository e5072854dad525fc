//! `cellwire serve` and `cellwire demo`

use crate::args::parse_duration;
use crate::connection::Access;
use crate::failure::Failure;
use crate::signals::interrupted;
use crate::view;
use cellwire_gateway::{Config, Gateway};
use cellwire_io::{Link, Options};
use std::io::{self, Write};
use std::net::{Ipv4Addr, SocketAddr};
use std::path::PathBuf;
use std::sync::mpsc::sync_channel;
use std::time::Duration;

const QUEUED_LINES: usize = 4096;
/// At the end, a log that nobody reads is waited for this long.
const LAST_LINES_TIMEOUT: Duration = Duration::from_secs(1);

#[derive(clap::Args)]
pub struct Serve {
    /// The packs' links, as for `read`.
    #[arg(value_name = "LINK", required_unless_present = "config")]
    links: Vec<Link>,
    /// A TOML file with packs, banks, MQTT and more.
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    #[command(flatten)]
    http: Http,
    /// The folder of the history [default: ~/.local/state/cellwire].
    #[arg(long, value_name = "DIR")]
    data: Option<PathBuf>,
    /// Let whoever has the token send commands to the packs named here. Without a token, one is
    /// made up.
    #[arg(long, requires = "links", conflicts_with = "listen_only")]
    allow_control: bool,
    /// The time from one reading to the next, for the packs named here.
    #[arg(short, long, default_value = "1s", value_parser = parse_duration)]
    interval: Duration,
    #[command(flatten)]
    access: Access,
}

#[derive(clap::Args)]
pub struct Demo {
    #[command(flatten)]
    http: Http,
    /// A demo keeps its history in memory, so that it never mixes with a real one.
    #[arg(long, hide = true)]
    data: Option<PathBuf>,
}

#[derive(clap::Args)]
struct Http {
    /// Where to serve [default: 127.0.0.1:7420]. Beyond loopback it needs a token, from
    /// CELLWIRE_TOKEN or the configuration, or --public-read.
    #[arg(long, value_name = "ADDR", value_parser = parse_address)]
    listen: Option<SocketAddr>,
    /// Let anyone who can reach the gateway read it.
    #[arg(long)]
    public_read: bool,
}

fn parse_address(text: &str) -> Result<SocketAddr, &'static str> {
    let on_loopback = text.parse::<u16>().map(|port| (Ipv4Addr::LOCALHOST, port).into());
    let address = on_loopback.or_else(|_| text.replace("localhost", "127.0.0.1").parse());
    address.or(Err("give an IP address and a port, such as 0.0.0.0:7420"))
}

pub fn take_token_from_environment(config: &mut Config) {
    std::env::var("CELLWIRE_TOKEN")
        .iter()
        .filter(|it| !it.is_empty())
        .for_each(|it| config.set_token(it));
}

impl Serve {
    pub async fn run(self) -> Result<(), Failure> {
        let mut config = self.config.as_deref().map_or(Ok(Config::default()), Config::load)?;
        config.data = self.data.or(config.data);
        let (options, addresses) = (self.access.options(), &self.access.selection.addresses);
        if options.record.is_some() && self.links.len() != 1 {
            return Err(Failure::usage("a recording is of one link", "name one link"));
        }
        for link in &self.links {
            for index in 0..addresses.len().max(1) {
                let mut options: Options = options.clone();
                options.address = addresses.get(index).copied();
                options.check(link)?;
                let interval = self.interval.max(Duration::from_millis(10));
                config.add_pack(
                    self.access.with_simulated_packs(link),
                    options,
                    interval,
                    self.allow_control,
                );
            }
        }
        self.http.serve(config, self.allow_control).await
    }
}

impl Demo {
    pub async fn run(self) -> Result<(), Failure> {
        if self.data.is_some() {
            view::note("a demo keeps its history in memory, and does not use --data");
        }
        self.http.serve(Config::demo()?, true).await
    }
}

impl Http {
    async fn serve(&self, mut config: Config, wants_token: bool) -> Result<(), Failure> {
        config.listen = self.listen.unwrap_or(config.listen);
        config.public_read = self.public_read.then_some(true).or(config.public_read);
        take_token_from_environment(&mut config);
        let token = wants_token.then(|| config.make_token()).flatten();
        config.check()?.iter().for_each(|warning| view::warn(warning));
        let data = config.data.clone();

        // A log that nobody reads must not stop the polling.
        let (sender, lines) = sync_channel::<Option<String>>(QUEUED_LINES);
        let (finish, finished) = sync_channel(1);
        std::thread::spawn(move || {
            let mut lines = lines.iter().map_while(|line| line);
            finish.send(lines.try_for_each(|line| writeln!(io::stderr(), "{line}")))
        });
        let end_of_log = sender.clone();
        let gateway =
            Gateway::bind(config, move |event| drop(sender.try_send(Some(event.to_string()))))
                .await?;
        let mut address = gateway.address();
        if address.ip().is_unspecified() {
            address.set_ip(Ipv4Addr::LOCALHOST.into());
        }
        let _ = writeln!(io::stdout(), "http://{address}");
        token.iter().for_each(|token| {
            view::note(&format!("to send commands too, open http://{address}/#token={token}"))
        });
        data.iter()
            .for_each(|folder| view::note(&format!("the history is in {}", folder.display())));
        gateway.run(interrupted()).await;
        // The last lines may say that rows could not be saved.
        let _ = end_of_log.try_send(None);
        let _ = finished.recv_timeout(LAST_LINES_TIMEOUT);
        Ok(())
    }
}
