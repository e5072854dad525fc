//! A simulated board behind a bridge that a test can watch, spoil and cut.

use crate::support::hex;
use cellwire_io::control::{Report, Status};
use cellwire_io::{Connector, Link, Options, Pack};
use cellwire_sim::{SerialSimulator, devices};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;
use tempfile::TempDir;
use tokio::io::{AsyncReadExt, AsyncWriteExt, DuplexStream};
use tokio::sync::mpsc::unbounded_channel;
use tokio::time::{Instant, sleep_until};

pub const ENTER: &str = "DD 5A 00 02 56 78 FF 30 77";
pub const LEAVE: &str = "DD 5A 01 02 00 00 FF FD 77";
pub const SAVE: &str = "DD 5A 01 02 28 28 FF AD 77";

/// What befalls a request.
pub enum Fate {
    Pass,
    LoseRequest,
    LoseReply,
    DamageReply,
    /// The board never sees it, and this comes back.
    Answer(Vec<u8>),
    /// The board takes this long over it, once it has finished the requests before.
    Slow(Duration),
    /// The board gets this other request first, and its answer is lost.
    After(&'static str),
    /// The cable has just been moved to this board.
    Moved(Box<SerialSimulator>),
    /// The link goes down, before or after the board has seen it.
    Cut {
        is_heard: bool,
    },
}

type Fates = Box<dyn FnMut(&[u8]) -> Fate + Send>;

struct Line {
    board: SerialSimulator,
    fates: Fates,
    requests: Vec<Vec<u8>>,
    is_cut: bool,
    hides_registers: bool,
}

pub struct Bench {
    line: Arc<Mutex<Line>>,
    link: Link,
    pub options: Options,
    pub folder: TempDir,
}

impl Bench {
    pub fn new(protocol: &str, settings: &str) -> Self {
        let board = board(protocol, settings);
        let line = Line {
            board,
            fates: Box::new(|_| Fate::Pass),
            requests: Vec::new(),
            is_cut: false,
            hides_registers: false,
        };
        let line = Arc::new(Mutex::new(line));
        let link = Link::Tcp("bridge:4001".into());
        let served = line.clone();
        let connect = move || {
            let (near, far) = tokio::io::duplex(1 << 16);
            tokio::spawn(serve(far, served.clone()));
            Ok(near)
        };
        let (mut options, folder) =
            (Options::for_protocol(protocol).unwrap(), TempDir::new().unwrap());
        options.connector = Some(Connector(Arc::new(connect)));
        options.timeout = Some(Duration::from_millis(400));
        options.backup_dir = Some(folder.path().into());
        Self { line, link, options, folder }
    }

    fn line(&self) -> MutexGuard<'_, Line> {
        self.line.lock().unwrap()
    }

    pub async fn pack(&self) -> Pack {
        Pack::open(&self.link, &self.options).await.unwrap()
    }

    pub async fn set(&self, pairs: &str) -> Result<Report, cellwire_io::Error> {
        let pairs: Vec<_> = pairs.split(' ').map(|pair| pair.split_once('=').unwrap()).collect();
        let mut pack = self.pack().await;
        let plan = pack.plan(&pairs).await?;
        Ok(pack.apply(plan).await)
    }

    pub fn spoil(&self, fates: impl FnMut(&[u8]) -> Fate + Send + 'static) {
        let mut line = self.line();
        (line.fates, line.is_cut) = (Box::new(fates), false);
    }

    /// Gives each request that starts with `prefix` the same fate.
    pub fn spoil_all(&self, prefix: &str, fate: impl Fn() -> Fate + Send + 'static) {
        let prefix = hex(prefix);
        self.spoil(move |request| if request.starts_with(&prefix) { fate() } else { Fate::Pass });
    }

    /// Makes a JBD board put 0xA5 in place of the register in its replies, as an old model does.
    pub fn hide_registers(&self) {
        self.line().hides_registers = true;
    }

    pub fn mend(&self) {
        self.spoil(|_| Fate::Pass);
    }

    /// Puts a new board on the line, and forgets all that happened to the old one.
    pub fn renew(&mut self, board: SerialSimulator) {
        self.line().board = board;
        self.folder = TempDir::new().unwrap();
        self.options.backup_dir = Some(self.folder.path().into());
        self.mend();
        self.requests();
    }

    /// The requests since the last call.
    pub fn requests(&self) -> Vec<Vec<u8>> {
        std::mem::take(&mut self.line().requests)
    }

    /// The writes among them, in hex.
    pub fn writes(&self) -> Vec<String> {
        let is_write = |frame: &Vec<u8>| match frame[0] {
            0xDD => frame[1] == 0x5A,
            0x7F => frame[4] >= 0x30,
            _ => frame[1] != 3,
        };
        self.requests()
            .into_iter()
            .filter(is_write)
            .map(|it| cellwire_io::output::hex(&it))
            .collect()
    }

    /// Talks to the board past the line.
    pub fn tell(&self, request: &str) -> Vec<u8> {
        answer(&mut self.line().board, &hex(request))
    }
}

pub fn board(protocol: &str, settings: &str) -> SerialSimulator {
    let device = match protocol {
        "jbd" => devices::jbd,
        "npfc" => devices::npfc,
        "pace" => devices::pace,
        _ => devices::tongzhu,
    };
    device(&settings.parse().unwrap()).unwrap()
}

fn answer(board: &mut SerialSimulator, request: &[u8]) -> Vec<u8> {
    board.receive(request, Duration::ZERO);
    board.take_due(Duration::ZERO)
}

async fn serve(stream: DuplexStream, line: Arc<Mutex<Line>>) {
    let (mut input, mut output) = tokio::io::split(stream);
    let (replies, mut waiting) = unbounded_channel::<(Instant, Vec<u8>)>();
    tokio::spawn(async move {
        while let Some((due, reply)) = waiting.recv().await {
            if due > Instant::now() {
                sleep_until(due).await;
            }
            let _ = output.write_all(&reply).await;
        }
    });
    let mut buffer = [0; 512];
    let mut due = Instant::now();
    while let Ok(count @ 1..) = input.read(&mut buffer).await {
        let (request, line) = (&buffer[..count], &mut *line.lock().unwrap());
        if line.is_cut {
            return;
        }
        let mut fate = (line.fates)(request);
        if let Fate::Moved(other) = &mut fate {
            std::mem::swap(&mut line.board, other);
        }
        if let Fate::After(other) = fate {
            answer(&mut line.board, &hex(other));
        }
        let is_heard =
            !matches!(fate, Fate::LoseRequest | Fate::Answer(_) | Fate::Cut { is_heard: false });
        line.requests.push(request.into());
        let mut reply = if is_heard { answer(&mut line.board, request) } else { Vec::new() };
        if line.hides_registers && request[1] == 0xA5 && !reply.is_empty() {
            reply[1] = 0xA5;
        }
        due = due.max(Instant::now());
        match fate {
            Fate::Cut { .. } => return line.is_cut = true,
            Fate::LoseReply => reply.clear(),
            Fate::DamageReply => reply[6] ^= 1,
            Fate::Answer(other) => reply = other,
            Fate::Slow(delay) => due += delay,
            Fate::Pass | Fate::LoseRequest | Fate::After(_) | Fate::Moved(_) => {}
        }
        let _ = replies.send((due, reply));
    }
}

pub fn statuses(report: &Report) -> Vec<Status> {
    report.outcomes.iter().map(|outcome| outcome.status).collect()
}
