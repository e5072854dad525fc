//! One battery on one link.

use crate::bus::{CanListener, SerialListener, Target};
use crate::catalogue::Wire;
use crate::doubt::SignWatch;
use crate::plausibility::Extent;
use crate::polled::Polled;
use crate::{Bus, Error, Found, Interrupter, Link, Options, Protocol};
use cellwire_proto::Reading;
use cellwire_proto::host::Past;
use std::time::Duration;
use tokio::time::{Instant, sleep_until};

const FIRST_BACK_OFF: Duration = Duration::from_millis(250);
const LONGEST_BACK_OFF: Duration = Duration::from_secs(4);
/// Each try of a silent pack takes the bus from the others.
const LONGEST_SHARED_BACK_OFF: Duration = Duration::from_secs(30);
/// For this long, what was overheard in the search for a pack serves as its first reading.
const FRESH: Duration = Duration::from_secs(1);

/// One battery on an open link.
pub struct Pack {
    bus: Bus,
    target: Target,
    inverts_current: bool,
    sign: SignWatch,
    interrupter: Interrupter,
    source: Source,
    overheard: Option<(Instant, Box<Reading>)>,
    taken_at: Instant,
    /// When the last reading was due.
    last_due: Option<Instant>,
    /// The length and the end of the pause after failures.
    back_off: Option<(Duration, Instant)>,
}

enum Source {
    Polled(Box<Polled>),
    Overheard(Box<SerialListener>),
    Broadcast(Box<CanListener>),
}

impl Bus {
    /// The pack that `options` describes. Without a protocol it is the first that
    /// [`find`](Self::find) gives.
    pub async fn pack(&self, options: &Options) -> Result<Pack, Error> {
        let found = match options.protocol {
            Some(_) => Found { options: options.clone(), reading: None },
            None => self.find(options, &mut |_| {}).await?.swap_remove(0),
        };
        self.open(found).await
    }

    /// A pack that has been found.
    pub async fn open(&self, found: Found) -> Result<Pack, Error> {
        let Found { options, reading } = found;
        let protocol = options.protocol.ok_or(Error::Usage("the pack has no protocol".into()))?;
        let (mut target, interrupter) =
            (Target::new(self.link(), protocol, &options)?, Interrupter::default());
        if options.listen_only && reading.is_some() {
            // A pack whose frames name no address is not the one at the default address.
            target.address = options.address;
        }
        let source = match &protocol.wire {
            Wire::Can(can) => {
                Source::Broadcast(CanListener::open(self, target.clone(), can).await?.into())
            }
            Wire::Serial(_) if options.listen_only || self.is_listen_only() => {
                Source::Overheard(SerialListener::open(self, target.clone()).await?.into())
            }
            Wire::Serial(serial) => Source::Polled(
                Polled::open(self, target.clone(), serial, &options, interrupter.clone())
                    .await?
                    .into(),
            ),
        };
        self.recorder().into_iter().for_each(|recorder| recorder.pack(protocol, target.address));
        let is_heard = matches!(source, Source::Overheard(_)) && self.replay().is_none();
        Ok(Pack {
            bus: self.clone(),
            inverts_current: options.invert_current,
            overheard: reading.filter(|_| is_heard).map(|reading| (Instant::now(), reading)),
            sign: SignWatch::default(),
            taken_at: Instant::now(),
            last_due: None,
            back_off: None,
            target,
            interrupter,
            source,
        })
    }
}

impl std::fmt::Debug for Pack {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Pack")
            .field("link", &self.target.link)
            .field("protocol", &self.target.protocol)
            .field("address", &self.target.address)
            .finish_non_exhaustive()
    }
}

impl Pack {
    /// Opens the link. Without a protocol in `options` it searches for the pack, with reads that
    /// change nothing; with one, nothing is sent yet.
    pub async fn open(link: &Link, options: &Options) -> Result<Self, Error> {
        Bus::new(link, options)?.pack(options).await
    }

    /// The pack's state now. It never writes, and opens the link again if that had failed.
    ///
    /// Values that no battery has, as from a board that is starting, fail with
    /// [`Error::Implausible`].
    pub async fn read(&mut self) -> Result<Reading, Error> {
        self.last_due.get_or_insert_with(Instant::now);
        let outcome = self.read_source().await;
        self.back_off = outcome.as_ref().err().and_then(|error| self.back_off_after(error));
        self.bus.recorder().map(|recorder| recorder.check()).transpose()?;
        let reading = self.stamped(outcome?);
        self.sign.note(&reading);
        Ok(reading)
    }

    async fn read_source(&mut self) -> Result<Reading, Error> {
        let start = Instant::now();
        let overheard = self.overheard.take().filter(|(time, _)| time.elapsed() < FRESH);
        let (reading, taken_at) = match (overheard, &mut self.source) {
            (Some((time, reading)), _) => (*reading, Some(time)),
            (_, Source::Polled(polled)) => {
                let reading = polled.read().await?;
                polled.check_plausible(&reading)?;
                (reading, polled.asked_at)
            }
            (_, Source::Overheard(listener)) => (listener.read().await?, listener.first_reply()),
            (_, Source::Broadcast(listener)) => (listener.read().await?, None),
        };
        if !self.is_asked() {
            self.target.check_plausible(&reading, Extent::Overheard)?;
        }
        self.taken_at = taken_at.unwrap_or(start);
        Ok(reading)
    }

    /// When the oldest value of the last reading was asked for or heard.
    #[doc(hidden)]
    pub fn taken_at(&self) -> Instant {
        self.taken_at
    }

    /// Whether the pack is asked, and so tells all of its identity, rather than listened to.
    #[doc(hidden)]
    pub fn is_asked(&self) -> bool {
        matches!(self.source, Source::Polled(_))
    }

    /// Makes the next reading ask the board who it is.
    #[doc(hidden)]
    pub fn forget_identity(&mut self) {
        if let Source::Polled(polled) = &mut self.source {
            polled.forget_identity();
        }
    }

    /// The same, unless the link is one that stays with its board.
    #[doc(hidden)]
    pub fn doubt_identity(&mut self) {
        if let Source::Polled(polled) = &mut self.source {
            polled.doubt_identity();
        }
    }

    fn back_off_after(&self, error: &Error) -> Option<(Duration, Instant)> {
        let longest = match (error, &self.source) {
            (Error::NoReply { .. }, Source::Polled(_)) if self.bus.is_shared() => {
                LONGEST_SHARED_BACK_OFF
            }
            // Listening costs nobody anything.
            (Error::NoReply { .. }, Source::Overheard(_) | Source::Broadcast(_)) => return None,
            _ => LONGEST_BACK_OFF,
        };
        let pause = self.back_off.map_or(FIRST_BACK_OFF, |(pause, _)| (2 * pause).min(longest));
        Some((pause, Instant::now() + pause))
    }

    /// Waits until the next reading is due: `interval` after the last, or longer while readings
    /// fail. A slow reading is not made up for with a burst. Dropping the future changes nothing.
    pub async fn wait(&mut self, interval: Duration) {
        let (now, interval) = (Instant::now(), interval.min(Duration::from_secs(u32::MAX.into())));
        let due = self.last_due.map_or(now, |last| now.max(last + interval));
        let due = self.back_off.map_or(due, |(_, end)| due.max(end));
        if due > now {
            sleep_until(due).await;
        }
        self.last_due = Some(due);
    }

    /// As [`read`](Self::read), but with all of the board's identity, and its `clock` under
    /// `vendor` if it has one.
    pub async fn inspect(&mut self) -> Result<Reading, Error> {
        let Source::Polled(polled) = &mut self.source else { return self.read().await };
        let reading = polled.inspect().await?;
        polled.check_plausible(&reading)?;
        self.taken_at = polled.asked_at.unwrap_or_else(Instant::now);
        Ok(self.stamped(reading))
    }

    /// Reports what the board keeps of its past: the records of its log, or its counters.
    pub async fn history(&mut self, mut report: impl FnMut(Past<'_>) + Send) -> Result<(), Error> {
        const WHAT: &str = "read a history";
        self.protocol().abilities().history.ok_or_else(|| self.protocol().lacks(WHAT))?;
        let inverts_current = self.inverts_current;
        let mut adjusted = |past: Past<'_>| match past {
            Past::Record(record) if inverts_current => {
                let mut record = record.clone();
                record.invert_current();
                report(Past::Record(&record));
            }
            _ => report(past),
        };
        self.polled(WHAT)?.history(&mut adjusted).await
    }

    fn stamped(&self, mut reading: Reading) -> Reading {
        reading.time = self.bus.time_of(self.taken_at);
        if self.inverts_current {
            reading.invert_current();
        }
        reading
    }

    /// The pack as one that answers requests, which doing `what` needs.
    pub(crate) fn polled(&mut self, what: &str) -> Result<&mut Polled, Error> {
        match &mut self.source {
            Source::Polled(polled) => Ok(polled),
            Source::Overheard(_) => Err(Error::Usage(format!(
                "cannot {what} while only listening; if the bus may be asked on, name the protocol"
            ))),
            Source::Broadcast(_) => Err(self.target.protocol.lacks(what)),
        }
    }

    /// As [`polled`](Self::polled), for a write.
    pub(crate) fn writable(&mut self, what: &str) -> Result<&mut Polled, Error> {
        match self.bus.replay() {
            Some(_) => Err(Error::Usage("a recording cannot be written to".into())),
            None => self.polled(what),
        }
    }

    /// The link.
    pub fn link(&self) -> &Link {
        &self.target.link
    }

    /// The pack's address, if its frames carry one.
    pub fn address(&self) -> Option<u8> {
        self.target.address
    }

    /// Stops this pack's longer operations at a safe point.
    pub fn interrupter(&self) -> Interrupter {
        self.interrupter.clone()
    }

    /// The protocol that the pack speaks.
    pub fn protocol(&self) -> &'static Protocol {
        self.target.protocol
    }

    /// A warning, if other traffic on the link or the board itself casts doubt on the readings.
    pub fn caution(&self) -> Option<&'static str> {
        match &self.source {
            Source::Broadcast(listener) => listener.caution,
            _ => self.sign.caution(),
        }
    }
}
