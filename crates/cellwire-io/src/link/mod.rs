//! The ways to a pack.

mod adapter;
pub(crate) mod ble;
mod can;
mod holder;
mod modbus_tcp;
mod port_names;
mod serial;
mod stream;
mod tcp;

pub(crate) use adapter::Adapter;
pub(crate) use can::CanLink;
#[cfg(target_os = "linux")]
pub(crate) use can::open_socket;
pub(crate) use stream::{Duplex, Stream};
pub use tcp::Connector;

use crate::{Error, Options, Protocol, simulator};
use std::fmt;
use std::io;
use std::str::FromStr;

/// The way to a pack. It parses from, and prints as, the text that the command line takes.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Link {
    /// `/dev/ttyUSB0`, `COM3` or `serial:PATH`: a serial port.
    Serial(String),
    /// `tcp:HOST:PORT`: a transparent serial-to-network bridge.
    Tcp(String),
    /// `modbus-tcp:HOST:PORT`: a gateway between Modbus TCP and Modbus RTU. The port is 502 if it
    /// is left out.
    ModbusTcp(String),
    /// `ble:ADDRESS` or `ble:NAME`: Bluetooth LE.
    Ble(String),
    /// `replay:FILE`: a recording, or any other capture.
    Replay(String),
    /// `can:can0`: a SocketCAN interface.
    Can(String),
    /// `slcan:PATH`: a USB CAN adapter that speaks slcan. `slcan:PATH@BAUD` gives the speed of its
    /// serial port, which is otherwise 115200 baud.
    Slcan(String),
    /// `sim:PROTOCOL`: a simulated pack in this process. Settings for a [`cellwire_sim::Config`]
    /// may follow a comma: `sim:jbd,cells=8,scenario=hot`.
    Sim(&'static Protocol, String),
}

impl FromStr for Link {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let usage = |problem: &str| Err(Error::Usage(format!("{text:?} is no link: {problem}")));
        let (scheme, rest) = match text.split_once(':') {
            _ if is_bluetooth_address(text) => return usage(&format!("write ble:{text}")),
            // Paths such as /dev/serial/by-path/pci-0000:00:14.0 hold colons too.
            Some((scheme, rest)) if is_scheme(scheme) => (scheme.to_ascii_lowercase(), rest),
            Some((host, port)) if !host.contains(['/', '\\']) && port.parse::<u16>().is_ok() => {
                return usage(&format!("for a network bridge write tcp:{text}"));
            }
            _ if is_can_interface(text) => return usage(&format!("write can:{text}")),
            _ => ("serial".into(), text),
        };
        match scheme.as_str() {
            _ if rest.trim().is_empty() => usage("it names no port"),
            "serial" => Ok(Self::Serial(rest.into())),
            "tcp" => host_and_port(rest).map_or_else(
                || usage("write tcp:HOST:PORT, such as tcp:192.168.1.20:4001"),
                |address| Ok(Self::Tcp(address)),
            ),
            "modbus-tcp" => {
                let address = host_and_port(rest)
                    .or_else(|| host_and_port(&format!("{}:502", rest.trim_end_matches('/'))));
                address.map_or_else(
                    || usage("write modbus-tcp:HOST:PORT"),
                    |it| Ok(Self::ModbusTcp(it)),
                )
            }
            "ble" => Ok(Self::Ble(rest.into())),
            "replay" => Ok(Self::Replay(rest.into())),
            "can" => Ok(Self::Can(rest.into())),
            "slcan" => match adapter::check_baud(rest) {
                Ok(()) => Ok(Self::Slcan(rest.into())),
                Err(problem) => usage(&problem),
            },
            "sim" => {
                let (protocol, settings) = rest.split_once(',').unwrap_or((rest, ""));
                settings.parse::<cellwire_sim::Config>()?;
                Ok(Self::Sim(Protocol::named(protocol)?, settings.into()))
            }
            _ => usage(
                "give a serial port, tcp:HOST:PORT, modbus-tcp:HOST:PORT, can:NAME, slcan:PATH, \
                 ble:ADDRESS, replay:FILE or sim:PROTOCOL",
            ),
        }
    }
}

fn is_scheme(word: &str) -> bool {
    word.len() > 1 && word.bytes().all(|byte| byte.is_ascii_alphabetic() || byte == b'-')
}

fn is_bluetooth_address(text: &str) -> bool {
    text.len() == 17
        && text.split(':').all(|pair| pair.len() == 2 && u8::from_str_radix(pair, 16).is_ok())
}

fn is_can_interface(word: &str) -> bool {
    let name = word.trim_end_matches(|character: char| character.is_ascii_digit());
    name.len() < word.len() && matches!(name, "can" | "vcan" | "slcan")
}

/// `HOST:PORT`, also when it is written as a URL.
pub(crate) fn host_and_port(text: &str) -> Option<String> {
    let address = text.trim_start_matches("//").trim_end_matches('/');
    let (host, port) = address.rsplit_once(':')?;
    (!host.is_empty() && port.parse::<u16>().is_ok()).then(|| address.into())
}

impl fmt::Display for Link {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Serial(path) if path.parse().is_ok_and(|it: Self| it == *self) => {
                f.write_str(path)
            }
            Self::Serial(path) => write!(f, "serial:{path}"),
            Self::Tcp(address) => write!(f, "tcp:{address}"),
            Self::ModbusTcp(address) => write!(f, "modbus-tcp:{address}"),
            Self::Ble(device) => write!(f, "ble:{device}"),
            Self::Replay(path) => write!(f, "replay:{path}"),
            Self::Can(interface) => write!(f, "can:{interface}"),
            Self::Slcan(path) => write!(f, "slcan:{path}"),
            Self::Sim(protocol, settings) => {
                write!(f, "sim:{protocol}")?;
                settings.split_terminator(',').try_for_each(|setting| {
                    let is_secret = setting.starts_with("password=");
                    write!(f, ",{}", if is_secret { "password=******" } else { setting })
                })
            }
        }
    }
}

impl Link {
    /// Fails if `protocol` cannot travel on this link.
    pub(crate) fn check_carries(&self, protocol: &Protocol) -> Result<(), Error> {
        match self {
            Self::Can(_) | Self::Slcan(_) if !protocol.is_can() => Err(Error::Usage(format!(
                "{protocol} is a serial protocol, but {self} is a CAN link"
            ))),
            Self::ModbusTcp(_) if !protocol.profile().is_modbus => Err(Error::Usage(format!(
                "{protocol} is not Modbus; for a transparent bridge write tcp:HOST:PORT"
            ))),
            Self::Ble(_) if protocol.profile().bluetooth.is_none() => {
                let needed = if protocol.is_can() { "a CAN link" } else { "a cable" };
                Err(Error::Usage(format!("{protocol} has no Bluetooth; it needs {needed}")))
            }
            Self::Sim(played, _) if played.is_can() != protocol.is_can() => {
                Err(Error::Usage(format!("{self} does not speak {protocol}")))
            }
            _ => Ok(()),
        }
    }

    /// Opens the link as a stream of bytes, and gives the protocols that it can carry if it says so.
    pub(crate) async fn open_stream(
        &self,
        baud: u32,
        options: &Options,
    ) -> Result<(Stream, Option<Vec<&'static Protocol>>), Error> {
        let connect = async |address: &str| {
            let connected = tcp::connect(address, options.connector.as_ref()).await;
            connected.map_err(|cause| self.unreachable(cause))
        };
        let stream = match self {
            Self::Serial(path) => serial::open(self, path, baud)?,
            Self::Slcan(port) => serial::open(self, adapter::split_baud(port).0, baud)?,
            Self::Tcp(address) => connect(address).await?,
            Self::ModbusTcp(address) => modbus_tcp::over(connect(address).await?),
            Self::Sim(protocol, settings) => {
                simulator::InProcess::new(protocol, settings, options.address)?.connect()
            }
            Self::Ble(device) => {
                let (stream, protocols) = ble::open(self, device, options).await?;
                return Ok((stream, Some(protocols)));
            }
            Self::Can(_) | Self::Replay(_) => {
                return Err(self.unreachable(io::ErrorKind::Unsupported.into()));
            }
        };
        Ok((stream, None))
    }

    /// What kind of link it is, without its address.
    pub(crate) fn kind(&self) -> &'static str {
        match self {
            Self::Serial(_) => "serial",
            Self::Tcp(_) => "tcp",
            Self::ModbusTcp(_) => "modbus-tcp",
            Self::Ble(_) => "ble",
            Self::Replay(_) => "replay",
            Self::Can(_) => "can",
            Self::Slcan(_) => "slcan",
            Self::Sim(..) => "sim",
        }
    }

    pub(crate) fn unreachable(&self, cause: io::Error) -> Error {
        Error::Unreachable { link: self.clone(), cause }
    }

    pub(crate) fn disconnected(&self, cause: io::Error) -> Error {
        Error::Disconnected { link: self.clone(), cause }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn links_print_as_they_parse() {
        let by_path = "/dev/serial/by-path/pci-0000:00:14.0-usb-0:1:1.0-port0";
        for text in ["COM3", by_path, "serial:can0", "tcp:[::1]:23", "can:can0", "sim:jk-can"] {
            assert_eq!(text.parse::<Link>().unwrap().to_string(), text);
        }
        assert_eq!("tcp://box:23/".parse::<Link>().unwrap(), Link::Tcp("box:23".into()));
    }

    #[test]
    fn a_simulated_boards_password_is_not_printed() {
        let link: Link = "sim:jk02,cells=8,password=739164,seed=2".parse().unwrap();
        assert_eq!(link.to_string(), "sim:jk02,cells=8,password=******,seed=2");
    }

    #[test]
    fn a_near_miss_is_told_the_right_form() {
        for (text, advice) in [
            ("192.168.1.20:4001", "tcp:192.168.1.20:4001"),
            ("can0", "can:can0"),
            ("tcp:box", "tcp:HOST:PORT"),
            ("usb:0", "a serial port"),
            ("sim:jdb", "jbd"),
            ("", "names no port"),
        ] {
            let message = text.parse::<Link>().unwrap_err().to_string();
            assert!(message.contains(advice), "{message}");
        }
    }
}
