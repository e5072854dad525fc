//! Searching a CAN bus, which only needs listening.

use super::{Found, Search};
use crate::capture::Decoder;
use crate::catalogue::Wire;
use crate::link::CanLink;
use crate::{Error, Link, Options, Protocol};
use cellwire_proto::host::Heard;
use std::time::Duration;
use tokio::time::{Instant, timeout_at};

const OTHER_BIT_RATES: [u32; 3] = [125_000, 1_000_000, 100_000];
/// On top of the longest that a pack stays silent.
const SLACK: Duration = Duration::from_millis(150);
const LONG_WINDOW: Duration = Duration::from_millis(1200);
/// After the first frame, the others that tell dialects and packs apart come within this time.
const GATHERING: Duration = Duration::from_millis(350);

/// What the bus carried at one bit rate.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Traffic {
    None,
    /// A single frame, with this identifier.
    One(u32),
    /// Only frames with this identifier, as from a board that nobody acknowledges.
    Repeated(u32),
    Varied,
}

impl Traffic {
    fn with(self, id: u32) -> Self {
        match self {
            Self::None => Self::One(id),
            Self::One(first) | Self::Repeated(first) if first == id => Self::Repeated(id),
            _ => Self::Varied,
        }
    }
}

impl Search<'_> {
    pub(super) async fn on_can(&mut self) -> Result<Vec<Found>, Error> {
        let mut link = None;
        let found = self.try_bit_rates(&mut link).await;
        if let Some(link) = link.filter(|_| found.is_ok()) {
            self.bus.put_back(link).await;
        }
        found
    }

    /// An adapter that acknowledges frames at a wrong bit rate disturbs the bus, so it is silent at
    /// first. But not every adapter can be, and a lone pack needs acknowledging.
    async fn try_bit_rates(&mut self, link: &mut Option<CanLink>) -> Result<Vec<Found>, Error> {
        let mut usual: Vec<_> =
            self.candidates(true).iter().map(|it| it.profile().bit_rate).collect();
        usual.dedup();
        let (mut usual, others) = match (self.options.baud, self.bus.link()) {
            (Some(bit_rate), _) => (vec![bit_rate], &[][..]),
            (_, Link::Can(_) | Link::Sim(..) | Link::Replay(_)) => (vec![250_000], &[][..]),
            _ => (usual, &OTHER_BIT_RATES[..]),
        };
        let listen_only = self.options.listen_only;
        for bit_rate in [&usual, others].concat() {
            let is_usual = usual.contains(&bit_rate);
            let window = if is_usual { self.period_at(bit_rate) + SLACK } else { LONG_WINDOW };
            let (mut found, traffic) = match self.listen_at(link, bit_rate, true, window).await {
                Err(Error::NoSilentMode { .. }) if !listen_only => break,
                outcome => outcome?,
            };
            let is_lone = matches!(traffic, Traffic::Repeated(_));
            if is_lone && self.bus.replay().is_some() {
                self.drop_ambiguous(&mut found);
                return Ok(found);
            }
            if !found.is_empty() && !is_lone {
                return Ok(found);
            }
            if traffic != Traffic::None {
                // Sound frames prove the bit rate.
                usual = vec![bit_rate];
                break;
            }
            if self.is_out_of_time() {
                return Ok(Vec::new());
            }
        }
        for bit_rate in usual {
            let (mut found, traffic) =
                self.listen_at(link, bit_rate, listen_only, LONG_WINDOW).await?;
            // Whether a SocketCAN interface acknowledges is the system's setting.
            let has_acknowledged = !listen_only && matches!(link, Some(CanLink::Slcan(_)));
            if matches!(traffic, Traffic::Repeated(_)) && !has_acknowledged {
                self.drop_ambiguous(&mut found);
            }
            if !found.is_empty() || traffic != Traffic::None || self.is_out_of_time() {
                return Ok(found);
            }
        }
        Ok(Vec::new())
    }

    fn is_out_of_time(&self) -> bool {
        Instant::now() + 2 * LONG_WINDOW > self.deadline
    }

    /// Drops the packs that a repeated frame shows, if another protocol has the same frame.
    fn drop_ambiguous(&mut self, found: &mut Vec<Found>) {
        self.heard = Heard::SomeFrames;
        self.remark = Some("one frame repeats, as from a board that nobody acknowledges".into());
        for newer in self.candidates(true) {
            let Wire::Can(can) = &newer.wire else { continue };
            let Some(older) = can.extends else { continue };
            let count = found.len();
            found.retain(|pack| pack.options.protocol.map(Protocol::name) != Some(older));
            if found.len() < count
                && let Some(remark) = &mut self.remark
            {
                *remark += &format!(", and it is the same in {older} and {newer}");
            }
        }
    }

    async fn listen_at(
        &mut self,
        slot: &mut Option<CanLink>,
        bit_rate: u32,
        is_silent: bool,
        window: Duration,
    ) -> Result<(Vec<Found>, Traffic), Error> {
        let speed = self.speed(bit_rate);
        (self.progress)(&format!(
            "listening for CAN frames{}",
            speed.map(|it| format!(" at {it} bit/s")).unwrap_or_default()
        ));
        let link = match slot {
            Some(link) => {
                link.reopen(bit_rate, is_silent).await?;
                link
            }
            None => slot.insert(self.bus.open_can(bit_rate, is_silent).await?),
        };
        for protocol in self.candidates(true) {
            self.tried.push((protocol, None, speed));
        }
        self.gather(link, window, bit_rate).await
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
    ) -> Result<(Vec<Found>, Traffic), Error> {
        let mut traffic = Traffic::None;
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
                if Instant::now() > deadline {
                    break;
                }
                let Ok(frame) = timeout_at(deadline, link.receive()).await else { break };
                let frame = match frame.map_err(|cause| self.bus.lost(cause)) {
                    Err(Error::Ended) => {
                        decoder.idle(&mut |_| {});
                        return Ok((found(self, &decoder), traffic));
                    }
                    frame => frame?,
                };
                let Some(frame) = frame else { continue };
                self.bus.recorder().into_iter().for_each(|recorder| recorder.can(&frame));
                decoder.feed_can(&frame, start.elapsed());
                traffic = traffic.with(frame.id());
                first_frame.get_or_insert_with(Instant::now);
                self.hear(Heard::OtherFrames);
            }
            decoder.idle(&mut |_| {});
            if !self.is_sweep && !found(self, &decoder).is_empty() {
                break;
            }
        }
        if let Some(trouble) = link.take_trouble() {
            self.hear(trouble);
        }
        Ok((found(self, &decoder), traffic))
    }
}
