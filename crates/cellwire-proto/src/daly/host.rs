//! Polling a board, and explaining its traffic.

use super::frame::{self, BOARD, Envelope, LAST_BOARD, LENGTH, board_of, with_board};
use super::request::command_name;
use super::series::Series;
use super::state::{MAX_PROBES, State};
use super::{BLUETOOTH, Query, Reply, Request, Sender};
use crate::host::{
    Direction, Failure, Framing, Heard, Port, Profile, Record, Retry, SerialHost, Verdict, sealed,
};
use crate::optional_read::OptionalRead;
use crate::{Error, Frame, List, Reading};
use core::time::Duration;

/// How often a reply of several frames is asked for, if it keeps losing one.
const SERIES_TRIES: u8 = 4;

/// The host of one Daly board.
#[derive(Clone, Debug)]
pub struct Host {
    /// The board's number as readings give it. `None` is board 1, which most owners never number.
    address: Option<u8>,
    sender: Sender,
    pub(super) state: State,
    has_been_answered: bool,
    balancing: OptionalRead,
}

impl sealed::Sealed for Host {}

impl SerialHost for Host {
    const PROFILE: &'static Profile = &Profile {
        name: "daly",
        title: "Daly, with A5 frames",
        evidence: "captures, and the vendor's document",
        addresses: Some(BOARD..=LAST_BOARD),
        usual_addresses: Some(BOARD..=LAST_BOARD),
        implied_address: Some(BOARD),
        has_weak_checksum: true,
        bluetooth: Some(BLUETOOTH),
        ..Profile::USUAL
    };

    const FRAMING: &'static Framing = &Framing {
        scan: frame::scan,
        judge,
        senders: |frame, _| List::first_of([board_of(frame)]),
        // Boards skip a request that comes sooner. It also lets padding frames pass.
        gap: Duration::from_millis(20),
        numbers_parts: true,
        ..Framing::USUAL
    };

    fn new(address: Option<u8>) -> Self {
        Self {
            address,
            sender: Sender::Wired,
            state: State::default(),
            has_been_answered: false,
            balancing: OptionalRead::default(),
        }
    }

    fn use_bluetooth(&mut self) {
        self.sender = Sender::Bluetooth;
    }

    fn forget_identity(&mut self) {
        // Every poll reads all that a board says of itself. Another one may have more reads.
        self.balancing.ask_again();
    }

    fn probes(&self) -> Result<List<Frame, 4>, Error> {
        let senders = [self.sender].into_iter().chain(self.other_sender());
        let probe = |sender| with_board(&Request::Read(Query::Totals).emit(sender)?, self.board());
        List::try_collect(senders.map(probe))
    }

    fn observe(
        &mut self,
        frame: &[u8],
        _pending: Option<&[u8]>,
        record: &mut Record,
    ) -> Result<(), Error> {
        let board = board_of(frame);
        let frame = &with_board(frame, BOARD)?;
        if board != Some(self.board()) {
            return Err(Error::Unexpected);
        }
        let Envelope { sender, command, .. } = Envelope::open(frame)?;
        // In a capture nobody has chosen a number, so board 1 has none, as when it is polled so.
        self.address = board.filter(|&board| board != BOARD);
        record.begin(Self::PROFILE.name, self.address);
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
        let mut reading = Reading::of(Self::PROFILE.name, self.address);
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
            // This may be another board, which numbers its frames from 1 where the last began at 0.
            self.state = State::default();
            return Err(Failure::NoReply(Heard::Damaged(Error::Truncated)));
        }
        if (1..=MAX_PROBES).contains(&probes) {
            // Probes that are all unplugged look like padding, which must not cost the reading.
            let has_probes = |state: &State| state.probes.values(probes).is_some();
            let frames = Series::<7>::frames_for(probes);
            self.fetch_series(port, Query::Temperatures, frames, has_probes).await?;
        }
        if self.balancing.is_due() {
            self.fetch_balancing(port).await?;
        }
        let mut reading = Reading::of(Self::PROFILE.name, self.address);
        self.state.fold(&mut reading)?;
        Ok(reading)
    }
}

impl Host {
    fn board(&self) -> u8 {
        self.address.unwrap_or(BOARD)
    }

    /// Frames a request to this board.
    pub(super) fn frame(&self, request: Request) -> Result<Frame, Error> {
        with_board(&request.emit(self.sender)?, self.board())
    }

    /// Only board 1 can be asked in two ways.
    fn other_sender(&self) -> Option<Sender> {
        let other = if self.sender == Sender::Wired { Sender::Bluetooth } else { Sender::Wired };
        (self.board() == BOARD).then_some(other)
    }

    /// Reads the numbers of cells and probes, and finds out which sender the board heeds.
    pub(super) async fn fetch_counts(&mut self, port: &mut impl Port) -> Result<(u8, u8), Failure> {
        let outcome = self.fetch(port, Query::Status, Retry::Persistent, 1).await;
        let is_silent = matches!(outcome, Err(Failure::NoReply(Heard::Silence | Heard::OnlyEcho)));
        match self.other_sender() {
            Some(other) if is_silent && !self.has_been_answered => {
                let first = core::mem::replace(&mut self.sender, other);
                let outcome = self.fetch(port, Query::Status, Retry::Brief, 1).await;
                outcome.inspect_err(|_| self.sender = first)?;
            }
            _ => outcome?,
        }
        self.has_been_answered = true;
        Ok(self.state.counts().ok_or(Error::Unexpected)?)
    }

    async fn fetch_balancing(&mut self, port: &mut impl Port) -> Result<(), Failure> {
        let mut outcome = self.fetch(port, Query::Balancing, Retry::Brief, 1).await;
        let is_skipped = self.balancing.has_answered && matches!(outcome, Err(Failure::NoReply(_)));
        if is_skipped || self.balancing.deserves_more(&outcome) {
            outcome = self.fetch(port, Query::Balancing, Retry::Persistent, 1).await;
        }
        self.balancing.note_changing(outcome, &[])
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
        let reply = port.ask_for(&self.frame(Request::Read(query))?, retry, frames).await?;
        for frame in reply.chunks(LENGTH) {
            self.state.remember(parse_reply(frame)?)?;
        }
        Ok(())
    }
}

/// Reads the reply of a board with any number.
fn parse_reply(frame: &[u8]) -> Result<Reply, Error> {
    Reply::parse(&with_board(frame, BOARD)?)
}

fn judge(request: &[u8], reply: &[u8]) -> Verdict {
    match (Envelope::open(request), Envelope::open(reply)) {
        (Ok(asked), Ok(Envelope { sender, command, .. }))
            if asked.command == command && board_of(request) == Some(sender) =>
        {
            parse_reply(reply).map_or_else(Verdict::Damaged, |_| Verdict::Answer)
        }
        _ => Verdict::Unrelated,
    }
}
