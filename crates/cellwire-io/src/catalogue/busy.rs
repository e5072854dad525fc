//! Waits for a Modbus device that says that it is busy. A host has no clock to do that with.

use crate::bus::SerialPort;
use cellwire_proto::Reading;
use cellwire_proto::host::{Failure, Operator};
use cellwire_proto::modbus::Exception;
use std::time::Duration;

/// Modbus only says "later". Together these stay near the time-out of one silent request.
const BUSY_PAUSES: [Duration; 3] =
    [Duration::from_millis(100), Duration::from_millis(300), Duration::from_millis(800)];

/// How much of the pack to read.
#[derive(Clone, Copy)]
pub(crate) enum Depth {
    /// The state, and the identity if that is not known.
    State,
    /// Also the clock and the rest of the identity.
    Everything,
}

/// Reads the pack, and again after a pause while it is busy. The bus is free during the pauses.
pub(super) async fn read_when_free<H: Operator>(
    host: &mut H,
    port: &mut SerialPort,
    depth: Depth,
) -> Result<Reading, Failure> {
    let mut pauses = BUSY_PAUSES.into_iter();
    loop {
        let outcome = match depth {
            Depth::State => host.poll(port).await,
            Depth::Everything => host.inspect(port).await,
        };
        let is_busy = H::PROFILE.is_modbus
            && matches!(outcome, Err(Failure::Refused { code, .. }) if Exception(code).is_busy());
        match pauses.next() {
            Some(pause) if is_busy => tokio::time::sleep(pause).await,
            _ => return outcome,
        }
    }
}
