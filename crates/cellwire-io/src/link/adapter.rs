//! An slcan adapter: which firmware it has, and how its channel is opened.
//!
//! Lawicel's commands are answered with CR, or with BEL for a refusal. `L` opens the channel in
//! silent mode, and `M` sets the acceptance code. CANable's firmware answers only `V` and has no
//! `L`: there `M1` or `M0` chooses the mode that `O` opens, and the choice outlasts the program.

use super::Stream;
use crate::{Error, Link, slcan};
use cellwire_proto::CanFrame;
use std::collections::VecDeque;
use std::io;
use std::ops::RangeInclusive;
use std::path::Path;
use std::time::Duration;
use tokio::time::{Instant, timeout_at};

/// USB adapters ignore the speed of their serial port, and the others mostly use this one.
const DEFAULT_BAUD: u32 = 115_200;
/// From the slowest to the fastest speed that Linux has a name for.
const BAUDS: RangeInclusive<u32> = 50..=4_000_000;
/// The bit rates that the commands `S0` to `S8` choose.
const BIT_RATES: [u32; 9] =
    [10_000, 20_000, 50_000, 100_000, 125_000, 250_000, 500_000, 800_000, 1_000_000];
/// The same on a CANable, whose `S7` differs.
const CANABLE_BIT_RATES: [u32; 9] =
    [10_000, 20_000, 50_000, 100_000, 125_000, 250_000, 500_000, 750_000, 1_000_000];
/// An adapter answers within milliseconds. The rest is for a network bridge in front of it.
const REPLY_TIMEOUT: Duration = Duration::from_millis(400);
/// Longer than a frame with its time stamp, and than CANable's answer to `V`.
const MAX_LINE: usize = 128;
const BELL: u8 = 0x07;

/// Splits `PATH@BAUD`. A port that really has such a name keeps it.
pub(super) fn split_baud(port: &str) -> (&str, Option<&str>) {
    let is_number = |text: &str| !text.is_empty() && text.bytes().all(|it| it.is_ascii_digit());
    match port.rsplit_once('@') {
        Some((path, baud)) if is_number(baud) && !Path::new(port).exists() => (path, Some(baud)),
        _ => (port, None),
    }
}

pub(super) fn check_baud(port: &str) -> Result<(), String> {
    match split_baud(port) {
        ("", _) => Err("it names no port".into()),
        (_, Some(baud)) if !baud.parse().is_ok_and(|baud| BAUDS.contains(&baud)) => Err(format!(
            "the serial speed after @ must be from {} to {} baud",
            BAUDS.start(),
            BAUDS.end()
        )),
        _ => Ok(()),
    }
}

/// What an adapter sends, up to and with a CR or a BEL.
#[derive(Debug, PartialEq, Eq)]
enum Line {
    Frame(CanFrame),
    Done,
    Refused,
    Text(Vec<u8>),
}

pub(crate) struct Adapter {
    link: Link,
    stream: Stream,
    partial_line: Vec<u8>,
    lines: VecDeque<Line>,
    garbage: usize,
    /// True if it answers every command, as Lawicel's do.
    answers: bool,
    /// True if its version names CANable's firmware.
    is_canable: bool,
    /// True once silent mode has turned out to be `M1` and not `L`.
    uses_modes: bool,
    is_open: bool,
    /// If `M1` and `O` went to an adapter only because it seemed mute, the commands that make it
    /// silent should it answer after all.
    correction: Option<String>,
}

impl Adapter {
    /// The speed of the adapter's serial port.
    pub fn baud(link: &Link) -> u32 {
        let Link::Slcan(port) = link else { return DEFAULT_BAUD };
        split_baud(port).1.and_then(|baud| baud.parse().ok()).unwrap_or(DEFAULT_BAUD)
    }

    /// Fails if no firmware has this bit rate.
    pub fn check_bit_rate(bit_rate: u32) -> Result<(), Error> {
        if BIT_RATES.contains(&bit_rate) || CANABLE_BIT_RATES.contains(&bit_rate) {
            return Ok(());
        }
        Err(Error::Usage(format!(
            "slcan has the bit rates {BIT_RATES:?}, not {bit_rate}; the speed of the adapter's \
             serial port goes into the link, as in slcan:/dev/ttyUSB0@2000000"
        )))
    }

    /// Closes the channel, and learns the firmware.
    pub async fn start(link: &Link, mut stream: Stream) -> Result<Self, Error> {
        // Frames are recorded as frames, and the commands not at all.
        stream.recorder = None;
        stream.set_baud(Self::baud(link)).map_err(|cause| link.unreachable(cause))?;
        let mut adapter = Self {
            link: link.clone(),
            stream,
            partial_line: Vec::new(),
            lines: VecDeque::new(),
            garbage: 0,
            answers: false,
            is_canable: false,
            uses_modes: false,
            is_open: false,
            correction: None,
        };
        if !adapter.is_recording() {
            // Otherwise the adapter would fill its buffer for the next program.
            adapter.stream.farewell = b"C\r";
            adapter.close().await?;
        }
        Ok(adapter)
    }

    /// A recording is played in slcan's form, but there is no adapter to command.
    fn is_recording(&self) -> bool {
        matches!(self.link, Link::Replay(_))
    }

    /// Drops all that comes before the answer to `V`: such frames were kept from an earlier time,
    /// or heard at another bit rate.
    async fn close(&mut self) -> Result<(), Error> {
        self.is_open = false;
        self.correction = None;
        // The first `C` may only end what another program left half sent. A bare CR would do that
        // too, but makes a CANable repeat its last command, which may have been to send a frame.
        self.send("C\rC\rV\r").await?;
        let deadline = Instant::now() + REPLY_TIMEOUT;
        while let Some(line) = self.line_before(deadline).await? {
            match line {
                Line::Done | Line::Refused => self.answers = true,
                Line::Text(text) if slcan::is_canable_version(&text) => {
                    self.is_canable = true;
                    break;
                }
                Line::Text(text) if text.starts_with(b"V") => break,
                Line::Text(_) | Line::Frame(_) => {}
            }
        }
        self.lines.clear();
        Ok(())
    }

    /// Opens the channel. A silent adapter does not even acknowledge frames.
    pub async fn open(&mut self, bit_rate: u32, is_silent: bool) -> Result<(), Error> {
        if self.is_recording() {
            return Ok(());
        }
        if self.is_open {
            self.close().await?;
        }
        let bit_rates = if self.answers { BIT_RATES } else { CANABLE_BIT_RATES };
        let Some(code) = bit_rates.iter().position(|&rate| rate == bit_rate) else {
            return Err(Error::Usage(format!(
                "the adapter on {} has the bit rates {bit_rates:?}, not {bit_rate}",
                self.link
            )));
        };
        self.send(&format!("S{code}\r")).await?;
        if self.answers {
            let reply = self.reply().await?;
            if reply == Some(Line::Refused) {
                let cause = io::Error::other(format!("the adapter refuses {bit_rate} bit/s"));
                return Err(self.link.unreachable(cause));
            }
            // What seemed an answer may have been the end of a frame that was cut off.
            self.answers = reply.is_some();
        }
        self.is_open = true;
        if is_silent {
            self.open_silently(code).await
        } else if self.uses_modes || !self.answers {
            self.send("M0\rO\r").await
        } else {
            self.send("O\r").await
        }
    }

    /// `O` is what puts a Lawicel adapter on the bus, so it is sent only if `L` has done nothing.
    async fn open_silently(&mut self, code: usize) -> Result<(), Error> {
        if self.answers || !self.is_canable {
            self.send("L\r").await?;
            match self.reply().await? {
                // Some adapters take any `M` and ignore it, so its answer would prove nothing.
                Some(Line::Refused) if !self.is_canable => return Err(self.no_silent_mode()),
                Some(Line::Refused) | None => {}
                Some(_) => return Ok(()),
            }
        }
        self.send("M1\r").await?;
        if self.answers && self.reply().await? != Some(Line::Done) {
            return Err(self.no_silent_mode());
        }
        self.uses_modes = true;
        self.stream.farewell = b"C\rM0\r";
        if !self.answers && !self.is_canable {
            self.correction = Some(format!("C\rS{code}\rL\r"));
        }
        self.send("O\r").await
    }

    fn no_silent_mode(&self) -> Error {
        Error::NoSilentMode { link: self.link.clone() }
    }

    /// The answer to the last command, or a frame, which shows that the channel is open.
    async fn reply(&mut self) -> Result<Option<Line>, Error> {
        let deadline = Instant::now() + REPLY_TIMEOUT;
        loop {
            match self.line_before(deadline).await? {
                Some(Line::Text(_)) => {}
                line => return Ok(line),
            }
        }
    }

    /// Waits for a line, and gives it if it is a frame. Dropping the future loses none.
    pub async fn receive(&mut self) -> io::Result<Option<CanFrame>> {
        match self.line().await? {
            Line::Frame(frame) => return Ok(Some(frame)),
            Line::Text(text) => self.garbage = self.garbage.saturating_add(text.len()),
            Line::Done | Line::Refused => {
                if let Some(commands) = self.correction.take() {
                    self.stream.write_now(commands.as_bytes());
                    self.stream.farewell = b"C\r";
                    self.answers = true;
                    self.uses_modes = false;
                }
            }
        }
        Ok(None)
    }

    /// How many bytes since the last call were not slcan.
    pub fn take_garbage(&mut self) -> usize {
        std::mem::take(&mut self.garbage)
    }

    pub fn into_stream(self) -> Stream {
        self.stream
    }

    async fn send(&mut self, commands: &str) -> Result<(), Error> {
        let sent = self.stream.write_all(commands.as_bytes()).await;
        sent.map_err(|cause| self.link.unreachable(cause))
    }

    async fn line_before(&mut self, deadline: Instant) -> Result<Option<Line>, Error> {
        // A time-out alone would not end the wait on a line that never pauses.
        if Instant::now() > deadline {
            return Ok(None);
        }
        let line = timeout_at(deadline, self.line()).await;
        line.ok().transpose().map_err(|cause| self.link.disconnected(cause))
    }

    async fn line(&mut self) -> io::Result<Line> {
        let mut buffer = [0; 1024];
        loop {
            if let Some(line) = self.lines.pop_front() {
                return Ok(line);
            }
            for &byte in self.stream.read_some(&mut buffer).await? {
                self.push(byte);
            }
        }
    }

    fn push(&mut self, byte: u8) {
        let is_end = matches!(byte, b'\r' | b'\n' | BELL);
        if !is_end {
            self.partial_line.push(byte);
            if self.partial_line.len() < MAX_LINE {
                return;
            }
        }
        let line = match (slcan::parse(&self.partial_line), byte) {
            (Some(frame), _) => Line::Frame(frame),
            _ if !self.partial_line.is_empty() => Line::Text(self.partial_line.clone()),
            (_, b'\r') => Line::Done,
            (_, BELL) => Line::Refused,
            _ => return,
        };
        self.partial_line.clear();
        self.lines.push_back(line);
    }
}
