//! Polling a board, and explaining its traffic.

use super::extra::Extra;
use super::frame::{self, BOARD, Envelope, LENGTH};
use super::request::command_name;
use super::series::Series;
use super::state::State;
use super::{BLUETOOTH, Query, Reply, Request, Sender};
use crate::host::{
    Direction, Failure, Framing, Heard, Port, Profile, Record, Retry, SerialHost, Verdict,
    optional, sealed,
};
use crate::{Error, Frame, List, Reading};
use core::time::Duration;

/// How often a reply of several frames is asked for, if it keeps losing one.
const SERIES_TRIES: u8 = 4;

/// The host of one Daly board.
#[derive(Clone, Debug)]
pub struct Host {
    pub(super) sender: Sender,
    pub(super) state: State,
    has_been_answered: bool,
    balancing: Extra,
}

impl sealed::Sealed for Host {}

impl SerialHost for Host {
    const PROFILE: &'static Profile = &Profile {
        name: "daly",
        title: "Daly, with A5 frames",
        evidence: "captures, and the vendor's document",
        has_weak_checksum: true,
        bluetooth: Some(BLUETOOTH),
        ..Profile::USUAL
    };

    const FRAMING: &'static Framing = &Framing {
        scan: frame::scan,
        judge,
        // Boards skip a request that comes sooner. It also lets padding frames pass.
        gap: Duration::from_millis(20),
        numbers_parts: true,
        ..Framing::USUAL
    };

    fn new(_address: Option<u8>) -> Self {
        Self {
            sender: Sender::Wired,
            state: State::default(),
            has_been_answered: false,
            balancing: Extra::default(),
        }
    }

    fn use_bluetooth(&mut self) {
        self.sender = Sender::Bluetooth;
    }

    fn probes(&self) -> Result<List<Frame, 4>, Error> {
        let senders = [self.sender, self.other_sender()];
        List::try_collect(senders.map(|sender| Request::Read(Query::Totals).emit(sender)))
    }

    fn observe(
        &mut self,
        frame: &[u8],
        _pending: Option<&[u8]>,
        record: &mut Record,
    ) -> Result<(), Error> {
        let Envelope { sender, command, .. } = Envelope::open(frame)?;
        record.begin(Self::PROFILE.name, None);
        if sender != BOARD {
            self.state.close();
            Request::parse(frame)?
                .1
                .explain(record.name(Direction::Request, command_name(command)));
            return Ok(());
        }
        record.name(Direction::Reply, command_name(command));
        let reply = Reply::parse(frame)?;
        self.state.remember(reply)?;
        self.state.explain(reply, &mut record.values)
    }

    fn reading(&self) -> Option<Reading> {
        let mut reading = Reading::of(Self::PROFILE.name, None);
        // Impossible cells are left out, and the rest stands.
        let _ = self.state.fold(&mut reading);
        (!self.state.is_empty()).then_some(reading)
    }

    async fn poll(&mut self, port: &mut impl Port) -> Result<Reading, Failure> {
        self.state.forget();
        let (cells, probes) = self.fetch_counts(port).await?;
        // The state comes straight after the current, since the two are compared.
        for query in [Query::Totals, Query::Fets, Query::Faults] {
            self.insist(port, query, 1).await?;
        }
        let has_cells = |state: &State| state.cells.values(cells).is_some();
        if !self.fetch_series(port, Query::Cells, Series::<3>::frames_for(cells), has_cells).await?
        {
            return Err(Failure::NoReply(Heard::Damaged(Error::Truncated)));
        }
        if probes > 0 {
            // Probes that are all unplugged look like padding, which must not cost the reading.
            let has_probes = |state: &State| state.probes.values(probes).is_some();
            let frames = Series::<7>::frames_for(probes);
            self.fetch_series(port, Query::Temperatures, frames, has_probes).await?;
        }
        if self.balancing.is_worth_asking() {
            let answer = optional(self.fetch(port, Query::Balancing, Retry::Brief, 1).await)?;
            self.balancing.note(answer.is_some());
        }
        let mut reading = Reading::of(Self::PROFILE.name, None);
        self.state.fold(&mut reading)?;
        Ok(reading)
    }
}

impl Host {
    fn other_sender(&self) -> Sender {
        if self.sender == Sender::Wired { Sender::Bluetooth } else { Sender::Wired }
    }

    /// Reads the numbers of cells and probes, and finds out which sender the board heeds.
    pub(super) async fn fetch_counts(&mut self, port: &mut impl Port) -> Result<(u8, u8), Failure> {
        match self.fetch(port, Query::Status, Retry::Persistent, 1).await {
            Err(Failure::NoReply(Heard::Silence | Heard::OnlyEcho)) if !self.has_been_answered => {
                self.sender = self.other_sender();
                let outcome = self.fetch(port, Query::Status, Retry::Brief, 1).await;
                outcome.inspect_err(|_| self.sender = self.other_sender())?;
            }
            outcome => outcome?,
        }
        self.has_been_answered = true;
        Ok(self.state.counts().ok_or(Error::Unexpected)?)
    }

    /// Boards skip replies, and a poll needs many, so one that is there gets a second chance.
    async fn insist(
        &mut self,
        port: &mut impl Port,
        query: Query,
        frames: u8,
    ) -> Result<(), Failure> {
        match self.fetch(port, query, Retry::Persistent, frames).await {
            Err(Failure::NoReply(_)) => self.fetch(port, query, Retry::Brief, frames).await,
            outcome => outcome,
        }
    }

    /// Says whether a reply came that `is_whole`. Padding can take the place of a lost frame.
    async fn fetch_series(
        &mut self,
        port: &mut impl Port,
        query: Query,
        frames: u8,
        is_whole: impl Fn(&State) -> bool,
    ) -> Result<bool, Failure> {
        for _ in 0..SERIES_TRIES {
            self.insist(port, query, frames).await?;
            if is_whole(&self.state) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    pub(super) async fn fetch(
        &mut self,
        port: &mut impl Port,
        query: Query,
        retry: Retry,
        frames: u8,
    ) -> Result<(), Failure> {
        self.state.close();
        let reply = port.ask_for(&Request::Read(query).emit(self.sender)?, retry, frames).await?;
        Ok(reply.chunks(LENGTH).try_for_each(|frame| self.state.remember(Reply::parse(frame)?))?)
    }
}

fn judge(request: &[u8], reply: &[u8]) -> Verdict {
    match (Envelope::open(request), Envelope::open(reply)) {
        (Ok(asked), Ok(Envelope { sender: BOARD, command, .. })) if asked.command == command => {
            Reply::parse(reply).map_or_else(Verdict::Damaged, |_| Verdict::Answer)
        }
        _ => Verdict::Unrelated,
    }
}
