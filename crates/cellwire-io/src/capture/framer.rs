//! Cuts one direction's bytes into frames, and accounts for the bytes between them.

use super::lexer::Origin;
use super::packs::{Found, Packs};
use super::{Damage, Event};
use cellwire_proto::Error;
use std::collections::VecDeque;

/// More skipped bytes than this may have hidden anything.
const SKIPPED_KEPT: usize = 320;

/// Offsets count from the start of the lane.
#[derive(Default)]
pub(super) struct Framer {
    buffer: Vec<u8>,
    /// The offsets of `buffer[0]`, and of the first byte that is not yet accounted for.
    base: u64,
    next: u64,
    /// Where the pieces in the buffer came from. The first holds `next`.
    pieces: VecDeque<Piece>,
    gap: Option<Gap>,
    is_paused: bool,
}

#[derive(Clone, Copy)]
struct Piece {
    start: u64,
    origin: Origin,
    starts_line: bool,
}

/// Bytes that are being skipped, and will be reported as one damage.
struct Gap {
    origin: Origin,
    /// The frame that they began as, and where it claims to end.
    frame: Option<(&'static str, Error, u64)>,
    bytes: Vec<u8>,
    count: u64,
}

/// What the end of the buffer means.
#[derive(Clone, Copy, PartialEq)]
enum Edge {
    /// Nothing: the input was cut there by chance.
    Arbitrary,
    /// A line ends there, or the source paused, so probably a frame ends there too.
    Natural,
    /// Nothing more will come.
    Final,
}

impl Framer {
    pub fn push(
        &mut self,
        origin: Origin,
        starts_line: bool,
        bytes: &[u8],
        packs: &mut Packs,
        report: &mut impl FnMut(&Event<'_>),
    ) {
        let start = self.end_offset();
        self.pieces.push_back(Piece { start, origin, starts_line: starts_line || start == 0 });
        self.buffer.extend_from_slice(bytes);
        self.is_paused = false;
        self.run(if starts_line { Edge::Natural } else { Edge::Arbitrary }, packs, report);
    }

    /// The source has gone quiet, or turned to the other direction.
    pub fn pause(&mut self, packs: &mut Packs, report: &mut impl FnMut(&Event<'_>)) {
        if std::mem::replace(&mut self.is_paused, true) {
            return;
        }
        self.run(Edge::Natural, packs, report);
        // What waits here may be a damaged request, whose reply is about to come.
        let waiting = self.rest_from(self.next);
        packs.forget_requests(|framing, request| framing.may_hide_request(waiting, request));
        self.close_gap(packs, report);
    }

    pub fn end(&mut self, packs: &mut Packs, report: &mut impl FnMut(&Event<'_>)) {
        self.run(Edge::Final, packs, report);
        self.close_gap(packs, report);
    }

    fn end_offset(&self) -> u64 {
        self.base + self.buffer.len() as u64
    }

    fn rest_from(&self, offset: u64) -> &[u8] {
        &self.buffer[(offset - self.base) as usize..]
    }

    fn run(&mut self, edge: Edge, packs: &mut Packs, report: &mut impl FnMut(&Event<'_>)) {
        let mut sure_frame = None;
        while self.next < self.end_offset() {
            while self.pieces.get(1).is_some_and(|piece| piece.start <= self.next) {
                self.pieces.pop_front();
            }
            let Some(&Piece { start, origin, starts_line }) = self.pieces.front() else { break };
            let starts_line = starts_line && start == self.next;
            let rest = self.rest_from(self.next);
            let found = match packs.scan(rest, origin.line, starts_line) {
                found @ Found::Incomplete(_) if self.is_paused || edge == Edge::Final => {
                    packs.whole_at_end(rest).unwrap_or(found)
                }
                found => found,
            };
            let damage = match found {
                Found::Frame { protocol, length } => {
                    // Skipped bytes can cast doubt on the pending request, which the scan used.
                    if !self.close_gap(packs, report) {
                        let frame = &self.rest_from(self.next)[..length];
                        packs.serial_frame(protocol, origin, frame, report);
                        self.next += length as u64;
                    }
                    continue;
                }
                Found::Nothing => None,
                Found::Damaged { protocol, length, error } => {
                    Some((protocol, error, self.next + length as u64))
                }
                Found::Incomplete(protocol) => {
                    if edge != Edge::Final && sure_frame <= Some(self.next) {
                        sure_frame = self.sure_frame_ahead(edge, packs);
                        if sure_frame.is_none() {
                            break;
                        }
                    }
                    protocol.map(|protocol| (protocol, Error::Truncated, u64::MAX))
                }
            };
            if self.begins_new_gap(damage.is_some(), starts_line) {
                self.close_gap(packs, report);
            }
            self.skip_byte(origin, damage);
        }
        self.buffer.drain(..(self.next - self.base) as usize);
        self.base = self.next;
    }

    /// A sound frame that starts with a line or ends with one shows that the header before it
    /// promised more than will come. One anywhere else may be chance, inside a real frame's data.
    fn sure_frame_ahead(&self, edge: Edge, packs: &Packs) -> Option<u64> {
        let frame_at = |offset| match packs.scan(self.rest_from(offset), u64::MAX, false) {
            Found::Frame { length, .. } => Some(offset + length as u64),
            _ => None,
        };
        let mut lines = self.pieces.iter().filter(|it| it.starts_line && it.start > self.next);
        lines.find(|line| frame_at(line.start).is_some()).map(|line| line.start).or_else(|| {
            let mut offsets = (self.next + 1..self.end_offset()).filter(|_| edge == Edge::Natural);
            offsets.find(|&offset| frame_at(offset) == Some(self.end_offset()))
        })
    }

    /// Inside a damaged frame, its own later lines and what looks like a header are only its data.
    fn begins_new_gap(&self, is_header: bool, starts_line: bool) -> bool {
        match self.gap.as_ref().and_then(|gap| gap.frame) {
            Some((.., end)) if self.next < end => is_header && starts_line,
            _ => is_header || starts_line,
        }
    }

    fn skip_byte(&mut self, origin: Origin, frame: Option<(&'static str, Error, u64)>) {
        let byte = self.rest_from(self.next).first().copied();
        let gap =
            self.gap.get_or_insert_with(|| Gap { origin, frame, bytes: Vec::new(), count: 0 });
        gap.bytes.extend(byte.filter(|_| gap.bytes.len() < SKIPPED_KEPT));
        gap.count += 1;
        self.next += 1;
    }

    /// Reports the skipped bytes, and tells whether there were any.
    fn close_gap(&mut self, packs: &mut Packs, report: &mut impl FnMut(&Event<'_>)) -> bool {
        let Some(Gap { origin, frame, bytes, count }) = self.gap.take() else { return false };
        packs.forget_requests(|framing, request| {
            bytes.len() == SKIPPED_KEPT || framing.may_hide_request(&bytes, request)
        });
        let damage = match frame {
            // Its checksum was taken over the next frame's bytes, so that is not the cause.
            Some((protocol, _, end)) if self.next < end => {
                Damage::Frame(protocol, Error::Truncated)
            }
            Some((protocol, error, _)) => Damage::Frame(protocol, error),
            None => Damage::Noise(count),
        };
        packs.damage(origin, damage, report);
        true
    }
}
