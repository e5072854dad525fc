//! Packs on a serial line.

use crate::battery::Battery;
use crate::config::{Boards, Pack};
use crate::{Config, ConfigError, Fault};
use cellwire_proto::Frame;
use cellwire_proto::host::{Direction, Framing, Scan};
use std::collections::VecDeque;
use std::time::Duration;

const SLEEPS_AFTER: Duration = Duration::from_secs(30);
/// The quiet after which bytes that are no request are given up, and half a request is.
const JUNK_TIMEOUT: Duration = Duration::from_millis(20);
const PARTIAL_TIMEOUT: Duration = Duration::from_millis(500);
/// How long a board that restarts is silent, and when it first has measurements. Both are guesses.
const BOOT_TIME: Duration = Duration::from_secs(1);
const FIRST_MEASUREMENT: Duration = Duration::from_secs(3);
const MAX_INPUT: usize = 1024;
/// A host that floods the line loses the replies beyond this many bytes.
const MAX_OUTPUT: usize = 1 << 16;

/// The board's side of a serial protocol.
pub(crate) trait Device: Send {
    /// Answers a frame with a good checksum, which may be meant for another board.
    fn respond(&mut self, battery: &mut Battery, request: &[u8]) -> Option<Vec<u8>>;

    /// Answers bytes that were followed by quiet and held no request.
    fn respond_to_junk(&mut self, _bytes: &[u8]) -> Option<Frame> {
        None
    }

    /// The request that such bytes are taken for all the same.
    fn mend(&self, _junk: &[u8]) -> Option<Frame> {
        None
    }

    /// Forgets what a real board keeps only while it runs.
    fn restart(&mut self, _battery: &mut Battery) {}

    /// The start of a reply that is longer than any that the board sends.
    fn false_header(&self) -> Vec<u8>;
}

/// One or more simulated packs on a serial line. Times count from the start of the simulation.
pub struct SerialSimulator {
    framing: &'static Framing,
    packs: Vec<(Battery, Box<dyn Device>)>,
    faults: Vec<Fault>,
    random: fastrand::Rng,
    byte_time: Duration,
    input: Vec<u8>,
    last_input: Option<Duration>,
    is_waking: bool,
    /// When the boards last restarted.
    restarted: Option<Duration>,
    output: VecDeque<(Duration, u8)>,
}

impl std::fmt::Debug for SerialSimulator {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("SerialSimulator").field("faults", &self.faults).finish_non_exhaustive()
    }
}

impl SerialSimulator {
    pub(crate) fn new<D: Device + 'static>(
        config: &Config,
        boards: &Boards,
        framing: &'static Framing,
        device: impl Fn(&mut Pack) -> D,
    ) -> Result<Self, ConfigError> {
        let equip = |mut pack: Pack| {
            let device: Box<dyn Device> = Box::new(device(&mut pack));
            (pack.battery, device)
        };
        Ok(Self {
            framing,
            packs: config.packs(boards)?.into_iter().map(equip).collect(),
            faults: config.faults.clone(),
            random: fastrand::Rng::with_seed(config.seed),
            byte_time: config
                .baud
                .map_or(Duration::ZERO, |baud| Duration::from_secs(10) / baud.max(1)),
            input: Vec::new(),
            last_input: None,
            is_waking: false,
            restarted: None,
            output: VecDeque::new(),
        })
    }

    /// Takes bytes that the host sent at `now`.
    pub fn receive(&mut self, bytes: &[u8], now: Duration) {
        self.give_up_input(now);
        self.is_waking |= self.faults.contains(&Fault::Sleep)
            && self.last_input.is_none_or(|last| now > last + SLEEPS_AFTER);
        self.last_input = Some(now);
        if self.faults.contains(&Fault::Echo) {
            self.send(bytes, now);
        }
        for piece in bytes.chunks(MAX_INPUT) {
            self.input.drain(..self.input.len().saturating_sub(MAX_INPUT));
            self.input.extend(piece);
            while let Some(request) = self.next_request() {
                if !std::mem::take(&mut self.is_waking) {
                    self.answer(&request, now);
                }
            }
        }
    }

    /// Restarts the boards at `now`, as [`Fault::Restart`] does now and then.
    #[doc(hidden)]
    pub fn restart(&mut self, now: Duration) {
        self.restarted = Some(now);
        for (battery, device) in &mut self.packs {
            device.restart(battery);
        }
    }

    /// Whether the boards have restarted and have no measurements yet.
    #[doc(hidden)]
    pub fn is_starting(&mut self, now: Duration) -> bool {
        self.uptime(now).is_some_and(|uptime| uptime < FIRST_MEASUREMENT)
    }

    /// How long the boards have run since a restart, if there has been one.
    fn uptime(&mut self, now: Duration) -> Option<Duration> {
        let period = self.faults.iter().find_map(|fault| match fault {
            Fault::Restart(period) if !period.is_zero() => Some(*period),
            _ => None,
        });
        if let Some(period) = period.filter(|period| now >= *period) {
            let latest = now - Duration::from_nanos((now.as_nanos() % period.as_nanos()) as u64);
            if self.restarted < Some(latest) {
                self.restart(latest);
            }
        }
        self.restarted.map(|restarted| now.saturating_sub(restarted))
    }

    /// When [`take_due`](Self::take_due) next has work; `None` until the host sends more.
    pub fn next_due(&self) -> Option<Duration> {
        self.output.front().map(|&(due, _)| due).into_iter().chain(self.input_deadline()).min()
    }

    /// The bytes that reach the host by `now`.
    pub fn take_due(&mut self, now: Duration) -> Vec<u8> {
        self.give_up_input(now);
        let count = self.output.partition_point(|&(due, _)| due <= now);
        self.output.drain(..count).map(|(_, byte)| byte).collect()
    }

    fn next_request(&mut self) -> Option<Vec<u8>> {
        let frame = (0..self.input.len()).find_map(|start| {
            match self.framing.scan(&self.input[start..], None) {
                Scan::Frame { length, direction: Direction::Request } => {
                    Some(start..start + length)
                }
                _ => None,
            }
        })?;
        Some(self.input.drain(..frame.end).skip(frame.start).collect())
    }

    fn input_deadline(&self) -> Option<Duration> {
        let last_input = self.last_input.filter(|_| !self.input.is_empty())?;
        let is_partial = self.framing.scan(&self.input, None) == Scan::Incomplete;
        Some(last_input + if is_partial { PARTIAL_TIMEOUT } else { JUNK_TIMEOUT })
    }

    fn give_up_input(&mut self, now: Duration) {
        if self.input_deadline().is_some_and(|deadline| deadline <= now) {
            let junk = std::mem::take(&mut self.input);
            if let Some(request) = self.packs.iter().find_map(|(_, device)| device.mend(&junk)) {
                self.answer(&request, now);
            } else if let Some(reply) =
                self.packs.iter_mut().find_map(|(_, device)| device.respond_to_junk(&junk))
            {
                self.send(&reply, now);
            }
        }
    }

    fn answer(&mut self, request: &[u8], now: Duration) {
        let uptime = self.uptime(now).unwrap_or(Duration::MAX);
        if uptime < BOOT_TIME {
            return;
        }
        let answer = self.packs.iter_mut().find_map(|(battery, device)| {
            battery.advance_to(now);
            let reply = if uptime < FIRST_MEASUREMENT {
                device.respond(&mut battery.blank(), request)?
            } else {
                device.respond(battery, request)?
            };
            Some((reply, device.false_header()))
        });
        let Some((mut reply, false_header)) = answer else { return };
        let mut start = now + self.byte_time * request.len() as u32;
        let (mut lead, mut piece_length) = (Vec::new(), usize::MAX);
        let (random, mut stall) = (&mut self.random, None);
        for &fault in &self.faults {
            match fault {
                Fault::Drop(chance) if random.f64() < chance => return,
                Fault::Corrupt(chance) if random.f64() < chance => {
                    let at = random.usize(..reply.len());
                    reply[at] ^= 1 << random.u8(..8);
                }
                Fault::Garble(chance) if random.f64() < chance => {
                    for _ in 0..random.u8(1..=4) {
                        let at = random.usize(..reply.len());
                        match random.u8(..4) {
                            0 if reply.len() > 1 => drop(reply.remove(at)),
                            1 => reply.insert(at, reply[at]),
                            2 => stall = Some((at, Duration::from_millis(random.u64(..1500)))),
                            _ => reply[at] ^= random.u8(1..),
                        }
                    }
                }
                Fault::Late(chance) if random.f64() < chance => {
                    start += Duration::from_millis(random.u64(..3000))
                }
                Fault::Split(chance) if random.f64() < chance => {
                    piece_length = random.usize(3..=20)
                }
                Fault::Noise(chance) if random.f64() < chance => {
                    lead.extend((0..random.u8(1..=8)).map(|_| random.u8(..)));
                }
                Fault::FalseHeader(chance) if random.f64() < chance => lead.extend(&false_header),
                Fault::Delay(delay) => start += delay,
                _ => {}
            }
        }
        let held_up = stall.map(|(at, pause)| (reply.split_off(at.min(reply.len())), pause));
        lead.extend(reply);
        for piece in lead.chunks(piece_length) {
            self.send(piece, start);
            start += Duration::from_millis(self.random.u64(5..=30));
        }
        held_up.into_iter().for_each(|(rest, pause)| self.send(&rest, start + pause));
    }

    fn send(&mut self, bytes: &[u8], earliest: Duration) {
        let start = self.output.back().map_or(earliest, |&(last, _)| last.max(earliest));
        let room = MAX_OUTPUT.saturating_sub(self.output.len());
        let timed = (1..).zip(bytes).map(|(count, &byte)| (start + self.byte_time * count, byte));
        self.output.extend(timed.take(room));
    }
}
