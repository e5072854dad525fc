//! The names that udev gives a USB serial port, which survive re-plugging as its number does not.

use super::{Link, adapter};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

const SERIAL_FOLDER: &str = "/dev/serial";

impl Link {
    /// True for a port such as `/dev/ttyUSB0`, whose number goes to whichever adapter comes first.
    #[doc(hidden)]
    pub fn is_numbered_port(&self) -> bool {
        let path = match self {
            Self::Serial(path) => path,
            Self::Slcan(port) => adapter::split_baud(port).0,
            _ => return false,
        };
        let number = path.strip_prefix("/dev/ttyUSB").or(path.strip_prefix("/dev/ttyACM"));
        number.is_some_and(|number| number.parse::<u32>().is_ok())
    }

    /// The same link under a name that stays with its adapter, if its port is a numbered one.
    #[doc(hidden)]
    pub fn with_stable_name(&self) -> Option<Self> {
        if !self.is_numbered_port() {
            return None;
        }
        self.renamed(Path::new(SERIAL_FOLDER))
    }

    fn renamed(&self, folder: &Path) -> Option<Self> {
        match self {
            Self::Serial(path) => stable_name(folder, path).map(Self::Serial),
            Self::Slcan(port) => {
                let (path, baud) = adapter::split_baud(port);
                let speed = baud.map(|baud| format!("@{baud}")).unwrap_or_default();
                Some(Self::Slcan(stable_name(folder, path)? + &speed))
            }
            _ => None,
        }
    }
}

fn stable_name(folder: &Path, port: &str) -> Option<String> {
    let by_id = names_by_port(&folder.join("by-id"));
    let by_path = names_by_port(&folder.join("by-path"));
    // Equal adapters without serial numbers, such as the CH340, share one name under by-id, which
    // leads to only one of them. Then only the socket tells them apart.
    let has_twins = by_path.keys().any(|port| !by_id.contains_key(port));
    let names = if has_twins { by_path } else { by_id };
    Some(names.get(Path::new(port))?.to_str()?.into())
}

/// Where a port has several names in `folder`, the first in the alphabet is taken.
fn names_by_port(folder: &Path) -> BTreeMap<PathBuf, PathBuf> {
    let entries = std::fs::read_dir(folder).into_iter().flatten().flatten();
    let mut paths: Vec<_> = entries.map(|entry| entry.path()).collect();
    paths.sort();
    let mut names = BTreeMap::new();
    for path in paths {
        if let Ok(port) = path.canonicalize() {
            names.entry(port).or_insert(path);
        }
    }
    names
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;
    use std::fs;

    #[test]
    fn a_port_is_named_by_its_adapter_or_among_twins_by_its_socket() {
        let temporary = tempfile::tempdir().unwrap();
        let dev = temporary.path().canonicalize().unwrap();
        let name = |port: &str, name: &str| {
            fs::write(dev.join(port), "").unwrap();
            fs::create_dir_all(dev.join(name).parent().unwrap()).unwrap();
            std::os::unix::fs::symlink(format!("../{port}"), dev.join(name)).unwrap();
        };
        let renamed = |text: &str| {
            let link: Link = text.replace("DEV", dev.to_str().unwrap()).parse().unwrap();
            Some(link.renamed(&dev)?.to_string().replace(dev.to_str().unwrap(), "DEV"))
        };
        assert_eq!(renamed("DEV/ttyUSB0"), None);

        name("ttyUSB0", "by-id/usb-1a86");
        name("ttyUSB0", "by-path/usb-0:1");
        name("ttyACM0", "by-id/usb-CANable");
        name("ttyACM0", "by-path/usb-0:2");
        assert_eq!(renamed("DEV/ttyUSB0").unwrap(), "DEV/by-id/usb-1a86");
        assert_eq!(renamed("slcan:DEV/ttyACM0@9600").unwrap(), "slcan:DEV/by-id/usb-CANable@9600");

        name("ttyUSB1", "by-path/usb-0:3");
        assert_eq!(renamed("DEV/ttyUSB0").unwrap(), "DEV/by-path/usb-0:1");
        assert_eq!(renamed("DEV/ttyUSB1").unwrap(), "DEV/by-path/usb-0:3");
    }
}
