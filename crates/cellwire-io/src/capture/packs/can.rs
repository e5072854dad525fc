//! Gives each CAN frame to the host of its pack, where one protocol extends another too.

use super::Packs;
use crate::capture::Event;
use crate::capture::lexer::Origin;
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
            Route::Shared(..) if self.undecided.len() < MOST_UNDECIDED => {
                self.undecided.push((origin, *frame))
            }
            Route::Foreign => {
                self.now = origin.time;
                self.counts.foreign += 1;
                self.caution(self.can.iter().find_map(|it| (it.protocol.caution)(frame)));
            }
            Route::Known(index, address) if self.undecided.is_empty() => {
                self.observe(index, address, origin, frame, report)
            }
            Route::Known(..) if self.undecided.len() < MOST_UNDECIDED => {
                self.undecided.push((origin, *frame))
            }
            route => {
                if let Route::First(index, address) = route {
                    self.adopt(index, address);
                }
                self.undecided.push((origin, *frame));
                self.decide(report);
            }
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
            if let Route::Known(index, address)
            | Route::First(index, address)
            | Route::Shared(index, address) = self.route(&frame)
            {
                self.observe(index, address, origin, &frame, report);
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
        let packs = &mut self.can[index];
        let host =
            packs.hosts.entry(address).or_insert_with(|| (packs.protocol.host)(Some(address)));
        let (profile, outcome) =
            (packs.profile, host.observe(frame, origin.time, &mut self.record));
        self.conclude(profile, origin, outcome, report);
    }
}
