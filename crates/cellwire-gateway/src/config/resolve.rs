//! From a file to a configuration. Every mistake is named with its line.

use super::file::{self, Text};
use super::index::SharedLinks;
use super::{BankConfig, Config, MqttConfig, PackConfig, Secret, is_id_character};
use crate::Error;
use cellwire_io::typed::{self, suggestion};
use cellwire_io::{Link, Options, Protocol};
use std::collections::{HashMap, HashSet};
use std::fmt::Display;
use std::net::SocketAddr;
use std::ops::{Range, RangeInclusive};
use std::path::{Path, PathBuf};
use std::time::Duration;
use toml::Spanned;

const FORMAT: i64 = 1;
const LONGEST_ID: usize = 64;
/// Room for 10,000 packs that use every key, with long names and comments.
const MAX_FILE_BYTES: u64 = 16 << 20;

struct Source<'a> {
    path: &'a Path,
    text: String,
    reads_secrets: bool,
}

pub(super) fn load(path: &Path, reads_secrets: bool) -> Result<Config, Error> {
    let text = typed::read_large_file(path, MAX_FILE_BYTES)
        .map_err(|error| Error::Config(error.to_string()))?;
    let source = Source { path, text, reads_secrets };
    source.config(source.parse()?)
}

impl Source<'_> {
    fn error(&self, at: Range<usize>, cause: impl Display) -> Error {
        Error::Config(format!(
            "{}: line {}: {cause}",
            self.path.display(),
            typed::line_at(&self.text, at.start)
        ))
    }

    fn parse(&self) -> Result<file::File, Error> {
        let explain = |error: toml::de::Error| {
            let mut quoted = error.message().split('`').skip(1).step_by(2);
            let cause = match quoted.next() {
                Some(key) if error.message().starts_with("unknown field") => {
                    let known: Vec<_> = quoted.collect();
                    match suggestion(key, known.iter().copied()) {
                        none if none.is_empty() => {
                            format!("there is no key {key:?} here, only {}", known.join(", "))
                        }
                        advice => format!("there is no key {key:?}{advice}"),
                    }
                }
                Some(key) if error.message().starts_with("missing field") => {
                    format!("this table needs the key {key}")
                }
                _ if error.message().contains("map, expected a sequence") => {
                    "write it with double brackets, as in [[pack]]".into()
                }
                // The message of a wrong type repeats the value, which may be a secret.
                _ => match error.message().split_once(", expected ") {
                    Some((_, "a boolean")) => "give true or false, without quotes".into(),
                    Some((_, "a string")) => "give a text in quotes".into(),
                    Some((_, "i64" | "u32" | "f64")) => "give a number, without quotes".into(),
                    _ => error.message().to_owned(),
                },
            };
            self.error(error.span().unwrap_or_default(), cause)
        };
        let table = toml::de::DeTable::parse(&self.text).map_err(explain)?;
        if let Some(format) = table.get_ref().get("format")
            && format.get_ref().as_integer().is_some_and(|it| it.as_str() != FORMAT.to_string())
        {
            return Err(self.error(
                format.span(),
                format_args!(
                    "this Cellwire reads format {FORMAT}; a later one needs a newer version"
                ),
            ));
        }
        toml::from_str(&self.text).map_err(explain)
    }

    fn config(&self, file: file::File) -> Result<Config, Error> {
        let (mut config, file::File { http, history, .. }) = (Config::default(), &file);
        config.name = file.name.as_ref().map_or(Ok(config.name), |name| self.id(name))?;
        config.data = file.data.as_ref().map(|path| self.beside(path)).or(config.data);
        config.listen = http.listen.as_ref().map_or(Ok(config.listen), |it| self.listen(it))?;
        config.token = self.secret("token", [&http.token, &http.token_file, &http.token_env])?;
        config.public_read = http.public_read;
        for host in &http.allowed_hosts {
            if host.get_ref().contains(['/', ':', '*']) {
                return Err(
                    self.error(host.span(), "give a bare host name, such as van.example.org")
                );
            }
            config.allowed_hosts.push(host.get_ref().to_lowercase());
        }
        let retention = &mut config.retention;
        retention.reading_days =
            self.number(&history.reading_days, 1..=36_500)?.unwrap_or(retention.reading_days);
        retention.minute_days =
            self.number(&history.minute_days, 1..=36_500)?.unwrap_or(retention.minute_days);
        let megabytes = self.number::<u64>(&history.max_size_mb, 1..=10_000_000)?;
        retention.max_bytes = megabytes.map_or(retention.max_bytes, |it| it * 1_000_000);
        config.mqtt = file.mqtt.as_ref().map(|mqtt| self.mqtt(mqtt)).transpose()?;
        let mut links = SharedLinks::default();
        let mut places = HashMap::new();
        for pack in &file.pack {
            self.take_id(&mut config, &pack.id)?;
            places.insert(pack.id.get_ref().as_str(), config.packs.len());
            config.packs.push(self.pack(pack)?);
            links
                .add_last(&config.packs)
                .map_err(|problem| self.error(pack.link.span(), problem))?;
        }
        for bank in &file.bank {
            self.take_id(&mut config, &bank.id)?;
            config.banks.push(self.bank(&config, &places, bank)?);
        }
        Ok(config)
    }

    fn pack(&self, pack: &file::Pack) -> Result<PackConfig, Error> {
        let link: Link =
            pack.link.get_ref().parse().map_err(|it| self.error(pack.link.span(), it))?;
        let mut options = Options::default();
        let named =
            |name: &Text| Protocol::named(name.get_ref()).map_err(|it| self.error(name.span(), it));
        options.protocol = pack.protocol.as_ref().map(named).transpose()?;
        options.address = self.number(&pack.address, 0..=255)?;
        options.baud = self.number(&pack.baud, 50..=4_000_000)?;
        options.timeout = self.duration(&pack.timeout)?;
        (options.listen_only, options.invert_current) = (pack.listen_only, pack.invert_current);
        let password =
            self.secret("password", [&pack.password, &pack.password_file, &pack.password_env])?;
        options.password = password.map(|password| password.0.into());
        let blamed = pack.address.as_ref().map_or(pack.link.span(), Spanned::span);
        options.check(&link).map_err(|it| self.error(blamed, it))?;
        if pack.allow_control && pack.listen_only {
            return Err(self.error(
                pack.id.span(),
                "a pack that is only listened to cannot have allow_control",
            ));
        }
        if let Some(capacity) =
            pack.capacity_ah.as_ref().filter(|it| !(0.1..=1e6).contains(it.get_ref()))
        {
            return Err(self.error(capacity.span(), "give the capacity in Ah, such as 280"));
        }
        Ok(PackConfig {
            id: pack.id.get_ref().clone(),
            name: pack.name.as_ref().unwrap_or(pack.id.get_ref()).clone(),
            interval: self.duration(&pack.interval)?.unwrap_or(Duration::from_secs(1)),
            allow_control: pack.allow_control,
            capacity_ah: pack.capacity_ah.as_ref().map(|it| *it.get_ref()),
            link,
            options,
        })
    }

    fn bank(
        &self,
        config: &Config,
        places: &HashMap<&str, usize>,
        bank: &file::Bank,
    ) -> Result<BankConfig, Error> {
        let mut packs = Vec::new();
        let mut members = HashSet::new();
        for id in bank.packs.get_ref() {
            let name = id.get_ref();
            match places.get(name.as_str()).copied() {
                Some(place) if !members.insert(place) => {
                    return Err(self.error(id.span(), format_args!("{name} is in the bank twice")));
                }
                Some(place) => packs.push(place),
                None => {
                    let advice = suggestion(name, config.pack_ids());
                    return Err(
                        self.error(id.span(), format_args!("there is no pack {name:?}{advice}"))
                    );
                }
            }
        }
        if packs.is_empty() {
            return Err(self.error(bank.packs.span(), "name the ids of the bank's packs"));
        }
        let id = bank.id.get_ref();
        Ok(BankConfig { id: id.clone(), name: bank.name.as_ref().unwrap_or(id).clone(), packs })
    }

    fn mqtt(&self, mqtt: &file::Mqtt) -> Result<MqttConfig, Error> {
        let fail = |cause| self.error(mqtt.url.span(), cause);
        let (is_tls, address) = match mqtt.url.get_ref().trim_end_matches('/').split_once("://") {
            Some((_, address)) if address.contains('@') => {
                return Err(fail("give username and password as keys of their own"));
            }
            Some(("mqtt" | "tcp", address)) => (false, address),
            Some(("mqtts" | "ssl", address)) => (true, address),
            _ => return Err(fail("write mqtt://HOST:PORT, or mqtts://HOST:PORT for TLS")),
        };
        let (host, port) = match address.rsplit_once(':').filter(|_| !address.ends_with(']')) {
            Some((host, port)) => {
                (host, port.parse().or(Err(fail("the port is not a number up to 65535")))?)
            }
            None => (address, if is_tls { 8883 } else { 1883 }),
        };
        if host.is_empty() || host.contains(['/', ' ']) {
            return Err(fail("the URL takes a host and a port, and nothing more"));
        } else if mqtt.ca_file.is_some() && !is_tls {
            return Err(fail("ca_file is for TLS: write mqtts://"));
        }
        let password =
            self.secret("password", [&mqtt.password, &mqtt.password_file, &mqtt.password_env])?;
        if password.is_some() && mqtt.username.is_none() {
            return Err(fail("a password needs a username"));
        }
        let discovery_prefix = self.topic(&mqtt.discovery_prefix, "homeassistant")?;
        Ok(MqttConfig {
            host: host.into(),
            username: mqtt.username.clone(),
            ca: mqtt
                .ca_file
                .as_ref()
                .filter(|_| self.reads_secrets)
                .map(|it| self.read(it).map(Into::into))
                .transpose()?,
            prefix: self.topic(&mqtt.prefix, "cellwire")?,
            discovery_prefix: mqtt.discovery.unwrap_or(true).then_some(discovery_prefix),
            port,
            is_tls,
            password,
        })
    }

    fn topic(&self, topic: &Option<Text>, usual: &str) -> Result<String, Error> {
        let Some(topic) = topic else { return Ok(usual.into()) };
        let is_level = |level: &str| {
            (1..=LONGEST_ID).contains(&level.len()) && level.chars().all(is_id_character)
        };
        match topic.get_ref().split('/').all(is_level) {
            true => Ok(topic.get_ref().clone()),
            false => {
                Err(self
                    .error(topic.span(), "give letters, digits, - and _, with / between levels"))
            }
        }
    }

    fn id(&self, id: &Text) -> Result<String, Error> {
        let text = id.get_ref();
        match (1..=LONGEST_ID).contains(&text.len()) && text.chars().all(is_id_character) {
            true => Ok(text.clone()),
            false => Err(self.error(id.span(), format_args!("it goes into topics and URLs, so give 1 to {LONGEST_ID} letters, digits, - and _"))),
        }
    }

    fn take_id(&self, config: &mut Config, id: &Text) -> Result<(), Error> {
        if config.ids.take(&self.id(id)?) {
            return Ok(());
        }
        Err(self.error(id.span(), format_args!("the id {} is taken; choose another", id.get_ref())))
    }

    fn listen(&self, text: &Text) -> Result<SocketAddr, Error> {
        let address = text.get_ref().replace("localhost", "127.0.0.1");
        address.parse().map_err(|_| {
            self.error(text.span(), "give an IP address and a port, such as 127.0.0.1:7420")
        })
    }

    fn number<T: TryFrom<i64>>(
        &self,
        number: &Option<Spanned<i64>>,
        range: RangeInclusive<i64>,
    ) -> Result<Option<T>, Error> {
        let checked = |number: &Spanned<i64>| {
            let fitting =
                T::try_from(*number.get_ref()).ok().filter(|_| range.contains(number.get_ref()));
            fitting.ok_or_else(|| {
                self.error(
                    number.span(),
                    format_args!("it must be from {} to {}", range.start(), range.end()),
                )
            })
        };
        number.as_ref().map(checked).transpose()
    }

    fn duration(&self, value: &Option<Spanned<toml::Value>>) -> Result<Option<Duration>, Error> {
        let checked = |value: &Spanned<toml::Value>| {
            let text =
                value.get_ref().as_str().map_or_else(|| value.get_ref().to_string(), Into::into);
            let range = Duration::from_millis(10)..=Duration::from_secs(3600);
            let duration = typed::duration(&text).filter(|it| range.contains(it));
            duration.ok_or_else(|| {
                self.error(value.span(), "give a time from 10ms to 1h, such as \"2s\"")
            })
        };
        value.as_ref().map(checked).transpose()
    }

    /// A secret that is given in place, in a file, or in the environment.
    fn secret(&self, key: &str, forms: [&Option<Text>; 3]) -> Result<Option<Secret>, Error> {
        if let Some(second) = forms.into_iter().flatten().nth(1) {
            return Err(self.error(
                second.span(),
                format_args!("give only one of {key}, {key}_file and {key}_env"),
            ));
        }
        let (at, text) = match forms {
            _ if !self.reads_secrets => return Ok(None),
            [Some(text), ..] => (text, text.get_ref().clone()),
            [_, Some(path), _] => (path, self.read(path)?.trim_end_matches('\n').into()),
            [.., Some(name)] => {
                let missing = |_| {
                    self.error(
                        name.span(),
                        format_args!("the environment has no {}", name.get_ref()),
                    )
                };
                (name, std::env::var(name.get_ref()).map_err(missing)?)
            }
            _ => return Ok(None),
        };
        match text.is_empty() {
            true => Err(self.error(at.span(), format_args!("the {key} is empty"))),
            false => Ok(Some(Secret(text))),
        }
    }

    fn read(&self, path: &Text) -> Result<String, Error> {
        typed::read_file(&self.beside(path)).map_err(|cause| self.error(path.span(), cause))
    }

    /// A relative path starts at the file's own folder.
    fn beside(&self, path: &Text) -> PathBuf {
        self.path.with_file_name("").join(path.get_ref())
    }
}
