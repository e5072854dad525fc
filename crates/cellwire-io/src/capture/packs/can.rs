//! Gives each CAN frame to the host of its pack, where one protocol extends another too.

use super::Packs;
use crate::capture::lexer::Origin;
use crate::capture::{Damage, Event};
use cellwire_proto::CanFrame;

/// A pack that sends so many shared frames and no others speaks the older protocol.
const MOST_UNDECIDED: usize = 64;

/// Whose a frame is: a protocol's place, and an address.
#[derive(Clone, Copy)]
enum Route {
    Foreign,
    /// Of a pack that has been heard before.
    Known(usize, u8),
    /// The first of a pack, and only one protocol has it.
    First(usize, u8),
    /// Of a pack whose protocol is not known yet. The place is that of the older protocol.
    Shared(usize, u8),
    /// One that counts only if other frames show its pack to speak that protocol.
    Doubtful,
}

impl Packs {
    #[inline]
    pub fn can_frame(
        &mut self,
        origin: Origin,
        frame: &CanFrame,
        report: &mut impl FnMut(&Event<'_>),
    ) {
        match self.route(frame) {
            Route::Foreign => self.pass_over(origin, frame),
            Route::Known(index, address) if self.undecided.is_empty() => {
                self.observe(index, address, origin, frame, report)
            }
            Route::First(index, address) => {
                self.adopt(index, address);
                self.undecided.push((origin, *frame));
                // Other packs on the bus may not have shown their protocol yet.
                let is_open = |(_, held): &(_, _)| !matches!(self.route(held), Route::Known(..));
                if self.undecided.len() > MOST_UNDECIDED || !self.undecided.iter().any(is_open) {
                    self.decide(report);
                }
            }
            _ => {
                self.undecided.push((origin, *frame));
                if self.undecided.len() > MOST_UNDECIDED {
                    self.decide(report);
                }
            }
        }
    }

    fn pass_over(&mut self, origin: Origin, frame: &CanFrame) {
        self.now = origin.time;
        self.counts.foreign += 1;
        // A pack at another address says nothing about the one that is wanted.
        if self.can.iter().all(|it| (it.protocol.sender)(frame).is_none()) {
            self.caution(self.can.iter().find_map(|it| (it.protocol.caution)(frame)));
        }
    }

    #[inline]
    fn route(&self, frame: &CanFrame) -> Route {
        let mut route = Route::Foreign;
        for (index, packs) in self.can.iter().enumerate() {
            let wanted = |address: &u8| self.options.address.is_none_or(|it| it == *address);
            let Some(address) = (packs.protocol.sender)(frame).filter(wanted) else { continue };
            route = match route {
                _ if packs.hosts.contains_key(&address) => return Route::Known(index, address),
                _ if self.options.protocol.is_none() && !(packs.protocol.is_telling)(frame) => {
                    Route::Doubtful
                }
                Route::First(index, address) | Route::Shared(index, address) => {
                    Route::Shared(index, address)
                }
                _ => Route::First(index, address),
            };
        }
        route
    }

    /// Notes that the pack at `address` speaks the protocol at `index`, and not one that it extends.
    fn adopt(&mut self, index: usize, address: u8) {
        let protocol = self.can[index].protocol;
        self.can[index].hosts.insert(address, (protocol.host)(Some(address)));
        let older = self.can.iter_mut().find(|packs| Some(packs.profile.name) == protocol.extends);
        if older.and_then(|packs| packs.hosts.remove(&address)).is_some() {
            self.caution(Some("a pack's first frames were taken for an older protocol's, and may be misread: name its protocol with -p"));
        }
    }

    /// Explains the CAN frames that have been held, by what is known now.
    pub fn decide(&mut self, report: &mut impl FnMut(&Event<'_>)) {
        for (origin, frame) in std::mem::take(&mut self.undecided) {
            match self.route(&frame) {
                Route::Known(index, address)
                | Route::First(index, address)
                | Route::Shared(index, address) => {
                    self.observe(index, address, origin, &frame, report)
                }
                Route::Foreign | Route::Doubtful => self.pass_over(origin, &frame),
            }
        }
    }

    #[inline]
    fn observe(
        &mut self,
        index: usize,
        address: u8,
        origin: Origin,
        frame: &CanFrame,
        report: &mut impl FnMut(&Event<'_>),
    ) {
        self.now = origin.time;
        self.caution((self.can[index].protocol.caution)(frame));
        let packs = &mut self.can[index];
        let host =
            packs.hosts.entry(address).or_insert_with(|| (packs.protocol.host)(Some(address)));
        // A frame holds too little of a reading to be judged, so only the whole reading is.
        let error = host.observe(frame, origin.time, &mut self.record).err();
        let damage = error.map(|error| Damage::Frame(packs.profile.name, error));
        self.conclude(origin, damage, report);
    }
}
