//! Searching a link that carries bytes.

use super::schedule::{BAUDS, Probe, Schedule, Step};
use super::{BUDGET, Found, Search};
use crate::bus::{Sniffer, Target};
use crate::catalogue::Wire;
use crate::polled::Polled;
use crate::{Error, Interrupter, Link, Options, Protocol, slcan};
use cellwire_proto::host::{Direction, Framing, Heard, Scan};
use std::time::Duration;
use tokio::time::{Instant, timeout_at};

const FIRST_LISTEN: Duration = Duration::from_millis(250);
/// A line that is not silent is listened to for this long at each speed.
const LONGER_LISTEN: Duration = Duration::from_millis(1300);
/// Fewer bytes than this are what plugging a cable in makes.
const STRAY_BYTES: usize = 8;
/// An answer that has begun is waited for until the line has been quiet for this long.
const QUIET: Duration = Duration::from_millis(60);
const LONGEST_ANSWER: Duration = Duration::from_millis(500);
/// Before the speed changes, the last probe gets this much more time.
const LAST_CALL: Duration = Duration::from_millis(60);
const KEPT_BYTES: usize = 2048;
/// Asks an slcan adapter for its version.
pub(super) const ADAPTER_PROBE: &[u8] = b"\r\rV\r";

/// The probes that were sent at one speed, and what has come since.
#[derive(Default)]
struct Round {
    baud: u32,
    sent: Vec<Probe>,
    bytes: Vec<u8>,
}

impl Search<'_> {
    pub(super) async fn on_serial(&mut self) -> Result<Vec<Found>, Error> {
        let mut protocols = self.candidates(false);
        let usual = protocols.first().map_or(BAUDS[0], |it| it.profile().bit_rate);
        let baud = self.options.baud.unwrap_or(usual);
        (self.progress)(&format!("opening {}", self.bus.link()));
        if let Some(carried) = &self.bus.connection(baud).await?.protocols {
            protocols.retain(|protocol| carried.contains(protocol));
        }
        let slow_window = match self.bus.link() {
            Link::Ble(_) => Some(Duration::from_millis(1600)),
            Link::ModbusTcp(_) => Some(Duration::from_millis(600)),
            _ => None,
        };
        if slow_window.is_some() {
            self.deadline = Instant::now() + BUDGET;
        } else if let Some(heard) = self.listen_first(baud).await? {
            return Ok(heard);
        }
        let is_fixed = self.options.baud.is_some() || self.speed(baud).is_none();
        let mut schedule =
            Schedule { protocols, address: self.options.address, baud: is_fixed.then_some(baud) };
        let for_one =
            slow_window.map_or_else(|| schedule.for_one(), |it| schedule.for_one_slowly(it));
        // A radio module serves one board.
        if !self.is_sweep || matches!(self.bus.link(), Link::Ble(_)) {
            return self.follow(for_one, baud, true).await;
        }
        let is_named = self.options.protocol.is_some();
        let found = self.follow(schedule.for_all(is_named, slow_window), baud, false).await?;
        if !found.is_empty() {
            return Ok(found);
        }
        self.deadline = Instant::now() + BUDGET;
        let found = self.follow(for_one, baud, true).await?;
        match found.first().map(|it| &it.options) {
            Some(&Options {
                protocol: Some(protocol),
                baud: Some(baud),
                listen_only: false,
                ..
            }) if !protocol.is_can() => {
                schedule.baud = Some(baud);
                self.follow(schedule.for_all(is_named, None), baud, false).await
            }
            _ => Ok(found),
        }
    }

    /// `None` if the line is free to be asked on.
    async fn listen_first(&mut self, first_baud: u32) -> Result<Option<Vec<Found>>, Error> {
        let is_fixed = self.options.baud.is_some() || self.speed(first_baud).is_none();
        let others = BAUDS.into_iter().filter(|&baud| baud != first_baud && !is_fixed);
        let most = if self.options.listen_only { usize::MAX } else { 3 };
        let mut bauds = [first_baud]
            .into_iter()
            .chain(others)
            .cycle()
            .take(most.min(if is_fixed { 1 } else { most }));
        while let Some(baud) = bauds.next().filter(|_| Instant::now() < self.deadline) {
            let sniffer = self.listen(baud, is_fixed).await?;
            if sniffer.is_mastered() || self.options.listen_only && sniffer.cycle_end().is_some() {
                return Ok(Some(self.overheard(&sniffer, baud)));
            }
            self.hear(sniffer.heard());
            if !self.options.listen_only
                && !matches!(sniffer.heard(), Heard::Garbage(STRAY_BYTES..) | Heard::Damaged(_))
            {
                break;
            }
        }
        Ok(self.options.listen_only.then(Vec::new))
    }

    async fn listen(&mut self, baud: u32, is_only_speed: bool) -> Result<Sniffer, Error> {
        let speed = self.speed(baud);
        (self.progress)(&format!(
            "listening{}",
            speed.map(|it| format!(" at {it} baud")).unwrap_or_default()
        ));
        if self.options.listen_only {
            let tried: Vec<_> =
                self.candidates(false).into_iter().map(|it| (it, None, speed)).collect();
            self.tried.extend(tried);
        }
        let (mut sniffer, mut buffer) = (Sniffer::new(&self.options)?, [0; 512]);
        let (mut connection, mut noisy_since) = (self.bus.connection(baud).await?, None);
        let start = Instant::now();
        loop {
            let end = match (sniffer.cycle_end(), noisy_since) {
                (Some(end), _) if sniffer.is_mastered() || self.options.listen_only => end,
                _ if sniffer.is_mastered() => self.deadline,
                // Silence says nothing about the speed.
                _ if self.options.listen_only && (is_only_speed || noisy_since.is_none()) => {
                    self.deadline
                }
                (_, Some(since)) => since + LONGER_LISTEN,
                (_, None) => start + FIRST_LISTEN,
            };
            let end = end.min(self.deadline);
            if Instant::now() >= end {
                return Ok(sniffer);
            }
            match timeout_at(
                end.min(Instant::now() + 2 * QUIET),
                connection.stream.read_some(&mut buffer),
            )
            .await
            {
                Ok(Ok(bytes)) => sniffer.feed(bytes),
                Ok(Err(_)) if sniffer.cycle_end().is_some() && self.options.listen_only => {
                    connection.is_spent = true;
                    return Ok(sniffer);
                }
                Ok(Err(cause)) => {
                    connection.is_spent = true;
                    return Err(self.bus.lost(cause));
                }
                Err(_) => sniffer.pause(),
            }
            if !matches!(sniffer.heard(), Heard::Silence | Heard::Garbage(..STRAY_BYTES)) {
                noisy_since.get_or_insert_with(Instant::now);
            }
        }
    }

    fn overheard(&mut self, sniffer: &Sniffer, baud: u32) -> Vec<Found> {
        let speed = self.speed(baud);
        let tried: Vec<_> =
            self.candidates(false).into_iter().map(|it| (it, None, speed)).collect();
        (self.options.listen_only, self.tried, self.heard) = (true, tried, Heard::OtherFrames);
        self.remark = Some("another master is asking on this bus".into());
        sniffer.readings().into_iter().filter_map(|it| self.found(it, speed)).collect()
    }

    async fn follow(
        &mut self,
        steps: Vec<Step>,
        baud: u32,
        wants_one: bool,
    ) -> Result<Vec<Found>, Error> {
        let (mut round, mut answered) = (Round { baud, ..Round::default() }, Vec::<Probe>::new());
        let (mut steps, mut found) = (steps.into_iter().peekable(), Vec::new());
        while let Some(step) = steps.next().filter(|_| !wants_one || Instant::now() < self.deadline)
        {
            let next_baud = steps
                .peek()
                .and_then(|it| if let Step::Ask(probe, _) = it { Some(probe.baud) } else { None });
            self.take(step, &mut round, next_baud).await?;
            if round.has_other_master() {
                self.options.listen_only = true;
                let sniffer = self.listen(round.baud, true).await?;
                return Ok(self.overheard(&sniffer, round.baud));
            }
            if round.has_adapter() && self.options.protocol.is_none() {
                self.tried.clear();
                return self.on_can().await;
            }
            for probe in round.take_answered() {
                if !answered
                    .iter()
                    .any(|it| (it.protocol, it.address) == (probe.protocol, probe.address))
                {
                    answered.push(probe);
                }
            }
            // In a sweep, reading a pack now would drown the late answers of others.
            if wants_one || steps.peek().is_none() {
                for probe in answered.drain(..) {
                    found.extend(self.confirm(&probe, wants_one).await?);
                    if wants_one && !found.is_empty() {
                        return Ok(found);
                    }
                }
            }
        }
        self.hear(round.heard());
        Ok(found)
    }

    async fn take(
        &mut self,
        step: Step,
        round: &mut Round,
        next_baud: Option<u32>,
    ) -> Result<(), Error> {
        let (request, mut window) = match step {
            Step::Ask(probe, window) => {
                if probe.baud != round.baud {
                    self.hear(round.heard());
                    *round = Round { baud: probe.baud, ..Round::default() };
                }
                let (request, speed) = (probe.request.to_vec(), self.speed(probe.baud));
                let options = Options {
                    protocol: Some(probe.protocol),
                    address: probe.address,
                    baud: speed,
                    ..Options::default()
                };
                (self.progress)(&format!("trying {}", Found { options, reading: None }));
                self.tried.push((probe.protocol, probe.address, speed));
                round.sent.push(*probe);
                (request, window)
            }
            Step::AskAdapter => (ADAPTER_PROBE.into(), QUIET),
            Step::Linger(window) => (Vec::new(), window),
        };
        window += Duration::from_secs(10) * request.len() as u32 / round.baud.max(1);
        if next_baud.is_some_and(|baud| baud != round.baud) {
            window += LAST_CALL;
        }
        let (mut connection, mut buffer) = (self.bus.connection(round.baud).await?, [0; 512]);
        let exchange = async {
            if !request.is_empty() {
                connection.send(&request).await?;
            }
            let (mut end, latest) =
                (Instant::now() + window, Instant::now() + window + LONGEST_ANSWER);
            while let Ok(bytes) = timeout_at(end, connection.stream.read_some(&mut buffer)).await {
                round.bytes.drain(..round.bytes.len().saturating_sub(KEPT_BYTES));
                round.bytes.extend(bytes?);
                end = end.max(Instant::now() + QUIET).min(latest);
                if Instant::now() >= latest {
                    break;
                }
            }
            Ok(())
        };
        let outcome = exchange.await;
        connection.is_spent = outcome.is_err();
        outcome.map_err(|cause| self.bus.lost(cause))
    }

    /// Reads the pack that seems to have answered. Only plausible values count.
    async fn confirm(&mut self, probe: &Probe, is_hurried: bool) -> Result<Option<Found>, Error> {
        let Wire::Serial(serial) = &probe.protocol.wire else { return Ok(None) };
        let options =
            Options { address: probe.address, baud: Some(probe.baud), ..self.options.clone() };
        let target = Target::new(self.bus.link(), probe.protocol, &options)?;
        let mut pack =
            Polled::open(self.bus, target, serial, &options, Interrupter::default()).await?;
        let deadline = if is_hurried {
            self.deadline + Duration::from_secs(1)
        } else {
            Instant::now() + BUDGET
        };
        let (found, problem) = match timeout_at(deadline, pack.read()).await {
            Ok(Ok(reading)) => (
                self.found(reading, self.speed(probe.baud)),
                "its values are not a battery's".into(),
            ),
            Ok(Err(error @ (Error::NoReply { .. } | Error::Refused { .. } | Error::Codec(_)))) => {
                (None, error.to_string())
            }
            Ok(Err(error)) => return Err(error),
            Err(_) => (None, "too slowly".into()),
        };
        self.hear(Heard::OtherFrames);
        self.remark = Some(format!("something answers as {} would, but {problem}", probe.protocol));
        Ok(found)
    }
}

fn framing(protocol: &'static Protocol) -> Option<&'static Framing> {
    if let Wire::Serial(serial) = &protocol.wire { Some(serial.framing) } else { None }
}

impl Round {
    /// The sound frames that `framing` finds anywhere in what has come.
    fn frames<'a>(
        &'a self,
        framing: &'a Framing,
        pending: Option<&'a [u8]>,
        wanted: Direction,
    ) -> impl Iterator<Item = (usize, &'a [u8])> {
        (0..self.bytes.len()).filter_map(move |start| {
            match framing.scan(&self.bytes[start..], pending) {
                Scan::Frame { length, direction } if direction == wanted => {
                    Some((start, &self.bytes[start..start + length]))
                }
                _ => None,
            }
        })
    }

    /// The probes that have been answered. Their answers are used up.
    fn take_answered(&mut self) -> Vec<Probe> {
        let (mut answered, mut used) = (Vec::new(), 0);
        for probe in &self.sent {
            let Some(framing) = framing(probe.protocol) else { continue };
            let mut replies = self.frames(framing, Some(&probe.request), Direction::Reply);
            if let Some((start, reply)) =
                replies.find(|(_, it)| framing.answers(&probe.request, it))
            {
                used = used.max(start + reply.len());
                answered.push(probe.clone());
            }
        }
        self.bytes.drain(..used);
        answered
    }

    /// One request may be chance, among the bytes of a reply or of noise.
    fn has_other_master(&self) -> bool {
        let is_ours =
            |request: &[u8]| self.sent.iter().any(|probe| request.starts_with(&probe.request));
        Protocol::all().iter().filter_map(framing).any(|framing| {
            self.frames(framing, None, Direction::Request).filter(|(_, it)| !is_ours(it)).count()
                > 1
        })
    }

    fn has_adapter(&self) -> bool {
        let is_adapters = |line: &[u8]| match line {
            [b'V', version @ ..] => version.len() == 4 && version.iter().all(u8::is_ascii_hexdigit),
            _ => slcan::parse(line).is_some(),
        };
        self.bytes.split(|byte| matches!(byte, b'\r' | 0x07)).any(is_adapters)
    }

    fn heard(&self) -> Heard {
        let (mut rest, mut foreign) = (&self.bytes[..], 0);
        let requests = || self.sent.iter().map(|probe| &probe.request[..]).chain([ADAPTER_PROBE]);
        while let [_, after @ ..] = rest {
            let after_echo = requests().find_map(|request| rest.strip_prefix(request));
            foreign += usize::from(after_echo.is_none());
            rest = after_echo.unwrap_or(after);
        }
        match foreign {
            0 if self.bytes.is_empty() => Heard::Silence,
            0 => Heard::OnlyEcho,
            count => Heard::Garbage(count),
        }
    }
}
