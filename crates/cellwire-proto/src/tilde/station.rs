//! Asking one pack, directly or through the first pack of its stack.

use super::packet::{DAMAGED_REQUEST, UNKNOWN_COMMAND, reason};
use super::stack::Stack;
use super::{ALL_PACKS, Answer, Dialect, Family, MEASUREMENTS, Packet, STATUS};
use crate::host::{Failure, Heard, Objection, Port, Record, Retry, Session, Write, optional};
use crate::optional_read::OptionalRead;
use crate::{Error, Frame};

const ABSENT: Failure = Failure::NoReply(Heard::OtherFrames);

/// The way to one pack.
#[derive(Clone, Debug)]
pub(crate) struct Station {
    dialect: &'static Dialect,
    pub address: u8,
    /// `None` until the pack has answered.
    route: Option<Route>,
    /// The address that the pack's replies name, if it is asked at 0 and has answered.
    own_address: Option<u8>,
    stack: Stack,
    status: OptionalRead,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Route {
    Direct,
    /// The pack at this address is asked about all packs.
    Through(u8),
    /// The pack answers address 0 under its own, and is asked there about all packs, of which it
    /// is the first.
    First,
}

impl Station {
    pub fn new(dialect: &'static Dialect, address: u8) -> Self {
        Self {
            dialect,
            address,
            route: None,
            own_address: None,
            stack: Stack::default(),
            status: OptionalRead::default(),
        }
    }

    /// Lets another pack answer at address 0. The pack's place in its stack stays, since a stack
    /// that has lost a pack cannot show it again.
    pub fn forget_own_address(&mut self) {
        if self.own_address.take().is_some() {
            self.route = None;
        }
    }

    /// False if `earlier` has seen no stack.
    pub fn keep_stack_of(&mut self, earlier: &Self) -> bool {
        self.stack = earlier.stack.clone();
        self.stack.is_known()
    }

    /// Explains all but the data of a successful reply, which it returns.
    pub fn observe(
        &mut self,
        frame: &[u8],
        pending: Option<&[u8]>,
        record: &mut Record,
    ) -> Result<Option<Answer>, Error> {
        self.dialect.observe(frame, pending, self.address, &mut self.stack, record)
    }

    /// Whether the pack is known only by what another one tells of it.
    pub fn is_relayed(&self) -> bool {
        matches!(self.route, Some(Route::Through(_)))
    }

    pub fn request(&self, command: u8, data: &[u8]) -> Result<Frame, Error> {
        Packet::new(self.dialect.family.version(), self.address, command, data)?.emit()
    }

    pub fn probe(&self) -> Result<Frame, Error> {
        self.request(MEASUREMENTS, &[self.address])
    }

    /// The measurements, and the status unless the board has never given one.
    pub async fn poll(
        &mut self,
        port: &mut impl Port,
    ) -> Result<(Answer, Option<Answer>), Failure> {
        let measurements = match self.route {
            Some(route) => self.ask_by(port, route, MEASUREMENTS, Retry::Persistent).await?,
            None if self.address == 0 && self.dialect.family != Family::Seplos => {
                self.find_at_zero(port).await?
            }
            None => self.find_route(port).await?,
        };
        let mut support = self.status;
        let status = self.ask_if_supported(port, STATUS, &mut support).await;
        self.status = support;
        match status? {
            // A pack has joined or left in between, so the blocks may be of different packs.
            Some(it) if (it.address, it.packs) != (measurements.address, measurements.packs) => {
                Err(ABSENT)
            }
            status => Ok((measurements, status)),
        }
    }

    /// A board answers in order, so once it has given measurements no earlier reply is still due.
    pub async fn let_late_replies_pass(&mut self, port: &mut impl Port) -> Result<(), Failure> {
        let route = self.route.unwrap_or(Route::Direct);
        self.ask_by(port, route, MEASUREMENTS, Retry::Persistent).await?;
        Ok(())
    }

    /// The addresses at which the first pack of this one's stack may answer.
    fn leaders(&self) -> [Option<u8>; 2] {
        match self.dialect.family {
            Family::Pace if self.address > 1 => [Some(1), Some(0)],
            Family::Pylontech if self.address & 15 > 2 => [Some(self.address & 0xF0 | 2), None],
            _ => [None, None],
        }
    }

    async fn find_route(&mut self, port: &mut impl Port) -> Result<Answer, Failure> {
        let [leader, other_leader] = self.leaders();
        let direct = (Route::Direct, leader.map_or(Retry::Persistent, |_| Retry::Brief));
        let tries = [
            Some(direct),
            leader.map(|address| (Route::Through(address), Retry::Persistent)),
            other_leader.map(|address| (Route::Through(address), Retry::Brief)),
            // The brief try may have been too short for a slow bridge.
            leader.map(|_| (Route::Direct, Retry::Persistent)),
        ];
        let (mut own_failure, mut is_line_alive) = (ABSENT, false);
        for (route, retry) in tries.into_iter().flatten() {
            if route == Route::Direct && retry != direct.1 && !is_line_alive {
                break;
            }
            let failure = match self.ask_by(port, route, MEASUREMENTS, retry).await {
                Ok(answer) => {
                    self.route = Some(if answer.packs > 1 { route } else { Route::Direct });
                    return Ok(answer);
                }
                Err(failure @ (Failure::NoReply(_) | Failure::Refused { .. })) => failure,
                Err(failure) => return Err(failure),
            };
            is_line_alive |= !matches!(failure, Failure::NoReply(Heard::Silence | Heard::OnlyEcho));
            if route == Route::Direct {
                own_failure = failure;
            }
        }
        Err(own_failure)
    }

    /// Address 0 is a pack's own, or one that a pack answers beside its own. A late reply of a
    /// neighbour looks like the latter, so that is believed only if it holds for a whole exchange.
    async fn find_at_zero(&mut self, port: &mut impl Port) -> Result<Answer, Failure> {
        let mut route = Route::Direct;
        let mut outcome = self.ask_by(port, route, MEASUREMENTS, Retry::Brief).await;
        if matches!(outcome, Err(Failure::NoReply(Heard::OtherFrames))) {
            route = Route::First;
            outcome = self.ask_by(port, route, MEASUREMENTS, Retry::Brief).await;
        }
        if matches!(outcome, Err(Failure::NoReply(_))) {
            route = Route::Direct;
            outcome = self.ask_by(port, route, MEASUREMENTS, Retry::Persistent).await;
        }
        let mut answer = outcome?;
        let named = answer.address;
        if named != 0 {
            // A late status would have to follow the late measurements, and those it again.
            let mut is_steady = true;
            for command in [STATUS, MEASUREMENTS] {
                match optional(self.ask_by(port, route, command, Retry::Persistent).await)? {
                    Some(next) if next.address == named => answer = next,
                    _ => is_steady = false,
                }
            }
            if !is_steady {
                route = Route::Direct;
                answer = self.ask_by(port, route, MEASUREMENTS, Retry::Persistent).await?;
                if answer.address != 0 {
                    return Err(ABSENT);
                }
            }
        }
        self.route = Some(route);
        self.own_address = Some(answer.address);
        Ok(answer)
    }

    /// Whether a reply that tells of the pack at `address` is this pack's.
    fn is_own(&self, address: u8) -> bool {
        match self.own_address {
            Some(own) => address == own,
            None => address == self.address || self.address == 0,
        }
    }

    async fn ask_by(
        &mut self,
        port: &mut impl Port,
        route: Route,
        command: u8,
        retry: Retry,
    ) -> Result<Answer, Failure> {
        let (address, pack) = match route {
            Route::Direct => (self.address, self.address),
            Route::Through(leader) => (leader, ALL_PACKS),
            Route::First => (0, ALL_PACKS),
        };
        let request: Frame =
            Packet::new(self.dialect.family.version(), address, command, &[pack])?.emit()?;
        let reply = self.exchange(port, &request, retry).await?;
        match self.dialect.answer(&reply, Some(&request), self.address, &mut self.stack) {
            Ok(answer) if self.is_own(answer.address) => Ok(answer),
            Ok(_) | Err(Error::Unexpected) => Err(ABSENT),
            Err(error) => Err(error.into()),
        }
    }

    /// Sends a command that names the pack. Once a board has answered it, it has to go on doing so.
    pub async fn ask_if_supported(
        &mut self,
        port: &mut impl Port,
        command: u8,
        support: &mut OptionalRead,
    ) -> Result<Option<Answer>, Failure> {
        if !support.is_due() {
            return Ok(None);
        }
        let retry = support.retry();
        let route = match self.route {
            Some(route) if command == STATUS => route,
            _ => Route::Direct,
        };
        let mut outcome = self.ask_by(port, route, command, retry).await;
        let deserves_more = |failure: &Failure| {
            failure.is_damage() || self.is_relayed() && matches!(failure, Failure::NoReply(_))
        };
        if retry == Retry::Brief && outcome.as_ref().is_err_and(deserves_more) {
            outcome = self.ask_by(port, route, command, Retry::Persistent).await;
        }
        match outcome {
            Err(Failure::NoReply(_) | Failure::Refused { .. }) if !support.has_answered => Ok(None),
            outcome => {
                support.has_answered = true;
                outcome.map(Some)
            }
        }
    }

    /// Asks for something that not every board has, and that no pack tells of another, unless
    /// `read` says that it is known or not worth asking for now.
    pub async fn ask_once(
        &mut self,
        port: &mut impl Port,
        command: u8,
        data: &[u8],
        read: &mut OptionalRead,
    ) -> Result<Option<Answer>, Failure> {
        if self.is_relayed() || !read.is_wanted() {
            return Ok(None);
        }
        read.note(self.ask(port, command, data, Retry::Brief).await, &[UNKNOWN_COMMAND])
    }

    pub async fn ask(
        &mut self,
        port: &mut impl Port,
        command: u8,
        data: &[u8],
        retry: Retry,
    ) -> Result<Answer, Failure> {
        let request = self.request(command, data)?;
        let reply = self.exchange(port, &request, retry).await?;
        Ok(self.dialect.answer(&reply, Some(&request), self.address, &mut self.stack)?)
    }

    /// The successful reply to `request`, in this dialect.
    async fn exchange(
        &self,
        port: &mut impl Port,
        request: &[u8],
        retry: Retry,
    ) -> Result<Packet, Failure> {
        let mut reply = Packet::parse(port.ask_for(request, retry, 1).await?)?;
        // Once the pack at 0 has shown its address, any other in a reply is a neighbour's.
        let is_foreign = |reply: &Packet| {
            reply.address != 0 && self.own_address.is_some_and(|own| own != reply.address)
        };
        if retry != Retry::Never && (is_foreign(&reply) || DAMAGED_REQUEST.contains(&reply.code)) {
            reply = Packet::parse(port.ask_for(request, retry, 1).await?)?;
        }
        if is_foreign(&reply) {
            return Err(ABSENT);
        }
        if let Err(error) = self.dialect.check(&reply, Some(request)) {
            if reply.code != 0 && Family::Seplos.has_header_of(&reply) {
                self.name_relative(port, &reply).await?;
            }
            return Err(error.into());
        }
        match reply.code {
            0 => Ok(reply),
            code => Err(Failure::Refused { code, reason: reason(code) }),
        }
    }

    /// Two dialects share the version in which a pack has refused. Its measurements show which.
    async fn name_relative(&self, port: &mut impl Port, refusal: &Packet) -> Result<(), Failure> {
        let Packet { version, address, .. } = *refusal;
        let request: Frame = Packet::new(version, address, MEASUREMENTS, &[address])?.emit()?;
        match optional(port.ask_for(&request, Retry::Brief, 1).await)? {
            Some(reply) => Ok(self.dialect.check(&Packet::parse(reply)?, None)?),
            None => Ok(()),
        }
    }

    pub fn raw_read(&self, code: u16, arguments: &[u8]) -> Result<(Frame, Session), Objection> {
        match u8::try_from(code) {
            Ok(command) if self.dialect.is_read(command) && arguments.len() <= 1 => {
                let own = [self.address];
                let names_pack = matches!(command, MEASUREMENTS | STATUS) && arguments.is_empty();
                Ok((
                    self.request(command, if names_pack { &own } else { arguments })?,
                    Session::None,
                ))
            }
            _ => Err(Objection::Because(
                "that is not known to be a read and might change the board, so send it as a write",
            )),
        }
    }

    pub fn raw_write(&self, code: u16, data: &[u8]) -> Result<Write, Objection> {
        let command = u8::try_from(code).map_err(|_| Error::Range("command"))?;
        Ok(Write::plain(self.request(command, data)?))
    }

    /// Sends a framed request, and returns all the data of its reply.
    pub async fn send(
        &self,
        port: &mut impl Port,
        request: &[u8],
        retry: Retry,
    ) -> Result<Frame, Failure> {
        let reply = self.exchange(port, request, retry).await?;
        Ok(Frame::from_slice(&reply.data).or(Err(Error::Range("length of the reply")))?)
    }
}
