//! What to simulate.

use crate::battery::Battery;
use crate::{Fault, Scenario};
use cellwire_proto::host::Profile;
use std::ops::RangeInclusive;
use std::str::FromStr;
use std::time::Duration;

/// What to simulate. The default is one healthy pack, as its protocol usually has it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Config {
    /// The number of cells in series.
    pub cells: Option<u8>,
    /// What the battery goes through.
    pub scenario: Scenario,
    /// One pack is played at each of these addresses; none means the protocol's default.
    pub addresses: Vec<u8>,
    /// The kind of board, where a protocol has several.
    pub variant: Option<String>,
    /// The password that guards the board's settings.
    pub password: Option<String>,
    /// What goes wrong on the line.
    pub faults: Vec<Fault>,
    /// The same seed gives the same cells and the same faults.
    pub seed: u64,
    /// How many seconds the battery lives through in one real second.
    pub speed: u32,
    /// How long the battery has lived through its scenario already.
    pub age: Duration,
    /// Makes bytes take as long as they would at this baud rate.
    pub baud: Option<u32>,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            cells: None,
            scenario: Scenario::default(),
            addresses: Vec::new(),
            variant: None,
            password: None,
            faults: Vec::new(),
            seed: 1,
            speed: 1,
            age: Duration::ZERO,
            baud: None,
        }
    }
}

/// A simulation that cannot be set up.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct ConfigError(pub(crate) String);

/// The boards that a protocol's simulator can play.
pub(crate) struct Boards {
    pub profile: &'static Profile,
    pub usual_cells: u8,
    pub cells: RangeInclusive<u8>,
    /// The first is the default.
    pub variants: &'static [&'static str],
}

/// One pack to play.
pub(crate) struct Pack {
    pub address: Option<u8>,
    pub variant: &'static str,
    pub battery: Battery,
}

/// Reads settings such as `cells=8,scenario=hot,fault=drop=0.1`. The names are those of the fields,
/// with `fault` and `address` once for each item.
impl FromStr for Config {
    type Err = ConfigError;

    fn from_str(text: &str) -> Result<Self, ConfigError> {
        fn number<T: FromStr>(name: &str, value: &str) -> Result<T, ConfigError> {
            value.parse().map_err(|_| ConfigError(format!("{name} cannot be {value:?}")))
        }
        let mut config = Self::default();
        for setting in text.split(',').filter(|setting| !setting.is_empty()) {
            match setting.split_once('=').unwrap_or((setting, "")) {
                (name @ "cells", value) => config.cells = Some(number(name, value)?),
                (name @ "address", value) => config.addresses.push(number(name, value)?),
                (name @ "seed", value) => config.seed = number(name, value)?,
                (name @ "speed", value) => config.speed = number(name, value)?,
                (name @ "age", value) => {
                    config.age = Duration::from_secs(number::<u32>(name, value)?.into())
                }
                (name @ "baud", value) => config.baud = Some(number(name, value)?),
                ("scenario", value) => config.scenario = value.parse()?,
                ("fault", value) => config.faults.push(value.parse()?),
                ("variant", value) => config.variant = Some(value.into()),
                ("password", value) => config.password = Some(value.into()),
                (name, _) => {
                    return Err(ConfigError(format!(
                        "a simulation has no {name:?}; it has cells, scenario, fault, seed, speed, \
                         age, variant, address, password and baud"
                    )));
                }
            }
        }
        Ok(config)
    }
}

impl Config {
    pub(crate) fn packs(&self, boards: &Boards) -> Result<Vec<Pack>, ConfigError> {
        let Boards { profile: Profile { name, addresses, .. }, variants, .. } = boards;
        let cells = self.cells.unwrap_or(boards.usual_cells);
        if !boards.cells.contains(&cells) {
            let (fewest, most) = (boards.cells.start(), boards.cells.end());
            return Err(ConfigError(format!(
                "{name} carries {fewest} to {most} cells, not {cells}"
            )));
        }
        let variant = variants
            .iter()
            .find(|known| self.variant.as_ref().is_none_or(|wanted| wanted == *known))
            .ok_or_else(|| {
                ConfigError(format!("the variants of {name} are: {}", variants.join(", ")))
            })?;

        let mut wanted: Vec<_> = self.addresses.iter().copied().map(Some).collect();
        wanted.sort_unstable();
        wanted.dedup();
        if wanted.is_empty() {
            wanted.push(boards.profile.default_address);
        }
        let pack = |(index, address): (u64, Option<u8>)| match (address, addresses) {
            (Some(_), None) => Err(ConfigError(format!("{name} has no addresses"))),
            (Some(address), Some(range)) if !range.contains(&address) => {
                let (first, last) = (range.start(), range.end());
                Err(ConfigError(format!("{name} has addresses {first} to {last}, not {address}")))
            }
            _ => {
                let battery =
                    Battery::new(cells, self.scenario, self.seed.wrapping_add(index), self.speed)
                        .aged(self.age);
                Ok(Pack { address, variant, battery })
            }
        };
        (0..).zip(wanted).map(pack).collect()
    }
}
