//! Why bytes are not a message, or a message cannot become bytes.

/// Why a frame could not be parsed or emitted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The checksum does not match the bytes.
    #[error("the frame carries checksum {found:#04X}, but its bytes give {computed:#04X}")]
    Checksum {
        /// What the frame carries.
        found: u16,
        /// What its bytes add up to.
        computed: u16,
    },
    /// The frame stops early.
    #[error("the frame stops before its end")]
    Truncated,
    /// A start or end mark is missing.
    #[error("the start or end mark of the frame is not in its place")]
    Framing,
    /// The frame's length does not fit its content.
    #[error("the length of the frame does not fit its message")]
    Length,
    /// The checksum holds, but the named field has a value that cannot be true.
    #[error("the frame holds an impossible {0}")]
    Implausible(&'static str),
    /// A reply that has no meaning without its request.
    #[error("this reply does not say what it answers, and its request is missing")]
    Unpaired,
    /// A sound frame, but not the kind that was asked for.
    #[error("the frame is not the message that was expected")]
    Unexpected,
    /// A sound frame whose content fits no layout that is known.
    #[error(
        "the frame fits no known layout; a recording of it (--record FILE) would let it be added"
    )]
    Layout,
    /// A sound frame of the named relative, which has the same framing and other units.
    #[error("the pack speaks {0}, not the protocol that was named")]
    OtherProtocol(&'static str),
    /// The named field cannot carry the value that it was given.
    #[error("the {0} is outside what the protocol can carry")]
    Range(&'static str),
    /// A stack's reply has fewer packs than before, and does not show that this one is among them.
    #[error("a pack has dropped out of the stack, and the stack's reply does not say which")]
    StackChanged,
}

impl Error {
    /// A short, stable name for programs.
    pub fn code(&self) -> &'static str {
        match self {
            Self::Checksum { .. } => "checksum",
            Self::Truncated => "truncated",
            Self::Framing => "framing",
            Self::Length => "length",
            Self::Implausible(_) => "implausible",
            Self::Unpaired => "unpaired",
            Self::Unexpected => "unexpected",
            Self::Layout => "layout",
            Self::OtherProtocol(_) => "other_protocol",
            Self::StackChanged => "stack_changed",
            Self::Range(_) => "range",
        }
    }

    pub(crate) fn check_sum(found: u16, computed: u16) -> Result<(), Self> {
        // A fuzzer would seldom get past a checksum, so for one every even sum passes.
        if found == computed || cfg!(fuzzing) && found.is_multiple_of(2) {
            Ok(())
        } else {
            Err(Self::Checksum { found, computed })
        }
    }
}
