//! `cellwire decode`

use crate::args::{Output, Selection};
use crate::failure::Failure;
use crate::view::{self, Events, counted};
use cellwire_io::capture::{Content, Counts, Decoder, Event, Piece};
use std::fs::File;
use std::io::{self, IsTerminal, Read};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{Receiver, RecvTimeoutError, sync_channel};
use std::time::Duration;

const CHUNK_BYTES: usize = 64 * 1024;
/// After this much quiet on a live pipe, nothing is held back for what may follow.
const QUIET: Duration = Duration::from_millis(100);
/// A summary names this many damages, and counts the rest.
const MOST_NAMED_DAMAGES: u64 = 10;

#[derive(clap::Args)]
pub struct Decode {
    /// The capture; - or nothing for standard input.
    file: Option<PathBuf>,
    /// Show only the final reading of each pack.
    #[arg(long)]
    summary: bool,
    /// Fail if anything is damaged.
    #[arg(long)]
    strict: bool,
    #[command(flatten)]
    selection: Selection,
    #[command(flatten)]
    output: Output,
}

impl Decode {
    pub fn run(self) -> Result<(), Failure> {
        self.selection.check_is_one()?;
        let mut decoder = Decoder::new(&self.selection.options())?;
        let path = self.file.as_deref().filter(|path| *path != Path::new("-"));
        let name = path.map_or("standard input".into(), |path| path.display().to_string());
        let unreadable = |error: io::Error| {
            let next_step =
                "give the path of a capture, or pipe one in: `echo DD A5 … | cellwire decode`";
            Failure::new(format!("cannot read {name}: {error}"), next_step)
        };
        let mut input = Input::open(path).map_err(unreadable)?;
        let mut events = (!self.summary).then(|| Events::new(self.output.format)).transpose()?;
        let (mut damages, mut cautions) = (0, 0);
        loop {
            let piece = input.next().map_err(unreadable)?;
            decoder.decode(piece, &mut |source, event| match &mut events {
                Some(events) => events.print(source, event),
                None => name_damage(source, event, &mut damages),
            });
            events.as_mut().map(Events::flush).transpose()?;
            for caution in decoder.cautions().iter().skip(cautions) {
                view::warn(caution);
            }
            cautions = decoder.cautions().len();
            if matches!(piece, Piece::End) {
                break;
            }
            if decoder.unsupported_format().is_some() {
                input.close();
            }
        }
        if self.summary {
            let sources = decoder.readings_by_source();
            view::print_summary(self.output.format, &sources)?;
            if sources.iter().all(|(_, packs)| packs.is_empty()) && decoder.counts().frames > 0 {
                view::note("no frame tells a pack's state; without --summary each one is shown");
            }
        }
        match decoder.unsupported_format() {
            Some(format) => Err(Failure::new(format!("{name}: {format}"), format.next_step)),
            None => self.conclude(&decoder),
        }
    }

    fn conclude(&self, decoder: &Decoder) -> Result<(), Failure> {
        let Counts { frames, damaged, foreign, .. } = decoder.counts();
        let mut tally =
            format!("{} decoded, {damaged} skipped as damaged", counted(frames, "frame"));
        if foreign > 0 {
            tally += &format!(", {foreign} of other devices");
        }
        match (frames, damaged, foreign) {
            (0, 0, 0) => Err(Failure::new(
                "the input holds no frame",
                "give hex, a log with hex in it, a hexdump, a CAN log, a btsnoop log of Bluetooth \
                 LE traffic or raw bytes",
            )),
            (0, ..) if !decoder.has_serial_bytes() => Err(Failure::new(
                tally,
                "check -p and -a, and that the capture is whole and has the battery's traffic; \
                 `cellwire protocols` lists what can be decoded",
            )),
            (0, ..) => Err(Failure::new(
                tally,
                "check -p and -a, and that the capture was taken at the right baud rate; \
                 `cellwire protocols` lists what can be decoded",
            )),
            (_, 1.., _) if self.strict => {
                Err(Failure::new(tally, "without --strict, damage is passed over"))
            }
            (_, 0, 0) => Ok(()),
            _ => {
                view::note(&tally);
                Ok(())
            }
        }
    }
}

fn name_damage(source: Option<&str>, event: &Event<'_>, named: &mut u64) {
    if let Content::Damage(damage) = event.content
        && *named < MOST_NAMED_DAMAGES
    {
        *named += 1;
        let source = source.map(|source| format!(" [{source}]")).unwrap_or_default();
        view::warn(&format!("line {}{source}: {} ({damage})", event.line, damage.code()));
    }
}

struct Input {
    chunks: Receiver<io::Result<Vec<u8>>>,
    chunk: Vec<u8>,
    /// Whether a pause means anything. In a file it is only a slow disk.
    is_live: bool,
    is_quiet: bool,
}

impl Input {
    fn open(path: Option<&Path>) -> io::Result<Self> {
        let (mut source, is_live): (Box<dyn Read + Send>, _) = match path {
            Some(path) => (Box::new(File::open(path)?), !path.is_file()),
            None => (Box::new(io::stdin()), true),
        };
        if path.is_none() && io::stdin().is_terminal() {
            view::note("paste a capture; Ctrl-D ends it");
        }
        let (sender, chunks) = sync_channel(4);
        std::thread::Builder::new().spawn(move || {
            loop {
                let mut chunk = vec![0; CHUNK_BYTES];
                let outcome = match source.read(&mut chunk) {
                    Ok(0) => break,
                    Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                    outcome => outcome.map(|count| chunk.truncate(count)),
                };
                if sender.send(outcome.map(|()| chunk)).is_err() {
                    break;
                }
            }
        })?;
        Ok(Self { chunks, chunk: Vec::new(), is_live, is_quiet: true })
    }

    /// Makes the next piece the end, whatever is left to read.
    fn close(&mut self) {
        self.chunks = sync_channel(0).1;
    }

    fn next(&mut self) -> io::Result<Piece<'_>> {
        let patience = if self.is_live && !self.is_quiet { QUIET } else { Duration::MAX };
        let received = self.chunks.recv_timeout(patience);
        self.is_quiet = received.is_err();
        Ok(match received {
            Ok(chunk) => {
                self.chunk = chunk?;
                Piece::Bytes(&self.chunk)
            }
            Err(RecvTimeoutError::Timeout) => Piece::Quiet,
            Err(RecvTimeoutError::Disconnected) => Piece::End,
        })
    }
}
