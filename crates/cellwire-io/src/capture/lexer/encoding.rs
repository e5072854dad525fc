//! Tells text from raw binary, and UTF-16 from narrower text, by content.

/// The verdict is forced after this many bytes other than NUL, which pads both kinds of file.
const EVIDENCE_LIMIT: usize = 1024;
const HOLD_LIMIT: usize = 64 * 1024;
/// Binary seldom has this many printable bytes in a row.
const PHRASE_LENGTH: usize = 5;

#[derive(Clone, Copy)]
pub(super) enum Encoding {
    Binary,
    /// ASCII, or anything that extends it: UTF-8, Latin-1, GBK.
    Text,
    Utf16Le,
    Utf16Be,
}

/// Holds the start of the input until its encoding is clear. It looks at one byte at a time, so
/// that chunking cannot change the verdict.
#[derive(Default)]
pub(super) struct Sniffer {
    held: Vec<u8>,
    narrow: Census,
    little_endian: Census,
    big_endian: Census,
}

impl Sniffer {
    /// Moves bytes out of `chunk` until there is a verdict.
    pub(super) fn take_from(&mut self, chunk: &mut &[u8]) -> Option<Encoding> {
        while let Some(&byte) = chunk.split_off_first() {
            self.hold(byte);
            if let Some(encoding) = self.text_where(Census::has_clean_line) {
                return Some(encoding);
            }
            if self.narrow.characters >= EVIDENCE_LIMIT || self.held.len() >= HOLD_LIMIT {
                return Some(self.best_guess());
            }
        }
        None
    }

    /// False for a byte order mark or a stray byte or two, which could begin anything.
    pub(super) fn holds_enough_to_guess(&self) -> bool {
        self.held.len() > 3 || matches!(self.held.as_slice(), [b' '..=b'~', b' '..=b'~', b'\n'])
    }

    pub(super) fn best_guess(&self) -> Encoding {
        let Census { controls, nuls, .. } = self.narrow;
        if controls + nuls == 0 && str::from_utf8(&self.held).is_ok() {
            return Encoding::Text;
        }
        self.text_where(Census::has_few_controls).unwrap_or(Encoding::Binary)
    }

    pub(super) fn into_held(self) -> Vec<u8> {
        self.held
    }

    fn hold(&mut self, byte: u8) {
        self.held.push(byte);
        self.narrow.count(byte.into());
        if let Some(&unit) = self.held.last_chunk()
            && self.held.len().is_multiple_of(2)
        {
            self.little_endian.count(u16::from_le_bytes(unit));
            self.big_endian.count(u16::from_be_bytes(unit));
        }
    }

    /// UTF-16 needs more proof, as a few 16-bit registers with small values look just like it.
    fn text_where(&self, test: impl Fn(&Census) -> bool) -> Option<Encoding> {
        [
            (&self.narrow, 8, Encoding::Text),
            (&self.little_endian, 2, Encoding::Utf16Le),
            (&self.big_endian, 2, Encoding::Utf16Be),
        ]
        .into_iter()
        .find(|(census, one_in, _)| census.is_phrases(*one_in) && test(census))
        .map(|(_, _, encoding)| encoding)
    }
}

/// What the input is made of when read in one encoding.
#[derive(Default)]
struct Census {
    nuls: usize,
    /// Everything but NUL.
    characters: usize,
    controls: usize,
    /// Printable ASCII characters since the last of any other kind.
    streak: usize,
    in_phrases: usize,
    has_line_ending_in_phrase: bool,
    at_line_end: bool,
}

impl Census {
    fn count(&mut self, unit: u16) {
        let ascii = u8::try_from(unit).ok().filter(u8::is_ascii);
        self.at_line_end = matches!(ascii, Some(b'\r' | b'\n'));
        self.has_line_ending_in_phrase |= self.at_line_end && self.streak >= PHRASE_LENGTH;
        self.characters += usize::from(unit != 0);
        match ascii {
            Some(b' '..=b'~' | b'\t') => {
                self.streak += 1;
                self.in_phrases += match self.streak {
                    ..PHRASE_LENGTH => 0,
                    PHRASE_LENGTH => PHRASE_LENGTH,
                    _ => 1,
                };
                return;
            }
            Some(0) => self.nuls += 1,
            None | Some(b'\r' | b'\n' | 0x1B) => {}
            Some(_) => self.controls += 1,
        }
        self.streak = 0;
    }

    /// Whether at least one character in `one_in` belongs to a phrase.
    fn is_phrases(&self, one_in: usize) -> bool {
        self.in_phrases > 0 && self.in_phrases * one_in >= self.characters
    }

    fn has_clean_line(&self) -> bool {
        self.at_line_end && self.controls == 0
    }

    /// A frame that carries a device's name is mostly a phrase too, but it is not made of lines.
    fn has_few_controls(&self) -> bool {
        let characters_per_control = if self.has_line_ending_in_phrase { 8 } else { 64 };
        self.controls * characters_per_control <= self.in_phrases
    }
}
