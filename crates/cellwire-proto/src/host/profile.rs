//! A protocol's name and defaults.

use super::Bluetooth;
use core::ops::RangeInclusive;
use core::time::Duration;

/// A protocol's name and defaults.
#[derive(Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Profile {
    /// The name that selects it.
    pub name: &'static str,
    /// The boards that speak it.
    pub title: &'static str,
    /// What the implementation rests on.
    pub evidence: &'static str,
    /// The usual baud rate, or CAN bit rate.
    pub bit_rate: u32,
    /// The address that a pack has from the factory, if frames usually carry one.
    pub default_address: Option<u8>,
    /// The address that a pack without one answers at, if readings leave that address out.
    #[doc(hidden)]
    pub implied_address: Option<u8>,
    /// The addresses that a pack can have, if any.
    pub addresses: Option<RangeInclusive<u8>>,
    /// The addresses that packs usually have, likeliest first.
    pub usual_addresses: Option<RangeInclusive<u8>>,
    /// How long one reply may take.
    pub timeout: Duration,
    /// A warning for when the protocol was guessed from frames that other devices send too.
    pub guess_caution: Option<&'static str>,
    /// Whether its checksum is a plain sum, which passes bytes that have moved and errors that cancel.
    pub has_weak_checksum: bool,
    /// Whether it is Modbus, which a Modbus TCP gateway can carry.
    pub is_modbus: bool,
    /// How it travels over Bluetooth LE, if it does.
    pub bluetooth: Option<&'static Bluetooth>,
}

impl Profile {
    /// What most protocols have.
    pub(crate) const USUAL: Self = Self {
        name: "",
        title: "",
        evidence: "",
        bit_rate: 9600,
        default_address: None,
        implied_address: None,
        addresses: None,
        usual_addresses: None,
        timeout: Duration::from_secs(1),
        guess_caution: None,
        has_weak_checksum: false,
        is_modbus: false,
        bluetooth: None,
    };
}
