//! The fifteen alarms and their levels.

use crate::AlarmKind::{self, *};
use crate::{Reading, Severity};

/// In the order of their numbers, from 1.
pub const ALARMS: [(&str, AlarmKind); 15] = [
    ("CellOvervoltage", CellOvervoltage),
    ("CellUndervoltage", CellUndervoltage),
    ("PackOvervoltage", PackOvervoltage),
    ("PackUndervoltage", PackUndervoltage),
    ("CellVoltageDifference", CellImbalance),
    ("DischargeOvercurrent", DischargeOvercurrent),
    ("ChargeOvercurrent", ChargeOvercurrent),
    ("TemperatureHigh", Overtemperature),
    ("TemperatureLow", Undertemperature),
    ("TemperatureDifference", TemperatureImbalance),
    ("SocLow", LowSoc),
    ("InsulationLow", InsulationFault),
    ("HighVoltageInterlock", InterlockFault),
    ("ExternalCommunication", CommunicationFault),
    ("InternalCommunication", InternalCommunicationFault),
];

/// The alarm word: two bits for each of the alarms 1 to 15. Level 1 is the worst, 3 the mildest.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct AlarmLevels(pub u32);

impl AlarmLevels {
    /// The severity of the alarm with this number; `None` if it is not active.
    pub fn severity(self, number: u8) -> Option<Severity> {
        match self.0.checked_shr(2 * u32::from(number.checked_sub(1)?))? & 3 {
            _ if number > 15 => None,
            1 => Some(Severity::Critical),
            2 => Some(Severity::Warning),
            3 => Some(Severity::Notice),
            _ => None,
        }
    }

    /// Raises an alarm, unless the protocol has none of this kind or it is already as severe.
    pub fn raise(&mut self, kind: AlarmKind, severity: Severity) {
        let level = match severity {
            Severity::Critical => 1,
            Severity::Warning => 2,
            Severity::Notice => 3,
        };
        let slot = (0_u8..).zip(ALARMS).find(|(_, (_, known))| *known == kind);
        if let Some((index, _)) =
            slot.filter(|(index, _)| self.severity(index + 1) < Some(severity))
        {
            self.0 = self.0 & !(3 << (2 * index)) | level << (2 * index);
        }
    }

    pub(super) fn fold(self, reading: &mut Reading) {
        let alarms = reading.alarms.get_or_insert_default();
        for (number, (name, kind)) in (1..).zip(ALARMS) {
            self.severity(number)
                .into_iter()
                .for_each(|severity| alarms.raise(kind, severity, name));
        }
        reading.vendor.positions("alarm_numbers", (1..=15).map(|it| self.severity(it).is_some()));
        if self.0 >> 30 != 0 {
            reading.vendor.number("unknown_alarm_16_level", self.0 >> 30);
        }
    }
}
