//! Reads a simulated pack's past, without waiting for it.

use crate::Link;
use crate::catalogue::Wire;
use cellwire_proto::Reading;
use cellwire_proto::host::{Failure, Heard, Port, Record, Retry, SerialHost};
use cellwire_sim::{Config, SerialSimulator};
use std::task::{Context, Poll, Waker};
use std::time::Duration;

/// Long enough for a pack to send each of its broadcasts.
const LISTENING: Duration = Duration::from_millis(200);

/// Reads the pack of a `sim:` link as it was so long `ago`, through its protocol's codec. The
/// oldest moment comes first, and none is further back than the link's `age`. Any other link has
/// no past.
pub fn rehearse(
    link: &Link,
    ago: impl Iterator<Item = Duration>,
    mut report: impl FnMut(Duration, &Reading),
) {
    let Link::Sim(protocol, settings) = link else { return };
    let mut config = settings.parse::<Config>().unwrap_or_default();
    let (age, address) = (std::mem::take(&mut config.age), protocol.profile().default_address);
    let moments = ago.filter_map(|ago| Some((ago, age.checked_sub(ago)?)));
    match &protocol.wire {
        Wire::Serial(serial) => {
            let Ok(mut pack) = (serial.simulator)(&config) else { return };
            for (ago, now) in moments {
                (serial.poll_at)(&mut pack, now).iter().for_each(|reading| report(ago, reading));
            }
        }
        Wire::Can(can) => {
            let (Ok(mut pack), mut record) = ((can.simulator)(&config), Box::<Record>::default())
            else {
                return;
            };
            for (ago, mut now) in moments {
                let (mut host, end) = ((can.host)(address), now + LISTENING);
                while now < end {
                    pack.take_due(now)
                        .iter()
                        .for_each(|frame| _ = host.observe(frame, None, &mut record));
                    now = pack.next_due().max(now + Duration::from_millis(20));
                }
                host.reading(None).iter().for_each(|reading| report(ago, reading));
            }
        }
    }
}

/// A line without delay or faults.
struct Instantly<'a>(&'a mut SerialSimulator, Duration, Vec<u8>);

impl Port for Instantly<'_> {
    async fn ask_for(&mut self, request: &[u8], _: Retry, _: u8) -> Result<&[u8], Failure> {
        self.0.receive(request, self.1);
        self.2 = self.0.take_due(self.1);
        Some(&self.2[..]).filter(|reply| !reply.is_empty()).ok_or(Failure::NoReply(Heard::Silence))
    }
}

pub(crate) fn poll_at<H: SerialHost>(pack: &mut SerialSimulator, now: Duration) -> Option<Reading> {
    let (mut host, mut port) = (H::new(None), Instantly(pack, now, Vec::new()));
    match std::pin::pin!(host.poll(&mut port)).poll(&mut Context::from_waker(Waker::noop())) {
        Poll::Ready(outcome) => outcome.ok(),
        Poll::Pending => None,
    }
}
