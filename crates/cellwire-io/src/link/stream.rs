//! Any link that carries bytes.

use std::io;
use std::pin::Pin;
use std::task::{Context, Poll, Waker};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, ReadBuf};

/// A line that never stops talking must not keep [`discard_input`] for ever.
const MOST_DISCARDED_READS: usize = 4096;

pub(crate) trait Duplex: AsyncRead + AsyncWrite + Send + Unpin {}

impl<T: AsyncRead + AsyncWrite + Send + Unpin> Duplex for T {}

pub(crate) type Stream = Box<dyn Duplex>;

/// Waits for at least one byte. The end of the stream is an error.
pub(crate) async fn read_some<'a>(
    stream: &mut Stream,
    buffer: &'a mut [u8],
) -> io::Result<&'a [u8]> {
    match stream.read(buffer).await? {
        0 => Err(closed()),
        count => Ok(&buffer[..count]),
    }
}

/// Throws away what has arrived so far, which is too old to be shown as live.
pub(crate) async fn discard_input(stream: &mut Stream) -> io::Result<()> {
    let mut buffer = [0; 1024];
    for _ in 0..MOST_DISCARDED_READS {
        // The runtime learns of new input only while this task yields.
        tokio::task::yield_now().await;
        let (mut filled, mut context) =
            (ReadBuf::new(&mut buffer), Context::from_waker(Waker::noop()));
        match Pin::new(&mut *stream).poll_read(&mut context, &mut filled)? {
            Poll::Pending => break,
            Poll::Ready(()) if filled.filled().is_empty() => return Err(closed()),
            Poll::Ready(()) => {}
        }
    }
    Ok(())
}

fn closed() -> io::Error {
    io::Error::new(io::ErrorKind::UnexpectedEof, "the other end has gone")
}

/// Sends what fits without waiting, for when there is no time left to wait.
pub(crate) fn write_now(stream: &mut Stream, bytes: &[u8]) {
    let _ = Pin::new(stream).poll_write(&mut Context::from_waker(Waker::noop()), bytes);
}
