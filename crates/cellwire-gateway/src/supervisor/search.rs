//! Finds a pack again where it was, and never settles for its neighbour.

use crate::pack::PackState;
use cellwire_io::{Bus, Error, Found, Options, Pack};

/// Whether the configuration leaves the pack's protocol or address to be found.
pub(super) fn is_open_to_search(options: &Options) -> bool {
    options.protocol.is_none() || options.listen_only && options.address.is_none()
}

/// Whether `pack` has the protocol and the address of the known battery.
pub(super) fn is_in_known_place(state: &PackState, pack: &Pack) -> bool {
    state.batteries().known.as_ref().is_none_or(|known| {
        known.protocol == pack.protocol().name() && known.address == pack.address()
    })
}

/// Opens the pack. Only a search that `is_wide` looks beyond the known battery's address, to see
/// whether some other battery has taken its place.
pub(super) async fn open(state: &PackState, bus: &Bus, is_wide: bool) -> Result<Pack, Error> {
    let mut options = state.config.options.clone();
    if !is_open_to_search(&options) {
        return bus.pack(&options).await;
    }
    let known = state.batteries().known.clone();
    if let Some(known) = known.as_ref().filter(|_| !is_wide && options.protocol.is_none()) {
        options.address = options.address.or(known.address);
    }
    let is_known = |found: &Found| {
        known.as_ref().is_some_and(|known| {
            found.options.protocol.is_some_and(|protocol| protocol.name() == known.protocol)
                && found.options.address == known.address
        })
    };
    let mut found = bus.find(&options, &mut |_| {}).await?;
    let chosen = found.iter().position(is_known).unwrap_or(0);
    bus.open(found.swap_remove(chosen)).await
}
