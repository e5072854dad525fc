//! Writes traffic to a file, without the passwords.

use super::{MARK, PACK_MARK, VERSION};
use crate::catalogue::Wire;
use crate::output::{hex, printable};
use crate::{Error, Link, Protocol};
use cellwire_proto::CanFrame;
use jiff::Timestamp;
use std::fmt::Display;
use std::fs::File;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

/// Bytes that follow each other within this many milliseconds share a line.
const LINE_MILLIS: i64 = 20;
const LINE_BYTES: usize = 512;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Lane {
    Sent,
    Received,
}

#[derive(Clone)]
pub(crate) struct Recorder(Arc<Mutex<Writer>>);

struct Writer {
    path: PathBuf,
    file: File,
    /// For each lane the bytes that are not yet written, and when the last of them came.
    held: [(Vec<u8>, Timestamp); 2],
    /// So many of the held received bytes are written already, and only help to mask what follows.
    settled: usize,
    failure: Option<io::Error>,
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
        let mut writer =
            Writer { path: path.into(), file, held: Default::default(), settled: 0, failure: None };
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

    pub fn bytes(&self, lane: Lane, bytes: &[u8]) {
        self.with(|writer| {
            let now = Timestamp::now();
            for each in [Lane::Sent, Lane::Received] {
                let (held, time) = &writer.held[each as usize];
                let is_old = now.as_millisecond() - time.as_millisecond() > LINE_MILLIS;
                if each != lane || lane == Lane::Sent || is_old || held.len() > LINE_BYTES {
                    writer.flush(each, false);
                }
            }
            if lane == Lane::Sent {
                writer.settle();
            }
            let (held, time) = &mut writer.held[lane as usize];
            held.extend(bytes);
            *time = now;
            if lane == Lane::Sent {
                // A request is whole, so nothing of it waits for more.
                writer.flush(lane, true);
            }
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
        self.flush();
        self.with(|writer| writer.line(format_args!("# {}", printable(&text.to_string()))));
    }

    pub fn pack(&self, protocol: &Protocol, address: Option<u8>) {
        self.flush();
        let address = address.map(|address| format!(" {address}")).unwrap_or_default();
        self.with(|writer| writer.line(format_args!("{PACK_MARK}{protocol}{address}")));
    }

    pub fn flush(&self) {
        self.with(|writer| writer.flush(Lane::Received, false));
    }
}

impl Writer {
    fn flush(&mut self, lane: Lane, is_final: bool) {
        let (held, _) = &mut self.held[lane as usize];
        let safe = mask(held, is_final);
        let bytes: Vec<_> = held.drain(..safe).collect();
        let settled = if lane == Lane::Received { self.settled.min(safe) } else { 0 };
        self.settled -= settled;
        self.traffic(lane, &bytes[settled..]);
    }

    /// Writes the end of a reply that only looks like the start of a secret. After the next
    /// request, a replay would take it for the answer to that one.
    fn settle(&mut self) {
        let mut bytes = self.held[Lane::Received as usize].0.clone();
        mask(&mut bytes, true);
        let settled = std::mem::replace(&mut self.settled, bytes.len());
        self.traffic(Lane::Received, &bytes[settled..]);
    }

    fn traffic(&mut self, lane: Lane, bytes: &[u8]) {
        if !bytes.is_empty() {
            let (stamp, bytes) = (stamp(self.held[lane as usize].1), hex(bytes));
            self.line(format_args!(
                "{stamp} {}: {bytes}",
                if lane == Lane::Sent { "TX" } else { "RX" }
            ));
        }
    }

    fn line(&mut self, text: impl Display) {
        let outcome = self.file.write_all(format!("{text}\n").as_bytes());
        self.failure = self.failure.take().or(outcome.err());
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        self.flush(Lane::Received, true);
    }
}

/// Any protocol's password is masked, since a bus may carry more than the one that is read.
fn mask(bytes: &mut [u8], is_final: bool) -> usize {
    Protocol::all().iter().fold(bytes.len(), |safe, protocol| match &protocol.wire {
        Wire::Serial(serial) => safe.min(serial.framing.mask_secrets(bytes, is_final)),
        Wire::Can(_) => safe,
    })
}

fn stamp(time: Timestamp) -> String {
    format!("({}.{:06})", time.as_second(), time.subsec_microsecond())
}
