//! What a capture is found to hold.

use crate::plausibility::Implausible;
use cellwire_proto::host::Record;
use std::time::Duration;

/// A frame or a damage, and where it stands.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Event<'a> {
    /// The line on which it begins, counted from 1. Raw binary is all one line. In a btsnoop,
    /// pcap or BLF file it is the number of the record.
    pub line: u64,
    /// That line's time stamp: seconds as the log counts them, or the time of day.
    pub time: Option<Duration>,
    /// What was found.
    pub content: Content<'a>,
}

/// What stands at one place of a capture.
#[derive(Clone, Copy, Debug)]
pub enum Content<'a> {
    /// A sound frame.
    Frame(&'a Record),
    /// Something that gives no value.
    Damage(Damage),
}

/// Why a part of a capture gives no value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Damage {
    /// A frame of the named protocol that fails a check.
    #[error("{0}: {1}")]
    Frame(&'static str, cellwire_proto::Error),
    /// This many bytes that belong to no frame.
    #[error("no frame starts in {0} byte{s}", s = if *.0 == 1 { "" } else { "s" })]
    Noise(u64),
    /// A line that is plainly data, but cannot be read.
    #[error("{0}")]
    Unreadable(&'static str),
    /// A sound frame of the named protocol, with values that no battery has.
    #[error("{0}: the values cannot be true: {1}")]
    Implausible(&'static str, Implausible),
    /// A sound Modbus reply whose values do not fit the named protocol's register map, which was
    /// the best guess.
    #[error("the registers do not fit the map of {0}, so this is some other Modbus device")]
    OtherMap(&'static str),
}

impl Damage {
    /// A short, stable name for programs.
    pub fn code(&self) -> &'static str {
        match self {
            Self::Frame(_, error) => error.code(),
            Self::Noise(_) => "noise",
            Self::Unreadable(_) => "unreadable",
            Self::Implausible(..) => "implausible",
            Self::OtherMap(_) => "other_map",
        }
    }
}

/// How much a capture holds of each kind.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counts {
    /// Frames that were decoded.
    pub frames: u64,
    /// Damaged frames, unreadable lines and runs of noise.
    pub damaged: u64,
    /// Sound frames of other devices: other CAN identifiers, or other addresses than the one named.
    pub foreign: u64,
}

/// A kind of file that is recognised, but whose traffic cannot be read.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("it is {name}, which Cellwire cannot decode")]
#[non_exhaustive]
pub struct UnsupportedFormat {
    /// What the file is, such as "a gzip file".
    pub name: String,
    /// How to get a capture that can be read.
    pub next_step: &'static str,
}
