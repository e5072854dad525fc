//! Accepts connections, within limits that a slow or careless client cannot get round.

use crate::site::Site;
use axum::Extension;
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use std::io;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::{TcpListener, TcpStream};
use tokio::task::JoinSet;
use tokio::time::{Sleep, sleep};

const MOST_CONNECTIONS: usize = 256;
/// One address cannot take all connections. Loopback may be a proxy for many.
const MOST_FROM_ONE_ADDRESS: usize = 64;
const LARGEST_HEAD: usize = 16 * 1024;
/// A connection is closed if a request's head, or room for the response, takes this long.
const PATIENCE: Duration = Duration::from_secs(15);
/// About two events of a pack.
const MAX_UNSENT_BYTES: u32 = 4096;
const BUSY: &[u8] =
    b"HTTP/1.1 503 Service Unavailable\r\nconnection: close\r\ncontent-length: 0\r\n\r\n";

pub(crate) async fn serve(site: Arc<Site>, listener: TcpListener) {
    let (router, mut connections) = (super::router(&site), JoinSet::new());
    let mut peers = std::collections::HashMap::new();
    loop {
        let Ok((stream, peer)) = listener.accept().await else {
            // Out of files, most likely.
            sleep(Duration::from_millis(100)).await;
            continue;
        };
        while let Some(ended) = connections.try_join_next_with_id() {
            peers.remove(&ended.map_or_else(|error| error.id(), |(id, _)| id));
        }
        let is_greedy = !peer.ip().is_loopback()
            && peers.values().filter(|ip| **ip == peer.ip()).count() >= MOST_FROM_ONE_ADDRESS;
        if peers.len() >= MOST_CONNECTIONS || is_greedy {
            let _ = stream.into_std().and_then(|mut stream| io::Write::write(&mut stream, BUSY));
            continue;
        }
        let _ = stream.set_nodelay(true);
        limit_unsent_bytes(&stream);
        let service = TowerToHyperService::new(router.clone().layer(Extension(peer)));
        let mut builder = http1::Builder::new();
        builder.timer(TokioTimer::new()).header_read_timeout(PATIENCE).max_buf_size(LARGEST_HEAD);
        let connection =
            builder.serve_connection(TokioIo::new(Impatient { stream, stalled: None }), service);
        peers.insert(connections.spawn(connection).id(), peer.ip());
    }
}

/// The kernel would queue megabytes for a slow client, which then reads events that are long past.
fn limit_unsent_bytes(stream: &TcpStream) {
    let socket = socket2::SockRef::from(stream);
    // If it fails, the `time` in each event still shows the delay.
    #[cfg(target_os = "linux")]
    let _ = socket.set_tcp_notsent_lowat(MAX_UNSENT_BYTES);
    #[cfg(not(target_os = "linux"))]
    let _ = socket.set_send_buffer_size(8 * MAX_UNSENT_BYTES as usize);
}

/// A stream whose writes fail when the client has stopped reading.
struct Impatient {
    stream: TcpStream,
    stalled: Option<Pin<Box<Sleep>>>,
}

impl AsyncRead for Impatient {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_read(context, buffer)
    }
}

impl AsyncWrite for Impatient {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        let written = Pin::new(&mut self.stream).poll_write(context, bytes);
        if written.is_ready() {
            self.stalled = None;
            return written;
        }
        let stalled = self.stalled.get_or_insert_with(|| Box::pin(sleep(PATIENCE)));
        stalled.as_mut().poll(context).map(|()| Err(io::ErrorKind::TimedOut.into()))
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(context)
    }
}
