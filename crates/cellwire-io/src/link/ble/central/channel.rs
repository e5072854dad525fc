//! The two characteristics of a connected module.

use super::Fault;
use super::system::{call, call_within};
use btleplug::api::bleuuid::uuid_from_u16;
use btleplug::api::{
    Central, CentralEvent, CharPropFlags as Flags, Characteristic, Peripheral as _, WriteType,
};
use btleplug::platform::{Adapter, Peripheral};
use cellwire_proto::host::Service;
use futures_util::{Stream, StreamExt};
use std::pin::Pin;
use std::time::Duration;
use tokio::time::sleep;

const CONNECT_PATIENCE: Duration = Duration::from_secs(20);
/// A connection often fails just as it is made, above all beside Wi-Fi.
const CONNECT_TRIES: usize = 3;
const CONNECT_PAUSE: Duration = Duration::from_millis(300);
/// What every module takes in one write, whatever MTU its radio agrees to.
const PIECE_BYTES: usize = 20;
/// BlueZ announces a lost link, but not its own death.
const CHECK_EVERY: Duration = Duration::from_secs(1);

pub type Pieces = Pin<Box<dyn Stream<Item = Vec<u8>> + Send>>;

pub struct Channel {
    writer: Writer,
    pieces: Pieces,
    /// Ends when the link has dropped; `None` after that.
    watch: Option<Pin<Box<dyn Future<Output = ()> + Send>>>,
}

enum Writer {
    Usual(Peripheral, Characteristic, WriteType),
    #[cfg(target_os = "linux")]
    Twin(super::bluez::Twin),
}

/// Connects, and learns the device's services.
pub async fn connect(peripheral: &Peripheral) -> Result<(), Fault> {
    let attempts = async {
        for _ in 1..CONNECT_TRIES {
            // Some systems refuse to connect what an earlier program has left connected.
            if peripheral.connect().await.is_ok() || peripheral.is_connected().await? {
                return Ok(());
            }
            sleep(CONNECT_PAUSE).await;
        }
        peripheral.connect().await
    };
    call_within(CONNECT_PATIENCE, "connecting", attempts).await?;
    call_within(CONNECT_PATIENCE, "listing the services", peripheral.discover_services()).await
}

pub fn is(characteristic: &Characteristic, service: u16, uuid: u16) -> bool {
    characteristic.service_uuid == uuid_from_u16(service)
        && characteristic.uuid == uuid_from_u16(uuid)
}

impl Channel {
    pub async fn open(
        adapter: &Adapter,
        peripheral: &Peripheral,
        service: Service,
    ) -> Result<Self, Fault> {
        let events = call("watching the link", adapter.events()).await?;
        let ends = subscribe(peripheral, service).await?;
        #[cfg(target_os = "linux")]
        let ends = match ends {
            None => (super::bluez::Twin::open(peripheral, service).await?)
                .map(|(twin, pieces)| (Writer::Twin(twin), pieces)),
            ends => ends,
        };
        let lack = || Fault::NoService("the kind that takes writes and notifies".into());
        let (writer, pieces) = ends.ok_or_else(lack)?;
        Ok(Self { writer, pieces, watch: Some(Box::pin(dropped(peripheral.clone(), events))) })
    }

    pub async fn write(&mut self, bytes: &[u8]) -> Result<(), Fault> {
        for piece in bytes.chunks(PIECE_BYTES) {
            match &self.writer {
                Writer::Usual(peripheral, characteristic, kind) => {
                    call("writing", peripheral.write(characteristic, piece, *kind)).await?;
                }
                #[cfg(target_os = "linux")]
                Writer::Twin(twin) => call("writing", twin.write(piece)).await?,
            }
        }
        Ok(())
    }

    /// The next notification. Dropping the future loses nothing.
    pub async fn next(&mut self) -> Result<Vec<u8>, Fault> {
        if let Some(watch) = &mut self.watch {
            tokio::select! {
                biased;
                Some(piece) = self.pieces.next() => return Ok(piece),
                () = watch => self.watch = None,
            }
        }
        Err(Fault::Failed("the device has dropped the link".into()))
    }
}

async fn subscribe(
    peripheral: &Peripheral,
    service: Service,
) -> Result<Option<(Writer, Pieces)>, Fault> {
    let with = |uuid, flags| {
        let mut all = peripheral.characteristics().into_iter();
        all.find(|it| is(it, service.uuid, uuid) && it.properties.intersects(flags))
    };
    let (Some(notify), Some(write)) = (
        with(service.notify, Flags::NOTIFY | Flags::INDICATE),
        with(service.write, Flags::WRITE | Flags::WRITE_WITHOUT_RESPONSE),
    ) else {
        return Ok(None);
    };
    let notifications = call("subscribing", peripheral.notifications()).await?;
    call("subscribing", peripheral.subscribe(&notify)).await?;
    let pieces = notifications
        .filter_map(move |it| std::future::ready((it.uuid == notify.uuid).then_some(it.value)));
    // The board's reply is acknowledgement enough.
    let kind = if write.properties.contains(Flags::WRITE_WITHOUT_RESPONSE) {
        WriteType::WithoutResponse
    } else {
        WriteType::WithResponse
    };
    Ok(Some((Writer::Usual(peripheral.clone(), write, kind), Box::pin(pieces))))
}

async fn dropped(peripheral: Peripheral, mut events: impl Stream<Item = CentralEvent> + Unpin) {
    let announced = async {
        while let Some(event) = events.next().await {
            if matches!(event, CentralEvent::DeviceDisconnected(id) if id == peripheral.id()) {
                break;
            }
        }
    };
    let found_out = async {
        while call("checking the link", peripheral.is_connected()).await == Ok(true) {
            sleep(CHECK_EVERY).await;
        }
    };
    tokio::select! {
        () = announced => {}
        () = found_out => {}
    }
}
