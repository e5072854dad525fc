//! Commands, counters and factory mode.

use super::frame::Envelope;
use super::settings::{CLASSIC, MODERN};
use super::store::{PARAMETERS, REGISTERS};
use super::{Host, Request};
use crate::cursor::words_be;
use crate::host::{
    Abilities, Changes, Control, Failure, Fet, Objection, Operator, Past, Port, ReadBack, Retry,
    SerialHost, Session, Write, optional,
};
use crate::settings::{Image, Setting};
use crate::{Error, Frame, List, Reading};

const ENTER: u8 = 0x00;
const LEAVE: u8 = 0x01;
const PASSWORD: u8 = 0x06;
const CONTROL: u8 = 0x0A;
const COUNTERS: u8 = 0xAA;
const REMAINING: u8 = 0xE0;
const BALANCER_TEST: u8 = 0xE2;

/// The status of a refusal, in JBD's protocol of 2023.
const UNKNOWN_COMMAND: u8 = 0x80;

const SAVE: &[u8] = &[0x28, 0x28];
const FACTORY_RESET: &[u8] = &[0x18, 0x81];

const COUNTER_NAMES: [&str; 12] = [
    "short_circuit",
    "charge_overcurrent",
    "discharge_overcurrent",
    "cell_overvoltage",
    "cell_undervoltage",
    "charge_overtemperature",
    "charge_undertemperature",
    "discharge_overtemperature",
    "discharge_undertemperature",
    "pack_overvoltage",
    "pack_undervoltage",
    "restarts",
];

impl Operator for Host {
    const ABILITIES: &'static Abilities = &Abilities {
        controls: &[Control::Fet(Fet::Charge), Control::Fet(Fet::Discharge), Control::Remaining],
        layouts: &[&CLASSIC, &MODERN],
        writes_settings: true,
        history: Some("counters"),
    };

    async fn inspect(&mut self, port: &mut impl Port) -> Result<Reading, Failure> {
        self.poll(port).await?;
        if !core::mem::replace(&mut self.has_asked_user_text, true) {
            optional(self.fetch(port, Request::UserText, Retry::Brief).await)?;
        }
        Ok(self.reading().ok_or(Error::Unexpected)?)
    }

    async fn history(
        &mut self,
        port: &mut impl Port,
        report: &mut (dyn FnMut(Past<'_>) + Send),
    ) -> Result<(), Failure> {
        let data = self.read(port, COUNTERS, &[], Retry::Persistent).await?;
        // Older boards do not count restarts.
        if data.len() < 2 * (COUNTER_NAMES.len() - 1) {
            return Err(Error::Length.into());
        }
        let counters = COUNTER_NAMES.into_iter().zip(words_be(&data));
        counters.for_each(|(name, count)| report(Past::Counter(name, count)));
        Ok(())
    }

    fn is_held(&self, fet: Fet) -> Option<bool> {
        self.basic_info.as_ref()?.is_held(fet)
    }

    fn sets_both_fets(&self) -> bool {
        true
    }

    fn is_unknown_command(&self, code: u8) -> bool {
        code == UNKNOWN_COMMAND
    }

    fn command(&self, control: Control, changes: &Changes) -> Result<Write, Objection> {
        let info = self.basic_info.as_ref().ok_or(Error::Unexpected)?;
        match (control, changes.remaining) {
            (Control::Fet(_), _) => {
                Ok(Write::plain(self.frame(Request::HoldFets(info.holds_after(changes)?))?))
            }
            (Control::Remaining, Some(_)) if info.step() != 10 => Err(Objection::Because(
                "this board counts in 100 mAh, and the unit of this command on such boards is not known",
            )),
            (Control::Remaining, Some(remaining)) => {
                let most = info.design.max(info.extension.unwrap_or_default().full);
                if remaining > most {
                    return Err(Objection::Range(0.into(), most.decimal()));
                }
                Objection::check_capacity(remaining, 10)?;
                self.raw_write(REMAINING.into(), &((remaining.0 / 10) as u16).to_be_bytes())
            }
            _ => Err(Error::Unexpected.into()),
        }
    }

    fn raw_read(&self, code: u16, data: &[u8]) -> Result<(Frame, Session), Objection> {
        let register = u8::try_from(code).map_err(|_| Error::Range("register"))?;
        let session = if REGISTERS.contains(&register) { Session::Plain } else { Session::None };
        Ok((self.frame(Request::Read { register, data })?, session))
    }

    fn raw_write(&self, code: u16, data: &[u8]) -> Result<Write, Objection> {
        let register = u8::try_from(code).map_err(|_| Error::Range("register"))?;
        let arguments = match register {
            PARAMETERS => data.get(..3),
            _ => REGISTERS.contains(&register).then_some(&[][..]),
        };
        let read_back = arguments.map(|arguments| {
            let (frame, session) = self.raw_read(code, arguments)?;
            Ok::<_, Objection>(ReadBack { frame, session, expected: Frame::from_slice(data)? })
        });
        let session = match register {
            LEAVE if data == SAVE => Session::Saving,
            ENTER | LEAVE | REMAINING | BALANCER_TEST => Session::Plain,
            // From 0xAD on these are calibrations, which cannot be read.
            0x10..=0xD7 | PARAMETERS => Session::Saving,
            _ => Session::None,
        };
        let frame = self.frame(Request::Write { register, data })?;
        Ok(Write { frame, session, read_back: read_back.transpose()? })
    }

    fn is_factory_reset(&self, code: u16, data: &[u8]) -> bool {
        code == CONTROL.into() && data == FACTORY_RESET
    }

    async fn send(
        &mut self,
        port: &mut impl Port,
        request: &[u8],
        retry: Retry,
    ) -> Result<Frame, Failure> {
        let reply = self.ask(port, request, retry).await?;
        Ok(Frame::from_slice(Envelope::open(&reply)?.data)?)
    }

    async fn locate_settings(&mut self, port: &mut impl Port) -> Result<Session, Failure> {
        Ok(if self.has_parameters(port).await? { Session::None } else { Session::Plain })
    }

    async fn read_settings(&mut self, port: &mut impl Port) -> Result<Image, Failure> {
        self.read_store(port).await
    }

    fn write_setting(
        &self,
        setting: &Setting,
        old: &Image,
        new: &Image,
    ) -> Result<Write, Objection> {
        let (register, data) = self.store_write(setting, old, new)?;
        self.raw_write(register.into(), &data)
    }

    fn session_frames(&self, session: Session) -> Option<[Frame; 2]> {
        let end: &[u8] = match session {
            Session::None => return None,
            Session::Plain => &[0x00, 0x00],
            Session::Saving => SAVE,
        };
        let write = |register, data| self.frame(Request::Write { register, data }).ok();
        Some([write(ENTER, &[0x56, 0x78])?, write(LEAVE, end)?])
    }

    /// Some tools send the characters, and JBD's later document sends digits as 0 to 9.
    fn password_frames(&self, password: &str) -> Result<List<Frame, 2>, Objection> {
        let Ok(characters) = <[u8; 6]>::try_from(password.as_bytes()) else {
            return Err(Objection::Because("a JBD board's password has six characters"));
        };
        let digits =
            characters.iter().all(u8::is_ascii_digit).then(|| characters.map(|it| it - b'0'));
        let frame = |[a, b, c, d, e, f]: [u8; 6]| {
            self.frame(Request::Write { register: PASSWORD, data: &[6, a, b, c, d, e, f] })
        };
        Ok(List::try_collect([characters].into_iter().chain(digits).map(frame))?)
    }

    async fn is_in_session(&mut self, port: &mut impl Port) -> Result<Option<bool>, Failure> {
        const FACTORY_MODE: u8 = 0x40;
        if self.has_parameters(port).await? {
            self.fetch(port, Request::BasicInfo, Retry::Persistent).await?;
            // Not every board has the bit.
            return Ok(self
                .basic_info
                .as_ref()
                .and_then(|it| (it.fets & FACTORY_MODE != 0).then_some(true)));
        }
        match self.read(port, *REGISTERS.start(), &[], Retry::Brief).await {
            Err(Failure::Refused { .. }) => Ok(Some(false)),
            outcome => Ok(optional(outcome)?.map(|_| true)),
        }
    }
}
