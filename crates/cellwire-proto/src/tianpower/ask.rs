//! Getting an answer that can be believed, from a board that sleeps and has a weak check.

use super::command::STATUS;
use super::frame::STARTS;
use super::status::next_group;
use super::{Host, Packet, Status};
use crate::cursor::Cursor;
use crate::host::{Failure, Heard, Port, Retry, optional};
use crate::{Error, Frame};

/// A sleeping board needs about so many requests without a gap.
const WAKING_REQUESTS: usize = 20;
const MOST_ASKS: usize = 5;

fn is_unanswered<T>(outcome: &Result<T, Failure>) -> bool {
    matches!(outcome, Err(Failure::NoReply(heard)) if !matches!(heard, Heard::Damaged(_)))
}

impl Host {
    pub(super) fn request(&self, start: u8, command: u8) -> Result<Frame, Error> {
        Packet { start, address: self.address, command, payload: &[] }.emit()
    }

    /// The payload of one reply.
    async fn ask_once(
        &self,
        port: &mut impl Port,
        start: u8,
        command: u8,
        retry: Retry,
    ) -> Result<Frame, Failure> {
        let reply = port.ask(&self.request(start, command)?, retry).await?;
        Ok(Frame::from_slice(Packet::parse(&reply)?.payload)?)
    }

    /// The first status of a poll. On the way it finds the board's start byte, and wakes it.
    async fn reach(&mut self, port: &mut impl Port) -> Result<Frame, Failure> {
        let starts = self.start.as_ref().map_or(&STARTS[..], core::slice::from_ref);
        let mut start = starts[0];
        let mut outcome = self.ask_once(port, start, STATUS, Retry::Persistent).await;
        for &next in starts[1..].iter().chain(starts) {
            if !is_unanswered(&outcome) {
                break;
            }
            if next == starts[0] {
                let request = self.request(next, STATUS)?;
                let run = request.iter().copied().cycle().take(WAKING_REQUESTS * request.len());
                optional(port.ask(&Frame::collect(run)?, Retry::Never).await)?;
            }
            (start, outcome) = (next, self.ask_once(port, next, STATUS, Retry::Brief).await);
        }
        self.start = outcome.as_ref().map(|_| start).ok().or(self.start);
        outcome
    }

    /// Asks until two replies are the same, or three have each value's median taken.
    pub(super) async fn ask_status(&mut self, port: &mut impl Port) -> Result<Status, Failure> {
        let first = self.reach(port).await?;
        Ok(Status::parse(&self.confirm(port, STATUS, first, Retry::Persistent).await?)?)
    }

    /// The payload that two replies agree on.
    pub(super) async fn ask(
        &self,
        port: &mut impl Port,
        command: u8,
        retry: Retry,
    ) -> Result<Frame, Failure> {
        let first = self.ask_once(port, self.start(), command, retry).await?;
        self.confirm(port, command, first, retry).await
    }

    async fn confirm(
        &self,
        port: &mut impl Port,
        command: u8,
        first: Frame,
        retry: Retry,
    ) -> Result<Frame, Failure> {
        let (mut older, mut old) = (None, first);
        for _ in 1..MOST_ASKS {
            let new = self.ask_once(port, self.start(), command, retry).await?;
            if new == old || older.as_ref() == Some(&new) {
                return Ok(new);
            }
            let three = older.as_deref().filter(|_| command == STATUS).map(|it| [it, &old, &new]);
            if let Some(median) = three.and_then(median) {
                return Ok(median);
            }
            older = Some(core::mem::replace(&mut old, new));
        }
        if command == STATUS {
            Status::parse(&old)?;
        }
        Err(Failure::NoReply(Heard::Damaged(Error::Implausible("change from the reply before"))))
    }
}

/// Each item's middle value, which one damaged reply cannot move outside the other two. `None`
/// unless the three have the same groups.
fn median(payloads: [&[u8]; 3]) -> Option<Frame> {
    let (mut rests, mut median) = (payloads.map(Cursor), Frame::new());
    while rests.iter().any(|rest| !rest.0.is_empty()) {
        let [Ok(a), Ok(b), Ok(c)] = rests.each_mut().map(next_group) else { return None };
        let head = [a.0, a.1.len() as u8];
        if [&b, &c].iter().any(|(tag, items)| [*tag, items.len() as u8] != head) {
            return None;
        }
        median.extend(&head).ok()?;
        for ((a, b), c) in a.1.zip(b.1).zip(c.1) {
            let mut three = [a, b, c];
            three.sort_unstable();
            median.extend(three[1]).ok()?;
        }
    }
    Some(median)
}
