//! Listens to advertisements.

use super::system::call;
use super::{Fault, choice, ledger};
use crate::Link;
use crate::output::printable;
use crate::scan::Candidate;
use btleplug::api::bleuuid::uuid_from_u16;
use btleplug::api::{BDAddr, Central, Peripheral as _, PeripheralProperties, ScanFilter};
use btleplug::platform::{Adapter, Peripheral};
use std::cmp::Reverse;
use std::time::Duration;
use tokio::time::{Instant, sleep};

/// Long enough to hear every module that advertises at a usual rate.
const SURVEY: Duration = Duration::from_millis(2800);
const LONGEST_SEARCH: Duration = Duration::from_secs(10);
const LOOK_EVERY: Duration = Duration::from_millis(200);

/// A device that advertises, or is connected to this computer.
pub struct Device {
    pub peripheral: Peripheral,
    /// Its address, or the system's name for it where that is hidden.
    pub key: String,
    /// Untrusted text; empty if it has none.
    pub name: String,
    properties: PeripheralProperties,
}

fn address_of(peripheral: &Peripheral) -> Option<BDAddr> {
    Some(peripheral.address()).filter(|it| *it != BDAddr::default())
}

fn key_of(peripheral: &Peripheral) -> String {
    address_of(peripheral).map_or_else(|| peripheral.id().to_string(), |it| it.to_string())
}

impl Device {
    /// `None` for a device that the system only remembers, or has just forgotten.
    async fn if_present(peripheral: Peripheral) -> Option<Self> {
        let properties = peripheral.properties().await.ok()??;
        if properties.rssi.is_none() && !peripheral.is_connected().await.ok()? {
            return None;
        }
        let name = properties.advertisement_name.as_ref().or(properties.local_name.as_ref());
        // BlueZ calls a nameless device by its address.
        let name = name.filter(|it| choice::address(it).is_none()).map_or("", |it| it.trim());
        Some(Self { key: key_of(&peripheral), name: name.into(), peripheral, properties })
    }

    pub fn address(&self) -> Option<[u8; 6]> {
        address_of(&self.peripheral).map(BDAddr::into_inner)
    }

    /// `None` unless it looks like a battery.
    pub fn as_candidate(&self) -> Option<Candidate> {
        let advertises = |uuid| self.properties.services.contains(&uuid_from_u16(uuid));
        let likely = Some(choice::likely(&self.name, advertises)).filter(|it| !it.is_empty())?;
        let name = if self.name.is_empty() { "no name".into() } else { printable(&self.name) };
        let signal = self.properties.rssi.map_or("connected".into(), |it| format!("{it} dBm"));
        Some(Candidate {
            link: Link::Ble(if self.address().is_some() { self.key.clone() } else { name.clone() }),
            description: format!("{name}, {signal}, likely {}", choice::listed(likely)),
        })
    }
}

/// The devices that are present now: all, or the one with `key`.
async fn present(adapter: &Adapter, key: Option<&str>) -> Result<Vec<Device>, Fault> {
    let list = async {
        let mut devices = Vec::new();
        for peripheral in adapter.peripherals().await? {
            if key.is_none_or(|key| key == key_of(&peripheral)) {
                devices.extend(Device::if_present(peripheral).await);
            }
        }
        devices.sort_by_key(|it| (Reverse(it.properties.rssi), it.key.clone()));
        Ok::<_, btleplug::Error>(devices)
    };
    call("listing the devices", list).await
}

async fn scanning<T>(
    adapter: &Adapter,
    work: impl Future<Output = Result<T, Fault>>,
) -> Result<T, Fault> {
    // Not every module advertises its service, so nothing is filtered out.
    call("starting to search", adapter.start_scan(ScanFilter::default())).await?;
    let outcome = work.await;
    let _ = call("ending the search", adapter.stop_scan()).await;
    outcome
}

/// Every device nearby, the strongest first.
pub async fn survey(adapter: &Adapter) -> Result<Vec<Device>, Fault> {
    scanning(adapter, async {
        sleep(SURVEY).await;
        present(adapter, None).await
    })
    .await
}

/// The one device with this address or name.
pub async fn find(adapter: &Adapter, wanted: &str) -> Result<Device, Fault> {
    let key = choice::address(wanted).map(|it| BDAddr::from(it).to_string());
    let key = key.or_else(|| ledger::pinned(wanted));
    find_by(adapter, key, wanted).await
}

/// The same device, heard anew.
pub async fn find_again(adapter: &Adapter, device: &Device) -> Result<Device, Fault> {
    find_by(adapter, Some(device.key.clone()), &device.name).await
}

/// The device with `key`, or without a key the one named `wanted`.
async fn find_by(adapter: &Adapter, key: Option<String>, wanted: &str) -> Result<Device, Fault> {
    scanning(adapter, async {
        let deadline = Instant::now() + LONGEST_SEARCH;
        if key.is_none() {
            // The first to be heard need not be the only one with that name.
            sleep(SURVEY).await;
        }
        while Instant::now() < deadline {
            let mut devices = present(adapter, key.as_deref()).await?;
            if key.is_none() {
                devices = choice::named(devices, |it| &it.name, wanted);
            }
            if devices.len() > 1 {
                let describe = |it: &Device| format!("{} ({})", it.key, printable(&it.name));
                return Err(Fault::Ambiguous(devices.iter().map(describe).collect()));
            }
            match devices.pop() {
                Some(device) => return Ok(device),
                None => sleep(LOOK_EVERY).await,
            }
        }
        Err(Fault::NotFound)
    })
    .await
}
