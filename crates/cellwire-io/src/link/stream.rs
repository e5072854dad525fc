//! Any link that carries bytes.

use super::modbus_tcp::Exceptions;
use crate::recording::Recorder;
use std::io;
use std::pin::Pin;
use std::task::{Context, Poll, Waker};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, ReadBuf};

/// A line that never stops talking must not keep [`Stream::discard_input`] for ever.
const MOST_DISCARDED_READS: usize = 4096;
const PIPE_BYTES: usize = 4096;

pub(crate) trait Duplex: AsyncRead + AsyncWrite + Send + Unpin {
    /// Changes the speed, where the link has one.
    fn set_baud(&mut self, _baud: u32) -> io::Result<()> {
        Ok(())
    }

    /// Throws away what has not left yet, where the link can do that without closing.
    fn discard_output(&mut self) {}

    /// Lets what has not left yet be sent after closing, where the link would throw it away.
    fn deliver_on_close(&mut self) {}
}

impl Duplex for tokio::io::DuplexStream {}

pub(crate) struct Stream {
    inner: Box<dyn Duplex>,
    pub recorder: Option<Recorder>,
    /// Sent when the stream is dropped.
    pub farewell: &'static [u8],
    /// What a Modbus TCP gateway says in place of its devices.
    pub(super) exceptions: Option<Exceptions>,
    /// True while something has been sent that nothing shows to have arrived.
    is_unanswered: bool,
}

impl Stream {
    pub fn new(inner: impl Duplex + 'static) -> Self {
        Self {
            inner: Box::new(inner),
            recorder: None,
            farewell: &[],
            exceptions: None,
            is_unanswered: false,
        }
    }

    /// Two ends in this process, for a task that plays the far side of a link.
    pub fn pair() -> (Self, Self) {
        let (near, far) = tokio::io::duplex(PIPE_BYTES);
        (Self::new(near), Self::new(far))
    }

    pub fn set_baud(&mut self, baud: u32) -> io::Result<()> {
        self.inner.set_baud(baud)?;
        if let Some(recorder) = &self.recorder {
            recorder.finish();
            recorder.note(format_args!("baud {baud}"));
        }
        Ok(())
    }

    /// Waits for at least one byte. The end of the stream is an error.
    pub async fn read_some<'a>(&mut self, buffer: &'a mut [u8]) -> io::Result<&'a [u8]> {
        let count = self.inner.read(buffer).await?;
        self.received(&buffer[..count])
    }

    pub async fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.recorder.iter().for_each(|recorder| recorder.sent(bytes));
        self.is_unanswered = true;
        self.inner.write_all(bytes).await
    }

    /// Says that all that was sent has arrived, so that the link may be closed in the orderly way.
    pub fn mark_answered(&mut self) {
        self.is_unanswered = false;
    }

    pub fn discard_output(&mut self) {
        self.inner.discard_output();
    }

    /// What a Modbus TCP gateway last said in place of the device at `address`, or of any.
    pub fn gateway_exception(&self, address: Option<&u8>) -> Option<u8> {
        self.exceptions.as_ref()?.get(address)
    }

    /// Sends what fits without waiting, for when there is no time left to wait.
    pub fn write_now(&mut self, bytes: &[u8]) {
        self.recorder.iter().for_each(|recorder| recorder.sent(bytes));
        let _ =
            Pin::new(&mut self.inner).poll_write(&mut Context::from_waker(Waker::noop()), bytes);
    }

    /// Throws away what has arrived so far, which is too old to be shown as live. True if
    /// there was anything.
    pub async fn discard_input(&mut self) -> io::Result<bool> {
        let mut buffer = [0; 1024];
        let mut has_discarded = false;
        for _ in 0..MOST_DISCARDED_READS {
            // The runtime learns of new input only while this task yields.
            tokio::task::yield_now().await;
            let (mut filled, mut context) =
                (ReadBuf::new(&mut buffer), Context::from_waker(Waker::noop()));
            match Pin::new(&mut self.inner).poll_read(&mut context, &mut filled)? {
                Poll::Pending => break,
                Poll::Ready(()) => self.received(filled.filled())?,
            };
            has_discarded = true;
        }
        Ok(has_discarded)
    }

    /// Says that the line has gone quiet, so that a recording is up to date.
    pub fn rest(&self) {
        self.recorder.iter().for_each(Recorder::flush);
    }

    fn received<'a>(&self, bytes: &'a [u8]) -> io::Result<&'a [u8]> {
        if bytes.is_empty() {
            return Err(io::Error::new(io::ErrorKind::UnexpectedEof, "the other end has gone"));
        }
        self.recorder.iter().for_each(|recorder| recorder.received(bytes));
        Ok(bytes)
    }
}

impl Drop for Stream {
    fn drop(&mut self) {
        if !self.farewell.is_empty() {
            self.write_now(self.farewell);
        }
        if !self.is_unanswered || !self.farewell.is_empty() {
            self.inner.deliver_on_close();
        }
        self.recorder.iter().for_each(Recorder::finish);
    }
}
