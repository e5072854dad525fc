//! Polling a board, and explaining its traffic.

use super::explain::NOT_UNDERSTOOD;
use super::frame::{self, ADDRESS, Envelope, function};
use super::{Header, Reply, Request};
use crate::host::{
    Bluetooth, Direction, Failure, Framing, Heard, Port, Profile, Record, Retry, SerialHost,
    Service, Verdict, optional, sealed,
};
use crate::optional_read::OptionalRead;
use crate::{Error, Frame, Info, List, Reading};
use core::time::Duration;

/// The host of one Tongzhu board.
#[derive(Clone, Debug)]
pub struct Host {
    pub(super) header: Header,
    /// Messages overlap, so each is folded in as it comes and the newest value stands.
    pub(super) state: Option<Reading>,
    has_been_polled: bool,
    identity: Info,
    product: OptionalRead,
    serial: OptionalRead,
    lacks_monitor_3: bool,
    pub(super) has_asked_pack_identity: bool,
}

impl sealed::Sealed for Host {}

impl SerialHost for Host {
    const PROFILE: &'static Profile = &Profile {
        name: "tongzhu",
        title: "Tongzhu, Bestway BWBM",
        evidence: "document, one study of the vendor's app",
        default_address: Some(ADDRESS),
        addresses: Some(0..=255),
        has_weak_checksum: true,
        bluetooth: Some(&Bluetooth {
            services: &[Service { uuid: 0xFFE0, notify: 0xFFE1, write: 0xFFE1 }],
            name_prefixes: &["BWBM"],
            pause: Duration::from_millis(500),
            login: None,
        }),
        ..Profile::USUAL
    };

    const FRAMING: &'static Framing = &Framing {
        scan: frame::scan,
        judge,
        senders: |frame, _| List::first_of([frame.get(1).copied()]),
        // One idle character.
        gap_bits: 10,
        ..Framing::USUAL
    };

    fn new(address: Option<u8>) -> Self {
        let header = Header { address: address.unwrap_or(ADDRESS), ..Header::default() };
        Self {
            header,
            state: None,
            has_been_polled: false,
            identity: Info::default(),
            product: OptionalRead::default(),
            serial: OptionalRead::default(),
            lacks_monitor_3: false,
            has_asked_pack_identity: false,
        }
    }

    fn forget_identity(&mut self) {
        self.identity = Info::default();
        self.product = OptionalRead::default();
        self.serial = OptionalRead::default();
        self.has_asked_pack_identity = false;
    }

    fn probes(&self) -> Result<List<Frame, 4>, Error> {
        List::try_collect([Request::Monitor3, Request::Monitor2].map(|it| it.emit(self.header)))
    }

    fn observe(
        &mut self,
        frame: &[u8],
        pending: Option<&[u8]>,
        record: &mut Record,
    ) -> Result<(), Error> {
        let envelope = Envelope::open(frame)?;
        let direction = envelope.direction(pending);
        record.begin(Self::PROFILE.name, Some(envelope.header.address));
        let fields = record.name(direction, function::name(envelope.function).unwrap_or("unknown"));
        fields.number("protocol_version", envelope.header.version);
        if direction == Direction::Request {
            Request::parse(frame)?.1.explain(fields);
        } else {
            let (header, reply) = Reply::parse(frame)?;
            reply.fold(&mut record.values);
            self.remember(header, &reply);
        }
        Ok(())
    }

    fn reading(&self) -> Option<Reading> {
        self.state.clone()
    }

    async fn poll(&mut self, port: &mut impl Port) -> Result<Reading, Failure> {
        self.state = None;
        self.fetch_state(port).await?;
        // The error reply is also the answer to a damaged request, so it settles nothing.
        if self.product.is_wanted() {
            let outcome = self.fetch(port, Request::Product, Retry::Brief).await;
            self.product.note(outcome, &[])?;
        }
        if self.serial.is_wanted() {
            let outcome = self.fetch(port, Request::Serial, Retry::Brief).await;
            self.serial.note(outcome, &[])?;
        }
        let mut reading = self.reading().ok_or(Error::Unexpected)?;
        self.has_been_polled = true;
        self.identity.fill_from(&reading.info);
        reading.info = self.identity.clone();
        Ok(reading)
    }
}

impl Host {
    /// Sends a request and returns the frame that answers it. An error reply is a failure.
    pub(super) async fn ask(
        &mut self,
        port: &mut impl Port,
        request: Request<'_>,
        retry: Retry,
    ) -> Result<Frame, Failure> {
        let mut may_negotiate = true;
        loop {
            let frame = port.ask(&request.emit(self.header)?, retry).await?;
            match Reply::parse(&frame)? {
                // The board did nothing and has named its own version: ask again in that one.
                (board, Reply::Error) if may_negotiate && board.version != self.header.version => {
                    (self.header.version, may_negotiate) = (board.version, false);
                }
                (_, Reply::Error) => {
                    return Err(Failure::Refused { code: 0, reason: NOT_UNDERSTOOD });
                }
                _ => return Ok(frame),
            }
        }
    }

    async fn fetch_state(&mut self, port: &mut impl Port) -> Result<(), Failure> {
        // A request that arrived damaged is refused too, so one refusal proves nothing.
        for _ in 0..if self.lacks_monitor_3 { 0 } else { 2 } {
            match self.fetch(port, Request::Monitor3, Retry::Persistent).await {
                Err(Failure::Refused { .. }) => {}
                Err(Failure::NoReply(Heard::Silence | Heard::OnlyEcho))
                    if !self.has_been_polled =>
                {
                    return self.fetch_state_after_silence(port).await;
                }
                outcome => return outcome,
            }
        }
        self.fetch(port, Request::Monitor2, Retry::Persistent).await?;
        self.lacks_monitor_3 = true;
        Ok(())
    }

    /// A board may ignore a command that it lacks, but it may also have been plugged in just now.
    async fn fetch_state_after_silence(&mut self, port: &mut impl Port) -> Result<(), Failure> {
        self.fetch(port, Request::Monitor2, Retry::Brief).await?;
        let second_try = self.fetch(port, Request::Monitor3, Retry::Brief).await;
        self.lacks_monitor_3 = optional(second_try)?.is_none();
        Ok(())
    }

    pub(super) async fn fetch(
        &mut self,
        port: &mut impl Port,
        request: Request<'_>,
        retry: Retry,
    ) -> Result<(), Failure> {
        let frame = self.ask(port, request, retry).await?;
        let (header, reply) = Reply::parse(&frame)?;
        self.remember(header, &reply);
        Ok(())
    }

    fn remember(&mut self, header: Header, reply: &Reply<'_>) {
        if reply.describes_pack() {
            let state = self
                .state
                .get_or_insert_with(|| Reading::of(Self::PROFILE.name, Some(header.address)));
            state.vendor.number("protocol_version", header.version);
            reply.fold(state);
        }
    }
}

fn judge(request: &[u8], reply: &[u8]) -> Verdict {
    let (Ok(asked), Ok(answer)) = (Envelope::open(request), Envelope::open(reply)) else {
        return Verdict::Unrelated;
    };
    if asked.header.address != answer.header.address
        || answer.direction(Some(request)) != Direction::Reply
        || ![asked.function, function::ERROR].contains(&answer.function)
    {
        return Verdict::Unrelated;
    }
    match Reply::parse(reply) {
        Ok((_, Reply::Error | Reply::History(_))) => Verdict::Anonymous,
        Ok(_) => Verdict::Answer,
        Err(error) => Verdict::Damaged(error),
    }
}
