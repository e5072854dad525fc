//! Collects the bytes of one line, so that none are delivered if the line turns out damaged.

use super::scan::{head, tail};
use super::{Lane, comment, label};

#[derive(Default)]
pub(super) struct Payloads {
    bytes: Vec<u8>,
    /// Where each payload starts in `bytes`, and the direction its label gave it.
    starts: Vec<(usize, Option<Lane>)>,
    /// Where the text of the last payload ends in the line.
    text_end: usize,
    has_words: bool,
}

impl Payloads {
    pub(super) fn clear(&mut self) {
        self.bytes.clear();
        self.starts.clear();
        self.text_end = 0;
        self.has_words = false;
    }

    /// Adds the bytes written at `place` in `line`. They join the payload before them unless a
    /// label stands between.
    pub(super) fn push(
        &mut self,
        line: &[u8],
        place: std::ops::Range<usize>,
        bytes: impl IntoIterator<Item = u8>,
    ) {
        let before = tail(head(line, place.start), self.text_end);
        let lane = if before.is_empty() { None } else { label::lane(before) };
        if self.starts.is_empty() {
            let mut words = before.split(|byte| !byte.is_ascii_alphabetic());
            self.has_words = words.any(|word| word.len() > 1 && word != b"bytearray");
        }
        if self.starts.is_empty() || lane.is_some() {
            self.starts.push((self.bytes.len(), lane));
        }
        self.bytes.extend(bytes);
        self.text_end = place.end;
    }

    /// Adds a payload whose direction the format itself gives.
    pub(super) fn push_in(&mut self, lane: Lane, bytes: impl IntoIterator<Item = u8>) {
        self.starts.push((self.bytes.len(), Some(lane)));
        self.bytes.extend(bytes);
    }

    /// Lets a label after a lone payload, as in `"DD A5" sent`, stand in for one before it.
    pub(super) fn label_from_rest_of(&mut self, line: &[u8]) {
        let rest = tail(line, self.text_end);
        if let [(_, lane @ None)] = self.starts.as_mut_slice() {
            *lane = label::lane(head(rest, comment::start(rest).unwrap_or(rest.len())))
                .filter(|_| rest.iter().any(u8::is_ascii_alphabetic));
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.bytes.is_empty()
    }

    /// Whether words stand before the bytes, which makes the line more than a continuation.
    pub(super) fn has_words(&self) -> bool {
        self.has_words
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = (Option<Lane>, &[u8])> {
        let ends = self.starts.iter().skip(1).map(|&(start, _)| start).chain([self.bytes.len()]);
        self.starts
            .iter()
            .zip(ends)
            .map(|(&(start, lane), end)| (lane, tail(head(&self.bytes, end), start)))
            .filter(|(_, bytes)| !bytes.is_empty())
    }
}
