//! Plays the slcan adapter between a simulated CAN bus and a host.

use super::player::send;
use crate::link::Stream;
use crate::{Protocol, slcan};
use cellwire_proto::CanFrame;
use cellwire_sim::{Config, Fault};
use std::convert::Infallible;
use std::io;
use tokio::sync::broadcast;

/// Longer than the command that sends a frame.
const MAX_COMMAND: usize = 64;
/// In the form of the real answer: a commit and a repository.
const CANABLE_VERSION: &[u8] = b"0000000 cellwire/simulated-canable\r";

pub(super) struct Adapter {
    is_canable: bool,
    /// True if the adapter is the only node that can acknowledge the board.
    is_alone: bool,
}

/// What the host's commands have made of the adapter.
#[derive(Default)]
struct Channel {
    is_open: bool,
    is_silent: bool,
}

/// The board's transmitter, which repeats a frame until some node acknowledges it.
#[derive(Default)]
struct Mailbox {
    /// The identifier that each round of the board's frames starts with.
    first_id: Option<u32>,
    stuck: Option<CanFrame>,
}

impl Adapter {
    pub fn new(_protocol: &Protocol, config: &Config) -> Self {
        Self {
            is_canable: config.faults.contains(&Fault::Canable),
            is_alone: config.faults.contains(&Fault::Alone),
        }
    }

    /// Serves one host until it goes. Frames are passed on only while the channel is open.
    pub async fn serve(
        &self,
        mut stream: Stream,
        mut frames: broadcast::Receiver<CanFrame>,
        _is_in_step: &(dyn Fn() -> bool + Sync),
    ) -> io::Result<Infallible> {
        let mut buffer = [0; 512];
        let mut command = Vec::new();
        let mut channel = Channel::default();
        let mut mailbox = Mailbox::default();
        loop {
            let mut out = Vec::new();
            tokio::select! {
                bytes = stream.read_some(&mut buffer) => for &byte in bytes? {
                    if byte == b'\r' {
                        let obey = if self.is_canable { obey_as_canable } else { obey_as_lawicel };
                        out.extend(obey(&std::mem::take(&mut command), &mut channel));
                    } else if byte != b'\n' && command.len() < MAX_COMMAND {
                        command.push(byte);
                    }
                },
                frame = frames.recv() => {
                    let Ok(frame) = frame else { continue };
                    let is_acknowledged = !self.is_alone || channel.is_open && !channel.is_silent;
                    if let Some(frame) = mailbox.transmit(frame, is_acknowledged)
                        && channel.is_open
                    {
                        slcan::emit(&frame, &mut out);
                    }
                },
            }
            send(&mut stream, &out).await?;
        }
    }
}

impl Mailbox {
    /// What is on the wire when the board means to send `frame`.
    fn transmit(&mut self, frame: CanFrame, is_acknowledged: bool) -> Option<CanFrame> {
        let first_id = *self.first_id.get_or_insert(frame.id());
        if is_acknowledged {
            self.stuck = None;
            return Some(frame);
        }
        if self.stuck.is_none() && frame.id() == first_id {
            self.stuck = Some(frame);
        }
        self.stuck
    }
}

fn obey_as_lawicel(command: &[u8], channel: &mut Channel) -> &'static [u8] {
    match command {
        b"O" | b"L" | b"C" => {
            channel.is_open = command != b"C";
            channel.is_silent = command == b"L";
            b"\r"
        }
        [] | [b'S', b'0'..=b'8'] | [b's' | b'Z', ..] => b"\r",
        [b'M' | b'm', code @ ..] if code.len() == 8 => b"\r",
        b"V" => b"V1013\r",
        b"N" => b"NSIM1\r",
        b"F" => b"F00\r",
        [b't', ..] if channel.is_open && !channel.is_silent => b"z\r",
        [b'T', ..] if channel.is_open && !channel.is_silent => b"Z\r",
        _ => b"\x07",
    }
}

fn obey_as_canable(command: &[u8], channel: &mut Channel) -> &'static [u8] {
    match command {
        b"O" | b"C" => channel.is_open = command == b"O",
        [b'M', mode, ..] if !channel.is_open => channel.is_silent = *mode == b'1',
        b"V" => return CANABLE_VERSION,
        _ => {}
    }
    b""
}
