//! The live block, in its two layouts.

use super::block::{Block, DATA};
use super::flags::ALARMS;
use crate::units::to_steps;
use crate::{
    AlarmKind, Cells, Decicelsius, Error, Flags, MilliampHours, Milliamps, Millivolts, Severity,
};

/// How far the cells' sum may be from the pack's voltage.
const TOLERANCE_MILLIVOLTS: u32 = 300;
const MOST_MILLIAMPS: u32 = 5_000_000;
/// 20,000 Ah is beyond any pack, and far below what a float reads as.
const MAX_CAPACITY_MAH: u32 = 20_000_000;

/// Where the fields of a live block are. It follows the firmware, and not the number of cells.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Layout {
    /// Room for 24 cells, before firmware 11.
    Cells24,
    /// Room for 32 cells.
    #[default]
    Cells32,
}

/// The offsets in which the layouts differ.
struct Places {
    slots: usize,
    /// The mask of cells, and what follows it up to the leads.
    summary: usize,
    mosfet: usize,
    /// The pack's voltage, and all that follows it.
    pack: usize,
}

impl Layout {
    fn places(self) -> Places {
        match self {
            Self::Cells24 => Places { slots: 24, summary: 54, mosfet: 134, pack: 118 },
            Self::Cells32 => Places { slots: 32, summary: 70, mosfet: 144, pack: 150 },
        }
    }

    /// The block does not name its layout, but only in the right one do the cells add up.
    fn fits(self, block: &Block) -> bool {
        let Places { slots, pack, .. } = self.places();
        let sum: u32 = (0..slots).map(|slot| u32::from(block.u16(DATA + 2 * slot))).sum();
        sum > TOLERANCE_MILLIVOLTS && sum.abs_diff(block.u32(pack)) <= TOLERANCE_MILLIVOLTS
    }

    /// Whether the mask of cells has every input that shows a voltage, as it does in the right
    /// layout even when the sensing has failed.
    fn has_mask_of(self, block: &Block) -> bool {
        let Places { slots, summary, .. } = self.places();
        let mask = block.u32(summary);
        (0..slots).all(|slot| mask >> slot & 1 == 1 || block.u16(DATA + 2 * slot) == 0)
    }

    fn has_capacity(self, block: &Block) -> bool {
        (1..=MAX_CAPACITY_MAH).contains(&block.u32(self.places().pack + 28))
    }

    fn has_alarm(self, block: &Block) -> bool {
        let pack = self.places().pack;
        block.u16(pack + 18) != 0 || self == Self::Cells32 && block.u16(pack + 16) != 0
    }

    /// A board that counts no cells, or has lost a sense wire, has no sum to go by. Then its
    /// firmware decides, or else the one layout that has a capacity.
    fn of(block: &Block, of_firmware: Option<Self>) -> Option<Self> {
        let layouts = [Self::Cells32, Self::Cells24];
        if let Some(layout) = layouts.into_iter().find(|layout| layout.fits(block)) {
            return Some(layout);
        }
        if let Some(layout) = of_firmware {
            let has_content = layout.has_capacity(block) || layout.has_alarm(block);
            return (has_content && layout.has_mask_of(block)).then_some(layout);
        }
        match layouts.map(|layout| layout.has_capacity(block) && layout.has_mask_of(block)) {
            [true, false] => Some(Self::Cells32),
            [false, true] => Some(Self::Cells24),
            _ => None,
        }
    }
}

/// The state of the pack. What the 24S layout has no room for is zero.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Live {
    /// Where its fields are.
    pub layout: Layout,
    /// The cells' inputs, up to the last that is in use.
    pub cells: Cells,
    /// The inputs that have a cell, the first in the lowest bit.
    pub cells_present: u32,
    /// The mean of the cells, in mV.
    pub cell_mean: u16,
    /// The highest cell less the lowest, in mV.
    pub cell_spread: u16,
    /// The highest and the lowest cell by the board's account, from 0.
    pub extremes: [u8; 2],
    /// The resistance of each input's lead, in mΩ.
    pub leads: [u16; 32],
    /// The leads whose resistance is too high.
    pub lead_warnings: u32,
    /// The pack's voltage.
    pub voltage: Millivolts,
    /// Meant as mW, but unsigned and often wrong.
    pub power: u32,
    /// The current, positive while charging.
    pub current: Milliamps,
    /// The probe on the FETs.
    pub mosfet_temperature: Decicelsius,
    /// Probes 1 to 5. An absent one reads -200 °C, or from the third on 0.
    pub temperatures: [Decicelsius; 5],
    /// The probes that are said to be fitted: the FETs' in bit 0, then 1 to 5.
    pub probes_present: u8,
    /// The alarm bits.
    pub alarms: u32,
    /// The balancer's current, in mA.
    pub balance_current: i16,
    /// The balancer is off (0), or charges (1) or discharges (2) a cell.
    pub balance_state: u8,
    /// The state of charge in percent.
    pub soc: u8,
    /// The state of health in percent, or 0.
    pub soh: u8,
    /// The charge that is left.
    pub remaining: MilliampHours,
    /// The capacity when full.
    pub full: MilliampHours,
    /// Charge cycles so far.
    pub cycles: u32,
    /// The charge of all those cycles, in mAh.
    pub cycled: u32,
    /// How long the board has run, in seconds.
    pub run_time: u32,
    /// Whether the charge FET conducts.
    pub charge_fet: bool,
    /// Whether the discharge FET conducts.
    pub discharge_fet: bool,
    /// Whether the heater is on.
    pub heater: bool,
    /// LFP (0), NMC (1) or LTO (2), where the firmware fills it in.
    pub chemistry: u8,
    /// Bulk (0), absorption (1) or float (2), likewise.
    pub charge_stage: u8,
}

impl Live {
    /// Sets the bit of this alarm, if it has one.
    pub fn raise(&mut self, kind: AlarmKind, severity: Severity) {
        self.alarms |= Flags::mask(ALARMS, kind, severity);
    }

    pub(super) fn parse(block: &Block, of_firmware: Option<Layout>) -> Result<Self, Error> {
        let layout = Layout::of(block, of_firmware).ok_or(Error::Layout)?;
        let Places { slots, summary, mosfet, pack } = layout.places();
        let (byte, degrees) = (|at: usize| block.0[at], |at| Decicelsius(block.i16(at).into()));
        let (cell, cells_present) = (|slot| block.u16(DATA + 2 * slot), block.u32(summary));
        let is_used = |&slot: &usize| cells_present >> slot & 1 == 1 || cell(slot) != 0;
        let count = (0..slots).rfind(is_used).map_or(0, |last| last + 1);
        let lead = |slot| if slot < slots { block.u16(summary + 10 + 2 * slot) } else { 0 };
        let mut live = Self {
            layout,
            cells: Cells::from_raw((0..count).map(cell))?,
            cells_present,
            cell_mean: block.u16(summary + 4),
            cell_spread: block.u16(summary + 6),
            extremes: block.array(summary + 8),
            leads: core::array::from_fn(lead),
            lead_warnings: block.u32(pack - 4),
            voltage: Millivolts(block.i32(pack)),
            power: block.u32(pack + 4),
            current: Milliamps(block.i32(pack + 8)),
            mosfet_temperature: degrees(mosfet),
            alarms: block.u16(pack + 18).into(),
            balance_current: block.i16(pack + 20),
            balance_state: byte(pack + 22),
            soc: byte(pack + 23),
            remaining: MilliampHours(block.i32(pack + 24)),
            full: MilliampHours(block.i32(pack + 28)),
            cycles: block.u32(pack + 32),
            cycled: block.u32(pack + 36),
            soh: byte(pack + 40),
            run_time: block.u32(pack + 44),
            charge_fet: byte(pack + 48) != 0,
            discharge_fet: byte(pack + 49) != 0,
            probes_present: byte(pack + 64),
            heater: byte(pack + 65) != 0,
            ..Self::default()
        };
        live.temperatures[..2].copy_from_slice(&[pack + 12, pack + 14].map(degrees));
        if layout == Layout::Cells32 {
            live.alarms = block.u32(pack + 16);
            live.temperatures[2..].copy_from_slice(&[254, 256, 258].map(degrees));
            (live.chemistry, live.charge_stage) = (byte(275), byte(280));
        }
        if live.soc > 100 {
            Err(Error::Implausible("state of charge"))
        } else if live.current.0.unsigned_abs() > MOST_MILLIAMPS {
            Err(Error::Implausible("current"))
        } else {
            Ok(live)
        }
    }

    pub(super) fn emit(&self, block: &mut Block) -> Result<(), Error> {
        let Places { slots, summary, mosfet, pack } = self.layout.places();
        if self.cells.len() > slots {
            return Err(Error::Range("number of cells"));
        }
        let degrees = |it: Decicelsius| to_steps(it.0, 1, "temperature").map(i16::to_le_bytes);
        for (slot, cell) in self.cells.iter().enumerate() {
            block.put(DATA + 2 * slot, &to_steps(cell.0, 1, "cell").map(u16::to_le_bytes)?);
        }
        block.put(summary, &self.cells_present.to_le_bytes());
        block.put(summary + 4, &self.cell_mean.to_le_bytes());
        block.put(summary + 6, &self.cell_spread.to_le_bytes());
        block.put(summary + 8, &self.extremes);
        block.put(summary + 10, self.leads.map(u16::to_le_bytes)[..slots].as_flattened());
        block.put(mosfet, &degrees(self.mosfet_temperature)?);
        block.put(pack - 4, &self.lead_warnings.to_le_bytes());
        block.put(pack, &self.voltage.0.to_le_bytes());
        block.put(pack + 4, &self.power.to_le_bytes());
        block.put(pack + 8, &self.current.0.to_le_bytes());
        block.put(pack + 12, &degrees(self.temperatures[0])?);
        block.put(pack + 14, &degrees(self.temperatures[1])?);
        block.put(pack + 20, &self.balance_current.to_le_bytes());
        block.put(pack + 22, &[self.balance_state, self.soc]);
        block.put(pack + 24, &self.remaining.0.to_le_bytes());
        block.put(pack + 28, &self.full.0.to_le_bytes());
        block.put(pack + 32, &self.cycles.to_le_bytes());
        block.put(pack + 36, &self.cycled.to_le_bytes());
        block.put(pack + 40, &[self.soh]);
        block.put(pack + 44, &self.run_time.to_le_bytes());
        block.put(pack + 48, &[self.charge_fet.into(), self.discharge_fet.into()]);
        block.put(pack + 64, &[self.probes_present, self.heater.into()]);
        if self.layout == Layout::Cells24 {
            let alarms = u16::try_from(self.alarms).map_err(|_| Error::Range("alarm"))?;
            block.put(pack + 18, &alarms.to_le_bytes());
            return Ok(());
        }
        block.put(pack + 16, &self.alarms.to_le_bytes());
        for (at, &probe) in [254, 256, 258].into_iter().zip(&self.temperatures[2..]) {
            block.put(at, &degrees(probe)?);
        }
        block.put(275, &[self.chemistry]);
        block.put(280, &[self.charge_stage]);
        Ok(())
    }
}
