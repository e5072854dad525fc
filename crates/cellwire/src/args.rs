//! The arguments that several commands share.

use crate::failure::Failure;
use cellwire_io::{Options, Protocol};
use clap::{Args, ValueEnum};
use std::time::Duration;

/// How results are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Format {
    /// For people.
    Text,
    /// One object a line.
    Json,
    /// For spreadsheets.
    Csv,
}

#[derive(Args)]
pub struct Output {
    /// How results are written.
    #[arg(long, value_enum, default_value = "text", ignore_case = true)]
    pub format: Format,
}

// Which pack is meant, and how its values are taken.
#[derive(Args)]
pub struct Selection {
    /// The pack's protocol; `cellwire protocols` lists them [default: found out].
    #[arg(short, long, value_parser = Protocol::named)]
    protocol: Option<&'static Protocol>,
    /// The pack's address on its bus, such as 2 or 0x10. `read` and `watch` take several: 1,2,3.
    #[arg(short, long = "address", value_name = "ADDRESS", value_delimiter = ',')]
    #[arg(value_parser = parse_number::<u8>)]
    pub addresses: Vec<u8>,
    /// Turn the sign of the current, for a board that counts charging as negative.
    #[arg(long)]
    invert_current: bool,
}

impl Selection {
    /// The options for the first address.
    pub fn options(&self) -> Options {
        let mut options = Options::default();
        (options.protocol, options.address) = (self.protocol, self.addresses.first().copied());
        options.invert_current = self.invert_current;
        options
    }

    pub fn check_is_one(&self) -> Result<(), Failure> {
        match self.addresses.len() {
            0 | 1 => Ok(()),
            _ => Err(Failure::usage("this command is for one pack", "give one address")),
        }
    }
}

/// A whole number, in decimal or with `0x`.
pub fn parse_number<T: TryFrom<u64>>(text: &str) -> Result<T, String> {
    let number = match text.strip_prefix("0x").or(text.strip_prefix("0X")) {
        Some(digits) => u64::from_str_radix(digits, 16),
        None => text.parse(),
    };
    number.ok().and_then(|number| number.try_into().ok()).ok_or_else(|| {
        let most = u64::MAX >> (64 - 8 * size_of::<T>());
        format!("give a number from 0 to {most}, in decimal or with 0x")
    })
}

/// A time such as `500ms` or `1m30s`. A bare number counts seconds.
pub fn parse_duration(text: &str) -> Result<Duration, String> {
    cellwire_io::typed::duration(text).ok_or("give a time such as 500ms, 2s or 5m".into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_take_a_unit_or_count_seconds() {
        for (text, millis) in [("0s", 0), ("0", 0), ("250ms", 250), ("0.5", 500), ("1m5s", 65_000)]
        {
            assert_eq!(parse_duration(text), Ok(Duration::from_millis(millis)), "{text}");
        }
        for text in ["", "-1s", "-1", "nan", "inf", "1e18", "soon"] {
            assert!(parse_duration(text).is_err(), "{text}");
        }
    }

    #[test]
    fn numbers_are_decimal_or_hex() {
        assert_eq!(parse_number::<u8>("0x10"), Ok(16));
        assert_eq!(parse_number::<u8>("010"), Ok(10));
        assert!(parse_number::<u8>("256").unwrap_err().contains("0 to 255"));
    }
}
