//! The addresses of the input registers. Temperatures are in 0.1 °C, with 400 for 0 °C.

/// In 0.01 V. It is the first register.
pub const VOLTAGE: u16 = 0x0FFF;
/// In 0.1 A, with 10,000 for none and more while charging.
pub const CURRENT: u16 = 0x1000;
/// The charge that is left, in 0.1 Ah.
pub const REMAINING: u16 = 0x1001;
/// The mean of the cells' probes.
pub const TEMPERATURE_MEAN: u16 = 0x1002;
/// The air around the pack.
pub const AMBIENT_TEMPERATURE: u16 = 0x1003;
/// The bits of the warnings.
pub const WARNINGS: u16 = 0x1004;
/// The bits of the protections that have tripped.
pub const PROTECTIONS: u16 = 0x1005;
/// The bits of faults and states.
pub const STATUS: u16 = 0x1006;
/// The state of charge, in 0.01 %.
pub const SOC: u16 = 0x1007;
/// Charge cycles so far.
pub const CYCLES: u16 = 0x1008;
/// The state of health, in 0.01 %.
pub const SOH: u16 = 0x1009;
/// The board's own probe.
pub const BOARD_TEMPERATURE: u16 = 0x100A;
/// The discharge so far, in 10 Ah.
pub const DISCHARGED: u16 = 0x100B;
/// The count of cells. Sixteen registers for them follow, in mV.
pub const CELLS: u16 = 0x100C;
/// The count of probes. Sixteen registers for them follow.
pub const TEMPERATURES: u16 = 0x101D;
/// What the pack holds when full, in 0.1 Ah.
pub const FULL: u16 = 0x102E;
/// Minutes until it is full.
pub const TIME_TO_FULL: u16 = 0x102F;
/// Minutes until it is empty.
pub const TIME_TO_EMPTY: u16 = 0x1030;
/// Something about cells that are too low. It is the last register.
pub const CELL_UNDERVOLTAGE: u16 = 0x1031;
