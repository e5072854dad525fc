//! Lists what a battery could be connected to. Nothing is opened or sent.

use crate::output::printable;
use crate::{Error, Link};
use std::path::Path;
use tokio_serial::SerialPortType;

/// Something that a battery may be behind.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Candidate {
    /// The link that reaches it.
    pub link: Link,
    /// What it is. The text is safe to print.
    pub description: String,
}

/// The serial ports and CAN interfaces of this computer.
pub fn wired() -> Vec<Candidate> {
    serial_ports().into_iter().chain(can_interfaces(Path::new("/sys/class/net"))).collect()
}

/// The Bluetooth batteries that advertise nearby. It takes a few seconds.
pub async fn bluetooth() -> Result<Vec<Candidate>, Error> {
    crate::link::ble::nearby().await
}

fn attribute(folder: &Path, name: &str) -> Option<String> {
    std::fs::read_to_string(folder.join(name)).ok().map(|text| text.trim().into())
}

fn serial_ports() -> Vec<Candidate> {
    // The serial library panics on a Linux that shows no terminals at all.
    if cfg!(target_os = "linux") && !Path::new("/sys/class/tty").is_dir() {
        return Vec::new();
    }
    let mut ports = tokio_serial::available_ports().unwrap_or_default();
    // Linux lists a row of built-in ports, with type 0 where there is no hardware.
    ports.retain(|port| {
        let name = Path::new(&port.port_name).file_name().unwrap_or_default();
        attribute(&Path::new("/sys/class/tty").join(name), "type").as_deref() != Some("0")
    });
    ports.sort_by_key(|port| {
        (!matches!(port.port_type, SerialPortType::UsbPort(_)), port.port_name.clone())
    });
    let describe = |port: tokio_serial::SerialPortInfo| {
        let mut words = match port.port_type {
            SerialPortType::UsbPort(usb) => {
                let ids = format!("(USB {:04x}:{:04x})", usb.vid, usb.pid);
                [usb.manufacturer, usb.product, Some(ids)].into_iter().flatten().collect()
            }
            _ => vec!["serial port".to_owned()],
        };
        let link = Link::Serial(port.port_name);
        words.extend(link.with_stable_name().map(|stable| format!("also {stable}")));
        Candidate { link, description: printable(&words.join(" ")) }
    };
    ports.into_iter().map(describe).collect()
}

fn can_interfaces(folder: &Path) -> Vec<Candidate> {
    const CAN_TYPE: &str = "280";
    let mut paths: Vec<_> =
        std::fs::read_dir(folder).into_iter().flatten().flatten().map(|it| it.path()).collect();
    paths.retain(|path| attribute(path, "type").as_deref() == Some(CAN_TYPE));
    paths.sort();
    let describe = |path: &std::path::PathBuf| {
        let state =
            if attribute(path, "operstate").as_deref() == Some("down") { ", down" } else { "" };
        let link = Link::Can(path.file_name()?.to_string_lossy().into());
        Some(Candidate { link, description: format!("CAN interface{state}") })
    };
    paths.iter().filter_map(describe).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_can_interfaces_are_listed() {
        let folder = tempfile::tempdir().unwrap();
        for (name, kind, state) in
            [("eth0", "1", "up"), ("can1", "280", "down"), ("can0", "280", "up")]
        {
            let interface = folder.path().join(name);
            std::fs::create_dir(&interface).unwrap();
            std::fs::write(interface.join("type"), format!("{kind}\n")).unwrap();
            std::fs::write(interface.join("operstate"), state).unwrap();
        }
        let listed: Vec<_> = can_interfaces(folder.path())
            .iter()
            .map(|it| format!("{} {}", it.link, it.description))
            .collect();
        assert_eq!(listed, ["can:can0 CAN interface", "can:can1 CAN interface, down"]);
    }
}
