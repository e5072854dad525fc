//! One setting: where it is stored, and how its bits become a value.

use super::Image;
use crate::host::Objection;
use crate::time::{is_date, packed_date_text};
use crate::{Decimal, List, Text};
use core::fmt;
use core::ops::Range;

/// The room of a text, with its length byte.
const TEXT_BYTES: usize = 32;

/// One of a board's settings.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Setting {
    /// Its key, which ends in its unit.
    pub name: &'static str,
    /// What it does, in plain words.
    pub description: &'static str,
    /// When it may be written.
    pub role: Role,
    /// The lowest and the highest value that make sense, in thousandths.
    range: Option<(i32, i32)>,
    field: Field,
    codec: Codec,
}

/// When a setting may be written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Role {
    /// By name, or from any backup.
    Ordinary,
    /// By name, or from a backup of the very same board.
    Calibration,
    /// By name. A backup that disagrees is of another pack, and is refused.
    Wiring,
    /// By name only: it is this board's identity or its count.
    Own,
    /// Never.
    Shown,
}

/// The value of a setting.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SettingValue {
    /// A number in the setting's unit.
    Number(Decimal),
    /// On or off.
    Bool(bool),
    /// A device's text, or a date.
    Text(Text),
}

/// Some bits of a byte or a word of an image.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Field {
    offset: usize,
    /// Where its bytes are, the lowest first, after `offset`.
    order: &'static [usize],
    shift: u8,
    bits: u8,
}

/// Steps are in thousandths of the setting's unit.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Codec {
    /// The step, and the raw value that means zero.
    Linear(i32, i32),
    /// Two's complement, with its step.
    Signed(i32),
    /// The same, shown without its sign.
    Magnitude(i32),
    /// The step, and the raw value that means zero. Either side of it counts up.
    Distance(i32, i32),
    /// A step that depends on other settings.
    Scaled(fn(&Image) -> Option<i32>),
    /// The same, for a word that some firmware takes as signed. `true` stores it negated.
    ScaledSigned(fn(&Image) -> Option<i32>, bool),
    /// The raw value picks one of these.
    Choice(&'static [u8]),
    Flag,
    /// Seven bits of year from 2000, four of month, five of day.
    Date,
    /// A length byte and up to 31 characters.
    Text,
    /// This many bytes, in hex.
    Hex(usize),
}

impl Field {
    pub const fn byte(offset: usize) -> Self {
        Self { offset, order: &[0], shift: 0, bits: 8 }
    }

    pub const fn big_endian(offset: usize) -> Self {
        Self { offset, order: &[1, 0], shift: 0, bits: 16 }
    }

    pub const fn little_endian(offset: usize) -> Self {
        Self { offset, order: &[0, 1], shift: 0, bits: 16 }
    }

    pub const fn little_endian_32(offset: usize) -> Self {
        Self { offset, order: &[0, 1, 2, 3], shift: 0, bits: 32 }
    }

    pub const fn big_endian_32(offset: usize) -> Self {
        Self { offset, order: &[3, 2, 1, 0], shift: 0, bits: 32 }
    }

    pub const fn bits(self, shift: u8, bits: u8) -> Self {
        Self { shift, bits, ..self }
    }

    fn mask(self) -> i64 {
        (1 << self.bits) - 1
    }

    fn whole(self, image: &Image) -> Option<i64> {
        let bytes = image.read(self.offset..self.offset + self.order.len())?;
        Some(self.order.iter().rfold(0, |whole, &at| whole << 8 | i64::from(bytes[at])))
    }

    pub fn get(self, image: &Image) -> Option<i64> {
        Some(self.whole(image)? >> self.shift & self.mask())
    }

    fn set(self, image: &mut Image, raw: i64) -> Option<()> {
        let others = self.whole(image)? & !(self.mask() << self.shift);
        let whole = others | (raw & self.mask()) << self.shift;
        for (&at, byte) in self.order.iter().zip(whole.to_le_bytes()) {
            image.write(self.offset + at, &[byte]);
        }
        Some(())
    }
}

impl Setting {
    pub(crate) const fn new(
        name: &'static str,
        field: Field,
        codec: Codec,
        description: &'static str,
    ) -> Self {
        Self { name, description, role: Role::Ordinary, range: None, field, codec }
    }

    /// Limits it to a range, in thousandths.
    pub(crate) const fn within(self, lowest: i32, highest: i32) -> Self {
        Self { range: Some((lowest, highest)), ..self }
    }

    /// A setting that is never written.
    pub(crate) const fn shown(
        name: &'static str,
        field: Field,
        codec: Codec,
        about: &'static str,
    ) -> Self {
        Self::new(name, field, codec, about).role(Role::Shown)
    }

    pub(crate) const fn role(self, role: Role) -> Self {
        Self { role, ..self }
    }

    pub(crate) fn offset(&self) -> usize {
        self.field.offset
    }

    fn bytes(&self, count: usize) -> Range<usize> {
        self.offset()..self.offset() + count
    }

    /// The lowest and the highest value that make sense for a lithium battery.
    pub fn range(&self) -> Option<(Decimal, Decimal)> {
        self.range
            .map(|(lowest, highest)| (self.decimal(lowest.into()), self.decimal(highest.into())))
    }

    fn decimal(&self, thousandths: i64) -> Decimal {
        match self.codec {
            Codec::Linear(1000, _) | Codec::Signed(1000) => Decimal::new(thousandths / 1000, 0),
            _ => Decimal::new(thousandths, 3),
        }
    }

    /// Its value; `None` if the board did not give it, or holds nothing valid there.
    pub fn get(&self, image: &Image) -> Option<SettingValue> {
        let (raw, mask) = (self.field.get(image)?, self.field.mask());
        let number =
            |steps: i64, step: i32| SettingValue::Number(self.decimal(steps * i64::from(step)));
        Some(match self.codec {
            Codec::Linear(step, zero) => number(raw - i64::from(zero), step),
            Codec::Signed(step) => number(if raw > mask / 2 { raw - mask - 1 } else { raw }, step),
            Codec::Magnitude(step) => number(raw.min(mask + 1 - raw), step),
            Codec::Distance(step, zero) => number((raw - i64::from(zero)).abs(), step),
            Codec::Scaled(step) | Codec::ScaledSigned(step, false) => number(raw, step(image)?),
            Codec::ScaledSigned(step, true) => number(-raw & mask, step(image)?),
            Codec::Choice(choices) => SettingValue::Number((*choices.get(raw as usize)?).into()),
            Codec::Flag => SettingValue::Bool(raw != 0),
            Codec::Date => SettingValue::Text(packed_date_text(raw as u16)?),
            Codec::Text => {
                let text = image.read(self.bytes(TEXT_BYTES))?.get(1..=raw as usize);
                SettingValue::Text(Text::from_padded(text?).unwrap_or_default())
            }
            Codec::Hex(count) => SettingValue::Text(Text::hex(image.read(self.bytes(count))?)?),
        })
    }

    /// Stores the value that `text` spells, exactly or not at all. It checks neither the
    /// [`Role`], the [`range`](Self::range) nor the rules.
    pub fn set(&self, image: &mut Image, text: &str) -> Result<(), Objection> {
        const UNKNOWN: Objection = Objection::Because("this board does not give it");
        let mask = self.field.mask();
        let raw = match self.codec {
            Codec::Text | Codec::Hex(_) => {
                self.field.get(image).ok_or(UNKNOWN)?;
                return self.set_text(image, text);
            }
            Codec::Flag => parse_bool(text).ok_or(Objection::Because("give true or false"))?.into(),
            Codec::Date => {
                pack_date(text).ok_or(Objection::Because("give a date such as 2024-05-19"))?
            }
            _ => {
                let number: Decimal = text.parse()?;
                let held = self.get(image).and_then(|value| value.number());
                if held.is_some_and(|held| held.scaled(9) == number.scaled(9)) {
                    return Ok(());
                }
                match self.codec {
                    Codec::Linear(step, zero) => {
                        let zero = i64::from(zero);
                        self.steps(number, step, -zero, mask - zero)? + zero
                    }
                    Codec::Scaled(step) => {
                        self.steps(number, step(image).ok_or(UNKNOWN)?, 0, mask)?
                    }
                    Codec::ScaledSigned(step, is_negated) => {
                        let steps = self.steps(number, step(image).ok_or(UNKNOWN)?, 0, mask / 2)?;
                        if is_negated { -steps } else { steps }
                    }
                    Codec::Choice(choices) => {
                        let is_it =
                            |&choice: &u8| Decimal::from(choice).scaled(9) == number.scaled(9);
                        choices.iter().position(is_it).ok_or(Objection::Choices(choices))? as i64
                    }
                    Codec::Signed(step) => self.steps(number, step, -mask / 2 - 1, mask / 2)?,
                    _ => return Err(Objection::Because("it is never written")),
                }
            }
        };
        self.field.set(image, raw).ok_or(UNKNOWN)
    }

    fn steps(&self, number: Decimal, step: i32, fewest: i64, most: i64) -> Result<i64, Objection> {
        let step = i64::from(step);
        if !(fewest * step..=most * step).contains(&number.scaled(3)) {
            let (lowest, highest) = self.range.unwrap_or((i32::MIN, i32::MAX));
            let [lowest, highest] =
                [(fewest * step).max(lowest.into()), (most * step).min(highest.into())];
            return Err(Objection::Range(self.decimal(lowest), self.decimal(highest)));
        }
        if number.scaled(9) % (step * 1_000_000) != 0 {
            return Err(Objection::Step(self.decimal(step)));
        }
        Ok(number.scaled(3) / step)
    }

    fn set_text(&self, image: &mut Image, text: &str) -> Result<(), Objection> {
        if matches!(self.get(image), Some(SettingValue::Text(held)) if *held == *text) {
            return Ok(());
        }
        let is_plain = text.bytes().all(|byte| byte == b' ' || byte.is_ascii_graphic());
        if !matches!(self.codec, Codec::Text) || text.len() >= TEXT_BYTES || !is_plain {
            return Err(Objection::Because("give up to 31 ASCII characters"));
        }
        let bytes = [text.len() as u8].into_iter().chain(text.bytes()).chain(core::iter::repeat(0));
        image.write(self.offset(), &List::<u8, TEXT_BYTES>::first_of(bytes));
        Ok(())
    }
}

fn parse_bool(text: &str) -> Option<bool> {
    let is = |words: [&str; 4]| words.iter().any(|word| word.eq_ignore_ascii_case(text));
    let is_true = is(["true", "on", "yes", "1"]);
    (is_true || is(["false", "off", "no", "0"])).then_some(is_true)
}

fn pack_date(text: &str) -> Option<i64> {
    let (year, rest) = text.split_once('-')?;
    let (month, day) = rest.split_once('-')?;
    let date @ (year @ 2000..=2127, month, day) =
        (year.parse().ok()?, month.parse().ok()?, day.parse().ok()?)
    else {
        return None;
    };
    is_date(date).then(|| i64::from(year - 2000) << 9 | i64::from(month) << 5 | i64::from(day))
}

impl SettingValue {
    /// The number, if it is one.
    pub fn number(&self) -> Option<Decimal> {
        match self {
            Self::Number(number) => Some(*number),
            _ => None,
        }
    }
}

impl fmt::Display for SettingValue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(number) => number.fmt(f),
            Self::Bool(is_on) => is_on.fmt(f),
            Self::Text(text) => text.fmt(f),
        }
    }
}
