//! Finds hex among the other things on a line of a log.
//!
//! A line is split into [`words`], numbers that cannot be data are marked as [`noise`], and the
//! remaining hex is grouped into a [`run`] or several. A long run is a payload wherever it stands.
//! A short one, such as `77`, has to stand where a payload would.

mod noise;
mod run;
mod words;

use std::ops::Range;

use super::payloads::Payloads;
use super::{label, scan};
use run::Tally;
use words::{Gap, Kind, Span, Word, Words};

const LOG_LEVELS: &[&str] = &["trace", "debug", "info"];

/// What came just before the text being read.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Before {
    #[default]
    Other,
    /// A line with bytes.
    Bytes,
    /// Bytes that this text continues: a full row of a dump, or a piece of the same line.
    Unfinished,
}

/// How well the place of a run suits a payload.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Place {
    /// No words stand before it.
    Start,
    /// After a label or a log's prefix.
    Announced,
    Elsewhere,
}

#[derive(Default)]
pub(super) struct HexLog {
    spans: Vec<Span>,
    /// The word before the last payload. It teaches us the label of a tool we do not know.
    known_label: Vec<u8>,
}

impl HexLog {
    pub(super) fn read(
        &mut self,
        line: &[u8],
        before: Before,
        out: &mut Payloads,
    ) -> Result<(), &'static str> {
        // ESPHome's sensors publish serial numbers and the like, never traffic.
        if scan::contains(line, b"': Sending state ") {
            return Ok(());
        }
        if is_plain_hex(line) || (before == Before::Unfinished && is_one_string(line)) {
            out.push(line, 0..line.len(), scan::fields(line).flat_map(scan::pairs));
            return Ok(());
        }
        words::split(line, &mut self.spans);
        noise::mark(line, &mut self.spans);
        let words = Words { line, spans: &self.spans };
        let last_text = (0..words.len())
            .rev()
            .filter(|&index| !noise::is_key(words, index))
            .filter_map(|index| words.get(index))
            .find(|word| is_prose(*word));
        let mut lead = Lead { text: None, has_mark: false, is_after_payload: false };
        let mut index = 0;
        while let Some(word) = words.get(index) {
            let untrimmed = run::starting_at(words, index);
            lead.has_mark |= label::of_marks(word.before).is_some();
            let is_aside = lead.text.is_some() && noise::is_key(words, index);
            index = untrimmed.end.max(index + 1);
            if untrimmed.is_empty() && word.kind == Kind::Text && !is_aside {
                (lead.text, lead.has_mark) = (Some(word), false);
            }
            if run::is_decimal_list(words, &untrimmed) {
                continue;
            }
            let run = run::trim(words, untrimmed);
            let Some((first, last)) =
                words.get(run.start).zip(words.before(run.end)).filter(|_| !run.is_empty())
            else {
                continue;
            };
            let tally = run::tally(words, &run);
            let place = lead.place_of(first, &self.known_label);
            let is_last = (last.after.starts_with(b"\"") && first.before.contains(&b'"'))
                || (last_text.is_none_or(|text| text.start < last.end())
                    && !has_bytes_after(words, run.end));
            if let Some(cause) = tally.cause {
                if is_plainly_data(words, &run, &tally, place, is_last) {
                    return Err(cause);
                }
            } else if is_payload(&run, &tally, place, is_last, before) {
                out.push(line, first.start..last.end(), words.range(run).flat_map(Word::bytes));
                if let Some(text) = lead.text.filter(|_| !lead.is_after_payload) {
                    text.text.clone_into(&mut self.known_label);
                }
                lead = Lead { text: None, has_mark: false, is_after_payload: true };
            }
        }
        Ok(())
    }
}

/// What stands between the start of the line, or its last payload, and a run.
struct Lead<'a> {
    /// The nearest word.
    text: Option<Word<'a>>,
    /// Whether an arrow or a Chinese label comes after that word.
    has_mark: bool,
    is_after_payload: bool,
}

impl Lead<'_> {
    fn place_of(&self, first: Word, known_label: &[u8]) -> Place {
        let is_json_number = first.is_decimal()
            && first.before.starts_with(b"\":")
            && !first.before.ends_with(b"\"");
        let is_announced = match self.text {
            _ if self.has_mark => true,
            // Words in another script are words all the same.
            None if self.is_after_payload
                || first.before.iter().filter(|byte| !byte.is_ascii()).count() > 3 =>
            {
                false
            }
            None => return Place::Start,
            Some(_) if is_json_number => false,
            Some(word) if label::announces_bytes(word.text) => {
                !(first.is_decimal() && matches!(first.before, b"=" | b"]="))
            }
            // The `114` of `[uart_debug:114]`.
            Some(_)
                if matches!(first.gap, Gap::Tight(_))
                    && matches!(first.after.first(), Some(b']' | b')')) =>
            {
                false
            }
            Some(word) => {
                word.text == known_label
                    || (first.before.starts_with(b"]") && !first.before.contains(&b'='))
                    || scan::is_one_of(word.text, LOG_LEVELS)
            }
        };
        if is_announced { Place::Announced } else { Place::Elsewhere }
    }
}

/// `DD 03 00`, the commonest line, which needs no judgement.
fn is_plain_hex(line: &[u8]) -> bool {
    let mut cells = line.trim_ascii().chunks(3);
    cells.len() > 1
        && cells.all(|cell| scan::pair(cell.strip_suffix(b" ").unwrap_or(cell)).is_some())
}

/// Whether the word, coming after a number, makes that number part of a sentence.
fn is_prose(word: Word) -> bool {
    word.kind == Kind::Text
        && !label::announces_bytes(word.text)
        && !word.text.eq_ignore_ascii_case(b"ok")
}

fn is_one_string(line: &[u8]) -> bool {
    scan::is_hex(line) && line.len().is_multiple_of(2)
}

/// Whether a better candidate for the payload comes within the next few words.
fn has_bytes_after(words: Words, index: usize) -> bool {
    let mut later = words
        .range(index..index + 8)
        .filter(|&word| matches!(word.kind, Kind::Byte | Kind::Bytes) && !run::is_english(word));
    later.clone().nth(1).is_some()
        || later.any(|word| word.is_unlike_a_count() || word.before.contains(&b':'))
}

fn is_payload(
    run: &Range<usize>,
    tally: &Tally,
    place: Place,
    is_last: bool,
    before: Before,
) -> bool {
    let looks_like_hex = tally.has_letter || tally.has_leading_zero;
    let is_one_word = run.len() == 1;
    let fewest_convincing_bytes = match (is_one_word, tally.has_letter) {
        (true, _) => 6,
        (false, true) => 3,
        (false, false) => 4,
    };
    if tally.with_0x >= 2 || (looks_like_hex && tally.bytes >= fewest_convincing_bytes) {
        return true;
    }
    match place {
        Place::Elsewhere => false,
        // A lone `2026` is a number, unless it goes on from bytes.
        Place::Start if is_one_word && !looks_like_hex && (2..8).contains(&tally.bytes) => {
            is_last && before != Before::Other
        }
        Place::Start | Place::Announced => {
            is_last
                || (place == Place::Announced && tally.has_letter && !is_one_word)
                || (tally.bytes >= 4 && !is_one_word)
                || tally.bytes >= 8
        }
    }
}

/// Whether a run with flaws is damaged data, rather than prose or a list of numbers.
fn is_plainly_data(
    words: Words,
    run: &Range<usize>,
    tally: &Tally,
    place: Place,
    is_last: bool,
) -> bool {
    let is_placed = place != Place::Elsewhere;
    if run.len() == 1 {
        return is_placed && tally.bytes > 0 && (tally.has_letter || tally.has_leading_zero);
    }
    let is_mostly_sound = tally.bytes >= 2 * tally.flaws;
    let is_spaced = run::usual_gap(words, run) == Some(Gap::Space);
    match tally.bytes {
        0 => false,
        1 | 2 => is_placed && is_last && tally.has_letter && tally.longest <= 2,
        _ if tally.has_letter => is_placed || is_mostly_sound,
        _ => is_mostly_sound && tally.has_leading_zero && (is_spaced || tally.bytes >= 5),
    }
}
