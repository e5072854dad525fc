//! Runs a simulated pack in real time for any number of hosts.

use super::adapter::Adapter;
use super::line::Line;
use crate::catalogue::Wire;
use crate::link::Stream;
use crate::{Error, Protocol};
use cellwire_proto::CanFrame;
use cellwire_sim::{CanSimulator, Config};
use std::convert::Infallible;
use std::io;
use std::sync::Arc;
use std::time::Duration;
use tokio::sync::{Mutex, broadcast};
use tokio::time::{Instant, sleep_until, timeout};

/// A line does not wait for a host that has stopped reading.
const WRITE_PATIENCE: Duration = Duration::from_millis(50);
const QUEUED_FRAMES: usize = 1024;

#[derive(Clone)]
pub(super) struct Player {
    start: Instant,
    pack: Arc<Played>,
}

enum Played {
    Serial(Line),
    Can(Mutex<CanSimulator>, broadcast::Sender<CanFrame>, Adapter),
}

impl Player {
    pub fn new(protocol: &Protocol, config: &Config) -> Result<Self, Error> {
        let pack = match &protocol.wire {
            Wire::Serial(serial) => Played::Serial(Line::new(serial, config)?),
            Wire::Can(can) => {
                let bus = broadcast::Sender::new(QUEUED_FRAMES);
                Played::Can((can.simulator)(config)?.into(), bus, Adapter::new(protocol, config))
            }
        };
        Ok(Self { start: Instant::now(), pack: Arc::new(pack) })
    }

    /// Runs `work`, and meanwhile does what the pack does unasked.
    pub async fn while_living<T>(&self, work: impl Future<Output = T>) -> T {
        let Played::Can(simulator, bus, _) = &*self.pack else { return work.await };
        let mut simulator = simulator.lock().await;
        let mut work = std::pin::pin!(work);
        loop {
            tokio::select! {
                outcome = &mut work => return outcome,
                () = sleep_until(self.start + simulator.next_due()) => {
                    for frame in simulator.take_due(self.start.elapsed()) {
                        // A bus without listeners is no fault.
                        let _ = bus.send(frame);
                    }
                }
            }
        }
    }

    /// Serves one host until it goes. A pack does not understand a host at another speed.
    pub async fn serve(
        &self,
        stream: Stream,
        is_in_step: &(dyn Fn() -> bool + Sync),
    ) -> io::Result<Infallible> {
        match &*self.pack {
            Played::Serial(line) => line.serve(stream, is_in_step).await,
            Played::Can(_, bus, adapter) => {
                adapter.serve(stream, bus.subscribe(), is_in_step).await
            }
        }
    }

    #[cfg(target_os = "linux")]
    pub async fn serve_socket(
        &self,
        socket: &socketcan::tokio::CanSocket,
    ) -> io::Result<Infallible> {
        let Played::Can(_, bus, _) = &*self.pack else {
            return Err(io::ErrorKind::Unsupported.into());
        };
        let mut frames = bus.subscribe();
        loop {
            let Some(frame) = frames.recv().await.ok().and_then(|it| it.to_driver()) else {
                continue;
            };
            // The queue fills while no other node acknowledges.
            let is_full = |error: &io::Error| {
                rustix::io::Errno::from_io_error(error) == Some(rustix::io::Errno::NOBUFS)
            };
            match socket.write_frame(frame).await {
                Err(error) if !is_full(&error) => return Err(error),
                _ => {}
            }
        }
    }
}

pub(super) async fn send(stream: &mut Stream, bytes: &[u8]) -> io::Result<()> {
    timeout(WRITE_PATIENCE, stream.write_all(bytes)).await.unwrap_or(Ok(()))
}
