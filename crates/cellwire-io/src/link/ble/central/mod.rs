//! Bluetooth through btleplug. One thread owns a link from the search to the disconnect, so that
//! the device is let go however its user ends.

#[cfg(target_os = "linux")]
mod bluez;
mod channel;
mod choice;
mod ledger;
mod login;
mod mender;
mod search;
mod system;

pub(super) use ledger::all_closed;

use super::BluetoothFault as Fault;
use crate::link::Stream;
use crate::scan::Candidate;
use crate::{Error, Link, Options, Protocol};
use btleplug::api::Peripheral as _;
use btleplug::platform::Adapter;
use channel::Channel;
use mender::Mender;
use search::Device;
use std::time::Duration;
use system::{Caller, call};
use tokio::time::{Instant, sleep_until};

/// BlueZ forgets a device 30 s after it was last heard, by default. One that has waited for its
/// turn for this long is searched for again.
const MAX_SIGHTING_AGE: Duration = Duration::from_secs(10);

type Opened = (Stream, Vec<&'static Protocol>);

/// Connects to `device`, and says which protocols its services allow, the likeliest first.
pub(crate) async fn open(link: &Link, device: &str, options: &Options) -> Result<Opened, Error> {
    let (device, options) = (device.to_owned(), options.clone());
    let opened = system::apart(async move |caller| run(&device, &options, caller).await).await;
    opened.map_err(|fault| Error::Bluetooth { link: Some(link.clone()), fault })
}

/// The batteries that advertise nearby, the strongest first.
pub(crate) async fn nearby() -> Result<Vec<Candidate>, Error> {
    let ports = system::apart(async |mut caller| {
        let survey = async {
            let devices = search::survey(&system::adapter().await?).await?;
            Ok(devices.iter().filter_map(Device::as_candidate).collect())
        };
        if let Some(ports) = unless_gone(&mut caller, survey).await {
            drop(caller.send(ports));
        }
    });
    ports.await.map_err(|fault| Error::Bluetooth { link: None, fault })
}

async fn run(wanted: &str, options: &Options, mut caller: Caller<Opened>) {
    let password = options.password.as_ref().map(|it| it.0.as_str());
    let found = async {
        ledger::check_denial(wanted, password)?;
        let adapter = system::adapter().await?;
        let mut device = search::find(&adapter, wanted).await?;
        let seen = Instant::now();
        let claim = ledger::Claim::take(&device.key).await?;
        let turn = ledger::connection_turn().await;
        if seen.elapsed() > MAX_SIGHTING_AGE {
            device = search::find_again(&adapter, &device).await?;
        }
        Ok((adapter, device, claim, turn))
    };
    // The system ends a search when its client goes.
    let (adapter, device, _claim, turn) = match unless_gone(&mut caller, found).await {
        Some(Ok(found)) => found,
        Some(Err(fault)) => return drop(caller.send(Err(fault))),
        None => return,
    };
    match unless_gone(&mut caller, connect(&adapter, &device, options)).await {
        Some(Ok((channel, protocols))) => {
            drop(turn);
            ledger::pin(wanted, &device.key);
            let ((near, far), mender) = (Stream::pair(), Mender::new(&protocols));
            drop(caller.send(Ok((near, protocols))));
            let _ = relay(channel, far, mender).await;
        }
        Some(Err(fault)) => {
            if let Fault::Locked(denial) = fault {
                ledger::note_denial(wanted, password, denial);
            }
            drop(caller.send(Err(fault)));
        }
        None => {}
    }
    // This also calls off a connection that is still being made, so a failed one keeps its turn
    // until here.
    let _ = call("disconnecting", device.peripheral.disconnect()).await;
}

async fn unless_gone<T, U>(caller: &mut Caller<U>, work: impl Future<Output = T>) -> Option<T> {
    tokio::select! {
        () = caller.closed() => None,
        outcome = work => Some(outcome),
    }
}

async fn connect(
    adapter: &Adapter,
    device: &Device,
    options: &Options,
) -> Result<(Channel, Vec<&'static Protocol>), Fault> {
    channel::connect(&device.peripheral).await?;
    let offered = device.peripheral.characteristics();
    let has = |service, uuid| offered.iter().any(|it| channel::is(it, service, uuid));
    let (service, protocols) = choice::service(&device.name, options.protocol, has)?;
    let mut channel = Channel::open(adapter, &device.peripheral, service).await?;
    login::unlock(&mut channel, &protocols, device.address(), options).await?;
    Ok((channel, protocols))
}

/// Carries bytes both ways until either side ends. The user sees that as the end of its stream.
async fn relay(mut channel: Channel, mut user: Stream, mut mender: Mender) -> Option<()> {
    let (mut buffer, mut last_piece) = ([0; 512], Instant::now());
    loop {
        let bytes = tokio::select! {
            request = user.read_some(&mut buffer) => {
                let request = request.ok()?;
                channel.write(request).await.ok()?;
                mender.expect_reply_to(request);
                continue;
            }
            piece = channel.next() => {
                last_piece = Instant::now();
                mender.push(piece.ok()?)
            }
            () = sleep_until(last_piece + mender::QUIET), if mender.is_holding() => mender.settle(),
        };
        // What a user that is not reading has no room for would be stale by the time it reads.
        user.write_now(&bytes);
    }
}
