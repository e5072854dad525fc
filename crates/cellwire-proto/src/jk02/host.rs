//! Polling a board, and explaining its traffic.

use super::framing::{self, Kind, LISTEN};
use super::{Command, Device, Live, Reply, Settings, Topic, block, explain, rs485};
use crate::host::{
    Bluetooth, Direction, Failure, Framing, Port, Profile, Record, Retry, Scan, SerialHost,
    Service, sealed,
};
use crate::optional_read::OptionalRead;
use crate::{Error, Frame, List, Reading, modbus};
use core::time::Duration;

const DEFAULT_ADDRESS: u8 = 1;
/// The address of the board that asks the others. On Modbus it means every device.
const MASTER: u8 = 0;

/// The host of one JK board.
#[derive(Clone, Debug)]
pub struct Host {
    /// What the frames name. Those of Bluetooth name none.
    address: Option<u8>,
    pub(super) is_bluetooth: bool,
    is_streaming: bool,
    live: Option<Live>,
    pub(super) settings: Option<Settings>,
    device: Option<Device>,
    device_read: OptionalRead,
}

impl sealed::Sealed for Host {}

impl SerialHost for Host {
    const PROFILE: &'static Profile = &Profile {
        name: "jk02",
        title: "JK (Jikong) over Bluetooth, JK-PB over RS485",
        evidence: "captures, other projects' reports",
        bit_rate: 115_200,
        default_address: Some(DEFAULT_ADDRESS),
        addresses: Some(0..=15),
        usual_addresses: Some(1..=15),
        bluetooth: Some(&Bluetooth {
            services: &[Service { uuid: 0xFFE0, notify: 0xFFE1, write: 0xFFE1 }],
            name_prefixes: &["JK-", "JK_"],
            pause: Duration::ZERO,
            login: None,
        }),
        has_weak_checksum: true,
        ..Profile::USUAL
    };

    const FRAMING: &'static Framing = &framing::FRAMING;

    fn new(address: Option<u8>) -> Self {
        Self {
            address,
            is_bluetooth: false,
            is_streaming: false,
            live: None,
            settings: None,
            device: None,
            device_read: OptionalRead::default(),
        }
    }

    fn use_bluetooth(&mut self) {
        (self.is_bluetooth, self.address) = (true, None);
    }

    fn forget_identity(&mut self) {
        self.device = None;
        self.device_read = OptionalRead::default();
    }

    fn probes(&self) -> Result<List<Frame, 4>, Error> {
        if self.is_bluetooth {
            return List::try_collect([Command::Ask(Topic::Device).emit()]);
        }
        // Boards miss about half of these.
        List::try_collect([rs485::IDENTIFY; 3].map(|read| read.emit(self.target()?)))
    }

    fn observe(
        &mut self,
        frame: &[u8],
        pending: Option<&[u8]>,
        record: &mut Record,
    ) -> Result<(), Error> {
        record.begin(Self::PROFILE.name, framing::address(frame));
        match Kind::of(frame) {
            Kind::Block => self.observe_block(frame, record),
            Kind::Command => Command::parse(frame).map(|it| explain::command(it, record)),
            Kind::Modbus => match modbus::FRAMING.scan(frame, pending) {
                Scan::Frame { direction: Direction::Reply, .. } => {
                    let (sender, reply) = modbus::Reply::parse(frame)?;
                    let asked = pending.and_then(|it| modbus::Request::parse(it).ok());
                    let asked = asked.filter(|(address, _)| *address == sender);
                    explain::modbus_reply(reply, asked.map(|(_, request)| request), record)
                }
                _ => explain::modbus_request(modbus::Request::parse(frame)?.1, record),
            },
        }
    }

    fn reading(&self) -> Option<Reading> {
        let mut reading = Reading::of(Self::PROFILE.name, self.address);
        self.live.iter().for_each(|live| live.fold(&mut reading));
        self.settings.iter().for_each(|settings| settings.fold(&mut reading));
        self.device.iter().for_each(|device| device.fold_identity(&mut reading));
        (self.live.is_some() || self.settings.is_some() || self.device.is_some()).then_some(reading)
    }

    async fn poll(&mut self, port: &mut impl Port) -> Result<Reading, Failure> {
        self.refresh(port, false).await
    }
}

impl Host {
    /// The address to ask on RS485.
    pub(super) fn target(&self) -> Result<u8, Error> {
        match self.address.unwrap_or(DEFAULT_ADDRESS) {
            MASTER => Err(Error::Range("request to address 0, which can only be listened to,")),
            address => Ok(address),
        }
    }

    /// Reads the state, and the settings too if `wants_settings`.
    pub(super) async fn refresh(
        &mut self,
        port: &mut impl Port,
        wants_settings: bool,
    ) -> Result<Reading, Failure> {
        (self.live, self.settings) = (None, None);
        if self.is_bluetooth {
            self.identify(port).await?;
            self.follow_stream(port, wants_settings).await?;
        } else {
            if wants_settings {
                self.fetch(port, Topic::Settings, Retry::Persistent).await?;
            }
            match self.fetch(port, Topic::Live, Retry::Persistent).await {
                Ok(()) => self.identify(port).await?,
                // The firmware may tell the layout that the block does not.
                Err(Failure::Codec(Error::Layout)) if self.device.is_none() => {
                    self.identify(port).await?;
                    self.device.as_ref().and_then(Device::layout).ok_or(Error::Layout)?;
                    self.fetch(port, Topic::Live, Retry::Persistent).await?;
                }
                Err(failure) => return Err(failure),
            }
        }
        Ok(self.reading().ok_or(Error::Unexpected)?)
    }

    async fn identify(&mut self, port: &mut impl Port) -> Result<(), Failure> {
        if self.device_read.is_wanted() {
            // A radio is too slow for short tries, and each try makes the board beep.
            let retry = if self.is_bluetooth { Retry::Never } else { Retry::Brief };
            let outcome = self.fetch(port, Topic::Device, retry).await;
            self.device_read.note(outcome, &[])?;
        }
        Ok(())
    }

    /// Waits for the next live block. A command is sent only if the stream is not running.
    async fn follow_stream(
        &mut self,
        port: &mut impl Port,
        wants_settings: bool,
    ) -> Result<(), Failure> {
        if self.is_streaming && !wants_settings {
            match self.fetch(port, Topic::Live, Retry::Never).await {
                Err(Failure::NoReply(_)) => self.is_streaming = false,
                outcome => return outcome,
            }
        }
        let retry = match self.fetch(port, Topic::Settings, Retry::Persistent).await {
            Ok(()) => Retry::Persistent,
            // The stream may start without them.
            Err(Failure::NoReply(_) | Failure::Codec(_)) if !wants_settings => Retry::Never,
            Err(failure) => return Err(failure),
        };
        // They come only with the first poll, and every poll is to have the same keys.
        self.settings.take_if(|_| !wants_settings);
        self.is_streaming = true;
        self.fetch(port, Topic::Live, retry).await
    }

    pub(super) async fn fetch(
        &mut self,
        port: &mut impl Port,
        topic: Topic,
        retry: Retry,
    ) -> Result<(), Failure> {
        let request = match topic {
            _ if !self.is_bluetooth => topic.trigger(self.target()?)?,
            Topic::Live => Frame::from_slice(LISTEN)?,
            _ => Command::Ask(topic).emit()?,
        };
        let frame = port.ask_for(&request, retry, 1).await?;
        self.remember(Reply::parse_from(frame, self.device.as_ref())?);
        self.address = rs485::sender(frame).or(self.address);
        Ok(())
    }

    fn observe_block(&mut self, frame: &[u8], record: &mut Record) -> Result<(), Error> {
        let reply = Reply::parse_from(frame, self.device.as_ref())?;
        let values = &mut record.values;
        let message = match &reply {
            Reply::Settings(settings) => {
                settings.fold(values);
                "settings"
            }
            Reply::Live(live) => {
                live.fold(values);
                "live"
            }
            Reply::Device(device) => {
                device.fold(values);
                "device"
            }
            Reply::Other(block::LOG) => "log",
            Reply::Other(_) => return Err(Error::Layout),
        };
        self.address = values.address;
        let is_unasked = self.address.map_or(message == "live", |sender| sender == MASTER);
        record.name(if is_unasked { Direction::Broadcast } else { Direction::Reply }, message);
        self.remember(reply);
        Ok(())
    }

    fn remember(&mut self, reply: Reply) {
        match reply {
            Reply::Settings(settings) => self.settings = Some(settings),
            Reply::Live(live) => self.live = Some(live),
            Reply::Device(device) => self.device = Some(device),
            Reply::Other(_) => {}
        }
    }
}
