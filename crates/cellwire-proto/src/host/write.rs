//! Changes, and the writes that make them.

use crate::{AlarmKind, DateTime, Decimal, Error, Frame, MilliampHours};

/// One of the two FETs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fet {
    /// The one that lets the pack be charged.
    Charge,
    /// The one that lets it be discharged.
    Discharge,
}

impl Fet {
    /// The other one.
    pub fn other(self) -> Self {
        if self == Self::Charge { Self::Discharge } else { Self::Charge }
    }

    /// Whether a protection of this kind can turn the FET off.
    pub fn is_opened_by(self, kind: AlarmKind) -> bool {
        use AlarmKind::*;
        match kind {
            CellOvervoltage
            | PackOvervoltage
            | ChargeOvercurrent
            | ChargeOvertemperature
            | ChargeUndertemperature
            | ChargeFetFault => self == Self::Charge,
            CellUndervoltage
            | PackUndervoltage
            | DischargeOvercurrent
            | ShortCircuit
            | DischargeOvertemperature
            | DischargeUndertemperature
            | DischargeFetFault => self == Self::Discharge,
            _ => kind != FetHeldOff,
        }
    }
}

/// Something that a command changes, as opposed to a stored setting.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Control {
    /// A FET.
    Fet(Fet),
    /// The board's clock.
    Clock,
    /// The count of cycles.
    Cycles,
    /// The charge that is left.
    Remaining,
    /// The capacity when full.
    Full,
}

impl Control {
    /// The key that names it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Fet(Fet::Charge) => "charge",
            Self::Fet(Fet::Discharge) => "discharge",
            Self::Clock => "clock",
            Self::Cycles => "cycles",
            Self::Remaining => "remaining_ah",
            Self::Full => "full_ah",
        }
    }
}

/// The new values of controls. What is `None` stays as it is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Changes {
    /// `false` holds the charge FET off; `true` leaves it to the protections.
    pub charge: Option<bool>,
    /// The same for the discharge FET.
    pub discharge: Option<bool>,
    /// The time.
    pub clock: Option<DateTime>,
    /// The count of cycles.
    pub cycles: Option<u16>,
    /// The charge that is left.
    pub remaining: Option<MilliampHours>,
    /// The capacity when full.
    pub full: Option<MilliampHours>,
}

impl Changes {
    /// Whether `fet` is to be on.
    pub fn fet(&self, fet: Fet) -> Option<bool> {
        if fet == Fet::Charge { self.charge } else { self.discharge }
    }
}

/// The mode that a board must be in for a request, such as JBD's factory mode.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Session {
    /// None.
    None,
    /// One that ends without saving.
    Plain,
    /// One that ends by saving the settings.
    Saving,
}

/// A request that changes something.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Write {
    /// The request.
    pub frame: Frame,
    /// The session that it needs.
    pub session: Session,
    /// How to see that it took effect, if the pack's state does not show that.
    pub read_back: Option<ReadBack>,
}

/// The read that shows whether a [`Write`] took effect.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ReadBack {
    /// The request.
    pub frame: Frame,
    /// The session that it needs.
    pub session: Session,
    /// The data that its reply should have.
    pub expected: Frame,
}

impl Write {
    pub(crate) fn plain(frame: Frame) -> Self {
        Self { frame, session: Session::None, read_back: None }
    }
}

/// Why a change will not be sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Objection {
    /// For this reason.
    #[error("{0}")]
    Because(&'static str),
    /// The value is not between these.
    #[error("it must be from {0} to {1}")]
    Range(Decimal, Decimal),
    /// The board stores only multiples of this.
    #[error("the board stores it in steps of {0}")]
    Step(Decimal),
    /// The board stores only one of these.
    #[error("it must be one of {0:?}")]
    Choices(&'static [u8]),
    /// One command sets both FETs, and the board does not show whether the other one is held.
    #[error(
        "the board sets both FETs at once, and does not show whether a command holds the other one off: name both, as in charge=on discharge=off"
    )]
    AmbiguousFets,
    /// The request cannot be framed.
    #[error(transparent)]
    Codec(#[from] Error),
}

impl Objection {
    /// Objects unless `charge` is a whole number of steps that a word can count.
    pub(crate) fn check_capacity(charge: MilliampHours, step: i32) -> Result<(), Self> {
        let most = MilliampHours(step * i32::from(u16::MAX));
        if !(0..=most.0).contains(&charge.0) {
            Err(Self::Range(0.into(), most.decimal()))
        } else if charge.0 % step != 0 {
            Err(Self::Step(MilliampHours(step).decimal()))
        } else {
            Ok(())
        }
    }
}
