//! What the hosts of all Modbus protocols do alike.

use super::{Exception, Reply, Request};
use crate::host::{Direction, Failure, Framing, Objection, Port, Record, Retry, Scan};
use crate::{Error, Fields, Frame};

/// The exceptions with which a board says that it does not have a function or a register.
pub(crate) const LACKING: &[u8] =
    &[Exception::FUNCTION.0, Exception::REGISTER.0, Exception::RANGE.0];
/// How often a request is repeated at once for a busy device. A host has no clock, so any longer
/// wait is its caller's.
const BUSY_REPEATS: u8 = 2;

/// Sends a request and returns the registers in its reply, if any. An exception is a failure.
pub(crate) async fn ask(
    port: &mut impl Port,
    address: u8,
    request: Request<'_>,
    retry: Retry,
) -> Result<Frame, Failure> {
    let reply = ask_frame(port, &request.emit(address)?, retry).await?;
    match Reply::parse(&reply)?.1 {
        Reply::Registers(data) | Reply::Inputs(data) => Ok(Frame::from_slice(data)?),
        _ => Ok(Frame::new()),
    }
}

/// Sends a framed request and returns the whole reply. An exception is a failure.
pub(crate) async fn ask_frame(
    port: &mut impl Port,
    request: &[u8],
    retry: Retry,
) -> Result<Frame, Failure> {
    let mut repeats = 0;
    loop {
        let reply = port.ask(request, retry).await?;
        let Ok((_, Reply::Exception { exception, .. })) = Reply::parse(&reply) else {
            return Ok(reply);
        };
        let allowed_repeats = match exception {
            _ if retry == Retry::Never => 0,
            // Some boards answer so when the request arrived damaged.
            Exception::DEVICE => 1,
            _ if exception.is_busy() => BUSY_REPEATS,
            _ => 0,
        };
        if repeats >= allowed_repeats {
            return Err(Failure::Refused { code: exception.0, reason: exception.reason() });
        }
        repeats += 1;
    }
}

/// How many registers the arguments of a raw read ask for.
pub(crate) fn raw_count(arguments: &[u8]) -> Result<u16, Objection> {
    match *arguments {
        [] => Ok(1),
        [count @ 1..=125] => Ok(count.into()),
        _ => Err(Objection::Because("a Modbus read takes a count from 1 to 125")),
    }
}

pub(crate) fn is_reply(framing: &Framing, frame: &[u8], pending: Option<&[u8]>) -> bool {
    matches!(framing.scan(frame, pending), Scan::Frame { direction: Direction::Reply, .. })
}

/// The first register and the count that `reply` holds, which only its request tells.
pub(crate) fn asked_span(
    framing: &Framing,
    reply: &[u8],
    pending: Option<&[u8]>,
) -> Result<(u16, u16), Error> {
    match pending.filter(|request| framing.answers(request, reply)).map(Request::parse) {
        Some(Ok((_, Request::Read { start, count } | Request::ReadInputs { start, count }))) => {
            Ok((start, count))
        }
        _ => Err(Error::Unpaired),
    }
}

pub(crate) fn explain_span(fields: &mut Fields, start: u16, count: u16) {
    fields.number("register", start);
    fields.number("count", count);
}

pub(crate) fn explain_exception(record: &mut Record, function: u8, exception: Exception) {
    let fields = record.name(Direction::Reply, "exception");
    fields.number("function", function);
    fields.number("code", exception.0);
    fields.name("reason", exception.reason());
}
