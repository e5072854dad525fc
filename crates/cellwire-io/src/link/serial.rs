//! Serial ports, and why they do not open.

use super::{Duplex, Stream};
use crate::{Error, Link};
use std::io;
use tokio_serial::{ClearBuffer, ErrorKind, SerialPort, SerialStream};

pub(super) fn open(link: &Link, path: &str, baud: u32) -> Result<Stream, Error> {
    if is_no_device(path) {
        return Err(Error::NotAPort { link: link.clone() });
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
}

fn explain(link: Link, path: &str, error: tokio_serial::Error) -> Error {
    let exists = cfg!(windows) || std::fs::exists(path).unwrap_or(true);
    let description = error.description.to_ascii_lowercase();
    match error.kind() {
        ErrorKind::Io(io::ErrorKind::PermissionDenied) => Error::PermissionDenied { link },
        ErrorKind::Io(io::ErrorKind::NotFound) => Error::NotFound { link },
        _ if !exists => Error::NotFound { link },
        // The serial library gives these no kind of their own.
        _ if description.contains("typewriter") || description.contains("inappropriate ioctl") => {
            Error::NotAPort { link }
        }
        ErrorKind::NoDevice if !description.contains("find") => {
            Error::Busy { link, holder: holder(path) }
        }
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

/// The newest other process that has `path` open, as far as `/proc` shows.
fn holder(path: &str) -> Option<String> {
    let device = std::fs::canonicalize(path).ok()?;
    let has_it_open = |process: &u32| {
        let files = std::fs::read_dir(format!("/proc/{process}/fd")).into_iter().flatten();
        files.flatten().any(|file| file.path().read_link().is_ok_and(|target| target == device))
    };
    let processes = std::fs::read_dir("/proc").ok()?.flatten();
    let ids = processes.filter_map(|entry| entry.file_name().to_str()?.parse().ok());
    let process = ids.filter(|&id| id != std::process::id()).filter(has_it_open).max()?;
    let name = std::fs::read_to_string(format!("/proc/{process}/comm")).ok()?;
    Some(format!("{} (process {process})", name.trim().escape_debug()))
}
