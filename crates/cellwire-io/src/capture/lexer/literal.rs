//! Bytes written as text: Python's `b'…'`, bare `\xDD\x03`, and the `~…` of ASCII protocols.

use super::ascii::{self, AsciiFrames};
use super::comment;
use super::lines::Line;
use super::payloads::Payloads;
use super::scan::{self, head, split_while, tail};

/// Fewer digits than this are as likely to be chance as to be a frame.
const FEWEST_FRAME_DIGITS: usize = 8;
const BAD_ESCAPE: &str = "broken escape in a bytes literal";

#[derive(Default)]
pub(super) struct Literals {
    /// The quote of a literal that goes on in the next piece of a long line.
    open_quote: Option<u8>,
    decoded: Vec<u8>,
    pub ascii: AsciiFrames,
}

impl Literals {
    /// Adds every literal on the line to `out`.
    pub(super) fn read(&mut self, line: Line, out: &mut Payloads) -> Result<(), &'static str> {
        let text = line.text;
        let mut at = match self.open_quote.take().filter(|_| !line.is_first_piece) {
            Some(quote) => self.quoted(line, 0, 0, quote, out)?,
            None if memchr::memchr3(b'\'', b'"', b'\\', text).is_some() || text.contains(&b'~') => {
                0
            }
            None => return Ok(()),
        };
        while at < text.len() && !comment::starts_at(text, at) {
            let previous = head(text, at).last().copied().unwrap_or(b' ');
            let starts_word = !previous.is_ascii_alphanumeric();
            at = match *tail(text, at) {
                [b'b' | b'B', quote @ (b'\'' | b'"'), ..] if starts_word && previous != quote => {
                    self.quoted(line, at, at + 2, quote, out)?
                }
                [quote @ (b'\'' | b'"'), ref rest @ ..]
                    if starts_word && holds_escape(rest, quote) =>
                {
                    self.quoted(line, at, at + 1, quote, out)?
                }
                [b'\\', b'x', ..] if starts_word => self.unquoted(text, at, out)?,
                [b'~', ..] => self.ascii.read(text, at, out),
                _ => at + 1,
            };
        }
        Ok(())
    }

    /// Reads the literal that opens at `start`, and returns where it ends.
    fn quoted(
        &mut self,
        line: Line,
        start: usize,
        content_start: usize,
        quote: u8,
        out: &mut Payloads,
    ) -> Result<usize, &'static str> {
        let rest = tail(line.text, content_start);
        let content = until_quote(rest, quote);
        if content.len() == rest.len() {
            if !line.is_last_piece {
                self.open_quote = Some(quote);
            } else if scan::contains(content, b"\\x") {
                return Err("bytes literal is cut off");
            } else {
                return Ok(line.text.len());
            }
        }
        let end = content_start + content.len() + 1;
        if !content.contains(&b'\\')
            && !ascii::lacks_only_its_end(content)
            && is_name(head(line.text, start))
        {
            return Ok(end);
        }
        self.decoded.clear();
        if is_hexlified(content) {
            self.decoded.extend(scan::pairs(content));
        } else if is_escaped_twice(content) {
            let mut once = content.iter().copied().peekable();
            let halved = std::iter::from_fn(|| {
                once.next()
                    .map(|byte| once.next_if(|&next| byte == b'\\' && next == byte).unwrap_or(byte))
            });
            unescape(halved, &mut self.decoded).ok_or(BAD_ESCAPE)?;
        } else {
            unescape(content.iter().copied(), &mut self.decoded).ok_or(BAD_ESCAPE)?;
        }
        if ascii::lacks_only_its_end(&self.decoded) {
            self.decoded.push(b'\r');
        }
        out.push(line.text, start..end, self.decoded.iter().copied());
        Ok(end)
    }

    /// Reads escapes that stand outside quotes, up to the next space.
    fn unquoted(
        &mut self,
        text: &[u8],
        at: usize,
        out: &mut Payloads,
    ) -> Result<usize, &'static str> {
        let (word, _) = split_while(tail(text, at), |byte| !byte.is_ascii_whitespace());
        let end = at + word.len();
        let is_list = word
            .chunks(5)
            .all(|item| matches!(item, [b'\\', b'x', _, _] | [b'\\', b'x', _, _, b',']));
        let escapes = word.iter().copied().filter(|&byte| !(is_list && byte == b','));
        self.decoded.clear();
        match unescape(escapes, &mut self.decoded) {
            Some(()) => out.push(text, at..end, self.decoded.iter().copied()),
            // One `\x` alone may be a Windows path.
            None if out.is_empty() && !scan::contains(tail(text, at + 2), b"\\x") => {}
            None => return Err(BAD_ESCAPE),
        }
        Ok(end)
    }
}

/// Whether the text before a literal calls it a name, as in `device name: b'JBD'`.
fn is_name(before: &[u8]) -> bool {
    let gap = scan::trailing(before, |byte| b" :=".contains(byte));
    let key = scan::trailing(head(before, before.len() - gap.len()), u8::is_ascii_alphabetic);
    scan::is_one_of(key, &["name", "model", "version"])
}

fn until_quote(text: &[u8], quote: u8) -> &[u8] {
    let mut length = 0;
    while let Some(&byte) = text.get(length).filter(|&&byte| byte != quote) {
        length += if byte == b'\\' { 2 } else { 1 };
    }
    head(text, length)
}

/// Whether a string without the `b` holds bytes all the same, and not a literal of its own.
fn holds_escape(text: &[u8], quote: u8) -> bool {
    let before_backslash = split_while(text, |&byte| byte != quote && byte != b'\\');
    match before_backslash {
        (_, [] | [b'\'' | b'"', ..]) => false,
        // The quote closed a key or a label.
        ([b':' | b',', ..], _) => false,
        (before, _) if scan::contains(before, b"b'") => false,
        (_, rest) => {
            let content = until_quote(rest, quote);
            scan::find(content, b"\\x")
                .is_some_and(|at| scan::is_hex(head(tail(content, at + 2), 2)))
        }
    }
}

/// What `binascii.hexlify` returns. ASCII protocols write their own hex in upper case.
fn is_hexlified(content: &[u8]) -> bool {
    content.len() >= FEWEST_FRAME_DIGITS
        && content.len().is_multiple_of(2)
        && content.iter().all(|byte| matches!(byte, b'0'..=b'9' | b'a'..=b'f'))
        && !scan::is_decimal(content)
}

/// A literal inside a JSON string has all its backslashes doubled.
fn is_escaped_twice(content: &[u8]) -> bool {
    let count =
        |needle: &[u8]| content.windows(needle.len()).filter(|&seen| seen == needle).count();
    let doubled = count(b"\\\\x");
    doubled > 1 && doubled == count(b"\\x")
}

fn unescape(mut text: impl Iterator<Item = u8>, out: &mut Vec<u8>) -> Option<()> {
    while let Some(byte) = text.next() {
        out.push(match byte {
            b'\\' => match text.next()? {
                b'x' => scan::pair(&[text.next()?, text.next()?])?,
                b'0' => 0,
                b'a' => 0x07,
                b'b' => 0x08,
                b't' => b'\t',
                b'n' => b'\n',
                b'v' => 0x0B,
                b'f' => 0x0C,
                b'r' => b'\r',
                b'e' => 0x1B,
                itself @ (b'\\' | b'\'' | b'"') => itself,
                _ => return None,
            },
            _ if byte.is_ascii() => byte,
            _ => return None,
        });
    }
    Some(())
}
