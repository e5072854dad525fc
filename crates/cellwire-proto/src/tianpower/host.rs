//! Polling a board, and explaining its traffic.

use super::command::{FIRMWARE, HARDWARE, STATUS, WARNING_THRESHOLDS};
use super::frame::{FRAMING, LAST_ADDRESS, STARTS, is_read};
use super::settings::{LAYOUT, THRESHOLDS, is_threshold, store};
use super::{Packet, Status};
use crate::host::{
    Abilities, Direction, Failure, Framing, Objection, Operator, Port, Profile, Record, Retry,
    SerialHost, Session, Write, optional, sealed,
};
use crate::optional_read::OptionalRead;
use crate::settings::Image;
use crate::{Error, Frame, Info, List, Reading, Text};

/// The host of one Tian-Power or Shinwa board.
#[derive(Clone, Debug)]
pub struct Host {
    pub(super) address: u8,
    /// The start byte that the board has answered to.
    pub(super) start: Option<u8>,
    status: Option<Status>,
    info: Info,
    firmware: OptionalRead,
}

impl sealed::Sealed for Host {}

impl SerialHost for Host {
    const PROFILE: &'static Profile = &Profile {
        name: "tianpower",
        title: "Tian-Power and Shinwa boards, in Narada, EG4, Revov and Shoto packs",
        evidence: "captures, document",
        default_address: Some(1),
        addresses: Some(0..=LAST_ADDRESS),
        usual_addresses: Some(0..=15),
        ..Profile::USUAL
    };

    const FRAMING: &'static Framing = &FRAMING;

    fn new(address: Option<u8>) -> Self {
        let address = address.unwrap_or(1);
        Self {
            address,
            start: None,
            status: None,
            info: Info::default(),
            firmware: OptionalRead::default(),
        }
    }

    fn forget_identity(&mut self) {
        self.info = Info::default();
        self.firmware = OptionalRead::default();
    }

    fn probes(&self) -> Result<List<Frame, 4>, Error> {
        List::try_collect(STARTS.map(|start| self.request(start, STATUS)))
    }

    fn observe(
        &mut self,
        frame: &[u8],
        _pending: Option<&[u8]>,
        record: &mut Record,
    ) -> Result<(), Error> {
        let Packet { address, command, payload, .. } = Packet::parse(frame)?;
        record.begin(Self::PROFILE.name, Some(address));
        let direction = if payload.is_empty() { Direction::Request } else { Direction::Reply };
        let name = match command {
            STATUS => "status",
            FIRMWARE => "firmware",
            HARDWARE => "hardware",
            WARNING_THRESHOLDS => "warning_thresholds",
            _ if is_threshold(command) => "threshold",
            _ => "unknown",
        };
        let fields = record.name(direction, name);
        if is_threshold(command) || !is_read(command) {
            fields.number("command", command);
        }
        match command {
            _ if payload.is_empty() => {}
            STATUS => self.status.insert(Status::parse(payload)?).fold(&mut record.values),
            FIRMWARE | HARDWARE => {
                identify(command, payload, &mut record.values.info);
                identify(command, payload, &mut self.info);
            }
            _ if is_read(command) => {
                let mut image = Image::new(&LAYOUT);
                store(command, payload, &mut image)?;
                let values =
                    LAYOUT.settings().filter_map(|it| Some((it.name, it.get(&image)?.number()?)));
                values.for_each(|(name, value)| fields.number(name, value));
                fields.bytes("data", payload);
            }
            _ => fields.bytes("data", payload),
        }
        Ok(())
    }

    fn reading(&self) -> Option<Reading> {
        let mut reading = Reading::of(Self::PROFILE.name, Some(self.address));
        self.status.iter().for_each(|status| status.fold(&mut reading));
        reading.info = self.info.clone();
        (self.status.is_some() || self.info != Info::default()).then_some(reading)
    }

    async fn poll(&mut self, port: &mut impl Port) -> Result<Reading, Failure> {
        self.status = None;
        self.status = Some(self.ask_status(port).await?);
        if self.firmware.is_wanted() {
            let outcome = self.fetch_text(port, FIRMWARE).await;
            self.firmware.note(outcome, &[])?;
        }
        Ok(self.reading().ok_or(Error::Unexpected)?)
    }
}

impl Host {
    pub(super) fn start(&self) -> u8 {
        self.start.unwrap_or(STARTS[0])
    }

    async fn fetch_text(&mut self, port: &mut impl Port, command: u8) -> Result<(), Failure> {
        let text = self.ask(port, command, Retry::Brief).await?;
        identify(command, &text, &mut self.info);
        Ok(())
    }
}

fn identify(command: u8, text: &[u8], info: &mut Info) {
    let field = if command == FIRMWARE { &mut info.firmware } else { &mut info.hardware };
    *field = Text::from_padded(text);
}

impl Operator for Host {
    const ABILITIES: &'static Abilities = &Abilities { layouts: &[&LAYOUT], ..Abilities::NONE };

    async fn inspect(&mut self, port: &mut impl Port) -> Result<Reading, Failure> {
        self.poll(port).await?;
        optional(self.fetch_text(port, HARDWARE).await)?;
        Ok(self.reading().ok_or(Error::Unexpected)?)
    }

    fn raw_read(&self, code: u16, arguments: &[u8]) -> Result<(Frame, Session), Objection> {
        match u8::try_from(code) {
            Ok(command) if is_read(command) && arguments.is_empty() => {
                Ok((self.request(self.start(), command)?, Session::None))
            }
            _ => Err(Objection::Because(
                "that is not known to be a read, and might change the board",
            )),
        }
    }

    fn raw_write(&self, _code: u16, _data: &[u8]) -> Result<Write, Objection> {
        Err(Objection::Because("how these boards are written to is not known, so nothing is sent"))
    }

    async fn send(
        &mut self,
        port: &mut impl Port,
        request: &[u8],
        retry: Retry,
    ) -> Result<Frame, Failure> {
        let Packet { command, payload, .. } = Packet::parse(request)?;
        if !is_read(command) || !payload.is_empty() {
            return Err(Error::Unexpected.into());
        }
        if self.start.is_none() {
            self.ask_status(port).await?;
        }
        self.ask(port, command, retry).await
    }

    async fn read_settings(&mut self, port: &mut impl Port) -> Result<Image, Failure> {
        let mut image = Image::new(&LAYOUT);
        for command in THRESHOLDS.into_iter().chain([WARNING_THRESHOLDS]) {
            if let Some(payload) = optional(self.ask(port, command, Retry::Brief).await)? {
                store(command, &payload, &mut image)?;
            }
        }
        Ok(image)
    }
}
