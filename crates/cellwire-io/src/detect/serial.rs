//! Searching a link that carries bytes.

use super::round::{ADAPTER_PROBE, FILLER, Round};
use super::schedule::{BAUDS, Probe, Schedule, Step};
use super::{BUDGET, Found, Search};
use crate::bus::Target;
use crate::catalogue::Wire;
use crate::polled::Polled;
use crate::{Error, Interrupter, Link, Options};
use cellwire_proto::host::Heard;
use std::time::Duration;
use tokio::time::{Instant, timeout_at};

/// An answer that has begun is waited for until the line has been quiet for this long.
const QUIET: Duration = Duration::from_millis(60);
const LONGEST_ANSWER: Duration = Duration::from_millis(500);
/// Before the speed changes, the last probe gets this much more time.
const LAST_CALL: Duration = Duration::from_millis(100);
const KEPT_BYTES: usize = 4096;

impl Search<'_> {
    pub(super) async fn on_serial(&mut self) -> Result<Vec<Found>, Error> {
        let mut protocols = self.candidates(false);
        let usual = protocols.first().map_or(BAUDS[0], |it| it.profile().bit_rate);
        let baud = self.options.baud.unwrap_or(usual);
        (self.progress)(&format!("opening {}", self.bus.link()));
        if let Some(carried) = &self.bus.connection(baud).await?.protocols {
            protocols = carried.iter().copied().filter(|it| protocols.contains(it)).collect();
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
        let mut schedule = Schedule {
            protocols,
            address: self.options.address,
            baud: is_fixed.then_some(baud),
            is_bluetooth: self.bus.is_bluetooth(),
        };
        let for_one =
            slow_window.map_or_else(|| schedule.for_one(), |it| schedule.for_one_slowly(it));
        // A radio module serves one board.
        if !self.is_sweep || matches!(self.bus.link(), Link::Ble(_)) {
            return self.follow(for_one, baud, true).await;
        }
        let is_named = self.options.protocol.is_some();
        let found = self
            .follow(schedule.for_all(is_named, slow_window.map(|window| window / 4)), baud, false)
            .await?;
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
                    // A pack may answer a second address under its own.
                    let place = |it: &Found| (it.options.protocol, it.options.address);
                    let pack = self.confirm(&probe, wants_one).await?;
                    let pack = pack.filter(|new| found.iter().all(|it| place(it) != place(new)));
                    found.extend(pack);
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
            Step::Flush => (FILLER.into(), QUIET),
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
