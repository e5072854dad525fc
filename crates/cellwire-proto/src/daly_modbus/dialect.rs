//! The two dialects, and where each keeps its values.

use core::ops::Range;

pub const D2: u8 = 0xD2;
pub const X81: u8 = 0x81;
pub const X81_REPLY: u8 = 0x51;

/// What only the `D2` dialect is known to have.
pub mod d2 {
    use core::ops::Range;

    /// The end of the state, which older boards lack.
    pub const EXTRAS: Range<u16> = 0x3E..0x47;
    pub const SETTINGS: Range<u16> = 0x80..0xA9;
    pub const RATED_CAPACITY: u16 = 0x80;
    pub const CHARGE_SWITCH: u16 = 0xA5;
    pub const DISCHARGE_SWITCH: u16 = 0xA6;
    /// The firmware's and then the hardware's, in equal halves. The passcode is next.
    pub const VERSIONS: Range<u16> = 0xA9..0xC9;
    pub const BALANCER_SWITCH: u16 = 0xCF;
}

/// A dialect, named after the address that its requests go to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Dialect {
    /// The older one.
    D2,
    /// The newer one, whose replies come from 0x51.
    X81,
}

impl Dialect {
    pub(super) const ALL: [Self; 2] = [Self::D2, Self::X81];

    /// The dialect of a request or a reply.
    pub(crate) fn of(frame: &[u8]) -> Option<Self> {
        match *frame.first()? {
            D2 => Some(Self::D2),
            X81 | X81_REPLY => Some(Self::X81),
            _ => None,
        }
    }

    /// The address that requests go to.
    pub fn address(self) -> u8 {
        if self == Self::D2 { D2 } else { X81 }
    }

    /// The address that replies come from.
    pub fn reply_address(self) -> u8 {
        if self == Self::D2 { D2 } else { X81_REPLY }
    }

    /// Where it keeps the pack's state.
    pub fn map(self) -> &'static Map {
        if self == Self::D2 { &D2_MAP } else { &X81_MAP }
    }

    pub(super) fn name(self) -> &'static str {
        if self == Self::D2 { "d2" } else { "81" }
    }

    /// The block with the cells, which every board of the dialect answers.
    pub(super) fn first_block(self) -> Range<u16> {
        if self == Self::D2 { 0..0x3E } else { 0..0x40 }
    }
}

pub const X81_SECOND_BLOCK: Range<u16> = 0x41..0x7F;
/// The settings of `D2`, 0x80 further on. They stop before the switches, where the passcode may be.
pub const X81_SETTINGS: Range<u16> = 0x100..0x125;

/// The registers of a pack's state.
#[derive(Debug)]
#[non_exhaustive]
pub struct Map {
    /// The room for cells, in mV from register 0.
    pub cell_slots: u16,
    /// The first of eight probes, in °C above -40.
    pub temperatures: u16,
    /// The pack's voltage in 0.1 V.
    pub voltage: u16,
    /// The current in 0.1 A, above 30000 while charging.
    pub current: u16,
    /// The state of charge in 0.1 %.
    pub soc: u16,
    /// The highest cell.
    pub cell_max: u16,
    /// The lowest cell.
    pub cell_min: Option<u16>,
    /// The warmest probe.
    pub temperature_max: u16,
    /// The coldest probe.
    pub temperature_min: u16,
    /// 0 is idle, 1 charging and 2 discharging.
    pub state: u16,
    /// The charge that is left, in 0.1 Ah.
    pub remaining: u16,
    /// Cells in series.
    pub cell_count: u16,
    /// Temperature probes.
    pub probe_count: u16,
    /// Charge cycles so far.
    pub cycles: u16,
    /// The state of the balancer.
    pub balancer: u16,
    /// Whether the charge FET conducts.
    pub charge_fet: u16,
    /// Whether the discharge FET conducts.
    pub discharge_fet: u16,
    /// The mean of the cells.
    pub cell_mean: u16,
    /// How far the highest cell is above the lowest.
    pub cell_spread: Option<u16>,
    /// The power in W, without a sign.
    pub power: u16,
    /// The first word of fault bits.
    pub faults: u16,
    /// The first word of balancing cells, 16 to a word.
    pub balancing: u16,
    /// The balancer's current in mA above -30000.
    pub balance_current: u16,
    /// The FETs' temperature.
    pub mosfet_temperature: u16,
    /// The board's temperature.
    pub board_temperature: u16,
}

static D2_MAP: Map = Map {
    cell_slots: 32,
    temperatures: 0x20,
    voltage: 0x28,
    current: 0x29,
    soc: 0x2A,
    cell_max: 0x2B,
    cell_min: Some(0x2C),
    temperature_max: 0x2D,
    temperature_min: 0x2E,
    state: 0x2F,
    remaining: 0x30,
    cell_count: 0x31,
    probe_count: 0x32,
    cycles: 0x33,
    balancer: 0x34,
    charge_fet: 0x35,
    discharge_fet: 0x36,
    cell_mean: 0x37,
    cell_spread: Some(0x38),
    power: 0x39,
    faults: 0x3A,
    balancing: 0x3E,
    balance_current: 0x40,
    mosfet_temperature: 0x42,
    board_temperature: 0x43,
};

static X81_MAP: Map = Map {
    cell_slots: 48,
    temperatures: 0x30,
    voltage: 0x38,
    current: 0x39,
    soc: 0x3A,
    cell_max: 0x3E,
    cell_min: None,
    temperature_max: 0x43,
    temperature_min: 0x45,
    state: 0x48,
    remaining: 0x4B,
    cell_count: 0x3C,
    probe_count: 0x3D,
    cycles: 0x4C,
    balancer: 0x4D,
    charge_fet: 0x52,
    discharge_fet: 0x53,
    cell_mean: 0x57,
    cell_spread: None,
    power: 0x58,
    faults: 0x6D,
    balancing: 0x4F,
    balance_current: 0x4E,
    mosfet_temperature: 0x5A,
    board_temperature: 0x5B,
};
