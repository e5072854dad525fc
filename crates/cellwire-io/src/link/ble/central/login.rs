//! Logs in to a module that asks for it.

use super::Fault;
use super::channel::Channel;
use super::mender::Mender;
use crate::catalogue::Wire;
use crate::{Options, Protocol};
use cellwire_proto::Frame;
use cellwire_proto::host::{Denial, Login, LoginStep};
use std::time::Duration;
use tokio::time::{Instant, timeout_at};

/// How long the board, and then the module, is given in each round.
const WINDOW: Duration = Duration::from_millis(600);
/// A sleeping board misses the first.
const ROUNDS: usize = 3;
/// For a module that has shown that it has a login.
const STEP_PATIENCE: Duration = Duration::from_secs(3);
const KEPT_BYTES: usize = 1024;

struct Dialogue<'a> {
    channel: &'a mut Channel,
    mender: Mender,
    login: Login,
    address: Option<[u8; 6]>,
    password: Option<&'a str>,
    heard: Vec<u8>,
}

/// A locked module ignores requests. So the board is asked first, and a module whose board
/// answers is neither waited for nor sent a login. If all is silent, the caller will see that too.
pub async fn unlock(
    channel: &mut Channel,
    protocols: &[&'static Protocol],
    address: Option<[u8; 6]>,
    options: &Options,
) -> Result<(), Fault> {
    let Some(login) = protocols.iter().find_map(|it| it.profile().bluetooth?.login) else {
        return Ok(());
    };
    let (mender, password) = (Mender::new(protocols), options.password.as_ref().map(|it| &*it.0));
    let mut dialogue = Dialogue { channel, mender, login, address, password, heard: Vec::new() };
    let probes: Vec<_> = protocols.iter().filter_map(|it| probe(it, options.address)).collect();
    let mut outcome = Ok(());
    for _ in 0..ROUNDS {
        for request in probes.iter().map(|it| &it[..]).chain([login.greeting()]) {
            match dialogue.ask(request, login.greeting(), WINDOW).await {
                Ok(None) => {}
                Ok(Some(step)) => return dialogue.finish(step).await,
                // It says so even when it is paired, and its board may only have been asleep.
                Err(fault @ Fault::Locked(Denial::NotPaired)) => outcome = Err(fault),
                Err(fault) => return Err(fault),
            }
        }
    }
    outcome
}

fn probe(protocol: &Protocol, address: Option<u8>) -> Option<Frame> {
    let Wire::Serial(serial) = &protocol.wire else { return None };
    (serial.host)(protocol.address(address).ok()?, true).probes().ok()?.first().cloned()
}

impl Dialogue<'_> {
    async fn finish(&mut self, mut step: LoginStep) -> Result<(), Fault> {
        while let LoginStep::Send(request) = step {
            let next = self.ask(&request, &request, STEP_PATIENCE).await?;
            step = next.ok_or(Fault::Failed("the module fell silent during the login".into()))?;
        }
        Ok(())
    }

    /// Sends `request`, and waits for the board's reply or the module's answer to `open_request`.
    async fn ask(
        &mut self,
        request: &[u8],
        open_request: &[u8],
        patience: Duration,
    ) -> Result<Option<LoginStep>, Fault> {
        self.channel.write(request).await?;
        let deadline = Instant::now() + patience;
        while let Ok(piece) = timeout_at(deadline, self.channel.next()).await {
            let piece = piece?;
            self.heard.drain(..self.heard.len().saturating_sub(KEPT_BYTES));
            self.heard.extend(&piece);
            self.mender.push(piece);
            if self.mender.has_seen_reply() {
                return Ok(Some(LoginStep::Done));
            }
            if let Some(step) =
                self.login.step(open_request, &self.heard, self.address, self.password)
            {
                self.heard.clear();
                return Ok(Some(step?));
            }
            if Instant::now() >= deadline {
                break;
            }
        }
        self.mender.settle();
        Ok(self.mender.has_seen_reply().then_some(LoginStep::Done))
    }
}
