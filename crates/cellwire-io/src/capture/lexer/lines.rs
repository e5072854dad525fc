//! Splits text into numbered lines, and overlong lines into pieces.

use super::scan::{self, head, tail};

const LINE_LIMIT: usize = 16 * 1024;
/// A cut leaves at least this much for the next piece, as a short one could be misread.
const CUT_MARGIN: usize = 1024;

/// A line without its ending, or a piece of a long one.
#[derive(Clone, Copy)]
pub(super) struct Line<'a> {
    pub text: &'a [u8],
    pub number: u64,
    pub is_first_piece: bool,
    pub is_last_piece: bool,
}

#[derive(Default)]
pub(super) struct Splitter {
    unfinished: Vec<u8>,
    lines_ended: u64,
    was_cut: bool,
    after_cr: bool,
}

impl Splitter {
    pub(super) fn feed(&mut self, chunk: &[u8], mut read: impl FnMut(Line)) {
        let mut start = 0;
        for end in memchr::memchr2_iter(b'\n', b'\r', chunk) {
            let text = chunk.get(start..end).unwrap_or_default();
            let is_cr = chunk.get(end) == Some(&b'\r');
            let completes_crlf = self.after_cr && text.is_empty() && !is_cr;
            if !completes_crlf {
                self.end_line(text, &mut read);
            }
            self.after_cr = is_cr;
            start = end + 1;
        }
        let rest = tail(chunk, start);
        self.after_cr &= rest.is_empty();
        self.hold(rest, &mut read);
    }

    pub(super) fn finish(&mut self, mut read: impl FnMut(Line)) {
        if !self.unfinished.is_empty() {
            self.end_line(&[], &mut read);
        }
    }

    fn end_line(&mut self, text: &[u8], read: &mut impl FnMut(Line)) {
        if self.unfinished.is_empty() && text.len() < LINE_LIMIT {
            read(self.piece(text, true));
        } else {
            self.hold(text, read);
            read(self.piece(&self.unfinished, true));
            self.unfinished.clear();
        }
        self.was_cut = false;
        self.lines_ended += 1;
    }

    fn hold(&mut self, mut text: &[u8], read: &mut impl FnMut(Line)) {
        while !text.is_empty() {
            let room = LINE_LIMIT - self.unfinished.len();
            self.unfinished.extend_from_slice(head(text, room));
            text = tail(text, room);
            if self.unfinished.len() == LINE_LIMIT {
                let cut = cut_between_bytes(head(&self.unfinished, LINE_LIMIT - CUT_MARGIN));
                read(self.piece(head(&self.unfinished, cut), false));
                self.unfinished.drain(..cut);
                self.was_cut = true;
            }
        }
    }

    fn piece<'a>(&self, text: &'a [u8], is_last_piece: bool) -> Line<'a> {
        Line { text, number: self.lines_ended + 1, is_first_piece: !self.was_cut, is_last_piece }
    }
}

/// A place near the end of `text` that splits neither an escape nor the digits of a byte.
fn cut_between_bytes(text: &[u8]) -> usize {
    let window_start = text.len().saturating_sub(CUT_MARGIN);
    let window = tail(text, window_start);
    if let Some(backslash) = memchr::memrchr(b'\\', window) {
        let at = window_start + backslash;
        return at - scan::trailing(head(text, at), |&byte| byte == b'\\').len() % 2;
    }
    let is_boundary = |around: &[u8]| match around {
        [_, b'0', b'x' | b'X'] => true,
        [before, after, _] => before.is_ascii_alphanumeric() && !after.is_ascii_alphanumeric(),
        _ => false,
    };
    match window.windows(3).rposition(is_boundary) {
        Some(before) => window_start + before + 1,
        None => text.len() - scan::trailing(text, u8::is_ascii_hexdigit).len() % 2,
    }
}
