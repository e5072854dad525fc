//! `cellwire read`

use crate::args::{Connection, Output, parse_duration};
use crate::failure::Failure;
use crate::signals::until_interrupted;
use crate::view::{self, Readings};
use std::time::Duration;
use tokio::time::{Instant, sleep_until};

#[derive(clap::Args)]
pub struct Read {
    #[command(flatten)]
    connection: Connection,
    /// How many readings to take; 0 for no end.
    #[arg(short = 'n', long, default_value_t = 1)]
    count: u64,
    /// The time from one reading to the next; 0s polls back to back.
    #[arg(short, long, default_value = "1s", value_parser = parse_duration)]
    interval: Duration,
    #[command(flatten)]
    output: Output,
}

impl Read {
    pub async fn run(self) -> Result<(), Failure> {
        match self.count {
            0 => until_interrupted(self.poll()).await,
            _ => self.poll().await,
        }
    }

    async fn poll(&self) -> Result<(), Failure> {
        let mut pack = self.connection.open().await?;
        let mut readings = Readings::new(self.output.format);
        let (mut due, mut has_cautioned) = (Instant::now(), false);
        for taken in 1.. {
            readings.print(&[pack.read().await?])?;
            if let Some(caution) = pack.caution().filter(|_| !has_cautioned) {
                view::warn(caution);
                has_cautioned = true;
            }
            if taken == self.count {
                break;
            }
            // A slow poll is not made up for with a burst.
            due = (due + self.interval).max(Instant::now());
            if due > Instant::now() {
                sleep_until(due).await;
            }
        }
        Ok(())
    }
}
