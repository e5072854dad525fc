//! Groups the words of a line into runs of hex, damaged ones included.

use std::ops::Range;

use super::super::label;
use super::super::scan::{NOT_HEX, ODD_DIGITS, is_one_of};
use super::words::{Gap, Kind, Word, Words};

const ENGLISH: &[&str] = &[
    "a", "ace", "add", "bad", "bed", "bee", "cab", "dab", "dad", "dec", "def", "fab", "fad", "feb",
    "fed", "fee", "abed", "aced", "babe", "bead", "beef", "cafe", "cede", "dead", "deaf", "deed",
    "face", "fade", "feed", "added", "ceded", "decaf", "ebbed", "faced", "faded", "accede",
    "beaded", "bedded", "beefed", "dabbed", "decade", "deface", "efface", "facade", "acceded",
    "defaced", "effaced",
];
/// Abbreviations that are one letter away from a byte.
const ABBREVIATIONS: &[&str] = &["pc", "id", "cr", "lf"];

/// What a run is made of.
#[derive(Default)]
pub(super) struct Tally {
    pub bytes: usize,
    pub with_0x: usize,
    /// Digits of the longest word, sound or not.
    pub longest: usize,
    pub has_letter: bool,
    pub has_leading_zero: bool,
    pub flaws: usize,
    pub cause: Option<&'static str>,
}

/// The run that starts at word `start`, before [`trim`]. It is empty if none starts there.
pub(super) fn starting_at(words: Words, start: usize) -> Range<usize> {
    let opens = words.get(start).is_some_and(|word| word.is_hex() || is_smudged(word));
    let mut end = start + usize::from(opens);
    while opens && continues(words, start, end) {
        end += 1;
    }
    start..end
}

fn continues(words: Words, start: usize, index: usize) -> bool {
    let (Some(previous), Some(word)) = (words.before(index), words.get(index)) else {
        return false;
    };
    let follows_lone_count = index == start + 1 && !previous.is_unlike_a_count();
    let joins = match word.gap {
        Gap::Break => false,
        Gap::Junk => !follows_lone_count,
        // A long string of hex is a column of its own.
        Gap::Comma | Gap::Tab | Gap::Fence => previous.digits().len().max(word.digits().len()) <= 4,
        Gap::Space | Gap::Tight(_) => true,
    };
    if !joins || word.kind != Kind::Text {
        return joins && word.is_hex();
    }
    let is_spaced_alike = index == start + 1 || word.gap == previous.gap;
    let bytes_after = words
        .range(index + 1..index + 3)
        .take_while(|next| next.gap == word.gap && next.kind == Kind::Byte)
        .count();
    let interrupts = match word.text.len() {
        _ if follows_lone_count => false,
        // Between bytes, `0X` is a damaged one and no label.
        _ if label::announces_bytes(word.text) && !word.has_0x() => false,
        ..=2 => bytes_after >= 1,
        _ => bytes_after == 2 && index >= start + 2,
    };
    is_spaced_alike && (interrupts || is_smudged(word))
}

/// Whether a word is hex but for a wrong character or so.
fn is_smudged(word: Word) -> bool {
    let digits = word.digits();
    let hex = digits.iter().filter(|digit| digit.is_ascii_hexdigit()).count();
    let has_decimal = digits.iter().any(u8::is_ascii_digit);
    word.kind == Kind::Text
        && match digits.len() {
            1 | 2 if word.has_0x() => true,
            2 if has_decimal => true,
            2 => {
                hex == 1
                    && digits.iter().all(u8::is_ascii_uppercase)
                    && !is_one_of(digits, ABBREVIATIONS)
            }
            length => has_decimal && length >= 10 && hex * 5 >= length * 4,
        }
}

/// Drops from both ends the counters, lengths, handles and English words that touch the bytes.
pub(super) fn trim(words: Words, mut run: Range<usize>) -> Range<usize> {
    // A log has only a few such columns, and the limit keeps the work linear.
    for _ in 0..8 {
        if starts_with_stray(words, &run) {
            run.start += 1;
        } else if ends_with_stray(words, &run) {
            run.end -= 1;
        } else {
            break;
        }
    }
    run
}

pub(super) fn is_english(word: Word) -> bool {
    is_one_of(word.text, ENGLISH)
}

/// `221,3,0,27,119`, of which trimming would leave a byte.
pub(super) fn is_decimal_list(words: Words, run: &Range<usize>) -> bool {
    let list = words.range(run.clone());
    list.clone().all(Word::is_decimal)
        && list.clone().skip(1).all(|word| word.gap == Gap::Comma)
        && list.filter(|word| word.kind == Kind::Odd).count() >= 2
}

fn starts_with_stray(words: Words, run: &Range<usize>) -> bool {
    let mut rest = words.range(run.clone());
    let Some(first) = rest.next() else { return false };
    let Some(second) = rest.clone().next() else {
        // `RX: FACE` is two bytes.
        let is_labelled = label::of_marks(first.before).is_some()
            || words.before(run.start).is_some_and(|word| label::announces_bytes(word.text));
        return is_english(first)
            && !(is_labelled && first.text.iter().all(u8::is_ascii_uppercase));
    };
    let is_alike = |word: Word| word.text.len() == first.text.len() && !is_english(word);
    if is_english(first) {
        return !is_alike(second);
    }
    if matches!(first.text, b"be" | b"Be") {
        return rest.any(|word| word.text.iter().any(u8::is_ascii_uppercase));
    }
    if first.has_0x() {
        let is_handle = first.digits().len() == 4 || first.digits().len() == 8;
        return is_handle && !(second.has_0x() && is_alike(second));
    }
    let precedes_one_string = run.len() == 2 && second.text.len() >= 8 && !is_alike(second);
    first.is_decimal()
        && (first.kind == Kind::Odd
            || precedes_one_string
            || Some(second.gap) != usual_gap(words, run)
            || (first.kind == Kind::Bytes && rest.all(|word| word.kind == Kind::Byte)))
}

fn ends_with_stray(words: Words, run: &Range<usize>) -> bool {
    let mut backwards = words.range(run.clone()).rev();
    let (Some(last), Some(previous)) = (backwards.next(), backwards.next()) else { return false };
    if is_english(last) && last.text.len() > 1 {
        return last.text.len() != previous.text.len();
    }
    let is_column =
        matches!(last.gap, Gap::Comma | Gap::Tab) && last.kind == Kind::Odd && run.len() == 2;
    last.is_decimal()
        && last.gap != Gap::Junk
        && (is_column || Some(last.gap) != usual_gap(words, run))
}

/// The gap in the middle of a run, where neither prefix nor suffix reaches.
pub(super) fn usual_gap(words: Words, run: &Range<usize>) -> Option<Gap> {
    words.get(run.start + run.len().div_ceil(2)).filter(|_| run.len() > 1).map(|word| word.gap)
}

pub(super) fn tally(words: Words, run: &Range<usize>) -> Tally {
    let mut tally = Tally::default();
    for (position, word) in words.range(run.clone()).enumerate() {
        let digits = word.digits();
        let flaw = match word.kind {
            Kind::Text => Some(NOT_HEX),
            _ if position > 0 && word.gap == Gap::Junk => Some(NOT_HEX),
            Kind::Odd => Some(ODD_DIGITS),
            _ => None,
        };
        tally.flaws += usize::from(flaw.is_some());
        tally.cause = tally.cause.or(flaw);
        tally.longest = tally.longest.max(digits.len());
        let is_sound = matches!(word.kind, Kind::Byte | Kind::Bytes);
        if is_sound || digits.len() > 8 {
            tally.bytes += digits.len().div_ceil(2);
            tally.with_0x += usize::from(word.has_0x());
            tally.has_letter |= !word.is_decimal();
            tally.has_leading_zero |= digits.starts_with(b"0");
        }
    }
    tally
}
