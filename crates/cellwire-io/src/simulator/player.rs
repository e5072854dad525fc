//! Runs a simulated pack in real time for any number of hosts.

use crate::catalogue::Wire;
use crate::link::Stream;
use crate::{Error, Protocol, slcan};
use cellwire_proto::CanFrame;
use cellwire_sim::{CanSimulator, Config, SerialSimulator};
use std::convert::Infallible;
use std::io;
use std::sync::Arc;
use std::time::Duration;
use tokio::sync::{Mutex, broadcast};
use tokio::time::{Instant, sleep_until, timeout};

/// A line does not wait for a host that has stopped reading.
const WRITE_PATIENCE: Duration = Duration::from_millis(50);
const QUEUED_FRAMES: usize = 1024;
const LONGEST_COMMAND: usize = 64;

#[derive(Clone)]
pub(super) struct Player {
    start: Instant,
    pack: Arc<Played>,
}

enum Played {
    Serial(Mutex<SerialSimulator>),
    Can(Mutex<CanSimulator>, broadcast::Sender<CanFrame>),
}

impl Player {
    pub fn new(protocol: &Protocol, config: &Config) -> Result<Self, Error> {
        let pack = match &protocol.wire {
            Wire::Serial(serial) => Played::Serial((serial.simulator)(config)?.into()),
            Wire::Can(can) => {
                Played::Can((can.simulator)(config)?.into(), broadcast::Sender::new(QUEUED_FRAMES))
            }
        };
        Ok(Self { start: Instant::now(), pack: Arc::new(pack) })
    }

    /// Runs `work`, and meanwhile does what the pack does unasked.
    pub async fn while_living<T>(&self, work: impl Future<Output = T>) -> T {
        let Played::Can(simulator, bus) = &*self.pack else { return work.await };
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
            Played::Serial(simulator) => self.serve_serial(stream, simulator, is_in_step).await,
            Played::Can(_, bus) => serve_slcan(stream, bus.subscribe()).await,
        }
    }

    async fn serve_serial(
        &self,
        mut stream: Stream,
        simulator: &Mutex<SerialSimulator>,
        is_in_step: &(dyn Fn() -> bool + Sync),
    ) -> io::Result<Infallible> {
        let mut buffer = [0; 512];
        loop {
            let bytes = stream.read_some(&mut buffer).await?;
            if !is_in_step() {
                continue;
            }
            // A host keeps the line until it has its reply.
            let mut simulator = simulator.lock().await;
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

    #[cfg(target_os = "linux")]
    pub async fn serve_socket(
        &self,
        socket: &socketcan::tokio::CanSocket,
    ) -> io::Result<Infallible> {
        let Played::Can(_, bus) = &*self.pack else {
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

/// Plays an slcan adapter, which passes frames on only while its channel is open.
async fn serve_slcan(
    mut stream: Stream,
    mut frames: broadcast::Receiver<CanFrame>,
) -> io::Result<Infallible> {
    let (mut buffer, mut command, mut is_open) = ([0; 512], Vec::new(), false);
    loop {
        let mut out = Vec::new();
        tokio::select! {
            bytes = stream.read_some(&mut buffer) => for &byte in bytes? {
                if byte == b'\r' {
                    out.extend(obey(&std::mem::take(&mut command), &mut is_open));
                } else if byte != b'\n' && command.len() < LONGEST_COMMAND {
                    command.push(byte);
                }
            },
            frame = frames.recv() => if let (Ok(frame), true) = (frame, is_open) {
                slcan::emit(&frame, &mut out);
            },
        }
        send(&mut stream, &out).await?;
    }
}

fn obey(command: &[u8], is_open: &mut bool) -> &'static [u8] {
    match command {
        b"O" | b"L" | b"C" => {
            *is_open = command != b"C";
            b"\r"
        }
        [] | [b'S', b'0'..=b'8'] | [b's' | b'Z' | b'M' | b'm', ..] => b"\r",
        b"V" => b"V1013\r",
        b"N" => b"NSIM1\r",
        b"F" => b"F00\r",
        [b't', ..] if *is_open => b"z\r",
        [b'T', ..] if *is_open => b"Z\r",
        _ => b"\x07",
    }
}

async fn send(stream: &mut Stream, bytes: &[u8]) -> io::Result<()> {
    timeout(WRITE_PATIENCE, stream.write_all(bytes)).await.unwrap_or(Ok(()))
}
