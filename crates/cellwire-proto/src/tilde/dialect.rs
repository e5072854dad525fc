//! Pairing replies with requests, and explaining frames, in the same way for every dialect.

use super::packet::{self, LINK, LONGEST_FRAME, direction, reason};
use super::shape::Shape;
use super::stack::Stack;
use super::{ALL_PACKS, Family, MEASUREMENTS, Packet, STATUS};
use crate::host::{Claim, Direction, Framing, Record, Senders, Verdict};
use crate::{Error, Frame, List, Reading};

/// A command beside [`MEASUREMENTS`] and [`STATUS`].
#[derive(Debug)]
pub(crate) struct Command {
    code: u8,
    name: &'static str,
    is_read: bool,
    /// Whether data can be its reply; `None` if the layout is not known.
    fits: Option<fn(&[u8]) -> bool>,
}

impl Command {
    pub const fn read(code: u8, name: &'static str, fits: fn(&[u8]) -> bool) -> Self {
        Self { code, name, is_read: true, fits: Some(fits) }
    }

    pub const fn opaque_read(code: u8, name: &'static str) -> Self {
        Self { code, name, is_read: true, fits: None }
    }

    pub const fn write(code: u8, name: &'static str, fits: fn(&[u8]) -> bool) -> Self {
        Self { code, name, is_read: false, fits: Some(fits) }
    }
}

#[derive(Debug)]
pub(crate) struct Dialect {
    pub family: Family,
    pub commands: &'static [Command],
    /// Whether the reply to one of `commands` can be no relative's.
    pub is_own: fn(command: u8, data: &[u8]) -> bool,
}

/// What a reply says about one pack.
#[derive(Clone, Debug)]
pub(crate) struct Answer {
    pub command: u8,
    pub address: u8,
    /// The packs that the whole reply tells of.
    pub packs: u8,
    /// As if the pack had been asked alone.
    pub data: Frame,
}

impl Answer {
    /// Says whose the reading is.
    pub fn sign(&self, reading: &mut Reading) {
        reading.address = Some(self.address);
        if self.packs > 1 {
            reading.vendor.number("stack_size", self.packs);
        }
    }
}

/// The [`Framing`] of a [`Dialect`], whose functions cannot capture it.
macro_rules! framing {
    ($dialect:expr) => {
        $crate::host::Framing {
            judge: |request, reply| $dialect.judge(request, reply),
            claim: |frame, pending| $dialect.claim(frame, pending),
            senders: |frame, pending| $dialect.senders(frame, pending),
            ..$crate::tilde::Dialect::FRAMING
        }
    };
}
pub(crate) use framing;

impl Dialect {
    pub const FRAMING: Framing = Framing {
        scan: packet::scan,
        may_hide_request: |skipped, _| skipped.len() > 8,
        gap_bits: 10,
        longest: LONGEST_FRAME as u16,
        ..Framing::USUAL
    };

    fn command(&self, code: u8) -> Option<&Command> {
        self.commands.iter().find(|command| command.code == code)
    }

    fn name(&self, code: u8) -> Option<&'static str> {
        match code {
            MEASUREMENTS => Some("measurements"),
            STATUS => Some("status"),
            _ => self.command(code).map(|command| command.name),
        }
    }

    pub fn is_read(&self, code: u8) -> bool {
        matches!(code, MEASUREMENTS | STATUS) || self.command(code).is_some_and(|it| it.is_read)
    }

    /// Whether data that has no [`Shape`] can answer the command.
    fn fits(&self, code: u8, data: &[u8]) -> bool {
        !matches!(code, MEASUREMENTS | STATUS)
            && self.command(code).and_then(|it| it.fits).is_none_or(|fits| fits(data))
    }

    /// The request, if it went to the pack that sent `reply`.
    fn request_to(&self, reply: &Packet, request: Option<&[u8]>) -> Option<Packet> {
        // Address 0 is a Seplos pack like any other. The others may answer it under their own.
        let answers_zero = self.family != Family::Seplos || Family::Pace.has_header_of(reply);
        let request = Packet::parse(request?).ok();
        let is_for_any = reply.is_nameless_refusal();
        request.filter(|it| {
            it.address == reply.address || it.address == 0 && answers_zero || is_for_any
        })
    }

    /// The request that an overheard reply answers. A JK board that imitates Pylontech answers any
    /// address under its own, so the one open request counts if the reply has its layout.
    fn overheard_request(&self, reply: &Packet, request: Option<&[u8]>) -> Option<Packet> {
        let has_layout = |asked: &Packet| {
            let fits = self.command(asked.code).and_then(|command| command.fits);
            self.family == Family::Pylontech && fits.is_some_and(|fits| fits(&reply.data))
        };
        self.request_to(reply, request).or_else(|| Packet::parse(request?).ok().filter(has_layout))
    }

    pub fn judge(&self, request: &[u8], frame: &[u8]) -> Verdict {
        let is_answer = |reply: Packet| {
            let Some(asked) = self.request_to(&reply, Some(request)) else { return false };
            let is_another = |command: &Command| command.fits.is_some_and(|fits| fits(&reply.data));
            match Shape::of(&reply) {
                Some(shape) => {
                    shape.command == asked.code && !is_for_another(&asked, &reply, &shape)
                }
                // A reply that fits nothing is an answer too, so that the host reports it.
                None => {
                    reply.code != 0
                        || !self.family.has_header_of(&reply)
                        || self.fits(asked.code, &reply.data)
                        || !self.commands.iter().any(is_another)
                }
            }
        };
        let is_reply = direction(frame, Some(request)) == Direction::Reply;
        match is_reply && Packet::parse(frame).is_ok_and(is_answer) {
            true => Verdict::Anonymous,
            false => Verdict::Unrelated,
        }
    }

    pub fn claim(&self, frame: &[u8], pending: Option<&[u8]>) -> Claim {
        let Ok(packet) = Packet::parse(frame) else { return Claim::No };
        let maybe = |is_possible| if is_possible { Claim::Maybe } else { Claim::No };
        let sure = |is_own| if is_own { Claim::Sure } else { Claim::No };
        if packet.is_nameless_refusal() {
            let asked = self.request_to(&packet, pending);
            let is_usual = self.family == Family::Pylontech;
            return maybe(asked.map_or(is_usual, |asked| self.family.has_header_of(&asked)));
        }
        if self.family == Family::Pace || !Family::Seplos.has_header_of(&packet) {
            let is_version_reply = self.is_version_reply(&packet, pending);
            return sure(self.family.has_header_of(&packet) || is_version_reply);
        }
        match direction(frame, pending) {
            Direction::Broadcast => sure(self.family == Family::Seplos),
            Direction::Request => {
                // Seplos and Pylontech have the same requests below 0x60, but not the same addresses.
                let is_usual = match self.family {
                    Family::Seplos => packet.address < 16,
                    _ => packet.address >= 2 || packet.code >= 0x60,
                };
                maybe(is_usual && self.name(packet.code).is_some())
            }
            _ => match (Shape::of(&packet), self.overheard_request(&packet, pending)) {
                (Some(shape), _) => sure(shape.family == self.family),
                (None, Some(asked)) if packet.code == 0 && self.command(asked.code).is_some() => {
                    let fits = self.fits(asked.code, &packet.data);
                    maybe(fits).max(sure(fits && (self.is_own)(asked.code, &packet.data)))
                }
                (None, asked) => maybe(asked.is_none_or(|it| self.name(it.code).is_some())),
            },
        }
    }

    /// Pylontech answers the question for its version with that version in the header.
    fn is_version_reply(&self, reply: &Packet, pending: Option<&[u8]>) -> bool {
        let is_asked = |asked: Packet| asked.code == crate::pylontech::command::VERSION_QUERY;
        self.family == Family::Pylontech
            && (reply.code, reply.data.len()) == (0, 0)
            && self.overheard_request(reply, pending).is_some_and(is_asked)
    }

    pub fn senders(&self, frame: &[u8], pending: Option<&[u8]>) -> Senders {
        let Ok(packet) = Packet::parse(frame) else { return List::first_of([None]) };
        match Shape::of(&packet).filter(|shape| shape.family == self.family) {
            Some(shape) => {
                let first = self.first_address(&packet, &shape, pending);
                List::first_of((first..=u8::MAX).take(shape.blocks.len()).map(Some))
            }
            None => List::first_of([self.address_of(&packet, pending)]),
        }
    }

    /// The address in a frame, or for a refusal that has none the one that was asked.
    fn address_of(&self, packet: &Packet, pending: Option<&[u8]>) -> Option<u8> {
        if packet.is_nameless_refusal() {
            return self.request_to(packet, pending).map(|asked| asked.address);
        }
        Some(packet.address)
    }

    /// Blocks carry no address, so they are counted from that of the pack that replies.
    fn first_address(&self, reply: &Packet, shape: &Shape<'_>, pending: Option<&[u8]>) -> u8 {
        if self.family != Family::Pace || reply.address > 1 {
            return reply.address;
        } else if shape.blocks.len() > 1 {
            return 1;
        }
        // The first pack of a Pace stack can be asked for one other, whose number it repeats.
        match (self.request_to(reply, pending).as_ref().map(|it| &it.data[..]), &reply.data[..]) {
            (Some(&[asked @ 2..=16]), &[_, repeated, ..]) if asked == repeated => asked,
            _ => reply.address,
        }
    }

    /// Fails for a reply in another dialect, and names that if it can.
    pub(super) fn check(&self, reply: &Packet, pending: Option<&[u8]>) -> Result<(), Error> {
        match Shape::of(reply) {
            Some(shape) if shape.family == self.family => Ok(()),
            Some(shape) => Err(Error::OtherProtocol(shape.family.name())),
            None if self.family.has_header_of(reply) || reply.is_nameless_refusal() => Ok(()),
            None if self.is_version_reply(reply, pending) => Ok(()),
            None if Family::Pace.has_header_of(reply) => Err(Error::OtherProtocol("pace")),
            None if Family::Seplos.has_header_of(reply) && reply.data.is_empty() => {
                Err(Error::OtherProtocol("seplos or pylontech"))
            }
            None => Err(Error::Layout),
        }
    }

    /// What a successful reply says about the pack at `address`, or about its only pack.
    pub(super) fn answer(
        &self,
        reply: &Packet,
        pending: Option<&[u8]>,
        address: u8,
        stack: &mut Stack,
    ) -> Result<Answer, Error> {
        if let Some(shape) = Shape::of(reply) {
            let first = self.first_address(reply, &shape, pending);
            let packs = shape.blocks.len() as u8;
            let is_of_all = packs > 1 || is_about_all(self.request_to(reply, pending));
            let address = if !is_of_all || address == 0 { first } else { address };
            let mut place = usize::from(address.checked_sub(first).ok_or(Error::Unexpected)?);
            if is_of_all {
                place = stack.locate(&shape, place)?;
            }
            let block = shape.blocks.get(place);
            let mut data = Frame::from_slice(&reply.data[..2])?;
            data.extend(block.ok_or(Error::Unexpected)?)?;
            return Ok(Answer { command: shape.command, address, packs, data });
        }
        let command = self.overheard_request(reply, pending).ok_or(Error::Unpaired)?.code;
        let data = Frame::from_slice(&reply.data).ok().filter(|data| self.fits(command, data));
        Ok(Answer { command, address: reply.address, packs: 1, data: data.ok_or(Error::Layout)? })
    }

    /// Explains all but the data of a successful reply, which it returns.
    pub(super) fn observe(
        &self,
        frame: &[u8],
        pending: Option<&[u8]>,
        address: u8,
        stack: &mut Stack,
        record: &mut Record,
    ) -> Result<Option<Answer>, Error> {
        let packet = Packet::parse(frame)?;
        let direction = direction(frame, pending);
        record.begin(self.family.name(), self.address_of(&packet, pending));
        if direction != Direction::Reply {
            if !Family::any_has_header_of(&packet) {
                return Err(Error::Layout);
            }
            let is_link = packet.code == LINK && direction == Direction::Broadcast;
            let name = if is_link { Some("link") } else { self.name(packet.code) };
            let fields = record.name(direction, name.unwrap_or("unknown"));
            fields.number("command", packet.code);
            fields.bytes("data", &packet.data);
            return Ok(None);
        }
        self.check(&packet, pending)?;
        if packet.code != 0 {
            let fields = record.name(direction, "refusal");
            fields.number("result", packet.code);
            fields.name("reason", reason(packet.code));
            return Ok(None);
        }
        let answer = self.answer(&packet, pending, address, stack)?;
        let fields = record.name(direction, self.name(answer.command).unwrap_or("unknown"));
        if self.is_version_reply(&packet, pending) {
            fields.bytes("protocol_version", &[packet.version]);
        }
        answer.sign(&mut record.values);
        Ok(Some(answer))
    }
}

fn is_about_all(request: Option<Packet>) -> bool {
    request.is_some_and(|request| request.data == [ALL_PACKS])
}

/// Whether a reply under another address than the 0 that was asked is that pack's late answer to a
/// question of its own. Such an answer repeats the pack's number, where ours would repeat the 0.
fn is_for_another(asked: &Packet, reply: &Packet, shape: &Shape<'_>) -> bool {
    asked.address != reply.address
        && asked.data == [0]
        && shape.blocks.len() == 1
        && reply.data.get(1) == Some(&reply.address)
}
