//! One request and its reply on a line that sleeps, echoes, delays and damages.

use super::{Direction, Failure, Framing, Heard, Retry, Scan, Verdict};
use crate::Error;
use core::ops::Range;
use core::time::Duration;

/// A board that has been quiet for this long may be asleep.
const AWAKE_FOR: Duration = Duration::from_secs(10);
/// How long the request that wakes a board is given before it is sent again.
const WAKE_TIMEOUT: Duration = Duration::from_millis(500);
/// After a damaged reply, this much quiet shows that the board has finished.
const QUIET: Duration = Duration::from_millis(120);
/// The time-out of a [`Retry::Brief`] try, on a line whose replies are prompt.
const BRIEF_TIMEOUT: Duration = Duration::from_millis(400);
const LONGEST_TIMEOUT: Duration = Duration::from_secs(86_400);
/// A request waits no longer than this for the line to fall quiet.
const LONGEST_DRAIN: Duration = Duration::from_millis(500);

/// What exchanges have learnt about a line. Keep one for as long as the line is open.
#[derive(Clone, Debug)]
pub struct Line {
    bit_time: Duration,
    timeout: Duration,
    pause: Duration,
    echoes: Option<bool>,
    last_request: Option<Duration>,
    last_byte: Option<Duration>,
    last_reply: Option<Duration>,
    latency: Duration,
    /// Until then, a second answer to a repeated request may still come.
    settled_at: Duration,
}

impl Line {
    /// A line at `baud` on which one reply may take `timeout`.
    pub fn new(baud: u32, timeout: Duration) -> Self {
        Self {
            bit_time: Duration::from_secs(1) / baud.max(1),
            timeout: timeout.min(LONGEST_TIMEOUT),
            pause: Duration::ZERO,
            echoes: None,
            last_request: None,
            last_byte: None,
            last_reply: None,
            latency: Duration::ZERO,
            settled_at: Duration::ZERO,
        }
    }

    /// Changes how long one reply may take.
    pub fn set_timeout(&mut self, timeout: Duration) {
        self.timeout = timeout.min(LONGEST_TIMEOUT);
    }

    /// Sets the least time from one request to the next. It does not count against a reply.
    pub fn set_pause(&mut self, pause: Duration) {
        self.pause = pause.min(LONGEST_TIMEOUT);
    }
}

/// What an [`Exchange`] wants next.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Step {
    /// Send the request now.
    Send,
    /// Pass on any bytes that arrive, and ask again after them or at this time.
    WaitUntil(Duration),
    /// The length of the reply, which now starts the buffer, or why there is none.
    Done(Result<usize, Failure>),
}

/// One request and its reply. It owns no I/O and no clock: call [`step`](Self::step), do what it
/// says, and give arriving bytes to [`receive`](Self::receive). Times count from any fixed moment.
///
/// ```
/// use cellwire_proto::host::{Exchange, Line, Retry, SerialHost, Step};
/// use cellwire_proto::jbd;
/// use core::time::Duration;
///
/// let mut line = Line::new(9600, Duration::from_secs(2));
/// let request = jbd::Request::Model.emit()?;
/// let (framing, mut buffer) = (jbd::Host::FRAMING, [0; jbd::Host::FRAMING.buffer_size()]);
/// let mut exchange = Exchange::new(&mut line, framing, &request, Retry::Persistent, &mut buffer);
/// assert_eq!(exchange.step(Duration::ZERO), Step::Send);
///
/// let (reply, now) = (jbd::Reply::Model(b"SP04S034").emit()?, Duration::from_millis(40));
/// exchange.receive(&[0x00, 0xDD], now); // noise
/// exchange.receive(&reply, now);
/// assert_eq!(exchange.step(now), Step::Done(Ok(reply.len())));
/// assert!(buffer.starts_with(&reply));
/// # Ok::<(), cellwire_proto::Error>(())
/// ```
#[derive(Debug)]
pub struct Exchange<'a> {
    line: &'a mut Line,
    framing: &'a Framing,
    request: &'a [u8],
    retry: Retry,
    /// When the request was first and last sent.
    sent: Option<(Duration, Duration)>,
    tries: u8,
    attempt: Attempt,
    heard: Evidence,
    buffer: &'a mut [u8],
    /// The frames that make up the reply.
    parts: u8,
    /// When the first step was taken.
    begun: Option<Duration>,
}

/// What has arrived since the request was last sent.
#[derive(Debug, Default)]
struct Attempt {
    /// The buffer holds so many parts of the reply up to `kept`, then other bytes up to `filled`.
    parts: u8,
    kept: usize,
    filled: usize,
    is_wake_up: bool,
    saw_echo: bool,
    saw_damage: bool,
    is_mid_frame: bool,
}

/// What has arrived over all tries, to explain a failure.
#[derive(Debug, Default)]
struct Evidence {
    bytes: usize,
    echoed_bytes: usize,
    damage: Option<Error>,
    other_frames: bool,
}

impl<'a> Exchange<'a> {
    /// Prepares to send `request`. Discard what the line has already received first. `buffer` needs
    /// the framing's [`buffer_size`](Framing::buffer_size).
    pub fn new(
        line: &'a mut Line,
        framing: &'a Framing,
        request: &'a [u8],
        retry: Retry,
        buffer: &'a mut [u8],
    ) -> Self {
        let (attempt, heard) = Default::default();
        Self {
            line,
            framing,
            request,
            retry,
            sent: None,
            tries: 0,
            attempt,
            heard,
            buffer,
            parts: 1,
            begun: None,
        }
    }

    /// Waits for a reply of so many frames, and gives them one after the other.
    pub fn in_parts(self, parts: u8) -> Self {
        Self { parts: parts.max(1), ..self }
    }

    /// Says what to do at `now`.
    pub fn step(&mut self, now: Duration) -> Step {
        if self.is_answered() {
            return Step::Done(Ok(self.attempt.kept));
        }
        let begun = *self.begun.get_or_insert(now);
        let due = match self.sent {
            None => self.line_free_at(begun),
            Some((_, sent)) => self.deadline(sent),
        };
        if now < due {
            return Step::WaitUntil(due);
        }
        if self.is_last_try() {
            return Step::Done(Err(Failure::NoReply(self.diagnose())));
        }
        let rested = self.line.last_request.map_or(now, |last| last + self.line.pause);
        if now < rested {
            return Step::WaitUntil(rested);
        }
        self.line.last_request = Some(now);
        let may_sleep = self.line.last_reply.is_none_or(|reply| now > reply + AWAKE_FOR);
        let is_wake_up = self.sent.is_none() && may_sleep && self.retry == Retry::Persistent;
        // Half of an old reply must not join up with a new one.
        self.attempt = Attempt { is_wake_up, ..Attempt::default() };
        self.sent = Some((self.sent.map_or(now, |(first, _)| first), now));
        self.tries += 1;
        Step::Send
    }

    /// Takes bytes that arrived at `now`.
    pub fn receive(&mut self, bytes: &[u8], now: Duration) {
        self.line.last_byte = (!bytes.is_empty()).then_some(now).or(self.line.last_byte);
        if self.sent.is_none() {
            return;
        }
        self.heard.bytes = self.heard.bytes.saturating_add(bytes.len());
        for piece in bytes.chunks((self.buffer.len() / 4).max(1)) {
            let Attempt { kept, filled, .. } = self.attempt;
            if self.is_answered() || kept + piece.len() > self.buffer.len() {
                break;
            }
            self.remove(kept..kept + (filled + piece.len()).saturating_sub(self.buffer.len()));
            self.buffer[self.attempt.filled..][..piece.len()].copy_from_slice(piece);
            self.attempt.filled += piece.len();
            self.skip_echo();
            self.search(now);
        }
    }

    fn is_answered(&self) -> bool {
        self.attempt.parts == self.parts
    }

    fn remove(&mut self, bytes: Range<usize>) {
        self.buffer.copy_within(bytes.end..self.attempt.filled, bytes.start);
        self.attempt.filled -= bytes.len();
    }

    fn is_last_try(&self) -> bool {
        let tries = match self.retry {
            Retry::Persistent => 3,
            Retry::Brief => 2,
            Retry::Never => 1,
        };
        self.tries >= tries
    }

    fn line_free_at(&self, begun: Duration) -> Duration {
        let gap = self.framing.gap.max(self.line.bit_time * self.framing.gap_bits);
        let quiet_at = self.line.last_byte.map_or(Duration::ZERO, |last| last + gap);
        quiet_at.min(begun + LONGEST_DRAIN).max(self.line.settled_at)
    }

    fn deadline(&self, sent: Duration) -> Duration {
        let timeout = match self.retry {
            Retry::Brief => self.line.timeout.min(BRIEF_TIMEOUT + 2 * self.line.latency),
            _ => self.line.timeout,
        };
        let last_byte = self.line.last_byte.map_or(sent, |last| last.max(sent));
        let Attempt { is_mid_frame, saw_damage, is_wake_up, .. } = self.attempt;
        if is_mid_frame {
            // A slow reply keeps its turn, but a babbling line must not keep it for ever.
            let longest_frame = self.line.bit_time * 10 * self.framing.longest.into();
            (last_byte + timeout).min(sent + 3 * timeout + longest_frame)
        } else if saw_damage && !self.is_last_try() {
            (last_byte + QUIET).min(sent + timeout)
        } else if is_wake_up {
            (last_byte + WAKE_TIMEOUT).min(sent + timeout)
        } else {
            sent + timeout
        }
    }

    /// Drops the request itself, which many RS485 adapters hand back.
    fn skip_echo(&mut self) {
        let (kept, length) = (self.attempt.kept, self.request.len());
        let is_own_answer = self.framing.answers(self.request, self.request);
        while length > 0
            && !(is_own_answer && (self.attempt.saw_echo || self.line.echoes == Some(false)))
            && let Some(start) = self.buffer[kept..self.attempt.filled]
                .windows(length)
                .position(|bytes| bytes == self.request)
        {
            self.remove(kept + start..kept + start + length);
            self.attempt.saw_echo = true;
            self.heard.echoed_bytes += length;
        }
    }

    /// Tries every position, so that a false header cannot hide the reply behind it.
    fn search(&mut self, now: Duration) {
        self.attempt.is_mid_frame = false;
        let (mut start, mut damaged_until) = (self.attempt.kept, 0);
        while let Some(rest @ [_, ..]) = self.buffer.get(start..self.attempt.filled) {
            let mut advance = 1;
            let mut damage = None;
            match self.framing.scan(rest, Some(self.request)) {
                Scan::Nothing => {}
                // What looks like a header inside a damaged frame is only its data.
                Scan::Incomplete => self.attempt.is_mid_frame |= start >= damaged_until,
                Scan::Damaged { length, error } => damage = Some((length, error)),
                Scan::Frame { length, direction } => {
                    // Bluetooth modules repeat notifications, and with them whole parts.
                    let is_repeat = self.buffer[..self.attempt.kept].ends_with(&rest[..length]);
                    let verdict = match direction {
                        _ if is_repeat && self.framing.numbers_parts => Verdict::Unrelated,
                        Direction::Reply => (self.framing.judge)(self.request, &rest[..length]),
                        _ => Verdict::Unrelated,
                    };
                    match verdict {
                        Verdict::Answer | Verdict::Anonymous => {
                            self.remove(self.attempt.kept..start);
                            self.attempt.kept += length;
                            self.attempt.parts += 1;
                            if self.is_answered() {
                                return self.learn(verdict, now);
                            }
                            (start, damaged_until) = (self.attempt.kept, 0);
                            self.attempt.is_mid_frame = false;
                            continue;
                        }
                        Verdict::Damaged(error) => damage = Some((length, error)),
                        Verdict::Unrelated => self.heard.other_frames = true,
                    }
                    advance = length;
                }
            }
            if let Some((length, error)) = damage.filter(|_| !self.attempt.is_mid_frame) {
                self.attempt.saw_damage = true;
                self.heard.damage.get_or_insert(error);
                damaged_until = damaged_until.max(start + length);
            }
            start += advance;
        }
    }

    fn learn(&mut self, verdict: Verdict, now: Duration) {
        let Some((first_sent, last_sent)) = self.sent else { return };
        self.line.echoes = Some(self.attempt.saw_echo);
        self.line.last_reply = Some(now);
        self.line.latency = now.saturating_sub(first_sent).min(self.line.timeout);
        if verdict == Verdict::Anonymous && self.tries > 1 {
            // This may be the late answer to the first try. The answer to the last try would
            // then pass for the answer to the next request.
            self.line.settled_at = now + last_sent.saturating_sub(first_sent) + QUIET;
        }
    }

    fn diagnose(&self) -> Heard {
        let Evidence { bytes, echoed_bytes, damage, other_frames } = self.heard;
        match (bytes.saturating_sub(echoed_bytes), damage) {
            (0, _) if echoed_bytes > 0 => Heard::OnlyEcho,
            (0, _) => Heard::Silence,
            (_, Some(error)) => Heard::Damaged(error),
            _ if self.attempt.parts > 0 => Heard::Damaged(Error::Truncated),
            _ if other_frames => Heard::OtherFrames,
            (foreign, None) => Heard::Garbage(foreign),
        }
    }
}
