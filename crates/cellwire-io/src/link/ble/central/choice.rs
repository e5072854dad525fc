//! Which device is meant, and which protocols it may speak.

use super::Fault;
use crate::Protocol;
use cellwire_proto::host::{Bluetooth, Service};
use std::cmp::Reverse;

/// The address in `text`, with colons or dashes and in any case.
pub fn address(text: &str) -> Option<[u8; 6]> {
    let byte = |pair: &str| {
        let is_hex = pair.len() == 2 && pair.bytes().all(|it| it.is_ascii_hexdigit());
        u8::from_str_radix(pair, 16).ok().filter(|_| is_hex)
    };
    text.split([':', '-']).map(byte).collect::<Option<Vec<_>>>()?.try_into().ok()
}

/// The items whose names fit `wanted` best: exactly, or else but for case, or else at their start.
pub fn named<T>(mut items: Vec<T>, name: impl Fn(&T) -> &str, wanted: &str) -> Vec<T> {
    let rank = |item: &T| {
        let name = name(item);
        let fits = [name == wanted, name.eq_ignore_ascii_case(wanted), begins_with(name, wanted)];
        fits.iter().position(|&it| it)
    };
    let best = items.iter().filter_map(rank).min();
    items.retain(|item| best.is_some() && rank(item) == best);
    items
}

fn begins_with(name: &str, prefix: &str) -> bool {
    name.get(..prefix.len()).is_some_and(|start| start.eq_ignore_ascii_case(prefix))
}

/// The length of the longest of a protocol's prefixes that `name` has.
fn likeness(name: &str, bluetooth: &Bluetooth) -> Option<usize> {
    bluetooth.name_prefixes.iter().filter(|it| begins_with(name, it)).map(|it| it.len()).max()
}

/// The protocols that travel over Bluetooth, the likeliest for this name first.
fn ranked(name: &str) -> Vec<(&'static Protocol, &'static Bluetooth)> {
    let mut all: Vec<_> =
        Protocol::all().iter().filter_map(|it| Some((it, it.profile().bluetooth?))).collect();
    all.sort_by_key(|(_, bluetooth)| Reverse(likeness(name, bluetooth)));
    all
}

/// The protocols that an advertisement suggests. Many devices share a service, so a name counts
/// for more.
pub fn likely(name: &str, advertises: impl Fn(u16) -> bool) -> Vec<&'static Protocol> {
    let mut all = ranked(name);
    let best = all.first().and_then(|(_, bluetooth)| likeness(name, bluetooth));
    all.retain(|(_, bluetooth)| match best {
        Some(_) => likeness(name, bluetooth) == best,
        None => bluetooth.services.iter().any(|service| advertises(service.uuid)),
    });
    all.into_iter().map(|(protocol, _)| protocol).collect()
}

/// The service to use, and every protocol that it can carry. `has` says whether the device has
/// a service with a characteristic.
pub fn service(
    name: &str,
    chosen: Option<&'static Protocol>,
    has: impl Fn(u16, u16) -> bool,
) -> Result<(Service, Vec<&'static Protocol>), Fault> {
    let mut all = ranked(name);
    all.retain(|(protocol, _)| chosen.is_none_or(|it| it == *protocol));
    let service = (all.iter().flat_map(|(_, bluetooth)| bluetooth.services))
        .find(|it| has(it.uuid, it.notify) && has(it.uuid, it.write))
        .ok_or_else(|| Fault::NoService(listed(all.iter().map(|it| it.0))))?;
    all.retain(|(_, bluetooth)| bluetooth.services.contains(service));
    Ok((*service, all.into_iter().map(|(protocol, _)| protocol).collect()))
}

pub fn listed(protocols: impl IntoIterator<Item = &'static Protocol>) -> String {
    protocols.into_iter().map(Protocol::name).collect::<Vec<_>>().join(" or ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_address_is_six_pairs() {
        for text in ["A4:C1:38:0A:0B:0C", "a4-c1-38-0a-0b-0c"] {
            assert_eq!(address(text), Some([0xA4, 0xC1, 0x38, 0x0A, 0x0B, 0x0C]));
        }
        for text in ["", "A4:C1:38:0A:0B", "A4:C1:38:0A:0B:+C", "A4:C1:38:0A:0B:C", "é:é:é:é:é:é"]
        {
            assert_eq!(address(text), None, "{text}");
        }
    }

    #[test]
    fn a_whole_name_beats_a_longer_one() {
        let fitting = |wanted| named(vec!["Van", "van", "Van 2", "Boat", "Bö"], |it| it, wanted);
        assert_eq!(fitting("Van"), ["Van"]);
        assert_eq!(fitting("VAN"), ["Van", "van"]);
        assert_eq!(fitting("bo"), ["Boat"]);
        assert!(fitting("Shed").is_empty());
    }

    #[test]
    fn the_name_decides_between_two_services() {
        let first = |name| service(name, None, |_, _| true).unwrap().1[0].name();
        assert_eq!(first("bwbm-631"), "tongzhu");
        assert_eq!(first("Van"), "jbd");
    }
}
