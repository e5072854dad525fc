//! `cellwire read`

use crate::args::{Output, parse_duration};
use crate::connection::Connection;
use crate::failure::Failure;
use crate::following::{Following, Update};
use crate::hints::hint;
use crate::signals::{stoppable, until_interrupted};
use crate::view::{self, Readings, counted, style};
use cellwire_io::{Error, Link, Pack};
use std::time::Duration;
use tokio::time::Instant;

/// A run of so many readings gives a pack up after this long without one.
const LONGEST_GAP: Duration = Duration::from_secs(30);

#[derive(clap::Args)]
pub struct Read {
    #[command(flatten)]
    connection: Connection,
    /// How many readings to take of each pack; 0 for no end.
    #[arg(short = 'n', long, default_value_t = 1)]
    count: u64,
    /// The time from one reading to the next; 0s polls back to back [default: 1s, and 0s for a
    /// recording].
    #[arg(short, long, value_parser = parse_duration)]
    interval: Option<Duration>,
    #[command(flatten)]
    output: Output,
}

/// How one pack has fared.
#[derive(Default)]
struct Track {
    name: String,
    readings: u64,
    last_reading: Option<Instant>,
    /// When the present gap began, and its last cause.
    gap: Option<(Instant, String)>,
    is_given_up: bool,
    has_cautioned: bool,
}

impl Read {
    pub async fn run(self) -> Result<(), Failure> {
        match self.count {
            0 => until_interrupted(self.follow()).await,
            _ => stoppable(self.follow()).await,
        }
    }

    async fn follow(&self) -> Result<(), Failure> {
        let Connection { link, access } = &self.connection;
        let packs = match self.count {
            0 => access.await_all(link).await?,
            _ => access.open_all(link).await?,
        };
        let name = |pack: &Pack| {
            pack.address().filter(|_| packs.len() > 1).map(|it| format!("address {it}: "))
        };
        let mut tracks: Vec<_> = packs
            .iter()
            .map(|it| Track { name: name(it).unwrap_or_default(), ..Track::default() })
            .collect();
        let usual = Duration::from_secs(if matches!(link, Link::Replay(_)) { 0 } else { 1 });
        let mut following = Following::start(packs, self.interval.unwrap_or(usual), self.count);
        let (mut readings, mut failure) = (Readings::new(self.output.format), None::<Error>);
        while tracks
            .iter()
            .any(|it| !it.is_given_up && (self.count == 0 || it.readings < self.count))
            && let Some(Update { pack, outcome, caution, .. }) = following.next().await
        {
            let track = &mut tracks[pack];
            match outcome {
                _ if track.is_given_up => {}
                Ok(reading) => track.show(&reading, caution, &mut readings)?,
                Err(Error::Ended) if track.readings > 0 => {
                    view::note(&format!(
                        "{}the recording ends after {}",
                        track.name,
                        counted(track.readings, "reading")
                    ));
                }
                Err(error) if self.gives_up(track, &error) => {
                    track.is_given_up = true;
                    if let Some(earlier) = failure.replace(error) {
                        view::remark(style::BAD, "error", &earlier.to_string());
                    }
                }
                Err(error) => track.note_gap(&error),
            }
        }
        failure.map_or(Ok(()), |error| Err(error.into()))
    }

    fn gives_up(&self, track: &Track, error: &Error) -> bool {
        let is_too_long =
            track.gap.as_ref().is_some_and(|(start, _)| start.elapsed() > LONGEST_GAP);
        matches!(error, Error::Ended | Error::File { .. } | Error::Usage(_))
            || self.count > 0 && (track.readings == 0 || is_too_long)
    }
}

impl Track {
    fn show(
        &mut self,
        reading: &cellwire_io::Reading,
        caution: Option<&str>,
        out: &mut Readings,
    ) -> Result<(), Failure> {
        match self.gap.take() {
            Some((start, _)) => {
                let gap = self.last_reading.unwrap_or(start).elapsed();
                view::note(&format!("{}back after a gap of {:.1} s", self.name, gap.as_secs_f64()));
                out.print_after_gap(reading, gap)?;
            }
            None => out.print(std::slice::from_ref(reading))?,
        }
        (self.readings, self.last_reading) = (self.readings + 1, Some(Instant::now()));
        if let Some(caution) = caution.filter(|_| !self.has_cautioned) {
            view::warn(caution);
            self.has_cautioned = true;
        }
        Ok(())
    }

    /// Says so when a gap begins, and when its cause changes.
    fn note_gap(&mut self, error: &Error) {
        let cause: String = error.to_string().chars().filter(|it| !it.is_ascii_digit()).collect();
        let (_, known) = self.gap.get_or_insert_with(|| (Instant::now(), String::new()));
        if std::mem::replace(known, cause) != *known {
            let time = jiff::ZonedDateTime::now().strftime("%T");
            view::warn(&format!("{}gap at {time}, still trying: {error}", self.name));
            hint(error)
                .filter(|_| self.readings == 0)
                .iter()
                .for_each(|it| view::remark(style::STRONG, "hint", it));
        }
    }
}
