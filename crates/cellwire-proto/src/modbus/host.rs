//! What the hosts of all Modbus protocols do alike.

use super::{Exception, Reply, Request};
use crate::host::{Direction, Failure, Framing, Objection, Port, Record, Retry, Scan};
use crate::{Error, Fields, Frame};

/// Sends a request and returns the registers in its reply, if any. An exception is a failure.
pub(crate) async fn ask(
    port: &mut impl Port,
    address: u8,
    request: Request<'_>,
    retry: Retry,
) -> Result<Frame, Failure> {
    let frame = request.emit(address)?;
    let mut may_repeat = retry != Retry::Never;
    loop {
        match Reply::parse(&port.ask(&frame, retry).await?)?.1 {
            // Some boards answer so when the request arrived damaged.
            Reply::Exception { exception: Exception::DEVICE, .. } if may_repeat => {
                may_repeat = false
            }
            Reply::Exception { exception, .. } => {
                return Err(Failure::Refused { code: exception.0, reason: exception.reason() });
            }
            Reply::Registers(data) | Reply::Inputs(data) => return Ok(Frame::from_slice(data)?),
            Reply::Written { .. } | Reply::WrittenOne { .. } => return Ok(Frame::new()),
        }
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
