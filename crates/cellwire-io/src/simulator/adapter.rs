//! Plays the slcan adapter between a simulated CAN bus and a host.

use super::player::send;
use crate::link::Stream;
use crate::{Protocol, slcan};
use cellwire_proto::CanFrame;
use cellwire_sim::Config;
use std::convert::Infallible;
use std::io;
use tokio::sync::broadcast;

const LONGEST_COMMAND: usize = 64;

pub(super) struct Adapter;

impl Adapter {
    pub fn new(_protocol: &Protocol, _config: &Config) -> Self {
        Self
    }

    /// Serves one host until it goes. Frames are passed on only while the channel is open.
    pub async fn serve(
        &self,
        mut stream: Stream,
        mut frames: broadcast::Receiver<CanFrame>,
        _is_in_step: &(dyn Fn() -> bool + Sync),
    ) -> io::Result<Infallible> {
        let (mut buffer, mut command, mut is_open) = ([0; 512], Vec::new(), false);
        loop {
            let mut out = Vec::new();
            tokio::select! {
                bytes = stream.read_some(&mut buffer) => for &byte in bytes? {
                    if byte == b'\r' {
                        out.extend(obey(&std::mem::take(&mut command), &mut is_open));
                    } else if byte != b'\n' && command.len() < LONGEST_COMMAND {
                        command.push(byte);
                    }
                },
                frame = frames.recv() => if let (Ok(frame), true) = (frame, is_open) {
                    slcan::emit(&frame, &mut out);
                },
            }
            send(&mut stream, &out).await?;
        }
    }
}

fn obey(command: &[u8], is_open: &mut bool) -> &'static [u8] {
    match command {
        b"O" | b"L" | b"C" => {
            *is_open = command != b"C";
            b"\r"
        }
        [] | [b'S', b'0'..=b'8'] | [b's' | b'Z' | b'M' | b'm', ..] => b"\r",
        b"V" => b"V1013\r",
        b"N" => b"NSIM1\r",
        b"F" => b"F00\r",
        [b't', ..] if *is_open => b"z\r",
        [b'T', ..] if *is_open => b"Z\r",
        _ => b"\x07",
    }
}
