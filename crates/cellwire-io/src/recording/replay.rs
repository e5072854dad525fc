//! Plays a recording back as a link. Where Cellwire did the asking, each request gets the answers
//! that it got then. Any other capture is played as it was heard.

use super::notes::{Note, Notes};
use super::{MARK, PACK_MARK, VERSION};
use crate::capture::Decoder;
use crate::capture::lexer::{Attribute, Lane, Lexer, Origin, Sink, source_name};
use crate::link::Stream;
use crate::{Error, Options, Protocol, slcan};
use cellwire_proto::{CanFrame, UnixMillis};
use std::collections::{HashMap, VecDeque};
use std::io;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;
use tokio::time::{Instant, sleep, sleep_until};

const LARGEST_FILE: u64 = 256 << 20;
/// More than a candump log of that size holds. A compressed file could hold far more.
const MAX_PIECES: usize = 10_000_000;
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
    notes: Notes,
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

/// Keeps the traffic of one source, since a link is one bus or one connection.
#[derive(Default)]
struct Loader {
    pieces: Vec<Piece>,
    /// What comes before this line is the search for the pack.
    first_line: u64,
    /// The source to keep. Unless one is asked for, it is the first.
    source: Option<String>,
    /// Whether the last frame that named its source named another one.
    is_elsewhere: bool,
    has_other_sources: bool,
    is_bluetooth: bool,
    is_too_large: bool,
}

impl Loader {
    fn load(
        path: &Path,
        bytes: &[u8],
        first_line: u64,
        source: Option<&str>,
    ) -> Result<Self, Error> {
        let mut loader = Self {
            first_line,
            source: source.map(String::from),
            is_elsewhere: source.is_some(),
            ..Self::default()
        };
        let mut lexer = Lexer::default();
        lexer.feed(bytes, &mut loader);
        lexer.finish(&mut loader);
        if let Some(format) = lexer.unsupported_format() {
            return Err(Error::file(path, format_args!("{format}; {}", format.next_step)));
        }
        if loader.is_too_large {
            return Err(Error::file(path, "it has more than the 10 million frames of a replay"));
        }
        Ok(loader)
    }

    fn enter(&mut self, key: &[u8]) {
        if let Some(name) = source_name(key) {
            self.is_elsewhere = *self.source.get_or_insert_with(|| name.clone()) != name;
            self.has_other_sources |= self.is_elsewhere;
        }
    }

    fn keep(&mut self, piece: Piece) {
        if self.pieces.len() == MAX_PIECES {
            self.is_too_large = true;
        } else if !self.is_elsewhere {
            self.pieces.push(piece);
        }
    }
}

impl Sink for Loader {
    fn bytes(&mut self, origin: Origin, lane: Lane, _: bool, bytes: &[u8]) {
        let is_sent = lane == Lane::Sent;
        if !is_sent || origin.line > self.first_line {
            self.keep(Piece { time: origin.time, is_sent, is_can: false, bytes: bytes.into() });
        }
    }

    fn can(&mut self, origin: Origin, bus: &[u8], frame: CanFrame) {
        self.enter(bus);
        let mut bytes = Vec::new();
        slcan::emit(&frame, &mut bytes);
        self.keep(Piece { time: origin.time, is_sent: false, is_can: true, bytes });
    }

    fn attribute(&mut self, origin: Origin, connection: &[u8], attribute: Attribute<'_>) {
        self.enter(connection);
        self.is_bluetooth |= !self.is_elsewhere;
        self.bytes(origin, attribute.lane, true, attribute.value);
    }

    fn interrupted(&mut self, _: Origin, _: &[u8], _: Option<&'static str>) {}

    fn unreadable(&mut self, _: Origin, _: &'static str) {}

    fn caution(&mut self, _: &'static str) {}
}

/// Splits `FILE#SOURCE`, unless a file has that whole name.
fn split_source(path: &Path) -> (&Path, Option<&str>) {
    match path.to_str().and_then(|text| text.rsplit_once('#')) {
        Some((file, source)) if !path.exists() && Path::new(file).exists() => {
            (Path::new(file), Some(source))
        }
        _ => (path, None),
    }
}

/// The sources of a capture that have a pack.
fn sources_with_packs(bytes: &[u8]) -> Result<Vec<String>, Error> {
    let mut decoder = Decoder::new(&Options::default())?;
    decoder.feed(bytes, &mut |_| {});
    decoder.finish(&mut |_| {});
    let sources = decoder.readings_by_source().into_iter().filter(|(_, packs)| !packs.is_empty());
    Ok(sources.filter_map(|(name, _)| name.map(String::from)).collect())
}

impl Replay {
    pub fn load(path: &Path) -> Result<Self, Error> {
        let (path, source) = split_source(path);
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

        let first_line = first_line.unwrap_or(0);
        let mut loader = Loader::load(path, &bytes, first_line, source)?;
        if source.is_none() && loader.has_other_sources {
            match sources_with_packs(&bytes)?.as_slice() {
                [] => {}
                [only] => loader = Loader::load(path, &bytes, first_line, Some(only))?,
                several @ [first, ..] => {
                    let cause = format!(
                        "it has packs on several sources ({}); name one, as in `replay:{}#{first}`",
                        several.join(", "),
                        path.display(),
                    );
                    return Err(Error::file(path, cause));
                }
            }
        }
        if let Some(source) = source.filter(|_| loader.pieces.is_empty()) {
            let cause = format!("it has no source {source}; `cellwire decode` shows its sources");
            return Err(Error::file(path, cause));
        }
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
            is_bluetooth: loader.is_bluetooth
                || lines().any(|(_, it)| it.starts_with("# made by") && it.ends_with(" on ble")),
            is_passive,
            pieces: pieces.into(),
            is_played: false.into(),
            notes: Notes::parse(lines().map(|(_, line)| line)),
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

    /// The next note among what has been played.
    pub fn take_note(&self) -> Option<Note> {
        let played = (*self.clock.lock().unwrap_or_else(PoisonError::into_inner))?;
        self.notes.take(played)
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
