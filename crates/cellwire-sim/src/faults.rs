//! What goes wrong on a line.

use crate::ConfigError;
use std::str::FromStr;
use std::time::Duration;

/// Our choice of limits for a fault's time. A trouble that came round faster would leave no
/// time for an exchange.
const MIN_PERIOD: Duration = Duration::from_millis(100);
const MAX_TIME: Duration = Duration::from_secs(3600);

/// Something that goes wrong on a line. A number is the chance, from 0 to 1, that it befalls a
/// reply. As text it is `NAME` or `NAME=VALUE`: `echo`, `drop=0.1`, `delay=300ms`.
///
/// `swap`, `buffer`, `idle` and `canable` concern the cable rather than the board, so it is
/// `cellwire-io` that plays them.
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
    /// `swap`: each time that this has passed, the cable moves between two batteries.
    Swap(Duration),
    /// `restart`: each time that this has passed, the board restarts. It leaves factory mode, is
    /// silent for a second, and then reports zeros for two.
    Restart(Duration),
    /// `buffer`: a bridge keeps the replies that its client did not stay for, and hands them to
    /// the next client just after that has connected.
    Buffer,
    /// `idle`: a bridge closes a connection that has been quiet for this long.
    Idle(Duration),
    /// `canable`: the slcan adapter has CANable's firmware.
    Canable,
    /// `alone`: no other node acknowledges the board's CAN frames.
    Alone,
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
        let time = |usual: &str, least: Duration| {
            let time = value.unwrap_or(usual).parse::<jiff::SignedDuration>().ok();
            match time.and_then(|time| Duration::try_from(time).ok()) {
                Some(time) if (least..=MAX_TIME).contains(&time) => Ok(time),
                _ => Err(ConfigError(format!(
                    "{name} takes a time from {least:?} up to an hour, such as {name}={usual}"
                ))),
            }
        };
        match (name, value) {
            ("drop", _) => chance(0.1).map(Self::Drop),
            ("corrupt", _) => chance(0.1).map(Self::Corrupt),
            ("garble", _) => chance(0.1).map(Self::Garble),
            ("late", _) => chance(0.1).map(Self::Late),
            ("split", _) => chance(1.0).map(Self::Split),
            ("noise", _) => chance(1.0).map(Self::Noise),
            ("false-header", _) => chance(1.0).map(Self::FalseHeader),
            ("delay", _) => time("300ms", Duration::ZERO).map(Self::Delay),
            ("swap", _) => time("30s", MIN_PERIOD).map(Self::Swap),
            ("restart", _) => time("30s", MIN_PERIOD).map(Self::Restart),
            ("idle", _) => time("2s", MIN_PERIOD).map(Self::Idle),
            ("buffer", None) => Ok(Self::Buffer),
            ("canable", None) => Ok(Self::Canable),
            ("alone", None) => Ok(Self::Alone),
            ("echo", None) => Ok(Self::Echo),
            ("sleep", None) => Ok(Self::Sleep),
            _ => Err(ConfigError(
                "the faults are drop, corrupt, garble, late, split, noise and false-header (each with \
                 =CHANCE), delay, swap, restart and idle (each with =TIME), echo, sleep, buffer, \
                 canable and alone"
                    .into(),
            )),
        }
    }
}
