//! A JBD board's settings: one run of 0xFA parameters, of which the registers are a second view.
//! The numbers are written out here, apart from the host's table, so that each checks the other.

use crate::battery::{Battery, Threshold};
use cellwire_proto::MilliampHours;
use std::ops::Range;

const PARAMETERS: usize = 184;
const MANUFACTURED: usize = 5;
const CYCLES: usize = 7;
const MANUFACTURER: Range<usize> = 56..72;
const BARCODE: Range<usize> = 88..104;
const MODEL: Range<usize> = 158..170;
const ZERO_CELSIUS: i32 = 2731;

#[derive(Clone)]
pub struct Memory {
    words: [u16; PARAMETERS],
    /// Register 0xA1, which has more room than the model's parameters.
    long_model: Option<Vec<u8>>,
}

/// Where a register's content is among the parameters.
enum Place {
    Word(usize),
    /// The high byte and the low byte.
    Bytes(usize, usize),
    Text(Range<usize>),
}

fn place(register: u8) -> Option<Place> {
    let offset = |first: u8| usize::from(register - first);
    Some(match register {
        0x10..=0x37 => Place::Word(offset(0x10)),
        0x38 => Place::Bytes(41, 40),
        0x39..=0x3F => Place::Bytes(42 + 2 * offset(0x39), 43 + 2 * offset(0x39)),
        0x40..=0x47 => Place::Word(104 + offset(0x40)),
        0xA0 => Place::Text(MANUFACTURER),
        0xA1 => Place::Text(MODEL),
        0xA2 => Place::Text(BARCODE),
        _ => return None,
    })
}

impl Memory {
    pub fn new(battery: &Battery, number: u16) -> Self {
        let limits = &battery.limits;
        let kelvin = |it: Threshold| [it.trip + ZERO_CELSIUS, it.release + ZERO_CELSIUS];
        let volts = |it: Threshold, step| [it.trip / step, it.release / step];
        let (design, cells) = (battery.design.0 / 10, battery.cell_voltages().len() as i32);
        // The first board is of 2024-05-19, and every month has 28 days.
        let day = 4 * 28 + 18 + i32::from(number);
        let made = (24 + day / (12 * 28)) << 9 | (1 + day / 28 % 12) << 5 | (1 + day % 28);
        let serial = 1001 + i32::from(number);
        let runs: [(usize, &[i32]); 14] = [
            (0, &[design, design * 8 / 10, 3450, 2900, 2, made, serial, battery.cycles.into()]),
            (8, &kelvin(limits.charge_hot)),
            (10, &kelvin(limits.charge_cold)),
            (12, &kelvin(limits.discharge_hot)),
            (14, &kelvin(limits.discharge_cold)),
            (16, &volts(limits.pack_high, 10)),
            (18, &volts(limits.pack_low, 10)),
            (20, &volts(limits.cell_high, 1)),
            (22, &volts(limits.cell_low, 1)),
            (
                24,
                &[
                    limits.charge_current / 10,
                    -limits.discharge_current / 10,
                    limits.balance_start,
                    limits.balance_window,
                ],
            ),
            (28, &[2, 0b110, 0b11, cells, 30, 10, 3330, 3310, 3290, 3250, 3900, 2000]),
            (40, &[0x5C, 0x8D, 0xF0, 5, 2, 2, 2, 2, 2, 2, 2, 2, 10, 30, 10, 30]),
            (104, &[2800, 10, 3335, 3320, 3300, 3270, 3190, 3450]),
            (
                112,
                &[
                    design,
                    3600,
                    32 * cells,
                    100,
                    320 * cells,
                    36 * cells,
                    100,
                    50,
                    320 * cells,
                    100,
                    600,
                ],
            ),
        ];
        let mut memory = Self { words: [0; PARAMETERS], long_model: None };
        for (start, values) in runs {
            (start..).zip(values).for_each(|(at, &value)| memory.words[at] = value as u16);
        }
        memory.set_text(MANUFACTURER, b"Cellwire");
        memory.set_text(MODEL, format!("JBD-SIM-L{cells}S-100A").as_bytes());
        memory
    }

    pub fn apply_to(&self, battery: &mut Battery) {
        let word = |at: usize| i32::from(self.words[at]);
        let kelvin =
            |at| Threshold { trip: word(at) - ZERO_CELSIUS, release: word(at + 1) - ZERO_CELSIUS };
        let volts = |at, step| Threshold { trip: word(at) * step, release: word(at + 1) * step };
        battery.design = MilliampHours(word(0) * 10);
        battery.full = battery.design;
        battery.cycles = self.words[CYCLES];
        let limits = &mut battery.limits;
        [limits.charge_hot, limits.charge_cold, limits.discharge_hot, limits.discharge_cold] =
            [8, 10, 12, 14].map(kelvin);
        [limits.pack_high, limits.pack_low] = [volts(16, 10), volts(18, 10)];
        [limits.cell_high, limits.cell_low] = [volts(20, 1), volts(22, 1)];
        limits.charge_current = word(24) * 10;
        limits.discharge_current = (0x1_0000 - word(25)) * 10;
        let balances = word(29) & 0b100 != 0;
        limits.balance_start = if balances { word(26) } else { i32::MAX };
        limits.balance_window = word(27);
    }

    pub fn with_cycles(&self, cycles: u16) -> Self {
        let mut memory = self.clone();
        memory.words[CYCLES] = cycles;
        memory
    }

    pub fn manufactured(&self) -> u16 {
        self.words[MANUFACTURED]
    }

    pub fn model(&self) -> Vec<u8> {
        self.text(MODEL).split_off(1)
    }

    pub fn parameters(&self, first: u16, count: u8) -> Option<Vec<u8>> {
        let words = self.words.get(first.into()..)?.get(..count.into())?;
        Some(words.iter().flat_map(|word| word.to_be_bytes()).collect())
    }

    pub fn set_parameters(&mut self, first: u16, bytes: &[u8]) -> Option<()> {
        let words = self.words.get_mut(first.into()..)?.get_mut(..bytes.len() / 2)?;
        words
            .iter_mut()
            .zip(bytes.as_chunks().0)
            .for_each(|(word, &pair)| *word = u16::from_be_bytes(pair));
        Some(())
    }

    pub fn register(&self, register: u8) -> Option<Vec<u8>> {
        Some(match place(register)? {
            Place::Word(at) => self.words[at].to_be_bytes().to_vec(),
            Place::Bytes(high, low) => vec![self.words[high] as u8, self.words[low] as u8],
            Place::Text(words) => self.text(words),
        })
    }

    pub fn set_register(&mut self, register: u8, data: &[u8]) -> Option<()> {
        match (place(register)?, data) {
            (Place::Word(at), &[high, low]) => self.words[at] = u16::from_be_bytes([high, low]),
            (Place::Bytes(high_at, low_at), &[high, low]) => {
                (self.words[high_at], self.words[low_at]) = (high.into(), low.into());
            }
            (Place::Text(words), [length @ 0..=31, text @ ..])
                if text.len() == usize::from(*length) =>
            {
                match words {
                    MODEL => self.long_model = Some(data.to_vec()),
                    _ => self.set_text(words, text),
                }
            }
            _ => return None,
        }
        Some(())
    }

    /// A length byte and that many characters.
    fn text(&self, words: Range<usize>) -> Vec<u8> {
        if let (MODEL, Some(model)) = (words.clone(), &self.long_model) {
            return model.clone();
        }
        let mut bytes: Vec<_> =
            self.words[words].iter().flat_map(|word| word.to_be_bytes()).collect();
        bytes.truncate(1 + usize::from(bytes[0]));
        bytes
    }

    fn set_text(&mut self, words: Range<usize>, text: &[u8]) {
        let mut bytes = [&[text.len() as u8], text].concat();
        bytes.resize(2 * words.len(), 0);
        self.set_parameters(words.start as u16, &bytes);
    }
}
