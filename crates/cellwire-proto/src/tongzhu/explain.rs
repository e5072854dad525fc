//! From messages to the fields of a reading or a record.

use super::{History, HistoryStep, Reply, Request};
use crate::{Fields, Info, Reading, Text};

impl Request<'_> {
    pub(super) fn explain(self, arguments: &mut Fields) {
        match self {
            Self::History(HistoryStep::First) => arguments.name("record", "first"),
            Self::History(HistoryStep::Next) => arguments.name("record", "next"),
            Self::History(HistoryStep::Again) => arguments.name("record", "again"),
            Self::SetClock(clock) => arguments.time("clock", clock),
            Self::SetCapacity(capacity) => {
                arguments.number("cycles", capacity.cycles);
                arguments.number("remaining_ah", capacity.remaining);
                arguments.number("full_ah", capacity.full);
            }
            Self::ControlFets { hold_charge, hold_discharge } => {
                hold_charge.into_iter().for_each(|hold| arguments.bool("hold_charge_off", hold));
                hold_discharge
                    .into_iter()
                    .for_each(|hold| arguments.bool("hold_discharge_off", hold));
            }
            Self::Other { function, message } => explain_unknown(function, message, arguments),
            _ => {}
        }
    }
}

impl Reply<'_> {
    /// Whether it tells of the pack as it is now, unlike an outcome or an old record.
    pub(super) fn describes_pack(&self) -> bool {
        !matches!(
            self,
            Self::Error
                | Self::History(_)
                | Self::Parameters(_)
                | Self::Executed { .. }
                | Self::Other { .. }
        )
    }

    pub(super) fn fold(&self, reading: &mut Reading) {
        if matches!(self, Self::Monitor2(_) | Self::Monitor3(_) | Self::Status(_)) {
            reading.alarms = None;
            reading.vendor.remove("current_contradicts_status");
        }
        if matches!(self, Self::Monitor2(_) | Self::Monitor3(_) | Self::Cells(_)) {
            reading.forget_impossible_cells();
        }
        let vendor = &mut reading.vendor;
        match self {
            Self::Error => vendor.name("reason", NOT_UNDERSTOOD),
            Self::Monitor2(monitor) => monitor.fold(reading),
            Self::Monitor3(monitor) => monitor.fold(reading),
            Self::Status(status) => {
                status.fold(reading);
                reading.leave_out_open_probes();
            }
            Self::Current(current) => reading.current = Some(*current),
            Self::Cells(cells) => cells.fold(reading),
            Self::Temperatures(probes) => {
                reading.set_temperatures(probes);
                reading.leave_out_open_probes();
            }
            Self::Capacity(capacity) => capacity.fold(reading),
            Self::Parameters(bytes) => vendor.bytes("data", bytes),
            Self::Switches(switches) => switches.fold(reading),
            Self::Product(text) => fold_product(text, &mut reading.info),
            Self::SerialNumber(number) => {
                reading.info.serial = Text::format(format_args!("{number}"))
            }
            Self::SerialText(text) => reading.info.serial = Text::from_padded(text),
            Self::Clock(Some(clock)) => vendor.time("clock", *clock),
            Self::Clock(None) => vendor.bool("has_clock", false),
            Self::History(History::Empty) => vendor.name("read_status", "no_record"),
            Self::History(History::Unreadable) => vendor.name("read_status", "error"),
            Self::History(History::Record { record, is_last }) => {
                vendor.name("read_status", if *is_last { "last" } else { "more" });
                record.fold(reading);
            }
            Self::PackIdentity(text) => {
                let text = text.trim_ascii_end();
                let (name, serial) =
                    text.split_at(text.iter().rposition(|&it| it == b' ').unwrap_or(text.len()));
                vendor.text("pack_name", Text::from_padded(name).as_ref());
                vendor.text("pack_serial", Text::from_padded(serial).as_ref());
            }
            Self::Executed { success, .. } => vendor.bool("accepted", *success),
            Self::Other { function, message } => explain_unknown(*function, message, vendor),
        }
    }
}

pub const NOT_UNDERSTOOD: &str = "the board did not understand the request";

fn explain_unknown(function: u8, message: &[u8], fields: &mut Fields) {
    fields.number("function", function);
    fields.bytes("data", message);
}

/// `MODEL H:v02 F:v05`. Newer boards put more words after the model and the firmware, so the
/// marks count before the spaces do.
fn fold_product(text: &[u8], info: &mut Info) {
    let find = |mark: &[u8]| text.windows(3).position(|word| word.eq_ignore_ascii_case(mark));
    let fields = match (find(b" H:"), find(b" F:")) {
        (Some(hardware), Some(firmware)) if hardware + 3 <= firmware => {
            [&text[..hardware], &text[hardware + 3..firmware], &text[firmware + 3..]]
        }
        _ => {
            let mut words = text.trim_ascii_start().splitn(3, |&byte| byte == b' ');
            core::array::from_fn(|_| words.next().unwrap_or_default())
        }
    }
    .map(Text::from_padded);
    [info.model, info.hardware, info.firmware] = fields;
}
