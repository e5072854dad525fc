//! Takes out the notifications that a module has sent twice.
//!
//! Two equal pieces in a row can be real data, such as twenty equal cells. So from the first
//! such pair on, a frame's pieces are held until its length and checksum say how many are real.

use crate::Protocol;
use cellwire_proto::host::{Direction, Framing, Scan};
use std::time::Duration;

/// After this much quiet, no more pieces of a frame will come.
pub const QUIET: Duration = Duration::from_millis(300);
/// Twice the longest frame, and some.
const MOST_BYTES: usize = 768;
const MOST_GUESSES: usize = 64;

/// A piece, and how many times in a row it came.
type Run = (Vec<u8>, usize);

pub struct Mender {
    framings: Vec<&'static Framing>,
    request: Option<Vec<u8>>,
    /// What has come since the last request or whole frame.
    runs: Vec<Run>,
    /// While pieces are held, how many bytes were passed on before them.
    passed: Option<usize>,
    has_seen_reply: bool,
}

impl Mender {
    pub fn new(protocols: &[&'static Protocol]) -> Self {
        let framings = protocols.iter().filter_map(|protocol| protocol.framing()).collect();
        Self { framings, request: None, runs: Vec::new(), passed: None, has_seen_reply: false }
    }

    /// Half of an old reply must not join up with the new one.
    pub fn expect_reply_to(&mut self, request: &[u8]) {
        (self.request, self.runs, self.passed) = (Some(request.into()), Vec::new(), None);
    }

    pub fn is_holding(&self) -> bool {
        self.passed.is_some()
    }

    pub fn has_seen_reply(&self) -> bool {
        self.has_seen_reply
    }

    /// Takes a notification, and gives the bytes that can be passed on.
    pub fn push(&mut self, piece: Vec<u8>) -> Vec<u8> {
        if piece.is_empty() {
            return piece;
        }
        let before = as_received(&self.runs);
        let is_repeat = self.runs.last().is_some_and(|(last, _)| *last == piece);
        if is_repeat && !self.is_holding() && self.is_mid_frame(&before) {
            self.passed = Some(before.len());
        }
        match self.runs.last_mut() {
            Some((_, count)) if is_repeat => *count += 1,
            _ => self.runs.push((piece.clone(), 1)),
        }
        let is_overfull = before.len() + piece.len() > MOST_BYTES;
        let Some(passed) = self.passed else {
            let is_whole = self.ends_with_reply(&as_received(&self.runs), usize::MAX);
            self.has_seen_reply |= is_whole;
            if is_whole || is_overfull {
                self.runs.clear();
            }
            return piece;
        };
        // After a full piece more may come, and an 8-bit sum can hold by chance before they do.
        let is_last = self.runs.iter().any(|(other, _)| other.len() > piece.len());
        if is_overfull || is_last && !self.readings(&self.runs, passed).is_empty() {
            return self.settle();
        }
        Vec::new()
    }

    /// Gives up waiting for more pieces, and gives what was held.
    pub fn settle(&mut self) -> Vec<u8> {
        let Some(passed) = self.passed.take() else { return Vec::new() };
        let runs = std::mem::take(&mut self.runs);
        let solved = (1..=runs.len()).rev().find_map(|count| {
            let (head, tail) = runs.split_at(count);
            Some((self.readings(head, passed), tail)).filter(|(it, _)| !it.is_empty())
        });
        let bytes = match solved {
            None => as_received(&runs),
            Some((readings, tail)) => match &readings[..] {
                [only] => {
                    self.has_seen_reply = true;
                    [&only[..], &as_received(tail)].concat()
                }
                // Asking again is better than a guess.
                _ => Vec::new(),
            },
        };
        bytes.get(passed..).unwrap_or_default().into()
    }

    /// The ways to read `runs` that end with the frame which began in the first `passed` bytes.
    fn readings(&self, runs: &[Run], passed: usize) -> Vec<Vec<u8>> {
        let mut sound: Vec<_> = (guesses(runs).map(|counts| joined(runs, counts)))
            .filter(|bytes| bytes.len() >= passed && self.ends_with_reply(bytes, passed))
            .collect();
        sound.sort();
        sound.dedup();
        sound
    }

    fn scans<'a>(&'a self, bytes: &'a [u8]) -> impl Iterator<Item = Scan> + 'a {
        self.framings.iter().map(move |framing| framing.scan(bytes, self.request.as_deref()))
    }

    fn is_mid_frame(&self, bytes: &[u8]) -> bool {
        (0..bytes.len()).any(|start| self.scans(&bytes[start..]).any(|it| it == Scan::Incomplete))
    }

    fn ends_with_reply(&self, bytes: &[u8], begins_before: usize) -> bool {
        (0..bytes.len().min(begins_before)).any(|start| {
            let whole = Scan::Frame { length: bytes.len() - start, direction: Direction::Reply };
            self.scans(&bytes[start..]).any(|scan| scan == whole)
        })
    }
}

/// How many of each run may be real: all, half, and then each mix from the fewest up.
fn guesses(runs: &[Run]) -> impl Iterator<Item = Vec<usize>> {
    let each = |real: fn(usize) -> usize| runs.iter().map(|it| real(it.1)).collect::<Vec<_>>();
    let mixes = runs.iter().fold(1, |product: usize, it| product.saturating_mul(it.1));
    let mix = move |mut number: usize| {
        let digit = |(_, count): &Run| {
            let real = 1 + number % count;
            number /= count;
            real
        };
        runs.iter().map(digit).collect()
    };
    [each(|count| count), each(|count| count.div_ceil(2))]
        .into_iter()
        .chain((0..mixes.min(MOST_GUESSES)).map(mix))
}

fn joined(runs: &[Run], counts: impl IntoIterator<Item = usize>) -> Vec<u8> {
    runs.iter().zip(counts).flat_map(|((piece, _), count)| piece.repeat(count)).collect()
}

fn as_received(runs: &[Run]) -> Vec<u8> {
    joined(runs, runs.iter().map(|it| it.1))
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    fn jbd_reply(data: &[u8]) -> Vec<u8> {
        let sum = data.iter().fold(data.len() as u16, |sum, &byte| sum + u16::from(byte));
        let head = [0xDD, 0x04, 0x00, data.len() as u8];
        [&head[..], data, &sum.wrapping_neg().to_be_bytes(), &[0x77]].concat()
    }

    fn tongzhu_reply(data: &[u8]) -> Vec<u8> {
        let mut frame = [&[0x7F, 0x10, 0x02, data.len() as u8 + 6, 0x12], data].concat();
        frame.push(frame.iter().fold(0, |sum: u8, &byte| sum.wrapping_sub(byte)));
        frame
    }

    /// What comes out at once, and what comes out after the quiet.
    fn mended(protocol: &str, frame: &[u8], copies: impl Fn(usize) -> usize) -> [Vec<u8>; 2] {
        let mut mender = Mender::new(&[Protocol::named(protocol).unwrap()]);
        let pieces = frame.chunks(20).enumerate().flat_map(|(at, it)| vec![it; copies(at)]);
        [pieces.flat_map(|piece| mender.push(piece.into())).collect(), mender.settle()]
    }

    #[test]
    fn equal_cells_are_kept_whichever_piece_is_repeated() {
        let frame = jbd_reply(&[0x0C, 0xE4].repeat(32));
        for repeated in [0, 1, 2, usize::MAX] {
            let outcome = mended("jbd", &frame, |at| 1 + usize::from(at == repeated));
            assert_eq!(outcome, [frame.clone(), Vec::new()], "{repeated}");
        }
    }

    #[test]
    fn a_long_frame_survives_every_piece_coming_twice() {
        let data: Vec<_> = (0..160).chain([0; 80]).collect();
        let frame = jbd_reply(&data);
        assert!(mended("jbd", &frame, |_| 2)[0].starts_with(&frame));
    }

    #[test]
    fn a_sum_that_holds_by_chance_does_not_pass_a_repeat() {
        // One of these makes the first four pieces sound, with the repeat among them.
        for (length, byte) in [70, 74].into_iter().flat_map(|it| (0..=255).map(move |b| (it, b))) {
            let mut data: Vec<_> = (1..=length).collect();
            data[20] = byte;
            let frame = tongzhu_reply(&data);
            assert_eq!(mended("tongzhu", &frame, |at| 1 + usize::from(at == 1)).concat(), frame);
        }
    }

    #[test]
    fn a_damaged_frame_is_passed_on_to_be_reported() {
        let mut frame = jbd_reply(&[0x0C, 0xE4].repeat(32));
        frame[66] ^= 1;
        assert_eq!(mended("jbd", &frame, |_| 1).concat(), frame);
    }

    proptest! {
        #[test]
        fn any_pieces_come_out_no_longer(
            pieces in prop::collection::vec(
                (prop::collection::vec(prop::sample::select(&[0xDD, 0x7F, 0x10, 0, 0xF0][..]), 0..24), 1..4usize),
                0..24,
            ),
        ) {
            let mut mender = Mender::new(&Protocol::all().iter().collect::<Vec<_>>());
            let all = pieces.iter().flat_map(|(piece, count)| vec![piece.clone(); *count]);
            let passed: usize = all.map(|piece| mender.push(piece).len()).sum();
            prop_assert!(passed + mender.settle().len() <= as_received(&pieces).len());
        }
    }
}
