//! The settings block, as far as both layouts agree on it. It is shown and never written, but for
//! the switches of the FETs.

use super::block::{Block, DATA};
use super::rs485;
use crate::Error;
use crate::host::Fet;
use crate::settings::{Codec, Field, Image, Layout, Setting};

const WORDS: usize = 34;

const MILLI: Codec = Codec::Linear(1, 0);
const WHOLE: Codec = Codec::Linear(1000, 0);
const DEGREES: Codec = Codec::Signed(100);
const FLAG: Codec = Codec::Flag;

macro_rules! parameters {
    ($($group:literal {
        $($parameter:ident = $offset:literal, $codec:ident $name:literal $about:literal;)*
    })*) => {
        /// One of the [`Settings`], in mV, mA, mAh or 0.1 °C. A switch is 0 or 1.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum Parameter {
            $($(#[doc = concat!("`", $name, "`. ", $about, ".")] $parameter = $offset,)*)*
        }

        pub static LAYOUT: Layout = Layout {
            groups: &[$(($group, &[
                $(Setting::shown($name, Field::little_endian_32($offset), $codec, $about),)*
            ]),)*],
            rules: &[],
        };
    };
}

parameters! {
    "Voltage" {
        CellOvervoltage = 18, MILLI "cell_overvoltage_v" "Charging stops above this";
        CellOvervoltageRelease = 22, MILLI "cell_overvoltage_release_v" "Resumes below this";
        CellUndervoltage = 10, MILLI "cell_undervoltage_v" "Discharging stops below this";
        CellUndervoltageRelease = 14, MILLI "cell_undervoltage_release_v" "Resumes above this";
        Shutdown = 46, MILLI "shutdown_v" "The board shuts down below this";
        CellFull = 30, MILLI "cell_full_v" "A cell that is full; 0 on old firmware";
        CellEmpty = 34, MILLI "cell_empty_v" "A cell that is empty; 0 on old firmware";
        CellCharge = 38, MILLI "cell_charge_v" "Asked of the charger; 0 on old firmware";
        CellFloat = 42, MILLI "cell_float_v" "Asked of it once full; 0 on old firmware";
    }
    "Current" {
        ChargeOvercurrent = 50, MILLI "charge_overcurrent_a" "Charging stops above this";
        DischargeOvercurrent = 62, MILLI "discharge_overcurrent_a" "Discharging stops above this";
    }
    "Temperature" {
        ChargeOvertemperature = 82, DEGREES "charge_overtemperature_c" "Charging stops above this";
        ChargeOvertemperatureRelease = 86, DEGREES "charge_overtemperature_release_c" "Resumes below this";
        ChargeUndertemperature = 98, DEGREES "charge_undertemperature_c" "Charging stops below this";
        ChargeUndertemperatureRelease = 102, DEGREES "charge_undertemperature_release_c" "Resumes above this";
        DischargeOvertemperature = 90, DEGREES "discharge_overtemperature_c" "Discharging stops above this";
        DischargeOvertemperatureRelease = 94, DEGREES "discharge_overtemperature_release_c" "Resumes below this";
        MosfetOvertemperature = 106, DEGREES "mosfet_overtemperature_c" "The FETs open above this";
        MosfetOvertemperatureRelease = 110, DEGREES "mosfet_overtemperature_release_c" "They close below this";
    }
    "Balancing" {
        BalancerSwitch = 126, FLAG "balancing" "Balance the cells";
        BalanceStart = 138, MILLI "balance_start_v" "Cells above this are balanced";
        BalanceWindow = 26, MILLI "balance_window_v" "If they are this far apart";
        BalanceCurrent = 78, MILLI "balance_current_a" "The most that the balancer moves";
    }
    "This board" {
        CellCount = 114, WHOLE "cell_count" "Cells in series";
        Capacity = 130, MILLI "design_ah" "The rated capacity";
        ChargeSwitch = 118, FLAG "charge_switch" "Charging is allowed";
        DischargeSwitch = 122, FLAG "discharge_switch" "Discharging is allowed";
    }
}

impl Parameter {
    /// The switch of `fet`.
    pub fn switch(fet: Fet) -> Self {
        if fet == Fet::Charge { Self::ChargeSwitch } else { Self::DischargeSwitch }
    }

    /// The first of its two Modbus registers.
    pub const fn register(self) -> u16 {
        rs485::SETTINGS + self as u16 - DATA as u16
    }

    fn index(self) -> usize {
        (self as usize - DATA) / 4
    }
}

/// The board's settings.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Settings([i32; WORDS]);

impl Default for Settings {
    fn default() -> Self {
        Self([0; WORDS])
    }
}

impl Settings {
    /// The value of `parameter`.
    pub fn get(&self, parameter: Parameter) -> i32 {
        self.0[parameter.index()]
    }

    /// Changes the value of `parameter`.
    pub fn set(&mut self, parameter: Parameter, value: i32) {
        self.0[parameter.index()] = value;
    }

    pub(super) fn parse(block: &Block) -> Result<Self, Error> {
        let settings = Self(core::array::from_fn(|index| block.i32(DATA + 4 * index)));
        // The old balancers send floats in a block of the same type.
        let ranges = [
            (Parameter::CellOvervoltage, 1000..=7000),
            (Parameter::CellCount, 1..=32),
            (Parameter::ChargeSwitch, 0..=1),
            (Parameter::DischargeSwitch, 0..=1),
        ];
        let fits =
            ranges.iter().all(|(parameter, range)| range.contains(&settings.get(*parameter)));
        if fits { Ok(settings) } else { Err(Error::Layout) }
    }

    pub(super) fn emit(&self, block: &mut Block) {
        block.put(DATA, self.0.map(i32::to_le_bytes).as_flattened());
    }

    pub(super) fn image(&self) -> Image {
        let mut image = Image::new(&LAYOUT);
        image.write(DATA, self.0.map(i32::to_le_bytes).as_flattened());
        image
    }
}
