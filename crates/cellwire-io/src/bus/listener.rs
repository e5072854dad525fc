//! Reads a pack from the answers that it gives to another master.

use super::tap::{Ear, Signal};
use super::{Bus, Sniffer, Target};
use crate::doubt::may_be_another_board;
use crate::{Error, Options};
use cellwire_proto::Reading;
use std::time::Duration;
use tokio::time::Instant;

/// Some masters ask only every few seconds.
const PATIENCE: Duration = Duration::from_secs(10);

pub(crate) struct SerialListener {
    ear: Ear,
    sniffer: Sniffer,
    /// Masters rarely ask for the identity, so the last reading's is carried over.
    last: Option<Box<Reading>>,
}

impl SerialListener {
    pub async fn open(bus: &Bus, target: Target) -> Result<Self, Error> {
        let options = Options {
            protocol: Some(target.protocol),
            address: target.address,
            ..Options::default()
        };
        Ok(Self {
            sniffer: Sniffer::new(&options)?,
            ear: Ear::open(bus, target).await?,
            last: None,
        })
    }

    /// When the oldest value of the last reading was heard.
    pub fn first_reply(&self) -> Option<Instant> {
        self.sniffer.first_reply()
    }

    /// Listens for one cycle of the master's questions.
    pub async fn read(&mut self) -> Result<Reading, Error> {
        let is_after_break = self.ear.resume().await?;
        self.sniffer.restart(is_after_break);
        let given_up = Instant::now() + self.ear.target.chosen_timeout.unwrap_or(PATIENCE);
        let mut failure = None;
        loop {
            let deadline = self.sniffer.cycle_end().unwrap_or(given_up).min(given_up);
            if Instant::now() >= deadline || failure.is_some() {
                break;
            }
            match self.ear.next(deadline).await {
                Ok(Some(Signal::Bytes(bytes))) => self.sniffer.feed(&bytes),
                Ok(_) => self.sniffer.pause(),
                Err(error) => failure = Some(error),
            }
        }
        let target = &self.ear.target;
        let implied = target.protocol.profile().implied_address;
        let is_own = |it: &Reading| it.address.or(implied) == target.address.or(implied);
        let Some(mut reading) = self.sniffer.readings().into_iter().find(is_own) else {
            self.last = None;
            if let (None, Some(reason)) = (&failure, self.sniffer.implausible()) {
                let link = target.link.clone();
                return Err(Error::Implausible { link, reason: reason.to_string() });
            }
            return Err(failure.unwrap_or_else(|| target.no_reply("traffic", self.sniffer.heard())));
        };
        reading.address = target.address;
        // What a master asked of one battery must not name the next.
        if let Some(last) =
            self.last.as_deref().filter(|last| !may_be_another_board(last, &reading))
        {
            reading.info.fill_from(&last.info);
        }
        self.last = Some(reading.clone().into());
        Ok(reading)
    }
}
