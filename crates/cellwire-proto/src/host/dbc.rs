//! DBC files, the usual description of CAN messages.

use crate::Decimal;
use core::fmt::{self, Write};

/// One value in a message.
pub(crate) struct Signal {
    pub name: &'static str,
    /// Its lowest bit, or its highest if it is big-endian.
    pub start_bit: u8,
    pub bits: u8,
    pub is_signed: bool,
    pub is_big_endian: bool,
    pub factor: Decimal,
    pub offset: i32,
    pub range: (i32, i32),
    pub unit: &'static str,
    pub comment: &'static str,
    /// Names for the raw values from 0 up.
    pub choices: &'static [&'static str],
}

impl Signal {
    /// An unsigned little-endian count with the given range.
    pub const fn new(name: &'static str, start_bit: u8, bits: u8, range: (i32, i32)) -> Self {
        let factor = Decimal::new(1, 0);
        Self {
            name,
            start_bit,
            bits,
            is_signed: false,
            is_big_endian: false,
            factor,
            offset: 0,
            range,
            unit: "",
            comment: "",
            choices: &[],
        }
    }
}

/// One message, and its signals.
#[derive(Clone, Copy)]
pub(crate) struct DbcMessage<'a> {
    /// With [`Self::EXTENDED`] if it has 29 bits.
    pub id: u32,
    pub name: &'static str,
    pub length: u8,
    pub period_ms: u32,
    pub signals: &'a [Signal],
}

impl DbcMessage<'_> {
    pub const EXTENDED: u32 = 1 << 31;
}

pub(crate) fn write_dbc(messages: &[DbcMessage<'_>], out: &mut dyn Write) -> fmt::Result {
    writeln!(out, "VERSION \"\"\n\nNS_ :\n\nBS_:\n\nBU_: BMS Host")?;
    for DbcMessage { id, name, length, signals, .. } in messages {
        writeln!(out, "\nBO_ {id} {name}: {length} BMS")?;
        for signal in *signals {
            let Signal { name, start_bit, bits, factor, offset, range: (min, max), unit, .. } =
                signal;
            let order = if signal.is_big_endian { 0 } else { 1 };
            let sign = if signal.is_signed { '-' } else { '+' };
            let place = format_args!("{start_bit}|{bits}@{order}{sign}");
            let scaling = format_args!("({factor},{offset}) [{min}|{max}]");
            writeln!(out, " SG_ {name} : {place} {scaling} \"{unit}\" Host")?;
        }
    }
    writeln!(out)?;
    let signals = || messages.iter().flat_map(|it| it.signals.iter().map(|signal| (it.id, signal)));
    for (id, signal) in signals().filter(|(_, signal)| !signal.comment.is_empty()) {
        writeln!(out, "CM_ SG_ {id} {} \"{}\";", signal.name, signal.comment)?;
    }
    writeln!(out, "BA_DEF_ BO_ \"GenMsgCycleTime\" INT 0 65535;")?;
    writeln!(out, "BA_DEF_DEF_ \"GenMsgCycleTime\" 0;")?;
    for DbcMessage { id, period_ms, .. } in messages {
        writeln!(out, "BA_ \"GenMsgCycleTime\" BO_ {id} {period_ms};")?;
    }
    for (id, signal) in signals().filter(|(_, signal)| !signal.choices.is_empty()) {
        write!(out, "VAL_ {id} {}", signal.name)?;
        for (raw, choice) in signal.choices.iter().enumerate() {
            write!(out, " {raw} \"{choice}\"")?;
        }
        writeln!(out, " ;")?;
    }
    Ok(())
}
