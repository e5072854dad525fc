//! The serial line to a simulated pack: its cable, which may be moved, and a bridge, if it has one.

use super::player::send;
use crate::Error;
use crate::catalogue::SerialProtocol;
use crate::link::Stream;
use cellwire_sim::{Config, Fault, SerialSimulator};
use std::convert::Infallible;
use std::io;
use std::time::Duration;
use tokio::sync::Mutex;
use tokio::time::{Instant, sleep, sleep_until, timeout};

/// How long after connecting a client is handed what the bridge has kept, as seen on one bridge.
const KEPT_REPLY_DELAY: Duration = Duration::from_millis(50);
/// Far enough from the first battery's seed that no address of one plays a battery of the other.
const OTHER_SEED_OFFSET: u64 = 100;
/// The other battery has lived this much longer, so that its values differ.
const OTHER_AGE_OFFSET: Duration = Duration::from_secs(3600);

pub(super) struct Line {
    start: Instant,
    simulator: Mutex<SerialSimulator>,
    /// The period after which the cable moves, and the battery that it moves to.
    swap: Option<(Duration, Box<Mutex<SerialSimulator>>)>,
    keeps_replies: bool,
    idle_timeout: Duration,
}

impl Line {
    pub fn new(protocol: &SerialProtocol, config: &Config) -> Result<Self, Error> {
        let mut line = Self {
            start: Instant::now(),
            simulator: (protocol.simulator)(config)?.into(),
            swap: None,
            keeps_replies: false,
            idle_timeout: Duration::MAX,
        };
        for &fault in &config.faults {
            match fault {
                Fault::Swap(period) if !period.is_zero() => {
                    let mut other = config.clone();
                    other.seed = config.seed.wrapping_add(OTHER_SEED_OFFSET);
                    other.age = config.age + OTHER_AGE_OFFSET;
                    line.swap = Some((period, Box::new((protocol.simulator)(&other)?.into())));
                }
                Fault::Buffer => line.keeps_replies = true,
                Fault::Idle(timeout) => line.idle_timeout = timeout,
                Fault::Canable | Fault::Alone => {
                    return Err(Error::Usage("canable and alone are faults of a CAN bus".into()));
                }
                _ => {}
            }
        }
        Ok(line)
    }

    /// The battery that the cable leads to now.
    fn connected(&self) -> &Mutex<SerialSimulator> {
        match &self.swap {
            Some((period, other))
                if self.start.elapsed().as_nanos() / period.as_nanos() % 2 == 1 =>
            {
                other
            }
            _ => &self.simulator,
        }
    }

    /// Serves one host until it goes. A pack does not understand a host at another speed.
    pub async fn serve(
        &self,
        mut stream: Stream,
        is_in_step: &(dyn Fn() -> bool + Sync),
    ) -> io::Result<Infallible> {
        if self.keeps_replies {
            let kept = self.connected().lock().await.take_due(Duration::MAX);
            sleep(KEPT_REPLY_DELAY).await;
            send(&mut stream, &kept).await?;
        }
        let mut buffer = [0; 512];
        loop {
            let bytes = timeout(self.idle_timeout, stream.read_some(&mut buffer)).await??;
            if !is_in_step() {
                continue;
            }
            // A host keeps the line until it has its reply.
            let mut simulator = self.connected().lock().await;
            simulator.take_due(Duration::MAX);
            simulator.receive(bytes, self.start.elapsed());
            loop {
                send(&mut stream, &simulator.take_due(self.start.elapsed())).await?;
                let Some(due) = simulator.next_due() else { break };
                tokio::select! {
                    bytes = stream.read_some(&mut buffer) => {
                        simulator.receive(bytes?, self.start.elapsed());
                    }
                    () = sleep_until(self.start + due) => {}
                }
            }
        }
    }
}

/// Whether the faults are those of a bridge, which has connections that begin and end.
pub(super) fn plays_bridge(config: &Config) -> bool {
    config.faults.iter().any(|fault| matches!(fault, Fault::Buffer | Fault::Idle(_)))
}
