//! From the command line to open packs.

use crate::args::{Selection, parse_duration};
use crate::failure::Failure;
use crate::hints::hint;
use crate::signals::stoppable;
use crate::view;
use cellwire_io::{Bus, Error, Found, Link, Options, Pack};
use std::path::PathBuf;
use std::time::Duration;

// A pack and the way to it.
#[derive(clap::Args)]
pub struct Connection {
    /// A serial port (/dev/ttyUSB0, COM3), tcp:HOST:PORT, modbus-tcp:HOST:PORT, can:NAME,
    /// slcan:PATH, ble:ADDRESS, ble:NAME, replay:FILE or sim:PROTOCOL.
    pub link: Link,
    #[command(flatten)]
    pub access: Access,
}

// How packs are spoken to.
#[derive(clap::Args)]
pub struct Access {
    #[command(flatten)]
    pub selection: Selection,
    /// The baud rate, or the CAN bit rate of an slcan adapter [default: found out, or with -p the
    /// protocol's].
    #[arg(long, value_parser = clap::value_parser!(u32).range(1..))]
    baud: Option<u32>,
    /// How long one reply may take, such as 500ms or 3s [default: the protocol's].
    #[arg(long, value_parser = parse_timeout)]
    timeout: Option<Duration>,
    /// Never send a byte: follow a bus that an inverter or a UPS already masters.
    #[arg(long)]
    listen_only: bool,
    /// Keep the raw traffic in this file, with passwords masked.
    #[arg(long, value_name = "FILE")]
    record: Option<PathBuf>,
    /// The owner's password, for a board or a Bluetooth module that has one.
    #[arg(long, env = "CELLWIRE_PASSWORD", hide_env_values = true)]
    password: Option<String>,
}

fn parse_timeout(text: &str) -> Result<Duration, String> {
    match parse_duration(text)? {
        Duration::ZERO => Err("no reply comes in no time; give a time such as 500ms".into()),
        timeout => Ok(timeout),
    }
}

impl Connection {
    pub async fn open(&self) -> Result<Pack, Failure> {
        self.open_with(self.access.options()).await
    }

    /// Opens the one pack that is meant. It is never a guess among several.
    pub async fn open_with(&self, options: Options) -> Result<Pack, Failure> {
        self.access.selection.check_is_one()?;
        let bus = Bus::new(&self.link, &options)?;
        let open = async {
            let mut found = find(&bus, &options).await?;
            if found.len() > 1 {
                let packs = found.iter().map(Found::to_string).collect::<Vec<_>>().join("; ");
                return Err(Failure::usage(
                    format!("there are several packs: {packs}"),
                    "choose one with -a",
                ));
            }
            Ok(bus.open(found.swap_remove(0)).await?)
        };
        stoppable(open).await
    }
}

impl Access {
    pub fn options(&self) -> Options {
        let mut options = self.selection.options();
        (options.baud, options.timeout) = (self.baud, self.timeout);
        (options.listen_only, options.record) = (self.listen_only, self.record.clone());
        options.password = self.password.clone().map(Into::into);
        options
    }

    /// Opens a pack for each address that was given, or else for each that is found.
    pub async fn open_all(&self, link: &Link) -> Result<Vec<Pack>, Failure> {
        Ok(self.open_on(&self.bus(link)?).await?)
    }

    /// The same for a run without end, which waits for a Bluetooth battery that is not there yet.
    pub async fn await_all(&self, link: &Link) -> Result<Vec<Pack>, Failure> {
        const PAUSE: Duration = Duration::from_secs(2);
        if !matches!(link, Link::Ble(_)) {
            return self.open_all(link).await;
        }
        let mut known = String::new();
        loop {
            // A new bus each time, since it may be the link that is mute.
            let error = match self.open_on(&self.bus(link)?).await {
                Err(error) if may_pass(&error) => error,
                outcome => return Ok(outcome?),
            };
            if std::mem::replace(&mut known, error.to_string()) != known {
                view::warn(&format!("still trying: {error}"));
                hint(&error).iter().for_each(|it| view::remark(view::style::STRONG, "hint", it));
            }
            tokio::time::sleep(PAUSE).await;
        }
    }

    fn bus(&self, link: &Link) -> Result<Bus, Error> {
        Bus::new(&self.with_simulated_packs(link), &self.options())
    }

    async fn open_on(&self, bus: &Bus) -> Result<Vec<Pack>, Error> {
        let (options, addresses) = (self.options(), &self.selection.addresses);
        let mut packs = Vec::new();
        if addresses.len() < 2 {
            for found in find(bus, &options).await? {
                packs.push(bus.open(found).await?);
            }
            return Ok(packs);
        }
        // Whichever pack answers shows how all of them are spoken to.
        let mut found = find(bus, &options).await;
        for &address in addresses.iter().skip(1) {
            if found.as_ref().is_err_and(|error| matches!(error, Error::NotDetected { .. })) {
                let mut options = options.clone();
                options.address = Some(address);
                found = find(bus, &options).await;
            }
        }
        let mut options = found?.swap_remove(0).options;
        for (index, &address) in addresses.iter().enumerate() {
            options.address = Some(address);
            if !addresses[..index].contains(&address) {
                packs.push(bus.pack(&options).await?);
            }
        }
        Ok(packs)
    }

    /// A simulation that names no addresses plays the ones that are asked for.
    pub fn with_simulated_packs(&self, link: &Link) -> Link {
        match link {
            Link::Sim(protocol, settings)
                if !settings.contains("address") && self.selection.addresses.len() > 1 =>
            {
                let addresses = self.selection.addresses.iter().map(|it| format!(",address={it}"));
                Link::Sim(
                    protocol,
                    format!("{settings}{}", addresses.collect::<String>())
                        .trim_start_matches(',')
                        .into(),
                )
            }
            other => other.clone(),
        }
    }
}

fn may_pass(error: &Error) -> bool {
    match error {
        Error::Bluetooth { fault, .. } => fault.may_pass(),
        _ => matches!(error, Error::Disconnected { .. } | Error::NotDetected { .. }),
    }
}

async fn find(bus: &Bus, options: &Options) -> Result<Vec<Found>, Error> {
    let found = bus.find(options, &mut view::search_progress(bus.link())).await?;
    for found in found.iter().filter(|found| found.reading.is_some()) {
        view::note(&format!("found {found}; `{}` skips the search", flags(&found.options)));
    }
    if found.iter().any(|found| found.options.listen_only && found.reading.is_some())
        && !options.listen_only
        && !matches!(bus.link(), Link::Replay(_))
    {
        view::note("another master is asking on this bus, so Cellwire only listens");
    }
    Ok(found)
}

/// The flags that name a pack.
pub fn flags(options: &Options) -> String {
    let profile = options.protocol.map(|protocol| protocol.profile());
    let flags = [
        options.protocol.map(|protocol| format!("-p {protocol}")),
        options.address.map(|address| format!("-a {address}")),
        options
            .baud
            .filter(|&baud| profile.is_none_or(|it| it.bit_rate != baud))
            .map(|it| format!("--baud {it}")),
        options.listen_only.then(|| "--listen-only".into()),
    ];
    flags.into_iter().flatten().collect::<Vec<_>>().join(" ")
}
