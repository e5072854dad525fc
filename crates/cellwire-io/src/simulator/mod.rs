//! Puts a simulated pack on a link.

mod adapter;
mod line;
mod player;
#[cfg(unix)]
mod pty;
mod rehearsal;

pub(crate) use rehearsal::poll_at;
pub use rehearsal::rehearse;

use crate::link::{Stream, host_and_port};
use crate::{Error, Link, Protocol};
use cellwire_sim::Config;
use player::Player;
use std::convert::Infallible;
use std::io;
use std::str::FromStr;
use tokio::net::TcpListener;
use tokio::task::JoinSet;

/// Where a [`Simulator`] waits for hosts.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Listen {
    /// `pty`: a new pseudo-terminal. A CAN protocol plays an slcan adapter on it.
    #[default]
    Pty,
    /// `tcp:HOST:PORT`: as a network bridge. Port 0 picks a free one.
    Tcp(String),
    /// `can:NAME`: a SocketCAN interface.
    Can(String),
    /// `slcan`: an slcan adapter on a new pseudo-terminal.
    Slcan,
}

impl FromStr for Listen {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let listen = match text.split_once(':') {
            None if text == "pty" => Some(Self::Pty),
            None if text == "slcan" => Some(Self::Slcan),
            Some(("tcp", address)) => host_and_port(address).map(Self::Tcp),
            Some(("can", interface)) if !interface.is_empty() => Some(Self::Can(interface.into())),
            _ => None,
        };
        listen.ok_or_else(|| Error::Usage("choose pty, tcp:HOST:PORT, can:NAME or slcan".into()))
    }
}

/// A simulated pack that other programs can connect to.
pub struct Simulator {
    player: Player,
    link: Link,
    place: Place,
}

enum Place {
    #[cfg(unix)]
    Pty(pty::Pty),
    Tcp(TcpListener),
    #[cfg(target_os = "linux")]
    Can(socketcan::tokio::CanSocket),
}

impl std::fmt::Debug for Simulator {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Simulator").field("link", &self.link).finish_non_exhaustive()
    }
}

impl Simulator {
    /// Sets up the pack and its end of the link.
    pub async fn bind(
        protocol: &'static Protocol,
        config: &Config,
        listen: &Listen,
    ) -> Result<Self, Error> {
        if matches!(listen, Listen::Can(_) | Listen::Slcan) && !protocol.is_can() {
            return Err(Error::Usage(format!(
                "{protocol} is a serial protocol: listen on pty or tcp:HOST:PORT"
            )));
        }
        if line::plays_bridge(config) && !matches!(listen, Listen::Tcp(_)) {
            return Err(Error::Usage(
                "buffer and idle are faults of a bridge: listen on tcp:HOST:PORT".into(),
            ));
        }
        let player = Player::new(protocol, config)?;
        let (link, place) = match listen {
            Listen::Tcp(address) => {
                let failed = |cause| Link::Tcp(address.clone()).unreachable(cause);
                let listener = TcpListener::bind(address).await.map_err(failed)?;
                let address = listener.local_addr().map_err(failed)?;
                (Link::Tcp(address.to_string()), Place::Tcp(listener))
            }
            #[cfg(unix)]
            Listen::Pty | Listen::Slcan => {
                let failed = |cause| Link::Serial("/dev/ptmx".into()).unreachable(cause);
                let (path, pty) = pty::Pty::open(config.baud).map_err(failed)?;
                let link = if protocol.is_can() { Link::Slcan(path) } else { Link::Serial(path) };
                (link, Place::Pty(pty))
            }
            #[cfg(target_os = "linux")]
            Listen::Can(interface) => {
                (Link::Can(interface.clone()), Place::Can(crate::link::open_socket(interface)?))
            }
            #[cfg(not(target_os = "linux"))]
            _ => return Err(Error::Usage("on this system, listen on tcp:HOST:PORT".into())),
        };
        Ok(Self { player, link, place })
    }

    /// The link that reaches the pack.
    pub fn link(&self) -> &Link {
        &self.link
    }

    /// Plays the pack until the link fails.
    pub async fn run(self) -> Result<Infallible, Error> {
        let Self { player, link, place } = self;
        let serve = async {
            match place {
                #[cfg(unix)]
                Place::Pty(pty) => pty.serve(&player).await,
                Place::Tcp(listener) => serve_tcp(&listener, &player).await,
                #[cfg(target_os = "linux")]
                Place::Can(socket) => player.serve_socket(&socket).await,
            }
        };
        player.while_living(serve).await.map_err(|cause| link.disconnected(cause))
    }
}

async fn serve_tcp(listener: &TcpListener, player: &Player) -> io::Result<Infallible> {
    let mut clients = JoinSet::new();
    loop {
        let stream = match listener.accept().await {
            Err(error) if error.kind() == io::ErrorKind::ConnectionAborted => continue,
            accepted => accepted?.0,
        };
        while clients.try_join_next().is_some() {}
        let player = player.clone();
        clients.spawn(async move {
            stream.set_nodelay(true)?;
            player.serve(Stream::new(stream), &|| true).await
        });
    }
}

/// The pack of a `sim:` link.
pub(crate) struct InProcess {
    player: Player,
    /// Whether it sits behind a bridge, and so outlives a connection.
    pub is_bridged: bool,
}

impl InProcess {
    pub fn new(
        protocol: &'static Protocol,
        settings: &str,
        address: Option<u8>,
    ) -> Result<Self, Error> {
        let mut config: Config = settings.parse()?;
        if config.addresses.is_empty() {
            config.addresses.extend(address);
        }
        Ok(Self {
            player: Player::new(protocol, &config)?,
            is_bridged: line::plays_bridge(&config),
        })
    }

    /// The pack plays for as long as the returned stream lives.
    pub fn connect(&self) -> Stream {
        let player = self.player.clone();
        let (near, far) = Stream::pair();
        tokio::spawn(async move { player.while_living(player.serve(far, &|| true)).await });
        near
    }
}
