//! Whole numbers in as few bytes as their size needs: zigzag, then seven bits a byte.

#[derive(Default)]
pub(super) struct Packer(pub Vec<u8>);

impl Packer {
    pub fn put(&mut self, number: impl Into<i64>) {
        let number: i64 = number.into();
        let mut rest = ((number << 1) ^ (number >> 63)).cast_unsigned();
        while rest >= 0x80 {
            self.0.push(rest as u8 | 0x80);
            rest >>= 7;
        }
        self.0.push(rest as u8);
    }

    /// A word whose bits say which numbers are there, and then those.
    pub fn put_optional(&mut self, numbers: &[Option<i64>]) {
        self.put(numbers.iter().rfold(0, |bits, number| bits << 1 | i64::from(number.is_some())));
        for number in numbers.iter().flatten() {
            self.put(*number);
        }
    }

    /// The count, and then each number as its step from the one before.
    pub fn put_run(&mut self, numbers: &[i32]) {
        self.put(numbers.len() as i64);
        let befores = [0].into_iter().chain(numbers.iter().copied());
        numbers
            .iter()
            .zip(befores)
            .for_each(|(number, before)| self.put(number.wrapping_sub(before)));
    }
}

pub(super) struct Unpacker<'a>(pub &'a [u8]);

impl Unpacker<'_> {
    pub fn get<T: TryFrom<i64>>(&mut self) -> Option<T> {
        let length = 1 + self.0.iter().take(10).position(|byte| byte & 0x80 == 0)?;
        let zigzag = self
            .0
            .split_off(..length)?
            .iter()
            .rfold(0_u64, |bits, byte| bits << 7 | u64::from(byte & 0x7F));
        ((zigzag >> 1).cast_signed() ^ -(zigzag & 1).cast_signed()).try_into().ok()
    }

    pub fn get_optional<const N: usize>(&mut self) -> Option<[Option<i64>; N]> {
        let bits: i64 = self.get()?;
        let mut numbers = [None; N];
        for (bit, number) in numbers.iter_mut().enumerate() {
            if bits >> bit & 1 == 1 {
                *number = Some(self.get()?);
            }
        }
        Some(numbers)
    }

    pub fn get_run(&mut self) -> Option<Vec<i32>> {
        let (count, mut last) = (self.get::<u8>()?, 0_i32);
        let next = |_| {
            last = last.wrapping_add(self.get()?);
            Some(last)
        };
        (0..count).map(next).collect()
    }
}
