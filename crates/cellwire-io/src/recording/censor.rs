//! Takes passwords out of traffic, before it is recorded.
//!
//! Each protocol masks the secrets that it recognises. One whose frame has lost its head, or its
//! request, cannot be recognised. So of whatever is not accounted for, the text goes too.

use crate::Protocol;
use cellwire_proto::host::{Direction, Framing, Scan};
use cellwire_proto::modbus::Reply;
use std::collections::VecDeque;

const MASK: u8 = b'*';
const SHORTEST_TEXT: usize = 3;
/// What follows a password that does not fill its field, however short it is.
const PADDING: [u8; 4] = [0; 4];
const HEX_HEAD_DIGITS: usize = 12;
/// More than two fields of a password's size hold.
const SURE_HEX_DIGITS: usize = 33;
/// Stray bytes wait for the next frame, but no more than so many.
const MOST_STRAYS: usize = 1024;
/// Fewer stray bytes than this were no request.
const SHORTEST_REQUEST: usize = 4;
const MOST_UNANSWERED: usize = 64;

#[derive(Default)]
pub(super) struct Censor {
    /// What has been received and is not cleared yet. It starts with the `strays`.
    held: Vec<u8>,
    /// So many bytes are known to belong to no frame.
    strays: usize,
    /// Our own requests that are not answered yet, the newest first.
    sent: VecDeque<Vec<u8>>,
    /// The request that was heard last, unless it has been answered.
    heard: Option<Vec<u8>>,
}

enum Next {
    Stray,
    Undecided,
    Frame(usize, Direction),
}

impl Censor {
    /// Returns a whole request as it may be kept.
    pub fn send(&mut self, request: &[u8]) -> Vec<u8> {
        let mut request = request.to_vec();
        mask_known(&mut request, true);
        self.sent.push_front(request.clone());
        self.sent.truncate(MOST_UNANSWERED);
        request
    }

    /// Returns the bytes that are now fit to keep, in order. The rest wait for what follows, unless
    /// `is_final` says that nothing will.
    pub fn receive(&mut self, bytes: &[u8], is_final: bool) -> Vec<u8> {
        self.held.extend(bytes);
        let (masked, mut cleared) = (mask_known(&mut self.held, is_final), 0);
        let mut at = self.strays;
        while at < masked {
            match self.next(at, is_final) {
                Next::Stray => at += 1,
                Next::Frame(length, direction) if at + length <= masked => {
                    self.heard.take_if(|_| at - cleared >= SHORTEST_REQUEST);
                    mask_strays(&mut self.held[cleared..at]);
                    self.pair(at, length, direction);
                    at += length;
                    cleared = at;
                }
                Next::Frame(..) | Next::Undecided => break,
            }
        }
        if is_final || at - cleared > MOST_STRAYS {
            let strays = &mut self.held[cleared..at];
            // A text is not cut from its rest, or from its padding.
            let last_border = strays.iter().rposition(|&byte| byte != 0 && !is_text(byte));
            let length = last_border.filter(|_| !is_final).map_or(strays.len(), |it| it + 1);
            mask_strays(&mut strays[..length]);
            self.heard.take_if(|_| length >= SHORTEST_REQUEST);
            cleared += length;
        }
        self.strays = at - cleared;
        self.held.drain(..cleared).collect()
    }

    fn next(&self, at: usize, is_final: bool) -> Next {
        let (bytes, pending) = (&self.held[at..], self.heard.as_ref().or(self.sent.front()));
        let mut next = Next::Stray;
        for framing in framings() {
            match framing.scan(bytes, pending.map(Vec::as_slice)) {
                Scan::Frame { length, direction } => return Next::Frame(length, direction),
                Scan::Incomplete => match framing.whole_at_end(bytes) {
                    Some(length) if is_final => return Next::Frame(length, Direction::Reply),
                    _ if is_final => {}
                    _ => next = Next::Undecided,
                },
                Scan::Nothing | Scan::Damaged { .. } => {}
            }
        }
        next
    }

    /// Notes a request, or finds the one that a reply answers.
    fn pair(&mut self, at: usize, length: usize, direction: Direction) {
        let frame = &mut self.held[at..at + length];
        if direction == Direction::Request {
            self.heard = Some(frame.to_vec());
            return;
        }
        let is_answered = |request: &Vec<u8>| framings().any(|it| it.answers(request, frame));
        let heard = self.heard.take().filter(is_answered);
        let sent = self.sent.iter().position(is_answered).and_then(|it| self.sent.remove(it));
        if heard.or(sent).is_none() {
            mask_unpaired(frame);
        }
    }
}

fn framings() -> impl Iterator<Item = &'static Framing> {
    Protocol::all().iter().filter_map(Protocol::framing)
}

/// Any protocol's password is masked, since a bus may carry more than the one that is read.
fn mask_known(bytes: &mut [u8], is_final: bool) -> usize {
    framings().fold(bytes.len(), |safe, framing| safe.min(framing.mask_secrets(bytes, is_final)))
}

/// A Modbus reply does not name its registers. It gets a new CRC, as the old one narrows a password
/// down.
fn mask_unpaired(frame: &mut [u8]) {
    let Ok((address, reply)) = Reply::parse(frame) else { return };
    let (Reply::Registers(data) | Reply::Inputs(data)) = reply else { return };
    // A password can end the data, so they are taken as padded.
    let mut padded = [data, &PADDING].concat();
    mask_text(&mut padded, MASK);
    let data = &padded[..data.len()];
    let masked = match reply {
        Reply::Inputs(_) => Reply::Inputs(data),
        _ => Reply::Registers(data),
    };
    let sealed = masked.emit(address).unwrap_or_default();
    frame.iter_mut().zip(&sealed).for_each(|(byte, new)| *byte = *new);
}

/// Masking must not mend a damaged frame, whose values a replay would then show.
fn mask_strays(bytes: &mut [u8]) {
    let has_frame = |bytes: &[u8]| {
        let is_frame =
            |at| framings().any(|it| matches!(it.scan(&bytes[at..], None), Scan::Frame { .. }));
        (0..bytes.len()).any(is_frame)
    };
    for mask in MASK..b'0' {
        if !mask_text(bytes, mask) || !has_frame(bytes) {
            return;
        }
    }
}

/// Says whether there was any.
fn mask_text(bytes: &mut [u8], mask: u8) -> bool {
    let (mut start, mut has_text) = (0, false);
    while start < bytes.len() {
        let length = bytes[start..].iter().take_while(|&&byte| is_text(byte)).count();
        let (text, after) = bytes[start..].split_at_mut(length);
        if (length >= SHORTEST_TEXT || after.starts_with(&PADDING)) && !is_hex_frame(text) {
            text.fill(mask);
            has_text |= length > 0;
        }
        start += length + 1;
    }
    has_text
}

fn is_text(byte: u8) -> bool {
    matches!(byte, b' '..=b'~')
}

/// The protocols that start with `~` are all text. They have no password, and a report needs their
/// damaged frames.
fn is_hex_frame(text: &[u8]) -> bool {
    let digits = |bytes: &[u8]| bytes.iter().take_while(|it| it.is_ascii_hexdigit()).count();
    match text {
        [b'~', rest @ ..] => digits(rest) >= HEX_HEAD_DIGITS,
        _ => digits(text) >= SURE_HEX_DIGITS,
    }
}
