//! Asking one pack, directly or through the first pack of its stack.

use super::packet::reason;
use super::{ALL_PACKS, Answer, Dialect, Family, MEASUREMENTS, Packet, STATUS};
use crate::host::{Failure, Heard, Objection, Port, Retry, Session, Write, optional};
use crate::{Error, Frame};

const ABSENT: Failure = Failure::NoReply(Heard::OtherFrames);

/// The way to one pack.
#[derive(Clone, Debug)]
pub(crate) struct Station {
    dialect: &'static Dialect,
    pub address: u8,
    /// `None` until the pack has answered.
    route: Option<Route>,
    status: Support,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Route {
    Direct,
    /// The pack at this address is asked about all packs.
    Through(u8),
}

/// Whether a board answers a command that some ignore.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Support {
    has_answered: bool,
    polls_without: u32,
}

impl Support {
    /// How hard to ask in this poll, if at all. What has been ignored is tried now and then.
    pub fn retry(&mut self) -> Option<Retry> {
        if self.has_answered {
            return Some(Retry::Persistent);
        }
        self.polls_without = self.polls_without.wrapping_add(1);
        (self.polls_without <= 3 || self.polls_without.is_multiple_of(32)).then_some(Retry::Brief)
    }
}

impl Station {
    pub fn new(dialect: &'static Dialect, address: u8) -> Self {
        Self { dialect, address, route: None, status: Support::default() }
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

    async fn ask_by(
        &self,
        port: &mut impl Port,
        route: Route,
        command: u8,
        retry: Retry,
    ) -> Result<Answer, Failure> {
        let (address, pack) = match route {
            Route::Direct => (self.address, self.address),
            Route::Through(leader) => (leader, ALL_PACKS),
        };
        let request: Frame =
            Packet::new(self.dialect.family.version(), address, command, &[pack])?.emit()?;
        let reply = self.exchange(port, &request, retry).await?;
        match self.dialect.answer(&reply, Some(&request), self.address) {
            Ok(answer) if answer.address == self.address || self.address == 0 => Ok(answer),
            Ok(_) | Err(Error::Unexpected) => Err(ABSENT),
            Err(error) => Err(error.into()),
        }
    }

    /// Sends a command that names the pack. Once a board has answered it, it has to go on doing so.
    pub async fn ask_if_supported(
        &self,
        port: &mut impl Port,
        command: u8,
        support: &mut Support,
    ) -> Result<Option<Answer>, Failure> {
        let Some(retry) = support.retry() else { return Ok(None) };
        let route = self.route.unwrap_or(Route::Direct);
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

    /// Asks for something that not every board has, and that no pack tells of another.
    pub async fn ask_extra(
        &self,
        port: &mut impl Port,
        command: u8,
        data: &[u8],
    ) -> Result<Option<Answer>, Failure> {
        if self.is_relayed() {
            return Ok(None);
        }
        optional(self.ask(port, command, data, Retry::Brief).await)
    }

    pub async fn ask(
        &self,
        port: &mut impl Port,
        command: u8,
        data: &[u8],
        retry: Retry,
    ) -> Result<Answer, Failure> {
        let request = self.request(command, data)?;
        let reply = self.exchange(port, &request, retry).await?;
        Ok(self.dialect.answer(&reply, Some(&request), self.address)?)
    }

    /// The successful reply to `request`, in this dialect.
    async fn exchange(
        &self,
        port: &mut impl Port,
        request: &[u8],
        retry: Retry,
    ) -> Result<Packet, Failure> {
        let reply = Packet::parse(port.ask_for(request, retry, 1).await?)?;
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
