//! The packs that a capture tells of, and the requests that await their replies.

mod can;
mod sign;
mod trust;

use super::lexer::Origin;
use super::{Content, Counts, Damage, Event};
use crate::catalogue::{AnyCanHost, CanProtocol, SerialProtocol, Wire};
use crate::{Options, Protocol};
use cellwire_proto::host::{Claim, Direction, Framing, Profile, Record, Scan};
use cellwire_proto::{CanFrame, Error};
use std::collections::BTreeMap;
use std::time::Duration;
use trust::SerialPack;

pub(super) struct Packs {
    /// The protocol of the last frame comes first.
    serial: Vec<SerialPacks>,
    can: Vec<CanPacks>,
    /// CAN frames that two protocols share, held until it is known which one their pack speaks.
    undecided: Vec<(Origin, CanFrame)>,
    options: Options,
    has_serial_frame: bool,
    record: Box<Record>,
    /// The time of the last CAN frame, against which alarms expire.
    now: Option<Duration>,
    pub counts: Counts,
    pub cautions: Vec<&'static str>,
}

struct SerialPacks {
    profile: &'static Profile,
    protocol: &'static SerialProtocol,
    hosts: BTreeMap<Option<u8>, SerialPack>,
    /// The unanswered request, and its line.
    pending: Option<(Vec<u8>, u64)>,
}

struct CanPacks {
    profile: &'static Profile,
    protocol: &'static CanProtocol,
    hosts: BTreeMap<u8, Box<dyn AnyCanHost>>,
}

/// What the serial protocols make of the start of some bytes.
#[derive(Clone, Copy)]
pub(super) enum Found {
    Nothing,
    Frame {
        protocol: usize,
        length: usize,
    },
    /// Perhaps a frame; the name is that of the protocol to blame if it is cut off.
    Incomplete(Option<&'static str>),
    Damaged {
        protocol: &'static str,
        length: usize,
        error: Error,
    },
}

impl SerialPacks {
    /// A reply that began before the request cannot be its answer.
    fn pending(&self, line: u64) -> Option<&[u8]> {
        self.pending.as_ref().filter(|(_, asked)| *asked <= line).map(|(request, _)| &request[..])
    }
}

impl Packs {
    pub fn new(options: &Options) -> Self {
        let (mut serial, mut can) = (Vec::new(), Vec::new());
        for entry in Protocol::all().iter().filter(|it| options.protocol.is_none_or(|p| p == *it)) {
            let profile = entry.profile();
            match &entry.wire {
                Wire::Serial(protocol) => serial.push(SerialPacks {
                    profile,
                    protocol,
                    hosts: BTreeMap::new(),
                    pending: None,
                }),
                Wire::Can(protocol) => {
                    can.push(CanPacks { profile, protocol, hosts: BTreeMap::new() })
                }
            }
        }
        Self {
            serial,
            can,
            undecided: Vec::new(),
            options: options.clone(),
            has_serial_frame: false,
            record: Box::default(),
            now: None,
            counts: Counts::default(),
            cautions: Vec::new(),
        }
    }

    /// Looks for a frame at the start of `bytes`. Any byte can look like the header of some
    /// protocol, so one that has not been seen yet is blamed for damage only at a line's start.
    pub fn scan(&self, bytes: &[u8], line: u64, starts_line: bool) -> Found {
        let has_favourite = self.has_serial_frame || self.options.protocol.is_some();
        let (mut blamed, mut is_undecided) = (None, false);
        for (index, packs) in self.serial.iter().enumerate() {
            let (protocol, is_favourite) = (packs.profile.name, index == 0 && has_favourite);
            let suspicion = match packs.protocol.framing.scan(bytes, packs.pending(line)) {
                Scan::Frame { length, .. } => return Found::Frame { protocol: index, length },
                Scan::Nothing => continue,
                Scan::Incomplete => {
                    is_undecided = true;
                    Found::Incomplete((bytes.len() > 2).then_some(protocol))
                }
                Scan::Damaged { length, error } if is_favourite => {
                    return Found::Damaged { protocol, length, error };
                }
                Scan::Damaged { length, error } => Found::Damaged { protocol, length, error },
            };
            if is_favourite || starts_line && !has_favourite {
                blamed.get_or_insert(suspicion);
            }
        }
        blamed.unwrap_or(if is_undecided { Found::Incomplete(None) } else { Found::Nothing })
    }

    /// A frame that [`scan`](Self::scan) holds back only for an optional ending.
    pub fn whole_at_end(&self, bytes: &[u8]) -> Option<Found> {
        self.serial.iter().enumerate().find_map(|(protocol, packs)| {
            Some(Found::Frame { protocol, length: packs.protocol.framing.whole_at_end(bytes)? })
        })
    }

    /// Explains a frame that [`scan`](Self::scan) has just found.
    pub fn serial_frame(
        &mut self,
        protocol: usize,
        origin: Origin,
        frame: &[u8],
        report: &mut impl FnMut(&Event<'_>),
    ) {
        self.decide(report);
        let protocol = self.strongest_claim(protocol, frame, origin.line);
        self.serial[..=protocol].rotate_right(1);
        self.has_serial_frame = true;
        let SerialProtocol { framing, host, .. } = self.serial[0].protocol;
        let profile = self.serial[0].profile;
        let pending = self.serial[0].pending(origin.line).map(<[u8]>::to_vec);
        let pending = pending.as_deref();
        // Relatives keep the request too, as only its reply may show whose it was.
        for packs in &mut self.serial {
            match packs.protocol.framing.scan(frame, packs.pending(origin.line)) {
                Scan::Frame { direction: Direction::Request, length } if length == frame.len() => {
                    packs.pending = Some((frame.into(), origin.line));
                }
                Scan::Frame { .. } => {
                    drop(packs.pending.take_if(|(_, asked)| *asked <= origin.line))
                }
                _ => {}
            }
        }
        let mut senders = framing.senders(frame, pending).to_vec();
        senders
            .retain(|address| self.options.address.is_none_or(|wanted| Some(wanted) == *address));
        self.counts.foreign += u64::from(senders.is_empty());
        for address in senders {
            let guess_caution = profile.guess_caution.filter(|_| self.options.protocol.is_none());
            let pack = self.serial[0]
                .hosts
                .entry(address)
                .or_insert_with(|| SerialPack::new(host(address, false), guess_caution.is_some()));
            let damage = match pack.host.observe(frame, pending, &mut self.record) {
                Ok(()) => pack.objection(profile, &self.record.values),
                Err(error) => Some(Damage::Frame(profile.name, error)),
            };
            self.caution(guess_caution);
            self.conclude(origin, damage, report);
        }
    }

    /// Of the protocols that frame it, the one that is surest of it. Of equals, the one seen last.
    fn strongest_claim(&self, first: usize, frame: &[u8], line: u64) -> usize {
        let mut strongest = (first, Claim::No);
        for (index, packs) in self.serial.iter().enumerate().skip(first) {
            let (framing, pending) = (packs.protocol.framing, packs.pending(line));
            let frames_it = || matches!(framing.scan(frame, pending), Scan::Frame { length, .. } if length == frame.len());
            match (index == first || frames_it()).then(|| framing.claim(frame, pending)) {
                Some(Claim::Sure) => return index,
                Some(claim) if claim > strongest.1 => strongest = (index, claim),
                _ => {}
            }
        }
        strongest.0
    }

    #[inline]
    fn conclude(
        &mut self,
        origin: Origin,
        damage: Option<Damage>,
        report: &mut impl FnMut(&Event<'_>),
    ) {
        if let Some(damage) = damage {
            return self.report_damage(origin, damage, report);
        }
        if self.options.invert_current {
            self.record.values.invert_current();
        }
        self.counts.frames += 1;
        let content = Content::Frame(&self.record);
        report(&Event { line: origin.line, time: origin.time, content });
    }

    pub fn damage(&mut self, origin: Origin, damage: Damage, report: &mut impl FnMut(&Event<'_>)) {
        self.decide(report);
        self.report_damage(origin, damage, report);
    }

    fn report_damage(
        &mut self,
        origin: Origin,
        damage: Damage,
        report: &mut impl FnMut(&Event<'_>),
    ) {
        self.counts.damaged += 1;
        report(&Event { line: origin.line, time: origin.time, content: Content::Damage(damage) });
    }

    /// Forgets each pending request that `is_in_doubt`.
    pub fn forget_requests(&mut self, is_in_doubt: impl Fn(&Framing, &[u8]) -> bool) {
        for packs in &mut self.serial {
            packs.pending.take_if(|(request, _)| is_in_doubt(packs.protocol.framing, request));
        }
    }

    pub fn forget_values(&mut self) {
        for packs in &mut self.serial {
            packs.hosts.retain(|address, pack| pack.host.start_over(*address, false));
        }
        self.can.iter_mut().for_each(|packs| packs.hosts.clear());
        self.counts = Counts::default();
    }

    fn caution(&mut self, caution: Option<&'static str>) {
        let is_new = |caution: &&str| !self.cautions.contains(caution);
        self.cautions.extend(caution.filter(is_new));
    }
}
