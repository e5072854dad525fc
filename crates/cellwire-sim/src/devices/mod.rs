//! The board's side of each protocol.

mod daly;
mod daly_modbus;
mod jbd;
mod jk02;
mod jk_can;
mod jk_can_v2;
mod jk_uart;
mod narada;
mod npfc;
mod pace;
mod pylontech;
mod pylontech_can;
mod seplos;
mod tianpower;
mod tilde;
mod tongzhu;

pub use daly::daly;
pub use daly_modbus::daly_modbus;
pub use jbd::jbd;
pub use jk_can::jk_can;
pub use jk_can_v2::jk_can_v2;
pub use jk_uart::jk_uart;
pub use jk02::jk02;
pub use narada::narada;
pub use npfc::npfc;
pub use pace::pace;
pub use pylontech::pylontech;
pub use pylontech_can::pylontech_can;
pub use seplos::seplos;
pub use tianpower::tianpower;
pub use tongzhu::tongzhu;

/// The highest and the lowest of `values`, each with its number counted from 1.
fn extremes<T: Ord + Copy + Default>(values: &[T]) -> [(T, u8); 2] {
    let numbered = |value: Option<&T>| {
        let index = values.iter().position(|other| Some(other) == value).unwrap_or(0);
        (value.copied().unwrap_or_default(), index as u8 + 1)
    };
    [numbered(values.iter().max()), numbered(values.iter().min())]
}

/// The part of a serial number that follows from the seed and the address, cut to so many `digits`.
/// With the default seed it is the address.
fn serial_number(seed: u64, address: u8, digits: u32) -> u64 {
    // More than any address, and with no factor in common with a power of ten.
    const SEED_STEP: u64 = 257;
    let offset = seed.wrapping_sub(1).wrapping_mul(SEED_STEP);
    offset.wrapping_add(address.into()) % 10_u64.pow(digits)
}
