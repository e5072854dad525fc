//! Exact decimal numbers, so that 3784 mV prints as `3.784`.

use crate::host::Objection;
use core::fmt;
use core::str::FromStr;

/// An exact decimal number. It prints without trailing zeros.
///
/// ```
/// use cellwire_proto::Decimal;
///
/// assert_eq!(Decimal::new(3_320, 3).to_string(), "3.32");
/// assert_eq!(Decimal::new(628_000, 3).to_string(), "628.0");
/// assert_eq!(format!("{:.3}", Decimal::new(3_320, 3)), "3.320");
/// assert_eq!(Decimal::from(37).to_string(), "37");
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Decimal {
    digits: i64,
    places: u8,
}

const MAX_PLACES: u8 = 9;

impl Decimal {
    /// `digits` / 10^`places`, with at most nine places.
    pub const fn new(digits: i64, places: u8) -> Self {
        Self { digits, places: if places > MAX_PLACES { MAX_PLACES } else { places } }
    }

    /// The number without its point.
    pub const fn digits(self) -> i64 {
        self.digits
    }

    /// How many of the [`digits`](Self::digits) stand after the point.
    pub const fn places(self) -> u8 {
        self.places
    }

    /// The number times 10^`places`, rounded half away from zero.
    pub fn scaled(self, places: u8) -> i64 {
        let places = places.min(MAX_PLACES);
        let power = 10_i64.pow(places.abs_diff(self.places).into());
        if places >= self.places {
            self.digits.saturating_mul(power)
        } else {
            divide_rounding(self.digits, power)
        }
    }

    /// The nearest float.
    pub fn to_f64(self) -> f64 {
        self.digits as f64 / 10_i64.pow(self.places.into()) as f64
    }

    fn to_ascii(self, buffer: &mut [u8; 32]) -> &[u8] {
        let (mut magnitude, mut places) = (self.digits.unsigned_abs(), self.places);
        while places > 1 && magnitude % 10 == 0 {
            (magnitude, places) = (magnitude / 10, places - 1);
        }
        print(self.digits < 0, magnitude, places, buffer)
    }
}

fn print(negative: bool, mut magnitude: u64, places: u8, buffer: &mut [u8; 32]) -> &[u8] {
    let mut start = buffer.len();
    let mut prepend = |byte| {
        start -= 1;
        buffer[start] = byte;
    };
    let mut printed = 0;
    while magnitude > 0 || printed <= places {
        if printed == places && places > 0 {
            prepend(b'.');
        }
        prepend(b'0' + (magnitude % 10) as u8);
        (magnitude, printed) = (magnitude / 10, printed + 1);
    }
    if negative {
        prepend(b'-');
    }
    &buffer[start..]
}

/// Division by a positive number that rounds half away from zero.
pub(crate) fn divide_rounding(dividend: i64, divisor: i64) -> i64 {
    dividend.saturating_add(dividend.signum() * (divisor / 2)) / divisor
}

impl fmt::Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut buffer = [0; 32];
        let ascii = match f.precision() {
            Some(places) => {
                let places = places.min(MAX_PLACES.into()) as u8;
                let digits = self.scaled(places);
                print(digits < 0, digits.unsigned_abs(), places, &mut buffer)
            }
            None => self.to_ascii(&mut buffer),
        };
        let text = core::str::from_utf8(ascii).map_err(|_| fmt::Error)?;
        match text.strip_prefix('-') {
            Some(magnitude) => f.pad_integral(false, "", magnitude),
            None => f.pad_integral(true, "", text),
        }
    }
}

/// Reads digits with an optional sign and point. A comma is refused: `1,000` has two readings.
impl FromStr for Decimal {
    type Err = Objection;

    fn from_str(text: &str) -> Result<Self, Objection> {
        let unsigned = text.strip_prefix(['-', '+']).unwrap_or(text);
        let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
        let is_number = whole.len() + fraction.len() > 0 && whole.len().max(fraction.len()) <= 9;
        let mut digits = whole.chars().chain(fraction.chars());
        let magnitude = digits.try_fold(0_i64, |sum, digit| {
            sum.checked_mul(10)?.checked_add(digit.to_digit(10)?.into())
        });
        match magnitude.filter(|_| is_number) {
            Some(magnitude) if text.starts_with('-') => {
                Ok(Self::new(-magnitude, fraction.len() as u8))
            }
            Some(magnitude) => Ok(Self::new(magnitude, fraction.len() as u8)),
            None if text.contains(',') => {
                Err(Objection::Because("write a decimal point, not a comma"))
            }
            None => Err(Objection::Because("give a plain number, without its unit")),
        }
    }
}

macro_rules! from_integers {
    ($($integer:ty),*) => {$(
        impl From<$integer> for Decimal {
            fn from(number: $integer) -> Self {
                Self::new(number.into(), 0)
            }
        }
    )*};
}
from_integers!(u8, u16, u32, i8, i16, i32, i64);

#[cfg(test)]
mod tests {
    extern crate std;
    use super::*;
    use std::{format, string::ToString};

    #[test]
    fn prints_exactly() {
        for (digits, places, text) in [
            (3784, 3, "3.784"),
            (-5, 3, "-0.005"),
            (0, 3, "0.0"),
            (0, 0, "0"),
            (-5800, 3, "-5.8"),
            (i64::MIN, 9, "-9223372036.854775808"),
        ] {
            assert_eq!(Decimal::new(digits, places).to_string(), text);
        }
    }

    #[test]
    fn rounds_to_a_precision_without_a_negative_zero() {
        assert_eq!(format!("{:.1}", Decimal::new(-1250, 3)), "-1.3");
        assert_eq!(format!("{:.1}", Decimal::new(-40, 3)), "0.0");
        assert_eq!(format!("{:+7.2}", Decimal::new(16, 1)), "  +1.60");
    }
}
