//! The one alarm vocabulary of all makes.

use crate::List;
use core::ops::Deref;

/// How much an alarm matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Severity {
    /// Worth knowing; nothing is wrong yet.
    Notice,
    /// A limit is near.
    Warning,
    /// A protection has tripped.
    Critical,
}

impl Severity {
    /// The stable name, as in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Notice => "notice",
            Self::Warning => "warning",
            Self::Critical => "critical",
        }
    }
}

macro_rules! alarm_kinds {
    ($($kind:ident $name:literal $words:literal,)*) => {
        /// What an alarm is about, whatever the make.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum AlarmKind {
            $(#[doc = concat!($words, ".")] $kind,)*
        }

        impl AlarmKind {
            /// The stable name, as in JSON.
            pub fn name(self) -> &'static str {
                match self { $(Self::$kind => $name,)* }
            }

            /// The alarm in plain words.
            pub fn description(self) -> &'static str {
                match self { $(Self::$kind => $words,)* }
            }
        }
    };
}

alarm_kinds! {
    CellOvervoltage "cell_overvoltage" "A cell's voltage is too high",
    CellUndervoltage "cell_undervoltage" "A cell's voltage is too low",
    PackOvervoltage "pack_overvoltage" "The pack's voltage is too high",
    PackUndervoltage "pack_undervoltage" "The pack's voltage is too low",
    CellImbalance "cell_imbalance" "The cells' voltages are too far apart",
    ChargeOvercurrent "charge_overcurrent" "The charge current is too high",
    DischargeOvercurrent "discharge_overcurrent" "The discharge current is too high",
    ShortCircuit "short_circuit" "Short circuit",
    Overtemperature "overtemperature" "The battery is too hot",
    Undertemperature "undertemperature" "The battery is too cold",
    ChargeOvertemperature "charge_overtemperature" "Too hot to charge",
    ChargeUndertemperature "charge_undertemperature" "Too cold to charge",
    DischargeOvertemperature "discharge_overtemperature" "Too hot to discharge",
    DischargeUndertemperature "discharge_undertemperature" "Too cold to discharge",
    MosfetOvertemperature "mosfet_overtemperature" "The FETs are too hot",
    TemperatureImbalance "temperature_imbalance" "The temperatures are too far apart",
    ThermalRunaway "thermal_runaway" "Signs of thermal runaway",
    LowSoc "low_soc" "The state of charge is low",
    FrontEndFault "front_end_fault" "The chip that measures the cells has a fault",
    CellWireFault "cell_wire_fault" "A cell's sense wire is open",
    TemperatureProbeFault "temperature_probe_fault" "A temperature probe has a fault",
    ChargeFetFault "charge_fet_fault" "The charge FET has failed",
    DischargeFetFault "discharge_fet_fault" "The discharge FET has failed",
    HeaterFault "heater_fault" "The heater has a fault",
    InsulationFault "insulation_fault" "The insulation resistance is too low",
    InterlockFault "interlock_fault" "The high-voltage interlock is open",
    CommunicationFault "communication_fault" "The board has lost contact with other equipment",
    InternalCommunicationFault "internal_communication_fault" "The board's parts have lost contact",
    AddressConflict "address_conflict" "Two packs have the same address",
    FetHeldOff "fet_held_off" "A command holds a FET off",
    NotInSystem "not_in_system" "The in-system signal holds the FETs off",
    StartingUp "starting_up" "The board is starting up",
    AmbientOvertemperature "ambient_overtemperature" "The air around the pack is too hot",
    AmbientUndertemperature "ambient_undertemperature" "The air around the pack is too cold",
    HighSoc "high_soc" "The state of charge is high",
    Overcurrent "overcurrent" "The current is too high",
    Overvoltage "overvoltage" "A cell's or the pack's voltage is too high",
    Undervoltage "undervoltage" "A cell's or the pack's voltage is too low",
    ReversedPolarity "reversed_polarity" "The charger or the load is connected the wrong way round",
    CellFault "cell_fault" "A cell has failed",
    CellCountMismatch "cell_count_mismatch" "The board finds another number of cells than it is set to",
    CurrentSensorFault "current_sensor_fault" "The current sensor has a fault",
    VoltageSensorFault "voltage_sensor_fault" "A voltage sensor has a fault",
    ContactorFault "contactor_fault" "The contactor has a fault",
    BoardFault "board_fault" "The board has a fault",
    General "general" "The board raises an alarm without naming its cause",
    Shutdown "shutdown" "The board is shutting down",
}

/// One active alarm.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Alarm {
    /// What it is about.
    pub kind: AlarmKind,
    /// How much it matters.
    pub severity: Severity,
    /// What the vendor calls it.
    pub vendor_name: &'static str,
}

/// The active alarms of a pack. It dereferences to a slice.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Alarms(List<Alarm, 64>);

impl AlarmKind {
    /// Whether the kind covers several causes, which only the vendor's names tell apart.
    fn has_several_causes(self) -> bool {
        use AlarmKind::*;
        matches!(self, FetHeldOff | StartingUp | TemperatureProbeFault | BoardFault | General)
    }
}

impl Alarms {
    /// Adds an alarm. Of one kind only the worst severity stays: a trip hides its own warning. A
    /// condition that a board reports in two places is listed once, under its first name.
    pub(crate) fn raise(&mut self, kind: AlarmKind, severity: Severity, vendor_name: &'static str) {
        let alarm = Alarm { kind, severity, vendor_name };
        let covers = |known: &Alarm| {
            let is_same_cause = known.vendor_name == vendor_name || !kind.has_several_causes();
            known.severity > severity || known.severity == severity && is_same_cause
        };
        if self.iter().any(|known| known.kind == kind && covers(known)) {
            return;
        }
        self.0.retain(|known| known.kind != kind || known.severity == severity);
        // No protocol defines more alarms than the list holds.
        let _ = self.0.push(alarm);
    }
}

impl Deref for Alarms {
    type Target = [Alarm];

    fn deref(&self) -> &[Alarm] {
        &self.0
    }
}
