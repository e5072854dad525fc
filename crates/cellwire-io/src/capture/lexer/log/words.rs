//! Splits a log line into words, and names the gaps between them.

use super::super::scan::{self, head, split_while, tail};
use super::super::{label, stamp};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    /// `DD`, `0xDD` or `0x3`.
    Byte,
    /// An even number of hex digits, four or more.
    Bytes,
    /// An odd number of hex digits.
    Odd,
    Text,
    /// Digits that are known not to be data: a stamp, a length, an address.
    Noise,
}

/// What stands between two words.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Gap {
    Space,
    Tab,
    Comma,
    /// One `:`, `.` or `-` and nothing else.
    Tight(u8),
    /// ` - `, ` | `, and the `][` and `><` of mbpoll.
    Fence,
    /// Characters that no tool puts between bytes.
    Junk,
    /// Punctuation that ends a run of bytes.
    Break,
}

impl Gap {
    fn of(text: &[u8]) -> Self {
        let is_made_of = |allowed: &[u8]| text.iter().all(|byte| allowed.contains(byte));
        match text {
            b" " => Self::Space,
            &[tight @ (b':' | b'.' | b'-')] => Self::Tight(tight),
            b"][" | b"><" | b"] [" | b"> <" | b" : " => Self::Fence,
            _ if is_made_of(b" ") => Self::Space,
            _ if is_made_of(b" \t") => Self::Tab,
            _ if is_made_of(b" \t,;'\"") && !is_made_of(b" \t'\"") => Self::Comma,
            _ if is_made_of(b" \t-|") => Self::Fence,
            _ if text.iter().any(|byte| b":=<>()[]{}\"'".contains(byte)) => Self::Break,
            _ if label::of_marks(text).is_some() || scan::contains(text, "→".as_bytes()) => {
                Self::Break
            }
            b" / " | b". " => Self::Break,
            _ => Self::Junk,
        }
    }
}

/// A word by its place in the line, so that the list of them can be reused from line to line.
#[derive(Clone, Copy)]
pub(super) struct Span {
    start: usize,
    end: usize,
    pub kind: Kind,
    gap: Gap,
}

#[derive(Clone, Copy)]
pub(super) struct Word<'a> {
    pub text: &'a [u8],
    pub start: usize,
    pub kind: Kind,
    /// The gap before the word.
    pub gap: Gap,
    pub before: &'a [u8],
    pub after: &'a [u8],
}

impl<'a> Word<'a> {
    pub(super) fn end(self) -> usize {
        self.start + self.text.len()
    }

    pub(super) fn digits(self) -> &'a [u8] {
        scan::strip_0x(self.text).unwrap_or(self.text)
    }

    pub(super) fn has_0x(self) -> bool {
        scan::strip_0x(self.text).is_some()
    }

    pub(super) fn is_hex(self) -> bool {
        matches!(self.kind, Kind::Byte | Kind::Bytes | Kind::Odd)
    }

    pub(super) fn is_decimal(self) -> bool {
        scan::is_decimal(self.text)
    }

    /// Whether nobody would write a count like this: it has a letter or a leading zero.
    pub(super) fn is_unlike_a_count(self) -> bool {
        !self.is_decimal() || self.text.starts_with(b"0")
    }

    pub(super) fn bytes(self) -> impl Iterator<Item = u8> + 'a {
        self.digits().chunks(2).filter_map(|digits| scan::number(digits, 16)).map(|byte| byte as u8)
    }
}

#[derive(Clone, Copy)]
pub(super) struct Words<'a> {
    pub line: &'a [u8],
    pub spans: &'a [Span],
}

impl<'a> Words<'a> {
    pub(super) fn len(self) -> usize {
        self.spans.len()
    }

    pub(super) fn get(self, index: usize) -> Option<Word<'a>> {
        let &Span { start, end, kind, gap } = self.spans.get(index)?;
        let previous = index.checked_sub(1).and_then(|previous| self.spans.get(previous));
        let next_start = self.spans.get(index + 1).map_or(self.line.len(), |next| next.start);
        Some(Word {
            text: self.line.get(start..end)?,
            start,
            kind,
            gap,
            before: self.line.get(previous.map_or(0, |previous| previous.end)..start)?,
            after: self.line.get(end..next_start)?,
        })
    }

    pub(super) fn before(self, index: usize) -> Option<Word<'a>> {
        self.get(index.checked_sub(1)?)
    }

    pub(super) fn range(
        self,
        range: std::ops::Range<usize>,
    ) -> impl DoubleEndedIterator<Item = Word<'a>> + Clone {
        range.filter_map(move |index| self.get(index))
    }
}

pub(super) fn split(line: &[u8], spans: &mut Vec<Span>) {
    let is_in_word = |byte: &u8| byte.is_ascii_alphanumeric() || *byte == b'_';
    spans.clear();
    let mut end = 0;
    loop {
        let (gap, rest) = split_while(tail(line, end), |byte| !is_in_word(byte));
        let start = end + gap.len();
        let (word, _) =
            split_while(head(rest, length_of_glued_byte(rest).unwrap_or(rest.len())), is_in_word);
        if word.is_empty() {
            return;
        }
        let after_stamp = skip_stamp_or_uuid(head(line, start), rest)
            .or_else(|| stamp::skip_short_stamp(rest).filter(|_| spans.is_empty()));
        let is_file_suffix = gap == b"."
            && matches!(word, b"c" | b"cc")
            && spans.last().is_some_and(|name| name.kind == Kind::Text);
        let (length, kind) = match after_stamp {
            Some(after) => (rest.len() - after.len(), Kind::Noise),
            None if is_file_suffix => (word.len(), Kind::Text),
            None => (word.len(), kind_of(word)),
        };
        end = start + length;
        spans.push(Span { start, end, kind, gap: Gap::of(gap) });
    }
}

/// `0xDD0x03` is two words.
fn length_of_glued_byte(text: &[u8]) -> Option<usize> {
    matches!(text, [b'0', b'x' | b'X', _, _, b'0', b'x' | b'X', ..]).then_some(4)
}

fn kind_of(word: &[u8]) -> Kind {
    let after_0x = scan::strip_0x(word);
    let digits = after_0x.unwrap_or(word);
    match digits.len() {
        _ if !scan::is_hex(digits) => Kind::Text,
        1 if after_0x.is_some() => Kind::Byte,
        2 => Kind::Byte,
        length if length.is_multiple_of(2) => Kind::Bytes,
        _ => Kind::Odd,
    }
}

/// Skips a clock, a date, a decimal fraction or a UUID at the start of `text`.
fn skip_stamp_or_uuid<'a>(before: &[u8], text: &'a [u8]) -> Option<&'a [u8]> {
    let (first, rest) = split_while(text, u8::is_ascii_hexdigit);
    let separator = *rest.first()?;
    if first.is_empty() || (separator != b' ' && stamp::ends_in_byte_and(before, separator)) {
        return None;
    }
    if let Some((_, after)) = stamp::clock(text) {
        let could_be_bytes = text.len() - after.len() == "00:12:34".len();
        let is_payload = could_be_bytes && stamp::ends_message(after) && awaits_payload(before);
        return (!is_payload).then(|| stamp::skip_zone(after));
    }
    stamp::skip_date(text).or_else(|| skip_uuid(text)).or_else(|| {
        let (_, after) = stamp::seconds(text)?;
        let could_be_bytes = first.len() == 2 && text.len() - after.len() == "13.88".len();
        let is_chain = matches!(after, [b'.', next, ..] | [next, ..] if next.is_ascii_hexdigit());
        (!(is_chain || (could_be_bytes && stamp::ends_message(after)))).then_some(after)
    })
}

/// Whether the text ends in a label such as `<<<` or `value:`, after which `00:12:34` is the last
/// piece of a frame. A bare `RX` is as likely a heading, unless the line has its stamp already.
fn awaits_payload(text: &[u8]) -> bool {
    let gap = scan::trailing(text, |byte| !byte.is_ascii_alphabetic());
    let word = last_word(strip_handle(text).unwrap_or(text));
    let punctuation = scan::trailing(gap, |byte| !byte.is_ascii_digit());
    label::of_marks(punctuation).is_some()
        || (label::announces_bytes(word)
            && (punctuation.contains(&b':') || stamp::of_line(head(text, 64)).is_some()))
}

fn last_word(text: &[u8]) -> &[u8] {
    let gap = scan::trailing(text, |byte| !byte.is_ascii_alphabetic());
    scan::trailing(head(text, text.len() - gap.len()), u8::is_ascii_alphabetic)
}

/// The text before a closing `(handle 0x11):`, which stands between a label and its payload.
fn strip_handle(text: &[u8]) -> Option<&[u8]> {
    let text = text.trim_ascii_end().strip_suffix(b"):")?;
    let digits = scan::trailing(text, u8::is_ascii_hexdigit);
    head(text, text.len() - digits.len()).strip_suffix(b"(handle 0x")
}

fn skip_uuid(text: &[u8]) -> Option<&[u8]> {
    let (uuid, after) = text.split_at_checked(36)?;
    let groups = uuid.split(|&byte| byte == b'-');
    groups
        .map(|group| scan::is_hex(group).then_some(group.len()))
        .eq([8, 4, 4, 4, 12].map(Some))
        .then_some(after)
}
