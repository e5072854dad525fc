//! The FETs, and raw access.

use super::frame::{BOARD, Envelope, LENGTH, padded, with_board};
use super::series::Series;
use super::state::MAX_PROBES;
use super::{Host, Query, Request};
use crate::host::{
    Abilities, Changes, Control, Failure, Fet, Objection, Operator, Port, Retry, SerialHost,
    Session, Write, optional,
};
use crate::{Error, Frame, Reading};

impl Operator for Host {
    const ABILITIES: &'static Abilities = &Abilities {
        controls: &[Control::Fet(Fet::Charge), Control::Fet(Fet::Discharge)],
        ..Abilities::NONE
    };

    async fn inspect(&mut self, port: &mut impl Port) -> Result<Reading, Failure> {
        self.poll(port).await?;
        optional(self.fetch(port, Query::Rating, Retry::Brief, 1).await)?;
        Ok(self.reading().ok_or(Error::Unexpected)?)
    }

    fn command(&self, control: Control, changes: &Changes) -> Result<Write, Objection> {
        let Control::Fet(fet) = control else { return Err(Error::Unexpected.into()) };
        let is_on = changes.fet(fet).ok_or(Error::Unexpected)?;
        Ok(Write::plain(self.frame(Request::SwitchFet(fet, is_on))?))
    }

    fn raw_read(&self, code: u16, arguments: &[u8]) -> Result<(Frame, Session), Objection> {
        match code.try_into().ok().and_then(Query::of) {
            Some(query) if arguments.is_empty() => {
                Ok((self.frame(Request::Read(query))?, Session::None))
            }
            _ => Err(Objection::Because(
                "that is not known to be a read and might change the board, so send it as a write",
            )),
        }
    }

    fn raw_write(&self, code: u16, data: &[u8]) -> Result<Write, Objection> {
        let command = u8::try_from(code).map_err(|_| Error::Range("command"))?;
        if data.len() > 8 {
            return Err(Objection::Because("a frame carries at most eight bytes"));
        }
        Ok(Write::plain(self.frame(Request::Other(command, padded(&[data])))?))
    }

    async fn send(
        &mut self,
        port: &mut impl Port,
        request: &[u8],
        retry: Retry,
    ) -> Result<Frame, Failure> {
        let (mut request, mut frames) = (Frame::from_slice(request)?, 1);
        if let Ok((_, read @ Request::Read(query))) = Request::parse(&with_board(&request, BOARD)?)
        {
            let (cells, probes) = self.fetch_counts(port).await?;
            request = self.frame(read)?;
            frames = match query {
                Query::Cells => Series::<3>::frames_for(cells),
                Query::Temperatures => Series::<7>::frames_for(probes.min(MAX_PROBES)),
                _ => 1,
            };
        }
        let mut data = Frame::new();
        for frame in port.ask_for(&request, retry, frames).await?.chunks(LENGTH) {
            data.extend(&Envelope::open(frame)?.data)?;
        }
        Ok(data)
    }
}
