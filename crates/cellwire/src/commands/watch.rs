//! `cellwire watch`

use crate::args::parse_duration;
use crate::connection::Access;
use crate::failure::Failure;
use crate::following::{Following, Update};
use crate::screen::{Console, Screen, Watched};
use crate::signals::disturbed;
use cellwire_io::{Error, Link};
use std::io;
use std::ops::ControlFlow;
use std::time::Duration;
use tokio::time::{Instant, MissedTickBehavior};

/// Readings do not cause a redraw, so fast polling costs the terminal nothing.
const REDRAW_PERIOD: Duration = Duration::from_millis(250);

#[derive(clap::Args)]
pub struct Watch {
    /// Serial ports (/dev/ttyUSB0, COM3), tcp:HOST:PORT, modbus-tcp:HOST:PORT, can:NAME,
    /// slcan:PATH, ble:ADDRESS, ble:NAME, replay:FILE or sim:PROTOCOL.
    #[arg(required = true, value_name = "LINK")]
    links: Vec<Link>,
    #[command(flatten)]
    access: Access,
    /// The time from one reading to the next [default: 1s, and 100ms with --instrument on CAN].
    #[arg(short, long, value_parser = parse_duration)]
    interval: Option<Duration>,
    /// Show JK's dashboard display, in large digits.
    #[arg(long)]
    instrument: bool,
}

impl Watch {
    pub async fn run(self) -> Result<(), Failure> {
        if !Console::is_available() {
            return Err(Failure::usage(
                "`watch` needs a terminal",
                "for a pipe, a file or a service, use `cellwire read LINK --count 0`",
            ));
        }
        if self.links.len() > 1 && self.access.options().record.is_some() {
            return Err(Failure::usage(
                "a recording holds one link",
                "give one link with --record",
            ));
        }
        // Biased, so that the signals are caught before the terminal is changed.
        tokio::select! {
            biased;
            () = disturbed() => Ok(()),
            outcome = self.watch() => outcome,
        }
    }

    async fn watch(&self) -> Result<(), Failure> {
        let mut packs = Vec::new();
        for link in &self.links {
            packs.extend(self.access.open_all(link).await?);
        }
        // The order of alarms shows only at the pace of their frames, and listening is free.
        let is_brisk = self.instrument && packs.iter().all(|pack| pack.protocol().is_can());
        let usual = Duration::from_millis(if is_brisk { 100 } else { 1000 });
        let interval = self.interval.unwrap_or(usual);
        let watched =
            packs.iter().map(|it| Watched::new(it.link(), it.protocol(), it.address(), interval));
        let mut screen = Screen::new(watched.collect(), interval, self.instrument);

        let mut console = Console::open().map_err(terminal_failure)?;
        let (mut following, start) = (Following::start(packs, interval, 0), Instant::now());
        let mut redraws = tokio::time::interval(REDRAW_PERIOD);
        redraws.set_missed_tick_behavior(MissedTickBehavior::Skip);
        loop {
            tokio::select! {
                Some(update) = following.next() => match update {
                    Update { outcome: Err(error @ (Error::File { .. } | Error::Usage(_))), .. } => {
                        return Err(error.into());
                    }
                    update => {
                        screen.update(update, start.elapsed());
                        continue;
                    }
                },
                key = console.key() => {
                    if let ControlFlow::Break(()) = screen.press(key.map_err(terminal_failure)?) {
                        return Ok(());
                    }
                }
                _ = redraws.tick() => {}
            }
            console
                .draw(|buffer| screen.draw(buffer, start.elapsed()))
                .map_err(terminal_failure)?;
        }
    }
}

fn terminal_failure(error: io::Error) -> Failure {
    Failure::new(
        format!("cannot use the terminal: {error}"),
        "`cellwire read LINK --count 0` needs none",
    )
}
