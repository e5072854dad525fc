//! What is looked up for each pack, kept so that the work grows only in step with their number.

use super::{LinkKey, PackConfig};
use std::collections::{HashMap, HashSet};

/// The ids of packs and banks. Ids that differ only in case would clash in Home Assistant.
#[derive(Clone, Debug, Default)]
pub(crate) struct Ids {
    taken: HashSet<String>,
    /// The last number that was put after each stem.
    suffixes: HashMap<String, u32>,
}

impl Ids {
    pub fn is_empty(&self) -> bool {
        self.taken.is_empty()
    }

    /// Takes `id`, and returns false if it was taken already.
    pub fn take(&mut self, id: &str) -> bool {
        !id.eq_ignore_ascii_case("gateway") && self.taken.insert(id.to_ascii_lowercase())
    }

    /// Takes the first of `stem`, `stem_2`, `stem_3` and so on that is free.
    pub fn take_like(&mut self, stem: &str) -> String {
        let mut id = stem.to_owned();
        while !self.take(&id) {
            let number = self.suffixes.entry(stem.to_ascii_lowercase()).or_insert(1);
            *number += 1;
            id = format!("{stem}_{number}");
        }
        id
    }
}

/// The packs on each link, by their places in the configuration.
#[derive(Default)]
pub(super) struct SharedLinks(HashMap<LinkKey, Sharers>);

struct Sharers {
    first: usize,
    by_address: HashMap<(&'static str, Option<u8>), usize>,
}

impl SharedLinks {
    /// Adds the last of `packs`, or says why it cannot share its link with an earlier one.
    pub fn add_last(&mut self, packs: &[PackConfig]) -> Result<(), String> {
        let Some((pack, earlier)) = packs.split_last() else { return Ok(()) };
        let Some(key) = pack.link_key() else { return Ok(()) };
        let place = earlier.len();
        let sharers =
            self.0.entry(key).or_insert(Sharers { first: place, by_address: HashMap::new() });
        // The earlier ones all fit the first, so it stands for them.
        if let Some(first) = earlier.get(sharers.first) {
            check_fit(pack, first)?;
        }
        let Some(protocol) = pack.options.protocol else { return Ok(()) };
        let address = pack.options.address.or(protocol.profile().default_address);
        match sharers.by_address.insert((protocol.name(), address), place) {
            Some(other) => Err(misfit(&packs[other], "different addresses")),
            None => Ok(()),
        }
    }
}

fn check_fit(pack: &PackConfig, other: &PackConfig) -> Result<(), String> {
    let (Some(ours), Some(theirs)) = (pack.options.protocol, other.options.protocol) else {
        return Err(format!(
            "it shares its link with {}, so both need a protocol; `cellwire scan LINK` shows it",
            other.id
        ));
    };
    if pack.options.listen_only != other.options.listen_only {
        return Err(misfit(other, "the same listen_only"));
    }
    if ours.is_can() != theirs.is_can() {
        return Err(misfit(other, "protocols for the same kind of bus"));
    }
    Ok(())
}

fn misfit(other: &PackConfig, need: &str) -> String {
    format!("it shares its link with {}, so the two need {need}", other.id)
}
