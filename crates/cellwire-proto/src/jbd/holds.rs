//! Which FETs a command holds off. The board only says that some FET is held.

use super::flags::PROTECTIONS;
use super::{BasicInfo, FetHold};
use crate::host::{Changes, Fet, Objection};
use crate::{AlarmKind, Flags, Severity};

/// Owners report that a held FET conducts from about 2 A. A quarter of that is safely below it, and
/// above the offset of a current sensor.
const MIN_REVERSE_MILLIAMPS: i32 = 500;

impl BasicInfo {
    /// Whether a command holds `fet` off; `None` if both answers fit what the board shows.
    pub(super) fn is_held(&self, fet: Fet) -> Option<bool> {
        let is_unexplained = !self.conducts(fet) && !self.is_protected(fet);
        if u32::from(self.protections)
            & Flags::mask(PROTECTIONS, AlarmKind::FetHeldOff, Severity::Notice)
            == 0
        {
            // It may be the external switch, or a hold on a board that lacks the bit.
            return (!is_unexplained).then_some(false);
        }
        match (self.may_be_held(fet), self.may_be_held(fet.other())) {
            (true, false) => Some(true),
            (false, true) => Some(false),
            // A FET that is off may be held, or be off by the pack's own switch.
            _ => None,
        }
    }

    /// The holds after `changes`, with a FET that they do not name kept as it is.
    pub(super) fn holds_after(&self, changes: &Changes) -> Result<FetHold, Objection> {
        let hold = |fet| {
            changes
                .fet(fet)
                .map(|is_on| !is_on)
                .or(self.is_held(fet))
                .ok_or(Objection::AmbiguousFets)
        };
        Ok(FetHold { charge: hold(Fet::Charge)?, discharge: hold(Fet::Discharge)? })
    }

    fn conducts(&self, fet: Fet) -> bool {
        self.fets & if fet == Fet::Charge { 1 } else { 2 } != 0
    }

    fn is_protected(&self, fet: Fet) -> bool {
        Flags::new(self.protections, PROTECTIONS).alarms().any(|(kind, ..)| fet.is_opened_by(kind))
    }

    /// Newer boards let a held FET conduct while current flows the other way, to spare its diode.
    fn may_be_held(&self, fet: Fet) -> bool {
        let reverse_current = if fet == Fet::Charge { -self.current.0 } else { self.current.0 };
        !self.conducts(fet) || reverse_current >= MIN_REVERSE_MILLIAMPS
    }
}
