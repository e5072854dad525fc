//! What goes wrong on a line.

use crate::ConfigError;
use std::str::FromStr;
use std::time::Duration;

/// Something that goes wrong on a line. A number is the chance, from 0 to 1, that it befalls a
/// reply. As text it is `NAME` or `NAME=VALUE`: `echo`, `drop=0.1`, `delay=300ms`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Fault {
    /// `drop`: the reply is lost.
    Drop(f64),
    /// `corrupt`: a bit of the reply flips; a CAN frame is cut short.
    Corrupt(f64),
    /// `garble`: one to four bytes of the reply are flipped, dropped, repeated or held up.
    Garble(f64),
    /// `late`: the reply comes up to 3 s late.
    Late(f64),
    /// `split`: the reply comes in pieces, with pauses.
    Split(f64),
    /// `noise`: stray bytes come before the reply; foreign frames come on CAN.
    Noise(f64),
    /// `false-header`: a header that promises more than will come stands before the reply.
    FalseHeader(f64),
    /// `delay`: every reply is this late.
    Delay(Duration),
    /// `echo`: the adapter hands back all that the host sends.
    Echo,
    /// `sleep`: the board misses the first request, and the first after 30 s of quiet.
    Sleep,
}

impl FromStr for Fault {
    type Err = ConfigError;

    fn from_str(text: &str) -> Result<Self, ConfigError> {
        let (name, value) =
            text.split_once('=').map_or((text, None), |(name, value)| (name, Some(value)));
        let chance = |usual: f64| {
            let chance = value.map_or(Some(usual), |value| value.parse().ok());
            chance.filter(|chance| (0.0..=1.0).contains(chance)).ok_or_else(|| {
                ConfigError(format!("{name} takes a chance from 0 to 1, such as {name}=0.2"))
            })
        };
        match (name, value) {
            ("drop", _) => chance(0.1).map(Self::Drop),
            ("corrupt", _) => chance(0.1).map(Self::Corrupt),
            ("garble", _) => chance(0.1).map(Self::Garble),
            ("late", _) => chance(0.1).map(Self::Late),
            ("split", _) => chance(1.0).map(Self::Split),
            ("noise", _) => chance(1.0).map(Self::Noise),
            ("false-header", _) => chance(1.0).map(Self::FalseHeader),
            ("delay", _) => (value.unwrap_or("300ms").parse::<jiff::SignedDuration>().ok())
                .and_then(|delay| delay.try_into().ok())
                .filter(|delay| *delay <= Duration::from_secs(3600))
                .map(Self::Delay)
                .ok_or_else(|| {
                    ConfigError("delay takes a time up to an hour, such as delay=300ms".into())
                }),
            ("echo", None) => Ok(Self::Echo),
            ("sleep", None) => Ok(Self::Sleep),
            _ => Err(ConfigError(
                "the faults are drop, corrupt, garble, late, split, noise and false-header (each with \
                 =CHANCE), delay=TIME, echo and sleep"
                    .into(),
            )),
        }
    }
}
