//! What the gateway is to do, with every default filled in.

mod file;
mod index;
mod resolve;
#[cfg(test)]
mod tests;

use crate::Error;
use cellwire_io::output::printable;
use cellwire_io::{Link, Options};
use index::{Ids, SharedLinks};
use std::collections::HashSet;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::net::{Ipv4Addr, SocketAddr};
use std::path::{Path, PathBuf};
use std::time::Duration;

const SHORTEST_TOKEN: usize = 8;

/// A gateway's configuration.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Config {
    /// Where the dashboard and the API listen.
    pub listen: SocketAddr,
    /// The folder of the history; `None` keeps it in memory.
    pub data: Option<PathBuf>,
    /// Whether reading needs no token; `None` allows that on loopback only.
    pub public_read: Option<bool>,
    pub(crate) token: Option<Secret>,
    /// Tells this gateway from others on one broker.
    pub(crate) name: String,
    pub(crate) allowed_hosts: Vec<String>,
    pub(crate) retention: Retention,
    pub(crate) mqtt: Option<MqttConfig>,
    pub(crate) packs: Vec<PackConfig>,
    pub(crate) banks: Vec<BankConfig>,
    pub(crate) ids: Ids,
    pub(crate) is_demo: bool,
}

/// Days count recorded hours, so that a wrong clock cannot empty the history.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Retention {
    pub reading_days: u32,
    pub minute_days: u32,
    pub max_bytes: u64,
}

#[derive(Clone, Debug)]
pub(crate) struct MqttConfig {
    pub host: String,
    pub port: u16,
    pub is_tls: bool,
    pub username: Option<String>,
    pub password: Option<Secret>,
    /// The certificates to trust in place of the system's, in PEM.
    pub ca: Option<Vec<u8>>,
    pub prefix: String,
    /// `None` turns Home Assistant discovery off.
    pub discovery_prefix: Option<String>,
}

#[derive(Clone, Debug)]
pub(crate) struct PackConfig {
    pub id: String,
    pub name: String,
    pub link: Link,
    pub options: Options,
    pub interval: Duration,
    pub allow_control: bool,
    /// For a pack that does not report its own.
    pub capacity_ah: Option<f64>,
}

#[derive(Clone, Debug)]
pub(crate) struct BankConfig {
    pub id: String,
    pub name: String,
    /// Places among the packs.
    pub packs: Vec<usize>,
}

/// A text that is never printed.
#[derive(Clone)]
pub(crate) struct Secret(pub String);

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Secret(…)")
    }
}

impl Default for Config {
    /// No packs, on loopback, with the history in the user's state folder.
    fn default() -> Self {
        Self {
            listen: (Ipv4Addr::LOCALHOST, 7420).into(),
            data: Some(cellwire_io::state_dir()),
            public_read: None,
            token: None,
            name: safe_id(&host_name()),
            allowed_hosts: Vec::new(),
            retention: Retention { reading_days: 7, minute_days: 90, max_bytes: 500_000_000 },
            mqtt: None,
            packs: Vec::new(),
            banks: Vec::new(),
            ids: Ids::default(),
            is_demo: false,
        }
    }
}

impl Config {
    /// Reads a TOML file, and the secrets that it points to.
    pub fn load(path: &Path) -> Result<Self, Error> {
        resolve::load(path, true)
    }

    /// The folder of the history that a TOML file names. It needs none of the file's secrets.
    #[doc(hidden)]
    pub fn load_data_dir(path: &Path) -> Result<Option<PathBuf>, Error> {
        resolve::load(path, false).map(|config| config.data)
    }

    /// Adds a pack, whose id is made from its link and its address.
    pub fn add_pack(
        &mut self,
        link: Link,
        options: Options,
        interval: Duration,
        allow_control: bool,
    ) {
        let place = match &link {
            Link::Serial(path) | Link::Slcan(path) | Link::Replay(path) => {
                path.rsplit(['/', '\\']).next().unwrap_or(path).into()
            }
            Link::Sim(protocol, _) => format!("sim-{protocol}"),
            other => other
                .to_string()
                .split_once(':')
                .map(|(_, rest)| rest.to_owned())
                .unwrap_or_default(),
        };
        let stem =
            safe_id(&place) + &options.address.map(|it| format!("-{it}")).unwrap_or_default();
        // A configuration that was not loaded from a file, such as the demo's, has not noted its ids.
        if self.ids.is_empty() {
            let banks = self.banks.iter().map(|bank| &bank.id);
            for id in self.packs.iter().map(|pack| &pack.id).chain(banks) {
                self.ids.take(id);
            }
        }
        let id = self.ids.take_like(&stem);
        self.packs.push(PackConfig {
            name: id.clone(),
            id,
            link,
            options,
            interval,
            allow_control,
            capacity_ah: None,
        });
    }

    /// Sets the token that commands need, and reading beyond loopback.
    pub fn set_token(&mut self, token: &str) {
        self.token = Some(Secret(token.into()));
    }

    /// Makes a token up if there is none, and returns it.
    #[doc(hidden)]
    pub fn make_token(&mut self) -> Option<String> {
        let mut random = [0; 16];
        getrandom::fill(&mut random).ok().filter(|()| self.token.is_none())?;
        let token = format!("{:032x}", u128::from_be_bytes(random));
        self.set_token(&token);
        Some(token)
    }

    /// The ids of the packs.
    #[doc(hidden)]
    pub fn pack_ids(&self) -> impl Iterator<Item = &str> {
        self.packs.iter().map(|pack| pack.id.as_str())
    }

    /// Fails if the parts do not fit together, and otherwise gives what is worth a warning.
    pub fn check(&self) -> Result<Vec<String>, Error> {
        let fail = |text: String| Err(Error::Config(text));
        let is_unfit = |token: &Secret| {
            token.0.len() < SHORTEST_TOKEN || !token.0.bytes().all(|it| it.is_ascii_graphic())
        };
        if self.packs.is_empty() {
            return fail(
                "there is no pack: name a link, or add a [[pack]] to the configuration".into(),
            );
        } else if self.token.as_ref().is_some_and(is_unfit) {
            return fail(format!(
                "the token needs {SHORTEST_TOKEN} or more ASCII characters, and no spaces"
            ));
        } else if self.token.is_none() && !self.is_public() {
            return fail(format!(
                "listening on {} needs a token: set token_file under [http] or CELLWIRE_TOKEN, or let \
                 anyone read with public_read = true or --public-read",
                self.listen
            ));
        }
        let mut links = SharedLinks::default();
        for (place, pack) in self.packs.iter().enumerate() {
            if let Err(problem) = links.add_last(&self.packs[..=place]) {
                return fail(format!("pack {}: {problem}", pack.id));
            }
        }
        let mut warnings = Vec::new();
        if self.token.is_none() && self.packs.iter().any(|pack| pack.allow_control) {
            warnings.push("there is no token, so the page and the API cannot send commands".into());
        }
        let mut numbered_ports = HashSet::new();
        for pack in &self.packs {
            if pack.link.is_numbered_port() && numbered_ports.insert(pack.link_key()) {
                warnings.push(numbered_port_warning(&pack.link));
            }
        }
        Ok(warnings)
    }

    pub(crate) fn is_public(&self) -> bool {
        self.public_read.unwrap_or(self.listen.ip().is_loopback())
    }
}

impl PackConfig {
    /// Packs with equal keys share one link. A simulation has no key, since it is a bus of its own,
    /// unless it plays several addresses.
    pub fn link_key(&self) -> Option<LinkKey> {
        match &self.link {
            Link::Sim(_, settings) if !settings.contains("address") => None,
            link => Some(LinkKey(link.clone())),
        }
    }
}

/// A link as the key of a hash map.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct LinkKey(Link);

impl Hash for LinkKey {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.to_string().hash(state);
    }
}

fn numbered_port_warning(link: &Link) -> String {
    let better = match link.with_stable_name() {
        Some(stable) => printable(&stable.to_string()),
        None => "the adapter's name under /dev/serial/by-id".into(),
    };
    format!("{link} can lead to another adapter after a restart or re-plugging; use {better}")
}

fn is_id_character(character: char) -> bool {
    character.is_ascii_alphanumeric() || matches!(character, '-' | '_')
}

fn safe_id(text: &str) -> String {
    let id: String =
        text.chars().take(56).map(|it| if is_id_character(it) { it } else { '-' }).collect();
    if id.is_empty() { "cellwire".into() } else { id }
}

pub(crate) fn host_name() -> String {
    #[cfg(unix)]
    return rustix::system::uname().nodename().to_string_lossy().into();
    #[cfg(not(unix))]
    std::env::var("COMPUTERNAME").unwrap_or_default()
}
