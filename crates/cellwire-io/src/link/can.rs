//! Any link that carries CAN frames.

use super::{Stream, discard_input, read_some, write_now};
use crate::{Error, Link, slcan};
use cellwire_proto::CanFrame;
use std::collections::VecDeque;
use std::io;
use tokio::io::AsyncWriteExt;

/// USB adapters ignore the speed of their serial port, and the others mostly use this one.
const ADAPTER_BAUD: u32 = 115_200;
/// The bit rates that the commands `S0` to `S8` choose.
const BIT_RATES: [u32; 9] =
    [10_000, 20_000, 50_000, 100_000, 125_000, 250_000, 500_000, 800_000, 1_000_000];
const LONGEST_LINE: usize = 64;

pub(crate) enum CanLink {
    #[cfg(target_os = "linux")]
    Socket(socketcan::tokio::CanSocket),
    Slcan(Adapter),
}

impl CanLink {
    pub async fn open(link: &Link, bit_rate: u32, addresses: &[u8]) -> Result<Self, Error> {
        #[cfg(target_os = "linux")]
        if let Link::Can(interface) = link {
            return open_socket(interface).map(Self::Socket);
        }
        let code = BIT_RATES.iter().position(|&rate| rate == bit_rate).ok_or_else(|| {
            Error::Usage(format!("slcan has the bit rates {BIT_RATES:?}, not {bit_rate}"))
        })?;
        let mut stream = link.open_stream(ADAPTER_BAUD, addresses).await?;
        let commands = format!("\rC\rS{code}\rO\r");
        stream.write_all(commands.as_bytes()).await.map_err(|cause| link.unreachable(cause))?;
        Ok(Self::Slcan(Adapter { stream, line: Vec::new(), frames: VecDeque::new(), garbage: 0 }))
    }

    /// The next data frame. Dropping the future loses none.
    pub async fn receive(&mut self) -> io::Result<CanFrame> {
        match self {
            #[cfg(target_os = "linux")]
            Self::Socket(socket) => loop {
                if let socketcan::CanFrame::Data(frame) = socket.read_frame().await?
                    && let Some(frame) = CanFrame::from_driver(&frame)
                {
                    return Ok(frame);
                }
            },
            Self::Slcan(adapter) => adapter.receive().await,
        }
    }

    /// Throws away the frames that have arrived so far.
    pub async fn discard_input(&mut self) -> io::Result<()> {
        match self {
            #[cfg(target_os = "linux")]
            Self::Socket(socket) => {
                while socket.try_read_frame().is_ok() {}
                Ok(())
            }
            Self::Slcan(adapter) => {
                adapter.frames.clear();
                adapter.line.clear();
                discard_input(&mut adapter.stream).await
            }
        }
    }

    /// How many bytes since the last call were not slcan.
    pub fn take_garbage(&mut self) -> usize {
        match self {
            #[cfg(target_os = "linux")]
            Self::Socket(_) => 0,
            Self::Slcan(adapter) => std::mem::take(&mut adapter.garbage),
        }
    }
}

#[cfg(target_os = "linux")]
pub(crate) fn open_socket(interface: &str) -> Result<socketcan::tokio::CanSocket, Error> {
    let link = Link::Can(interface.into());
    socketcan::tokio::CanSocket::open(interface).map_err(|cause| {
        match rustix::io::Errno::from_io_error(&cause) {
            Some(rustix::io::Errno::NODEV) => Error::NotFound { link },
            _ if cause.kind() == io::ErrorKind::PermissionDenied => {
                Error::PermissionDenied { link }
            }
            _ => link.unreachable(cause),
        }
    })
}

/// An slcan adapter whose channel is open.
pub(crate) struct Adapter {
    stream: Stream,
    line: Vec<u8>,
    frames: VecDeque<CanFrame>,
    garbage: usize,
}

impl Adapter {
    async fn receive(&mut self) -> io::Result<CanFrame> {
        let mut buffer = [0; 1024];
        loop {
            if let Some(frame) = self.frames.pop_front() {
                return Ok(frame);
            }
            for &byte in read_some(&mut self.stream, &mut buffer).await? {
                // A bell is the adapter's refusal of a command, such as closing a closed channel.
                if matches!(byte, b'\r' | b'\n' | 0x07) || self.line.len() == LONGEST_LINE {
                    match slcan::parse(&self.line) {
                        Some(frame) => self.frames.push_back(frame),
                        None => self.garbage = self.garbage.saturating_add(self.line.len()),
                    }
                    self.line.clear();
                } else {
                    self.line.push(byte);
                }
            }
        }
    }
}

impl Drop for Adapter {
    /// Closes the channel, or the adapter would fill its buffer for the next program.
    fn drop(&mut self) {
        write_now(&mut self.stream, b"C\r");
    }
}
