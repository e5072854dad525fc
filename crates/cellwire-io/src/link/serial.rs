//! Serial ports, and why they do not open.

use super::{Duplex, Stream, holder};
use crate::{Error, Link};
use std::io;
use tokio_serial::{ClearBuffer, ErrorKind, SerialPort, SerialStream};

pub(super) fn open(link: &Link, path: &str, baud: u32) -> Result<Stream, Error> {
    if is_no_device(path) {
        return Err(Error::NotAPort { link: link.clone() });
    }
    // Opening sets the speed, so it is too late to find out afterwards.
    if let Some(holder) = holder::find(path) {
        return Err(Error::Busy { link: link.clone(), holder: Some(holder) });
    }
    let port = SerialStream::open(&tokio_serial::new(path, baud))
        .map_err(|error| explain(link.clone(), path, error))?;
    port.clear(ClearBuffer::Input).map_err(|error| link.unreachable(error.into()))?;
    Ok(Stream::new(port))
}

impl Duplex for SerialStream {
    fn set_baud(&mut self, baud: u32) -> io::Result<()> {
        self.set_baud_rate(baud)?;
        Ok(self.clear(ClearBuffer::Input)?)
    }

    fn discard_output(&mut self) {
        // This fails only on a port that has gone, which sends nothing more.
        let _ = self.clear(ClearBuffer::Output);
    }
}

fn explain(link: Link, path: &str, error: tokio_serial::Error) -> Error {
    let exists = cfg!(windows) || std::fs::exists(path).unwrap_or(true);
    let description = error.description.to_ascii_lowercase();
    match error.kind() {
        ErrorKind::Io(io::ErrorKind::PermissionDenied) => {
            Error::PermissionDenied { link, group: group(path) }
        }
        ErrorKind::Io(io::ErrorKind::NotFound) => Error::NotFound { link },
        _ if !exists => Error::NotFound { link },
        // The serial library gives these no kind of their own.
        _ if description.contains("typewriter") || description.contains("inappropriate ioctl") => {
            Error::NotAPort { link }
        }
        ErrorKind::NoDevice if !description.contains("find") => Error::Busy { link, holder: None },
        ErrorKind::NoDevice => Error::NotFound { link },
        _ => link.unreachable(error.into()),
    }
}

#[cfg(unix)]
fn is_no_device(path: &str) -> bool {
    use std::os::unix::fs::FileTypeExt;
    std::fs::metadata(path).is_ok_and(|metadata| !metadata.file_type().is_char_device())
}

#[cfg(not(unix))]
fn is_no_device(_path: &str) -> bool {
    false
}

/// The group whose members may read and write the port, unless it is root's.
#[cfg(unix)]
fn group(path: &str) -> Option<String> {
    use std::os::unix::fs::MetadataExt;
    const GROUP_READS_AND_WRITES: u32 = 0o060;
    let metadata = std::fs::metadata(path).ok()?;
    if metadata.gid() == 0 || metadata.mode() & GROUP_READS_AND_WRITES != GROUP_READS_AND_WRITES {
        return None;
    }
    let id = metadata.gid().to_string();
    for line in std::fs::read_to_string("/etc/group").unwrap_or_default().lines() {
        if let [name, _, number, ..] = line.split(':').collect::<Vec<_>>()[..]
            && number == id
        {
            return Some(crate::output::printable(name));
        }
    }
    // `usermod` takes the number too.
    Some(id)
}

#[cfg(not(unix))]
fn group(_path: &str) -> Option<String> {
    None
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    #[tokio::test]
    async fn what_still_waits_in_a_stalled_port_is_not_sent() {
        let (far, near) = SerialStream::pair().unwrap();
        let mut far = Stream::new(far);
        let mut near = Stream::new(near);
        // The far end of a pseudo-terminal takes 4096 bytes unread, and the rest has to wait.
        near.write_all(&[b'.'; 5000]).await.unwrap();
        near.write_all(b"off").await.unwrap();
        near.discard_output();
        near.write_all(b"on").await.unwrap();

        let mut arrived = Vec::new();
        while !arrived.ends_with(b"on") {
            arrived.extend_from_slice(far.read_some(&mut [0; 1024]).await.unwrap());
        }
        arrived.retain(|&byte| byte != b'.');
        assert_eq!(arrived, b"on");
    }
}
