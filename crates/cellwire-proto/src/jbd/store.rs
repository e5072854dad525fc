//! Moves settings between a board and an image. The image is laid out as the 0xFA parameters of
//! newer boards, two bytes each, and the classic registers are mapped onto it.

use super::settings::{CELL_COUNT, CLASSIC, FUNCTIONS, MODERN, PROBES};
use super::{Host, Request};
use crate::host::{Failure, Objection, Operator, Port, Retry, optional};
use crate::settings::{Field, Image, Setting, SettingValue};
use crate::{Error, Fields, Frame};
use core::ops::{Range, RangeInclusive};

const CHIP_TYPE: u8 = 0x00;
pub const PARAMETERS: u8 = 0xFA;
/// The registers that only factory mode opens.
pub const REGISTERS: RangeInclusive<u8> = 0x10..=0xA2;

pub const MANUFACTURER: usize = 2 * 56;
pub const BARCODE: usize = 2 * 88;
/// Register 0xA1 has more room than the model's parameters, so it is kept after them all.
pub const MODEL: usize = 2 * 184;
/// 1 if capacities and currents count in hundreds. The board does not store this byte.
pub const LARGE_UNITS: usize = MODEL + TEXT_BYTES;
const TEXT_BYTES: usize = 32;
const MODEL_PARAMETERS: Range<u8> = 158..170;
/// A board that lacks one run still gives the others.
const PARAMETER_RUNS: [Range<u8>; 7] =
    [0..56, 56..72, 88..104, 104..112, 112..123, MODEL_PARAMETERS, 170..176];

/// Where a register's content is in the image.
#[derive(Clone, Copy)]
enum Place {
    Word(usize),
    /// The parameters that hold its high byte and its low byte.
    Bytes(usize, usize),
    Text(usize),
}

fn place(register: u8) -> Option<Place> {
    let after = |first: u8| usize::from(register - first);
    Some(match register {
        0x10..=0x37 => Place::Word(after(0x10)),
        0x38 => Place::Bytes(41, 40),
        0x39..=0x3F => Place::Bytes(42 + 2 * after(0x39), 43 + 2 * after(0x39)),
        0x40..=0x47 => Place::Word(104 + after(0x40)),
        0xA0 => Place::Text(MANUFACTURER),
        0xA1 => Place::Text(MODEL),
        0xA2 => Place::Text(BARCODE),
        _ => return None,
    })
}

impl Place {
    fn holds(self, offset: usize) -> bool {
        match self {
            Self::Word(parameter) => offset / 2 == parameter,
            Self::Bytes(high, low) => offset / 2 == high || offset / 2 == low,
            Self::Text(start) => offset == start,
        }
    }

    /// Data of another shape than the register's is left out.
    fn store(self, data: &[u8], image: &mut Image) {
        match (self, data) {
            (Self::Word(parameter), [_, _]) => image.write(2 * parameter, data),
            (Self::Bytes(high_at, low_at), &[high, low]) => {
                image.write(2 * high_at, &[0, high]);
                image.write(2 * low_at, &[0, low]);
            }
            (Self::Text(start), [length, text @ ..])
                if usize::from(*length) <= text.len() && data.len() <= TEXT_BYTES =>
            {
                image.write(start, &[0; TEXT_BYTES]);
                image.write(start, data);
            }
            _ => {}
        }
    }

    fn load(self, image: &Image) -> Option<Frame> {
        let byte = |offset| Field::byte(offset).get(image).map(|byte| byte as u8);
        match self {
            Self::Word(at) => Frame::from_slice(image.read(2 * at..2 * at + 2)?),
            Self::Bytes(high, low) => Frame::from_slice(&[byte(2 * high + 1)?, byte(2 * low + 1)?]),
            Self::Text(at) => Frame::from_slice(image.read(at..at + 1 + usize::from(byte(at)?))?),
        }
        .ok()
    }
}

/// Names the settings in a classic register, as far as it alone tells them.
pub fn explain_register(register: u8, data: &[u8], fields: &mut Fields) {
    let Some(place) = place(register) else { return };
    let mut image = Image::new(&CLASSIC);
    place.store(data, &mut image);
    for setting in CLASSIC.settings() {
        match setting.get(&image) {
            Some(SettingValue::Number(number)) => fields.number(setting.name, number),
            Some(SettingValue::Bool(is_on)) => fields.bool(setting.name, is_on),
            Some(SettingValue::Text(text)) => fields.text(setting.name, Some(&text)),
            None => {}
        }
    }
}

impl Host {
    pub(super) async fn read(
        &mut self,
        port: &mut impl Port,
        register: u8,
        data: &[u8],
        retry: Retry,
    ) -> Result<Frame, Failure> {
        self.send(port, &self.frame(Request::Read { register, data })?, retry).await
    }

    /// Reads what a board may refuse or ignore. A line that has died is no refusal.
    async fn read_if_given(
        &mut self,
        port: &mut impl Port,
        register: u8,
        data: &[u8],
    ) -> Result<Option<Frame>, Failure> {
        let outcome = self.read(port, register, data, Retry::Brief).await;
        if !matches!(outcome, Err(Failure::NoReply(_))) {
            return optional(outcome);
        }
        self.fetch(port, Request::BasicInfo, Retry::Persistent).await?;
        let outcome = self.read(port, register, data, Retry::Brief).await;
        if matches!(outcome, Err(Failure::NoReply(_))) {
            self.fetch(port, Request::BasicInfo, Retry::Persistent).await?;
        }
        optional(outcome)
    }

    /// Whether the board keeps its settings as 0xFA parameters. Its front-end chip tells.
    pub(super) async fn has_parameters(&mut self, port: &mut impl Port) -> Result<bool, Failure> {
        if !self.has_asked_layout {
            let chip = self.read_if_given(port, CHIP_TYPE, &[]).await?;
            self.is_modern = chip.is_some_and(|chip| chip.iter().any(|&byte| byte != 0));
            self.has_asked_layout = true;
        }
        Ok(self.is_modern)
    }

    pub(super) async fn read_store(&mut self, port: &mut impl Port) -> Result<Image, Failure> {
        let mut image = match self.has_parameters(port).await? {
            true => self.read_parameters(port).await?,
            false => self.read_registers(port).await?,
        };
        let info = self.basic_info.as_ref().ok_or(Error::Unexpected)?;
        match (FUNCTIONS.bits(12, 1).get(&image), info.step() != 10) {
            // The two marks disagree, so the unit stays unknown.
            (Some(0), true) => {}
            (stored, shown) => image.write(LARGE_UNITS, &[u8::from(stored == Some(1) || shown)]),
        }
        // Some active balancers keep temperature limits in the places of these two.
        self.lacks_cell_count = !matches!(CELL_COUNT.get(&image), Some(1..=32));
        if self.lacks_cell_count {
            if CELL_COUNT.get(&image).is_some() {
                image.forget(PROBES..PROBES + 2);
            }
            image.write(PROBES + 2, &[0, info.cell_count]);
        }
        Ok(image)
    }

    async fn read_registers(&mut self, port: &mut impl Port) -> Result<Image, Failure> {
        let mut image = Image::new(&CLASSIC);
        for (register, place) in REGISTERS.filter_map(|register| Some((register, place(register)?)))
        {
            if let Some(data) = self.read_if_given(port, register, &[]).await? {
                place.store(&data, &mut image);
            }
        }
        Ok(image)
    }

    async fn read_parameters(&mut self, port: &mut impl Port) -> Result<Image, Failure> {
        let mut image = Image::new(&MODERN);
        for run in PARAMETER_RUNS {
            let reply =
                self.read_if_given(port, PARAMETERS, &[0, run.start, run.len() as u8]).await?;
            match reply.as_ref().and_then(|reply| reply.get(3..)) {
                Some(words) if run == MODEL_PARAMETERS => {
                    Place::Text(MODEL).store(words, &mut image)
                }
                Some(words) => image.write(2 * usize::from(run.start), words),
                None => {}
            }
        }
        Ok(image)
    }

    /// The register and the data that store `setting` as `new` has it.
    pub(super) fn store_write(
        &self,
        setting: &Setting,
        old: &Image,
        new: &Image,
    ) -> Result<(u8, Frame), Objection> {
        let offset = setting.offset();
        if self.lacks_cell_count && offset == PROBES + 2 {
            return Err(Objection::Because("this board does not store it"));
        }
        if !self.is_modern {
            let register =
                REGISTERS.into_iter().find(|&it| place(it).is_some_and(|it| it.holds(offset)));
            let data = register.and_then(place).and_then(|place| place.load(new));
            return Ok(register.zip(data).ok_or(Error::Unexpected)?);
        }
        let differs = |at: &usize| old.read(2 * at..2 * at + 2) != new.read(2 * at..2 * at + 2);
        let first = (0..offset / 2).rev().take_while(differs).last().unwrap_or(offset / 2);
        let end = (offset / 2 + 1..).take_while(differs).last().unwrap_or(offset / 2) + 1;
        let mut data = Frame::from_slice(&[0, first as u8, (end - first) as u8])?;
        data.extend(new.read(2 * first..2 * end).ok_or(Error::Unexpected)?)?;
        Ok((PARAMETERS, data))
    }
}
