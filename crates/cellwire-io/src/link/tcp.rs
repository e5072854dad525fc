//! Connections to a bridge or a gateway on the network.

use super::{Duplex, Stream};
use socket2::SockRef;
use std::fmt;
use std::io;
use std::sync::Arc;
use std::time::Duration;
use tokio::io::DuplexStream;
use tokio::net::TcpStream;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);

/// Stands in for the network, so that tests can play a bridge on a paused clock.
#[derive(Clone)]
pub struct Connector(pub Arc<dyn Fn() -> io::Result<DuplexStream> + Send + Sync>);

impl fmt::Debug for Connector {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Connector")
    }
}

// `Options` was unwind safe before it could hold one.
impl std::panic::UnwindSafe for Connector {}
impl std::panic::RefUnwindSafe for Connector {}

pub(super) async fn connect(address: &str, connector: Option<&Connector>) -> io::Result<Stream> {
    if let Some(Connector(connect)) = connector {
        return connect().map(Stream::new);
    }
    let stream = tokio::time::timeout(CONNECT_TIMEOUT, TcpStream::connect(address))
        .await
        .map_err(|_| io::Error::new(io::ErrorKind::TimedOut, "the host does not answer"))??;
    stream.set_nodelay(true)?;
    // Otherwise the kernel goes on sending for minutes after the socket is closed, or the process
    // is killed, and a write that was given up lands after a newer one.
    SockRef::from(&stream).set_linger(Some(Duration::ZERO))?;
    Ok(Stream::new(stream))
}

impl Duplex for TcpStream {
    fn deliver_on_close(&mut self) {
        // If this fails, the other end sees a reset in place of an orderly close.
        let _ = SockRef::from(&*self).set_linger(None);
    }
}
