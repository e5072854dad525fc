//! Searching a CAN bus, which only needs listening.

use super::{Found, Search};
use crate::capture::Decoder;
use crate::catalogue::Wire;
use crate::link::CanLink;
use crate::{Error, Link, Options};
use cellwire_proto::host::Heard;
use std::time::Duration;
use tokio::time::{Instant, timeout_at};

const OTHER_BIT_RATES: [u32; 3] = [125_000, 1_000_000, 100_000];
/// On top of the longest that a pack stays silent.
const SLACK: Duration = Duration::from_millis(150);
const LONG_WINDOW: Duration = Duration::from_millis(1200);
/// After the first frame, the others that tell dialects and packs apart come within this time.
const GATHERING: Duration = Duration::from_millis(350);

impl Search<'_> {
    pub(super) async fn on_can(&mut self) -> Result<Vec<Found>, Error> {
        let mut usual: Vec<_> =
            self.candidates(true).iter().map(|it| it.profile().bit_rate).collect();
        usual.dedup();
        let (usual, others) = match (self.options.baud, self.bus.link()) {
            (Some(bit_rate), _) => (vec![bit_rate], &[][..]),
            (_, Link::Can(_) | Link::Sim(..) | Link::Replay(_)) => (vec![250_000], &[][..]),
            _ => (usual, &OTHER_BIT_RATES[..]),
        };
        // An adapter that acknowledges frames at the wrong bit rate disturbs the bus, so it is
        // silent at first. Not every adapter can be, and a lone pack needs acknowledging.
        let is_silent = self.options.listen_only;
        let passes = [(&usual[..], true, false), (&usual, is_silent, true), (others, true, true)];
        for (bit_rates, is_silent, is_long) in passes {
            for &bit_rate in bit_rates {
                let window = if is_long { LONG_WINDOW } else { self.period_at(bit_rate) + SLACK };
                let speed = self.speed(bit_rate);
                (self.progress)(&format!(
                    "listening for CAN frames{}",
                    speed.map(|it| format!(" at {it} bit/s")).unwrap_or_default()
                ));
                let tried: Vec<_> =
                    self.candidates(true).into_iter().map(|it| (it, None, speed)).collect();
                self.tried.extend(tried);
                let mut link = self.bus.open_can(bit_rate, is_silent).await?;
                let found = self.gather(&mut link, window, bit_rate).await?;
                self.bus.put_back(link).await;
                if !found.is_empty() || Instant::now() + 2 * LONG_WINDOW > self.deadline {
                    return Ok(found);
                }
            }
        }
        Ok(Vec::new())
    }

    /// The longest silence of the protocols that usually have this bit rate.
    fn period_at(&self, bit_rate: u32) -> Duration {
        let candidates =
            self.candidates(true).into_iter().filter(|it| it.profile().bit_rate == bit_rate);
        let periods = candidates
            .filter_map(|it| if let Wire::Can(can) = &it.wire { Some(can.period) } else { None });
        periods.max().unwrap_or_default()
    }

    async fn gather(
        &mut self,
        link: &mut CanLink,
        window: Duration,
        bit_rate: u32,
    ) -> Result<Vec<Found>, Error> {
        let mut decoder = Decoder::new(&Options { invert_current: false, ..self.options.clone() })?;
        let (start, mut first_frame) = (Instant::now(), None);
        let has_speed = !matches!(self.bus.link(), Link::Can(_) | Link::Sim(..) | Link::Replay(_));
        let found = |search: &Self, decoder: &Decoder| -> Vec<_> {
            let readings = decoder.readings().into_iter();
            readings
                .filter_map(|reading| search.found(reading, has_speed.then_some(bit_rate)))
                .collect()
        };
        // The second stretch is for packs that send once a second.
        for stretch in [GATHERING, LONG_WINDOW] {
            loop {
                let deadline = first_frame.map_or(start + window, |first| first + stretch);
                let Ok(frame) = timeout_at(deadline, link.receive()).await else { break };
                let frame = match frame.map_err(|cause| self.bus.lost(cause)) {
                    Err(Error::Ended) => {
                        decoder.idle(&mut |_| {});
                        return Ok(found(self, &decoder));
                    }
                    frame => frame?,
                };
                self.bus.recorder().into_iter().for_each(|recorder| recorder.can(&frame));
                decoder.feed_can(&frame, start.elapsed());
                self.hear(Heard::OtherFrames);
                if *first_frame.get_or_insert_with(Instant::now) + stretch < Instant::now() {
                    break;
                }
            }
            decoder.idle(&mut |_| {});
            if !self.is_sweep && !found(self, &decoder).is_empty() {
                break;
            }
        }
        if let count @ 1.. = link.take_garbage() {
            self.hear(Heard::Garbage(count));
        }
        Ok(found(self, &decoder))
    }
}
