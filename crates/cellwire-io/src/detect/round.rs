//! What has come back to the probes at one speed.

use super::schedule::Probe;
use crate::{Protocol, slcan};
use cellwire_proto::host::{Direction, Framing, Heard, Scan};

/// Asks an slcan adapter for its version.
pub(super) const ADAPTER_PROBE: &[u8] = b"\r\rV\r";

/// As long as the longest Modbus frame, and as near to an idle line as bytes can be.
pub(super) const FILLER: &[u8] = &[0xFF; 264];

/// The probes that were sent at one speed, and what has come since.
#[derive(Default)]
pub(super) struct Round {
    pub baud: u32,
    pub sent: Vec<Probe>,
    pub bytes: Vec<u8>,
}

impl Round {
    /// The sound frames that `framing` finds anywhere in what has come.
    fn frames<'a>(
        &'a self,
        framing: &'a Framing,
        pending: Option<&'a [u8]>,
        wanted: Direction,
    ) -> impl Iterator<Item = (usize, &'a [u8])> {
        (0..self.bytes.len()).filter_map(move |start| {
            match framing.scan(&self.bytes[start..], pending) {
                Scan::Frame { length, direction } if direction == wanted => {
                    Some((start, &self.bytes[start..start + length]))
                }
                _ => None,
            }
        })
    }

    /// The probes that have been answered. Their answers are used up.
    pub fn take_answered(&mut self) -> Vec<Probe> {
        let (mut answered, mut used) = (Vec::new(), 0);
        for probe in &self.sent {
            let Some(framing) = probe.protocol.framing() else { continue };
            let mut replies = self.frames(framing, Some(&probe.request), Direction::Reply);
            // A refusal that names no address would pass for the answer of every pack.
            let names_address = |frame: &[u8]| framing.senders(frame, None) != [None];
            let is_answer = |reply: &[u8]| {
                framing.answers(&probe.request, reply)
                    && (names_address(reply) || !names_address(&probe.request))
            };
            if let Some((start, reply)) = replies.find(|(_, reply)| is_answer(reply)) {
                used = used.max(start + reply.len());
                answered.push(probe.clone());
            }
        }
        self.bytes.drain(..used);
        answered
    }

    /// One request may be chance, among the bytes of a reply or of noise.
    pub fn has_other_master(&self) -> bool {
        let is_ours =
            |request: &[u8]| self.sent.iter().any(|probe| request.starts_with(&probe.request));
        Protocol::all().iter().filter_map(Protocol::framing).any(|framing| {
            self.frames(framing, None, Direction::Request).filter(|(_, it)| !is_ours(it)).count()
                > 1
        })
    }

    pub fn has_adapter(&self) -> bool {
        let is_adapters = |line: &[u8]| match line {
            [b'V', version @ ..] => version.len() == 4 && version.iter().all(u8::is_ascii_hexdigit),
            _ => slcan::parse(line).is_some() || slcan::is_canable_version(line),
        };
        self.bytes.split(|byte| matches!(byte, b'\r' | 0x07)).any(is_adapters)
    }

    pub fn heard(&self) -> Heard {
        let (mut rest, mut foreign) = (&self.bytes[..], 0);
        let requests =
            || self.sent.iter().map(|probe| &probe.request[..]).chain([ADAPTER_PROBE, FILLER]);
        while let [_, after @ ..] = rest {
            let after_echo = requests().find_map(|request| rest.strip_prefix(request));
            foreign += usize::from(after_echo.is_none());
            rest = after_echo.unwrap_or(after);
        }
        match foreign {
            0 if self.bytes.is_empty() => Heard::Silence,
            0 => Heard::OnlyEcho,
            count => Heard::Garbage(count),
        }
    }
}
