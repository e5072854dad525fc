//! One link, shared by the packs on it.

mod backlog;
mod can;
mod connection;
mod listener;
mod port;
mod sniffer;
mod tap;

pub(crate) use can::CanListener;
pub(crate) use connection::Connection;
pub(crate) use listener::SerialListener;
pub(crate) use port::{PollTrace, SerialPort};
pub(crate) use sniffer::Sniffer;

use crate::link::{Adapter, CanLink, Stream};
use crate::plausibility::{self, Extent};
use crate::recording::{Recorder, Replay};
use crate::simulator::InProcess;
use crate::{Error, Link, Options, Protocol};
use cellwire_proto::host::Heard;
use cellwire_proto::{Reading, UnixMillis};
use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;
use tap::Tap;
use tokio::sync::{MappedMutexGuard, Mutex, MutexGuard};
use tokio::time::Instant;

/// A link that several packs can share. They take turns, and one that is silent does not hold up
/// the others. The link is opened when it is first needed, and again after it has failed.
///
/// ```
/// use cellwire_io::{Bus, Options};
///
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), cellwire_io::Error> {
/// let mut options = Options::for_protocol("npfc")?;
/// let bus = Bus::new(&"sim:npfc,address=1,address=2".parse()?, &options)?;
/// for address in [1, 2] {
///     options.address = Some(address);
///     assert_eq!(bus.pack(&options).await?.read().await?.address, Some(address));
/// }
/// # Ok(())
/// # }
/// ```
#[derive(Clone)]
pub struct Bus(Arc<Shared>);

struct Shared {
    link: Link,
    options: Options,
    recorder: Option<Recorder>,
    replay: Option<Replay>,
    simulated_bridge: Option<InProcess>,
    /// The link while packs are asked on it. The lock is fair, and is held for one exchange.
    connection: Mutex<Option<Connection>>,
    /// The link while it is only listened to.
    tap: Mutex<Option<Tap>>,
    ports: AtomicUsize,
}

impl std::fmt::Debug for Bus {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Bus").field("link", &self.0.link).finish_non_exhaustive()
    }
}

impl Bus {
    /// Of `options` it takes what concerns the whole link: the password, the recording, and
    /// whether only to listen.
    pub fn new(link: &Link, options: &Options) -> Result<Self, Error> {
        let replay = match link {
            Link::Replay(path) => Some(Replay::load(path.as_ref())?),
            _ => None,
        };
        let simulated_bridge = match link {
            Link::Sim(protocol, settings) if settings.contains("fault") => {
                Some(InProcess::new(protocol, settings, options.address)?)
                    .filter(|sim| sim.is_bridged)
            }
            _ => None,
        };
        let mut options = options.clone();
        options.listen_only |= replay.as_ref().is_some_and(|replay| replay.is_passive);
        if options.listen_only && matches!(link, Link::Ble(_) | Link::ModbusTcp(_)) {
            return Err(Error::Usage(format!("{link} carries nobody else's traffic to listen to")));
        }
        Ok(Self(Arc::new(Shared {
            recorder: options.record.as_ref().map(|path| Recorder::open(path, link)).transpose()?,
            link: link.clone(),
            options,
            replay,
            simulated_bridge,
            connection: Mutex::default(),
            tap: Mutex::default(),
            ports: AtomicUsize::new(0),
        })))
    }

    /// The link.
    pub fn link(&self) -> &Link {
        &self.0.link
    }

    pub(crate) fn is_listen_only(&self) -> bool {
        self.0.options.listen_only
    }

    pub(crate) fn recorder(&self) -> Option<&Recorder> {
        self.0.recorder.as_ref()
    }

    pub(crate) fn is_bluetooth(&self) -> bool {
        self.replay().map_or(matches!(self.link(), Link::Ble(_)), |replay| replay.is_bluetooth)
    }

    pub(crate) fn replay(&self) -> Option<&Replay> {
        self.0.replay.as_ref()
    }

    /// Whether several packs are asked on it.
    pub(crate) fn is_shared(&self) -> bool {
        self.0.ports.load(Ordering::Relaxed) > 1
    }

    /// The time to give a reading that has just come.
    pub(crate) fn now(&self) -> Option<UnixMillis> {
        self.replay()
            .map_or(Some(UnixMillis(jiff::Timestamp::now().as_millisecond())), Replay::time)
    }

    /// The time to give a reading that was taken at `moment`.
    pub(crate) fn time_of(&self, moment: Instant) -> Option<UnixMillis> {
        let UnixMillis(now) = self.now()?;
        let age = if self.replay().is_some() { 0 } else { moment.elapsed().as_millis() as i64 };
        Some(UnixMillis(now - age))
    }

    /// Waits for the link to be free, and opens it or changes its speed if need be.
    pub(crate) async fn connection(
        &self,
        baud: u32,
    ) -> Result<MappedMutexGuard<'_, Connection>, Error> {
        let mut slot = self.0.connection.lock().await;
        let mut connection = match slot.take().filter(|it| !it.is_spent) {
            Some(connection) => connection,
            None => self.connect(baud).await?,
        };
        connection.set_baud(baud).map_err(|cause| self.link().unreachable(cause))?;
        Ok(MutexGuard::map(slot, |slot| slot.insert(connection)))
    }

    async fn connect(&self, baud: u32) -> Result<Connection, Error> {
        let (mut stream, protocols) = match (self.replay(), &self.0.simulated_bridge) {
            (Some(replay), _) => (replay.open(self.is_listen_only()).ok_or(Error::Ended)?, None),
            (None, Some(bridge)) => (bridge.connect(), None),
            (None, None) => self.link().open_stream(baud, &self.0.options).await?,
        };
        stream.recorder = self.0.recorder.clone();
        let mut connection = Connection::new(stream, baud, protocols);
        connection.may_hold_kept_replies = self.is_bridge();
        Ok(connection)
    }

    /// Whether the link leads through a transparent bridge, which may keep replies.
    pub(crate) fn is_bridge(&self) -> bool {
        matches!(self.link(), Link::Tcp(_)) || self.0.simulated_bridge.is_some()
    }

    /// Closes the link, and with it throws away what has not left yet.
    async fn close(&self) {
        *self.0.connection.lock().await = None;
    }

    /// What a Modbus TCP gateway last said in place of any device.
    pub(crate) async fn gateway_exception(&self) -> Option<u8> {
        self.0.connection.lock().await.as_ref()?.stream.gateway_exception(None)
    }

    /// Takes the open link, or opens it, for a use other than exchanges.
    async fn take_stream(&self, baud: u32) -> Result<Stream, Error> {
        drop(self.connection(baud).await?);
        let connection = self.0.connection.lock().await.take();
        Ok(connection.ok_or(Error::Interrupted)?.stream)
    }

    pub(crate) async fn open_can(&self, bit_rate: u32, is_silent: bool) -> Result<CanLink, Error> {
        #[cfg(target_os = "linux")]
        if let Link::Can(interface) = self.link() {
            return CanLink::socket(interface);
        }
        Adapter::check_bit_rate(bit_rate)?;
        let stream = self.take_stream(Adapter::baud(self.link())).await?;
        let mut adapter = Adapter::start(self.link(), stream).await?;
        adapter.open(bit_rate, is_silent).await?;
        Ok(CanLink::Slcan(adapter.into()))
    }

    /// Keeps an adapter's port open for the next use.
    pub(crate) async fn put_back(&self, link: CanLink) {
        let baud = Adapter::baud(self.link());
        let connection = link.into_stream().map(|stream| Connection::new(stream, baud, None));
        *self.0.connection.lock().await = connection;
    }

    /// Starts a recording afresh, so that a search has not used any of it up.
    pub(crate) async fn rewind(&self) {
        if let Some(replay) = self.replay() {
            *self.0.connection.lock().await = None;
            replay.rewind();
        }
    }

    /// The error for a link that has failed.
    pub(crate) fn lost(&self, cause: io::Error) -> Error {
        self.recorder().into_iter().for_each(|it| it.note(format_args!("link lost: {cause}")));
        if self.replay().is_some() { Error::Ended } else { self.link().disconnected(cause) }
    }
}

/// Where a pack is and how it is spoken to, with every default filled in.
#[derive(Clone, Debug)]
pub(crate) struct Target {
    pub link: Link,
    pub protocol: &'static Protocol,
    pub address: Option<u8>,
    pub baud: u32,
    /// The time-out, if the user has chosen one.
    pub chosen_timeout: Option<Duration>,
}

impl Target {
    pub fn new(link: &Link, protocol: &'static Protocol, options: &Options) -> Result<Self, Error> {
        const LONGEST_TIMEOUT: Duration = Duration::from_secs(3600);
        link.check_carries(protocol)?;
        Ok(Self {
            link: link.clone(),
            protocol,
            address: protocol.address(options.address)?,
            baud: options.baud.unwrap_or(protocol.profile().bit_rate),
            chosen_timeout: options.timeout.map(|timeout| timeout.min(LONGEST_TIMEOUT)),
        })
    }

    pub fn timeout(&self) -> Duration {
        let usual = self.protocol.profile().timeout;
        let is_radio = matches!(self.link, Link::Ble(_));
        self.chosen_timeout.unwrap_or(if is_radio {
            usual.max(Duration::from_secs(3))
        } else {
            usual
        })
    }

    pub fn is_same_pack(&self, other: &Self) -> bool {
        (&self.link, self.protocol, self.address) == (&other.link, other.protocol, other.address)
    }

    pub fn check_plausible(&self, reading: &Reading, extent: Extent) -> Result<(), Error> {
        plausibility::check(reading, extent).map_err(|reason| Error::Implausible {
            link: self.link.clone(),
            reason: reason.to_string(),
        })
    }

    fn no_reply(&self, what: &str, heard: Heard) -> Error {
        let from = self.address.map(|address| format!(" from address {address}"));
        let speed = match self.link {
            Link::Serial(_) | Link::Slcan(_) if self.protocol.is_can() => {
                format!(" at {} bit/s", self.baud)
            }
            Link::Serial(_) => format!(" at {} baud", self.baud),
            _ => String::new(),
        };
        let asked = format!("{} {what}{}{speed}", self.protocol, from.unwrap_or_default());
        Error::NoReply { link: self.link.clone(), asked, heard }
    }
}
