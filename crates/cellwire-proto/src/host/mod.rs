//! The host's side of every protocol, without I/O.
//!
//! A [`SerialHost`] says what to ask and in which order, and asks through a [`Port`]. A port
//! moves bytes and leaves framing, retries and time-outs to an [`Exchange`]. A [`CanHost`] is fed
//! the frames that a pack broadcasts. An [`Operator`] also frames writes.
//!
//! Hosts also explain traffic that they did not cause, frame by frame:
//!
//! ```
//! use cellwire_proto::host::{Record, SerialHost};
//! use cellwire_proto::{Millivolts, npfc};
//!
//! let request = [0x01, 0x03, 0x00, 0x04, 0x00, 0x01, 0xC5, 0xCB];
//! let reply = [0x01, 0x03, 0x02, 0x13, 0x88, 0xB5, 0x12];
//! let (mut host, mut record) = (npfc::Host::new(Some(1)), Record::default());
//! host.observe(&reply, Some(&request), &mut record)?;
//! assert_eq!(record.values.voltage, Some(Millivolts(50_000)));
//! # Ok::<(), cellwire_proto::Error>(())
//! ```

mod bluetooth;
mod dbc;
mod exchange;
mod framing;
mod operator;
mod port;
mod profile;
mod record;
mod write;

pub use bluetooth::{Bluetooth, Denial, Login, LoginStep, Service};
pub(crate) use dbc::{DbcMessage, Signal, write_dbc};
pub use exchange::{Exchange, Line, Step};
pub(crate) use framing::Verdict;
#[doc(hidden)]
pub use framing::{Claim, Senders};
pub use framing::{Framing, Scan};
pub use operator::{Abilities, Operator, Past};
pub(crate) use port::optional;
pub use port::{Failure, Heard, Port, Retry};
pub use profile::Profile;
pub use record::{Direction, Record};
pub use write::{Changes, Control, Fet, Objection, ReadBack, Session, Write};

use crate::{CanFrame, Error, Frame, List, Reading};
use core::fmt;
use core::time::Duration;

pub(crate) mod sealed {
    /// Keeps the host traits open to new methods.
    pub trait Sealed {}
}

/// The host of one pack that answers requests on a serial line.
pub trait SerialHost: sealed::Sealed + Send + Sync + Sized + 'static {
    /// The protocol's name and defaults.
    const PROFILE: &'static Profile;
    /// How its frames are found in a stream of bytes.
    const FRAMING: &'static Framing;

    /// A host for the pack at `address`, or at the protocol's default.
    fn new(address: Option<u8>) -> Self;

    /// Whether a register that was observed holds what this protocol's map does not allow there.
    #[doc(hidden)]
    fn has_foreign_values(&self) -> bool {
        false
    }

    /// Says that the link is Bluetooth, over which some protocols ask differently.
    fn use_bluetooth(&mut self) {}

    /// Makes the next poll ask the board again who it is. What has been learnt about how to ask
    /// it stays.
    #[doc(hidden)]
    fn forget_identity(&mut self) {}

    /// Takes over what `earlier` knew of the stack that the pack is in, since a stack that has lost
    /// a pack cannot show that again. False if there was nothing to take.
    #[doc(hidden)]
    fn keep_stack_of(&mut self, _earlier: &Self) -> bool {
        false
    }

    /// Reads that any such pack answers, and that no device of another make takes for a write.
    /// The likeliest comes first.
    fn probes(&self) -> Result<List<Frame, 4>, Error>;

    /// Explains a whole frame in `record`, and remembers what it says about the pack.
    /// `pending` is the request that has not been answered yet.
    fn observe(
        &mut self,
        frame: &[u8],
        pending: Option<&[u8]>,
        record: &mut Record,
    ) -> Result<(), Error>;

    /// All that the observed frames say about the pack; `None` if they say nothing.
    fn reading(&self) -> Option<Reading>;

    /// Asks the pack for its state, and the first time for its identity. It never writes, and
    /// nothing but identity carries over from an earlier poll.
    fn poll(
        &mut self,
        port: &mut impl Port,
    ) -> impl Future<Output = Result<Reading, Failure>> + Send;
}

/// The host of one pack that broadcasts on a CAN bus.
pub trait CanHost: sealed::Sealed + Send + Sized + 'static {
    /// The protocol's name and defaults.
    const PROFILE: &'static Profile;
    /// How long to listen before the absence of an alarm frame means that there is no alarm.
    const ALARM_WINDOW: Duration;
    /// The longest that a pack stays silent.
    const PERIOD: Duration;
    /// A protocol whose frames this one has too. A pack speaks this one if it sends any others.
    const EXTENDS: Option<&'static str> = None;

    /// A host for the pack at `address`, or at the protocol's default.
    fn new(address: Option<u8>) -> Self;

    /// The address of the pack that sent `frame`; `None` if it is not of this protocol. Where packs
    /// have no address it is 0.
    fn sender(frame: &CanFrame) -> Option<u8>;

    /// Whether a frame that has a [`sender`](Self::sender) shows that the pack speaks this protocol.
    /// One that other equipment sends too does not.
    fn is_telling(_frame: &CanFrame) -> bool {
        true
    }

    /// A warning, if `frame` casts doubt on this protocol's values.
    fn caution(frame: &CanFrame) -> Option<&'static str>;

    /// Explains a frame in `record`, and remembers what it says about the pack.
    /// `now` counts from any fixed moment; a log may not have it.
    fn observe(
        &mut self,
        frame: &CanFrame,
        now: Option<Duration>,
        record: &mut Record,
    ) -> Result<(), Error>;

    /// All that the observed frames say about the pack at `now`; `None` if they say nothing.
    /// A message that has stopped while others go on is left out, and then the alarms are unknown
    /// unless one is active.
    fn reading(&self, now: Option<Duration>) -> Option<Reading>;

    /// Forgets the periodic messages, so that the next reading has only fresh values.
    fn forget(&mut self);

    /// Whether every periodic message has been seen since [`forget`](Self::forget).
    fn is_complete(&self) -> bool;

    /// Whether a message that this pack must send has not been seen since
    /// [`forget`](Self::forget). Unlike [`is_complete`](Self::is_complete), it overlooks the
    /// optional ones.
    #[doc(hidden)]
    fn is_partial(&self) -> bool {
        !self.is_complete()
    }

    /// Describes the messages of this pack as a DBC file.
    fn write_dbc(&self, out: &mut dyn fmt::Write) -> fmt::Result;
}
