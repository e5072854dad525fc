//! What btleplug does not show of BlueZ.

use super::Fault;
use super::channel::Pieces;
use super::system::{PATIENCE, call, off_thread};
use bluez_async::{
    BluetoothError, BluetoothEvent, BluetoothSession, CharacteristicEvent,
    CharacteristicFlags as Flags, CharacteristicId, DeviceId, WriteOptions, WriteType,
};
use btleplug::api::Peripheral as _;
use btleplug::api::bleuuid::uuid_from_u16;
use btleplug::platform::Peripheral;
use cellwire_proto::host::Service;
use futures_util::StreamExt;

/// Blocks. Asking BlueZ itself would wait for a start that never comes where there is no radio.
pub fn check_is_running() -> Result<(), Fault> {
    const BUS: &str = "org.freedesktop.DBus";
    let bus = dbus::blocking::Connection::new_system().map_err(|_| Fault::NoDbus)?;
    let proxy = bus.with_proxy(BUS, "/org/freedesktop/DBus", PATIENCE);
    match proxy.method_call(BUS, "NameHasOwner", ("org.bluez",)) {
        Ok((true,)) => Ok(()),
        Ok((false,)) => Err(Fault::NoBluez),
        Err(_) => Err(Fault::NoDbus),
    }
}

pub fn recognise(error: &btleplug::Error) -> Option<Fault> {
    let btleplug::Error::Other(error) = error else { return None };
    let BluetoothError::DbusError(error) = error.downcast_ref()? else { return None };
    match error.name()? {
        "org.freedesktop.DBus.Error.AccessDenied" => Some(Fault::NotPermitted),
        "org.freedesktop.DBus.Error.ServiceUnknown" => Some(Fault::NoBluez),
        "org.bluez.Error.NotReady" => Some(Fault::AdapterOff),
        _ => None,
    }
}

/// The writer of a module that has two characteristics with one UUID, where btleplug keeps only
/// the first.
pub struct Twin {
    session: BluetoothSession,
    characteristic: CharacteristicId,
    options: WriteOptions,
}

impl Twin {
    /// Tells the two apart by their properties, and subscribes.
    pub async fn open(
        peripheral: &Peripheral,
        service: Service,
    ) -> Result<Option<(Self, Pieces)>, Fault> {
        let session = off_thread(async {
            BluetoothSession::new().await.map(|(_, session)| session).map_err(|_| Fault::NoDbus)
        });
        let (session, id) = (session.await?, peripheral.id().to_string());
        call("subscribing", Self::subscribe(session, &id, service)).await
    }

    async fn subscribe(
        session: BluetoothSession,
        device: &str,
        service: Service,
    ) -> Result<Option<(Self, Pieces)>, BluetoothError> {
        let device: DeviceId = device.parse()?;
        let found = session.get_service_by_uuid(&device, uuid_from_u16(service.uuid)).await?;
        let all = session.get_characteristics(&found.id).await?;
        let with = |uuid, flags| {
            all.iter().find(|it| it.uuid == uuid_from_u16(uuid) && it.flags.intersects(flags))
        };
        let (Some(notify), Some(write)) = (
            with(service.notify, Flags::NOTIFY | Flags::INDICATE),
            with(service.write, Flags::WRITE | Flags::WRITE_WITHOUT_RESPONSE),
        ) else {
            return Ok(None);
        };
        let events = session.characteristic_event_stream(&notify.id).await?;
        session.start_notify(&notify.id).await?;
        let pieces = events.filter_map(|event| {
            std::future::ready(match event {
                BluetoothEvent::Characteristic {
                    event: CharacteristicEvent::Value { value },
                    ..
                } => Some(value),
                _ => None,
            })
        });
        let write_type = Some(if write.flags.contains(Flags::WRITE_WITHOUT_RESPONSE) {
            WriteType::WithoutResponse
        } else {
            WriteType::WithResponse
        });
        let options = WriteOptions { write_type, ..WriteOptions::default() };
        Ok(Some((Self { session, characteristic: write.id.clone(), options }, Box::pin(pieces))))
    }

    pub async fn write(&self, piece: &[u8]) -> Result<(), BluetoothError> {
        let Self { session, characteristic, options } = self;
        session.write_characteristic_value_with_options(characteristic, piece, *options).await
    }
}
