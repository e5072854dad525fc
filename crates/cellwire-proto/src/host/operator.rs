//! What a host does beyond polling. It plans writes, but leaves it to its caller to confirm,
//! send and verify them.

use super::{Changes, Control, Failure, Fet, Objection, Port, Retry, SerialHost, Session, Write};
use crate::settings::{Image, Layout, Setting};
use crate::{Error, Frame, List, Reading};

/// What a protocol can do beyond reading.
#[derive(Debug)]
#[non_exhaustive]
pub struct Abilities {
    /// What a command can change.
    pub controls: &'static [Control],
    /// The layouts of its boards' settings.
    pub layouts: &'static [&'static Layout],
    /// Whether settings can be written too.
    pub writes_settings: bool,
    /// What its boards keep of their past.
    pub history: Option<&'static str>,
}

impl Abilities {
    /// Those of a protocol that can only be read.
    pub const NONE: Self =
        Self { controls: &[], layouts: &[], writes_settings: false, history: None };
}

/// A piece of a board's past.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Past<'a> {
    /// A record of the log. Its time is `recorded`, under `vendor`.
    Record(&'a Reading),
    /// A record that the board cannot read.
    Unreadable,
    /// The board has no clock, and so no log.
    NoClock,
    /// How often the named thing has happened.
    Counter(&'static str, u16),
}

const LACKING: Objection = Objection::Because("the protocol has no such command");

/// The host of a pack that can be asked for more than its state. What [`ABILITIES`] does not
/// list fails.
///
/// [`ABILITIES`]: Self::ABILITIES
pub trait Operator: SerialHost {
    /// What the protocol can do.
    const ABILITIES: &'static Abilities;

    /// Polls, and also asks for the clock and all of the identity. It never writes.
    fn inspect(
        &mut self,
        port: &mut impl Port,
    ) -> impl Future<Output = Result<Reading, Failure>> + Send {
        self.poll(port)
    }

    /// Reports what the board keeps of its past, in the board's order. It never writes.
    fn history(
        &mut self,
        _port: &mut impl Port,
        _report: &mut (dyn FnMut(Past<'_>) + Send),
    ) -> impl Future<Output = Result<(), Failure>> + Send {
        async { Err(Error::Unexpected.into()) }
    }

    /// Whether a command held `fet` off at the last poll; `None` if the board does not tell.
    fn is_held(&self, _fet: Fet) -> Option<bool> {
        None
    }

    /// Whether one command sets both FETs, so that a caller does well to remember the holds.
    #[doc(hidden)]
    fn sets_both_fets(&self) -> bool {
        false
    }

    /// Whether the refusal with this code says that the board lacks the command.
    #[doc(hidden)]
    fn is_unknown_command(&self, _code: u8) -> bool {
        false
    }

    /// The write that makes the change to `control`, and all others of `changes` that its frame
    /// carries. What is not named stays as it was at the last [`inspect`](Self::inspect).
    fn command(&self, _control: Control, _changes: &Changes) -> Result<Write, Objection> {
        Err(LACKING)
    }

    /// The request that reads any register or function, and the session that it needs.
    fn raw_read(&self, code: u16, arguments: &[u8]) -> Result<(Frame, Session), Objection>;

    /// The write of `data` to any register or function.
    fn raw_write(&self, code: u16, data: &[u8]) -> Result<Write, Objection>;

    /// Whether that raw write is known to restore the factory settings.
    fn is_factory_reset(&self, _code: u16, _data: &[u8]) -> bool {
        false
    }

    /// Sends a request that this host has framed, and returns the data of the reply.
    fn send(
        &mut self,
        port: &mut impl Port,
        request: &[u8],
        retry: Retry,
    ) -> impl Future<Output = Result<Frame, Failure>> + Send;

    /// Finds out how the board keeps its settings, and which session reading them needs.
    fn locate_settings(
        &mut self,
        _port: &mut impl Port,
    ) -> impl Future<Output = Result<Session, Failure>> + Send {
        async { Ok(Session::None) }
    }

    /// Reads the settings, passing over those that the board refuses.
    fn read_settings(
        &mut self,
        _port: &mut impl Port,
    ) -> impl Future<Output = Result<Image, Failure>> + Send {
        async { Err(Error::Unexpected.into()) }
    }

    /// The write that gives `setting` its value in `new`, and carries the neighbours that differ
    /// from `old` too.
    fn write_setting(
        &self,
        _setting: &Setting,
        _old: &Image,
        _new: &Image,
    ) -> Result<Write, Objection> {
        Err(LACKING)
    }

    /// The requests that begin and end `session`, if the protocol has any.
    fn session_frames(&self, _session: Session) -> Option<[Frame; 2]> {
        None
    }

    /// The ways to present the owner's password, to be tried in turn.
    fn password_frames(&self, _password: &str) -> Result<List<Frame, 2>, Objection> {
        Ok(List::new())
    }

    /// Whether a session is open, found by reading; `None` if the board does not tell.
    fn is_in_session(
        &mut self,
        _port: &mut impl Port,
    ) -> impl Future<Output = Result<Option<bool>, Failure>> + Send {
        async { Ok(None) }
    }
}
