//! Any link that carries CAN frames.

use super::{Adapter, Stream};
use crate::Error;
use cellwire_proto::CanFrame;
use cellwire_proto::host::Heard;
use std::io;

pub(crate) enum CanLink {
    #[cfg(target_os = "linux")]
    Socket {
        socket: socketcan::tokio::CanSocket,
        has_errors: bool,
    },
    Slcan(Box<Adapter>),
}

impl CanLink {
    /// Opens a SocketCAN interface, and asks for the error frames that a wrong bit rate causes.
    #[cfg(target_os = "linux")]
    pub fn socket(interface: &str) -> Result<Self, Error> {
        use socketcan::SocketOptions;
        use socketcan::errors::{CAN_ERR_BUSERROR, CAN_ERR_BUSOFF, CAN_ERR_CRTL, CAN_ERR_PROT};
        let socket = open_socket(interface)?;
        // Many drivers report single errors only with `berr-reporting on`, but they all report
        // that the controller has counted too many.
        socket
            .set_error_filter(CAN_ERR_PROT | CAN_ERR_BUSERROR | CAN_ERR_CRTL | CAN_ERR_BUSOFF)
            .map_err(|cause| crate::Link::Can(interface.into()).unreachable(cause))?;
        Ok(Self::Socket { socket, has_errors: false })
    }

    /// Changes an adapter's bit rate and mode. Those of a SocketCAN interface are the system's.
    pub async fn reopen(&mut self, bit_rate: u32, is_silent: bool) -> Result<(), Error> {
        match self {
            #[cfg(target_os = "linux")]
            Self::Socket { .. } => Ok(()),
            Self::Slcan(adapter) => adapter.open(bit_rate, is_silent).await,
        }
    }

    /// Waits for input, and gives it if it is a data frame. Dropping the future loses none.
    pub async fn receive(&mut self) -> io::Result<Option<CanFrame>> {
        match self {
            #[cfg(target_os = "linux")]
            Self::Socket { socket, has_errors } => Ok(match socket.read_frame().await? {
                socketcan::CanFrame::Data(frame) => CanFrame::from_driver(&frame),
                socketcan::CanFrame::Remote(_) => None,
                socketcan::CanFrame::Error(_) => {
                    *has_errors = true;
                    None
                }
            }),
            Self::Slcan(adapter) => adapter.receive().await,
        }
    }

    /// What has come in place of frames since the last call.
    pub fn take_trouble(&mut self) -> Option<Heard> {
        match self {
            #[cfg(target_os = "linux")]
            Self::Socket { has_errors, .. } => {
                std::mem::take(has_errors).then_some(Heard::BusErrors)
            }
            Self::Slcan(adapter) => match adapter.take_garbage() {
                0 => None,
                count => Some(Heard::Garbage(count)),
            },
        }
    }

    /// Gives an adapter's port back.
    pub fn into_stream(self) -> Option<Stream> {
        match self {
            #[cfg(target_os = "linux")]
            Self::Socket { .. } => None,
            Self::Slcan(adapter) => Some(adapter.into_stream()),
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
                Some(Errno::PERM | Errno::ACCESS) => {
                    Error::PermissionDenied { link: link.clone(), group: None }
                }
                _ => link.unreachable(cause),
            },
        )?;
    // An interface that is down opens all the same, and then says so once.
    match socket.try_read_frame() {
        Err(cause) if cause.kind() == io::ErrorKind::NetworkDown => Err(link.unreachable(cause)),
        _ => Ok(socket),
    }
}
