//! Finds the packs on a link: it listens first, and then asks harmless questions.

mod can;
mod listening;
mod round;
mod schedule;
mod serial;
#[cfg(test)]
mod tests;

use crate::{Bus, Error, Link, Options, Protocol, plausibility};
use cellwire_proto::Reading;
use cellwire_proto::host::Heard;
use std::fmt;
use std::time::Duration;
use tokio::time::Instant;

/// A search for one pack ends after this long.
const BUDGET: Duration = Duration::from_millis(13_500);

/// Is told, in plain words, what a search is doing.
pub type Progress<'a> = &'a mut (dyn FnMut(&str) + Send);

/// A pack, and how to reach it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Found {
    /// What [`Bus::pack`] needs to open it.
    pub options: Options,
    /// The reading that showed it; `None` if it was named rather than searched for.
    pub reading: Option<Box<Reading>>,
}

impl fmt::Display for Found {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Options { protocol, address, baud, .. } = self.options;
        f.write_str(protocol.map_or("a pack", Protocol::name))?;
        address.map(|address| write!(f, " at address {address}")).transpose()?;
        let unit = if protocol.is_some_and(Protocol::is_can) { "bit/s" } else { "baud" };
        baud.map(|baud| write!(f, ", {baud} {unit}")).transpose().map(drop)
    }
}

/// One search, and what it has to say if it finds nothing.
struct Search<'a> {
    bus: &'a Bus,
    options: Options,
    progress: Progress<'a>,
    deadline: Instant,
    /// Whether to go on after the first pack.
    is_sweep: bool,
    tried: Vec<(&'static Protocol, Option<u8>, Option<u32>)>,
    heard: Heard,
    remark: Option<String>,
}

impl Bus {
    /// Fills in what `options` leaves open. With a protocol it searches nothing, unless it is only
    /// to listen and has no address. Otherwise it takes up to 15 s, and sends only reads.
    ///
    /// It gives at least one pack: the first that answers, or all that are heard. On a bus that
    /// another master uses it sends nothing more, and the packs' options say `listen_only`.
    pub async fn find(
        &self,
        options: &Options,
        progress: Progress<'_>,
    ) -> Result<Vec<Found>, Error> {
        let listen_only = options.listen_only || self.is_listen_only();
        let named = |(protocol, address): (&'static Protocol, Option<u8>)| Found {
            options: Options { protocol: Some(protocol), address, listen_only, ..options.clone() },
            reading: None,
        };
        let fits = |(protocol, address): &(_, Option<u8>)| {
            options.protocol.is_none_or(|it| it == *protocol)
                && options.address.is_none_or(|it| Some(it) == *address)
        };
        let recorded = self.replay().into_iter().flat_map(|replay| replay.packs.iter().copied());
        let recorded: Vec<_> = recorded.filter(fits).map(named).collect();
        match (options.protocol, self.link()) {
            _ if !recorded.is_empty() => Ok(recorded),
            (Some(protocol), _) | (None, &Link::Sim(protocol, _))
                if !listen_only || options.address.is_some() =>
            {
                Ok(vec![named((protocol, options.address))])
            }
            _ => self.search(options, progress, false).await,
        }
    }

    /// Tries every usual address, or with a protocol in `options` every possible one, and gives
    /// all packs that answer. It sends only reads.
    pub async fn sweep(
        &self,
        options: &Options,
        progress: Progress<'_>,
    ) -> Result<Vec<Found>, Error> {
        self.search(options, progress, true).await
    }

    async fn search(
        &self,
        options: &Options,
        progress: Progress<'_>,
        is_sweep: bool,
    ) -> Result<Vec<Found>, Error> {
        options.check(self.link())?;
        let mut search = Search {
            bus: self,
            options: Options {
                listen_only: options.listen_only || self.is_listen_only(),
                ..options.clone()
            },
            progress,
            deadline: Instant::now() + BUDGET,
            is_sweep,
            tried: Vec::new(),
            heard: Heard::Silence,
            remark: None,
        };
        let is_can = match (self.link(), options.protocol) {
            (Link::Can(_) | Link::Slcan(_), _) => true,
            (Link::Replay(_), _) => self.replay().is_some_and(|replay| replay.is_can),
            (_, Some(protocol)) | (&Link::Sim(protocol, _), _) => protocol.is_can(),
            _ => false,
        };
        let found = if is_can { search.on_can().await } else { search.on_serial().await };
        if search.heard == Heard::Silence
            && let Some(code) = self.gateway_exception().await
        {
            search.heard = Heard::GatewayException(code);
        }
        self.rewind().await;
        match found {
            Ok(found) if !found.is_empty() => Ok(found),
            Ok(_) | Err(Error::Ended) => Err(search.failure()),
            Err(error) => Err(error),
        }
    }
}

impl Search<'_> {
    /// The protocols that the link, and what the user has said, leave open.
    fn candidates(&self, is_can: bool) -> Vec<&'static Protocol> {
        let is_open = |it: &&'static Protocol| {
            it.is_can() == is_can
                && self.options.protocol.is_none_or(|named| named == *it)
                && it.address(self.options.address).is_ok()
                && self.bus.link().check_carries(it).is_ok()
        };
        Protocol::all().iter().filter(is_open).collect()
    }

    /// `baud`, if the link has a speed that we choose.
    fn speed(&self, baud: u32) -> Option<u32> {
        matches!(self.bus.link(), Link::Serial(_) | Link::Slcan(_)).then_some(baud)
    }

    fn found(&self, mut reading: Reading, baud: Option<u32>) -> Option<Found> {
        reading.time = self.bus.now();
        let protocol = Protocol::named(reading.protocol).ok();
        let is_named = self.options.protocol.is_some() && self.options.listen_only;
        (is_named || plausibility::is_battery(&reading, protocol?.profile())).then(|| Found {
            options: Options { protocol, address: reading.address, baud, ..self.options.clone() },
            reading: Some(reading.into()),
        })
    }

    /// Keeps whichever says more.
    fn hear(&mut self, heard: Heard) {
        self.heard = match (self.heard, heard) {
            (Heard::Garbage(earlier), Heard::Garbage(count)) => {
                Heard::Garbage(earlier.saturating_add(count))
            }
            (Heard::Silence, _)
            | (Heard::OnlyEcho, Heard::Garbage(_))
            | (_, Heard::OtherFrames) => heard,
            (earlier, _) => earlier,
        };
    }

    fn failure(self) -> Error {
        fn listed<T: PartialEq + ToString>(items: impl Iterator<Item = T>) -> String {
            let mut distinct = Vec::new();
            items.for_each(|item| distinct.extend((!distinct.contains(&item)).then_some(item)));
            distinct.iter().map(T::to_string).collect::<Vec<_>>().join(", ")
        }
        let with_addresses = |protocol: &'static Protocol| {
            let addresses =
                || self.tried.iter().filter(|it| it.0 == protocol).filter_map(|it| it.1);
            match (addresses().min(), addresses().max()) {
                (Some(first), Some(last)) if first < last => {
                    format!("{protocol} (addresses {first} to {last})")
                }
                _ => protocol.to_string(),
            }
        };
        let mut tried = listed(self.tried.iter().map(|it| with_addresses(it.0)));
        match listed(self.tried.iter().filter_map(|it| it.2)) {
            speeds if speeds.is_empty() => {}
            speeds if self.tried.iter().all(|it| it.0.is_can()) => {
                tried += &format!(" at {speeds} bit/s")
            }
            speeds => tried += &format!(" at {speeds} baud"),
        }
        let verb = if self.options.listen_only { "listened for" } else { "tried" };
        let tried = format!(
            "{verb} {tried}{}",
            self.remark.map(|it| format!("; {it}")).unwrap_or_default()
        );
        Error::NotDetected { link: self.bus.link().clone(), tried, heard: self.heard }
    }
}
