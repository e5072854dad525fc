//! The requests to one pack whose replies may still come.
//!
//! No protocol here numbers its requests, so a late reply can pass for the answer to a newer one.
//! But a line keeps the order of replies. Once a reply has come that fits only the newest request,
//! every earlier one has been answered or lost, and the line is in a known state.

use cellwire_proto::host::Framing;
use std::collections::VecDeque;
use std::time::Duration;
use tokio::time::Instant;

/// A reply that has not come after this long is taken as lost. Weak Bluetooth links are reported
/// to deliver replies up to 14 s late.
const MAX_LATENESS: Duration = Duration::from_secs(20);
/// The longest pause between two requests to a silent pack is a time-out of 2 s and a back-off of
/// 4 s, so no two late replies are further apart than this.
const MAX_QUIET: Duration = Duration::from_millis(6500);
/// Covers the jitter of a bridge and of a USB adapter. It is our estimate.
const MARGIN: Duration = Duration::from_millis(150);
/// More than can be sent within [`MAX_LATENESS`] with the usual time-outs.
const MAX_REQUESTS: usize = 64;

/// When the tries of one request went out.
#[derive(Clone, Copy, Debug)]
pub(super) struct Tries {
    pub first: Instant,
    pub last: Instant,
    /// The longest time from one to the next.
    spacing: Duration,
}

impl Tries {
    pub fn starting(first: Instant) -> Self {
        Self { first, last: first, spacing: Duration::ZERO }
    }

    pub fn add(&mut self, sent: Instant) {
        self.spacing = self.spacing.max(sent - self.last);
        self.last = sent;
    }
}

/// Which request a reply answers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Match {
    /// The one that was just sent.
    Newest,
    /// That one or an earlier one that was the same, so its values are right but may be old.
    MaybeOld,
    /// That one or a different one, so nothing in it can be used.
    Ambiguous,
}

struct Unanswered {
    request: Vec<u8>,
    tries: Tries,
    expires: Instant,
}

#[derive(Default)]
pub(super) struct Backlog {
    /// The oldest first.
    requests: VecDeque<Unanswered>,
    /// How far apart the replies to those requests can be.
    spacing: Duration,
}

impl Backlog {
    /// Notes a request that got no reply.
    pub fn add_unanswered(&mut self, request: &[u8], tries: Tries) {
        self.forget_expired();
        self.push(request, tries, tries.last + MAX_LATENESS);
    }

    /// Notes a request that `reply` has followed, and says whether that is surely its answer.
    pub fn add_answered(
        &mut self,
        framing: &Framing,
        request: &[u8],
        tries: Tries,
        reply: &[u8],
    ) -> Match {
        self.forget_expired();
        let now = Instant::now();
        let fits = |earlier: &Unanswered| framing.answers(&earlier.request, reply);
        let Some(oldest) = self.requests.iter().position(fits) else {
            self.clear();
            if tries.last > tries.first {
                // This may answer the first try, and then the last one is answered just as slowly.
                let latency = now - tries.first;
                self.push(request, tries, now + latency * 3 / 2 + MARGIN);
                self.spacing = latency;
            }
            return Match::Newest;
        };
        self.requests.drain(..oldest);
        let is_ambiguous = self.requests.iter().any(|old| old.request != request && fits(old));
        // If it answers the oldest request, the answer to this one takes as long.
        let latency = self.requests.front().map_or(Duration::ZERO, |old| now - old.tries.first);
        self.push(request, tries, now + latency.min(MAX_LATENESS) + MARGIN);
        if is_ambiguous { Match::Ambiguous } else { Match::MaybeOld }
    }

    /// When the last reply that is owed will have come, if it comes at all.
    pub fn settled_at(&self) -> Option<Instant> {
        self.requests.back().map(|newest| newest.expires)
    }

    /// A line that has been quiet for this long owes no more replies.
    pub fn quiet_needed(&self) -> Duration {
        (self.spacing * 5 / 4).min(MAX_QUIET) + MARGIN
    }

    pub fn clear(&mut self) {
        self.requests.clear();
        self.spacing = Duration::ZERO;
    }

    fn push(&mut self, request: &[u8], tries: Tries, expires: Instant) {
        // A host that only listens sends nothing, and is owed nothing.
        if request.is_empty() {
            return;
        }
        self.spacing = self.spacing.max(tries.spacing);
        if let Some(previous) = self.requests.back() {
            self.spacing = self.spacing.max(tries.first - previous.tries.last);
        }
        if self.requests.len() == MAX_REQUESTS {
            self.requests.pop_front();
        }
        self.requests.push_back(Unanswered { request: request.into(), tries, expires });
    }

    fn forget_expired(&mut self) {
        if self.requests.is_empty() {
            return;
        }
        let now = Instant::now();
        self.requests.retain(|request| request.expires > now);
        if self.requests.is_empty() {
            self.clear();
        }
    }
}
