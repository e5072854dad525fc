//! Packs on a CAN bus.

use crate::config::{Boards, Pack};
use crate::{Config, ConfigError, Fault};
use cellwire_proto::CanFrame;
use std::time::Duration;

const TICK: Duration = Duration::from_millis(20);

/// The frames that a pack broadcasts in the given tick of 20 ms.
pub(crate) type Broadcast = fn(&Pack, u64) -> Vec<CanFrame>;

/// One or more simulated packs on a CAN bus. Times count from the start of the simulation.
pub struct CanSimulator {
    packs: Vec<Pack>,
    broadcast: Broadcast,
    faults: Vec<Fault>,
    random: fastrand::Rng,
    ticks: u64,
    next_due: Duration,
}

impl std::fmt::Debug for CanSimulator {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("CanSimulator").field("faults", &self.faults).finish_non_exhaustive()
    }
}

impl CanSimulator {
    pub(crate) fn new(
        config: &Config,
        boards: &Boards,
        broadcast: Broadcast,
    ) -> Result<Self, ConfigError> {
        // The last two take effect in the adapter, which is played outside this crate.
        let applies = |fault: &Fault| {
            use Fault::*;
            matches!(fault, Drop(_) | Corrupt(_) | Noise(_) | Canable | Alone)
        };
        if !config.faults.iter().all(applies) {
            return Err(ConfigError(
                "the faults of a CAN bus are drop, corrupt, noise, canable and alone".into(),
            ));
        }
        Ok(Self {
            packs: config.packs(boards)?,
            broadcast,
            faults: config.faults.clone(),
            random: fastrand::Rng::with_seed(config.seed),
            ticks: 0,
            next_due: Duration::ZERO,
        })
    }

    /// When the next frames are due.
    pub fn next_due(&self) -> Duration {
        self.next_due
    }

    /// The frames that are due at `now`. Those of ticks that were missed are not made up for.
    pub fn take_due(&mut self, now: Duration) -> Vec<CanFrame> {
        if now < self.next_due {
            return Vec::new();
        }
        self.packs.iter_mut().for_each(|pack| pack.battery.advance_to(now));
        let sent: Vec<_> =
            self.packs.iter().flat_map(|pack| (self.broadcast)(pack, self.ticks)).collect();
        self.ticks += 1;
        self.next_due = (self.next_due + TICK).max(now);
        sent.into_iter().flat_map(|frame| self.disturb(frame)).flatten().collect()
    }

    fn disturb(&mut self, frame: CanFrame) -> [Option<CanFrame>; 2] {
        let (mut foreign, mut frame) = (None, Some(frame));
        let random = &mut self.random;
        for &fault in &self.faults {
            match fault {
                Fault::Drop(chance) if random.f64() < chance => frame = None,
                // The bus's own CRC keeps flipped bits from ever reaching a host.
                Fault::Corrupt(chance) if random.f64() < chance => {
                    frame = frame.and_then(|whole| {
                        let make = if whole.is_extended() {
                            CanFrame::extended
                        } else {
                            CanFrame::standard
                        };
                        make(whole.id(), &whole.data()[..whole.data().len() / 2])
                    });
                }
                Fault::Noise(chance) if random.f64() < chance => {
                    foreign =
                        CanFrame::standard(random.u32(0x100..0x1F0), &random.u64(..).to_le_bytes());
                }
                _ => {}
            }
        }
        [foreign, frame]
    }
}
