//! Offers each line to the formats, from the most distinctive to the least.

use super::can::CanLog;
use super::decimal::DecimalLists;
use super::dump::{self, Dump};
use super::echo::{self, Echoes, Stage};
use super::lines::Line;
use super::literal::Literals;
use super::log::{Before, HexLog};
use super::payloads::Payloads;
use super::scan::{self, head};
use super::short_dump::ShortDump;
use super::{Lane, Origin, Sink, UnsupportedFormat, clean, comment, label, row, signature, stamp};

#[derive(Default)]
pub(super) struct Reader {
    cleaned: Vec<u8>,
    row: Vec<u8>,
    can: CanLog,
    dump: Dump,
    short_dump: ShortDump,
    literals: Literals,
    lists: DecimalLists,
    log: HexLog,
    payloads: Payloads,
    echoes: Echoes,
    /// What a line without a label of its own inherits.
    lane: Option<Lane>,
    before: Before,
    /// The stamp of the line whose pieces are being read.
    time: Option<std::time::Duration>,
    in_comment: bool,
    pub unsupported: Option<UnsupportedFormat>,
}

impl Reader {
    pub(super) fn read(&mut self, line: Line, sink: &mut impl Sink) {
        if self.unsupported.is_some() {
            return;
        }
        if line.is_first_piece
            && let Some((time, bus, frame)) = self.can.read_tidy_candump(line.text)
        {
            self.dump.end(sink);
            return sink.can(Origin { line: line.number, time: Some(time) }, bus, frame);
        }
        let mut cleaned = std::mem::take(&mut self.cleaned);
        clean::copy(line.text, &mut cleaned);
        self.read_cleaned(line, &mut cleaned, sink);
        self.cleaned = cleaned;
    }

    pub(super) fn idle(&mut self, sink: &mut impl Sink) {
        self.can.release(sink);
    }

    pub(super) fn finish(&mut self, sink: &mut impl Sink) {
        self.can.release(sink);
        self.dump.end(sink);
    }

    fn read_cleaned(&mut self, line: Line, text: &mut [u8], sink: &mut impl Sink) {
        if line.is_first_piece {
            self.in_comment = comment::is_whole_line(text);
            self.time = stamp::of_line(text);
            self.unsupported = signature::recognise_line(text);
        } else {
            self.before = Before::Unfinished;
        }
        if self.in_comment || self.unsupported.is_some() || text.trim_ascii().is_empty() {
            return;
        }
        let origin = Origin { line: line.number, time: self.time };
        if let Some(place) = self.literals.ascii.find_piece(text) {
            self.payloads.clear();
            self.literals.ascii.read_piece(text, place, &mut self.payloads);
            self.before = Before::Unfinished;
            self.deliver(origin, None, sink);
            self.before = Before::Bytes;
            return;
        }
        let is_whole = line.is_first_piece && line.is_last_piece;
        if is_whole && self.read_fixed_layout(text, origin, sink) {
            return;
        }
        self.dump.end(sink);
        match self.find_payloads(line, text) {
            Ok(_) if self.payloads.is_empty() => {
                self.lane = label::lane_of_heading(text);
                self.before = Before::Other;
            }
            Ok(stage) => {
                self.deliver(origin, stage, sink);
                let goes_on = dump::is_full_bare_row(text) || self.lists.is_open();
                self.before = if goes_on { Before::Unfinished } else { Before::Bytes };
            }
            Err(cause) => {
                self.lane = label::lane(text).or(self.lane);
                self.before = Before::Bytes;
                sink.unreadable(origin, cause);
            }
        }
    }

    /// Reads a row of a hexdump or a line of a CAN log, and tells whether it was one.
    fn read_fixed_layout(&mut self, text: &[u8], origin: Origin, sink: &mut impl Sink) -> bool {
        // In these a clock can only be part of the gutter.
        let untimed = Origin { time: None, ..origin };
        if self.dump.read(text, untimed, self.lane(), sink) {
            return true;
        }
        self.dump.end(sink);
        if self.short_dump.read(text, untimed, self.lane(), sink) {
            self.before = Before::Bytes;
            return true;
        }
        if self.before == Before::Unfinished && text == b"*" {
            sink.unreadable(origin, dump::UNCOUNTED_REPEAT);
        } else if let Some(line) = self.can.read(text) {
            self.can.deliver(line, origin, sink);
        } else if let Some(start) = row::find_by_gutter(text, &mut self.row) {
            let prefix = head(text, start);
            self.lane = label::lane(prefix).or(self.lane);
            sink.bytes(
                Origin { time: stamp::of_line(prefix), ..origin },
                self.lane(),
                false,
                &self.row,
            );
            self.before = Before::Unfinished;
            return true;
        } else {
            return false;
        }
        self.before = Before::Other;
        true
    }

    /// Fills `payloads`, and returns the stage if the line is one of nRF Connect's.
    fn find_payloads(
        &mut self,
        line: Line,
        text: &mut [u8],
    ) -> Result<Option<Stage>, &'static str> {
        self.payloads.clear();
        if let Some((stage, lane, groups)) = echo::recognise_ios(text) {
            self.payloads.push_in(lane, scan::fields(groups).flat_map(scan::pairs));
            return Ok(Some(stage));
        }
        self.literals.read(Line { text, ..line }, &mut self.payloads)?;
        let mut stage = None;
        if self.payloads.is_empty() {
            comment::blank_blocks(text);
            let comment = comment::start(text);
            self.in_comment = comment.is_some();
            let mut code = head(text, comment.unwrap_or(text.len()));
            if let Some((recognised, part)) = echo::recognise(code) {
                (stage, code) = (Some(recognised), part);
            }
            self.lists.read(code, &mut self.payloads)?;
            if self.payloads.is_empty() {
                self.log.read(code, self.before, &mut self.payloads)?;
            }
        }
        self.payloads.label_from_rest_of(text);
        Ok(stage)
    }

    fn deliver(&mut self, origin: Origin, stage: Option<Stage>, sink: &mut impl Sink) {
        if self.payloads.has_words() && self.before != Before::Unfinished {
            self.lane = None;
        }
        for (label, bytes) in self.payloads.iter() {
            self.lane = label.or(self.lane);
            let lane = self.lane();
            if stage.is_some_and(|stage| self.echoes.is_echo(stage, lane, bytes)) {
                continue;
            }
            sink.bytes(origin, lane, label.is_some() || self.before != Before::Unfinished, bytes);
        }
    }

    fn lane(&self) -> Lane {
        self.lane.unwrap_or(Lane::Unlabelled)
    }
}
