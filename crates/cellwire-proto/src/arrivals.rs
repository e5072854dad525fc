//! When each periodic message of a CAN pack last came, so that one that has stopped is noticed.

use core::time::Duration;

/// How long a message may stay away.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Lifetime {
    pub time: Duration,
    /// The same in frames of the pack, for a log whose times are missing or stand still.
    pub frames: u64,
}

#[derive(Clone, Copy, Debug, Default)]
struct Arrival {
    time: Option<Duration>,
    /// The frame's number among those of its pack.
    number: u64,
}

/// The last arrival of each of `N` messages.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Arrivals<const N: usize> {
    last: [Option<Arrival>; N],
    newest: Arrival,
}

impl<const N: usize> Default for Arrivals<N> {
    fn default() -> Self {
        Self { last: [None; N], newest: Arrival::default() }
    }
}

impl<const N: usize> Arrivals<N> {
    #[inline]
    pub fn note(&mut self, message: usize, time: Option<Duration>) {
        self.newest = Arrival { time, number: self.newest.number + 1 };
        self.last[message] = Some(self.newest);
    }

    /// The number of frames so far.
    pub fn count(&self) -> u64 {
        self.newest.number
    }

    pub fn has_come(&self, message: usize) -> bool {
        self.last[message].is_some()
    }

    /// True if the whole pack has been silent for longer than `lifetime` at `now`.
    pub fn is_silent(&self, lifetime: Lifetime, now: Option<Duration>) -> bool {
        let times = self.newest.time.zip(now);
        times.is_some_and(|(then, now)| now.saturating_sub(then) > lifetime.time)
    }

    /// True if the message used to come, and has outlived `lifetime` at `now`.
    pub fn is_overdue(&self, message: usize, lifetime: Lifetime, now: Option<Duration>) -> bool {
        let Some(last) = self.last[message] else { return false };
        match last.time.zip(now) {
            Some((then, now)) if now > then => now - then > lifetime.time,
            _ => self.newest.number - last.number > lifetime.frames,
        }
    }

    /// True if the message was overdue when the pack sent its newest frame. The last values of a
    /// pack that falls silent as a whole still belong together, so they have not stopped.
    pub fn has_stopped(&self, message: usize, lifetime: Lifetime) -> bool {
        self.is_overdue(message, lifetime, self.newest.time)
    }
}
