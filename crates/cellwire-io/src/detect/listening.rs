//! Listening to a serial line before asking on it, or instead of that.

use super::schedule::BAUDS;
use super::{Found, Search};
use crate::Error;
use crate::bus::Sniffer;
use cellwire_proto::host::Heard;
use std::time::Duration;
use tokio::time::{Instant, timeout_at};

const FIRST_LISTEN: Duration = Duration::from_millis(250);
/// A line that is not silent is listened to for this long at each speed.
const LONGER_LISTEN: Duration = Duration::from_millis(1300);
/// Fewer bytes than this are what plugging a cable in makes.
const STRAY_BYTES: usize = 8;
const QUIET: Duration = Duration::from_millis(120);

impl Search<'_> {
    /// `None` if the line is free to be asked on.
    pub(super) async fn listen_first(
        &mut self,
        first_baud: u32,
    ) -> Result<Option<Vec<Found>>, Error> {
        let is_fixed = self.options.baud.is_some() || self.speed(first_baud).is_none();
        let others = BAUDS.into_iter().filter(|&baud| baud != first_baud && !is_fixed);
        let most = if self.options.listen_only { usize::MAX } else { 3 };
        let mut bauds = [first_baud]
            .into_iter()
            .chain(others)
            .cycle()
            .take(most.min(if is_fixed { 1 } else { most }));
        while let Some(baud) = bauds.next().filter(|_| Instant::now() < self.deadline) {
            let sniffer = self.listen(baud, is_fixed).await?;
            if sniffer.is_mastered() || self.options.listen_only && sniffer.cycle_end().is_some() {
                return Ok(Some(self.overheard(&sniffer, baud)));
            }
            self.hear(sniffer.heard());
            if !self.options.listen_only
                && !matches!(sniffer.heard(), Heard::Garbage(STRAY_BYTES..) | Heard::Damaged(_))
            {
                break;
            }
        }
        Ok(self.options.listen_only.then(Vec::new))
    }

    pub(super) async fn listen(
        &mut self,
        baud: u32,
        is_only_speed: bool,
    ) -> Result<Sniffer, Error> {
        let speed = self.speed(baud);
        (self.progress)(&format!(
            "listening{}",
            speed.map(|it| format!(" at {it} baud")).unwrap_or_default()
        ));
        if self.options.listen_only {
            let tried: Vec<_> =
                self.candidates(false).into_iter().map(|it| (it, None, speed)).collect();
            self.tried.extend(tried);
        }
        let (mut sniffer, mut buffer) = (Sniffer::new(&self.options)?, [0; 512]);
        let (mut connection, mut noisy_since) = (self.bus.connection(baud).await?, None);
        let start = Instant::now();
        loop {
            let end = match (sniffer.cycle_end(), noisy_since) {
                (Some(end), _) if sniffer.is_mastered() || self.options.listen_only => end,
                _ if sniffer.is_mastered() => self.deadline,
                // Silence says nothing about the speed.
                _ if self.options.listen_only && (is_only_speed || noisy_since.is_none()) => {
                    self.deadline
                }
                (_, Some(since)) => since + LONGER_LISTEN,
                (_, None) => start + FIRST_LISTEN,
            };
            let end = end.min(self.deadline);
            if Instant::now() >= end {
                return Ok(sniffer);
            }
            match timeout_at(
                end.min(Instant::now() + QUIET),
                connection.stream.read_some(&mut buffer),
            )
            .await
            {
                Ok(Ok(bytes)) => sniffer.feed(bytes),
                Ok(Err(_)) if sniffer.cycle_end().is_some() && self.options.listen_only => {
                    connection.is_spent = true;
                    return Ok(sniffer);
                }
                Ok(Err(cause)) => {
                    connection.is_spent = true;
                    return Err(self.bus.lost(cause));
                }
                Err(_) => sniffer.pause(),
            }
            if !matches!(sniffer.heard(), Heard::Silence | Heard::Garbage(..STRAY_BYTES)) {
                noisy_since.get_or_insert_with(Instant::now);
            }
        }
    }

    pub(super) fn overheard(&mut self, sniffer: &Sniffer, baud: u32) -> Vec<Found> {
        let speed = self.speed(baud);
        let tried: Vec<_> =
            self.candidates(false).into_iter().map(|it| (it, None, speed)).collect();
        (self.options.listen_only, self.tried, self.heard) = (true, tried, Heard::OtherFrames);
        self.remark = Some("another master is asking on this bus".into());
        sniffer.readings().into_iter().filter_map(|it| self.found(it, speed)).collect()
    }
}
