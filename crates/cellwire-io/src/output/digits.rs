//! Prints numbers as `Display` does, but eight digits at a time: this is most of `decode`'s work.

use cellwire_proto::Decimal;

const EIGHT_DIGITS: u64 = 100_000_000;
const ASCII_ZEROS: u64 = 0x3030_3030_3030_3030;
static FOUR_DIGITS: [u32; 10_000] = {
    let (mut table, mut number) = ([0; _], 0);
    while number < 10_000 {
        let digits = (number / 1000) | (number / 100 % 10) << 8 | (number / 10 % 10) << 16;
        table[number as usize] = digits | (number % 10) << 24;
        number += 1;
    }
    table
};

#[inline(always)]
pub(super) fn write_decimal(number: Decimal, out: &mut Vec<u8>) {
    let (magnitude, places) = (number.digits().unsigned_abs(), u32::from(number.places()));
    if places >= 8 || magnitude >= EIGHT_DIGITS * EIGHT_DIGITS {
        return write_slowly(number, out);
    }
    if number.digits() < 0 {
        out.push(b'-');
    }
    let low = spread(magnitude);
    let zeros = if magnitude >= EIGHT_DIGITS {
        let high = spread(magnitude / EIGHT_DIGITS);
        let zeros = high.trailing_zeros() / 8;
        write_digits(high >> (8 * zeros), 8 - zeros, out);
        0
    } else {
        (low.trailing_zeros() / 8).min(7 - places)
    };
    write_digits(low >> (8 * zeros), 8 - places - zeros, out);
    if places > 0 {
        let fraction = low >> (8 * (8 - places));
        out.push(b'.');
        write_digits(fraction, (8 - fraction.leading_zeros() / 8).max(1), out);
    }
}

#[cold]
fn write_slowly(number: Decimal, out: &mut Vec<u8>) {
    out.extend_from_slice(number.to_string().as_bytes());
}

/// The last eight digits of `number`, a byte each, the first in the lowest byte.
#[inline(always)]
fn spread(number: u64) -> u64 {
    let four = |number: u64| u64::from(FOUR_DIGITS[number as usize % FOUR_DIGITS.len()]);
    four(number / 10_000) | four(number) << 32
}

/// A copy of a fixed length is a single store.
#[inline(always)]
fn write_digits(digits: u64, count: u32, out: &mut Vec<u8>) {
    let length = out.len() + count as usize;
    out.extend_from_slice(&(digits | ASCII_ZEROS).to_le_bytes());
    out.truncate(length);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn prints_as_display_does() {
        let mut random = fastrand::Rng::with_seed(1);
        let powers = (0..19).flat_map(|it| [-1, 0, 1].map(|step| 10_i64.pow(it) + step));
        let any = (0..20_000).map(|_| random.i64(..) >> random.u8(..64));
        for digits in (-10_100..10_100).chain(powers).chain(any).chain([i64::MIN, i64::MAX]) {
            for number in (0..=9).map(|places| Decimal::new(digits, places)) {
                let mut out = Vec::new();
                write_decimal(number, &mut out);
                assert_eq!(out, number.to_string().as_bytes(), "{number:?}");
            }
        }
    }
}
