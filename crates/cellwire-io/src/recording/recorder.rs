//! Writes traffic to a file, without the passwords.

use super::censor::Censor;
use super::{MARK, PACK_MARK, VERSION};
use crate::output::{hex, printable};
use crate::{Error, Link, Protocol};
use cellwire_proto::CanFrame;
use jiff::Timestamp;
use std::collections::VecDeque;
use std::fmt::Display;
use std::fs::File;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

/// Bytes that follow each other within this many milliseconds share a line.
const LINE_MILLIS: i64 = 20;
const LINE_BYTES: usize = 512;

/// After this long a silence, no frame goes on.
const FINAL_MILLIS: i64 = 2000;

#[derive(Clone)]
pub(crate) struct Recorder(Arc<Mutex<Writer>>);

struct Writer {
    path: PathBuf,
    file: File,
    censor: Censor,
    /// The lines that wait for the censor, or for a line before them.
    waiting: VecDeque<Line>,
    /// The received bytes of the first waiting lines, as far as the censor has cleared them.
    cleared: Vec<u8>,
    last_heard: Timestamp,
    failure: Option<io::Error>,
}

enum Line {
    Ready(String),
    /// So many bytes, and when the last of them came.
    Received(usize, Timestamp),
}

impl Recorder {
    /// Starts a recording, or goes on with the one that is at `path`.
    pub fn open(path: &Path, link: &Link) -> Result<Self, Error> {
        let (mut start, header) = (Vec::new(), format!("{MARK}{VERSION}\n"));
        if path.is_file() {
            let read = File::open(path)
                .and_then(|it| it.take(header.len() as u64).read_to_end(&mut start));
            read.map_err(|cause| Error::file(path, cause))?;
        }
        if !start.is_empty() && start != header.as_bytes() {
            return Err(Error::file(path, "it exists and is no recording; choose another name"));
        }
        let file = File::options().create(true).append(true).open(path);
        let file = file.map_err(|cause| Error::file(path, cause))?;
        let mut writer = Writer {
            path: path.into(),
            file,
            censor: Censor::default(),
            waiting: VecDeque::new(),
            cleared: Vec::new(),
            last_heard: Timestamp::now(),
            failure: None,
        };
        // The last line may have been cut off.
        writer.line(format_args!(
            "{}{}",
            if start.is_empty() { "" } else { "\n" },
            header.trim_end()
        ));
        let recorder = Self(Arc::new(Mutex::new(writer)));
        let (version, time) = (env!("CARGO_PKG_VERSION"), Timestamp::now());
        recorder.note(format_args!("made by version {version} at {time:.0} on {}", link.kind()));
        recorder.check().map(|()| recorder)
    }

    fn with<T>(&self, work: impl FnOnce(&mut Writer) -> T) -> T {
        work(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }

    /// Fails if something could not be written.
    pub fn check(&self) -> Result<(), Error> {
        self.with(|writer| {
            writer.failure.take().map_or(Ok(()), |it| Err(Error::file(&writer.path, it)))
        })
    }

    pub fn sent(&self, request: &[u8]) {
        self.with(|writer| {
            let request = hex(&writer.censor.send(request));
            writer.line(format_args!("{} TX: {request}", stamp(Timestamp::now())));
        });
    }

    pub fn received(&self, bytes: &[u8]) {
        self.with(|writer| {
            let (now, silence) = (Timestamp::now(), writer.silent_millis());
            if silence > LINE_MILLIS {
                writer.catch_up();
            }
            match writer.waiting.back_mut() {
                Some(Line::Received(length, time))
                    if silence <= LINE_MILLIS && *length <= LINE_BYTES =>
                {
                    (*length, *time) = (*length + bytes.len(), now);
                }
                _ => {
                    writer.write_cleared();
                    writer.waiting.push_back(Line::Received(bytes.len(), now));
                }
            }
            writer.cleared.extend(writer.censor.receive(bytes, false));
            writer.last_heard = now;
        });
    }

    pub fn can(&self, frame: &CanFrame) {
        let (digits, data) =
            (if frame.is_extended() { 8 } else { 3 }, hex(frame.data()).replace(' ', ""));
        let stamp = stamp(Timestamp::now());
        self.with(|writer| {
            writer.line(format_args!("{stamp} can0 {:0digits$X}#{data}", frame.id()))
        });
    }

    pub fn note(&self, text: impl Display) {
        self.with(|writer| writer.line(format_args!("# {}", printable(&text.to_string()))));
    }

    pub fn pack(&self, protocol: &Protocol, address: Option<u8>) {
        let address = address.map(|address| format!(" {address}")).unwrap_or_default();
        self.with(|writer| writer.line(format_args!("{PACK_MARK}{protocol}{address}")));
    }

    /// Writes all that does not have to wait for the rest of a frame.
    pub fn flush(&self) {
        self.with(Writer::catch_up);
    }

    /// Writes everything, since what comes next does not continue it.
    pub fn finish(&self) {
        self.with(Writer::finish);
    }
}

impl Writer {
    fn line(&mut self, text: impl Display) {
        self.waiting.push_back(Line::Ready(text.to_string()));
        self.catch_up();
    }

    fn silent_millis(&self) -> i64 {
        Timestamp::now().as_millisecond() - self.last_heard.as_millisecond()
    }

    fn catch_up(&mut self) {
        if self.silent_millis() > FINAL_MILLIS { self.finish() } else { self.write_cleared() }
    }

    fn finish(&mut self) {
        self.cleared.extend(self.censor.receive(&[], true));
        self.write_cleared();
    }

    fn write_cleared(&mut self) {
        while let Some(line) = self.waiting.front() {
            let text = match *line {
                Line::Ready(ref text) => format!("{text}\n"),
                Line::Received(length, _) if length > self.cleared.len() => return,
                Line::Received(length, time) => {
                    format!(
                        "{} RX: {}\n",
                        stamp(time),
                        hex(self.cleared.drain(..length).as_slice())
                    )
                }
            };
            self.waiting.pop_front();
            let outcome = self.file.write_all(text.as_bytes());
            self.failure = self.failure.take().or(outcome.err());
        }
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        self.finish();
    }
}

fn stamp(time: Timestamp) -> String {
    format!("({}.{:06})", time.as_second(), time.subsec_microsecond())
}
