//! A simulated board on loopback, behind a line that a test can watch, spoil and cut.

use crate::support::hex;
use cellwire_io::control::{Report, Status};
use cellwire_io::{Link, Options, Pack};
use cellwire_sim::{SerialSimulator, devices};
use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;
use tempfile::TempDir;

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
}

pub struct Bench {
    line: Arc<Mutex<Line>>,
    link: Link,
    pub options: Options,
    pub folder: TempDir,
}

impl Bench {
    pub fn new(protocol: &str, settings: &str) -> Self {
        let device = match protocol {
            "jbd" => devices::jbd,
            "npfc" => devices::npfc,
            _ => devices::tongzhu,
        };
        let board = device(&settings.parse().unwrap()).unwrap();
        let line =
            Line { board, fates: Box::new(|_| Fate::Pass), requests: Vec::new(), is_cut: false };
        let (line, listener) =
            (Arc::new(Mutex::new(line)), TcpListener::bind("127.0.0.1:0").unwrap());
        let link = Link::Tcp(listener.local_addr().unwrap().to_string());
        let served = line.clone();
        std::thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let line = served.clone();
                std::thread::spawn(move || serve(stream, &line));
            }
        });
        let (mut options, folder) =
            (Options::for_protocol(protocol).unwrap(), TempDir::new().unwrap());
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

fn answer(board: &mut SerialSimulator, request: &[u8]) -> Vec<u8> {
    board.receive(request, Duration::ZERO);
    board.take_due(Duration::ZERO)
}

fn serve(mut stream: TcpStream, line: &Mutex<Line>) {
    let mut buffer = [0; 512];
    while let Ok(count @ 1..) = stream.read(&mut buffer) {
        let (request, line) = (&buffer[..count], &mut *line.lock().unwrap());
        if line.is_cut {
            return;
        }
        let fate = (line.fates)(request);
        let is_heard =
            !matches!(fate, Fate::LoseRequest | Fate::Answer(_) | Fate::Cut { is_heard: false });
        line.requests.push(request.into());
        let mut reply = if is_heard { answer(&mut line.board, request) } else { Vec::new() };
        match fate {
            Fate::Cut { .. } => return line.is_cut = true,
            Fate::LoseReply => reply.clear(),
            Fate::DamageReply => reply[6] ^= 1,
            Fate::Answer(other) => reply = other,
            Fate::Pass | Fate::LoseRequest => {}
        }
        let _ = stream.write_all(&reply);
    }
}

pub fn statuses(report: &Report) -> Vec<Status> {
    report.outcomes.iter().map(|outcome| outcome.status).collect()
}
