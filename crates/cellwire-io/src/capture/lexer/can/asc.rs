//! Vector's ASC logs: `0.100000 1  18F128F4x  Rx   d 2 13 01  Length = 0 BitCount = 0`.

use std::time::Duration;

use super::super::{scan, stamp};
use super::{CUT_OFF, CanLine, Content, Draft};

/// In the flags of a `CANFD` line: a remote frame, and a frame that really is CAN FD.
const REMOTE_OR_FD: u64 = 0x0010 | 0x1000;

#[derive(Default)]
pub(super) struct Asc {
    is_decimal: bool,
    /// The time so far, if each stamp counts from the event before it.
    elapsed: Option<Duration>,
}

impl Asc {
    pub(super) fn read<'a>(&mut self, line: &'a [u8], expected: bool) -> Option<CanLine<'a>> {
        let mut fields = scan::fields(line);
        let (first, second) = (fields.next()?, fields.next());
        if let (b"base", Some(base @ (b"hex" | b"dec"))) = (first, second) {
            self.is_decimal = base == b"dec";
            let is_relative = fields.any(|word| word.eq_ignore_ascii_case(b"relative"));
            self.elapsed = is_relative.then_some(Duration::ZERO);
            return Some(CanLine::bare(Ok(None)));
        }
        let (mut time, _) = stamp::seconds(first).filter(|(_, rest)| rest.is_empty())?;
        let (bus, content) = match second {
            Some(b"CANFD") => {
                let channel = fields.clone().next().unwrap_or_default();
                (channel, self.fd_channel_event(fields).unwrap_or(Ok(None)))
            }
            Some(channel) if scan::is_decimal(channel) => (channel, self.event(fields, expected)?),
            _ if expected => (&b""[..], Ok(None)),
            _ => return None,
        };
        if let Some(elapsed) = &mut self.elapsed {
            time = elapsed.saturating_add(time);
            *elapsed = time;
        }
        Some(CanLine { time: Some(time), bus, content })
    }

    fn event<'a>(
        &self,
        mut fields: impl Iterator<Item = &'a [u8]>,
        expected: bool,
    ) -> Option<Content> {
        let (id, direction, kind) = (fields.next(), fields.next(), fields.next());
        match (id, direction, kind) {
            (Some(id), Some(b"Rx" | b"Tx"), Some(b"d")) => {
                let length = fields.next().and_then(|length| scan::number(length, 16));
                // A length code above 8 still means 8 bytes.
                let draft = length
                    .ok_or(CUT_OFF)
                    .and_then(|length| Draft::of_all(length.min(8), fields, self.radix()));
                Some(draft.and_then(|draft| self.finish(&draft, id)))
            }
            (_, Some(b"Rx" | b"Tx" | b"TxRq"), Some(b"r" | b"d")) => Some(Ok(None)),
            (id, _, None) if expected && id.is_none_or(|id| self.id(id).0.is_some()) => {
                Some(Err(CUT_OFF))
            }
            _ => expected.then_some(Ok(None)),
        }
    }

    /// A channel able to carry CAN FD logs its classic frames in the longer layout too.
    fn fd_channel_event<'a>(&self, mut fields: impl Iterator<Item = &'a [u8]>) -> Option<Content> {
        let id = fields.nth(2)?;
        let mut from_bit_rate_switch = fields.skip_while(|name| !scan::is_decimal(name));
        let length = scan::number(from_bit_rate_switch.nth(3)?, 10)?;
        let draft = Draft::of_length(length, &mut from_bit_rate_switch, self.radix()).ok()?;
        let flags = scan::number(from_bit_rate_switch.nth(2)?, 16)?;
        (flags & REMOTE_OR_FD == 0 && self.id(id).0.is_some()).then(|| self.finish(&draft, id))
    }

    fn finish(&self, draft: &Draft, id: &[u8]) -> Content {
        let (id, extended) = self.id(id);
        draft.finish(id, extended)
    }

    fn id(&self, word: &[u8]) -> (Option<u64>, bool) {
        match word {
            [digits @ .., b'x' | b'X'] => (scan::number(digits, self.radix()), true),
            digits => (scan::number(digits, self.radix()), false),
        }
    }

    fn radix(&self) -> u8 {
        if self.is_decimal { 10 } else { 16 }
    }
}
