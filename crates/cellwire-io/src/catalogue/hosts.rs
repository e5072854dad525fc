//! The hosts of all protocols behind two object types, so that they can be chosen at run time.

use super::busy::{Depth, read_when_free};
use super::{Protocol, Wire};
use crate::bus::SerialPort;
use cellwire_proto::host::{
    Abilities, CanHost, Changes, Control, Failure, Fet, Framing, Objection, Operator, Past, Record,
    Retry, SerialHost, Session, Write,
};
use cellwire_proto::settings::{Image, Setting};
use cellwire_proto::{CanFrame, Error, Frame, List, Reading};
use cellwire_sim::{CanSimulator, Config, ConfigError, SerialSimulator};
use std::pin::Pin;
use std::time::Duration;

pub(crate) type Pending<'a, T> = Pin<Box<dyn Future<Output = T> + Send + 'a>>;
type PendingReading<'a> = Pending<'a, Result<Reading, Failure>>;
type Simulate<T> = fn(&Config) -> Result<T, ConfigError>;

pub(crate) struct SerialProtocol {
    pub framing: &'static Framing,
    /// Takes the address, and whether the link is Bluetooth.
    pub host: fn(Option<u8>, bool) -> Box<dyn AnySerialHost>,
    pub simulator: Simulate<SerialSimulator>,
    pub poll_at: fn(&mut SerialSimulator, Duration) -> Option<Reading>,
}

pub(crate) struct CanProtocol {
    pub sender: fn(&CanFrame) -> Option<u8>,
    pub is_telling: fn(&CanFrame) -> bool,
    pub caution: fn(&CanFrame) -> Option<&'static str>,
    pub alarm_window: Duration,
    pub period: Duration,
    pub extends: Option<&'static str>,
    pub host: fn(Option<u8>) -> Box<dyn AnyCanHost>,
    pub simulator: Simulate<CanSimulator>,
}

impl Protocol {
    pub(super) const fn serial<H: Operator>(simulator: Simulate<SerialSimulator>) -> Self {
        let wire = Wire::Serial(SerialProtocol {
            framing: H::FRAMING,
            poll_at: crate::simulator::poll_at::<H>,
            host: |address, is_bluetooth| Box::new(new_host::<H>(address, is_bluetooth)),
            simulator,
        });
        Self { profile: H::PROFILE, abilities: H::ABILITIES, wire }
    }

    pub(super) const fn can<H: CanHost>(simulator: Simulate<CanSimulator>) -> Self {
        let wire = Wire::Can(CanProtocol {
            sender: H::sender,
            is_telling: H::is_telling,
            caution: H::caution,
            alarm_window: H::ALARM_WINDOW,
            period: H::PERIOD,
            extends: H::EXTENDS,
            host: |address| Box::new(H::new(address)),
            simulator,
        });
        Self { profile: H::PROFILE, abilities: &Abilities::NONE, wire }
    }
}

fn new_host<H: SerialHost>(address: Option<u8>, is_bluetooth: bool) -> H {
    let mut host = H::new(address);
    if is_bluetooth {
        host.use_bluetooth();
    }
    host
}

/// Declares [`AnySerialHost`], whose methods are those of [`SerialHost`] and [`Operator`].
macro_rules! any_serial_host {
    (
        $(fn $trait:ident::$plain:ident(&self $(, $argument:ident: $type:ty)*) -> $value:ty;)*
        $(async fn $source:ident::$asking:ident(port $(, $more:ident: $more_type:ty)*) -> $answer:ty;)*
    ) => {
        /// A serial host as an object.
        pub(crate) trait AnySerialHost: Send + Sync {
            fn observe(
                &mut self,
                frame: &[u8],
                pending: Option<&[u8]>,
                record: &mut Record,
            ) -> Result<(), Error>;
            fn poll<'a>(&'a mut self, port: &'a mut SerialPort, depth: Depth) -> PendingReading<'a>;
            fn forget_identity(&mut self);
            /// Becomes a new host that knows only the pack's stack. False if it knows none.
            fn start_over(&mut self, address: Option<u8>, is_bluetooth: bool) -> bool;
            $(fn $plain(&self $(, $argument: $type)*) -> $value;)*
            $(fn $asking<'a>(
                &'a mut self,
                port: &'a mut SerialPort
                $(, $more: $more_type)*
            ) -> Pending<'a, Result<$answer, Failure>>;)*
        }

        impl<H: Operator> AnySerialHost for H {
            fn observe(
                &mut self,
                frame: &[u8],
                pending: Option<&[u8]>,
                record: &mut Record,
            ) -> Result<(), Error> {
                SerialHost::observe(self, frame, pending, record)
            }
            fn poll<'a>(&'a mut self, port: &'a mut SerialPort, depth: Depth) -> PendingReading<'a> {
                Box::pin(read_when_free(self, port, depth))
            }
            fn forget_identity(&mut self) {
                SerialHost::forget_identity(self);
            }
            fn start_over(&mut self, address: Option<u8>, is_bluetooth: bool) -> bool {
                let earlier = std::mem::replace(self, new_host(address, is_bluetooth));
                self.keep_stack_of(&earlier)
            }
            $(fn $plain(&self $(, $argument: $type)*) -> $value {
                $trait::$plain(self $(, $argument)*)
            })*
            $(fn $asking<'a>(
                &'a mut self,
                port: &'a mut SerialPort
                $(, $more: $more_type)*
            ) -> Pending<'a, Result<$answer, Failure>> {
                Box::pin($source::$asking(self, port $(, $more)*))
            })*
        }
    };
}

any_serial_host! {
    fn SerialHost::reading(&self) -> Option<Reading>;
    fn SerialHost::has_foreign_values(&self) -> bool;
    fn SerialHost::probes(&self) -> Result<List<Frame, 4>, Error>;
    fn Operator::is_held(&self, fet: Fet) -> Option<bool>;
    fn Operator::sets_both_fets(&self) -> bool;
    fn Operator::is_unknown_command(&self, code: u8) -> bool;
    fn Operator::command(&self, control: Control, changes: &Changes) -> Result<Write, Objection>;
    fn Operator::raw_read(&self, code: u16, arguments: &[u8]) -> Result<(Frame, Session), Objection>;
    fn Operator::raw_write(&self, code: u16, data: &[u8]) -> Result<Write, Objection>;
    fn Operator::is_factory_reset(&self, code: u16, data: &[u8]) -> bool;
    fn Operator::write_setting(&self, setting: &Setting, old: &Image, new: &Image) -> Result<Write, Objection>;
    fn Operator::session_frames(&self, session: Session) -> Option<[Frame; 2]>;
    fn Operator::password_frames(&self, password: &str) -> Result<List<Frame, 2>, Objection>;
    async fn Operator::history(port, report: &'a mut (dyn FnMut(Past<'_>) + Send)) -> ();
    async fn Operator::send(port, request: &'a [u8], retry: Retry) -> Frame;
    async fn Operator::locate_settings(port) -> Session;
    async fn Operator::read_settings(port) -> Image;
    async fn Operator::is_in_session(port) -> Option<bool>;
}

/// A [`CanHost`] as an object.
pub(crate) trait AnyCanHost: Send {
    fn observe(
        &mut self,
        frame: &CanFrame,
        now: Option<Duration>,
        record: &mut Record,
    ) -> Result<(), Error>;
    fn reading(&self, now: Option<Duration>) -> Option<Reading>;
    fn forget(&mut self);
    fn is_complete(&self) -> bool;
    fn is_partial(&self) -> bool;
    fn dbc(&self) -> String;
}

impl<H: CanHost> AnyCanHost for H {
    fn observe(
        &mut self,
        frame: &CanFrame,
        now: Option<Duration>,
        record: &mut Record,
    ) -> Result<(), Error> {
        CanHost::observe(self, frame, now, record)
    }

    fn reading(&self, now: Option<Duration>) -> Option<Reading> {
        CanHost::reading(self, now)
    }

    fn forget(&mut self) {
        CanHost::forget(self);
    }

    fn is_complete(&self) -> bool {
        CanHost::is_complete(self)
    }

    fn is_partial(&self) -> bool {
        CanHost::is_partial(self)
    }

    fn dbc(&self) -> String {
        let mut text = String::new();
        // Writing to a string cannot fail.
        let _ = self.write_dbc(&mut text);
        text
    }
}
