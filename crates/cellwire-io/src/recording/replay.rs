//! Plays a recording back as a link. Where Cellwire did the asking, each request gets the answers
//! that it got then. Any other capture is played as it was heard.

use super::{MARK, PACK_MARK, VERSION};
use crate::capture::lexer::{Lane, Lexer, Origin, Sink};
use crate::link::Stream;
use crate::{Error, Protocol, slcan};
use cellwire_proto::{CanFrame, UnixMillis};
use std::collections::{HashMap, VecDeque};
use std::io;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;
use tokio::time::{Instant, sleep, sleep_until};

const LARGEST_FILE: u64 = 256 << 20;
const UNTIMED_PERIOD: Duration = Duration::from_millis(20);
const LONGEST_PAUSE: Duration = Duration::from_secs(1);
/// Long enough for a reader to see that no alarm frame is coming.
const LAST_PAUSE: Duration = Duration::from_millis(400);
/// Smaller time stamps are a time of day, or the time since a logger started.
const YEAR_2001: Duration = Duration::from_secs(978_307_200);

pub(crate) struct Replay {
    /// The packs that the recording names.
    pub packs: Vec<(&'static Protocol, Option<u8>)>,
    pub is_can: bool,
    /// Whether it was made over Bluetooth, where some protocols ask differently.
    pub is_bluetooth: bool,
    /// Whether it is only heard, and answers nothing.
    pub is_passive: bool,
    pieces: Arc<[Piece]>,
    is_played: AtomicBool,
    clock: Clock,
}

/// The time stamp of what was played last.
type Clock = Arc<Mutex<Option<Duration>>>;

struct Piece {
    time: Option<Duration>,
    is_sent: bool,
    is_can: bool,
    bytes: Vec<u8>,
}

struct Loader {
    pieces: Vec<Piece>,
    /// What comes before this line is the search for the pack.
    first_line: u64,
}

impl Sink for Loader {
    fn bytes(&mut self, origin: Origin, lane: Lane, _: bool, bytes: &[u8]) {
        let piece = Piece {
            time: origin.time,
            is_sent: lane == Lane::Sent,
            is_can: false,
            bytes: bytes.into(),
        };
        self.pieces.extend((!piece.is_sent || origin.line > self.first_line).then_some(piece));
    }

    fn can(&mut self, origin: Origin, frame: CanFrame, _: u8) {
        let mut bytes = Vec::new();
        slcan::emit(&frame, &mut bytes);
        self.pieces.push(Piece { time: origin.time, is_sent: false, is_can: true, bytes });
    }

    fn unreadable(&mut self, _: Origin, _: &'static str) {}
}

impl Replay {
    pub fn load(path: &Path) -> Result<Self, Error> {
        let bytes = crate::typed::read_bytes(path, LARGEST_FILE)?;
        let text = encoding_rs::UTF_8.decode(&bytes).0;
        // Numbered as the lexer does, for which a lone CR ends a line too.
        let lines = || (1..).zip(text.lines().flat_map(|it| it.split('\r')).map(str::trim));
        let version = lines().find_map(|(_, line)| line.strip_prefix(MARK));
        if let Some(other) = version.filter(|version| *version != VERSION.to_string()) {
            return Err(Error::file(
                path,
                format_args!("recording format {other} needs a newer Cellwire"),
            ));
        }
        let (mut packs, mut first_line) = (Vec::new(), None);
        for (number, pack) in
            lines().filter_map(|(number, it)| Some((number, it.strip_prefix(PACK_MARK)?)))
        {
            let (name, address) = pack.split_once(' ').unwrap_or((pack, ""));
            let pack = Protocol::named(name).ok().map(|protocol| (protocol, address.parse().ok()));
            packs.extend(pack.filter(|pack| !packs.contains(pack)));
            first_line.get_or_insert(number);
        }

        let mut loader = Loader { pieces: Vec::new(), first_line: first_line.unwrap_or(0) };
        let mut lexer = Lexer::default();
        lexer.feed(&bytes, &mut loader);
        lexer.finish(&mut loader);
        let mut pieces = loader.pieces;
        let is_can = pieces.iter().any(|piece| piece.is_can);
        pieces.retain(|piece| piece.is_can == is_can);
        if pieces.is_empty() {
            return Err(Error::file(path, "it holds no traffic"));
        }
        let is_passive = version.is_none() || !pieces.iter().any(|piece| piece.is_sent);
        Ok(Self {
            packs,
            is_can,
            is_bluetooth: lines()
                .any(|(_, it)| it.starts_with("# made by") && it.ends_with(" on ble")),
            is_passive,
            pieces: pieces.into(),
            is_played: false.into(),
            clock: Clock::default(),
        })
    }

    /// Starts playing; `None` if it has been played.
    pub fn open(&self, is_listened_to: bool) -> Option<Stream> {
        if self.is_played.swap(true, Ordering::Relaxed) {
            return None;
        }
        let pieces = self.pieces.clone();
        let ((near, far), clock) = (Stream::pair(), self.clock.clone());
        match self.is_passive || is_listened_to {
            true => tokio::spawn(broadcast(pieces, far, clock)),
            false => tokio::spawn(answer(pieces, far, clock, self.is_bluetooth)),
        };
        Some(near)
    }

    /// Lets it be played once more.
    pub fn rewind(&self) {
        self.is_played.store(false, Ordering::Relaxed);
    }

    /// When what was played last was recorded.
    pub fn time(&self) -> Option<UnixMillis> {
        let time = self
            .clock
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .filter(|it| *it > YEAR_2001)?;
        time.as_millis().try_into().ok().map(UnixMillis)
    }
}

async fn play(piece: &Piece, stream: &mut Stream, clock: &Clock) -> io::Result<()> {
    *clock.lock().unwrap_or_else(PoisonError::into_inner) = piece.time;
    stream.write_all(&piece.bytes).await
}

async fn broadcast(pieces: Arc<[Piece]>, mut stream: Stream, clock: Clock) -> io::Result<()> {
    let (mut due, mut last_time) = (Instant::now(), None::<Duration>);
    for piece in pieces.iter() {
        let pause = piece.time.zip(last_time).map(|(time, last)| time.saturating_sub(last));
        (due, last_time) = (due + pause.unwrap_or(UNTIMED_PERIOD).min(LONGEST_PAUSE), piece.time);
        sleep_until(due).await;
        play(piece, &mut stream, &clock).await?;
    }
    sleep(LAST_PAUSE).await;
    Ok(())
}

/// Ends when a request has used up its answers. Over Bluetooth a board may go on sending, so there
/// an answer `keeps_pauses`.
async fn answer(
    pieces: Arc<[Piece]>,
    mut stream: Stream,
    clock: Clock,
    keeps_pauses: bool,
) -> io::Result<()> {
    let mut answers = HashMap::<&[u8], VecDeque<&[Piece]>>::new();
    for exchange in pieces.chunk_by(|_, next| !next.is_sent) {
        if let [request @ Piece { is_sent: true, .. }, answer @ ..] = exchange {
            answers.entry(&request.bytes).or_default().push_back(answer);
        }
    }
    let mut buffer = [0; 512];
    loop {
        let Some(queue) = answers.get_mut(stream.read_some(&mut buffer).await?) else { continue };
        let Some(answer) = queue.pop_front() else { return Ok(()) };
        let mut last_time = None;
        for piece in answer {
            if let Some((time, last)) = piece.time.zip(last_time).filter(|_| keeps_pauses) {
                sleep(time.saturating_sub(last).min(LONGEST_PAUSE)).await;
            }
            last_time = piece.time;
            play(piece, &mut stream, &clock).await?;
        }
    }
}
