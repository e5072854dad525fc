//! The two frames of alarms: Pylontech's, and that of SMA and Victron.

use crate::AlarmKind::{self, *};
use crate::flags::Flag;
use crate::{Flags, Reading, Severity};

/// Each with its bit in either word of 0x359.
pub const BITS: [(u8, &str, AlarmKind); 6] = [
    (1, "HighVoltage", Overvoltage),
    (2, "LowVoltage", Undervoltage),
    (3, "Hot", Overtemperature),
    (4, "Cold", Undertemperature),
    (7, "DischargeOvercurrent", DischargeOvercurrent),
    (8, "ChargeOvercurrent", ChargeOvercurrent),
];

macro_rules! word {
    ($severity:ident, $last:expr, $($index:literal)*) => {
        &[$(Flag::$severity(BITS[$index].0, BITS[$index].1, BITS[$index].2),)* $last]
    };
}
const PROTECTIONS: &[Flag] =
    word!(critical, Flag::critical(11, "SystemError", BoardFault), 0 1 2 3 4 5);
const WARNINGS: &[Flag] =
    word!(warning, Flag::warning(11, "InternalLink", InternalCommunicationFault), 0 1 2 3 4 5);

/// In the order of their pairs of bits in either half of 0x35A.
pub const CONDITIONS: [(&str, AlarmKind); 13] = [
    ("General", General),
    ("HighVoltage", Overvoltage),
    ("LowVoltage", Undervoltage),
    ("Hot", Overtemperature),
    ("Cold", Undertemperature),
    ("HotCharge", ChargeOvertemperature),
    ("ColdCharge", ChargeUndertemperature),
    ("DischargeOvercurrent", DischargeOvercurrent),
    ("ChargeOvercurrent", ChargeOvercurrent),
    ("Contactor", ContactorFault),
    ("ShortCircuit", ShortCircuit),
    ("BmsInternal", BoardFault),
    ("CellImbalance", CellImbalance),
];
const ACTIVE: u64 = 0b01;
const CLEAR: u64 = 0b10;

/// The bytes of 0x359: a word of protections, a word of warnings, the count of modules, and `PN`.
/// Deye's own profile has seven bytes of other bits in their place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Protections(pub [u8; 7]);

impl Protections {
    /// Those of so many healthy modules.
    pub const fn none(modules: u8) -> Self {
        Self([0, 0, 0, 0, modules, b'P', b'N'])
    }

    /// Raises an alarm, unless the frame has none of this kind.
    pub fn raise(&mut self, kind: AlarmKind, severity: Severity) {
        for (at, table) in [(0, PROTECTIONS), (2, WARNINGS)] {
            let [low, high, ..] = Flags::mask(table, kind, severity).to_le_bytes();
            self.0[at] |= low;
            self.0[at + 1] |= high;
        }
    }

    pub(super) fn fold(self, reading: &mut Reading) {
        let [a, b, c, d, modules, ..] = self.0;
        Flags::new(u16::from_le_bytes([a, b]), PROTECTIONS).report("protections", reading);
        Flags::new(u16::from_le_bytes([c, d]), WARNINGS).report("warnings", reading);
        if modules > 0 {
            reading.vendor.number("modules", modules);
        }
    }

    /// No capture has one of Deye's bits set, so they only show that something is wrong.
    pub(super) fn fold_as_deye(self, reading: &mut Reading) {
        let (alarms, (trips, others)) =
            (reading.alarms.get_or_insert_default(), self.0.split_at(4));
        for (bytes, severity) in [(trips, Severity::Critical), (others, Severity::Warning)] {
            if bytes.iter().any(|&byte| byte != 0) {
                alarms.raise(General, severity, "DeyeFault");
            }
        }
        reading.vendor.bytes("faults_raw", &self.0);
    }
}

/// 0x35A: two bits for each condition, alarms in the low half and warnings in the high one.
/// `01` is active, `10` clear, and `00` not supported.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Conditions(pub u64);

impl Conditions {
    /// Every condition supported, and clear.
    pub const CLEAR: Self = Self(0xAAAA_AAAA_AAAA_AAAA);

    /// Each condition with the place of its bits.
    fn slots() -> impl Iterator<Item = (u32, &'static str, AlarmKind, Severity)> {
        [(0, Severity::Critical), (32, Severity::Warning)].into_iter().flat_map(|(first, level)| {
            (first..).step_by(2).zip(CONDITIONS).map(move |(at, it)| (at, it.0, it.1, level))
        })
    }

    /// Raises an alarm, unless the frame has none of this kind.
    pub fn raise(&mut self, kind: AlarmKind, severity: Severity) {
        if let Some((at, ..)) = Self::slots().find(|slot| (slot.2, slot.3) == (kind, severity)) {
            self.0 = self.0 & !(3 << at) | ACTIVE << at;
        }
    }

    /// A battery that supports no condition says nothing about its alarms.
    pub(super) fn fold(self, reading: &mut Reading) {
        for (at, name, kind, severity) in Self::slots() {
            match self.0 >> at & 3 {
                ACTIVE => reading.alarms.get_or_insert_default().raise(kind, severity, name),
                CLEAR => _ = reading.alarms.get_or_insert_default(),
                _ => {}
            }
        }
        reading.vendor.bytes("conditions_raw", &self.0.to_le_bytes());
    }
}
