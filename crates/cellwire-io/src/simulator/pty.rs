//! A pseudo-terminal that hosts can open one after another.

use super::player::Player;
use crate::link::{Duplex, Stream};
use rustix::fs::{Mode, OFlags};
use rustix::pty::{self, OpenptFlags};
use rustix::termios::{self, OptionalActions};
use std::convert::Infallible;
use std::io;
use std::os::fd::OwnedFd;
use std::time::Duration;
use tokio::net::unix::pipe;

const UNLOCK_PERIOD: Duration = Duration::from_millis(200);

pub(super) struct Pty {
    master: Stream,
    /// Kept open, or the master would hang up whenever a host leaves.
    slave: OwnedFd,
    baud: Option<u32>,
}

impl Duplex for tokio::io::Join<pipe::Receiver, pipe::Sender> {}

impl Pty {
    /// Returns the path for hosts too.
    pub fn open(baud: Option<u32>) -> io::Result<(String, Self)> {
        let master = pty::openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY)?;
        rustix::io::fcntl_setfd(&master, rustix::io::FdFlags::CLOEXEC)?;
        pty::grantpt(&master)?;
        pty::unlockpt(&master)?;
        let path = pty::ptsname(&master, Vec::new())?;
        let flags = OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC;
        let slave = rustix::fs::open(&path, flags, Mode::empty())?;
        let mut settings = termios::tcgetattr(&slave)?;
        settings.make_raw();
        baud.map(|baud| settings.set_speed(baud)).transpose()?;
        termios::tcsetattr(&slave, OptionalActions::Now, &settings)?;

        rustix::fs::fcntl_setfl(&master, OFlags::NONBLOCK)?;
        let reader = pipe::Receiver::from_owned_fd_unchecked(master.try_clone()?)?;
        let writer = pipe::Sender::from_owned_fd_unchecked(master)?;
        let master = Stream::new(tokio::io::join(reader, writer));
        Ok((path.to_string_lossy().into_owned(), Self { master, slave, baud }))
    }

    pub async fn serve(self, player: &Player) -> io::Result<Infallible> {
        // A host that is killed leaves the port marked as exclusive, and a real port would lose
        // that mark on its last close.
        let unlock = async {
            loop {
                tokio::time::sleep(UNLOCK_PERIOD).await;
                termios::ioctl_tiocnxcl(&self.slave)?;
            }
        };
        let speed = || termios::tcgetattr(&self.slave).ok().map(|it| it.output_speed());
        let is_in_step = || self.baud.is_none() || speed() == self.baud;
        tokio::select! {
            outcome = player.serve(self.master, &is_in_step) => outcome,
            outcome = unlock => outcome,
        }
    }
}
