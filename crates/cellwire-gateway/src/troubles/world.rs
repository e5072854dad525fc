//! Simulated boards behind bridges whose cables and networks a test can spoil. Each reply carries
//! its board's number in the cycle count, and the time at which it was made in the current.

use crate::site::lock;
use cellwire_io::Connector;
use cellwire_io::proto::jbd::{self, FetHold};
use cellwire_io::proto::npfc::{Registers, register};
use cellwire_io::proto::{Milliamps, modbus};
use cellwire_io::sim::{SerialSimulator, devices};
use std::collections::VecDeque;
use std::io;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;
use tokio::io::{AsyncReadExt, AsyncWriteExt, DuplexStream};
use tokio::time::{Instant, sleep_until};

pub const PROTOCOLS: [&str; 4] = ["jbd", "jbd", "npfc", "npfc"];
/// The time in a reply counts these, in steps of 10 mA.
pub const TICK: Duration = Duration::from_millis(100);
/// It starts again at 9 A, a step that the host does not take for damage.
const TICKS_A_ROUND: u128 = 900;
const MAX_TRACE: usize = 400;
const BOARD_LATENCY: Duration = Duration::from_millis(30);
const KEPT_REPLY_DELAY: Duration = Duration::from_millis(50);

/// The way from the gateway to a board.
#[derive(Clone)]
pub struct Cable {
    /// `None` while it is unplugged.
    pub board: Option<usize>,
    /// How much later than usual replies come.
    pub delay: Duration,
    /// Until then the network delivers nothing, and afterwards all that has waited.
    pub stalled_until: Instant,
    pub idle_timeout: Option<Duration>,
    /// Whether the bridge hands a new client the replies that the last one left.
    pub keeps_replies: bool,
    pub refuses_connections: bool,
    kept: Vec<u8>,
}

/// A write that has reached a board.
#[derive(Clone, Copy, Debug)]
pub struct Write {
    pub board: usize,
    /// `None` for a clock.
    pub holds: Option<FetHold>,
}

pub struct State {
    pub cables: Vec<Cable>,
    /// The FETs that each board holds off now.
    pub holds: Vec<FetHold>,
    boards: Vec<SerialSimulator>,
    /// What has happened lately, each with its cable, to explain a failure.
    trace: VecDeque<(usize, String)>,
    /// Is told of each write as it arrives, with the holds before it.
    check_write: Box<dyn FnMut(Write, FetHold) + Send>,
}

#[derive(Clone)]
pub struct World {
    start: Instant,
    state: Arc<Mutex<State>>,
}

pub const NO_HOLDS: FetHold = FetHold { charge: false, discharge: false };

impl World {
    /// Cable n leads to board n.
    pub fn new(seed: u64, check_write: impl FnMut(Write, FetHold) + Send + 'static) -> Self {
        let mut boards = Vec::new();
        let mut cables = Vec::new();
        for (number, protocol) in PROTOCOLS.into_iter().enumerate() {
            let seed = seed * 10 + number as u64;
            let config = format!("seed={seed},speed=0,fault=drop=0.01,fault=corrupt=0.01");
            let device = if protocol == "jbd" { devices::jbd } else { devices::npfc };
            boards.push(device(&config.parse().unwrap()).unwrap());
            cables.push(Cable::sound(number));
        }
        let holds = vec![NO_HOLDS; boards.len()];
        let state = State {
            cables,
            holds,
            boards,
            trace: VecDeque::new(),
            check_write: Box::new(check_write),
        };
        Self { start: Instant::now(), state: Arc::new(Mutex::new(state)) }
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        lock(&self.state)
    }

    fn note(&self, cable: usize, what: String) {
        let trace = &mut self.state().trace;
        if trace.len() == MAX_TRACE {
            trace.pop_front();
        }
        trace.push_back((cable, format!("{:.3?} {what}", self.start.elapsed())));
    }

    pub fn print_trace(&self, cable: usize) {
        for (_, line) in self.state().trace.iter().filter(|(of, _)| *of == cable) {
            println!("{line}");
        }
    }

    pub fn restart(&self, board: usize) {
        let mut state = self.state();
        state.boards[board].restart(self.start.elapsed());
        state.holds[board] = NO_HOLDS;
    }

    /// How long ago a reply with this current was made, or up to one tick more.
    pub fn age_of(&self, current: Milliamps) -> Duration {
        let ticks = (self.ticks() + TICKS_A_ROUND - current.0 as u128 / 10) % TICKS_A_ROUND;
        TICK * ticks as u32
    }

    fn ticks(&self) -> u128 {
        self.start.elapsed().as_millis() / TICK.as_millis() % TICKS_A_ROUND
    }

    pub fn connector(&self, cable: usize) -> Connector {
        let world = self.clone();
        Connector(Arc::new(move || {
            if world.state().cables[cable].refuses_connections {
                return Err(io::ErrorKind::ConnectionRefused.into());
            }
            let (near, far) = tokio::io::duplex(1 << 16);
            tokio::spawn(world.clone().bridge(cable, far));
            Ok(near)
        }))
    }

    /// Serves one connection. Requests that have not arrived when it ends are lost, as they are
    /// from a socket that is closed with a zero linger.
    async fn bridge(self, cable: usize, mut client: DuplexStream) {
        let mut requests = VecDeque::<Vec<u8>>::new();
        let mut replies = VecDeque::<(Instant, Vec<u8>)>::new();
        let kept = std::mem::take(&mut self.state().cables[cable].kept);
        self.note(cable, format!("connected, with {} bytes kept", kept.len()));
        if !kept.is_empty() {
            replies.push_back((Instant::now() + KEPT_REPLY_DELAY, kept));
        }
        let mut last_traffic = Instant::now();
        let mut buffer = [0; 512];
        loop {
            let now = Instant::now();
            let Cable { stalled_until, delay, idle_timeout, refuses_connections, .. } =
                self.state().cables[cable];
            let idle_at = idle_timeout.map(|timeout| last_traffic + timeout);
            if refuses_connections || idle_at.is_some_and(|idle_at| now >= idle_at) {
                break;
            }
            if now >= stalled_until {
                for request in requests.drain(..) {
                    let board = self.state().cables[cable].board;
                    let reply = self.answer(cable, &request);
                    let length = reply.len();
                    self.note(
                        cable,
                        format!("board {board:?} answers {request:02X?} in {length} bytes"),
                    );
                    replies.push_back((now + BOARD_LATENCY + delay, reply));
                }
                while replies.front().is_some_and(|(due, _)| *due <= now) {
                    let (_, reply) = replies.pop_front().unwrap();
                    self.note(cable, format!("{} bytes are delivered", reply.len()));
                    let _ = client.write_all(&reply).await;
                    last_traffic = now;
                }
            }
            let next_reply = replies.front().map(|(due, _)| stalled_until.max(*due));
            let next_request = requests.front().map(|_| stalled_until);
            let wake = [next_reply, next_request, idle_at].into_iter().flatten().min();
            tokio::select! {
                biased;
                count = client.read(&mut buffer) => match count {
                    Ok(count @ 1..) => {
                        requests.push_back(buffer[..count].into());
                        last_traffic = Instant::now();
                    }
                    _ => break,
                },
                () = sleep_until(wake.unwrap_or(now + Duration::from_secs(60))) => {}
            }
        }
        let cable = &mut self.state().cables[cable];
        if cable.keeps_replies {
            cable.kept = replies.into_iter().flat_map(|(_, reply)| reply).collect();
        }
    }

    fn answer(&self, cable: usize, request: &[u8]) -> Vec<u8> {
        let mut state = self.state();
        let Some(board) = state.cables[cable].board else { return Vec::new() };
        let now = self.start.elapsed();
        let is_running = !state.boards[board].is_starting(now);
        state.boards[board].receive(request, now);
        let reply = state.boards[board].take_due(Duration::MAX);
        let current = Milliamps(self.ticks() as i32 * 10);
        let holds_before = state.holds[board];
        if PROTOCOLS[board] == "jbd" {
            match jbd::Request::parse(request).unwrap() {
                jbd::Request::HoldFets(holds) => {
                    (state.check_write)(Write { board, holds: Some(holds) }, holds_before);
                    if is_running {
                        state.holds[board] = holds;
                    }
                }
                jbd::Request::Write { .. } => panic!("nobody has asked for {request:02X?}"),
                _ => {}
            }
            let Ok(jbd::Reply::BasicInfo(mut info)) = jbd::Reply::parse(&reply) else {
                return reply;
            };
            info.current = current;
            info.cycles = board as u16;
            return jbd::Reply::BasicInfo(info).emit().unwrap().to_vec();
        }
        match (modbus::Request::parse(request).unwrap().1, modbus::Reply::parse(&reply)) {
            (modbus::Request::Read { start, count }, Ok((_, modbus::Reply::Registers(data)))) => {
                let mut registers = Registers::default();
                registers.write(start, data).unwrap();
                registers.set(register::CURRENT, current).unwrap();
                registers.set(register::CYCLES, board as u16).unwrap();
                let data = registers.read(start, count).unwrap();
                modbus::Reply::Registers(data).emit(1).unwrap().to_vec()
            }
            (modbus::Request::Read { .. }, _) => reply,
            _ => {
                (state.check_write)(Write { board, holds: None }, holds_before);
                reply
            }
        }
    }
}

impl Cable {
    pub fn sound(board: usize) -> Self {
        Self {
            board: Some(board),
            delay: Duration::ZERO,
            stalled_until: Instant::now(),
            idle_timeout: None,
            keeps_replies: false,
            refuses_connections: false,
            kept: Vec::new(),
        }
    }
}
