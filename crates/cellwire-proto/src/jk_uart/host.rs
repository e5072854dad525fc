//! Polling a board, and explaining its traffic.

use super::frame::{self, Envelope};
use super::register::{CHARGE_SWITCH, DISCHARGE_SWITCH, SECRETS};
use super::{Register, Registers, Reply, Request, fold, secrets};
use crate::host::{
    Direction, Failure, Framing, Port, Profile, Record, Retry, SerialHost, Verdict, optional,
    sealed,
};
use crate::{Error, Fields, Frame, List, Reading};
use core::time::Duration;

/// The host of one JK board. Every poll reads the identity too, so nothing outlasts a poll.
#[derive(Clone, Debug)]
pub struct Host {
    pub(super) state: Option<Reading>,
}

impl sealed::Sealed for Host {}

impl SerialHost for Host {
    const PROFILE: &'static Profile = &Profile {
        name: "jk-uart",
        title: "JK (Jikong) JK-B and JK-BD, on the four-pin socket",
        evidence: "captures, document",
        bit_rate: 115_200,
        timeout: Duration::from_secs(2),
        has_weak_checksum: true,
        ..Profile::USUAL
    };

    const FRAMING: &'static Framing = &Framing {
        scan: frame::scan,
        judge,
        mask: secrets::mask,
        gap: Duration::from_millis(100),
        longest: frame::LONGEST as u16,
        ..Framing::USUAL
    };

    fn new(_: Option<u8>) -> Self {
        Self { state: None }
    }

    fn probes(&self) -> Result<List<Frame, 4>, Error> {
        List::try_collect([Request::ReadAll, Request::Wake, Request::ReadAll].map(|it| it.emit()))
    }

    fn observe(
        &mut self,
        frame: &[u8],
        _: Option<&[u8]>,
        record: &mut Record,
    ) -> Result<(), Error> {
        let direction = Envelope::open(frame)?.direction();
        record.begin(Self::PROFILE.name, None);
        if direction == Direction::Request {
            explain(Request::parse(frame)?, record);
            return Ok(());
        }
        match Reply::parse(frame)? {
            Reply::All(registers) => {
                record.name(direction, "read_all");
                fold::all(&registers, &mut record.values)?;
                self.state = Some(record.values.clone());
            }
            Reply::One(register) => {
                show(register, record.name(direction, "read"));
                fold::one(register, None, &mut record.values)?;
            }
            Reply::Written(tag) => record.name(direction, "write").number("register", tag),
            Reply::Awake => _ = record.name(direction, "wake"),
            Reply::Unlocked => _ = record.name(direction, "password"),
        }
        Ok(())
    }

    fn reading(&self) -> Option<Reading> {
        self.state.clone()
    }

    async fn poll(&mut self, port: &mut impl Port) -> Result<Reading, Failure> {
        self.state = None;
        let mut reading = Reading::of(Self::PROFILE.name, None);
        read_all(port, |registers| fold::all(&registers, &mut reading)).await??;
        Ok(self.state.insert(reading).clone())
    }
}

/// Gives every register to `take`, and wakes the board if it does not answer at once.
pub async fn read_all<T>(
    port: &mut impl Port,
    take: impl FnOnce(Registers<'_>) -> T,
) -> Result<T, Failure> {
    let request = Request::ReadAll.emit()?;
    let open = |frame: &[u8]| match Reply::parse(frame)? {
        Reply::All(registers) => Ok(take(registers)),
        _ => Err(Error::Unexpected.into()),
    };
    match port.ask_for(&request, Retry::Brief, 1).await {
        Ok(frame) => return open(frame),
        Err(failure) if failure.is_damage() => {}
        Err(Failure::NoReply(_)) => {
            // Whether a board answers this is not known.
            optional(port.ask_for(&Request::Wake.emit()?, Retry::Brief, 1).await)?;
        }
        Err(failure) => return Err(failure),
    }
    open(port.ask_for(&request, Retry::Persistent, 1).await?)
}

fn explain(request: Request<'_>, record: &mut Record) {
    let direction = Direction::Request;
    match request {
        Request::Wake => _ = record.name(direction, "wake"),
        Request::ReadAll => _ = record.name(direction, "read_all"),
        Request::Read(tag) => record.name(direction, "read").number("register", tag),
        Request::Write(Register { tag: CHARGE_SWITCH, value: &[value @ 0..=1] }) => {
            record.name(direction, "switch_charge").bool("on", value == 1)
        }
        Request::Write(Register { tag: DISCHARGE_SWITCH, value: &[value @ 0..=1] }) => {
            record.name(direction, "switch_discharge").bool("on", value == 1)
        }
        Request::Write(register) => show(register, record.name(direction, "write")),
        Request::Unlock => _ = record.name(direction, "password"),
    }
}

fn show(register: Register<'_>, fields: &mut Fields) {
    fields.number("register", register.tag);
    if !SECRETS.contains(&register.tag) {
        fields.bytes("data", register.value);
    }
}

fn judge(request: &[u8], reply: &[u8]) -> Verdict {
    let (Ok(asked), Ok(answer)) = (Request::parse(request), Envelope::open(reply)) else {
        return Verdict::Unrelated;
    };
    let is_answer = answer.direction() == Direction::Reply
        && match asked {
            Request::Wake => answer.command == frame::WAKE,
            Request::Unlock => answer.command == frame::UNLOCK,
            // A reply that cannot be parsed is an answer too, so that the host reports it.
            Request::ReadAll => {
                [frame::READ, frame::READ_ALL].contains(&answer.command)
                    && !matches!(Reply::parse(reply), Ok(Reply::One(_)))
            }
            Request::Read(tag) => answer.command == frame::READ && answer.data.starts_with(&[tag]),
            Request::Write(register) => {
                answer.command == frame::WRITE && answer.data.starts_with(&[register.tag])
            }
        };
    if is_answer { Verdict::Answer } else { Verdict::Unrelated }
}
