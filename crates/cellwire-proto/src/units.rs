//! Quantities as integers, and their conversion to and from the steps of a wire format.

use crate::decimal::divide_rounding;
use crate::{Decimal, Error};
use core::fmt;

macro_rules! quantities {
    ($($(#[$doc:meta])* $name:ident, $places:literal, $symbol:literal;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(pub i32);

        impl $name {
            #[doc = concat!("The quantity in ", $symbol, ".")]
            pub const fn decimal(self) -> Decimal {
                Decimal::new(self.0 as i64, $places)
            }
        }

        impl From<$name> for Decimal {
            fn from(quantity: $name) -> Self {
                quantity.decimal()
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.decimal().fmt(f)?;
                f.write_str(concat!(" ", $symbol))
            }
        }
    )*};
}

quantities! {
    /// A voltage.
    Millivolts, 3, "V";
    /// A current, positive while charging.
    Milliamps, 3, "A";
    /// A charge or a capacity.
    MilliampHours, 3, "Ah";
    /// A temperature in tenths of a degree Celsius.
    Decicelsius, 1, "°C";
}

/// A share in hundredths of a percent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Centipercent(pub i32);

impl Centipercent {
    /// The share in percent. A whole percentage has no decimal point.
    pub const fn decimal(self) -> Decimal {
        match self.0 % 100 {
            0 => Decimal::new(self.0 as i64 / 100, 0),
            _ => Decimal::new(self.0 as i64, 2),
        }
    }

    /// A whole percentage, if it is one.
    pub(crate) fn from_whole(percent: impl Into<i32>) -> Option<Self> {
        let percent = percent.into();
        (0..=100).contains(&percent).then(|| Self(percent * 100))
    }
}

impl fmt::Display for Centipercent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.decimal().fmt(f)?;
        f.write_str(" %")
    }
}

/// 0 °C in tenths of a kelvin, as the JBD document has it.
const ZERO_CELSIUS: i32 = 2731;

impl Decicelsius {
    /// Holds the place of a probe that gives no temperature.
    pub(crate) const ABSENT: Self = Self(i32::MIN);

    pub(crate) fn from_decikelvin(raw: u16) -> Self {
        Self(i32::from(raw) - ZERO_CELSIUS)
    }

    pub(crate) fn to_decikelvin(self) -> Result<u16, Error> {
        to_steps(self.0.saturating_add(ZERO_CELSIUS), 1, "temperature")
    }

    /// False for what only an absent or broken probe reads.
    pub(crate) fn is_possible(self) -> bool {
        (-1000..=3000).contains(&self.0)
    }
}

impl Millivolts {
    /// The voltage of one cell, which must be possible.
    pub(crate) fn of_cell(raw: u16) -> Result<Self, Error> {
        let cell = Self(raw.into());
        if cell.is_possible_cell() { Ok(cell) } else { Err(Error::Implausible("cell voltage")) }
    }
}

/// Counts `quantity` in the wire's steps, or names the `field` that does not fit.
pub(crate) fn to_steps<Raw: TryFrom<i64>>(
    quantity: i32,
    step: i32,
    field: &'static str,
) -> Result<Raw, Error> {
    Raw::try_from(divide_rounding(quantity.into(), step.into())).map_err(|_| Error::Range(field))
}
