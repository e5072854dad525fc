//! Polls a pack until a reading is surely fresh, and all of one board.

use super::Polled;
use crate::bus::PollTrace;
use crate::catalogue::{Depth, Pending};
use crate::doubt::{is_doubtful, may_be_another_board};
use crate::identity::{Identity, Recognition};
use crate::recording::Note;
use crate::{Error, Link};
use cellwire_proto::Reading;
use cellwire_proto::host::{Failure, Heard};
use std::time::Duration;
use tokio::time::Instant;

/// The first poll, and as many more as it takes to get two that agree after a third was spoilt.
const MAX_POLLS: usize = 4;
/// After a pause this long, a cable may have been moved unseen. It is our estimate of the least
/// that moving one takes.
const MAX_UNWATCHED: Duration = Duration::from_secs(5);
/// How often a board is asked who it is before a missing answer counts.
const IDENTITY_TRIES: usize = 3;

impl Polled {
    /// A reading as the board gives it, which may be an impossible one.
    pub async fn read(&mut self) -> Result<Reading, Error> {
        self.leave().await?;
        self.expected = None;
        self.poll(Depth::State).await
    }

    pub async fn inspect(&mut self) -> Result<Reading, Error> {
        self.leave().await?;
        self.expected = None;
        self.poll(Depth::Everything).await
    }

    /// Asks the board who it is, and makes that battery the one that the work to come is for.
    pub async fn identify(&mut self, depth: Depth) -> Result<Reading, Error> {
        self.leave().await?;
        self.doubt_identity();
        let reading = self.poll(depth).await?;
        self.expected = Some(Identity::of(&reading));
        self.needs_confirming = false;
        Ok(reading)
    }

    /// Makes the next poll ask the board who it is.
    pub fn forget_identity(&mut self) {
        // A recording holds only the answers that were given then.
        if !matches!(self.target.link, Link::Replay(_)) {
            if self.is_identity_known {
                self.record(Note::IdentityForgotten);
            }
            self.host.forget_identity();
            self.is_identity_known = false;
        }
    }

    /// As [`forget_identity`](Self::forget_identity), after time in which a cable may have moved.
    /// A Bluetooth connection stays with its board, and JK's boards beep when they are asked.
    pub fn doubt_identity(&mut self) {
        if !self.is_bluetooth {
            self.forget_identity();
        }
    }

    /// Polls, and fails unless the battery is the `expected` one.
    pub async fn confirm(&mut self, expected: &Identity, depth: Depth) -> Result<Reading, Error> {
        self.needs_confirming = true;
        self.doubt_identity();
        let mut missing = "identity";
        for _ in 0..IDENTITY_TRIES {
            let reading = self.poll(depth).await?;
            match expected.recognise(&reading) {
                Recognition::Same | Recognition::LacksCells => {
                    self.needs_confirming = false;
                    return Ok(reading);
                }
                Recognition::Incomplete(what) => missing = what,
                Recognition::Other(difference) => return Err(self.other_pack(difference)),
            }
            self.forget_identity();
        }
        Err(self.other_pack(format!("it does not give its {missing}")))
    }

    fn other_pack(&mut self, difference: String) -> Error {
        self.renew_host();
        Error::OtherPack { link: self.target.link.clone(), difference }
    }

    /// The future holds several readings. On the heap, it does not swell every caller's.
    pub(super) fn poll(&mut self, depth: Depth) -> Pending<'_, Result<Reading, Error>> {
        Box::pin(self.poll_or_reconnect(depth))
    }

    async fn poll_or_reconnect(&mut self, depth: Depth) -> Result<Reading, Error> {
        if self.asked_at.is_some_and(|asked_at| asked_at.elapsed() > MAX_UNWATCHED) {
            self.doubt_identity();
        }
        let was_connected = self.port.can_idle_out() && self.port.is_on_polled_connection().await;
        match self.poll_until_sure(depth).await {
            // A bridge closes a connection that has been idle. A poll only reads, so it can be repeated.
            Err(Error::Disconnected { .. }) if was_connected => self.poll_until_sure(depth).await,
            outcome => outcome,
        }
    }

    /// What is doubtful is either real, and still there a moment later, or it was damage that
    /// passed the checksum, or a mix of two boards. The last poll counts in any case, since a load
    /// can change without pause, unless it may be old.
    async fn poll_until_sure(&mut self, depth: Depth) -> Result<Reading, Error> {
        let has_weak_checksum = self.target.protocol.profile().has_weak_checksum;
        let mut doubted: Option<Box<Reading>> = None;
        for number in 1..=MAX_POLLS {
            self.follow_recording();
            let has_asked_identity = !self.is_identity_known;
            let (reading, trace) = self.poll_once(depth).await?;
            if self.follow_recording() {
                doubted = Some(reading.into());
                continue;
            }
            if trace.may_be_old {
                self.record(Note::PollDropped);
                self.port.settle().await?;
                self.doubt_identity();
                continue;
            }
            let last = self.last_reading.as_deref();
            let is_repeated =
                doubted.as_deref().is_some_and(|old| !is_doubtful(Some(old), &reading));
            // Values and identity come in separate replies, so a change in either is asked again.
            let previous = doubted.as_deref().or(last);
            let has_changed = previous.is_some_and(|old| may_be_another_board(old, &reading));
            let has_gap = if has_asked_identity {
                trace.holds_gap && !is_repeated
            } else {
                (trace.follows_gap || trace.holds_gap) && !self.is_bluetooth
            };
            let may_be_mixed = (has_changed || has_gap) && self.port.bus().replay().is_none();
            let may_be_damaged = has_weak_checksum && !is_repeated && is_doubtful(last, &reading);
            if may_be_mixed {
                self.forget_identity();
            }
            let is_sure = !may_be_damaged && !may_be_mixed;
            if is_sure || number == MAX_POLLS && (has_asked_identity || !may_be_mixed) {
                self.asked_at = trace.asked_at.or(Some(Instant::now()));
                match &mut self.last_reading {
                    Some(last) => Reading::clone_from(last, &reading),
                    None => self.last_reading = Some(reading.clone().into()),
                }
                return Ok(reading);
            }
            self.record(Note::PollDropped);
            doubted = Some(reading.into());
        }
        Err(self.port.explain(Failure::NoReply(Heard::Late)))
    }

    async fn poll_once(&mut self, depth: Depth) -> Result<(Reading, PollTrace), Error> {
        self.port.begin_poll();
        let outcome = self.host.poll(&mut self.port, depth).await;
        let trace = self.port.end_poll();
        // The next pack to answer on this cable may be another one.
        match outcome {
            Ok(_) => self.is_identity_known = true,
            Err(Failure::Line | Failure::NoReply(Heard::Silence | Heard::OnlyEcho)) => {
                self.renew_host();
            }
            Err(_) => self.doubt_identity(),
        }
        Ok((self.explain(outcome)?, trace))
    }

    fn record(&self, note: Note) {
        if let Some(recorder) = self.port.bus().recorder() {
            recorder.note(note.text());
        }
    }

    /// In a replay, does what was done at this point then. True if the last poll was not used.
    fn follow_recording(&mut self) -> bool {
        let mut was_dropped = false;
        while let Some(note) = self.port.bus().replay().and_then(|replay| replay.take_note()) {
            match note {
                Note::PollDropped => was_dropped = true,
                Note::IdentityForgotten => self.host.forget_identity(),
            }
        }
        was_dropped
    }

    fn renew_host(&mut self) {
        self.host.start_over(self.target.address, self.is_bluetooth);
        self.is_identity_known = false;
    }
}
