//! Any link that carries CAN frames.

use super::Stream;
use crate::{Error, slcan};
use cellwire_proto::CanFrame;
use std::collections::VecDeque;
use std::io;

/// USB adapters ignore the speed of their serial port, and the others mostly use this one.
pub(crate) const ADAPTER_BAUD: u32 = 115_200;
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

    /// How many bytes since the last call were not slcan.
    pub fn take_garbage(&mut self) -> usize {
        match self {
            #[cfg(target_os = "linux")]
            Self::Socket(_) => 0,
            Self::Slcan(adapter) => std::mem::take(&mut adapter.garbage),
        }
    }

    /// Gives an adapter's port back.
    pub fn into_stream(self) -> Option<Stream> {
        match self {
            #[cfg(target_os = "linux")]
            Self::Socket(_) => None,
            Self::Slcan(adapter) => Some(adapter.stream),
        }
    }
}

#[cfg(target_os = "linux")]
pub(crate) fn open_socket(interface: &str) -> Result<socketcan::tokio::CanSocket, Error> {
    use rustix::io::Errno;
    let link = crate::Link::Can(interface.into());
    let exists = || std::path::Path::new("/sys/class/net").join(interface).exists();
    let socket =
        socketcan::tokio::CanSocket::open(interface).map_err(
            |cause| match Errno::from_io_error(&cause) {
                Some(Errno::NODEV) if exists() => {
                    link.unreachable(io::Error::other("it is no CAN interface"))
                }
                Some(Errno::NODEV) => Error::NotFound { link: link.clone() },
                Some(Errno::PERM | Errno::ACCESS) => Error::PermissionDenied { link: link.clone() },
                _ => link.unreachable(cause),
            },
        )?;
    // An interface that is down opens all the same, and then says so once.
    match socket.try_read_frame() {
        Err(cause) if cause.kind() == io::ErrorKind::NetworkDown => Err(link.unreachable(cause)),
        _ => Ok(socket),
    }
}

/// An slcan adapter whose channel is open.
pub(crate) struct Adapter {
    stream: Stream,
    line: Vec<u8>,
    frames: VecDeque<CanFrame>,
    garbage: usize,
}

impl Adapter {
    /// The commands that open the channel. A silent adapter does not even acknowledge frames.
    pub fn opening(bit_rate: u32, is_silent: bool) -> Result<String, Error> {
        let code = BIT_RATES.iter().position(|&rate| rate == bit_rate).ok_or_else(|| {
            Error::Usage(format!("slcan has the bit rates {BIT_RATES:?}, not {bit_rate}"))
        })?;
        Ok(format!("\rC\rS{code}\r{}\r", if is_silent { 'L' } else { 'O' }))
    }

    pub async fn start(mut stream: Stream, opening: &str) -> io::Result<Self> {
        // Closes the channel, or the adapter would fill its buffer for the next program.
        (stream.recorder, stream.farewell) = (None, b"C\r");
        stream.set_baud(ADAPTER_BAUD)?;
        stream.write_all(opening.as_bytes()).await?;
        Ok(Self { stream, line: Vec::new(), frames: VecDeque::new(), garbage: 0 })
    }

    async fn receive(&mut self) -> io::Result<CanFrame> {
        let mut buffer = [0; 1024];
        loop {
            if let Some(frame) = self.frames.pop_front() {
                return Ok(frame);
            }
            for &byte in self.stream.read_some(&mut buffer).await? {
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
